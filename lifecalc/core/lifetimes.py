"""Moments and quantiles of the curtate lifetime K and the complete lifetime T, cut off at n."""

from dataclasses import replace

import numpy as np

from lifecalc.core.arrays import Array, floats, is_whole
from lifecalc.core.guard import finite, muted, probing, refuse
from lifecalc.core.lives import NOW, Life
from lifecalc.core.payments import CONTINUOUS, Payments
from lifecalc.core.valuation import expected_value

_TWO = floats(2)


def whole_term(n: Array) -> Array:
    why = "a curtate lifetime counts whole years, so its term cannot be {}."
    return np.rint(refuse(n, ~is_whole(n), why.format))


def _years_lived(n: Array, curtate: bool) -> Payments:
    if curtate:
        return Payments("end", term=whole_term(n))
    return Payments("start", m=floats(CONTINUOUS), term=n)


def expectation(life: Life, n: Array, *, curtate: bool) -> Array:
    # A tail taken from a file is chosen to match the expectation, so it needs no note here.
    with muted("tail"):
        return expected_value(life, _years_lived(n, curtate))


def variance(life: Life, n: Array, *, curtate: bool) -> Array:
    """Summed about the mean, since E[T^2] - E[T]^2 loses a small variance."""
    years, mean = _years_lived(n, curtate), expectation(life, n, curtate=curtate)
    if curtate:
        deviations = replace(years, when="death", base=-mean, slope=floats(1), power=_TWO)
        cut_off = np.where(n == np.inf, 0.0, n)
        at_the_term = np.where(n == np.inf, 0.0, life.survival(cut_off) * (cut_off - mean) ** 2)
        return expected_value(life, deviations) + at_the_term
    spread = replace(years, base=-2 * mean, slope=_TWO)
    below, above = replace(spread, when="dead", term=mean), replace(spread, skip=mean)
    return expected_value(life, below) + expected_value(life, above)


def quantile(life: Life, level: Array, n: Array | float = np.inf) -> Array:
    """The first time by which the share `level` has died, or n if that is sooner."""
    level = finite(level, "the level")
    why = "a quantile's level must be from 0 to 1, not {}."
    target = -np.log1p(-refuse(level, (level < 0) | (level > 1), why.format))
    shape = np.broadcast_shapes(target.shape, np.shape(n), *(a.shape for a in life.arrays()))
    longest = np.broadcast_to(np.fmin(np.fmin(n, life.end()), 1e300), shape)
    # Positive doubles are ordered as their bits are, so 64 halvings find the very double.
    low, high = np.zeros(shape, dtype=np.int64), longest.copy().view(np.int64)
    with probing():
        for _ in range(64):
            middle = np.asarray(low + (high - low) // 2)
            early = life.hazard(NOW, middle.view(np.float64)) < target
            low, high = np.where(early, middle, low), np.where(early, high, middle)
    years = np.where(target == np.inf, np.minimum(n, life.end()), high.view(np.float64))
    years = np.where((target == 0) | (years < 1e-300), 0.0, years)
    # Asked again in earnest, for the refusal or note that this time deserves.
    known = ~np.isnan(life.hazard(NOW, np.minimum(years, 1e300)) + target + n)
    return np.where(known, years, np.nan)
