"""The percentiles of a function of a lifetime, which need not rise or fall with it."""

from collections.abc import Callable

import numpy as np

from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import SAME, Array, floats
from lifecalc.core.numerics.roots import first_crossing
from lifecalc.core.valuation.distribution import Distribution


class _Stretches:
    """The pieces, cut where the variable turns. Positions in a piece run from 0 to 1."""

    def __init__(self, of: Distribution) -> None:
        self.of, self.polynomials = of, chebyshev.fit(of.values)
        turning, turns = chebyshev.turning_points(of.values)
        piece = np.append(np.arange(of.low.size), turning)
        start = np.append(np.zeros(of.low.size), turns)
        order = np.lexsort([start, piece])
        self.piece, self.start = piece[order], start[order]
        continues = np.append(self.piece[1:] == self.piece[:-1], False)
        self.stop = np.where(continues, np.roll(self.start, -1), 1.0)
        self.first, self.last = (
            chebyshev.evaluate(self.polynomials, self.piece, at) for at in (self.start, self.stop)
        )

    def times_at_most(self, bound: float) -> tuple[Array, Array]:
        """The starts and the ends of the spans of death that make the variable no more."""
        start, stop = self.start.copy(), self.stop.copy()
        starts_within, ends_within = self.first <= bound, self.last <= bound
        rows = np.flatnonzero(starts_within != ends_within)
        rises = starts_within[rows]
        crossing = first_crossing(
            lambda some, at: (
                chebyshev.evaluate(self.polynomials, self.piece[rows[some]], at) - bound - 1e-300
            ),
            (np.where(rises, start[rows], stop[rows]), np.where(rises, stop[rows], start[rows])),
            (
                np.minimum(self.first, self.last)[rows] - bound - 1e-300,
                np.maximum(self.first, self.last)[rows] - bound,
            ),
            within=1e-16,
        )
        stop[rows[rises]], start[rows[~rises]] = crossing[rises], crossing[~rises]
        kept = np.flatnonzero(starts_within | ends_within)
        low, high = self.of.low[self.piece[kept]], self.of.high[self.piece[kept]]
        opens, closes = (
            np.where(at == 0, low, np.where(at == 1, high, low + at * (high - low)))
            for at in (start[kept], stop[kept])
        )
        apart = opens[1:] != closes[:-1]
        return opens[np.append(True, apart)[: kept.size]], closes[
            np.append(apart, True)[: kept.size]
        ]


def percentile(of: Distribution, level: float) -> float:
    """The smallest y with Pr(Y <= y) >= level, or NaN if the table leaves that open."""
    stretches, life = _Stretches(of), of.life.through_its_end()
    edges = np.unique(
        np.append(of.low, np.maximum(life.map(np.atleast_1d).kinks(of.low[0], of.low[-1]), 0))
    )
    known = life.survival(edges)
    edges, known = edges[~np.isnan(known)], np.concatenate([[1], known[~np.isnan(known)], [0]])

    def survival(times: Array, most: bool) -> Array:
        """Where it is unknown, it lies between the known values on either side."""
        bound = known[np.searchsorted(edges, times) + (not most)]
        exact = life.survival(np.where(times == np.inf, 0.0, times))
        return np.where(times == np.inf, 0.0, np.where(np.isnan(exact), bound, exact))

    def chance(bound: float, most: bool) -> float:
        opens, closes = stretches.times_at_most(bound)
        return float(np.maximum(survival(opens, most) - survival(closes, not most), 0).sum())

    corners = np.unique(np.append(stretches.first, stretches.last))
    least = _smallest(lambda y: chance(y, True), corners, level)
    if not np.isnan(life.survival(np.append(of.low, (of.low[:-1] + of.high[:-1]) / 2))).any():
        return least
    most = _smallest(lambda y: chance(y, False), corners, level)
    return least if abs(most - least) <= 100 * SAME * abs(least) else np.nan


def _smallest(chance: Callable[[float], float], corners: Array, level: float) -> float:
    """The chance rises smoothly between corners, and may jump at one."""
    low, high = -1, corners.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if chance(corners[middle]) >= level - 1e-14 else (middle, high)
    if low < 0:
        return float(corners[0])
    just_below = np.nextafter(corners[high], -np.inf)
    if (excess := chance(just_below) - level) <= 1e-14:
        return float(corners[high])
    (found,) = first_crossing(
        lambda _, y: floats([chance(float(y[0])) - level]),
        (corners[[low]], floats([just_below])),
        (floats([chance(corners[low]) - level]), floats([excess])),
        within=1e-16 * abs(corners[high] - corners[low]),
    )
    return float(found)
