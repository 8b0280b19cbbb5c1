"""An answer as a two-way table."""

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import Columns
from lifecalc.errors import LifecalcError, in_full, listing, quote, unknown


def pivot(columns: Columns, column: str) -> Columns:
    """Of three columns, this one's values become the headers and the last fills the cells.

    The other labels the rows. Both keep the order in which their values first appear.
    """
    if column not in columns:
        raise unknown("column to pivot on", column, columns)
    others = [name for name in columns if name != column]
    if len(others) != 2:
        raise LifecalcError(
            f"a pivot needs just three columns, and there are {listing(columns, 20)}. Pick three: "
            "one for the rows, one for the headers, and last the one for the cells."
        )
    labels, headers, values = (np.ravel(columns[name]) for name in (others[0], column, others[1]))
    rows, first_rows = _places(labels)
    places, first_places = _places(headers)
    limits.enforce(first_places.size, limits.FILE_COLUMNS, "columns in a pivot")
    limits.enforce(first_rows.size * first_places.size, limits.FILE_CELLS, "cells in a pivot")
    cells, firsts = _places(rows * first_places.size + places)
    if firsts.size < cells.size:
        row = int(np.argmax(firsts[cells] != np.arange(cells.size)))
        raise LifecalcError(
            f"several rows have {others[0]} {_text(labels[row])} and {column} "
            f"{_text(headers[row])}, so that cell of the pivot has no one value."
        )
    is_number = values.dtype.kind == "f"
    grid = np.full((first_places.size, first_rows.size), np.nan if is_number else None)
    grid[places, rows] = values
    names = [_text(header) for header in headers[first_places]]
    if others[0] in names:
        raise LifecalcError(f"the pivot would have two columns named {quote(others[0])}.")
    return {others[0]: labels[first_rows], **dict(zip(names, grid, strict=True))}


def _places(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each value's place among the distinct ones, and where each of those first stands."""
    comparable = values.astype(str) if values.dtype == object else values
    _, firsts, kinds = np.unique(comparable, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[kinds], np.sort(firsts)


def _text(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else in_full(float(value))
    return "" if value is None else str(value)
