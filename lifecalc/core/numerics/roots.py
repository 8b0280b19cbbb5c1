"""The one root finder: Chandrupatla's method, on many brackets at once."""

from collections.abc import Callable

import numpy as np

from lifecalc.core.numerics.arrays import EPSILON, Array, Index, floats

# After this many steps every other one halves the count of doubles left, so that all must end.
_HOPEFUL_STEPS = 16


def first_crossing(
    function: Callable[[Index, Array], Array],
    ends: tuple[Array, Array],
    values: tuple[Array, Array],
    within: Array | float = 0.0,
) -> Array:
    """Where a function ceases to be negative, on the way from one end to the other.

    `function(rows, x)` gives its values for some of the brackets, and `values` those at the
    `ends`: negative at the first, and not at the second. NaN counts as not negative, and a jump as
    a crossing. The result is on the far side of the crossing, by a few bits or `within`.
    """
    crossings = floats(ends[1]).copy()
    rows = np.arange(crossings.size)
    # The crossing is always between `newest` and `other`; `dropped` is the end before those.
    (newest, other), (at_newest, at_other) = ends, values
    slack, stride = np.broadcast_to(within, rows.size) + 1e-300, np.ones(rows.size)
    trial, step = newest + (other - newest) / 2, 0
    while rows.size:
        at_trial = function(rows, trial)
        same_side = (at_trial < 0) == (at_newest < 0)
        dropped, other = np.where(same_side, newest, other), np.where(same_side, other, newest)
        at_dropped = np.where(same_side, at_newest, at_other)
        at_other = np.where(same_side, at_other, at_newest)
        newest, at_newest = trial, at_trial
        share = _interpolated((newest, other, dropped), (at_newest, at_other, at_dropped))
        least_share = (EPSILON * np.abs(newest) + slack) / np.abs(other - newest)
        going = least_share < 0.5
        if (on_zero := at_newest == 0).any():
            # Zero may last a while, so look back for its start in growing strides.
            share, least_share = np.where(on_zero, 0.0, share), least_share * stride
            stride = np.where(on_zero, 16 * stride, stride)
        least_share = np.minimum(least_share, 0.5)
        trial = newest + np.clip(share, least_share, 1 - least_share) * (other - newest)
        if (step := step + 1) > _HOPEFUL_STEPS and step % 2:
            trial = _middle_double(newest, other)
        if not going.all():
            crossings[rows] = np.where(at_newest < 0, other, newest)
            kept = np.flatnonzero(going)
            rows, trial, slack, stride = rows[kept], trial[kept], slack[kept], stride[kept]
            newest, other = newest[kept], other[kept]
            at_newest, at_other = at_newest[kept], at_other[kept]
    return crossings


def _interpolated(points: tuple[Array, Array, Array], values: tuple[Array, Array, Array]) -> Array:
    """The root's share of the way from a to b on an inverse parabola, or 1/2 if that bends back."""
    (a, b, c), (fa, fb, fc) = points, values
    across, up = (a - b) / (c - b), (fa - fb) / (fc - fb)
    share = fa / (fc - fb) * ((c - a) / (b - a) * fb / (fc - fa) - fc / (fb - fa))
    return np.where((up**2 < across) & ((1 - up) ** 2 < 1 - across), share, 0.5)


def _middle_double(a: Array, b: Array) -> Array:
    """Doubles of one sign are ordered as their bits are."""
    bits_a, bits_b = np.abs(a).view(np.int64), np.abs(b).view(np.int64)
    middle = np.copysign((bits_a + (bits_b - bits_a) // 2).view(np.float64), a + b)
    return np.where(np.sign(a) * np.sign(b) < 0, 0.0, middle)
