"""Moments and quantiles of the curtate lifetime K and the complete lifetime T, cut off at n."""

from dataclasses import replace

import numpy as np

from lifecalc.core.inputs import finite
from lifecalc.core.numerics.arrays import SAME, Array, Index, floats, is_whole, rounded, spread
from lifecalc.core.numerics.roots import first_crossing
from lifecalc.core.remarks import refuse, set_aside
from lifecalc.core.valuation import questions
from lifecalc.core.valuation.legs import CONTINUOUS, Alive, Dead, Death, Leg, Linear
from lifecalc.core.valuation.lives import NOW, Life, Single
from lifecalc.core.valuation.present_value import present_value

_ONE, _TWO = floats(1), floats(2)
# A variance below this share of the second moment has lost digits to their difference.
_LEAST_VARIANCE = 0.01
_AT_ONCE, _NEVER = 1e-290, 1e300


def whole_term(n: Array) -> Array:
    why = "a curtate lifetime counts whole years, so its term cannot be {}."
    return np.rint(refuse(n, ~is_whole(n), why.format))


def years_lived(n: Array, *, curtate: bool) -> Alive:
    if curtate:
        return Alive(term=whole_term(n), in_arrears=True)
    return Alive(m=floats(CONTINUOUS), term=n)


def expectation(life: Life, n: Array, *, curtate: bool) -> Array:
    # A file's tail is made to match its expectation, so that needs no note.
    leg = Leg(years_lived(n, curtate=curtate))
    if curtate or not isinstance(life, Single) or life.model.assumption != "published":
        return present_value(life, leg, unnoted=["tail"])
    # So are its person-years, and only a start or an end inside a row is noted.
    years = present_value(life, leg, unnoted=["tail", "wide row"])
    end = np.where(n == np.inf, 0.0, n)
    questions.note_caveats(life, end, end, years, unnoted=["tail"])
    return years


def variance(life: Life, n: Array, *, curtate: bool) -> Array:
    mean = expectation(life, n, curtate=curtate)
    # The square grows by 2k + 1 in the year k, or at the rate 2t.
    squares = Leg(years_lived(n, curtate=curtate), Linear(floats(curtate), _TWO))
    second_moment = present_value(life, squares)
    difference = second_moment - mean**2
    cancels = difference < _LEAST_VARIANCE * second_moment
    if not cancels.any():
        return difference
    with set_aside():
        about_the_mean = _about(np.where(cancels, mean, np.nan), life, n, curtate)
    # A lifetime that is certain still deviates by the rounding of its mean.
    about_the_mean = np.where(about_the_mean < (SAME * mean) ** 2, 0.0, about_the_mean)
    return np.where(np.isnan(about_the_mean), difference, about_the_mean)


def _about(mean: Array, life: Life, n: Array, curtate: bool) -> Array:
    """The variance as a sum of squared deviations, in which nothing cancels."""
    if curtate:
        life, n = life.through_its_end(), np.rint(n)
        cut_off = np.where(n == np.inf, 0.0, n)
        at_the_term = np.where(n == np.inf, 0.0, life.survival(cut_off) * (cut_off - mean) ** 2)
        return present_value(life, Leg(Death(term=n), Linear(-mean, _ONE, _TWO))) + at_the_term
    always = floats(CONTINUOUS)
    dead_before = Leg(Dead(always, term=mean), Linear(2 * mean, -_TWO))
    alive_after = Leg(replace(Alive(always, term=n), skip=mean), Linear(-2 * mean, _TWO))
    return present_value(life, dead_before) + present_value(life, alive_after)


def quantile(life: Life, level: Array, n: Array | float = np.inf) -> Array:
    """The first time by which the share `level` has died, or n if that is sooner."""
    level = finite(level, "the level")
    why = "a quantile's level must be from 0 to 1, not {}."
    target = -np.log1p(-refuse(level, (level < 0) | (level > 1), why.format))
    shape = np.broadcast_shapes(target.shape, np.shape(n), life.shape)
    target, longest = (spread(a, shape) for a in (target, np.minimum(n, life.end())))
    lives = life.flattened(shape)
    years = _first_time(lives, target, np.zeros(target.size), longest)
    reached = lives.hazard(NOW, years)
    if (gaps := np.flatnonzero(np.isnan(reached) & (years < longest))).size:
        # Survival can be unknown for a while and known again: start after the last such gap.
        these = lives.take(gaps)
        kinks = np.maximum(these.kinks(NOW, longest[gaps] + 1), 0)
        start = np.where(these.hazard(NOW, kinks) < target[gaps], kinks, 0).max(axis=0, initial=0)
        years[gaps] = _first_time(these, target[gaps], start, longest[gaps])
        reached[gaps] = these.hazard(NOW, years[gaps])
    # A time that is round but for the last bits may be the very end of what is known.
    round_years = rounded(years, 9)
    if (close := np.flatnonzero(np.abs(round_years - years) < 1e-12 * years)).size:
        there = lives.take(close).hazard(NOW, round_years[close])
        arrives = close[there >= target[close] * (1 - 1e-13)]
        years[arrives], reached[arrives] = round_years[arrives], target[arrives]
    unknown = np.isnan(reached + target + longest)
    years = np.where(target == np.inf, longest, np.where(years < _AT_ONCE, 0.0, years))
    asked = np.where(unknown, years + 1e-6, years).reshape(shape)
    return questions.with_caveats(
        np.where(unknown, np.nan, years).reshape(shape), life, asked, asked
    )


def _first_time(life: Life, target: Array, start: Array, stop: Array) -> Array:
    """When the hazard reaches its target, or ceases to be known; `stop` if that is sooner."""

    def excess(rows: Index, years: Array) -> Array:
        """From -1 to 1, so that the end of life is no infinity."""
        hazard, wanted = life.take(rows).hazard(NOW, years), target[rows]
        return np.where(hazard == np.inf, 1.0, (hazard - wanted) / (hazard + wanted))

    stop, everyone = np.fmin(stop, _NEVER), np.arange(target.size)
    high = np.minimum(start + 128, stop)
    at_high = excess(everyone, high)
    while (short := np.flatnonzero((at_high < 0) & (high < stop))).size:
        high[short] = np.minimum(high[short] ** 2, stop[short])
        at_high[short] = excess(short, high[short])
    rows = np.flatnonzero(~(at_high < 0) & (target > 0) & (target < np.inf) & ~life.missing())
    ends, values = (start[rows], high[rows]), (np.full(rows.size, -1.0), at_high[rows])
    years = np.where(target == 0, 0.0, stop)
    years[rows] = first_crossing(lambda some, t: excess(rows[some], t), ends, values)
    return years
