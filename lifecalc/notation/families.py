"""Valuing rows whose tables differ, because a TABLE has a {name} that a variable fills."""

from collections.abc import Callable

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats, spread
from lifecalc.core.remarks import about_rows, refuse
from lifecalc.errors import LifecalcError
from lifecalc.notation.scope import Scope


def table_by_table(value: Callable[[Scope], Array], scope: Scope) -> Array:
    """Once for each distinct set of tables, on the rows that share it."""
    shape = scope.shape
    flat, results = scope.flattened(shape), np.full(int(np.prod(shape)), np.nan)
    fills = floats(
        [spread(fill, shape) + np.zeros(results.size) for fill in scope.fills().values()]
    )
    known = np.flatnonzero(~np.isnan(fills).any(axis=0))
    order = known[np.lexsort(fills[::-1, known])]
    edges = 1 + np.flatnonzero((fills[:, order[1:]] != fills[:, order[:-1]]).any(axis=0))
    for rows in np.split(order, edges) if order.size else ():
        with about_rows(rows, shape):
            results[rows] = _on_their_tables(value, flat.take(rows))
    return results.reshape(shape)


def _on_their_tables(value: Callable[[Scope], Array], scope: Scope) -> Array:
    try:
        settled = scope.settled()
    except LifecalcError as error:
        reason = str(error)
        return refuse(np.nan, True, lambda _: reason)
    return value(settled)
