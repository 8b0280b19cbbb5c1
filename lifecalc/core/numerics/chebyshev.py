"""Polynomials through 17 points of a panel: the basis of every integral and interpolation here."""

from collections.abc import Callable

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

# Gregory's rule: the sum of f(0), f(1), ... is the integral of f from 0, plus these weights times
# the first values. They come from the series of 1/ln(1 + z), through the tenth difference.
_GREGORY_COEFFICIENTS = (
    1 / 2, -1 / 12, 1 / 24, -19 / 720, 3 / 160, -863 / 60480, 275 / 24192, -33953 / 3628800,
    8183 / 1036800, -3250433 / 479001600, 4671 / 788480,
)  # fmt: skip
GREGORY: Array = floats(
    sum(c * np.diff(np.eye(11), k, axis=0)[0] for k, c in enumerate(_GREGORY_COEFFICIENTS))
)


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


def antiderivative(coefficients: Array) -> Array:
    return floats(chebyshev.chebint(coefficients))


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


def integrate(function: Callable[[Index, Array], Array], breaks: Array) -> Array:
    """The integral over each column of `breaks`, which is sorted and holds that column's kinks.

    `function(columns, times)` is the integrand. A panel is halved until its misfit is nothing
    beside its column's total, which handles steep years and the last moments before omega.
    """
    count = breaks.shape[1]
    position, owner = np.nonzero(breaks[1:] > breaks[:-1])
    low, high = breaks[position, owner], breaks[position + 1, owner]
    most_panels = 8 * owner.size + 500 * count
    totals = np.zeros(count)
    while owner.size:
        coefficients = fit(function(owner, sample_points(low, high)))
        areas = mean(coefficients) * (high - low)
        estimates = np.abs(totals + np.bincount(owner, areas, count))
        rough = misfit(coefficients) * (high - low) > 1e-13 * estimates[owner]
        # Past these two bounds, what looks rough is rounding noise.
        rough &= (high - low > 1e-14 * high + 1e-40) & (owner.size < most_panels)
        totals += np.bincount(owner[~rough], areas[~rough], count)
        owner, (low, high) = np.tile(owner[rough], 2), halves(low[rough], high[rough])
    return totals
