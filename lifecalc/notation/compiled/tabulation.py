"""Replacing each value that depends only on small whole numbers with a look-up in a table.

The axes of a table are whole-number columns, or sums of them. Values that differ only by a shift
along the axes share one table. So the rates at `age + t`, or at `age` and `duration + t`, are
tabulated once for all t. Their common calculation, with the shifts left out, is called a pattern.
"""

from collections import Counter
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index, every_combination, floats
from lifecalc.notation.compiled.graph import Graph, Value, Whole, values_behind
from lifecalc.notation.compiled.schedule import Inputs, Schedule

# These limits keep the tables quick to fill, and small in memory.
_CELLS_FOR_EACH_USE = 4_096
_CELLS_IN_A_TABLE = 2**18
_CELLS_IN_ALL = 12_000_000


class _Form(NamedTuple):
    """A value written as a pattern, with its shift along each of the pattern's axes."""

    pattern: Value
    shifts: dict[Value, int]

    @property
    def axes(self) -> tuple[Value, ...]:
        return tuple(sorted(self.shifts, key=lambda axis: axis.serial))


@dataclass(frozen=True, eq=False)
class _Position:
    """A kernel that finds each row's cell in a table, before any shift."""

    lows: tuple[int, ...]
    strides: tuple[int, ...]

    def __call__(self, *axes: Array) -> Index:
        parts = zip(axes, self.lows, self.strides, strict=True)
        return floats(sum((axis - low) * stride for axis, low, stride in parts)).astype(np.intp)


def _read(table: Array, positions: Index, offset: Array) -> Array:
    # Every position is within the table. Clipping is only quicker than checking for an error.
    return table[int(offset) :].take(positions, mode="clip")


class Tabulation:
    """The tables for some lists of results. `results` holds those lists, rewritten to use them."""

    def __init__(self, graph: Graph, results: list[list[Value]]) -> None:
        self._graph = graph
        self._stand_ins: dict[Value, Value] = {}
        """In a pattern, each axis is replaced by one of these inputs."""
        self._shifts: dict[Value, list[int]] = {}
        self._tables: dict[tuple[Value, ...], dict[Value, Value]] = {}
        """For each set of axes, these are the patterns with the input that holds each table."""
        self._positions: dict[tuple[Value, ...], _Position] = {}

        every_result = [value for values in results for value in values]
        forms = self._forms_worth_tabulating(values_behind(every_result))
        new: dict[Value, Value] = {}
        for value in values_behind(every_result, stop_at=forms):
            if value in forms:
                new[value] = self._look_up(forms[value])
            elif value.kernel:
                new[value] = graph.step(value.kernel, *[new[each] for each in value.operands])
            else:
                new[value] = value
        self.results = [[new[value] for value in values] for values in results]
        self._schedules = {
            axes: Schedule([[pattern] for pattern in tables])
            for axes, tables in self._tables.items()
        }

    def fill_tables(self, basis: Inputs) -> Inputs:
        """Return the cells of every table, on this basis."""
        filled: Inputs = {}
        for axes, tables in self._tables.items():
            grid = every_combination([floats(self._extent(axis)) for axis in axes])
            columns = {self._stand_ins[axis]: each for axis, each in zip(axes, grid, strict=True)}
            only_result = np.zeros(self._size(axes), dtype=np.int16)
            cells = self._schedules[axes].replay(basis, columns, [only_result] * len(tables))
            for table, values in zip(tables.values(), cells, strict=True):
                filled[table] = values if axes else values[0]
        return filled

    def _forms_worth_tabulating(self, values: list[Value]) -> dict[Value, _Form]:
        forms: dict[Value, _Form] = {}
        for value in values:
            if form := self._form_of(value, forms):
                forms[value] = form
        self._shifts = {axis: [min(each), max(each)] for axis, each in self._shifts.items()}
        uses = Counter(form.pattern for form in forms.values())
        cells_for_each_use = min(_CELLS_FOR_EACH_USE, _CELLS_IN_ALL // len(values))
        return {
            value: form
            for value, form in forms.items()
            if value.kernel
            and not value.whole
            and self._size(form.axes)
            <= min(cells_for_each_use * uses[form.pattern], _CELLS_IN_A_TABLE)
        }

    def _form_of(self, value: Value, forms: dict[Value, _Form]) -> _Form | None:
        """Return the value's form, given those of its operands, or None if it has none."""
        if value.whole and value.whole.terms:
            axis = self._graph.whole_number(Whole(value.whole.terms, 0))
            if axis not in self._stand_ins:
                self._stand_ins[axis] = self._graph.new_input(is_per_row=True)
            self._shifts.setdefault(axis, []).append(value.whole.shift)
            return _Form(self._stand_ins[axis], {axis: value.whole.shift})
        if value.kernel is None:
            return None if value.is_column else _Form(value, {})
        shifts: dict[Value, int] = {}
        for operand in value.operands:
            if operand not in forms:
                return None
            for axis, shift in forms[operand].shifts.items():
                if shifts.setdefault(axis, shift) != shift:
                    return None
        patterns = [forms[operand].pattern for operand in value.operands]
        return _Form(self._graph.step(value.kernel, *patterns), shifts)

    def _extent(self, axis: Value) -> range:
        """Return the numbers along an axis, which cover every row at every shift."""
        assert axis.whole
        low, high = axis.whole.bounds()
        least_shift, greatest_shift = self._shifts[axis]
        return range(low + least_shift, high + greatest_shift + 1)

    def _size(self, axes: tuple[Value, ...]) -> int:
        return prod(len(self._extent(axis)) for axis in axes)

    def _look_up(self, form: _Form) -> Value:
        """Return a value that reads the form from its pattern's table."""
        axes = form.axes
        tables = self._tables.setdefault(axes, {})
        if form.pattern not in tables:
            tables[form.pattern] = self._graph.new_input(is_per_row=False)
        if not axes:
            return tables[form.pattern]
        if axes not in self._positions:
            lows = [self._extent(axis).start - self._shifts[axis][0] for axis in axes]
            strides = [self._size(axes[k + 1 :]) for k in range(len(axes))]
            self._positions[axes] = _Position(tuple(lows), tuple(strides))
        position = self._positions[axes]
        offset = sum(
            (form.shifts[axis] - self._shifts[axis][0]) * stride
            for axis, stride in zip(axes, position.strides, strict=True)
        )
        positions = self._graph.step(position, *axes)
        return self._graph.step(
            _read, tables[form.pattern], positions, self._graph.constant(offset)
        )
