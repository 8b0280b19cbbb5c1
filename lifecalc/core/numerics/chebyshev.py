"""This module approximates a function on a panel, which is an interval, by a polynomial.

The function is sampled at 17 Chebyshev nodes, and the polynomial through them is written as

    f(u) = c[0] T0(2u - 1) + c[1] T1(2u - 1) + ... + c[16] T16(2u - 1),

where Tk is the k-th Chebyshev polynomial and the position u runs from 0 to 1 across the panel. For
a smooth function the coefficients fall geometrically, so the last few estimate the error. Where
that is too large, the caller halves the panel and tries again.

An array of values or coefficients has a column for each panel.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from lifecalc.core.numerics.arrays import Array, Index, floats

_DEGREE = 16
_MIDDLE_NODE = _DEGREE // 2
# Nodes are multiples of 1 / 2^34, so that a whole age plus a node is exact in a double.
_NODE_DENOMINATOR = 2.0**34
# A slope below this share of the function's values is only their rounding error.
_FLAT_SLOPE = 1e-12
# Trailing coefficients below this share of the largest are noise, and would give spurious roots.
_NEGLIGIBLE_COEFFICIENT = 1e-13
# Roots are found as eigenvalues, so a real one may come with an imaginary part as large as this.
_IMAGINARY_NOISE = 1e-9


def _make_nodes() -> Array:
    """Return the Chebyshev nodes from 0 to 1.

    The two ends are moved just inside the panel, to keep clear of a jump or a pole on its edge.
    """
    exact = np.sin(np.linspace(0, np.pi / 2, _DEGREE + 1)) ** 2
    numerators = np.clip(np.rint(exact * _NODE_DENOMINATOR), 1, _NODE_DENOMINATOR - 1)
    return floats(numerators / _NODE_DENOMINATOR)


NODES = _make_nodes()
_VALUES_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, _DEGREE))
# The mean of Tk over a panel is 0 for odd k, and 1 / (1 - k^2) for even k.
_BASIS_MEANS = floats([0 if k % 2 else 1 / (1 - k * k) for k in range(_DEGREE + 1)])


def sample_points(low: Array, high: Array) -> Array:
    """Return the nodes of each panel from `low` to `high`, with a column for each panel."""
    return low + NODES[:, None] * (high - low)


def fit(values: Array) -> Array:
    """Return the coefficients of the polynomials that have these values at the nodes."""
    # Taking out the level first makes the fit of a constant exact.
    level = values[_MIDDLE_NODE]
    coefficients = floats(_VALUES_TO_COEFFICIENTS @ (values - level))
    coefficients[0] += level
    return coefficients


def mean(coefficients: Array) -> Array:
    """Return the mean of each polynomial over its panel."""
    return floats(_BASIS_MEANS @ coefficients)


def misfit(coefficients: Array) -> Array:
    """Estimate the error of each polynomial, as the largest of its last three coefficients."""
    return floats(np.abs(coefficients[-3:]).max(axis=0))


def at_start(coefficients: Array) -> Array:
    """Return the value of each polynomial at position 0, where Tk is (-1)^k."""
    return floats(coefficients[::2].sum(axis=0) - coefficients[1::2].sum(axis=0))


def slopes(values: Array) -> Array:
    """Return the derivatives at the nodes from the values there, for a panel of width 1."""
    return floats(_differentiation_matrix() @ (values - values[_MIDDLE_NODE]))


@cache
def _differentiation_matrix() -> Array:
    return floats(2 * basis(NODES, _DEGREE) @ chebyshev.chebder(_VALUES_TO_COEFFICIENTS))


def turning_points(values: Array) -> tuple[Index, Array]:
    """Return the panel and the position of each maximum or minimum, from values at the nodes."""
    node_slopes = slopes(values)
    node_slopes[np.abs(node_slopes) < _FLAT_SLOPE * np.abs(values).max(axis=0)] = 0
    changes_sign = (node_slopes.max(axis=0) > 0) & (node_slopes.min(axis=0) < 0)
    panels, positions = [], []
    for panel in np.flatnonzero(changes_sign & np.isfinite(node_slopes).all(axis=0)):
        derivative = chebyshev.chebder(fit(values[:, panel]))
        noise = _NEGLIGIBLE_COEFFICIENT * np.abs(derivative).max()
        roots = chebyshev.chebroots(chebyshev.chebtrim(derivative, noise))
        is_in_panel = (np.abs(roots.imag) < _IMAGINARY_NOISE) & (np.abs(roots.real) < 1)
        for root in roots.real[is_in_panel]:
            panels.append(panel)
            positions.append((root + 1) / 2)
    return np.array(panels, dtype=np.intp), floats(positions)


def antiderivative(coefficients: Array) -> Array:
    """Return the coefficients of each polynomial's antiderivative, for use in `mean_between`."""
    return floats(chebyshev.chebint(coefficients))


def basis(position: Array, count: int) -> Array:
    """Return the first `count` Chebyshev polynomials' values, with a row for each position."""
    return floats(chebyshev.chebvander(2 * position - 1, count - 1))


def evaluate(coefficients: Array, panel: Index, position: Array) -> Array:
    """Return the value of the polynomial of each `panel` at a position from 0 to 1.

    With z = 2u - 1, Clenshaw's recurrence is b[k] = c[k] + 2z b[k+1] - b[k+2], from the highest k
    down to 1. The value is then c[0] + z b[1] - b[2].
    """
    twice_z = 4 * position - 2
    current = previous = floats(0)
    for coefficient in coefficients[:0:-1]:
        current, previous = coefficient.take(panel) + twice_z * current - previous, current
    return floats(coefficients[0].take(panel) + twice_z / 2 * current - previous)


def mean_between(antiderivatives: Array, panel: Index, start: Array, stop: Array) -> Array:
    """Return the mean of the polynomial of each `panel` between two positions.

    The mean is (F(stop) - F(start)) / (stop - start), where F is the antiderivative. Subtracting
    would lose the digits of a short span, so Clenshaw's recurrence is run on the quotient itself.
    """
    twice_start, twice_stop = 4 * start - 2, 4 * stop - 2
    current = previous = slope = previous_slope = floats(0)
    for coefficient in antiderivatives[:0:-1]:
        slope, previous_slope = 2 * current + twice_stop * slope - previous_slope, slope
        current, previous = coefficient.take(panel) + twice_start * current - previous, current
    return current + twice_stop / 2 * slope - previous_slope


def halves(low: Array, high: Array) -> tuple[Array, Array]:
    """Halve each panel, and return the bounds of all the left halves and then all the right."""
    middle = (low + high) / 2
    return np.concatenate([low, middle]), np.concatenate([middle, high])
