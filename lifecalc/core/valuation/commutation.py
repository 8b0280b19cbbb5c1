"""Commutation columns that hold at every real age, for one life or two.

The textbook column N is the sum of the discounted survivors from an age on, and M is that of the
discounted deaths. `grid.py` writes the survivors in cell k as a polynomial with coefficients
c[k, j]. Here each coefficient gets a column of its own, discounted to the start of its line:

    N[k, j] = c[k, j] + v^(1/m) c[k + 1, j] + v^(2/m) c[k + 2, j] + ...

The sum from position u in cell k is then N[k, 0] T0(u) + N[k, 1] T1(u) + ... There are three
extensions.

- An amount that is a polynomial in the year has columns for each power of the year, like S and R.
- Two lives have a column for each pair of coefficients. They age together, so each difference
  between their ages has a table of its own.
- Where each row has its own rate of interest, an entry is also a polynomial in the force of
  interest, over a narrow panel of forces.

A table has a line for each cell, or for each year (see `ColumnSpec.cells_a_line`). While it is
being built, an array's axes are the line, the error followed by the coefficients, and the force.
"""

from math import ceil, comb
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.valuation.discounting import Flat
from lifecalc.core.valuation.grid import (
    FIT_TOLERANCE,
    Grid,
    fit_cells,
    is_accurate,
    sample_positions,
)
from lifecalc.core.valuation.legs import CONTINUOUS, Alive, Death, Linear, Stream
from lifecalc.core.valuation.lives import Single
from lifecalc.core.valuation.summation import plain_sum

# Over a range of forces of interest this wide, 17 points give a lifetime's discount to rounding.
RATE_PANEL = 0.02
# Below this discount factor, its products with the survivors may have underflowed.
_LEAST_DISCOUNT = 1e-200


class ColumnSpec(NamedTuple):
    """The payments that a set of commutation columns adds up."""

    on_death: bool
    continuous: bool = False
    growth: float = 0.0
    degree: int = 0
    """There are columns for each power of the year up to this one."""
    delta: float = 0.0
    """This is the force of interest or, if the rate varies by row, the start of its panel."""
    rate_varies: bool = False
    schedule: bytes = b""
    """If given, this is the discounted amount of each payment in turn. Bytes can be hashed."""

    def cells_a_line(self, lives: int, cells_a_year: int) -> int:
        """Return how many cells one line of the table stands for.

        Two lives need so many tables that, for a level amount, they keep only a line a year. The
        payments before a row's first line are then added up for that row.
        """
        is_level = not (self.growth or self.degree or self.schedule)
        return cells_a_year if lives == 2 and is_level else 1

    @property
    def deltas(self) -> Array:
        """Return the forces of interest at which the columns are worked out."""
        if self.rate_varies:
            return self.delta + RATE_PANEL * chebyshev.NODES
        return floats([self.delta])


class TableKey(NamedTuple):
    """All that defines a commutation table, for one life or for two at one difference in age."""

    spec: ColumnSpec
    grids: tuple[Grid, ...]
    coefficient_counts: tuple[int, ...]
    gap: int
    """The second life is this many cells further along its grid than the first."""


