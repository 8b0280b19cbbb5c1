"""Evaluating rows whose tables differ, because a TABLE has a {field} that a variable fills."""

from collections.abc import Callable
from math import prod

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index, broadcast_flat, floats
from lifecalc.core.remarks import refuse, remarks_for_rows
from lifecalc.errors import LifecalcError
from lifecalc.notation.scope import Scope


def evaluate_by_table(compute: Callable[[Scope], Array], scope: Scope) -> Array:
    """Call `compute` once for each distinct set of tables, on the rows that share it."""
    shape = scope.shape
    all_rows = scope.flattened(shape)
    results = np.full(prod(shape), np.nan)
    fields = floats([broadcast_flat(values, shape) for values in scope.field_values().values()])
    for rows in _rows_with_same_fields(fields):
        with remarks_for_rows(rows, shape):
            results[rows] = _compute_or_refuse(compute, all_rows.take(rows))
    return results.reshape(shape)


def _rows_with_same_fields(fields: Array) -> list[Index]:
    """Group the rows by the values of all the fields. A row with a missing value is left out."""
    complete = np.flatnonzero(~np.isnan(fields).any(axis=0))
    if complete.size == 0:
        return []
    # The last key of lexsort counts first.
    order = complete[np.lexsort(fields[::-1, complete])]
    differs_from_previous = (fields[:, order[1:]] != fields[:, order[:-1]]).any(axis=0)
    return np.split(order, 1 + np.flatnonzero(differs_from_previous))


def _compute_or_refuse(compute: Callable[[Scope], Array], scope: Scope) -> Array:
    """Load the rows' tables and compute. If they cannot be loaded, refuse only these rows."""
    try:
        with_tables = scope.with_tables_loaded()
    except LifecalcError as error:
        reason = str(error)
        return refuse(np.nan, True, lambda _: reason)
    return compute(with_tables)
