"""Solving an equation for one unknown, on every row at once."""

from collections.abc import Callable

import numpy as np

from lifecalc.core.numerics.arrays import Array, Mask, floats
from lifecalc.core.remarks import note, probing, refuse

# Rates, ages and sums of money all fall between two neighbours here.
_POSITIVE = floats(
    sorted({*10.0 ** np.arange(-8, 13, 0.5), *np.arange(0, 1, 0.1), *range(5, 135, 5)})
)
_TRIALS = np.concatenate(
    [-(10.0 ** np.arange(12, 0, -1)), [-3, -1, -0.9, -0.5, -0.1, -0.01], _POSITIVE]
)
# For a second search, where the first finds nothing: each whole age or term, and finer steps.
_FINE_TRIALS = floats(
    sorted({*range(151), *np.arange(1, 100) / 100, *10.0 ** np.arange(2.2, 9, 0.1)})
)

# The two sides of the equation at a value of the unknown.
Sides = Callable[[Array], tuple[Array, Array]]
Gap = Callable[[Array | float], Array]


def solve(sides: Sides, unknown: str, bounds: tuple[Array, Array] | None = None) -> Array:
    """The root. Of several it takes the smallest that is not negative, with a note."""

    def gap(value: Array | float) -> Array:
        left, right = sides(floats(value))
        return left - right

    with probing():
        root = floats(np.nan) if bounds else _if_linear(gap)
        count = floats(1)
        if np.isnan(root).any():
            trials = np.linspace(bounds[0], bounds[1], 65) if bounds else _TRIALS
            root, count = _search(gap, sides, trials)
        if np.isnan(root).any():
            trials = floats([np.clip(t, *bounds) for t in _FINE_TRIALS]) if bounds else _FINE_TRIALS
            closer, closer_count = _search(gap, sides, trials)
            root, count = np.where(np.isnan(root), closer, root), np.maximum(count, closer_count)
        defined = not np.isnan(root).all() or any(np.isfinite(gap(t)).any() for t in _POSITIVE)
    if np.any(count > 1):
        note(
            f"the equation has more than one solution for {unknown}. To choose another, give "
            f"bounds: solve({unknown}, LEFT == RIGHT, low, high)."
        )
    if not defined:
        # An equation that is refused at every trial says why here.
        sides(floats(0.5))
    why = f"no value of {unknown} was found that makes the two sides equal" + (
        " within these bounds."
        if bounds
        else f". If there is one, give bounds: solve({unknown}, LEFT == RIGHT, low, high)."
    )
    root = refuse(root, np.isnan(root), lambda _: why)
    return root + 0 * gap(root)


def _if_linear(gap: Gap) -> Array:
    """Premium equations are linear, and have their root without a search."""
    at_zero, far = gap(0), 2.0**20
    slope = (gap(far) - at_zero) / far
    straight = slope != 0
    for trial in (-3.0, 0.375, 100.0):
        line = at_zero + slope * trial
        straight &= np.abs(gap(trial) - line) <= 1e-12 * (np.abs(at_zero) + np.abs(slope * trial))
    root = np.where(straight, -at_zero / slope, np.nan)
    miss = gap(root)
    return np.where(np.abs(miss) <= 1e-6 * np.abs(at_zero), root - miss / slope, np.nan)


def _search(gap: Gap, sides: Sides, trials: Array) -> tuple[Array, Array]:
    best, count = floats(np.nan), floats(0)
    before, gap_before = trials[0], gap(trials[0])
    for trial in trials[1:]:
        gap_here = gap(trial)
        start, stop, gap_start, gap_stop = before, trial, gap_before, gap_here
        if np.any(np.isnan(gap_before) != np.isnan(gap_here)):
            # A root can lie between the last trial that works and the edge of what is defined.
            edge = _edge(gap, before, trial, np.isnan(gap_before))
            start = np.where(np.isnan(gap_before), edge, before)
            stop = np.where(np.isnan(gap_here), edge, trial)
            gap_start, gap_stop = gap(start), gap(stop)
        # A root on the edge itself has no change of sign before it.
        on_edge = (gap_here == 0) & np.isnan(gap_before)
        crossed = (np.sign(gap_start) * np.sign(gap_stop) < 0) | (
            (gap_stop == 0) & (gap_start != 0)
        )
        if (crossed | on_edge).any():
            root = _root_between(gap, sides, (start, stop), (gap_start, gap_stop))
            root = np.where(crossed, root, np.where(on_edge, stop, np.nan))
            found = ~np.isnan(root)
            best, count = np.where(found & ~(best >= 0), root, best), count + found
        before, gap_before = trial, gap_here
    return best, count


def _root_between(
    gap: Gap, sides: Sides, ends: tuple[Array, Array], gaps: tuple[Array, Array]
) -> Array:
    """NaN where the sign changes at a jump or a pole, or where one side merely underflows."""
    (start, stop), (gap_start, gap_stop) = ends, gaps
    root = _bisect(gap, start, stop, gap_start)
    left, right = sides(root)
    smaller, larger = (pick(abs(gap_start), abs(gap_stop)) for pick in (np.minimum, np.maximum))
    # An end that is all but the root has a gap of rounding noise, which is no yardstick.
    scale = np.maximum(np.abs(left), np.where(smaller < 1e-13, np.minimum(larger, 1), smaller))
    meets = np.abs(left - right) <= 1e-9 * scale
    # A term must be whole, so an equation may hold at a trial and be undefined just beside it.
    at_stop = (gap_stop == 0) & (~meets | (stop - root < 1e-12 * (stop - start)))
    just_before = np.abs(gap(root - 1e-6 * (root - start)))
    underflows = (just_before > 0) & (just_before < 1e-290)
    return np.where(underflows, np.nan, np.where(at_stop, stop, np.where(meets, root, np.nan)))


def _edge(gap: Gap, low: Array, high: Array, low_undefined: Mask) -> Array:
    for _ in range(20):
        middle = (low + high) / 2
        like_low = np.isnan(gap(middle)) == low_undefined
        low, high = np.where(like_low, middle, low), np.where(like_low, high, middle)
    return np.where(low_undefined, high, low)


def _bisect(gap: Gap, low: Array, high: Array, at_low: Array) -> Array:
    for _ in range(56):
        middle = (low + high) / 2
        like_low = np.sign(gap(middle)) == np.sign(at_low)
        low, high = np.where(like_low, middle, low), np.where(like_low, high, middle)
    return floats(high)
