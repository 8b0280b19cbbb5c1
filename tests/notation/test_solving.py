import numpy as np
import pytest

import lifecalc
from tests.support import close_to, refused, run


@pytest.mark.parametrize(
    ("table", "equation", "root"),
    [
        # Under uniform deaths, ecirc at 99 + s is (1 - s)/2.
        ("lx@97:100,90,50,0", "x, ecirc(x) == 0.25", 99.5),
        ("sult", "n, adue(65,n) == adue65:13", 13),
        ("sult", "n, adue(65,n) == adue65:13, 1, 40", 13),
        ("sult", "x, l(x) == 100000", 20),
        ("sult", "x, x^2 - 0.3*x + 0.02 == 0", 0.1),
        ("sult", "t, p(65,t) == 0", 66),
        ("lx@0:1,0", "i, A0 == 1", 0),
    ],
)
def test_roots_in_narrow_places(table, equation, root):
    assert lifecalc.evaluate(table, f"solve({equation})", interest=0.05) == close_to(root, 1e-10)


@pytest.mark.parametrize("equation", ["t, p(65,t) == 0", "x, exp(-x) == 0"])
def test_underflow_is_no_root(equation):
    with refused("no value"):
        lifecalc.evaluate("gompertz:B=0.0003,c=1.07", f"solve({equation})")


def test_solve_may_be_nested():
    # Under a constant force, abar is 1/(mu + delta) at any age, so the rate alone is fixed.
    inner = "solve(i, abar(0) == n)"
    found = lifecalc.evaluate("exponential:mu=0.02", f"solve(n, {inner} == 5%, 1, 40)")
    assert found == close_to(1 / (0.02 + np.log(1.05)), 1e-10)


@pytest.mark.parametrize("count", [3, 20_000])
def test_each_row_has_its_own_root(count):
    c = np.linspace(-8, 27, count)[:, None] + [0.5, 0.25]
    assert lifecalc.evaluate("sult", "solve(x, x^3 == c)", c=c) == close_to(np.cbrt(c), 1e-13)


@pytest.mark.parametrize(
    ("equation", "root"),
    [("(x+7)*(x-0.25)*(x-12) == 0", 0.25), ("(x+7)*(x+2) == 0", -2), ("(x-2)*(x-7) == 0, 3, 9", 7)],
)
def test_the_least_root_that_is_not_negative_is_preferred(equation, root):
    outcome = run(["eval", "sult", f"r=solve(x, {equation})"])
    assert outcome["r"] == close_to([root])
    assert ("more than one" in outcome.err) == ("3, 9" not in equation)


def test_a_root_between_a_trial_and_the_edge_of_what_is_defined():
    assert lifecalc.evaluate("sult", "solve(x, sqrt(x - 17.3) == 0.5)") == close_to(17.55)
    assert lifecalc.evaluate("sult", "solve(x, sqrt(17.3 - x) == 0.5)") == close_to(17.05)


def test_rows_without_a_root_say_why_and_spare_the_others():
    command = "batch sult 'r=solve(t, p(x,t) == c)' --on-error blank"
    outcome = run(command, "x,c\n20,2\n5,0.5\n130,0.75\n")
    assert outcome["r"] == close_to([np.nan, np.nan, 0.25])
    assert "'2'): no value of t" in outcome.err
    assert "below the first age" in outcome.err


@pytest.mark.parametrize("equation", ["x, 1/(x - 3.3) == 0", "x, floor(x) == 2.5"])
def test_a_pole_or_a_jump_is_no_root(equation):
    with refused("no value"):
        lifecalc.evaluate("sult", f"solve({equation})")
