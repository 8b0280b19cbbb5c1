"""Find the death rates that break the smooth run of a table: spikes, jumps and stray zeros.

A spike is one rate far from both of its neighbours, as a slipped decimal point makes. A jump is
where a whole run of wrong rates starts or ends. Every comparison allows for rounding.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index
from lifecalc.readers.raw import Finding, RawTable, next_row_values, rows_where

# A rate this many times both of its neighbours, or as far below them, is a spike.
_SPIKE_FACTOR = 2.5
# With neighbours on one side only, as at a jump or at the table's end, the gap must be larger.
_ONE_SIDED_FACTOR = 3 * _SPIKE_FACTOR
# Neighbours that differ from each other by this factor give nothing to compare with.
_UNSTEADY_FACTOR = 2 * _SPIKE_FACTOR
# Up to this age mortality falls steeply, and large steps are real.
_END_OF_INFANCY = 5
# Observed central rates above this rest on a handful of lives, and jump about.
_NOISY_RATE = 0.4
# Random scatter is measured over so many rows on each side. Chance can take a rate this many times
# the median distance from its neighbours.
_SCATTER_ROWS = 6
_SCATTER_MULTIPLE = 7
# A spike is a slipped decimal point if its logarithm is this near a whole power of ten, or within
# about 30%.
_POWER_OF_TEN_TOLERANCE = 0.12
# A zero is no effect of rounding if the rates on both sides are this many times the rounding.
_ZERO_MARGIN = 40


class YearlyRates(NamedTuple):
    """Each row's death rate for one year of age."""

    name: str
    """What a message calls these rates."""
    values: Array
    rounding: Array


def yearly_rates(raw: RawTable) -> YearlyRates:
    """Return the rates from the first of qx, mx, px and lx that the table has, or else NaN."""
    for quantity in ("qx", "mx", "px"):
        if quantity not in raw.columns:
            continue
        rounding = raw.columns[quantity].usual_rounding / raw.widths
        if quantity == "px":
            return YearlyRates("qx", (1 - raw["px"]) / raw.widths, rounding)
        return YearlyRates(quantity, raw[quantity] / raw.widths, rounding)
    if "lx" in raw.columns:
        lx = raw["lx"]
        # Each rate comes from two rounded figures.
        rounding = 2 * raw.columns["lx"].usual_rounding / lx / raw.age_steps
        return YearlyRates(
            "the qx from lx", (1 - next_row_values(lx) / lx) / raw.age_steps, rounding
        )
    unknown = np.full(raw.ages.size, np.nan)
    return YearlyRates("", unknown, unknown)


def spike_finding(raw: RawTable, row: int, name: str, value: float, expected: float) -> Finding:
    """Return the finding for a figure that stands apart from its neighbours."""
    message = f"{name} is {value:.6g}, and its neighbours suggest about {expected:.3g}"
    power = np.log10(value / expected)
    nearest = np.rint(power)
    if np.isfinite(power) and nearest != 0 and abs(power - nearest) < _POWER_OF_TEN_TOLERANCE:
        return raw.finding(row, "slipped-decimal", f"{message}: a slipped decimal point?")
    return raw.finding(row, "spike", f"{message}: a spike?")


def find_spikes(raw: RawTable) -> Iterator[Finding]:
    name, rates, rounding = yearly_rates(raw)
    rows = _rows_that_should_be_smooth(raw, rates)
    if rows.size < 3:
        return
    least, greatest = rates - rounding, rates + rounding
    scatter = _scatter_factors(rates[rows])
    for position, row in enumerate(rows):
        if position == 0:
            neighbours, factor = rows[1:3], _ONE_SIDED_FACTOR
            can_judge = raw.ages[row] > _END_OF_INFANCY or raw.widths[row] == 1
        elif position == rows.size - 1:
            neighbours, factor = rows[-3:-1], _ONE_SIDED_FACTOR
            can_judge = raw.ages[row] > _END_OF_INFANCY
        else:
            neighbours, factor = rows[[position - 1, position + 1]], _SPIKE_FACTOR
            can_judge = True
        factor = max(factor, scatter[position])
        is_too_high = least[row] > factor * greatest[neighbours].max()
        is_too_low = factor * greatest[row] < least[neighbours].min()
        if not (can_judge and (is_too_high or is_too_low)):
            continue
        nearby = rates[neighbours]
        are_steady = nearby.max() < _UNSTEADY_FACTOR * nearby.min()
        are_noisy = name == "mx" and nearby.max() > _NOISY_RATE
        if are_steady and not are_noisy:
            width = raw.widths[row]
            expected = float(np.sqrt(np.prod(nearby)))
            yield spike_finding(raw, int(row), name, rates[row] * width, expected * width)


