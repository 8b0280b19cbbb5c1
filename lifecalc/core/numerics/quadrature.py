"""This module integrates a function whose kinks are known, and turns long sums into integrals.

Gregory's rule gives the sum of a smooth function that dies out from its integral and its forward
differences D at 0:

    f(0) + f(1) + ... = (integral of f from 0 on) + f(0)/2 - Df(0)/12 + D^2 f(0)/24 - ...
"""

from collections.abc import Callable

import numpy as np

from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import Array, Index, floats

# These come from the series of 1/ln(1 + z), and go up to the tenth difference.
_GREGORY_COEFFICIENTS = (
    1 / 2, -1 / 12, 1 / 24, -19 / 720, 3 / 160, -863 / 60480, 275 / 24192, -33953 / 3628800,
    8183 / 1036800, -3250433 / 479001600, 4671 / 788480,
)  # fmt: skip

# A panel is accepted when its estimated error is below this share of the whole integral. The
# estimate is cautious, so the true error is then near the rounding of a double.
_TOLERANCE = 1e-13
# In a panel narrower than this share of its upper bound, the nodes can hardly be told apart.
_NARROWEST_SHARE = 1e-14
# That share would never stop the halving next to 0, so there is also an absolute least width.
_NARROWEST_WIDTH = 1e-40
# Rounding noise looks rough at every width, and would double the panels for ever. So the halving
# stops at this many panels for each original one, plus this many for each integral.
_PANELS_PER_ORIGINAL = 8
_PANELS_PER_INTEGRAL = 500


def _gregory_weights() -> Array:
    """Return the weights of f(0), ..., f(10) in the terms that Gregory's rule adds."""
    identity = np.eye(len(_GREGORY_COEFFICIENTS))
    weights = np.zeros(len(_GREGORY_COEFFICIENTS))
    for order, coefficient in enumerate(_GREGORY_COEFFICIENTS):
        weights += coefficient * np.diff(identity, order, axis=0)[0]
    return floats(weights)


GREGORY_WEIGHTS = _gregory_weights()


def integrate(function: Callable[[Index, Array], Array], breaks: Array) -> Array:
    """Return one integral for each column of `breaks`, which lists its bounds and kinks in order.

    `function(columns, times)` returns the integrand, where `columns` says which integral each
    column of `times` belongs to. A panel is halved until its error is negligible beside its
    integral, which handles steep years and the last moments before the limiting age.
    """
    count = breaks.shape[1]
    position, column = np.nonzero(breaks[1:] > breaks[:-1])
    low, high = breaks[position, column], breaks[position + 1, column]
    most_panels = _PANELS_PER_ORIGINAL * column.size + _PANELS_PER_INTEGRAL * count
    totals = np.zeros(count)
    while column.size:
        width = high - low
        coefficients = chebyshev.fit(function(column, chebyshev.sample_points(low, high)))
        areas = chebyshev.mean(coefficients) * width
        estimates = np.abs(totals + np.bincount(column, areas, count))
        is_rough = chebyshev.misfit(coefficients) * width > _TOLERANCE * estimates[column]
        is_wide = width > _NARROWEST_SHARE * high + _NARROWEST_WIDTH
        split = is_rough & is_wide & (column.size < most_panels)
        totals += np.bincount(column[~split], areas[~split], count)
        column = np.tile(column[split], 2)
        low, high = chebyshev.halves(low[split], high[split])
    return totals
