"""Integrals between kinks, and long smooth sums from their integrals."""

from collections.abc import Callable

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index, floats
from lifecalc.core.numerics.chebyshev import fit, halves, mean, misfit, sample_points

# Gregory's rule: the sum of f(0), f(1), ... is the integral of f from 0, plus these weights times
# the first values. They come from the series of 1/ln(1 + z), through the tenth difference.
_GREGORY_COEFFICIENTS = (
    1 / 2, -1 / 12, 1 / 24, -19 / 720, 3 / 160, -863 / 60480, 275 / 24192, -33953 / 3628800,
    8183 / 1036800, -3250433 / 479001600, 4671 / 788480,
)  # fmt: skip
GREGORY: Array = floats(
    sum(c * np.diff(np.eye(11), k, axis=0)[0] for k, c in enumerate(_GREGORY_COEFFICIENTS))
)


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
