"""Reading the values of many lives from commutation tables, which are built when first needed.

A life in cell k, at position u, reads line k of its table and evaluates the polynomial there:

    N[k, 0] T0(u) + N[k, 1] T1(u) + ...

For two lives the polynomial is in both their positions, and where each row has its own rate it is
in that rate's position in its panel too. The first coefficient also gives the size of the value,
from which the caller judges the rounding error. Rows are sorted by table, so that all the lines
wanted from one table are read at once.
"""

import random
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import Array, Index, floats, group_equal_rows, sort_into_runs
from lifecalc.core.valuation.commutation import RATE_PANEL, ColumnSpec, TableKey, build_table
from lifecalc.core.valuation.grid import Grids, Places

# The tables are kept up to this size, so that the next block of a large file can use them again.
_CACHE_BYTES = 52 * 2**20
# Rows are read in blocks of this many figures (1 MB), which stay in the processor's cache.
_FIGURES_AT_ONCE = 2**17
# Rounding can leave a rate outside its panel by this share of the panel, and it still counts.
_PANEL_SLACK = 1e-9


class _Axis(NamedTuple):
    """One variable of the polynomial: each row's position from 0 to 1, and its number of terms."""

    position: Array
    coefficient_count: int


def look_up(
    spec: ColumnSpec, grids: Sequence[Grids], ages: Sequence[Array], delta: Array
) -> tuple[Array, Array]:
    """Return the survivors times the value of all payments from these ages on, and its size.

    `grids` and `ages` have an entry for each life. Both results have a row for each power of the
    year, and are NaN where a fit is not accurate enough.
    """
    places = [life_grids.locate(x) for life_grids, x in zip(grids, ages, strict=True)]
    values, sizes = np.empty((2, spec.degree + 1, delta.size))
    # Lives at the start of a cell read other tables than lives inside one.
    for group in group_equal_rows([floats(place.inside_cell) for place in places]):
        rows = group if group.size < delta.size else slice(None)
        counts = coefficient_counts(spec, grids, [place.inside_cell[group[0]] for place in places])
        reader = _Reader(spec, grids, [place.take(rows) for place in places], counts, delta[rows])
        values[:, rows], sizes[:, rows] = reader.read()
    return values, sizes


def coefficient_counts(
    spec: ColumnSpec, grids: Sequence[Grids], inside_cell: Sequence[bool]
) -> tuple[int, ...]:
    """Return, for each life, the number of coefficients in the polynomial of its position."""
    counts = []
    for life_grids, is_inside in zip(grids, inside_cell, strict=True):
        if not is_inside:
            counts.append(1)
        elif spec.continuous:
            counts.append(chebyshev.NODES.size)
        else:
            counts.append(life_grids.coefficient_count)
    return tuple(counts)


