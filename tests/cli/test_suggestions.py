"""A nearly right command is answered, or is told a command that gives the value that was meant."""

import os
import shlex

import pytest

from lifecalc.cli.suggestions import search
from tests.support import DATA, close_to, run, shell

LINES = (DATA / "near-misses.txt").read_text(encoding="utf-8").splitlines()
NEAR_MISSES = [line.split(" => ") for line in LINES if not line.startswith("#")]


@pytest.fixture(autouse=True)
def _no_hurry(monkeypatch):
    """A busy machine must not decide whether there is a suggestion."""
    monkeypatch.setattr(search, "_MOST_SECONDS", 60)


@pytest.fixture
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    men = "".join(f"{65 + k},{q}\n" for k, q in enumerate((0.1, 0.2, 0.3, 0.5, 1)))
    (tmp_path / "men.csv").write_text(f"age,qx\n{men}")
    rates = {"male": (0.1, 0.2, 0.3, 0.5, 1), "female": (0.05, 0.1, 0.2, 0.4, 1)}
    both = "".join(f"{sex},{65 + k},{q}\n" for sex in rates for k, q in enumerate(rates[sex]))
    (tmp_path / "both.csv").write_text(f"sex,age,qx\n{both}")


def suggestion(outcome):
    _, found, command = outcome.err.partition("Try this:\n  lifecalc ")
    return command.strip() if found else None


def last_values(outcome):
    return outcome[list(outcome.rows[0])[-1]]


@pytest.mark.usefixtures("_files")
@pytest.mark.parametrize(("typed", "meant"), NEAR_MISSES, ids=range(1, len(NEAR_MISSES) + 1))
def test_near_miss_leads_to_the_value_meant(typed, meant):
    outcome, expected = run(typed), run(meant)
    if outcome.code:
        assert outcome.code == 2
        assert outcome.out == ""
        assert suggestion(outcome), outcome.err
        outcome = run(suggestion(outcome))
    assert expected.code != 2
    assert outcome.code == expected.code
    if meant.startswith("eval"):
        assert last_values(outcome) == close_to(last_values(expected), rel=1e-9)
    else:
        assert outcome.out == expected.out


@pytest.mark.parametrize(
    "typed",
    [
        "prob cdc2004 -x 65-60",
        "prob missing.csv -x 60-65",
        "eval missing.csv A45 -i 5%",
        "eval sult A45 -x 50 -i 5%",
        "eval sult 'foo(3)'",
        "eval sult 'p_x(40,2)'",
        "prob sult --nonsense 3",
        "prob sult -o no/such/folder.csv",
    ],
)
def test_nothing_is_suggested_that_fails_or_ignores_a_word(typed):
    outcome = run(typed)
    assert outcome.code == 2
    assert suggestion(outcome) is None


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("eval sult A45 / adue45 -i 5%", "eval sult 'A45 / adue45' -i 5%"),
        ("eval sult 'A(x)' x=45 -i 5%", "eval sult 'A(x)' -i 5% --for x=45"),
        ("eval sult 1000P45 -i 5%", "eval sult '1000*P45' -i 5%"),
        ("eval sult '10|5q(60)'", "eval sult 'q(60,5,defer=10)'"),
        ("prob gompertz B=0.0003,c=1.07", "prob gompertz:B=0.0003,c=1.07"),
        ("prob lx:80:250,217,0", "prob lx@80:250,217,0"),
        ("lifetime 67 female", "lifetime us2023 --sex female -x 67"),
        ("search kingdom", "tables --search kingdom"),
    ],
)
def test_suggestion_is_in_the_users_words_and_quoted(typed, meant):
    assert shlex.split(suggestion(run(typed)).replace('"', "'")) == shlex.split(meant)


def test_what_the_user_did_not_type_is_called_an_example():
    assert "5% is only an example." in run("eval sult adue65").err


@pytest.mark.parametrize("command", ["prob", "plot"])
def test_trial_writes_no_file(command, tmp_path):
    kept = tmp_path / "kept.svg"
    kept.write_text("kept")
    outcome = run([command, "sult", "-x", "60-65", "--out", str(kept)])
    assert shlex.split(suggestion(outcome))[-2:] == ["-o", str(kept)]
    assert kept.read_text() == "kept"
    assert os.listdir(tmp_path) == ["kept.svg"]


@pytest.mark.parametrize("table", ["-", "/dev/stdin"])
def test_trial_leaves_standard_input_unread(table):
    outcome = shell(f"printf 'age,qx\\n0,1\\n' | (lifecalc survival {table}; cat)")
    assert outcome.out == "age,qx\n0,1\n"


def test_trials_stop_when_their_time_is_up(monkeypatch):
    monkeypatch.setattr(search, "_MOST_SECONDS", 0)
    outcome = run("prob cdc2004 65")
    assert outcome.code == 2
    assert suggestion(outcome) is None


def test_command_that_works_loads_no_suggestions():
    imported = shell("PYTHONPROFILEIMPORTTIME=1 lifecalc prob sult").err
    assert "lifecalc.cli.running" in imported
    assert "suggestions" not in imported
