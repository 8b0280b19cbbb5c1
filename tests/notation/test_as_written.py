"""Pasted symbols, conditions, and notes on likely misreadings."""

from math import exp

import numpy as np
import pytest

import lifecalc
from tests.support import close_to, refused, run

# From the Standard Ultimate Life Table at 5%, in Dickson, Hardy and Waters.
A45, A45_SECOND, ADUE45, E45_20, A65, ADUE65 = 0.15161, 0.03463, 17.8162, 0.35994, 0.35477, 13.5498


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("A_45", A45),
        ("A_45^2", A45**2),
        ("²A₄₅", A45_SECOND),
        ("{}^2A_{45}", A45_SECOND),
        ("ä₆₅", ADUE65),
        (r"\ddot{a}_{x+20}", ADUE65),
        ("{}_{20}E_{45}", E45_20),
        (r"A^1_{45:\overline{20}|}", A45 - E45_20 * A65),
        (r"{}_{20|}\ddot{a}_{45}", E45_20 * ADUE65),
        (r"\bar{A}_{45}*δ/i", A45),
        ("P45", A45 / ADUE45),
        ("Pterm45:20", (A45 - E45_20 * A65) / (ADUE45 - E45_20 * ADUE65)),
        ("20V45", 1 - ADUE65 / ADUE45),
        ("i(12)", 12 * (1.05 ** (1 / 12) - 1)),
        ("d^{(4)}", 4 * (1 - 1.05**-0.25)),
    ],
)
def test_a_symbol_as_it_is_printed(text, value):
    assert lifecalc.evaluate("sult", text, interest=0.05, x=45) == close_to(value, 3e-4)


def test_a_variable_hides_a_pasted_symbol():
    assert lifecalc.evaluate("sult", "A_45 + P1", A_45=2, P1=3) == 5


def test_a_superscript_one_on_the_term_does_not_mean_term_insurance():
    with refused():
        lifecalc.evaluate("sult", r"A_{45:20}^{\;\;1}", interest=0.05)


def test_only_the_branch_taken_is_evaluated():
    table, ages = "qx@60:0.1,0.2,1", [10, 60, 61]
    assert lifecalc.evaluate(table, "if(x>=60, q(x), -1)", x=ages) == close_to([-1, 0.1, 0.2])
    assert list(lifecalc.evaluate(table, "x!=10 and not q(x)>0.15", x=ages)) == [False, True, False]
    assert list(lifecalc.evaluate(table, "x<60 or q(x)>0.15", x=ages)) == [True, False, True]
    assert "if(10>=60, q(x), -1)" in lifecalc.explain(table, "if(x>=60, q(x), -1)", x=10)


def test_a_refusal_in_a_branch_is_of_its_own_row():
    command = ["batch", "qx@60:0.1,1", "q=if(x>20, q(x), ceil(x))", "--on-error", "blank"]
    result = run(command, "x\n1.5\n30\n60\n")
    assert result["q"] == close_to([2, np.nan, 0.1])
    assert "line 3" in result.err


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sum(k, 1, n, k^2)", [0, 14, 385]),
        ("sum(k, 0, inf, 0.99^k) + 0*n", [100] * 3),
        ("sum(j, 1, n, sum(k, 1, j, 1))", [0, 6, 55]),
        ("sum(k, 0, inf, if(k>=600, 0.5^(k-600), 0))", [2] * 3),
        ("integral(t, 0, n, p(30.3, t))", [(1 - exp(-0.02 * n)) / 0.02 for n in (0, 3, 10)]),
        ("integral(t, n, inf, p(30, t))", [exp(-0.02 * n) / 0.02 for n in (0, 3, 10)]),
        ("integral(t, 0, n, if(t<1/3, 3, 0))", [0, 1, 1]),
    ],
)
def test_sums_and_integrals(text, value):
    assert lifecalc.evaluate("exponential:mu=0.02", text, n=[0, 3, 10]) == close_to(value, 1e-10)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sum(k, 0, inf, p(60, k))", "stops at age 62"),
        ("sum(k, 1, inf, 1/k)", "not died out"),
        ("integral(t, 0, 1, 1/(t^2-0.1)^2)", "no finite value"),
        ("integral(t, 0, 1, sin(1e7*t))", "too rough"),
        ("sum(k, 0, 2.5, k)", "steps of 1"),
        ("integral(t, 2, 1, t)", "upward"),
        ("sum(k, 0, 2, k) + k", "unknown name 'k'"),
    ],
)
def test_a_total_without_a_value_is_refused(text, words):
    with refused(words):
        lifecalc.evaluate("qx@60:0.1,0.2", text)


def test_a_force_that_jumps():
    found = [lifecalc.evaluate("mu:if(x<50,0.01,0.03)", text) for text in ("20p45", "ecirc45")]
    assert found == close_to([exp(-0.5), (1 - exp(-0.05)) / 0.01 + exp(-0.05) / 0.03], 1e-10)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("i^(12)", "i(12)"),
        ("d(12)", "dnom(12)"),
        ("100q70", "100*q70"),
        ("1/2q60", "0.5q60"),
        ("10p40+5", "10p45"),
        ("q50=0.009", "changes nothing"),
    ],
)
def test_a_likely_misreading_gets_a_note(text, meant):
    result = run(["eval", "cdc2004", text, "-i", "5%"])
    assert (result.code, meant in result.err) == (0, True)
