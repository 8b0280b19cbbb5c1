"""One table's survivors on the grid of payment periods, as a polynomial within each cell.

Payments 1/m of a year apart all fall at the same place in their cells. So a sum over payments is a
sum of the cells' coefficients, which every life can share. Under uniform deaths two coefficients
are exact; any other assumption takes as many as leave nothing but rounding.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import SNAP, Array, Index, Mask, floats, median
from lifecalc.core.valuation.lives import Single

# A fit may be off by this share of its size.
TOLERANCE = 2e-14
# The grid stops where exp(-100) of the first lives are left, or at the last of these years.
_SPENT_HAZARD = 100
_YEARS = (160, 320, 1280)
# A cell with less than this share of the largest need only fit as closely as one with that much.
# The few lives who are that old then take the plain sum, as do infants, whose year is steep.
_SLIGHT_SHARE = 0.003


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A row for each cell: a bound on its error, then its coefficients."""

    alive: Array
    dying: Array
    """Within one period."""


class Places(NamedTuple):
    grid: Index
    cell: Index
    within: Array
    """From 0 to 1."""
    between: Mask
    """Off the grid's points. At those survival can jump, so they have figures of their own."""


# For some of the rows, a figure for each cell.
Runs = Callable[[slice], Array]


class Grid:
    def __init__(self, model: Mortality, cells_a_year: int) -> None:
        self.model, self.cells_a_year = model, cells_a_year
        # Cells start where the table's rows do.
        first, kinks = model.first_age, model.kinks
        self.origin = first + (float(median(kinks) - first) % 1 if kinks.size > 1 else 0)
        for years in _YEARS:
            times = np.arange(years * cells_a_year + 1) / cells_a_year
            hazards = model.hazard(floats(self.origin), times)
            if not hazards[-1] <= _SPENT_HAZARD:
                break
        self.count = int(np.logical_and.accumulate(hazards[:-1] <= _SPENT_HAZARD).sum())
        self.ages = self.origin + times[: self.count]
        self.survivors = np.exp(-hazards[: self.count])
        self.closed = bool(hazards[self.count] == np.inf)
        """Nobody outlives the grid."""
        self.last_age = self.origin + (self.count - 1) / cells_a_year
        self._fits: dict[int, Fit] = {}

    @cached_property
    def later_force(self) -> float:
        """A guide to the least force after the grid. It is NaN if that is not known."""
        later = floats([self.last_age, 2 * self.last_age, 1e9])
        known = ~np.isnan(self.model.hazard(floats(self.last_age), floats(1e9)))
        return float(np.nanmin(self.model.force(later), initial=np.inf) if known else np.nan)

    @property
    def last_survivors(self) -> float:
        return float(self.survivors[-1])

    @cached_property
    def coefficients(self) -> int:
        """How many a cell's polynomial needs."""
        fits = self._fitted(chebyshev.NODES)
        count = max(_coefficients_needed(fit[self.ages >= 1]) for fit in fits)
        self._fits[count] = Fit(*(_shortened(fit, count) for fit in fits))
        return count

    def fit(self, count: int) -> Fit:
        """With this many coefficients. Just one gives the grid's own points."""
        if count not in self._fits:
            fits = self._fitted(chebyshev.NODES if count > 1 else floats([0]))
            self._fits[count] = Fit(*(_shortened(fit, count) for fit in fits))
        return self._fits[count]

    def hazards_within(self, positions: Array) -> Array:
        """From each cell's start to its positions. Where that is not known, all count as dead."""
        hazards = self.model.hazard(self.ages, positions[:, None] / self.cells_a_year)
        return np.where(np.isnan(hazards).any(axis=0), np.inf, hazards)

    def _fitted(self, positions: Array) -> tuple[Array, Array]:
        within = self.hazards_within(positions)
        whole = self.model.hazard(self.ages, floats(1 / self.cells_a_year))
        in_the_next = np.pad(within[:, 1:], ((0, 0), (0, 1)), constant_values=np.inf)
        period = np.nan_to_num(whole - within + in_the_next, nan=np.inf)
        alive = self.survivors * np.exp(-within)
        return fitted(alive), fitted(alive * -np.expm1(-period))


class Grids:
    """Those of a flat array of lives: one for most, and one for each age at selection."""

    def __init__(self, life: Single, cells_a_year: int) -> None:
        paths = life.paths()
        self.each = [grid_of(model, cells_a_year) for model, _ in paths]
        self.cells_a_year = cells_a_year
        self._which = np.zeros(life.shape if paths[1:] else (), dtype=np.intp)
        for number, (_, rows) in enumerate(paths[1:], 1):
            self._which[rows] = number
        self.origin, self.count = self.by_life("origin"), self.by_life("count")

    @property
    def coefficients(self) -> int:
        return max(grid.coefficients for grid in self.each)

    def runs_from(self, places: Places, count: int, *, dying: bool) -> Runs:
        """The survivors or the deaths at these places, and in each later cell of the year."""
        length, tables = self.cells_a_year + 1, []
        for grid in self.each:
            fit = grid.fit(count).dying if dying else grid.fit(count).alive
            sound = fit[:, :1] <= TOLERANCE * np.abs(fit[:, 1:2])
            tables += [np.where(sound, fit[:, 1:], np.nan), np.zeros((length, count))]
        starts = np.cumsum([0, *(grid.count + length for grid in self.each)])
        windows = sliding_window_view(np.concatenate(tables), (length, count))[:, 0]

        def at(rows: slice) -> Array:
            figures = windows[starts[places.grid[rows]] + places.cell[rows]]
            return floats(
                (figures @ chebyshev.basis(places.within[rows], count)[:, :, None])[..., 0]
            )

        return at

    def by_life(self, attribute: str) -> Array:
        return floats(floats([getattr(grid, attribute) for grid in self.each]).take(self._which))

    def locate(self, ages: Array) -> Places:
        """Ages past the grid, and any that are NaN, get the cell after its last."""
        position, slack = (ages - self.origin) * self.cells_a_year, SNAP * self.cells_a_year
        cell = np.fmax(np.fmin(np.floor(position + slack), self.count), 0)
        within = np.fmin(position - cell, 1)
        which = np.broadcast_to(self._which, cell.shape)
        return Places(which, cell.astype(np.intp), within, (within > slack) & (cell < self.count))


@lru_cache(maxsize=512)
def grid_of(model: Mortality, cells_a_year: int) -> Grid:
    return Grid(model, cells_a_year)


def fitted(samples: Array) -> Array:
    """From a row for each position to a row for each cell: its error, then its coefficients."""
    if len(samples) == 1:
        return np.column_stack([np.zeros(samples.size), samples[0]])
    coefficients = chebyshev.fit(samples)
    # Two are looked at, since either may vanish by symmetry.
    return np.column_stack([np.abs(coefficients[-2:]).max(axis=0), coefficients.T])


def _coefficients_needed(fit: Array) -> int:
    """By the cells that a polynomial fits at all."""
    sizes = np.abs(fit[:, 1:2])
    allowed = TOLERANCE / 4 * np.maximum(sizes, _SLIGHT_SHARE * sizes.max(initial=0))
    matter = (np.abs(fit[:, 1:]) > allowed) & (fit[:, :1] <= allowed)
    return int(np.flatnonzero(matter.any(axis=0)).max(initial=1)) + 1


def _shortened(fit: Array, kept: int) -> Array:
    error = np.maximum(fit[:, 0], np.abs(fit[:, 1 + kept :]).max(axis=1, initial=0))
    return np.column_stack([error, fit[:, 1 : 1 + kept]])
