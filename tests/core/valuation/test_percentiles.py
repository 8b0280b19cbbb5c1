"""Quantiles and percentiles at the levels 0 and 1, and beside them, against closed forms."""

from math import log, log1p, nextafter

import pytest

import lifecalc
from tests.support import close_to, refused

MU = 0.03
EXPONENTIAL, UNIFORM = f"exponential:mu={MU}", "demoivre:omega=100"
# Half die in the first year, a quarter in the second, and the rest in the third.
THREE_YEARS = "qx@60:0.5,0.5,1"
ABOVE_0, BELOW_1 = nextafter(0, 1), nextafter(1, 0)


def value(table, question, level):
    return lifecalc.evaluate(table, question, u=level, interest=0.05)


@pytest.mark.parametrize(
    ("table", "life", "end"),
    [
        (UNIFORM, "60", 40),
        (UNIFORM, "joint(60,70)", 30),
        (UNIFORM, "last(60,70)", 40),
        (UNIFORM, "certain(7.5)", 7.5),
        (THREE_YEARS, "60", 3),
    ],
)
def test_the_quantiles_at_0_and_1_are_now_and_the_end_of_life(table, life, end):
    assert value(table, f"quantile({life},u)", [0, 1]).tolist() == [0, end]


@pytest.mark.parametrize("level", [1e-200, 1e-16, 1e-9, 1 - 1e-9, BELOW_1])
def test_quantiles_beside_0_and_1(level):
    assert value(UNIFORM, "quantile(60,u)", level) == close_to(40 * level)
    assert value(EXPONENTIAL, "quantile(60,u)", level) == close_to(-log1p(-level) / MU)


@pytest.mark.parametrize("level", [-ABOVE_0, nextafter(1, 2)])
def test_a_quantile_just_outside_0_to_1_is_refused(level):
    with refused("from 0 to 1"):
        value(UNIFORM, "quantile(60,u)", level)


@pytest.mark.parametrize("level", [-ABOVE_0, 0, 1, nextafter(1, 2)])
@pytest.mark.parametrize("table", [UNIFORM, EXPONENTIAL])
def test_a_percentile_at_0_or_1_is_refused(table, level):
    with refused("between 0 and 1"):
        value(table, "percentile(60,T,u)", level)


@pytest.mark.parametrize("level", [ABOVE_0, 1e-12, 1e-6, 1 - 1e-6, 1 - 1e-12, BELOW_1])
def test_percentiles_of_a_bounded_lifetime_beside_0_and_1(level):
    assert value(UNIFORM, "percentile(60,T,u)", level) == close_to(40 * level, abs=1e-12)
    assert value(UNIFORM, "percentile(60,v^T,u)", level) == close_to(1.05 ** (-40 * (1 - level)))
    assert value(UNIFORM, "percentile(60,abs(T-20),u)", level) == close_to(20 * level, abs=1e-12)


@pytest.mark.parametrize("level", [1e-6, 1 - 1e-6])
def test_percentiles_of_an_unbounded_lifetime_beside_0_and_1(level):
    # A chance is known to about 1e-16, which is 1e-10 of a tail of 1e-6.
    assert value(EXPONENTIAL, "percentile(60,T,u)", level) == close_to(-log1p(-level) / MU, 1e-9)
    expected = level ** (log(1.05) / MU)
    assert value(EXPONENTIAL, "percentile(60,v^T,u)", level) == close_to(expected, 1e-9)


@pytest.mark.parametrize(
    ("level", "years"),
    [(ABOVE_0, 0), (0.5, 0), (0.5 + 1e-12, 1), (0.75, 1), (0.75 + 1e-12, 2), (BELOW_1, 2)],
)
def test_a_curtate_percentile_steps_just_after_each_level_is_reached(level, years):
    assert value(THREE_YEARS, "percentile(60,K,u)", level) == years
