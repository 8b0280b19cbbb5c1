"""Sums and integrals in a table's formula, with their slopes in x.

Unlike those of `totals.py`, they give NaN where they have no value and make no remark: a formula is
tried at ages up to 1e60, and only the table that is made of it knows which of them matter.
"""

from collections.abc import Callable, Mapping
from functools import partial
from math import prod

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.areas import Antiderivative, fitted
from lifecalc.core.numerics.arrays import Array, Index, floats, is_whole, spread
from lifecalc.errors import show
from lifecalc.notation.syntax.tree import Call, Comparison, Name, Node, NotationError

# A value, and its slope in x.
Dual = tuple[Array, Array]
Variables = Mapping[str, Dual]
# The terms on some rows, each row at a column of values of the variable.
_Terms = Callable[[Index, Array], Dual]

MOST_TERMS = 10_000
MOST_OPERATIONS = 200_000_000
_FIRST_STRETCH, _ROWS_AT_ONCE, _TERMS_AT_ONCE = 32, 2048, 64
_STEPPING = ("floor", "ceil", "round")


def _names(node: Node) -> set[str]:
    """Those that it takes from outside."""
    if isinstance(node, Call) and node.name in ("sum", "integral"):
        variable, low, high, body = map(_names, node.arguments)
        return low | high | (body - variable)
    return {node.name} if isinstance(node, Name) else set().union(*map(_names, node.children))


class Totals:
    """For one formula. It keeps each integrand that it has fitted, and counts its work."""

    def __init__(self, evaluate: Callable[[Node, Variables], Dual], constants: Variables) -> None:
        self._evaluate, self._constants = evaluate, constants
        self._fitted: dict[Call, Antiderivative] = {}
        self.operations = 0

    def of(self, call: Call, variables: Variables) -> Dual:
        variable, first, last, body = call.arguments
        name, zero = variable.span.text, floats(0)
        is_endless = isinstance(last, Name) and last.name == "inf" and "inf" not in variables
        low, low_slope = self._evaluate(first, variables)
        high, high_slope = (floats(np.inf), zero) if is_endless else self._evaluate(last, variables)
        outer = {n: variables[n] for n in _names(body) - {name} if n in variables}
        size = sum(1 for _ in body.walk())

        def at(where: Array, others: Variables = outer) -> Dual:
            shapes = (part.shape for dual in others.values() for part in dual)
            shape = np.broadcast_shapes(where.shape, *shapes)
            self.operations += size * max(prod(shape), 1000)
            what = "operations in a formula's sums and integrals"
            limits.enforce(self.operations, MOST_OPERATIONS, what)
            value, slope = self._evaluate(body, {**others, name: (where, zero)})
            return np.broadcast_to(value, shape), np.broadcast_to(slope, shape)

        is_same_on_all_rows = all(dual is self._constants.get(n) for n, dual in outer.items())
        if call.name == "sum":
            high = _past_the_last(call, low, high)
            if is_same_on_all_rows and not low.ndim and not is_endless:
                return _running_sum(lambda k: at(low + k)[0], np.rint(high - low)), zero
            return _by_row(_sum, at, outer, low, high, MOST_TERMS)
        if is_same_on_all_rows and not (low < 0).any():
            if call not in self._fitted:
                self._fitted[call] = Antiderivative(lambda times: at(times)[0])
            value, slope = self._fitted[call].between(*np.broadcast_arrays(low, high)), zero
        else:
            value, slope = _by_row(_integral, at, outer, low, high, limits.TERMS)
            if _steps_move(body, name, {n for n, dual in outer.items() if dual[1].any()}):
                slope = slope * np.nan
        # Leibniz's rule: a bound that moves adds the integrand there.
        for bound, speed in ((high, high_slope), (low, -low_slope)):
            if speed.any():
                slope = slope + np.where(speed == 0, 0.0, speed * at(bound)[0])
        return value, slope


def _steps_move(body: Node, variable: str, moving: set[str]) -> bool:
    """Whether the integrand may jump at a place that moves with x, which Leibniz's rule misses."""
    return any(
        variable in (names := _names(node)) and names & moving
        for node in body.walk()
        if isinstance(node, Comparison) or (isinstance(node, Call) and node.name in _STEPPING)
    )


