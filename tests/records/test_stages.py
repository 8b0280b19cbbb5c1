"""However batch orders its work, each row gets what the expressions give when read in order."""

from itertools import product
from math import exp

import pytest

from tests.support import close_to, run

# One life in two survives each year, so p(0,t) = 2**-t and adue(0,2) = 1 + v/2.
TABLE = "lx@0:8,4,2,1,0"
MEMBERS = "id,r\na,0.03\nb,0.08\n"
POINTS = list(product([0.03, 0.08], [1, 2]))

# In each of these, the three formulas need the row, its table and the grid in turn.
RATES = {"r": lambda r, t: r, "r*p(0)": lambda r, t: r / 2, "r*t": lambda r, t: r * t}
VALUES = {
    "v": lambda v, t: v,
    "adue(0,2)": lambda v, t: 1 + v / 2,
    "E(0,t)": lambda v, t: (v / 2) ** t,
}


def batch(*arguments):
    return run(["batch", TABLE, *arguments, "--for", "t=1,2"], MEMBERS)


@pytest.mark.parametrize("value", VALUES)
@pytest.mark.parametrize("rate", RATES)
class TestARateSetByAnExpression:
    @pytest.mark.parametrize("setter", ["i={}", "delta=ln(1+{})"])
    def test_applies_to_later_expressions(self, setter, rate, value):
        outcome = batch(setter.format(rate), f"y={value}")
        expected = [VALUES[value](1 / (1 + RATES[rate](r, t)), t) for r, t in POINTS]
        assert outcome["y"] == close_to(expected)

    def test_leaves_earlier_expressions_at_the_old_rate(self, rate, value):
        outcome = batch(f"y={value}", f"i={rate}", "-i", "5%")
        assert outcome["y"] == close_to([VALUES[value](1 / 1.05, t) for _, t in POINTS])

    def test_as_a_force_does_not_overtake_an_earlier_rate(self, rate, value):
        # A force sets the rate only if none is set yet, so here it must come second and lose.
        outcome = batch(f"i={rate}", "delta=0.5", f"y={value}")
        expected = [VALUES[value](1 / (1 + RATES[rate](r, t)), t) for r, t in POINTS]
        assert outcome["y"] == close_to(expected)


@pytest.mark.parametrize("value", VALUES)
def test_a_force_of_interest_may_come_from_the_grid(value):
    outcome = run(["batch", TABLE, f"y={value}", "--for", "t=1", "--for", "delta=0,0.5"], MEMBERS)
    discounts = [1, exp(-0.5)] * 2
    assert outcome["y"] == close_to([VALUES[value](v, 1) for v in discounts])


@pytest.mark.parametrize("setter", ["i=r", "delta=r"])
def test_a_later_rate_does_not_serve_an_earlier_expression(setter):
    # With a table picked by the row, nothing is tried before the rows are evaluated in stages.
    outcome = run(["batch", "exponential:mu={r}", "y=adue(0,2)", setter], MEMBERS)
    assert outcome.code == 2
    assert "interest" in outcome.err
