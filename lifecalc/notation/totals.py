"""Sums and integrals of any expression, on every row at once."""

from collections.abc import Callable

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import Array, Index, Mask, floats, is_whole, spread
from lifecalc.core.numerics.quadrature import integrate
from lifecalc.core.remarks import about_rows, refuse, set_aside
from lifecalc.notation.scope import Scope

# The expression on some of the rows, each at its own value of the variable.
_Terms = Callable[[Index, Array], Array]
# From the terms, some rows and two bounds: each row's total between them.
_Stretch = Callable[[_Terms, Index, Array, Array], Array]
_VALUES_AT_ONCE = 32_768
_FIRST_STRETCH, _ROWS_AT_ONCE = 256, 32


def total(
    name: str,
    variable: str,
    bounds: tuple[Array, Array],
    body: Callable[[Scope], Array],
    scope: Scope,
) -> Array:
    """`name` is sum or integral. The upper bound may be infinite, if the terms die out."""
    low, high = bounds
    low = refuse(low, np.isinf(low), lambda _: f"this {name} must start at a finite number.")
    if name == "sum":
        why = "a sum runs in steps of 1, so it cannot go from {} to {}."
        low = refuse(low, ~is_whole(high - low) & np.isfinite(high - low), why.format, low, high)
        high = low + np.maximum(np.rint(high - low) + 1, 0)
    else:
        why = "an integral runs upward, so it cannot go from {} to {}."
        low = refuse(low, high < low, why.format, low, high)
    why = f"past the limit of {limits.TERMS:,} terms or years in one {name}."
    high = refuse(high, (high - low > limits.TERMS) & (high < np.inf), lambda _: why)
    shape = np.broadcast_shapes(scope.shape, low.shape, high.shape)
    every_row, count = scope.flattened(shape), int(np.prod(shape))
    start, stop = (spread(bound, shape) + np.zeros(count) for bound in (low, high))
    failed_at, said = np.full(count, np.nan), start.copy()

    def terms(rows: Index, at: Array) -> Array:
        with set_aside() as remarks:
            values = body(every_row.take(rows).defining(variable, at)) + np.zeros(rows.size)
        np.fmin.at(failed_at, rows, np.where(np.isnan(values), at, np.nan))
        for _, noted in remarks.notes:
            said[rows[noted & (values != 0)]] = at[noted & (values != 0)]
        return floats(np.nan_to_num(values, posinf=np.inf, neginf=-np.inf))

    totals, endless = _in_stretches(
        _sum if name == "sum" else _integral, terms, start, stop, failed_at
    )
    # Asked again in earnest where a term was refused or had a note, so that the row is told why.
    asked = np.where(np.isnan(failed_at), said, failed_at)
    if (rows := np.flatnonzero(stop > start)).size:
        with about_rows(rows, shape):
            body(every_row.take(rows).defining(variable, asked[rows]))
    totals = np.where(np.isnan(failed_at) & (stop >= start), totals, np.nan)
    totals = refuse(
        totals.reshape(shape),
        np.isinf(totals).reshape(shape),
        lambda _: f"this {name} has no finite value, or is too rough to be worked out.",
    )
    why = f"this {name} has not died out within the limit of {limits.TERMS:,} terms or years."
    return refuse(totals, endless.reshape(shape), lambda _: why)


def _in_stretches(
    stretch: _Stretch, terms: _Terms, start: Array, stop: Array, failed_at: Array
) -> tuple[Array, Mask]:
    """Each twice as long as the last. An endless one stops at a stretch that adds nothing."""
    totals, largest, done = np.zeros(start.size), np.zeros(start.size), 0
    rows = np.flatnonzero(stop > start)
    while rows.size and done < limits.TERMS:
        reach = max(2 * done, _FIRST_STRETCH)
        end = np.minimum(start[rows] + reach, stop[rows])
        added = stretch(terms, rows, start[rows] + done, end)
        totals[rows] += added
        sizes = np.abs(terms(rows, end - 1)) if done else np.full(rows.size, np.inf)
        largest[rows] = np.maximum(largest[rows], np.abs(added))
        negligible = (np.abs(added) + reach * sizes <= 1e-16 * largest[rows]) & (largest[rows] > 0)
        faded = (stop[rows] == np.inf) & negligible
        rows, done = rows[(end < stop[rows]) & ~faded & np.isnan(failed_at[rows])], reach
    endless = np.zeros(start.size, dtype=bool)
    endless[rows] = largest[rows] > 0
    return totals, endless


def _sum(terms: _Terms, rows: Index, low: Array, high: Array) -> Array:
    counts, totals = np.rint(high - low), np.zeros(rows.size)
    step = max(_VALUES_AT_ONCE // rows.size, 1)
    for first in range(0, int(counts.max()), step):
        k, owner = np.nonzero(np.arange(first, min(first + step, counts.max()))[:, None] < counts)
        totals += np.bincount(owner, terms(rows[owner], low[owner] + first + k), rows.size)
    return totals


def _integral(terms: _Terms, rows: Index, low: Array, high: Array) -> Array:
    def of(some: Index) -> Array:
        def integrand(owner: Index, times: Array) -> Array:
            values = terms(np.broadcast_to(rows[some[owner]], times.shape).ravel(), times.ravel())
            return values.reshape(times.shape)

        # Most kinks fall at whole years, and halving finds the others.
        years = (
            np.floor(low[some]) + np.arange(1, min((high - low).max(), _FIRST_STRETCH) + 1)[:, None]
        )
        breaks = np.vstack([low[some], np.minimum(years, high[some]), high[some]])
        # Around a pole, or in a wild swing, other panels give another figure.
        others = np.sort(np.vstack([breaks, breaks[:-1] + 0.382 * np.diff(breaks, axis=0)]), axis=0)
        one, other = integrate(integrand, breaks), integrate(integrand, others)
        size = np.abs(integrand(np.arange(some.size), others)).mean(axis=0) * (high - low)[some]
        return np.where(np.abs(one - other) > 1e-10 * (np.abs(one) + size), np.inf, one)

    blocks = np.array_split(np.arange(rows.size), 1 + rows.size // _ROWS_AT_ONCE)
    return np.concatenate([of(some) for some in blocks])
