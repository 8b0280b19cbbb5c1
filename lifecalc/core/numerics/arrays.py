"""Array types and small numerical helpers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]
Columns = dict[str, NDArray[Any]]

# Ages this close are one age: 60.1 + 0.9 must land on 61.
SNAP = 2e-13

# Infinite hazards and empty rows are ordinary here; results are checked where they come out.
ignoring_float_errors = np.errstate(all="ignore")


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)


def is_whole(values: ArrayLike) -> Mask:
    """Whole up to the rounding of a fraction such as 7/12 times 12. Infinity counts as whole."""
    return ~(np.abs(floats(values) - np.rint(floats(values))) > 1e-9)


def tidy(values: Array) -> Array:
    """Drop rounding noise in the last bits, so that 0.06265 is not 0.06264999999999998."""
    short = np.round(values, 10)
    return np.where(np.abs(short - values) <= 1e-15 * np.abs(values), short, values) + 0.0


def median(values: Array) -> Array:
    """The lower median down the first axis. NumPy's own loads numpy.ma, which slows start-up."""
    return floats(np.sort(values, axis=0)[(len(values) - 1) // 2])


def distinct_rows(columns: list[Array]) -> tuple[Index, Index]:
    """The position of one row of each kind, and every row's kind."""
    order = np.lexsort(columns)
    changed = np.zeros(order.size, dtype=bool)
    changed[:1] = True
    for column in columns:
        ordered = column[order]
        changed[1:] |= ordered[1:] != ordered[:-1]
    kinds = np.empty(order.size, dtype=np.intp)
    kinds[order] = np.cumsum(changed) - 1
    return order[changed], kinds


def groups(columns: list[Array]) -> list[Index]:
    """The positions of the rows that agree in all columns, group by group."""
    if all((column == column[:1]).all() for column in columns):
        return [np.arange(columns[0].size)]
    _, kinds = distinct_rows(columns)
    order = np.argsort(kinds, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1)


class RunningTotal:
    """Sums over any stretch of a series. The carried rounding keeps a tiny stretch exact."""

    def __init__(self, terms: Array) -> None:
        self.totals = np.concatenate([[0.0], np.cumsum(terms)])
        before, after = self.totals[:-1], self.totals[1:]
        added = after - before
        lost = (before - (after - added)) + (terms - added)
        self._lost = np.concatenate([[0.0], np.cumsum(lost)])

    def between(self, start: Index, stop: Index) -> Array:
        totals, lost = self.totals, self._lost
        return floats(totals.take(stop) - totals.take(start) + (lost.take(stop) - lost.take(start)))
