"""This is the root finder. It runs Chandrupatla's method on many brackets at once.

A bracket is a pair of points with the root between them. Each step tries a point inside it and
keeps the part that still holds the root. The point comes from inverse quadratic interpolation where
the last three values make that safe, and is the midpoint otherwise.
"""

from collections.abc import Callable

import numpy as np

from lifecalc.core.numerics.arrays import EPSILON, TINY, Array, Index, floats

# A smooth function needs fewer steps than this. After them, every other step halves the number of
# doubles in the bracket, so that the search ends for any function.
_STEPS_BEFORE_BISECTION = 16
# A function may be 0 over an interval. The search steps back to its start in strides that grow by
# this factor, which costs a simple root one more step and still crosses a long interval quickly.
_STRIDE_GROWTH = 16


def first_crossing(
    function: Callable[[Index, Array], Array],
    ends: tuple[Array, Array],
    values: tuple[Array, Array],
    within: Array | float = 0.0,
) -> Array:
    """Return where a function stops being negative, going from the first end to the second.

    `function(rows, x)` returns its values for the brackets numbered `rows`. `values` are its values
    at the `ends`, and must be negative at the first end and not at the second. NaN counts as not
    negative, and a jump counts as a crossing. The result lies on the side that is not negative, by
    at most a few bits or the absolute tolerance `within`.
    """
    crossings = floats(ends[1]).copy()
    rows = np.arange(crossings.size)
    # The crossing is always between `newest` and `other`. `dropped` is the end last discarded.
    newest, other = ends
    at_newest, at_other = values
    tolerance = np.broadcast_to(np.abs(within), rows.size) + TINY
    stride = np.ones(rows.size)
    trial = newest + (other - newest) / 2
    steps = 0
    while rows.size:
        at_trial = function(rows, trial)
        same_side = (at_trial < 0) == (at_newest < 0)
        dropped = np.where(same_side, newest, other)
        at_dropped = np.where(same_side, at_newest, at_other)
        other = np.where(same_side, other, newest)
        at_other = np.where(same_side, at_other, at_newest)
        newest, at_newest = trial, at_trial

        # The next trial lies a share of the way from `newest` to `other`, but not too near either.
        share = _interpolate_root((newest, other, dropped), (at_newest, at_other, at_dropped))
        least_share = (EPSILON * np.abs(newest) + tolerance) / np.abs(other - newest)
        unfinished = least_share < 0.5
        is_zero = at_newest == 0
        if is_zero.any():
            share = np.where(is_zero, 0.0, share)
            least_share = least_share * stride
            stride = np.where(is_zero, _STRIDE_GROWTH * stride, stride)
        least_share = np.minimum(least_share, 0.5)
        trial = newest + np.clip(share, least_share, 1 - least_share) * (other - newest)
        steps += 1
        if steps > _STEPS_BEFORE_BISECTION and steps % 2 == 1:
            trial = _middle_double(newest, other)

        if not unfinished.all():
            crossings[rows] = np.where(at_newest < 0, other, newest)
            kept = np.flatnonzero(unfinished)
            rows, trial, tolerance, stride = rows[kept], trial[kept], tolerance[kept], stride[kept]
            newest, other = newest[kept], other[kept]
            at_newest, at_other = at_newest[kept], at_other[kept]
    return crossings


def _interpolate_root(
    points: tuple[Array, Array, Array], values: tuple[Array, Array, Array]
) -> Array:
    """Estimate the root as a share of the way from a to b, by inverse quadratic interpolation.

    Return 1/2 where the parabola through the three points is not monotonic (Chandrupatla's test).
    """
    a, b, c = points
    fa, fb, fc = values
    xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
    is_monotonic = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
    share = fa / (fc - fb) * ((c - a) / (b - a) * fb / (fc - fa) - fc / (fb - fa))
    return np.where(is_monotonic, share, 0.5)


def _middle_double(a: Array, b: Array) -> Array:
    """Return the double that has equally many doubles on each side, or 0 if the signs differ."""
    # Doubles of one sign are in the same order as the integers that have the same bits.
    bits_a, bits_b = np.abs(a).view(np.int64), np.abs(b).view(np.int64)
    middle = np.copysign((bits_a + (bits_b - bits_a) // 2).view(np.float64), a + b)
    return np.where(np.sign(a) * np.sign(b) < 0, 0.0, middle)
