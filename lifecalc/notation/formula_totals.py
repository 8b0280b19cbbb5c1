"""Sums and integrals in the formula of a table, with their slopes in x.

A formula is evaluated at many thousands of ages, so this file saves work where `totals.py` need
not. If the terms do not depend on x, they are added up or fitted once, and each age looks up its
total. Otherwise each age is added up by the rule of `stretches.py`. A total with no value is NaN.
"""

from collections.abc import Callable
from math import prod

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.antiderivatives import Antiderivative, fit_panels
from lifecalc.core.numerics.arrays import Array, Index, broadcast_flat, floats
from lifecalc.errors import show
from lifecalc.notation.duals import Dual, Variables
from lifecalc.notation.operations import OPERATIONS
from lifecalc.notation.special_forms import TOTALS, Total, is_infinity, parts_of_total
from lifecalc.notation.stretches import (
    FIRST_STRETCH,
    UNEVEN_SUM,
    Summand,
    add_in_stretches,
    count_terms,
    is_uneven,
)
from lifecalc.notation.syntax.tree import Call, Comparison, Name, Node, NotationError
from lifecalc.notation.traits import Trait

# This evaluates the expression inside a total, at some points and with some outer variables.
_Body = Callable[[Array, Variables], Dual]

MOST_TERMS = 10_000
MOST_OPERATIONS = 200_000_000
# A NumPy call on a small array takes about as long as this many operations.
_COST_OF_A_CALL = 1000
# Each stretch of an integral starts as one panel, and a shorter one is less likely to miss a step.
_FIRST_PANEL = 32
# These keep the working arrays small enough for the processor's cache.
_AGES_AT_ONCE = 2048
_TERMS_AT_ONCE = 64


class FormulaTotals:
    """The totals of one formula. It keeps each integrand that it fits, and counts its work."""

    def __init__(self, evaluate: Callable[[Node, Variables], Dual], constants: Variables) -> None:
        self._evaluate = evaluate
        self._constants = constants
        self._antiderivatives: dict[Node, Antiderivative] = {}
        self.operations = 0

    def evaluate(self, call: Call, variables: Variables) -> Dual:
        total = parts_of_total(call)
        low = self._evaluate(total.first, variables)
        if is_infinity(total.last):
            high = Dual(floats(np.inf))
        else:
            high = self._evaluate(total.last, variables)
        outer = {name: variables[name] for name in _free_names(total.body) - {total.variable}}
        if call.name == "sum":
            _check_sum(call, low.value, high.value)
            return self._sum(total, outer, low.value, high.value)
        return self._integral(total, outer, low, high)

    def _sum(self, total: Total, outer: Variables, first: Array, last: Array) -> Dual:
        body = self._counted_body(total)
        counts = count_terms(first, last)
        if self._are_constants(outer) and first.ndim == 0 and not is_infinity(total.last):
            return Dual(_running_sum(lambda steps: body(first + steps, outer).value, counts))
        return _Ranges(body, outer, first, first + counts).sums()

    def _integral(self, total: Total, outer: Variables, low: Dual, high: Dual) -> Dual:
        body = self._counted_body(total)
        if self._are_constants(outer) and not (low.value < 0).any():
            if total.body not in self._antiderivatives:
                self._antiderivatives[total.body] = Antiderivative(lambda t: body(t, outer).value)
            bounds = np.broadcast_arrays(low.value, high.value)
            value, slope = Dual(self._antiderivatives[total.body].between(*bounds))
        else:
            value, slope = _Ranges(body, outer, low.value, high.value).integrals()
            if _has_moving_jump(total, outer):
                slope = slope * np.nan
        # By Leibniz's rule, a bound that moves with x adds the integrand there, times its speed.
        for bound, speed in ((high.value, high.slope), (low.value, -low.slope)):
            if speed.any():
                slope = slope + np.where(speed == 0, 0.0, speed * body(bound, outer).value)
        return Dual(value, slope)

    def _are_constants(self, variables: Variables) -> bool:
        return all(dual is self._constants.get(name) for name, dual in variables.items())

    def _counted_body(self, total: Total) -> _Body:
        """Return a function that evaluates the total's expression, within the limit on work."""
        node_count = len(list(total.body.walk()))

        def body(points: Array, outer: Variables) -> Dual:
            shape = _common_shape(outer, points)
            self.operations += node_count * max(prod(shape), _COST_OF_A_CALL)
            what = "operations in a formula's sums and integrals"
            limits.enforce(self.operations, MOST_OPERATIONS, what)
            value, slope = self._evaluate(total.body, {**outer, total.variable: Dual(points)})
            return Dual(np.broadcast_to(value, shape), np.broadcast_to(slope, shape))

        return body


def _common_shape(variables: Variables, *arrays: Array) -> tuple[int, ...]:
    parts = [part for dual in variables.values() for part in dual]
    return np.broadcast_shapes(*(array.shape for array in (*parts, *arrays)))


def _free_names(node: Node) -> set[str]:
    """Return the names in the tree, apart from the variables of its own sums and integrals."""
    if isinstance(node, Name):
        return {node.name}
    if isinstance(node, Call) and node.name in TOTALS:
        total = parts_of_total(node)
        names = _free_names(total.first) | (_free_names(total.body) - {total.variable})
        return names if is_infinity(total.last) else names | _free_names(total.last)
    return set().union(*map(_free_names, node.children))


