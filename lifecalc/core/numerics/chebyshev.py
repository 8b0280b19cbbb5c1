"""Polynomials through 17 points of a panel: the basis of every integral and interpolation here."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from lifecalc.core.numerics.arrays import Array, Index, floats

_DEGREE = 16
_GRID = 2.0**34

# Chebyshev points from 0 to 1. The two ends are moved just inside, clear of a jump or a pole on
# the edge, and all are binary fractions, so that a whole age plus a node is exact.
NODES: Array = (
    np.clip(np.rint(np.sin(np.linspace(0, np.pi / 2, _DEGREE + 1)) ** 2 * _GRID), 1, _GRID - 1)
    / _GRID
)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, _DEGREE))
_MEANS = floats([0 if k % 2 else 1 / (1 - k * k) for k in range(_DEGREE + 1)])


def sample_points(low: Array, high: Array) -> Array:
    """The nodes of each panel, one panel to a column."""
    return low + NODES[:, None] * (high - low)


def fit(values: Array) -> Array:
    """Coefficients from values at the nodes. Taking out the level keeps a constant exact."""
    level = values[_DEGREE // 2]
    coefficients = floats(_TO_COEFFICIENTS @ (values - level))
    coefficients[0] += level
    return coefficients


def mean(coefficients: Array) -> Array:
    return floats(_MEANS @ coefficients)


def misfit(coefficients: Array) -> Array:
    """How far the polynomial may be from the function: the size of its last coefficients."""
    return floats(np.abs(coefficients[-3:]).max(axis=0))


def at_start(coefficients: Array) -> Array:
    return floats(coefficients[::2].sum(axis=0) - coefficients[1::2].sum(axis=0))


def slopes(values: Array) -> Array:
    """From values at the nodes, the slopes there, for a panel one unit wide."""
    return floats(_slope_matrix() @ (values - values[_DEGREE // 2]))


@cache
def _slope_matrix() -> Array:
    return floats(2 * basis(NODES, _DEGREE) @ chebyshev.chebder(_TO_COEFFICIENTS))


def turning_points(values: Array) -> tuple[Index, Array]:
    """From values at the nodes: each panel in which they turn, with the position, from 0 to 1."""
    rising = slopes(values)
    # A slope this small beside the values is their rounding.
    rising[np.abs(rising) < 1e-12 * np.abs(values).max(axis=0)] = 0
    turning = (rising.max(axis=0) > 0) & (rising.min(axis=0) < 0)
    panels, positions = [], []
    for panel in np.flatnonzero(turning & np.isfinite(rising).all(axis=0)):
        slope = chebyshev.chebder(fit(values[:, panel]))
        roots = chebyshev.chebroots(chebyshev.chebtrim(slope, 1e-13 * np.abs(slope).max()))
        inside = (roots.real[(np.abs(roots.imag) < 1e-9) & (np.abs(roots.real) < 1)] + 1) / 2
        panels += [panel] * inside.size
        positions += inside.tolist()
    return np.array(panels, dtype=np.intp), floats(positions)


def antiderivative(coefficients: Array) -> Array:
    return floats(chebyshev.chebint(coefficients))


def basis(position: Array, count: int) -> Array:
    """The first polynomials at each position from 0 to 1, a row for each position."""
    return floats(chebyshev.chebvander(2 * position - 1, count - 1))


def evaluate(coefficients: Array, panel: Index, position: Array) -> Array:
    """Each panel's polynomial at a position from 0 to 1, by Clenshaw's recurrence."""
    twice = 4 * position - 2
    current = previous = floats(0)
    for coefficient in coefficients[:0:-1]:
        current, previous = coefficient.take(panel) + twice * current - previous, current
    return floats(coefficients[0].take(panel) + twice / 2 * current - previous)


def mean_between(antiderivatives: Array, panel: Index, start: Array, stop: Array) -> Array:
    """The mean of a polynomial between two positions, as its antiderivative's divided difference.

    Nothing is subtracted, so a short span keeps its relative precision.
    """
    twice_start, twice_stop = 4 * start - 2, 4 * stop - 2
    current = previous = slope = previous_slope = floats(0)
    for coefficient in antiderivatives[:0:-1]:
        slope, previous_slope = 2 * current + twice_stop * slope - previous_slope, slope
        current, previous = coefficient.take(panel) + twice_start * current - previous, current
    return current + twice_stop / 2 * slope - previous_slope


def halves(low: Array, high: Array) -> tuple[Array, Array]:
    middle = (low + high) / 2
    return np.concatenate([low, middle]), np.concatenate([middle, high])