@dataclass(frozen=True, eq=False, repr=False)
class _Reader:
    """A look-up of rows that all need the same number of coefficients."""

    spec: ColumnSpec
    grids: Sequence[Grids]
    places: list[Places]
    counts: tuple[int, ...]
    delta: Array

    def read(self) -> tuple[Array, Array]:
        cells_a_year = self.grids[0].cells_a_year
        cells_a_line = self.spec.cells_a_line(len(self.grids), cells_a_year)
        # A table for two lives is indexed by the cell of the younger.
        cells = reduce(np.minimum, (place.cell for place in self.places))
        if cells_a_line == 1:
            return self._read_lines(cells)
        next_lines = (cells + (cells_a_line - 1)) // cells_a_line
        values, sizes = self._read_lines(next_lines)
        periods = next_lines * cells_a_line - cells
        first_payments = self._sum_first_periods(periods)
        discount = np.exp(-self.delta * periods / cells_a_year)
        return first_payments + discount * values, first_payments + discount * sizes

    def _read_lines(self, lines: Index) -> tuple[Array, Array]:
        """Return each row's polynomial on its line of its table, and the polynomial's size."""
        axes = self._axes()
        order, starts, keys = self._sort_by_table()
        lines = lines[order]
        powers = self.spec.degree + 1
        figures_a_power = prod(axis.coefficient_count for axis in axes)
        values, sizes = np.empty((2, order.size, powers))
        step = max(_FIGURES_AT_ONCE // (powers * figures_a_power), 1)
        table = 0
        for first in range(0, order.size, step):
            rows = order[first : first + step]
            figures: Array = np.empty((rows.size, powers * figures_a_power))
            # Fill the block from each table in turn. One table's rows may span several blocks.
            start, block_end = first, first + rows.size
            while start < block_end:
                stop = min(starts[table + 1], block_end)
                target = figures[start - first : stop - first]
                # A line past the end is clipped to the last one, which holds zeros.
                _cache.get(keys[table]).take(lines[start:stop], axis=0, out=target, mode="clip")
                if stop == starts[table + 1]:
                    table += 1
                start = stop
            sizes[rows] = np.abs(figures[:, ::figures_a_power])
            values[rows] = _evaluate_polynomials(figures, axes, rows)
        return values.T, sizes.T

    def _axes(self) -> list[_Axis]:
        axes = [
            _Axis(place.position, count)
            for place, count in zip(self.places, self.counts, strict=True)
        ]
        if self.spec.rate_varies:
            position = (self.delta - self.spec.delta) / RATE_PANEL
            in_panel = np.abs(position - 0.5) < 0.5 + _PANEL_SLACK
            axes.append(_Axis(np.where(in_panel, position, np.nan), chebyshev.NODES.size))
        return axes

    def _sort_by_table(self) -> tuple[Index, list[int], list[TableKey]]:
        """Return the order of the rows, where each table's rows start in it, and the tables."""
        lives = list(zip(self.grids, self.places, strict=True))
        gaps = self.places[-1].cell - self.places[0].cell
        table_number = gaps
        for life_grids, place in lives:
            table_number = table_number * len(life_grids.each) + place.grid
        order, starts = sort_into_runs(table_number)
        examples = order[starts[:-1]]
        grids_by_life = []
        for life_grids, place in lives:
            grids_by_life.append([life_grids.each[number] for number in place.grid[examples]])
        grids_by_table = zip(*grids_by_life, strict=True)
        keys = [
            TableKey(self.spec, grids, self.counts, gap)
            for grids, gap in zip(grids_by_table, gaps[examples].tolist(), strict=True)
        ]
        return order, starts.tolist(), keys

    def _sum_first_periods(self, periods: Index) -> Array:
        """Return the payments on two lives in the periods before the table's next yearly line."""
        alive_readers, dying_readers = [], []
        for life_grids, place, count in zip(self.grids, self.places, self.counts, strict=True):
            alive_readers.append(life_grids.year_reader(place, count, dying=False))
            if self.spec.on_death:
                dying_readers.append(life_grids.year_reader(place, count, dying=True))
        m = self.grids[0].cells_a_year
        period = np.arange(m)
        totals = np.empty(periods.size)
        step = max(_FIGURES_AT_ONCE // (m * max(self.counts)), 1)
        for start in range(0, periods.size, step):
            rows = slice(start, start + step)
            first_alive, second_alive = (read(rows) for read in alive_readers)
            if self.spec.on_death:
                # Either the first life dies, or it outlives the period and the second dies.
                first_dies, second_dies = (read(rows)[:, :-1] for read in dying_readers)
                terms = first_dies * second_alive[:, :-1] + first_alive[:, 1:] * second_dies
            else:
                terms = first_alive[:, :-1] * second_alive[:, :-1]
            delta = self.delta[rows, None] if self.spec.rate_varies else self.spec.delta
            terms *= np.exp(-delta * period / m)
            # A product with ones adds up such short rows faster than sum() does.
            totals[rows] = np.where(period < periods[rows, None], terms, 0.0) @ np.ones(m)
        return totals


def _evaluate_polynomials(coefficients: Array, axes: list[_Axis], rows: Index) -> Array:
    """Evaluate each row's polynomial, one variable at a time, starting with the last."""
    for position, count in reversed(axes):
        if count > 1:
            basis = chebyshev.basis(position[rows], count)
            by_variable = coefficients.reshape(rows.size, -1, count)
            coefficients = np.einsum("rkc,rc->rk", by_variable, basis)
    return coefficients


class _TableCache:
    """The commutation tables that have been built, up to a budget of memory."""

    def __init__(self) -> None:
        self._tables: dict[TableKey, Array] = {}
        self._keys: list[TableKey] = []
        self._bytes = 0
        self._random = random.Random(0)
        self._lock = threading.Lock()

    def get(self, key: TableKey) -> Array:
        """Return the table for this key, building it if it is not in the cache."""
        table = self._tables.get(key)
        if table is not None:
            return table
        table = build_table(key)
        with self._lock:
            # Tables are dropped at random. Each block of rows goes through the same tables in the
            # same order, so the oldest would always be the next one needed.
            while self._keys and self._bytes + table.nbytes > _CACHE_BYTES:
                dropped = self._keys.pop(self._random.randrange(len(self._keys)))
                self._bytes -= self._tables.pop(dropped).nbytes
            if key not in self._tables:
                self._tables[key] = table
                self._keys.append(key)
                self._bytes += table.nbytes
        return table


_cache = _TableCache()
