"""Commutation columns at every real age, for one life or two.

N is the sum of the discounted survivors D from an age on, and M that of the discounted deaths C.
Here they run over the cells of a `Grid`, one for each coefficient of a cell's polynomial. Two
lives age together, so each difference in their ages has columns of its own. Where every row has
its own rate, a column is also a polynomial in the force of interest.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.valuation.discounting import Flat
from lifecalc.core.valuation.grid import TOLERANCE, Grid, fitted
from lifecalc.core.valuation.legs import CONTINUOUS, Alive, Death, Linear, Stream
from lifecalc.core.valuation.lives import Single
from lifecalc.core.valuation.summation import plain_sum

# Over this range of the force of interest, 17 points give a lifetime's discount to rounding.
RATE_PANEL = 0.02


class Columns(NamedTuple):
    """What a set of columns sums."""

    on_death: bool
    continuous: bool = False
    growth: float = 0.0
    degree: int = 0
    """There is a column for each power of the year up to this: 0 gives N, and 1 gives S too."""
    delta: float = 0.0
    """The force of interest, or the start of its panel."""
    rate_varies: bool = False
    schedule: bytes = b""
    """In place of the above, the worth of each payment in turn: an array, as a key can hold it."""

    def stride(self, lives: int, cells_a_year: int) -> int:
        """The cells to a line. Two lives have so many pages that, if they can, they keep a line a
        year, and leave the payments before it to each row."""
        level = not (self.growth or self.degree or self.schedule)
        return cells_a_year if lives == 2 and level else 1

    @property
    def deltas(self) -> Array:
        return self.delta + (RATE_PANEL * chebyshev.NODES if self.rate_varies else floats([0]))


class Page(NamedTuple):
    """The columns of one table, or of two at one difference in age."""

    columns: Columns
    grids: tuple[Grid, ...]
    counts: tuple[int, ...]
    """Of coefficients for each life. One is for lives on the grid's own points."""
    gap: int
    """The second life is this many cells further on than the first."""