def build_table(key: TableKey) -> Array:
    """Return the commutation table, with a last line of zeros for ages past its end."""
    spec, cells_a_year = key.spec, key.grids[0].cells_a_year
    deltas = spec.deltas
    cells_a_line = spec.cells_a_line(len(key.grids), cells_a_year)
    if spec.continuous:
        terms = [_continuous_year(key, power) for power in range(spec.degree + 1)]
    else:
        discounts = np.exp(-deltas * np.arange(cells_a_line)[:, None] / cells_a_year)
        terms = [_payments_by_line(key, discounts)]

    # The terms are discounted to the grid's origin and summed. Each sum is then brought forward
    # again to the start of its own line.
    cell = cells_a_line * np.arange(len(terms[0]))[:, None, None]
    to_origin = np.exp(spec.growth * (cell // cells_a_year) - deltas * cell / cells_a_year)
    if spec.schedule:
        sums = [_sum_by_schedule(terms[0], np.frombuffer(spec.schedule))]
    elif spec.degree or spec.growth:
        if not spec.continuous:
            terms = [_sum_over_a_year(terms[0], np.exp(-deltas / cells_a_year), cells_a_year)]
        sums = _sum_powers_of_year([term * to_origin for term in terms], spec.degree, cells_a_year)
    else:
        sums = [_sum_from_the_end(terms[0] * to_origin)]

    table = np.zeros((cell.size + 1, spec.degree + 1, terms[0].shape[1] - 1, deltas.size))
    for power, column in enumerate(sums):
        # A line that cannot be trusted is NaN, which sends its lives to the plain sum.
        trusted = is_accurate(column) & (to_origin > _LEAST_DISCOUNT)
        np.multiply(column[:, 1:], np.where(trusted, 1 / to_origin, np.nan), out=table[:-1, power])
    if spec.rate_varies:
        table = _fit_in_the_rate(table)
    return table.reshape(len(table), -1)


def _payments_by_line(key: TableKey, discounts: Array) -> Array:
    """Return the survivors or the deaths in each line's own cells, discounted to its start."""
    fits = [grid.fits(count) for grid, count in zip(key.grids, key.coefficient_counts, strict=True)]
    if len(fits) == 1:
        fit = fits[0].dying if key.spec.on_death else fits[0].alive
        return fit[:, :, None]
    first, second = fits
    first_cells = slice(max(-key.gap, 0), None)
    second_cells = slice(max(key.gap, 0), None)
    if not key.spec.on_death:
        return _multiply_fits(first.alive[first_cells], second.alive[second_cells], discounts)
    # Either the first life dies, or it outlives the period and the second dies.
    outlives = np.pad(first.alive[1:], ((0, 1), (0, 0)))
    first_dies = _multiply_fits(first.dying[first_cells], second.alive[second_cells], discounts)
    return first_dies + _multiply_fits(outlives[first_cells], second.dying[second_cells], discounts)


def _multiply_fits(first: Array, second: Array, discounts: Array) -> Array:
    """Return the product of two fits, discounted and summed over the cells of each line."""
    cells = min(len(first), len(second))
    cells_a_line, rates = discounts.shape
    lines = ceil(cells / cells_a_line)
    first_width, second_width = first.shape[1], second.shape[1]

    def split_into_lines(fit: Array) -> Array:
        padding = np.zeros((lines * cells_a_line - cells, fit.shape[1]))
        return np.concatenate([fit[:cells], padding]).reshape(lines, cells_a_line, fit.shape[1])

    discounted = split_into_lines(second)[..., None] * discounts[:, None, :]
    discounted = discounted.reshape(lines, cells_a_line, second_width * rates)
    sums = split_into_lines(first).transpose(0, 2, 1) @ discounted
    sums = sums.reshape(lines, first_width, second_width, rates)
    # The error of a product is each factor's error times the other's first coefficient.
    errors = sums[:, :1, 1] + sums[:, 1:2, 0]
    coefficients = sums[:, 1:, 1:].reshape(lines, (first_width - 1) * (second_width - 1), rates)
    return np.concatenate([errors, coefficients], axis=1)


def _continuous_year(key: TableKey, power: int) -> Array:
    """Return the fit of the survivors times the value of a year's continuous payment of t^power."""
    (grid,), spec = key.grids, key.spec
    positions = sample_positions(key.coefficient_counts[0])
    survivors = grid.survivors * np.exp(-grid.hazards_within(positions))
    ages, living = grid.ages + positions[:, None], survivors > 0
    life = Single(grid.model, ages[living])
    term = floats(1) if grid.closed else np.clip(grid.last_age - life.age, 0, 1)
    event_class = Death if spec.on_death else Alive
    event = event_class(m=floats(CONTINUOUS), term=term)
    # The power 0 is written as 1^0, because the slope of t^0 would be NaN at t = 0.
    first, step = (1, 0) if power == 0 else (0, 1)
    amount = Linear(floats(first), floats(step), floats(power), growth=floats(spec.growth))
    fits = []
    for delta in spec.deltas:
        values = np.zeros(ages.shape)
        values[living], _ = plain_sum(Stream(life, event, amount, Flat(floats(delta))))
        fits.append(fit_cells(survivors * values))
    return np.stack(fits, axis=-1)


def _sum_from_the_end(terms: Array) -> Array:
    return np.cumsum(terms[::-1], axis=0)[::-1]


def _sum_by_schedule(terms: Array, schedule: Array) -> Array:
    """Return, for each cell k, the sum over n of schedule[n] * terms[k + n]."""
    sums = np.empty(terms.shape)
    if not len(terms):
        return sums
    schedule = schedule[: len(terms)]
    for column in range(terms.shape[1]):
        padded = np.append(terms[:, column, 0], np.zeros(schedule.size - 1))
        sums[:, column, 0] = np.correlate(padded, schedule)
    return sums


def _sum_over_a_year(terms: Array, discount: Array, cells_a_year: int) -> Array:
    """Return, for each cell, the year of payments that starts there, discounted to that cell."""
    total = terms * np.ones(discount.size)
    for later in range(1, cells_a_year):
        total[:-later] += discount**later * terms[later:]
    return total


def _sum_powers_of_year(first_years: list[Array], degree: int, cells_a_year: int) -> list[Array]:
    """Return, for each power p, the sum over the years k of k^p times that year's payments.

    `first_years[p]` is what the first year adds to that sum, and is 0 if the list ends before p.
    The later years follow from the sums at an age one year older, by the binomial theorem:

        S[p](x) = first_years[p](x) + the sum over q <= p of C(p, q) S[q](x + 1).
    """
    cells, *other_axes = first_years[0].shape
    to_whole_years = ((0, -cells % cells_a_year), (0, 0), (0, 0))
    sums: list[Array] = []
    for power in range(degree + 1):
        own = first_years[power] if power < len(first_years) else np.zeros(first_years[0].shape)
        terms = np.pad(own, to_whole_years).reshape(-1, cells_a_year, *other_axes)
        for lower_power, column in enumerate(sums):
            terms[:-1] += comb(power, lower_power) * column[1:]
        sums.append(_sum_from_the_end(terms))
    return [column.reshape(-1, *other_axes)[:cells] for column in sums]


def _fit_in_the_rate(samples: Array) -> Array:
    """Turn the last axis from values at a panel's forces of interest into their coefficients."""
    coefficients = chebyshev.fit(samples.reshape(-1, samples.shape[-1]).T)
    error = chebyshev.misfit(coefficients).reshape(samples.shape[:-1]).max(axis=-1)
    fit = coefficients.T.reshape(samples.shape)
    accurate = error <= FIT_TOLERANCE * np.abs(fit[..., 0, 0])
    fit[~accurate] = np.nan
    return fit
