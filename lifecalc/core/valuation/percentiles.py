"""The percentiles of a function Y = g(T) of a lifetime, which need not rise or fall with T.

Each piece of the distribution is cut again where g turns, so that g is monotonic on every segment.
For any y, the times at which g(t) <= y are then a few spans from a to b, and

    Pr(Y <= y) = the sum over those spans of S(a) - S(b),

where S is survival. The percentile is the smallest y at which this reaches the level. The chance
can jump only at a value that g has at the end of a segment. So those values are searched first, by
bisection, and the root finder then works between two of them.

Where the table has a gap, S lies between its known values on either side. That gives a least and a
greatest percentile, and there is an answer only if the two agree.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import RELATIVE_TOLERANCE, Array, floats
from lifecalc.core.numerics.roots import first_crossing
from lifecalc.core.valuation.distribution import Distribution
from lifecalc.core.valuation.pieces import chance_between

# A chance this close to the level has reached it, as a sum of a few dozen chances rounds by this.
_LEVEL_SLACK = 1e-14
# Far into either tail that would swamp the chance itself, so the slack is at most this share of it.
_TAIL_SLACK = 1e-9
# A root is found to this share of its bracket, which is the last bit of a double.
_ROOT_PRECISION = 1e-16
# The root finder seeks where a function stops being negative, so g - y is lowered by this much to
# make g = y count as negative.
_JUST_BELOW_ZERO = 1e-300
# The least and the greatest percentile are each a root, so they agree only to this relative error.
_BOUNDS_AGREE = 100 * RELATIVE_TOLERANCE


class _Segments:
    """The parts of the pieces on which the variable is monotonic.

    A segment runs from `start` to `stop`, which are positions from 0 to 1 within its piece.
    """

    def __init__(self, distribution: Distribution) -> None:
        self.distribution = distribution
        self.polynomials = chebyshev.fit(distribution.values)
        count = distribution.low.size
        turning_pieces, turns = chebyshev.turning_points(distribution.values)
        piece = np.append(np.arange(count), turning_pieces)
        start = np.append(np.zeros(count), turns)
        order = np.lexsort([start, piece])
        self.piece, self.start = piece[order], start[order]
        piece_continues = np.append(self.piece[1:] == self.piece[:-1], False)
        self.stop = np.where(piece_continues, np.roll(self.start, -1), 1.0)
        self.at_start = chebyshev.evaluate(self.polynomials, self.piece, self.start)
        self.at_stop = chebyshev.evaluate(self.polynomials, self.piece, self.stop)

    def spans_at_most(self, y: float) -> tuple[Array, Array]:
        """Return the starts and the ends of the spans of time in which the variable is <= y."""
        start, stop = self.start.copy(), self.stop.copy()
        starts_within, stops_within = self.at_start <= y, self.at_stop <= y

        # A segment that crosses y is cut back to the part that is at or below it.
        crossing = np.flatnonzero(starts_within != stops_within)
        rises = starts_within[crossing]
        pieces = self.piece[crossing]
        low_end = np.where(rises, start[crossing], stop[crossing])
        high_end = np.where(rises, stop[crossing], start[crossing])
        lowest = np.minimum(self.at_start, self.at_stop)[crossing]
        highest = np.maximum(self.at_start, self.at_stop)[crossing]
        roots = first_crossing(
            lambda rows, position: (
                chebyshev.evaluate(self.polynomials, pieces[rows], position) - y - _JUST_BELOW_ZERO
            ),
            (low_end, high_end),
            (lowest - y - _JUST_BELOW_ZERO, highest - y),
            within=_ROOT_PRECISION,
        )
        stop[crossing[rises]] = roots[rises]
        start[crossing[~rises]] = roots[~rises]

        kept = np.flatnonzero(starts_within | stops_within)
        low = self.distribution.low[self.piece[kept]]
        high = self.distribution.high[self.piece[kept]]
        return _join_spans(_time_at(start[kept], low, high), _time_at(stop[kept], low, high))


def _time_at(position: Array, low: Array, high: Array) -> Array:
    """Return the time at a position in each piece. It is exact at the ends, even infinite ones."""
    times = np.where(position == 1, high, low + position * (high - low))
    return np.where(position == 0, low, times)


def _join_spans(starts: Array, ends: Array) -> tuple[Array, Array]:
    """Join the spans that touch, so that survival need not be known where they meet."""
    if not starts.size:
        return starts, ends
    apart = starts[1:] != ends[:-1]
    return starts[np.append(True, apart)], ends[np.append(apart, True)]


class _SurvivalBounds:
    """Survival where the table gives it, and its nearest known values where it does not."""

    def __init__(self, distribution: Distribution) -> None:
        self.life = distribution.life.including_its_end()
        low = distribution.low
        kinks = self.life.map(np.atleast_1d).kinks(low[0], low[-1])
        times = np.unique(np.append(low, np.maximum(kinks, 0)))
        survival = self.life.survival(times)
        known = ~np.isnan(survival)
        self._known_times = times[known]
        self._known_before = np.append(1.0, survival[known])
        self._known_after = np.append(survival[known], 0.0)

    def most(self, times: Array) -> Array:
        return self._survival(times, self._known_before)

    def least(self, times: Array) -> Array:
        return self._survival(times, self._known_after)

    def _survival(self, times: Array, bounds: Array) -> Array:
        never = times == np.inf
        exact = self.life.survival(np.where(never, 0.0, times))
        bound = bounds[np.searchsorted(self._known_times, times)]
        return np.where(never, 0.0, np.where(np.isnan(exact), bound, exact))


def percentile(distribution: Distribution, level: float) -> float:
    """Return the smallest y with Pr(Y <= y) >= level, or NaN if the table leaves that open."""
    segments, survival = _Segments(distribution), _SurvivalBounds(distribution)

    middles = (distribution.low[:-1] + distribution.high[:-1]) / 2
    has_gaps = np.isnan(survival.life.survival(np.append(distribution.low, middles))).any()

    def excess(y: float, *, greatest: bool) -> float:
        """Return Pr(Y <= y) less the level, at the greatest or the least that the table allows."""
        starts, ends = segments.spans_at_most(y)
        if has_gaps:
            if greatest:
                chances = survival.most(starts) - survival.least(ends)
            else:
                chances = survival.least(starts) - survival.most(ends)
            return float(np.maximum(chances, 0).sum()) - level
        # The smaller tail is the one that is added up, so that it keeps its digits.
        if level <= 0.5:
            return _chance_within(distribution, starts, ends) - level
        return (
            1 - level - _chance_within(distribution, np.append(0, ends), np.append(starts, np.inf))
        )

    end_values = np.unique(np.append(segments.at_start, segments.at_stop))
    slack = min(_LEVEL_SLACK, _TAIL_SLACK * min(level, 1 - level))
    least = _first_to_reach(partial(excess, greatest=True), end_values, slack)
    if not has_gaps:
        return least
    most = _first_to_reach(partial(excess, greatest=False), end_values, slack)
    return least if abs(most - least) <= _BOUNDS_AGREE * abs(least) else np.nan


def _chance_within(distribution: Distribution, starts: Array, ends: Array) -> float:
    """Return the chance of death in any of these spans of time, some of which may be empty."""
    starts, ends = starts[ends > starts], ends[ends > starts]
    if not starts.size:
        return 0.0
    return float(np.maximum(chance_between(distribution.life, starts, ends), 0).sum())


def _first_to_reach(excess: Callable[[float], float], end_values: Array, slack: float) -> float:
    """Return the smallest y at which `excess` reaches 0. It jumps only at `end_values`."""
    low, high = -1, end_values.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        if excess(end_values[middle]) >= -slack:
            high = middle
        else:
            low = middle
    if low < 0:
        return float(end_values[0])
    just_below = np.nextafter(end_values[high], -np.inf)
    excess_just_below = excess(just_below)
    if excess_just_below <= slack:
        # The level is reached only at this value, as it is where the chance jumps.
        return float(end_values[high])
    (root,) = first_crossing(
        lambda _, y: floats([excess(float(y[0]))]),
        (floats([end_values[low]]), floats([just_below])),
        (floats([excess(end_values[low])]), floats([excess_just_below])),
        within=_ROOT_PRECISION * abs(end_values[high] - end_values[low]),
    )
    return float(root)
