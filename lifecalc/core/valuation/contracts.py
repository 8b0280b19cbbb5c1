"""Insurances and annuities: each is a few legs."""

from dataclasses import replace

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats, is_whole
from lifecalc.core.remarks import refuse
from lifecalc.core.valuation.discounting import Discount
from lifecalc.core.valuation.legs import CONTINUOUS, Alive, Amount, Death, Leg, Level, Maturity
from lifecalc.core.valuation.lives import NOW, Certain, Life
from lifecalc.core.valuation.present_value import present_value


def whole_periods(years: Array, m: Array, what: str) -> Array:
    why = f"a {what} of {{}} years is not a whole number of payment periods, at {{}} a year."
    discrete = m != CONTINUOUS
    years = refuse(years, discrete & ~is_whole(years * m), why.format, years, m)
    return np.where(discrete, np.rint(years * m) / m, years)


def discount_factor(t: Array, discount: Discount) -> Array:
    factor = discount.factor(t)
    return refuse(factor, np.isinf(factor), lambda _: "the value is too large to hold.")


def pure_endowment(life: Life, t: Array, discount: Discount) -> Array:
    """1 at time t to a life then alive, which is nothing if t is infinite."""
    return present_value(life, Leg(Maturity(t, t)), discount)


def insurance_legs(life: Life, cover: Death, benefit: Amount, *, endowment: bool) -> list[Leg]:
    """The benefit on death and, for an endowment, the last year's benefit at the term's end."""
    term = whole_periods(cover.term, cover.m, "term")
    if not endowment or (term == np.inf).all():
        return [Leg(replace(cover, term=term), benefit)]
    end, last_year = cover.defer + term, np.where(term == np.inf, 0, np.ceil(term) - 1)
    # The last period pays the same to the dead and the living, so a table need not give its rate.
    needless = np.isnan(life.hazard(NOW, end)) & (term > 0) & (term < np.inf)
    spared = np.where(needless, 1 / cover.m, 0.0) if needless.any() else NOW
    return [
        Leg(replace(cover, term=term - spared), benefit),
        Leg(Maturity(end, end - spared), Level(benefit.size(last_year))),
    ]


def insurance(
    life: Life, cover: Death, benefit: Amount, discount: Discount, *, endowment: bool
) -> Array:
    legs = insurance_legs(life, cover, benefit, endowment=endowment)
    return floats(sum(present_value(life, leg, discount) for leg in legs))


def checked_annuity(paid: Alive) -> Alive:
    """Its `skip` is its certain period."""
    certain = whole_periods(paid.skip, paid.m, "certain period")
    term = whole_periods(paid.term, paid.m, "term")
    why = "the certain period of {} years is longer than the term of {}."
    certain = refuse(certain, certain > term, why.format, certain, term)
    return replace(paid, term=term, skip=certain)


def guarantee(life: Life, paid: Alive, amount: Amount, discount: Discount) -> Array:
    """The first `skip` years, which are certain once the life has reached their start."""
    if not paid.skip.any():
        return NOW
    leg = Leg(replace(paid, defer=NOW, skip=NOW, term=paid.skip), amount)
    certain = present_value(Certain(paid.skip), leg, discount.after(paid.defer))
    start = np.where(paid.skip == 0, np.inf, paid.defer)
    return pure_endowment(life, start, discount) * certain


def annuity(life: Life, paid: Alive, amount: Amount, discount: Discount) -> Array:
    paid = checked_annuity(paid)
    return present_value(life, Leg(paid, amount), discount) + guarantee(
        life, paid, amount, discount
    )