def _rows_that_should_be_smooth(raw: RawTable, rates: Array) -> Index:
    """Return the rows with a positive rate, less age 0 and the q = 1 that closes the table."""
    last_known = np.flatnonzero(rates >= 0).max(initial=0)
    closes_table = (np.arange(rates.size) >= last_known) & (rates * raw.widths >= 1)
    return np.flatnonzero((rates > 0) & (raw.ages >= 1) & ~closes_table)


def _scatter_factors(rates: Array) -> Array:
    """Return the factor by which chance alone can part each rate from its neighbours.

    It is near 1 in a graduated table, and large where few deaths were observed.
    """
    # This is how far each log rate lies from the mean of the two beside it.
    distances = np.abs(np.diff(np.log(rates), 2)) / 2
    if distances.size < 2 * _SCATTER_ROWS:
        return np.ones(rates.size)
    windows = np.lib.stride_tricks.sliding_window_view(distances, 2 * _SCATTER_ROWS)
    usual = np.pad(np.median(windows, axis=1), (_SCATTER_ROWS, _SCATTER_ROWS + 1), mode="edge")
    return np.exp(_SCATTER_MULTIPLE * usual)


def find_jumps_and_zeros(raw: RawTable) -> Iterator[Finding]:
    """Yield where a run of wrong rates starts or ends, and each zero among rates far from it."""
    name, rates, rounding = yearly_rates(raw)
    if name == "mx":
        # Observed central rates can be 0, and can jump, wherever deaths are few.
        return
    should_be_smooth = (raw.ages >= _END_OF_INFANCY) & (raw.widths == 1)

    least, greatest = rates - rounding, rates + rounding
    # This is the smallest factor, up or down, that can lie between each rate and the next.
    steps = np.maximum(next_row_values(least) / greatest, least / next_row_values(greatest))
    previous_steps = np.append(np.nan, steps[:-1])
    # Two large steps in a row are the two sides of a spike, which has its own rule.
    is_spike = np.fmax(next_row_values(steps), previous_steps) > _SPIKE_FACTOR
    next_rates = next_row_values(rates)
    are_estimates = (rates > 0) & (next_rates > 0) & (next_rates < 1)
    is_jump = (steps > _ONE_SIDED_FACTOR) & ~is_spike & are_estimates
    for row in rows_where(should_be_smooth & is_jump):
        message = (
            f"{name} jumps to {rates[row + 1]:.6g}, and should be near the {rates[row]:.6g} "
            "before it."
        )
        yield raw.finding(row + 1, "jump", message)

    nearby = np.minimum(_latest_positive(rates), _latest_positive(rates[::-1])[::-1])
    is_stray_zero = (rates == 0) & (nearby > _ZERO_MARGIN * rounding) & (nearby < 1)
    for row in rows_where(should_be_smooth & is_stray_zero):
        message = f"{name} is 0, and its neighbours suggest about {nearby[row]:.3g}."
        yield raw.finding(row, "spike", message)


def _latest_positive(rates: Array) -> Array:
    """Return for each row the last rate above 0 at or before it, or NaN if there is none."""
    rows = np.maximum.accumulate(np.where(rates > 0, np.arange(rates.size), -1))
    return np.where(rows >= 0, rates[rows], np.nan)
