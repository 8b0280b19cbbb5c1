"""Finding starts near other solutions, which may lie far beyond the reach of the usual starts.

From a fit, one unknown is swept over a wide range while all the others stay as they are. Wherever
the two sides of a fact cross again, there may be another solution. There is also one if the facts
still hold when two names change places, or when signs are reversed.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, islice, pairwise

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.given.trial import RATE, Trial

# The sweep stops at these values for a rate, at these for an age or a term, and at these multiples
# of the fitted value for any other name.
_RATES = floats([-0.5, -0.1, 1e-4, 0.01, 0.03, 0.06, 0.12, 0.25, 0.5, 1, 3, 10, 100])
_YEARS = floats([0, 1, 3, *range(10, 131, 10)])
_MULTIPLES = 10.0 ** floats([-6, -4, -2, -1, -0.4, 0.4, 1, 2, 3, 4, 6])
# It also stops this near the fit on each side, so that the fit's own crossing hides no other.
_BESIDE_FIT = 1e-3
# Sides this close are equal but for rounding, as they stay when the unknown does not affect them.
_EQUAL_SIDES = 1e-9
# A crossing need only be found roughly, since Newton's method goes on from there.
_BISECTIONS = 6
# Each crossing costs a fit, so only this many are followed up.
_MOST_CROSSINGS = 4


def far_starts(trial: Trial, point: Array, name: str) -> Iterator[Array]:
    """Yield points at which some fact nearly holds again, with only `name` changed."""
    for value in islice(_crossings(trial, point, name), _MOST_CROSSINGS):
        yield trial.with_scalar(point, name, value)


def mirror_images(trial: Trial, point: Array) -> Iterator[Array]:
    """Yield the solutions that differ from `point` only in the order or the signs of its names."""
    positions = np.flatnonzero(trial.unscaled).tolist()
    images = []
    for first, second in combinations(positions, 2):
        image = point.copy()
        image[[first, second]] = point[[second, first]]
        images.append(image)
    if len(positions) > 1:
        images.append(np.where(trial.unscaled, -point, point))
    for image in images:
        left, right = trial.sides(image)
        if np.allclose(left, right, rtol=_EQUAL_SIDES, atol=_EQUAL_SIDES):
            yield image


def _crossings(trial: Trial, point: Array, name: str) -> Iterator[float]:
    fitted = trial.scalars(point)[name]
    signs_at = partial(_signs_of_gaps, trial, point, name)
    stops = ((value, signs_at(value)) for value in _values_to_sweep(trial, name, fitted))
    for (low, signs_at_low), (high, signs_at_high) in pairwise(stops):
        if _any_sign_differs(signs_at_low, signs_at_high) and not low <= fitted <= high:
            yield _bisect(signs_at, low, high, signs_at_low)


def _values_to_sweep(trial: Trial, name: str, fitted: float) -> list[float]:
    if name == RATE:
        values = _RATES
    elif name in (*trial.problem.ages, *trial.problem.terms):
        values = _YEARS
    else:
        values = _MULTIPLES * (abs(fitted) or 1)
    beside_fit = [fitted * (1 - _BESIDE_FIT), fitted * (1 + _BESIDE_FIT)]
    return sorted({*values.tolist(), *beside_fit})


def _signs_of_gaps(trial: Trial, point: Array, name: str, value: float) -> Array:
    """Return the sign of left - right for each fact, or 0 if it holds or has no value."""
    left, right = trial.sides(trial.with_scalar(point, name, value))
    differs = np.abs(left - right) > _EQUAL_SIDES * np.abs(right)
    return np.where(differs, np.sign(left - right), 0.0)


def _any_sign_differs(signs: Array, other_signs: Array) -> bool:
    return bool((signs * other_signs < 0).any())


def _bisect(
    signs_at: Callable[[float], Array], low: float, high: float, signs_at_low: Array
) -> float:
    for _ in range(_BISECTIONS):
        # The geometric mean suits an interval that spans several powers of ten.
        middle = np.sqrt(low * high) if low > 0 else (low + high) / 2
        if _any_sign_differs(signs_at(middle), signs_at_low):
            high = middle
        else:
            low = middle
    return low
