"""A point at which some equations hold, by Newton's method with the least steps that serve.

There may be more unknowns than equations. An equation that the earlier ones already settle is left
spare, for the caller to judge.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifecalc.core.numerics.arrays import Array, Mask, floats

# From a point, the left sides and the right sides: two rows. NaN where they have no value.
Sides = Callable[[Array], Array]

_NUDGE = 2e-7
# A change below this share of a value is its rounding.
_NOISE = 3e-14
# Slopes by differences are good to about _NUDGE, so less than this of a row is nothing new.
_DEPENDENT = 1e-5
_LONGEST_STEP = 2.5
_SETTLED, _CLOSE_ENOUGH = 3e-16, 2e-13
# A miss this small that no step lessens is the noise of an integral.
_AS_NOISE = 2e-11
_ROUNDS, _STEPS_A_ROUND = 25, 15
_SHORTER = (1, 0.5, 0.2, 0.05, 0.01, 1e-3, 1e-4)


@dataclass(frozen=True, eq=False, repr=False)
class Settled:
    point: Array
    sides: Array
    spare: Mask
    weights: Array
    """A row for each spare equation: how much its gap moves with each other equation's."""


def settle(sides: Sides, start: Array, unscaled: Mask, by_ratio: Mask) -> Settled | None:
    """A step of 1 is a large one, but in `unscaled` unknowns, whose size may be any.

    Equations marked `by_ratio` are solved in logarithms where their sides have one sign.
    """
    point, at = start, sides(start)
    if not np.isfinite(at).all():
        return None
    by_ratio = by_ratio & (at[0] * at[1] > 0)
    kept, least_scale, slow_rounds = np.zeros(at.shape[1], dtype=bool), None, 0
    for _ in range(_ROUNDS):
        left, right = slopes_at(sides, point, at, unscaled)
        gap_slopes = left - right
        sizes = np.abs(at).sum(axis=0) + np.abs(gap_slopes) @ np.where(unscaled, np.abs(point), 1)
        # Where both sides head for 0, their first size still says what is small.
        least_scale = 1e-3 * sizes + 1e-300 if least_scale is None else least_scale
        scale = np.where((at == 0).any(axis=0), np.maximum(sizes, least_scale), sizes + 1e-300)
        in_logs = left / at[0][:, None] - right / at[1][:, None]
        slopes = np.where(by_ratio[:, None], in_logs, gap_slopes / scale[:, None])
        kept = kept | independent(slopes)

        def misses(at: Array, scale: Array = scale, kept: Mask = kept) -> Array:
            return floats(np.where(by_ratio, np.log(at[0] / at[1]), (at[0] - at[1]) / scale)[kept])

        before = np.abs(misses(at)).max(initial=0)
        if before > _SETTLED:
            point, at = _descend(sides, misses, point, at, slopes[kept], unscaled)
        after = np.abs(misses(at)).max(initial=0)
        agree = np.abs(at[0] - at[1]) <= 100 * _CLOSE_ENOUGH * scale
        is_close = after <= _CLOSE_ENOUGH and (agree.all() or before <= _CLOSE_ENOUGH)
        if is_close or 0.1 * before < after <= _AS_NOISE:
            is_zero = unscaled & (np.abs(point) < 1e-10 * np.abs(start))
            return Settled(
                np.where(is_zero, 0.0, point), at, ~kept & ~agree, weights_of(gap_slopes, kept)
            )
        slow_rounds = slow_rounds + 1 if after > 0.9 * before else 0
        if slow_rounds > 2 or after > 0.9999 * before:
            break
    return None


def slopes_at(sides: Sides, point: Array, at: Array, unscaled: Mask) -> Array:
    """Of each side, a row for each equation and a column for each unknown."""
    slopes = np.zeros((*at.shape, point.size))
    for column in range(point.size):
        nudge = _NUDGE * (max(abs(point[column]), 1e-4) if unscaled[column] else 1)
        for growth in (1, 1e3, 1e6, 1e9) if unscaled[column] else (1,):
            moved = point.copy()
            moved[column] += nudge * growth
            change = sides(moved) - at
            if not np.isfinite(change).all():
                break
            change[np.abs(change) <= _NOISE * np.abs(at)] = 0
            slopes[..., column] = change / (moved[column] - point[column])
            # An amount of a million moves nothing when nudged from a start of 1.
            if (np.abs(change) > 1e-3 * _NUDGE * np.abs(at).sum(axis=0)).any():
                break
    return slopes


def _evened(slopes: Array) -> tuple[Array, Array]:
    """With rows and columns of like size, and what each row was divided by."""
    rows = np.ones(len(slopes))
    for _ in range(2):
        slopes = slopes / (np.linalg.norm(slopes, axis=0) + 1e-300)
        sizes = np.linalg.norm(slopes, axis=1)
        sizes[sizes == 0] = 1
        slopes, rows = slopes / sizes[:, None], rows * sizes
    return slopes, rows


def independent(slopes: Array) -> Mask:
    """The rows that say something that those before them do not."""
    sizes = np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
    basis, new = np.zeros((0, slopes.shape[1])), np.zeros(len(slopes), dtype=bool)
    for position, row in enumerate(_evened(slopes / sizes)[0]):
        for _ in range(2):
            row = row - (basis @ row) @ basis
        if (length := np.linalg.norm(row)) > _DEPENDENT:
            basis, new[position] = np.vstack([basis, row / length]), True
    return new


def weights_of(slopes: Array, kept: Mask) -> Array:
    """Each row as a sum of multiples of the kept ones."""
    sizes = np.linalg.norm(slopes, axis=1) + 1e-300
    evened, rows = _evened(slopes / sizes[:, None])
    weights = np.zeros((kept.size, kept.size))
    if kept.any():
        weights[:, kept] = np.linalg.lstsq(evened[kept].T, evened.T, rcond=None)[0].T
    weights[np.abs(weights) < 10 * _DEPENDENT] = 0
    return floats(weights * (rows * sizes)[:, None] / (rows * sizes))


def _descend(
    sides: Sides,
    misses: Callable[[Array], Array],
    point: Array,
    at: Array,
    slopes: Array,
    unscaled: Mask,
) -> tuple[Array, Array]:
    """For as long as one set of slopes serves, mended after each step by Broyden's rule."""
    # An amount gives way more readily than a table does.
    lengths = np.linalg.norm(slopes, axis=0)
    units = np.where(unscaled & (lengths > 0), 3 / (lengths + 1e-300), 1.0)
    slopes, miss = slopes * units, misses(at)
    for count in range(_STEPS_A_ROUND):
        rows = np.linalg.norm(slopes, axis=1) + 1e-300
        step = -np.linalg.lstsq(slopes / rows[:, None], miss / rows, rcond=1e-9)[0]
        step /= max(np.abs(step[~unscaled]).max(initial=0) / _LONGEST_STEP, 1)
        for share in _SHORTER if count == 0 else (1,):
            there = sides(point + share * step * units)
            next_miss = misses(there)
            if np.isfinite(there).all() and np.linalg.norm(next_miss) < np.linalg.norm(miss):
                break
        else:
            break
        step = share * step
        slopes = slopes + np.outer(next_miss - miss - slopes @ step, step) / (step @ step)
        point, at, miss = point + step * units, there, next_miss
        if np.abs(miss).max() <= _SETTLED:
            break
    return point, at
