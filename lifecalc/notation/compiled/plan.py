"""A plan for working out some projections together, which is made once and used on every block.

A projection is a sum, a product or a call of a defined function. Each becomes a series of values,
from which a row takes one place. For a sum, the series is the running total, and the place is the
row's number of terms. For a call such as `reserve(duration)`, it is the function at each duration.
"""

import sys
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index, Mask
from lifecalc.notation.compiled.columns import Columns
from lifecalc.notation.compiled.factors import take_out_factors
from lifecalc.notation.compiled.graph import Graph, Value, Whole
from lifecalc.notation.compiled.kernels import evaluate_without_remarks, without_infinities
from lifecalc.notation.compiled.repeated_rows import RepeatedRows
from lifecalc.notation.compiled.schedule import Inputs, Schedule
from lifecalc.notation.compiled.tabulation import Tabulation
from lifecalc.notation.compiled.tracing import MOST_STEPS, RATE, TOTALS, Tracer, is_recursive
from lifecalc.notation.compiled.unchanged_rows import reuse_unchanged_rows
from lifecalc.notation.scope import Scope
from lifecalc.notation.special_forms import parts_of_total
from lifecalc.notation.stretches import count_terms, is_uneven
from lifecalc.notation.syntax.tree import Call, Node, UserCall

# Tables and repeated rows are kept for this many bases, which is enough for the two sexes.
_BASES_KEPT = 2
# The tracer uses a few of Python's frames for each level of brackets in each step of a recursion.
_FRAMES = 100 * MOST_STEPS


@dataclass
class _Series:
    values: list[Value]
    factors: list[Value]
    """The value that a row takes is multiplied by these columns."""
    place: Whole | Call
    """This is the formula for a row's place, or else the total whose terms must be counted."""


