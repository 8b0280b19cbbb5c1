"""The expectation of a variable near a pole, as that of 1/sqrt(4 - T) is near T = 4.

Times so near to 4 have too few digits to follow the variable all the way. So the approach is cut
into spans that each cover half of the remaining distance. If the variable behaves like a power of
that distance, what the spans add is a sum of geometric series. Wynn's epsilon algorithm finds the
limit of such a sum from its first terms. QUADPACK's routine QAGS treats a pole in the same way.
"""

import numpy as np

from lifecalc.core.numerics.arrays import EPSILON, Array, floats
from lifecalc.core.valuation.random_variables import NoDistribution
from lifecalc.core.valuation.reach import INSTANT

_TOO_ROUGH = "the value diverges, or this variable is too rough to be worked out."
# Near time 0 a share of the time is no bound, so no piece shorter than this is halved.
SHORTEST_PIECE = 1e-40
# A pole lies on an edge if it is found within this many of the shortest pieces from it.
_NEAR_EDGE = 1_000
# The limit is estimated twice, from two runs of this many spans, which start this far apart.
_SPANS_IN_A_RUN = 13
_BETWEEN_RUNS = 2
# The two estimates must agree to this share of what the spans add.
_ESTIMATES_AGREE = 1e-10
# Each of the last few spans must add less than this share of what the one before it adds.
_LAST_SPANS = 6
_HIGHEST_RATIO = 0.99
# Those ratios are blurred by the rounding of the times, and by that of the integrals.
_TIME_ROUNDING = 8 * EPSILON
_RATIO_ROUNDING = 1e-10


def approaches_to_poles(times: Array, low: Array, high: Array) -> tuple[Array, ...]:
    """Return the edges of the spans that lead to each pole, with the pole itself last.

    The variable is too steep to follow at `times`. `low` and `high` bound the pieces before they
    were halved, and a pole can be handled only on the edge of one of those.
    """
    approaches = {}
    for time in times.tolist():
        piece = np.searchsorted(low, time, side="right") - 1
        pole, far_end = sorted([low[piece], high[piece]], key=lambda edge: abs(edge - time))
        nearest = _NEAR_EDGE * (INSTANT * pole + SHORTEST_PIECE)
        # There may be another pole at the far end, so the approach starts well clear of it.
        edges = [((far_end + pole) / 2 + pole) / 2]
        while abs(edges[-1] - pole) > 4 * nearest:
            edges.append((edges[-1] + pole) / 2)
        if abs(time - pole) > nearest or len(edges) <= _SPANS_IN_A_RUN + _BETWEEN_RUNS:
            raise NoDistribution(_TOO_ROUGH)
        approaches[pole, far_end] = floats([*edges, pole])
    return tuple(approaches.values())


def total_up_to_pole(by_span: Array, edges: Array) -> float:
    """Return the limit of the sum of what the spans add."""
    size = np.abs(by_span).sum()
    totals = np.cumsum(by_span)
    estimate = _wynn_limit(totals[:_SPANS_IN_A_RUN])
    check = _wynn_limit(totals[_BETWEEN_RUNS:][:_SPANS_IN_A_RUN])
    if not (abs(estimate - check) <= _ESTIMATES_AGREE * size and _falls_steadily(by_span, edges)):
        raise NoDistribution(_TOO_ROUGH)
    return estimate


def _falls_steadily(by_span: Array, edges: Array) -> bool:
    """Say whether the last spans settle into a fixed ratio that is below 1.

    Wynn's algorithm gives a figure even if they do not. That happens if part of the variable
    diverges, or if the true pole lies just beyond the edge, as it does under a high cap.
    """
    ratios = by_span[-_LAST_SPANS:] / by_span[-_LAST_SPANS - 1 : -1]
    changes = np.abs(np.diff(ratios))
    pole, nearest = edges[-1], edges[-2]
    rounding = _TIME_ROUNDING * pole / abs(nearest - pole) + _RATIO_ROUNDING
    is_settling = changes[-1] <= max(changes[0], rounding)
    return bool(is_settling and (ratios > 0).all() and (ratios < _HIGHEST_RATIO).all())


def _wynn_limit(totals: Array) -> float:
    """Estimate the limit of a sequence. Every second column of Wynn's table holds estimates."""
    previous, column = np.zeros(totals.size), totals
    best, least_change = float(totals[-1]), np.inf
    for number in range(1, totals.size - 1):
        previous, column = column, previous[1 : column.size] + 1 / np.diff(column)
        # Once a column has converged, the later ones only magnify its rounding.
        change = abs(column[-1] - column[-2])
        if number % 2 == 0 and change < least_change:
            best, least_change = float(column[-1]), change
    return best