def built(page: Page) -> Array:
    """A line for each cell or each year, valued at its start, and then an empty line."""
    columns, cells_a_year = page.columns, page.grids[0].cells_a_year
    deltas, powers = columns.deltas, range(columns.degree + 1)
    stride = columns.stride(len(page.grids), cells_a_year)
    # The axes are the line, the coefficient (after the error), and the force of interest.
    if columns.continuous:
        terms = [_year_of_payments(page, power) for power in powers]
    else:
        terms = [_payments(page, np.exp(-deltas * np.arange(stride)[:, None] / cells_a_year))]
    cell = stride * np.arange(len(terms[0]))[:, None, None]
    worth = np.exp(columns.growth * (cell // cells_a_year) - deltas * cell / cells_a_year)
    if columns.schedule:
        sums = [_by_schedule(terms[0], np.frombuffer(columns.schedule))]
    elif columns.degree or columns.growth:
        if not columns.continuous:
            terms = [_over_a_year(terms[0], np.exp(-deltas / cells_a_year), cells_a_year)]
        sums = _by_year([term * worth for term in terms], columns.degree, cells_a_year)
    else:
        sums = [_from_the_end(terms[0] * worth)]
    lines = np.zeros((cell.size + 1, len(powers), terms[0].shape[1] - 1, deltas.size))
    for power, column in enumerate(sums):
        # A poor fit, or a discount that has underflowed, leaves its lives to the plain sum.
        sound = (column[:, :1] <= TOLERANCE * np.abs(column[:, 1:2])) & (worth > 1e-200)
        np.multiply(column[:, 1:], np.where(sound, 1 / worth, np.nan), out=lines[:-1, power])
    if columns.rate_varies:
        lines = _fitted_in_the_rate(lines)
    return lines.reshape(len(lines), -1)


def _payments(page: Page, discounts: Array) -> Array:
    """The survivors or the deaths behind each line's own payments, at these discounts."""
    fits = [grid.fit(count) for grid, count in zip(page.grids, page.counts, strict=True)]
    if len(fits) == 1:
        return (fits[0].dying if page.columns.on_death else fits[0].alive)[:, :, None]
    one, other = fits
    these, those = slice(max(-page.gap, 0), None), slice(max(page.gap, 0), None)
    if not page.columns.on_death:
        return _product(one.alive[these], other.alive[those], discounts)
    # The first life dies, or else it outlives the period and the second dies.
    outliving = np.pad(one.alive[1:], ((0, 1), (0, 0)))
    first_dies = _product(one.dying[these], other.alive[those], discounts)
    return first_dies + _product(outliving[these], other.dying[those], discounts)


def _year_of_payments(page: Page, power: int) -> Array:
    """Continuous payments of t^power over the year after each position in each cell."""
    (grid,), columns = page.grids, page.columns
    positions = chebyshev.NODES if page.counts[0] > 1 else floats([0])
    survivors = grid.survivors * np.exp(-grid.hazards_within(positions))
    ages, living = grid.ages + positions[:, None], survivors > 0
    known = floats(1) if grid.closed else np.clip(grid.last_age - ages[living], 0, 1)
    event = (Death if columns.on_death else Alive)(m=floats(CONTINUOUS), term=known)
    first, step = floats(power == 0), floats(power > 0)
    amount = Linear(first, step, floats(power), growth=floats(columns.growth))
    life, fits = Single(grid.model, ages[living]), []
    for delta in columns.deltas:
        values = np.zeros(ages.shape)
        values[living] = plain_sum(Stream(life, event, amount, Flat(floats(delta))))[0]
        fits.append(fitted(survivors * values))
    return np.stack(fits, axis=-1)


def _product(one: Array, other: Array, discounts: Array) -> Array:
    """Of two fits, for as many cells as both have, summed over the cells of each line."""
    count, (stride, rates) = min(len(one), len(other)), discounts.shape
    lines, sizes = -(-count // stride), (one.shape[1], other.shape[1])
    one, other = (
        np.concatenate([fit[:count], np.zeros((lines * stride - count, size))]).reshape(
            lines, stride, size
        )
        for fit, size in zip((one, other), sizes, strict=True)
    )
    discounted = (other[..., None] * discounts[:, None, :]).reshape(lines, stride, sizes[1] * rates)
    sums = (one.transpose(0, 2, 1) @ discounted).reshape(lines, *sizes, rates)
    errors = sums[:, :1, 1] + sums[:, 1:2, 0]
    coefficients = sums[:, 1:, 1:].reshape(lines, (sizes[0] - 1) * (sizes[1] - 1), rates)
    return np.concatenate([errors, coefficients], axis=1)


def _from_the_end(terms: Array) -> Array:
    return np.cumsum(terms[::-1], axis=0)[::-1]


def _by_schedule(terms: Array, worths: Array) -> Array:
    """From each cell, the sum of its term and the later ones, each times its payment's worth."""
    worths, sums = worths[: max(len(terms), 1)], np.empty(terms.shape)
    for column in range(terms.shape[1] if len(terms) else 0):
        padded = np.append(terms[:, column, 0], np.zeros(worths.size - 1))
        sums[:, column, 0] = np.correlate(padded, worths)
    return sums


def _over_a_year(terms: Array, discount: Array, cells_a_year: int) -> Array:
    """A year's payments from each cell, valued there."""
    total = terms * np.ones(discount.size)
    for later in range(1, cells_a_year):
        total[:-later] += discount**later * terms[later:]
    return total


def _by_year(first_years: list[Array], degree: int, cells_a_year: int) -> list[Array]:
    """For each power of the year k, the sum over k of k^power times that year's payments.

    `first_years` is the first year's part of each, which is nothing where it is left out. The rest
    follows from the sums a year older, since (k + 1)^power is made of the lower powers of k.
    """
    count, *others = first_years[0].shape
    spare = ((0, -count % cells_a_year), (0, 0), (0, 0))
    sums: list[Array] = []
    for power in range(degree + 1):
        own = first_years[power] if power < len(first_years) else np.zeros(first_years[0].shape)
        terms = np.pad(own, spare).reshape(-1, cells_a_year, *others)
        for lower, column in enumerate(sums):
            terms[:-1] += comb(power, lower) * column[1:]
        sums.append(_from_the_end(terms))
    return [column.reshape(-1, *others)[:count] for column in sums]


def _fitted_in_the_rate(samples: Array) -> Array:
    """The last axis, from values at a panel's forces of interest to coefficients."""
    coefficients = chebyshev.fit(samples.reshape(-1, samples.shape[-1]).T)
    error = chebyshev.misfit(coefficients).reshape(samples.shape[:-1]).max(axis=-1)
    fit = coefficients.T.reshape(samples.shape)
    fit[~(error <= TOLERANCE * np.abs(fit[..., 0, 0]))] = np.nan
    return fit