class Plan:
    """`earlier` is the plan that this one replaces, because a block fell outside its ranges."""

    def __init__(self, projections: Sequence[Node], scope: Scope, earlier: "Plan | None") -> None:
        scope = _with_rate_as_variable(scope)
        self._graph = Graph()
        self._columns: Columns = Columns(self._graph, earlier._columns if earlier else None)
        self._most_terms: dict[Node, int] = earlier._most_terms if earlier else {}
        tracer = Tracer(self._graph, self._columns, scope)
        with _deep_recursion(), np.errstate(all="ignore"):
            self._series = [self._trace(each, tracer, scope) for each in projections]
        self._uses_basis = tracer.uses_basis
        self._tabulation = Tabulation(self._graph, [series.values for series in self._series])
        self._schedule = Schedule(reuse_unchanged_rows(self._graph, self._tabulation.results))
        self._by_basis: dict[Hashable, tuple[Inputs, RepeatedRows]] = {}

    def run(self, scope: Scope) -> Array | None:
        """Return each projection's values, or None if the rows need a plan with wider ranges."""
        scope = _with_rate_as_variable(scope)
        if (read := self._columns.read(scope)) is None:
            return None
        columns, is_usable = read
        places = np.empty((len(self._series), is_usable.size))
        for row_places, series in zip(places, self._series, strict=True):
            row_places[:] = _places_in(series, columns, scope)
            if ((row_places >= len(series.values)) & is_usable).any():
                return None
        is_missing = np.isnan(places) | ~is_usable
        places[is_missing] = 0
        results = self._results(scope, columns, places, is_usable)
        for values, series in zip(results, self._series, strict=True):
            for factor in series.factors:
                values *= columns[factor]
        results[is_missing] = np.nan
        return without_infinities(results)

    def _trace(self, projection: Node, tracer: Tracer, scope: Scope) -> _Series:
        graph = self._graph
        if isinstance(projection, UserCall):
            values, place = self._trace_call(projection, tracer)
            factors, values = take_out_factors(graph, values)
            return _Series(values, factors, place)
        assert isinstance(projection, Call)
        count = int(np.fmax.reduce(_term_counts(projection, scope), axis=None, initial=0))
        self._most_terms[projection] = max(count, self._most_terms.get(projection, 0))
        terms = tracer.terms(projection, self._most_terms[projection], {})
        factors, terms = take_out_factors(graph, terms) if projection.name == "sum" else ([], terms)
        operation, empty = TOTALS[projection.name]
        running_totals = accumulate(
            terms, lambda a, b: graph.apply(operation, a, b), initial=graph.constant(empty)
        )
        span = tracer.span_of(projection, {}).whole
        term_count = span.plus(Whole((), 1)) if span else projection
        return _Series(list(running_totals), factors, term_count)

    def _trace_call(self, call: UserCall, tracer: Tracer) -> tuple[list[Value], Whole]:
        """Return a function's values, and each row's place among them.

        A recursion on a whole-number column is traced at each number that the column may hold, so
        that its time is known.
        """
        arguments = [tracer.trace(argument, {}) for argument in call.arguments]
        wholes = [each.whole for each in arguments if each.whole and each.whole.terms]
        if len(wholes) == 1 and is_recursive(call):
            low, high = wholes[0].bounds()
            if high - low < MOST_STEPS:
                values = []
                for time in map(self._graph.constant, range(low, high + 1)):
                    at_time = [time if each.whole is wholes[0] else each for each in arguments]
                    values.append(tracer.call(call.definition, at_time))
                return values, wholes[0].plus(Whole((), -low))
        return [tracer.call(call.definition, arguments)], Whole((), 0)

    def _results(self, scope: Scope, columns: Inputs, places: Array, is_usable: Mask) -> Array:
        used = self._schedule.columns
        inputs = np.vstack([*(columns[column] for column in used), places])
        if not is_usable.all():
            # The results of these rows are discarded, but a table cannot be read at NaN.
            inputs[:, ~is_usable] = np.nan_to_num(inputs[:, ~is_usable])
        shared, repeated_rows = self._on_basis(scope)

        def calculate(rows: Index) -> Array:
            chosen = inputs if rows.size == is_usable.size else inputs.take(rows, axis=1)
            row_columns = dict(zip(used, chosen, strict=False))
            return self._schedule.replay(
                shared, row_columns, list(chosen[len(used) :].astype(np.int16))
            )

        return repeated_rows.results(inputs, calculate)

    def _on_basis(self, scope: Scope) -> tuple[Inputs, RepeatedRows]:
        """Return the shared inputs and the rows met so far, for the scope's tables and rate."""
        rate = None if RATE in scope.variables else scope.rate
        key: Hashable = None
        if self._uses_basis:
            # The basis is kept with the tables, so these objects keep their identities.
            tables = map(id, [scope.table, *scope.lives.values()])
            key = *tables, float(rate) if isinstance(rate, np.ndarray | float) else id(rate)
        if key not in self._by_basis:
            if len(self._by_basis) == _BASES_KEPT:
                self._by_basis.popitem()
            basis: Inputs = {self._graph.basis: replace(scope, variables={}, rate=rate)}
            result_count = len(self._series)
            repeated_rows = RepeatedRows(len(self._schedule.columns) + result_count, result_count)
            self._by_basis[key] = basis | self._tabulation.fill_tables(basis), repeated_rows
        return self._by_basis[key]


def _places_in(series: _Series, columns: Inputs, scope: Scope) -> Array:
    """Return each row's place in the series, or NaN if the row is left to the plain evaluator."""
    if isinstance(series.place, Call):
        return _term_counts(series.place, scope)
    terms, shift = series.place
    places = shift + sum(term.multiple * columns[term.column] for term in terms)
    # A sum that ends before it starts has no terms.
    return np.where(places > MOST_STEPS, np.nan, np.maximum(places, 0))


def _term_counts(total: Call, scope: Scope) -> Array:
    parts = parts_of_total(total)
    first, last = (evaluate_without_remarks(bound, scope) for bound in (parts.first, parts.last))
    counts = count_terms(first, last)
    return np.where(is_uneven(first, last) | (counts > MOST_STEPS), np.nan, counts)


def _with_rate_as_variable(scope: Scope) -> Scope:
    if isinstance(scope.rate, np.ndarray) and scope.rate.ndim:
        return scope.with_variable(RATE, scope.rate)
    return scope


@contextmanager
def _deep_recursion() -> Iterator[None]:
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(usual + _FRAMES)
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)
