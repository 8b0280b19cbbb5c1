"""Starts near solutions that lie far from a fit, found by sweeping one unknown at a time."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.given.trial import RATE, Trial

_MULTIPLES = 10.0 ** floats([-6, -4, -2, -1, -0.4, 0.4, 1, 2, 3, 4, 6])
_YEARS = floats([0, 1, 3, *range(10, 131, 10)])
_RATES = floats([1e-4, 0.01, 0.03, 0.06, 0.12, 0.25, 0.5, 1])
# Just either side of the fit, so that its own crossing hides no other.
_BESIDE = 1e-3
_HALVINGS = 6
_MOST_CROSSINGS = 2


def far_starts(trial: Trial, point: Array, name: str) -> Iterator[Array]:
    """Where a fact holds again as the one unknown moves from `point` and the rest stay."""
    fitted = trial.scalars(point)[name]
    if name == RATE:
        rungs = _RATES
    elif name in (*trial.problem.ages, *trial.problem.terms):
        rungs = _YEARS
    else:
        rungs = _MULTIPLES * (abs(fitted) or 1)

    def signs(value: float) -> Array:
        """Of each fact's gap: 0 or NaN where it has none to speak of."""
        left, right = trial.sides(trial.moved(point, name, value))
        return floats(np.sign(left - right) * (abs(left - right) > 1e-9 * abs(right)))

    def narrowed(low: float, high: float, at_low: Array) -> float:
        for _ in range(_HALVINGS):
            middle = np.sqrt(low * high) if low > 0 else (low + high) / 2
            low, high = (low, middle) if (signs(middle) * at_low < 0).any() else (middle, high)
        return low

    values = np.unique([*rungs, fitted * (1 - _BESIDE), fitted * (1 + _BESIDE)]).tolist()
    crossings = (
        narrowed(low, high, at_low)
        for (low, at_low), (high, at_high) in pairwise((x, signs(x)) for x in values)
        if (at_low * at_high < 0).any() and not low <= fitted <= high
    )
    return (trial.moved(point, name, value) for value in islice(crossings, _MOST_CROSSINGS))
