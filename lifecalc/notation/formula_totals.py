"""Sums and integrals in the formula of a table, with their slopes in x.

A formula is evaluated at many thousands of ages, so this file saves work where `totals.py` need
not. If the terms do not depend on x, they are added up or fitted once, and each age looks up its
total. Otherwise each age is added up by the rule of `stretches.py`. A total with no value is NaN.
"""

from collections.abc import Callable
from functools import partial
from math import prod

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.antiderivatives import Antiderivative, fit_panels
from lifecalc.core.numerics.arrays import Array, Index, broadcast_flat, floats
from lifecalc.core.numerics.piecewise import initial_breaks
from lifecalc.errors import show
from lifecalc.notation.duals import Dual, Variables
from lifecalc.notation.operations import OPERATIONS
from lifecalc.notation.special_forms import TOTALS, Total, is_infinity, parts_of_total
from lifecalc.notation.stretches import (
    FARTHEST_TIME,
    FIRST_STRETCH,
    UNEVEN_SUM,
    Summand,
    add_in_stretches,
    count_terms,
    is_uneven,
)
from lifecalc.notation.switches import cut_at_switches, switches_in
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
# A year of an integrand is rough if a polynomial misses it by this share of the largest value.
_ROUGH = 1e-12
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
        switches = {
            switch: self._counted_body(total._replace(body=switch))
            for switch in switches_in(total.body, total.variable)
        }
        if self._are_constants(outer) and not (low.value < 0).any():
            if total.body not in self._antiderivatives:
                self._antiderivatives[total.body] = _fit_once(body, switches, outer)
            bounds = np.broadcast_arrays(low.value, high.value)
            value, slope = Dual(self._antiderivatives[total.body].between(*bounds))
        else:
            value, slope = _Ranges(body, outer, low.value, high.value).integrals(switches)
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


def _fit_once(body: _Body, switches: dict[Node, _Body], constants: Variables) -> Antiderivative:
    """Fit an integrand that does not depend on x."""
    breaks = cut_at_switches(
        initial_breaks(0)[:, None],
        list(switches),
        lambda switch, _, times: switches[switch](times, constants).value,
    )
    return Antiderivative(lambda times: body(times, constants).value, floats(np.unique(breaks)))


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
        return self._add_up(self._sum_between, MOST_TERMS, FIRST_STRETCH, farthest=0)

    def integrals(self, switches: dict[Node, _Body]) -> Dual:
        between = partial(self._integral_between, switches)
        # A switch may bring the integrand back after years of zeros, so it is followed as in eval.
        first_stretch = FIRST_STRETCH if switches else _FIRST_PANEL
        return self._add_up(between, limits.TERMS, first_stretch, farthest=FARTHEST_TIME)

    def _add_up(
        self,
        between: Callable[[Index, Array, Array], Array],
        longest: int,
        first_stretch: int,
        farthest: float,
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
            farthest=farthest,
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
            ends_here = counts[unfinished].min() < first + len(steps)
            for total, quantity in zip(totals, terms, strict=True):
                if ends_here:
                    quantity = np.where(steps < counts[unfinished], quantity, 0.0)
                total[unfinished] += quantity.sum(axis=0)
        return totals

    def _integral_between(
        self, switches: dict[Node, _Body], rows: Index, low: Array, high: Array
    ) -> Array:
        def switch_at(switch: Node, columns: Index, times: Array) -> Array:
            outer = _map_arrays(self._outer, lambda array: array[rows[columns]])
            return switches[switch](times, outer).value

        inner_breaks = np.clip(self._rough_years(rows, low, high)[:, None], low, high)
        breaks = cut_at_switches(np.vstack([low, inner_breaks, high]), list(switches), switch_at)
        position, column = np.nonzero(breaks[1:] > breaks[:-1])
        starts, stops = breaks[position, column], breaks[position + 1, column]

        def area(integrand: Callable[[Index, Array], Array]) -> Array:
            panels = fit_panels(lambda owners, t: integrand(rows[column[owners]], t), starts, stops)
            return floats(np.bincount(column[panels.owner], panels.areas, rows.size))

        values = area(lambda some, times: self._terms(some, times).value)
        slopes = area(lambda some, times: self._terms(some, times).slope)
        return np.stack([values, slopes])

    def _rough_years(self, rows: Index, low: Array, high: Array) -> Array:
        """Return the ends of the years that hold a narrow feature, which a wide panel could miss.

        `eval` gives every year a panel. That would be too slow for thousands of ages, so one age
        with a long range is looked at year by year, and all the others are cut where it is rough.
        """
        row = np.argmax(high - low)
        first = np.floor(low[row])
        years = first + np.arange(min(high[row] - first, FIRST_STRETCH))
        if not years.size:
            return floats(years)
        times = chebyshev.sample_points(years, years + 1)
        values = self._terms(rows[[row]], times).value
        rough = years[chebyshev.misfit(chebyshev.fit(values)) > _ROUGH * np.abs(values).max()]
        return floats(np.union1d(rough, rough + 1))


def _map_arrays(variables: Variables, change: Callable[[Array], Array]) -> Variables:
    """Apply `change` to each value and slope, except those that are one number for all rows."""

    def changed(array: Array) -> Array:
        return change(array) if array.ndim else array

    return {name: Dual(changed(v), changed(slope)) for name, (v, slope) in variables.items()}
