"""Array types and small numerical helpers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]
Columns = dict[str, NDArray[Any]]
# A function that gives its values and its slopes.
Differentiable = Callable[[Array], tuple[Array, Array]]

# Ages this close are one age: 60.1 + 0.9 must land on 61.
SNAP = 2e-13
# Values this close, relatively, are equal: nothing should turn on the last bits of a double.
SAME = 1e-13
EPSILON = float(np.finfo(float).eps)


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)


def spread(array: Array, shape: tuple[int, ...]) -> Array:
    """Broadcast to a shape, and then flat."""
    if len(shape) == 1 and array.shape == shape:
        return array
    return np.broadcast_to(array, shape).reshape(-1)


def is_whole(values: ArrayLike) -> Mask:
    """Whole up to the rounding of a fraction such as 7/12 times 12. Infinity counts as whole."""
    return ~(np.abs(floats(values) - np.rint(floats(values))) > 1e-9)


def snapped(values: Array) -> Array:
    """Whole where it would be but for the rounding of decimals, as 0.29 * 100 would."""
    nearest = np.rint(values)
    # The cap keeps a large number's true fraction.
    allowed = np.minimum(SAME * np.abs(values), 1e-6)
    return np.where(np.abs(values - nearest) <= allowed, nearest, values)


def rounded(values: Array, places: int) -> Array:
    """A number too large to have so many places is left alone: NumPy would disturb it."""
    return np.where(np.abs(values) < 2**53 / 10**places, np.round(values, places), values)


def tidy(values: Array) -> Array:
    """Drop rounding noise in the last bits, so that 0.06265 is not 0.06264999999999998."""
    short = rounded(values, 10)
    return np.where(np.abs(short - values) <= 1e-15 * np.abs(values), short, values) + 0.0


def whole_ages(first: float, last: float) -> Array:
    """`first`, then each whole age through `last`."""
    return np.concatenate([[first], np.arange(np.floor(first) + 1, last + 1)])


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


def groups(columns: list[Array], least: int = 1) -> list[Index]:
    """The positions of the rows that agree in all columns, for each group of at least `least`."""
    count = columns[0].size
    varying = [column for column in columns if not (column == column[:1]).all()]
    if not varying:
        return [np.arange(count)] * (count >= least)
    order, starts = runs(varying[0] if len(varying) == 1 else distinct_rows(varying)[1])
    large = np.diff(starts) >= least
    return [order[a:b] for a, b in zip(starts[:-1][large], starts[1:][large], strict=True)]


def runs(keys: NDArray[Any]) -> tuple[Index, Index]:
    """The order that sorts the keys, and where each run of equal ones starts, then the end."""
    # NumPy sorts short integers by radix, ten times as fast.
    short = keys.astype(np.int16)
    order = np.argsort(short if (short == keys).all() else keys, kind="stable")
    changes = np.flatnonzero(np.diff(keys[order])) + 1
    return order, np.concatenate([[0], changes, [keys.size]])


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
