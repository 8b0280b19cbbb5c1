"""What a column can be by its own shape and size, held against what mortality looks like."""

from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats, median
from lifecalc.readers.interpret.sample import Series
from lifecalc.readers.raw import following

UNITS = (1.0, 100.0, 1e3, 1e4, 1e5, 1e6)
# With fewer figures than this, a table may be invented, and its shape says little.
TELLING = 8
# No expectation, width or chance in per cent passes this.
LARGEST_YEARS = 200
_ADULT, _OLD = 30, 95
# Every human table on record, disabled lives included, is within this factor of the usual rates.
_HUMAN_RANGE = 25
# And the older ages of nearly all are within this, which tells one unit from the next.
_USUAL_RANGE = 3.2
# Adult rates rise by about a tenth a year, and those of the disabled by a third of that.
_LEAST_RISE, _LEAST_HEALTHY_RISE = 0.015, 0.045
_HIGHEST_CENTRAL_RATE = 6


class Shape(NamedTuple):
    quantity: str
    why: str
    unit: float = 1.0


def usual_rates(ages: Array) -> Array:
    """Roughly those of a rich country in the late twentieth century."""
    return floats(np.minimum(5e-4 + 5e-5 * np.exp(0.09 * ages), 0.6))


def _adults(rates: Series) -> Series:
    kept = (
        (rates.ages >= _ADULT) & (rates.ages <= _OLD) & (rates.values > 0) & (rates.values < np.inf)
    )
    return Series(rates.ages[kept], rates.values[kept])


def level(rates: Series) -> float:
    """As a multiple of the usual rates, in the older third of adult life if it has any."""
    ages, values = _adults(rates)
    if ages.size < 2:
        kept = (rates.values > 0) & (rates.ages >= 1)
        ages, values = rates.ages[kept], rates.values[kept]
    older = slice(2 * ages.size // 3, None)
    return float(median(values[older] / usual_rates(ages[older]))) if ages.size else np.nan


def rise(rates: Series) -> float:
    """The yearly growth from the younger third of adult life to the older; NaN if too short."""
    ages, values = _adults(rates)
    if ages.size < 4 or ages[-1] - ages[0] < 7:
        return np.nan
    young, old = slice(max(ages.size // 3, 1)), slice(-max(ages.size // 3, 1), None)
    return float(
        np.log(median(values[old]) / median(values[young]))
        / (median(ages[old]) - median(ages[young]))
    )


def share_falling(series: Series) -> float:
    """Of the steps at which it changes."""
    steps = np.diff(series.known().values)
    return float(np.sum(steps < 0) / np.sum(steps != 0)) if steps.any() else np.nan


def follows_the_ages(series: Series) -> bool:
    """As row numbers do, and the middles of the rows."""
    ages, values = series.known()
    return ages.size >= TELLING and bool(np.ptp((values - ages)[2:-1]) < 0.3)


def is_human(rates: Series, least_rise: float = _LEAST_RISE) -> bool:
    """Whether these could be the yearly death rates of a real population."""
    return 1 / _HUMAN_RANGE < level(rates) < _HUMAN_RANGE and not rise(rates) < least_rise


def without_leading_zeros(survivors: Array) -> Array:
    """Those stand for ages before a table starts."""
    return np.where(np.logical_or.accumulate(survivors > 0) | (survivors != 0), survivors, np.nan)


def rates_of(survivors: Series) -> Series:
    ages, lx = Series(survivors.ages, without_leading_zeros(survivors.values)).known()
    return Series(ages, np.log(lx / following(lx)) / (following(ages) - ages))


def unit_of(rates: Series, *, central: bool = False) -> float | None:
    """What rates were multiplied by, if only one unit makes them probabilities of a human size."""
    known = rates.known()
    if not known.values.size or known.values.min() < 0:
        return None
    # In old age an observed central rate can pass 1.
    highest = np.where((known.ages >= _OLD) | central, _HIGHEST_CENTRAL_RATE, 1)
    possible = [unit for unit in UNITS if (known.values <= unit * highest).all()]
    times = level(rates)
    width = (
        1 if central else float(np.fmax(median(known.gaps[:-1]), 1)) if known.ages.size > 1 else 1
    )
    if 1 in possible and not times > _HUMAN_RANGE * width:
        return 1.0
    if known.values.size < TELLING or not rise(rates) > _LEAST_RISE:
        return None
    closing = [unit for unit in possible if known.values[-1] == unit]
    fitting = [u for u in possible if 1 / _USUAL_RANGE / 1.5 < times / u < _USUAL_RANGE * width]
    return next(iter(closing or fitting[:1] * (len(fitting) == 1 or width == 1)), None)


def shape_of(series: Series) -> Shape | None:
    """Survivors, chances of survival or rates of death; or none of them."""
    known = Series(series.ages, without_leading_zeros(series.values)).known()
    ages, values = known
    if values.size < 2 or values.min() < 0 or not np.ptp(values):
        return None
    if values.size < TELLING:
        return _of_a_short_column(series.known())
    falling = share_falling(known)
    if falling > 0.5:
        q = Series(ages, 1 - values)
        as_px = values.max() <= 1 and is_human(q) and not (values[0] == 1 and falling == 1)
        as_lx = falling > 0.9 and values[0] == values.max() and _survives_as_people_do(known)
        if as_px and not (as_lx and abs(np.log(level(rates_of(known)))) < abs(np.log(level(q)))):
            return Shape("px", "it starts near 1 and falls as the chance of surviving a year does")
        if as_lx:
            return Shape("lx", f"it falls from {values[0]:,.10g} as survivors do")
    unit = unit_of(series)
    if unit is None:
        return None
    width = np.fmax(np.nan_to_num(series.gaps, nan=1), 1)
    yearly = Series(series.ages, series.values / unit / width)
    old_age_only = ages[0] > _OLD - TELLING and falling < 0.5
    if is_human(yearly) and (old_age_only or not falling > 0.7 or ages[-1] < _ADULT):
        return Shape("qx", "it has the size of a death rate, and rises with age as one", unit)
    return None


def _survives_as_people_do(survivors: Series) -> bool:
    """Expectations, annuities and totals fall too, but too fast in youth and too slowly after."""
    rates, first = rates_of(survivors), survivors.values[0]
    if first in (1, 100) or (first >= 1000 and float(f"{first:.1g}") == first):
        return True
    return (
        is_human(rates, _LEAST_HEALTHY_RISE)
        and (first > 130 or 0.5 < first <= 1)
        and level(rates) < 6
    )


def _of_a_short_column(series: Series) -> Shape | None:
    values, falling = series.values, share_falling(series)
    if (
        falling == 1
        and values[0] > 1
        and (values[-1] == 0 or not (values % 1).any())
        and values[0] >= 100
    ):
        return Shape("lx", f"it falls from {values[0]:,.10g} as survivors do")
    if values.max() <= 1 and falling < 0.5 and values[0] < 0.5:
        return Shape("qx", "it lies from 0 to 1, and rises with age")
    return None