def _past_the_last(call: Call, low: Array, high: Array) -> Array:
    low, high = np.broadcast_arrays(low, high)
    if (uneven := ~is_whole(high - low) & (high - low < MOST_TERMS)).any():
        start, stop = (show(bound[uneven][0]) for bound in (low, high))
        raise NotationError(
            f"a sum runs in steps of 1, so it cannot go from {start} to {stop}. "
            "For the whole years of age, write floor(x).",
            call.span,
        )
    counts = np.maximum(np.rint(high - low) + 1, 0)
    if not counts.ndim and counts < np.inf:
        limits.enforce(float(counts), MOST_TERMS, "terms in a formula's sum")
    return floats(low + counts)


def _running_sum(terms: Callable[[Array], Array], counts: Array) -> Array:
    known = counts <= MOST_TERMS
    wanted = np.where(known, counts, 0).astype(np.intp)
    totals = np.append(0.0, np.cumsum(terms(floats(np.arange(wanted.max(initial=0))))))
    return np.where(known, totals[wanted], np.nan)


def _by_row(
    stretch: Callable[[_Terms, Index, Array, Array], Array],
    at: Callable[[Array, Variables], Dual],
    outer: Variables,
    low: Array,
    high: Array,
    longest: int,
) -> Dual:
    shapes = (part.shape for dual in outer.values() for part in dual)
    shape = np.broadcast_shapes(low.shape, high.shape, *shapes)
    low, high = spread(low, shape), spread(high, shape)
    flat = {n: [spread(p, shape) if p.ndim else p for p in dual] for n, dual in outer.items()}

    def terms(rows: Index, where: Array) -> Dual:
        taken = {n: [p[rows] if p.ndim else p for p in dual] for n, dual in flat.items()}
        return at(where, {n: (value, slope) for n, (value, slope) in taken.items()})

    known = np.isfinite(low) & (low <= high) & ((high - low <= longest) | (high == np.inf))
    totals, wanted = np.where(known, np.zeros((2, 1)), np.nan), np.flatnonzero(known & (low < high))
    for first in range(0, wanted.size, _ROWS_AT_ONCE):
        add, rows = partial(stretch, terms), wanted[first : first + _ROWS_AT_ONCE]
        done = 0
        # Each stretch is twice as long. An endless total stops at one that adds nothing.
        while rows.size and done < longest:
            reach = max(2 * done, _FIRST_STRETCH)
            end = np.minimum(low[rows] + reach, high[rows])
            added = add(rows, low[rows] + done, end)
            totals[:, rows] += added
            faded = (np.abs(added[0]) < 1e-17 * np.abs(totals[0, rows])) & (high[rows] == np.inf)
            rows, done = rows[(end < high[rows]) & ~faded & np.isfinite(totals[0, rows])], reach
        totals[:, rows[totals[0, rows] != 0]] = np.nan
    return totals[0].reshape(shape), totals[1].reshape(shape)


def _sum(terms: _Terms, rows: Index, low: Array, high: Array) -> Array:
    counts, totals = np.rint(high - low), np.zeros((2, rows.size))
    for first in range(0, int(counts.max()), _TERMS_AT_ONCE):
        k = np.arange(first, min(first + _TERMS_AT_ONCE, counts.max()))[:, None]
        left = np.flatnonzero(counts > first)
        # Where all rows start alike, terms that do not hold x are worked out once.
        starts = low[left[:1]] if (low[left] == low[left[0]]).all() else low[left]
        for total, values in zip(totals, terms(rows[left], starts + k), strict=True):
            total[left] += np.where(k < counts[left], values, 0.0).sum(axis=0)
    return totals


def _integral(terms: _Terms, rows: Index, low: Array, high: Array) -> Array:
    def area(part: int) -> Array:
        panels = fitted(lambda owner, times: terms(rows[owner], times)[part], low, high)
        return floats(np.bincount(panels.owner, panels.areas, rows.size))

    return np.stack([area(0), area(1)])
