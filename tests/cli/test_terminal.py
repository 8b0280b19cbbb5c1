"""The table that a terminal gets: which columns it shows, and how it writes their figures."""

import re

import numpy as np
import pytest

from lifecalc.cli.output.figures import format_figures, format_rounded
from tests.support import run


@pytest.fixture
def shown(monkeypatch):
    def show(command, width=80, stdin=""):
        monkeypatch.setenv("COLUMNS", str(width))
        outcome = run(f"{command} --format table", stdin)
        assert outcome.code == 0, outcome.err
        return outcome.out

    return show


@pytest.mark.parametrize("interest", ["", "-i 5%"])
def test_a_life_table_shows_each_age_once_at_80_columns(shown, interest):
    text = shown(f"complete sult {interest}")
    assert len(re.findall(r"^ 65 ", text, re.MULTILINE)) == 1
    assert max(len(line) for line in text.replace("\u030a", "").splitlines()) <= 80


def test_a_wide_answer_says_how_to_get_the_rest(shown):
    text = shown("complete sult -i 5%")
    assert "mx" in re.search("Not shown.*", text)[0]
    advice = re.search(r"as in (-c \S+),", text)[1]
    assert "Not shown" not in shown(f"complete sult -i 5% {advice}")


def test_a_wide_terminal_shows_every_column(shown):
    text = shown("complete sult", width=120)
    assert "mₓ" in text
    assert "Not shown" not in text


def test_columns_that_are_asked_for_are_all_shown(shown):
    text = shown("complete sult -x 60 -c age,n,lx,dx,px,qx,mx,Lx,Tx", width=50)
    assert {"n", "lₓ", "dₓ", "pₓ", "qₓ", "mₓ", "Lₓ", "Tₓ"} <= set(text.split())
    assert "defer" in shown("prob sult -c age,defer")


def test_deferment_is_shown_only_when_there_is_some(shown):
    assert not re.search("defer|ᵤ", shown("prob sult -x 60 -t 5"))
    deferred = shown("prob sult -x 60 --defer 0,5")
    assert "defer" in deferred
    assert "ᵤ|ₜqₓ" in deferred


def test_widths_are_shown_if_any_of_the_stacked_tables_needs_them(shown):
    rows = "year,age,lx\n2000,0,9\n2000,1,5\n2000,2,0\n2001,0,9\n2001,5,5\n2001,10,0\n"
    assert "n" in shown("complete - --each year", 120, rows).split()


def test_long_text_wraps_between_words(shown):
    note = "deferred pensioner with a contingent spouse and guaranteed-minimum-pension " * 2
    text = shown("batch sult v=1", 60, f"note,age\n{note},65\n")
    assert max(map(len, text.splitlines())) <= 60
    assert text.split().count("guaranteed-minimum-pension") == 2


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("lx", [100000, 13.84, 1e-18, 0], ["100000.0", "13.8", "<0.1", "0.0"]),
        ("qx", [0.5, 2e-6, np.nan], ["0.500000", "0.000002", ""]),
        ("qx", [2.5e-7], ["0.000000250"]),
        ("value", [1e8, 0.25], ["100000000.00", "0.25"]),
        ("value", [1 / 3, -1e-20, np.inf], ["0.33333333", ">-0.00000001", "inf"]),
        ("value", [1e-12, 3e-20], ["1.00000e-12", "3.00000e-20"]),
        ("value", [1e20, 5], ["1.00000e+20", "5.00000e+00"]),
    ],
)
def test_a_column_has_one_number_of_decimals(name, values, expected):
    # Every command runs with NumPy's warnings about infinities turned off.
    with np.errstate(invalid="ignore"):
        assert format_figures(np.array(values), name, is_key=False, compact=False) == expected


def test_a_tiny_key_is_never_a_bound():
    keys = format_figures(np.array([1e-9, 1]), "years", is_key=True, compact=False)
    assert keys == ["0.000000001", "1.000000000"]


def test_digits_apply_to_the_whole_numbers_in_a_column_too():
    assert format_rounded(np.array([1, 0.125]), 2) == ["1.00", "0.13"]
