"""A value that starts at a later time must use the curve's rates from that time on.

A flat rate is the same at every time, so only a curve can show that the wrong time was used.
"""

from math import exp, log

import pytest

from tests.support import close_to, run

CURVE = "forward:2%@0,8%@4.5"
LAW = "makeham:A=0.001,B=0.0001,c=1.09"


def v(t):
    return 1.02 ** -min(t, 4.5) * 1.08 ** -max(t - 4.5, 0)


def survivors(age):
    from_accidents, from_ageing = 0.001 * age, 0.0001 * (1.09**age - 1) / log(1.09)
    return exp(-from_accidents - from_ageing)


def endowment(t):
    return v(t) * survivors(50 + t) / survivors(50)


def annuity_due(start, stop):
    return sum(endowment(t) for t in range(start, stop))


def endowment_insurance(start, stop):
    claims = sum(v(t + 1) * (survivors(50 + t) - survivors(51 + t)) for t in range(start, stop))
    return claims / survivors(50) + endowment(stop)


def value(expression):
    return run(["eval", LAW, f"y={expression}", "-i", CURVE])["y"]


@pytest.mark.parametrize(("start", "stop"), [(0, 3), (0, 20), (2, 12), (6, 16)])
def test_woolhouse_takes_the_force_of_interest_at_each_end(start, stop):
    def slope(t):
        delta = log(1.02 if t < 4.5 else 1.08)
        return endowment(t) * (delta + 0.001 + 0.0001 * 1.09 ** (50 + t))

    expected = (
        annuity_due(start, stop)
        - 11 / 24 * (endowment(start) - endowment(stop))
        - 143 / 1728 * (slope(start) - slope(stop))
    )
    found = value(f"adue(50,{stop - start},defer={start},m=12,approx=woolhouse3)")
    assert found == close_to([expected])


@pytest.mark.parametrize("duration", [2, 4, 5, 19])
@pytest.mark.parametrize(("method", "level_from"), [("net", 0), ("fpt", 1)])
def test_a_reserve_counts_time_from_issue(method, level_from, duration):
    premium = endowment_insurance(level_from, 20) / annuity_due(level_from, 20)
    at_issue = endowment_insurance(duration, 20) - premium * annuity_due(duration, 20)
    found = value(f"reserve(50,{duration},20,method={method})")
    assert found == close_to([at_issue / endowment(duration)], rel=1e-11)
