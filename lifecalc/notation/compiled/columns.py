"""The inputs of a graph: the parts of a model that depend on the row but not on the time.

A column here is any such expression, whether `age` or `floor(years(born, "2025-12-31"))`. The plain
evaluator works it out. A trace relies on the range of each column's values, so the ranges are
recorded, and a block of rows that falls outside them is traced again with wider ones.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, Mask
from lifecalc.notation.compiled.graph import Graph, Value
from lifecalc.notation.compiled.kernels import evaluate_without_remarks
from lifecalc.notation.scope import Scope, variable_named
from lifecalc.notation.syntax.tree import Name, Node

# Ages, terms, calendar years and counts of months are all smaller than this.
_LARGEST_SMALL_NUMBER = 30_000


class Range(NamedTuple):
    """What is known of a column's values, leaving aside any NaN."""

    low: float = np.inf
    high: float = -np.inf
    is_whole: bool = True

    @staticmethod
    def of(values: Array) -> "Range":
        low = np.fmin.reduce(values, axis=None, initial=np.inf)
        high = np.fmax.reduce(values, axis=None, initial=-np.inf)
        return Range(float(low), float(high), not (np.floor(values) < values).any())

    def joined_with(self, other: "Range") -> "Range":
        is_whole = self.is_whole and other.is_whole
        return Range(min(self.low, other.low), max(self.high, other.high), is_whole)

    @property
    def is_constant(self) -> bool:
        return self.low >= self.high

    @property
    def is_small_and_whole(self) -> bool:
        return self.is_whole and max(-self.low, self.high) <= _LARGEST_SMALL_NUMBER

    @property
    def is_relied_on(self) -> bool:
        return self.is_constant or self.is_small_and_whole


class Column(NamedTuple):
    tree: Node
    value: Value
    range: Range


class Columns:
    """The columns of one graph. `earlier` are those of the trace that this one replaces."""

    def __init__(self, graph: Graph, earlier: "Columns | None") -> None:
        self._graph = graph
        self._columns: dict[Hashable, Column] = {}
        self._earlier: dict[Hashable, Column] = earlier._columns if earlier else {}

    def value_of(self, tree: Node, scope: Scope) -> Value:
        """Return the value that stands for an expression in the graph."""
        key = _key_of(tree, scope)
        if key not in self._columns:
            known = Range.of(evaluate_without_remarks(tree, scope))
            if key in self._earlier:
                known = known.joined_with(self._earlier[key].range)
            if known.is_constant:
                value = self._graph.constant(known.low)
            elif known.is_small_and_whole:
                value = self._graph.new_whole_column(int(known.low), int(known.high))
            else:
                value = self._graph.new_input(is_per_row=True)
            self._columns[key] = Column(tree, value, known)
        return self._columns[key].value

    def read(self, scope: Scope) -> tuple[dict[Value, Array], Mask] | None:
        """Return the columns' values, and which rows are usable, or None if they are out of range.

        A row is not usable if it has NaN where the trace took a number for granted.
        """
        inputs = {}
        is_usable = np.ones(scope.shape, dtype=bool)
        for tree, value, known in self._columns.values():
            values = evaluate_without_remarks(tree, scope)
            if known.is_relied_on:
                if known.joined_with(Range.of(values)) != known:
                    return None
                if value is not self._graph.unknown:
                    is_usable &= ~np.isnan(values)
            if value.is_column:
                inputs[value] = np.broadcast_to(values, scope.shape)
        return inputs, is_usable


def _key_of(tree: Node, scope: Scope) -> Hashable:
    """Return a key that is the same wherever the same expression is written."""
    if isinstance(tree, Name):
        return variable_named(tree.name, scope.variables) or tree.name
    # Text and dates are converted according to their place, so the written text is not enough.
    parts = [(type(p), getattr(p, "name", None), getattr(p, "value", None)) for p in tree.walk()]
    return tree.span.text, *parts