def _has_moving_jump(total: Total, outer: Variables) -> bool:
    """Return whether the integrand may jump at a point that moves with x.

    Leibniz's rule would then give a wrong slope.
    """
    moving = {name for name, dual in outer.items() if dual.slope.any()}
    for node in filter(_may_jump, total.body.walk()):
        names = _free_names(node)
        if total.variable in names and names & moving:
            return True
    return False


def _may_jump(node: Node) -> bool:
    if isinstance(node, Call) and node.name in OPERATIONS:
        return Trait.ROUNDS in OPERATIONS[node.name].traits
    return isinstance(node, Comparison)


def _check_sum(call: Call, first: Array, last: Array) -> None:
    """Raise an error if the bounds are not whole steps apart, or are fixed and too far apart."""
    first, last = np.broadcast_arrays(first, last)
    uneven = is_uneven(first, last) & (last - first < MOST_TERMS)
    if uneven.any():
        reason = UNEVEN_SUM.format(show(first[uneven][0]), show(last[uneven][0]))
        raise NotationError(f"{reason} For the whole years of age, write floor(x).", call.span)
    counts = count_terms(first, last)
    if counts.ndim == 0 and counts < np.inf:
        limits.enforce(float(counts), MOST_TERMS, "terms in a formula's sum")


def _running_sum(terms: Callable[[Array], Array], counts: Array) -> Array:
    """Return the sums of the first `counts` terms of one series."""
    within_limit = counts <= MOST_TERMS
    wanted = np.where(within_limit, counts, 0).astype(np.intp)
    steps = floats(np.arange(wanted.max(initial=0)))
    running = np.append(0.0, np.cumsum(terms(steps)))
    return np.where(within_limit, running[wanted], np.nan)


class _Ranges:
    """A total that must be added up separately for each age. Each age is one row."""

    def __init__(self, body: _Body, outer: Variables, start: Array, stop: Array) -> None:
        self._body = body
        self._shape = shape = _common_shape(outer, start, stop)
        self._start, self._stop = broadcast_flat(start, shape), broadcast_flat(stop, shape)
        self._outer = _map_arrays(outer, lambda array: broadcast_flat(array, shape))

    def sums(self) -> Dual:
        return self._add_up(self._sum_between, MOST_TERMS, FIRST_STRETCH)

    def integrals(self) -> Dual:
        return self._add_up(self._integral_between, limits.TERMS, _FIRST_PANEL)

    def _add_up(
        self, between: Callable[[Index, Array, Array], Array], longest: int, first_stretch: int
    ) -> Dual:
        def in_blocks(rows: Index, low: Array, high: Array) -> Array:
            blocks = np.array_split(np.arange(rows.size), 1 + rows.size // _AGES_AT_ONCE)
            return np.hstack([between(rows[block], low[block], high[block]) for block in blocks])

        start, stop = self._start, self._stop
        within_limit = (stop - start <= longest) | (stop == np.inf)
        is_valid = np.isfinite(start) & (start <= stop) & within_limit
        totals, unconverged = add_in_stretches(
            Summand(in_blocks, lambda rows, points: self._terms(rows, points).value, quantities=2),
            start,
            np.where(is_valid, stop, np.nan),
            longest=longest,
            first_stretch=first_stretch,
        )
        values, slopes = np.where(is_valid & ~unconverged, totals, np.nan)
        return Dual(values.reshape(self._shape), slopes.reshape(self._shape))

    def _terms(self, rows: Index, points: Array) -> Dual:
        """Return the terms for some rows, each at its own column of points."""
        return self._body(points, _map_arrays(self._outer, lambda array: array[rows]))

    def _sum_between(self, rows: Index, low: Array, high: Array) -> Array:
        counts = np.rint(high - low)
        most = int(counts.max())
        totals = np.zeros((2, rows.size))
        for first in range(0, most, _TERMS_AT_ONCE):
            steps = np.arange(first, min(first + _TERMS_AT_ONCE, most))[:, None]
            unfinished = np.flatnonzero(counts > first)
            starts = low[unfinished]
            if (starts == starts[0]).all():
                # With one start, the parts of a term that do not hold x are computed only once.
                starts = starts[:1]
            terms = self._terms(rows[unfinished], starts + steps)
            totals[:, unfinished] += np.where(steps < counts[unfinished], terms, 0.0).sum(axis=1)
        return totals

    def _integral_between(self, rows: Index, low: Array, high: Array) -> Array:
        def area(integrand: Callable[[Index, Array], Array]) -> Array:
            panels = fit_panels(integrand, low, high)
            return floats(np.bincount(panels.owner, panels.areas, rows.size))

        values = area(lambda owners, times: self._terms(rows[owners], times).value)
        slopes = area(lambda owners, times: self._terms(rows[owners], times).slope)
        return np.stack([values, slopes])


def _map_arrays(variables: Variables, change: Callable[[Array], Array]) -> Variables:
    """Apply `change` to each value and slope, except those that are one number for all rows."""

    def changed(array: Array) -> Array:
        return change(array) if array.ndim else array

    return {name: Dual(changed(v), changed(slope)) for name, (v, slope) in variables.items()}
