"""This module converts spot, forward and par rates, however compounded, to one form.

That form is the spot force of interest for each term t, which is -ln v(t) / t.
"""

from math import ceil, inf
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import AGE_TOLERANCE, Array, floats

CONTINUOUS = inf


class Quotation(NamedTuple):
    """This says what the rates of a curve mean."""

    kind: str
    """This is "spot", "forward", "par", or "instantaneous" for instantaneous forward rates."""
    frequency: float = 1
    """Interest is compounded, or a coupon is paid, this many times a year."""


def spot_forces(terms: Array, rates: Array, quotation: Quotation) -> tuple[Array, Array]:
    """Return terms after 0, and the spot force of each. The given terms must rise."""
    kind, frequency = quotation
    if kind == "instantaneous":
        return _from_instantaneous_forwards(terms, rates)
    terms, rates = terms[terms > 0], rates[terms > 0]
    if kind == "par" and frequency == CONTINUOUS:
        return _from_par_rates(terms, np.expm1(rates), 1)
    if kind == "par":
        return _from_par_rates(terms, rates, frequency)
    forces = _as_forces(rates, frequency)
    if kind == "forward":
        return terms, np.cumsum(forces * np.diff(terms, prepend=0)) / terms
    return terms, forces


def _as_forces(rates: Array, frequency: float) -> Array:
    return rates if frequency == CONTINUOUS else floats(frequency * np.log1p(rates / frequency))


def _from_instantaneous_forwards(terms: Array, forwards: Array) -> tuple[Array, Array]:
    """Integrate a force that is linear between the terms, and level before the first."""
    at_start = np.append(forwards[0], forwards[:-1])
    earned = np.cumsum((at_start + forwards) / 2 * np.diff(terms, prepend=0))
    return terms[terms > 0], earned[terms > 0] / terms[terms > 0]


def _from_par_rates(terms: Array, rates: Array, frequency: float) -> tuple[Array, Array]:
    """Find v at each coupon date in turn, so that the bond that matures then is worth 1.

    Par rates are linear between the terms. A force is NaN if no positive v would do.
    """
    dates = floats(np.arange(1, ceil(terms[-1] * frequency - AGE_TOLERANCE) + 1) / frequency)
    factors = []
    annuity = 0.0
    for coupon in np.interp(dates, terms, rates) / frequency:
        factor = (1 - coupon * annuity) / (1 + coupon)
        factors.append(factor if factor > 0 else np.nan)
        annuity += factor
    # A bond that matures before the first coupon date pays once, so its rate is a spot rate.
    is_short = terms < 1 / frequency - AGE_TOLERANCE
    short_forces = _as_forces(rates[is_short], frequency)
    return np.append(terms[is_short], dates), np.append(short_forces, -np.log(factors) / dates)
