"""Insurances, annuities, net premiums and reserves, each described as payments and then valued."""

from dataclasses import replace

import numpy as np

from lifecalc.core.mortality.laws import Makeham
from lifecalc.core.numerics.arrays import Array, floats, is_whole
from lifecalc.core.remarks import note, probing, refuse
from lifecalc.core.valuation.lives import NOW, Life, Single
from lifecalc.core.valuation.payments import CONTINUOUS, Payments, discounted_survival
from lifecalc.core.valuation.present_value import expected_value
from lifecalc.errors import LifecalcError

KINDS = ("whole", "term", "endowment")
APPROXIMATIONS = ("woolhouse2", "woolhouse3")
_IMMORTAL = Single(Makeham(0, 0, 1), floats(0))


def insurance(life: Life, pay: Payments, *, endowment: bool) -> Array:
    """The benefit on death and, for an endowment, the last year's benefit at the term's end."""
    pay = replace(pay, term=_whole_periods(pay.term, pay.m, "term"))
    if not endowment or (pay.term == np.inf).all():
        return expected_value(life, pay)
    term = np.where(pay.term == np.inf, 1, pay.term)
    # The last period pays the same to the dead and the living, so a table need not give its rate.
    with probing():
        needless = np.isnan(life.hazard(NOW, pay.defer + term)) & (term > 0)
    spared = np.where(needless, 1 / pay.m, 0.0)
    at_risk = replace(pay, term=pay.term - spared) if needless.any() else pay
    amount = np.exp(pay.log_amount(np.ceil(term) - 1) - pay.delta * spared)
    return floats(expected_value(life, at_risk) + amount * maturity_value(life, at_risk))


def maturity_value(life: Life, pay: Payments) -> Array:
    """The value of 1 at the end of the term, which is nothing if the term is for life."""
    for_life = pay.term == np.inf
    if for_life.all():
        return floats(0)
    end = np.where(for_life, 0.0, pay.defer + pay.term)
    return np.where(for_life, 0.0, discounted_survival(life, pay.delta, end))


def annuity(life: Life, pay: Payments, approximation: str | None = None) -> Array:
    """An annuity whose first `pay.skip` years are certain, once the life has reached its start."""
    certain = _whole_periods(pay.skip, pay.m, "certain period")
    term = _whole_periods(pay.term, pay.m, "term")
    why = "the certain period of {} years is longer than the term of {}."
    pay = replace(pay, term=term, skip=refuse(certain, certain > term, why.format, certain, term))
    value = _woolhouse(life, pay, approximation) if approximation else expected_value(life, pay)
    if not pay.skip.any():
        return value
    guaranteed = expected_value(_IMMORTAL, replace(pay, term=pay.skip, skip=floats(0)))
    return value + life.survival(pay.defer) * guaranteed


def _woolhouse(life: Life, pay: Payments, approximation: str) -> Array:
    if pay.growth.any() or pay.slope.any():
        raise LifecalcError("Woolhouse's formula is for level annuities. Leave out approx=.")
    yearly, start = floats(1), pay.defer + pay.skip
    term = _whole_periods(pay.term - pay.skip, yearly, "term, for Woolhouse's formula,")
    due = Payments("start", delta=pay.delta, defer=start, term=term)
    at_start, at_end = discounted_survival(life, pay.delta, start), maturity_value(life, due)
    lag = (1 - 1 / pay.m) / 2 + (1 / pay.m if pay.when == "end" else 0)
    value = expected_value(life, due) - lag * (at_start - at_end)
    if approximation == "woolhouse2":
        return floats(value)

    def fall(endowment: Array, t: Array) -> Array:
        force = life.force(np.where(endowment == 0, 0.0, t), smooth=True)
        return np.where(endowment == 0, 0.0, endowment * (pay.delta + force))

    third_term = (1 - pay.m**-2) / 12 * (fall(at_start, start) - fall(at_end, start + term))
    if (np.abs(third_term) > value / 4).any():
        note("woolhouse3 is unreliable at so high a force. Without approx=, the value is exact.")
    return floats(value - third_term)


def _whole_periods(years: Array, m: Array, what: str) -> Array:
    why = f"a {what} of {{}} years is not a whole number of payment periods, at {{}} a year."
    broken = (m != CONTINUOUS) & ~is_whole(years * m)
    return refuse(years, broken, why.format, years, m)


def policy_values(
    life: Life, delta: Array, kind: str, term: Array, paying: Array, since: Array
) -> tuple[Array, Array]:
    """The value at issue of the benefits, and of premiums of 1, from `since` years on."""
    why = "premiums cannot be paid for {} years on a term of {}."
    paying = refuse(paying, (paying > term) | (paying <= 0), why.format, paying, term)
    benefits = Payments("death", delta=delta, defer=since, term=term - since)
    premiums = Payments("start", delta=delta, defer=since, term=np.maximum(paying - since, 0))
    return insurance(life, benefits, endowment=kind == "endowment"), annuity(life, premiums)


def net_premium(life: Life, delta: Array, kind: str, term: Array, paying: Array) -> Array:
    benefits, premiums = policy_values(life, delta, kind, term, paying, floats(0))
    return benefits / premiums


def net_reserve(
    life: Life, delta: Array, kind: str, term: Array, paying: Array, years: Array
) -> Array:
    """The prospective reserve after whole years, just before the premium then due."""
    why = "a reserve is taken after a whole number of years within the term, not after {}."
    years = refuse(years, ~is_whole(years) | (years > term), why.format)
    in_force = discounted_survival(life, delta, years)
    why = "nobody is left after {} years, so there is no reserve to hold."
    in_force = refuse(in_force, in_force == 0, why.format, years)
    later_benefits, later_premiums = policy_values(life, delta, kind, term, paying, years)
    benefits = insurance(life, Payments("death", delta=delta, term=years), endowment=False)
    premiums = annuity(life, Payments("start", delta=delta, term=np.minimum(paying, years)))
    # Later benefits less later premiums, with the two large terms that would cancel taken out.
    share_paid = premiums / (premiums + later_premiums)
    share_to_come = later_premiums / (premiums + later_premiums)
    return floats((later_benefits * share_paid - benefits * share_to_come) / in_force)
