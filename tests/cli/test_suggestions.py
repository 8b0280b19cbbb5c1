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
        "eval sult 'exp(A45)' -x 65 -i 5%",
        "eval sult 'Aterm(x,20)' -x 65 -t 10 -i 5%",
        "eval sult 'Axn(ilt, x=40)' A50 -i 6%",
        "eval sult 'Ax(40,10)' -i 5%",
        "eval sult 'endowment(45)' -i 5%",
        "eval sult 'nEx(20,45)' -i 5%",
        "eval sult '1,050^10'",
        "lifetime us2022 -x 65 --sex male",
        "lifetime elt15-female -x 65",
        "lifetime us2023-female -x 65 --sex male",
        "lifetime gompertz:88,10 -x 40",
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
        ("lifetime uk2023 -x 65 woman", "lifetime uk2021-2023 -x 65 --sex female"),
        ("eval 'Axn(soa08Act, x=40, i=0.06)'", "eval ilt 'A(40,i=0.06)'"),
        ("eval sult 'axn(mt,65,10)' -i 5%", "eval sult 'a(65,10)' -i 5%"),
        ("eval sult 'exn(x=65, type=\"complete\")'", "eval sult 'ecirc(65)'"),
        ("complete sult --from 60 --to 70", "complete sult -x 60:70"),
        ("prob sult -x 65 -t 6 months", "prob sult -x 65 -t 6/12"),
        ("lifetime sult -x 65 --median", "lifetime sult -x 65 --quantile 0.5"),
        ("plot us2023", "plot us2023 --each sex"),
        ("help annuity", "eval --help"),
    ],
)
def test_suggestion_is_in_the_users_words_and_quoted(typed, meant):
    assert shlex.split(suggestion(run(typed)).replace('"', "'")) == shlex.split(meant)


def test_what_the_user_did_not_type_is_called_an_example():
    assert "5% is only an example." in run("eval sult adue65").err


def test_table_inside_a_call_is_used_and_pointed_out():
    outcome = run("eval sult 'Axn(ilt, x=40)' -i 6%")
    assert "The call names the table ilt" in outcome.err
    assert suggestion(outcome).startswith("eval ilt ")


@pytest.mark.parametrize(
    ("typed", "remark"),
    [
        ("eval sult '10 p50'", "5*q60 is a product"),
        ("eval sult '10 p 50'", "Write a symbol with no spaces"),
        ("eval sult 'LOG(100)'", "natural logarithm"),
        ("prob sult 60 70", "70 is taken as a number of years"),
        ("eval sult 10e50 -i 5%", "A pure endowment is written 10E50"),
    ],
)
def test_choice_between_two_meanings_is_pointed_out(typed, remark):
    assert remark in run(typed).err


def test_hint_for_a_command_or_option_goes_by_its_meaning():
    assert "Did you mean 'diff'?" in run("compare - sult").err
    assert "--encoding" not in run("lifetime sult --median").err


def test_error_offers_no_name_that_is_only_alike_in_its_ending():
    assert "max" not in run("eval sult 'Axn(x=40)' -i 5%").err
    assert "Did you mean elt12-female" not in run("prob us2023-female").err


def test_help_is_a_command_too():
    assert run("help prob").out == run("prob --help").out


def test_file_named_as_a_jpeg_gets_csv_and_a_note(tmp_path):
    path = tmp_path / "answer.jpg"
    outcome = run(["prob", "sult", "--strict", "-o", str(path)])
    assert outcome.code == 0
    assert "holds CSV" in outcome.err
    assert path.read_text() == run("prob sult").out
    assert run(["complete", "sult", "--format", "plot", "-o", str(path)]).code == 2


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
