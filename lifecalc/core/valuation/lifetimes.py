"""Moments and quantiles of the curtate lifetime K and the complete lifetime T, cut off at n."""

from dataclasses import replace

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats, is_whole
from lifecalc.core.remarks import finite, lenient, muted, probing, refuse
from lifecalc.core.valuation.lives import NOW, Life, Single
from lifecalc.core.valuation.payments import CONTINUOUS, Payments
from lifecalc.core.valuation.present_value import expected_value

_TWO = floats(2)


def whole_term(n: Array) -> Array:
    why = "a curtate lifetime counts whole years, so its term cannot be {}."
    return np.rint(refuse(n, ~is_whole(n), why.format))


def _years_lived(n: Array, curtate: bool) -> Payments:
    if curtate:
        return Payments("end", term=whole_term(n))
    return Payments("start", m=floats(CONTINUOUS), term=n)


def expectation(life: Life, n: Array, *, curtate: bool) -> Array:
    years = _years_lived(n, curtate)
    # A file's tail and person-years are made to match this, so only an end inside a row is noted.
    if not curtate and isinstance(life, Single) and life.model.assumption == "published":
        with muted("tail"), lenient():
            life.survivors()
            life.survivors(np.where(n == np.inf, 0.0, n))
        with muted("tail", "wide row"):
            return expected_value(life, years)
    with muted("tail"):
        return expected_value(life, years)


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
    target = np.broadcast_to(target, shape).ravel()
    life = life.map(lambda a: np.broadcast_to(a, shape).ravel())
    longest = np.minimum(np.broadcast_to(n, shape).ravel(), life.end())
    with probing():
        years = _first_time(life, target, np.zeros(target.size), longest)
        if (gaps := np.flatnonzero(~(life.hazard(NOW, years) >= target) & (years < longest))).size:
            # Survival can be unknown for a while and known again: start after the last such gap.
            these = life.map(lambda a: a[gaps])
            kinks = np.maximum(these.kinks(), 0)
            start = np.where(these.hazard(NOW, kinks) < target[gaps], kinks, 0).max(
                axis=0, initial=0
            )
            years[gaps] = _first_time(these, target[gaps], start, longest[gaps])
        # A time that is round but for the last bits may be the very end of what is known.
        round_years = np.round(years, 9)
        reaches = life.hazard(NOW, round_years) >= target * (1 - 1e-13)
        years = np.where(reaches & (abs(round_years - years) < 3e-13 * years), round_years, years)
    years = np.where(target == np.inf, longest, np.where(years < 1e-300, 0.0, years))
    # Asked again in earnest, for the refusal or note that this time deserves.
    reached = life.hazard(NOW, np.minimum(years, 1e300))
    short = (reached < target * (1 - 1e-9)) & (years < longest)
    reached = life.hazard(NOW, np.where(short, years + 1e-6, 0.0)) + reached
    return np.where(np.isnan(reached + target + longest), np.nan, years).reshape(shape)


def _first_time(life: Life, target: Array, start: Array, stop: Array) -> Array:
    """When the hazard reaches its target, or ceases to be known."""
    # Positive doubles are ordered as their bits are, so 64 halvings find the very double.
    low, high = start.view(np.int64), np.fmin(stop, 1e300).view(np.int64)
    for _ in range(64):
        middle = low + (high - low) // 2
        early = life.hazard(NOW, middle.view(np.float64)) < target
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return high.view(np.float64)
