"""Looking many lives up in commutation columns, which are built when first needed."""

import random
import threading
from collections.abc import Hashable, Sequence
from functools import reduce
from math import prod

import numpy as np

from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import Array, Index, floats, groups, runs
from lifecalc.core.valuation.commutation import RATE_PANEL, Columns, Page, built
from lifecalc.core.valuation.grid import Grids, Places

_KEPT_BYTES = 52 * 2**20
_FIGURES_AT_ONCE = 2**17


def look_up(
    columns: Columns, grids: Sequence[Grids], ages: Sequence[Array], delta: Array
) -> tuple[Array, Array]:
    """All payments from these ages on, valued there, times the survivors; and their size.

    Both have a row for each power of the year. They are NaN where the fit is not good enough.
    """
    places = [some.locate(x) for some, x in zip(grids, ages, strict=True)]
    values, sizes = np.empty((2, columns.degree + 1, delta.size))
    for alike in groups([floats(place.between) for place in places]):
        rows = alike if alike.size < delta.size else slice(None)
        these = [
            Places(p.grid[rows], p.cell[rows], p.within[rows], p.between[rows]) for p in places
        ]
        values[:, rows], sizes[:, rows] = _look_up_alike(columns, grids, these, delta[rows])
    return values, sizes


def coefficient_counts(
    columns: Columns, grids: Sequence[Grids], between: Sequence[bool]
) -> tuple[int, ...]:
    """Of the polynomial in each life's place within its cell."""
    return tuple(
        1 if not off else chebyshev.NODES.size if columns.continuous else some.coefficients
        for some, off in zip(grids, between, strict=True)
    )


def _look_up_alike(
    columns: Columns, grids: Sequence[Grids], places: list[Places], delta: Array
) -> tuple[Array, Array]:
    """For lives that agree in whether they are on the grid."""
    counts = coefficient_counts(columns, grids, [bool(place.between[0]) for place in places])
    cells_a_year = grids[0].cells_a_year
    stride = columns.stride(len(grids), cells_a_year)
    cells = reduce(np.minimum, (place.cell for place in places))
    lines = -(-cells // stride)
    values, sizes = _from_pages(columns, grids, places, counts, lines, delta)
    if stride == 1:
        return values, sizes
    periods = lines * stride - cells
    first = _before_the_line(columns, grids, places, counts, periods, delta)
    discount = np.exp(-delta * periods / cells_a_year)
    return first + discount * values, first + discount * sizes


def _before_the_line(
    columns: Columns,
    grids: Sequence[Grids],
    places: list[Places],
    counts: tuple[int, ...],
    periods: Index,
    delta: Array,
) -> Array:
    """Two lives' payments for these first periods."""
    lives = list(zip(grids, places, counts, strict=True))
    alive = [some.runs_from(place, count, dying=False) for some, place, count in lives]
    dying = [some.runs_from(p, count, dying=True) for some, p, count in lives if columns.on_death]
    period, totals = np.arange(grids[0].cells_a_year), np.empty(periods.size)
    step = max(_FIGURES_AT_ONCE // (period.size * max(counts)), 1)
    for rows in (slice(first, first + step) for first in range(0, periods.size, step)):
        one, other = (run(rows) for run in alive)
        if dying:
            one_dies, other_dies = (run(rows)[:, :-1] for run in dying)
            chances = one_dies * other[:, :-1] + one[:, 1:] * other_dies
        else:
            chances = one[:, :-1] * other[:, :-1]
        rates = delta[rows, None] if columns.rate_varies else columns.delta
        chances *= np.exp(-rates * period / period.size)
        totals[rows] = np.where(period < periods[rows, None], chances, 0.0) @ np.ones(period.size)
    return totals


def _from_pages(
    columns: Columns,
    grids: Sequence[Grids],
    places: list[Places],
    counts: tuple[int, ...],
    lines: Index,
    delta: Array,
) -> tuple[Array, Array]:
    # Each variable of the polynomials, with its count of coefficients.
    variables = list(zip((place.within for place in places), counts, strict=True))
    if columns.rate_varies:
        within = (delta - columns.delta) / RATE_PANEL
        inside = np.abs(within - 0.5) < 0.5 + 1e-9
        variables.append((np.where(inside, within, np.nan), chebyshev.NODES.size))
    gaps = places[-1].cell - places[0].cell
    page_number = gaps
    for some, place in zip(grids, places, strict=True):
        page_number = page_number * len(some.each) + place.grid
    order, starts = runs(page_number)
    examples = order[starts[:-1]]
    tables = (
        [some.each[k] for k in place.grid[examples]]
        for some, place in zip(grids, places, strict=True)
    )
    pages = [
        Page(columns, those, counts, gap)
        for those, gap in zip(zip(*tables, strict=True), gaps[examples].tolist(), strict=True)
    ]
    lines = lines[order]
    powers, per_power = columns.degree + 1, prod(count for _, count in variables)
    values, sizes = np.empty((2, order.size, powers))
    page, bounds, step = 0, starts.tolist(), max(_FIGURES_AT_ONCE // (powers * per_power), 1)
    for first in range(0, order.size, step):
        rows, at = order[first : first + step], first
        figures: Array = np.empty((rows.size, powers * per_power))
        while at < first + rows.size:
            stop = min(bounds[page + 1], first + rows.size)
            # A cell past the end takes the last line, which is empty.
            _store.get(pages[page]).take(
                lines[at:stop], 0, figures[at - first : stop - first], "clip"
            )
            at, page = stop, page + (stop == bounds[page + 1])
        sizes[rows] = np.abs(figures[:, ::per_power])
        for position, count in reversed(variables):
            if count > 1:
                basis = chebyshev.basis(position[rows], count)
                figures = np.einsum("rkc,rc->rk", figures.reshape(rows.size, -1, count), basis)
        values[rows] = figures
    return values.T, sizes.T


class _Store:
    """Pages that have been built, up to a budget of memory."""

    def __init__(self) -> None:
        self._built: dict[Hashable, Array] = {}
        self._pages: list[Page] = []
        self._bytes, self._draw, self._lock = 0, random.Random(0), threading.Lock()

    def get(self, page: Page) -> Array:
        if (figures := self._built.get(page)) is not None:
            return figures
        figures = built(page)
        with self._lock:
            # Each block of rows goes through the same pages, so to drop the oldest would always
            # be to drop the next one needed.
            while self._pages and self._bytes + figures.nbytes > _KEPT_BYTES:
                dropped = self._pages.pop(self._draw.randrange(len(self._pages)))
                self._bytes -= self._built.pop(dropped).nbytes
            if page not in self._built:
                self._built[page], self._bytes = figures, self._bytes + figures.nbytes
                self._pages.append(page)
        return figures


_store = _Store()
