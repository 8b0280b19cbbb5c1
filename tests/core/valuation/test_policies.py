"""Premiums and reserves between policy years, against sums written out here."""

from math import ceil

import pytest

import lifecalc
from tests.support import close_to, refused

Q, V = [0.1, 0.2, 0.3, 0.4, 1], 1 / 1.05
TABLE = "qx@60:" + ",".join(map(str, Q))


def lives(t):
    """Return the chance of surviving t years, under uniform deaths."""
    year, left = min(int(t + 1e-9), 4), 1.0
    for q in Q[:year]:
        left *= 1 - q
    return left * (1 - (t - year) * Q[year])


def values_at(t, term, m, claims):
    """Return the values at time t of an endowment's later benefits and later premiums."""
    dates = [k / claims for k in range(1, term * claims + 1) if k / claims > t + 1e-9]
    deaths = sum(V ** (d - t) * (lives(max(d - 1 / claims, t)) - lives(d)) for d in dates)
    due = range(ceil(t * m - 1e-9), term * m)
    premiums = sum(V ** (k / m - t) * lives(k / m) / m for k in due)
    return (deaths + V ** (term - t) * lives(term)) / lives(t), premiums / lives(t)


def value(text):
    return lifecalc.evaluate(TABLE, text, interest=0.05)


@pytest.mark.parametrize(("m", "claims"), [(1, 1), (4, 1), (2, 12)])
@pytest.mark.parametrize("t", [0.3, 1, 1.25, 3.9, 4])
def test_a_reserve_at_any_duration(m, claims, t):
    benefits, premiums = values_at(0, 4, m, claims)
    premium, (later, to_pay) = benefits / premiums, values_at(t, 4, m, claims)
    terms = f"m={m},claims={claims}"
    assert value(f"premium(60,4,{terms})") == close_to(premium)
    expected = close_to(later - premium * to_pay, 1e-11)
    assert value(f"reserve(60,{t},4,{terms})") == expected
    assert value(f"roll(0,60,{t},premium={premium!r},benefit=1,{terms})") == expected


def test_full_preliminary_term():
    benefits, premiums = values_at(1, 4, 1, 1)
    later, to_pay = values_at(2.5, 4, 1, 1)
    assert value("reserve(60,2.5,4,method=fpt)") == close_to(later - benefits / premiums * to_pay)
    assert value("reserve(60,1,4,method=fpt)") == close_to(0, abs=1e-15)
    assert value("reserve(60,0.5,4,method=fpt)") == close_to(V**0.5 * 0.05 / 0.95)
    with refused("more than one year"):
        value("reserve(60,2,pay=1,method=fpt)")


def test_under_a_constant_force_the_continuous_premium_is_that_force():
    asked = ("premium(40,m=inf,claims=immediate)", "reserve(40,3.3,m=inf,claims=immediate)")
    found = [lifecalc.evaluate("exponential:mu=0.03", text, interest=0.05) for text in asked]
    assert found == close_to([0.03, 0], 1e-11, 1e-13)


@pytest.mark.parametrize(
    "text",
    [
        "reserve(60,2.5,4,method=fpt)",
        "reserve(60,0.3,m=4,claims=immediate)",
        "roll(0.2,60,1.5,premium=0.1,benefit=1,m=inf)",
    ],
)
def test_the_numbers_in_the_worked_steps_give_the_answer(text):
    put_in = lifecalc.explain(TABLE, text, interest=0.05).splitlines()[2].removeprefix("  = ")
    assert value(put_in) == close_to(value(text), 1e-7)
