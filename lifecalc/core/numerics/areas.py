"""Areas under a function of either sign, which may be undefined or overflow in places."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import EPSILON, Array, Index, RunningTotal, floats
from lifecalc.core.numerics.piecewise import first_breaks

# From the stretch that each column of times lies in, and those times: the function's values.
Integrand = Callable[[Index, Array], Array]
# A stretch with more unfinished panels than this at once swings too wildly to have an area.
_MOST_PANELS = 64
_DEEPEST = 400


class Panels(NamedTuple):
    owner: Index
    low: Array
    high: Array
    coefficients: Array
    """NaN where the function has no area."""

    @property
    def areas(self) -> Array:
        return chebyshev.mean(self.coefficients) * (self.high - self.low)


def fitted(function: Integrand, low: Array, high: Array, *, edges: bool = False) -> Panels:
    """Each stretch, halved until its panels' misfit is nothing beside the stretch's own area.

    With `edges`, a stretch that is defined in part is halved until that part is found.
    """
    count, owner = low.size, np.arange(low.size)
    finished, sizes, first_width = [], np.zeros(count), high - low
    for depth in range(_DEEPEST + 1):
        values, width = function(owner, chebyshev.sample_points(low, high)), high - low
        coefficients, finite = chebyshev.fit(values), np.isfinite(values)
        size = np.nan_to_num(np.abs(values).max(axis=0) * width, nan=0, posinf=0)
        scale = (sizes + np.bincount(owner, size, count))[owner]
        misfit = chebyshev.misfit(coefficients)
        rounding_of_times = 4 * EPSILON * np.abs(high) * np.ptp(values, axis=0)
        allowed = 3e-15 * scale + rounding_of_times + 1e-290 * width
        rough = np.where(finite.all(axis=0), misfit * width > allowed, edges & finite.any(axis=0))
        narrow = (width <= 8 * EPSILON * np.abs(high)) | (depth == _DEEPEST)
        # A panel that shrinks to nothing and still holds area is at a pole.
        pole = (width < 1e-12 * first_width[owner]) & (size > 1e-5 * scale) & (narrow | ~rough)
        crowded = np.bincount(owner, rough, count)[owner] > _MOST_PANELS
        # What is only rounding noise in the function's values may pass.
        wild = crowded & rough & ~(misfit * width < 1e-9 * scale)
        coefficients[:, wild | pole] = np.nan
        done = ~rough | narrow | crowded
        finished.append((owner[done], low[done], high[done], coefficients[:, done]))
        if done.all():
            break
        sizes += np.bincount(owner[done], size[done], count)
        owner, (low, high) = np.tile(owner[~done], 2), chebyshev.halves(low[~done], high[~done])
    return Panels(*(np.concatenate(column, axis=-1) for column in zip(*finished, strict=True)))


class Antiderivative:
    """One function of t >= 0, fitted once, so that its area between any bounds is looked up."""

    def __init__(self, function: Callable[[Array], Array]) -> None:
        breaks = first_breaks(0)
        panels = fitted(lambda _, times: function(times), breaks[:-1], breaks[1:], edges=True)
        order = np.argsort(panels.low)
        areas, coefficients = panels.areas[order], panels.coefficients[:, order]
        self._breaks = np.append(panels.low[order], breaks[-1])
        unknown = ~np.isfinite(areas)
        # A density that has died out may go on to overflow, as infinity times nothing.
        last = int(np.flatnonzero(~unknown).max(initial=0))
        if areas[last] == 0 and self._breaks[last] >= 100:
            areas[last:], coefficients[:, last:], unknown[last:] = 0, 0, False
        areas = np.where(unknown, 0.0, areas)
        self._converges = abs(areas[-1]) <= EPSILON * np.abs(areas).sum()
        self._antiderivatives = chebyshev.antiderivative(coefficients)
        self._gaps = np.concatenate([[0], np.cumsum(unknown)])
        self._onward, self._backward = RunningTotal(areas), RunningTotal(areas[::-1])

    def between(self, low: Array, high: Array) -> Array:
        """NaN if the area is not known, or the bounds are the wrong way round."""
        breaks, count = self._breaks, self._breaks.size - 1
        known = (low <= high) & ((high <= breaks[-1]) | self._converges)
        low, high = (np.clip(np.nan_to_num(bound), 0, breaks[-1]) for bound in (low, high))
        first = np.clip(np.searchsorted(breaks, low, side="right") - 1, 0, count - 1)
        last = np.maximum(np.searchsorted(breaks, high) - 1, first)
        inner = np.minimum(first + 1, last)
        # Whole panels are counted from the end that has less area, so a far tail keeps its digits.
        before, after = self._onward.totals[inner], self._backward.totals[count - last]
        whole = np.where(
            np.abs(before) <= np.abs(after),
            self._onward.between(inner, last),
            self._backward.between(count - last, count - inner),
        )
        head = self._part(first, low, np.minimum(high, breaks[first + 1]))
        tail = self._part(last, np.where(last > first, breaks[last], high), high)
        known &= self._gaps[last] == self._gaps[inner]
        return np.where(known, head + whole + tail, np.nan)

    def _part(self, panel: Index, low: Array, high: Array) -> Array:
        start = self._breaks[panel]
        width = self._breaks[panel + 1] - start
        ends = (low - start) / width, (high - start) / width
        mean = chebyshev.mean_between(self._antiderivatives, panel, *ends)
        return floats(np.where(high > low, (high - low) * mean, 0.0))
