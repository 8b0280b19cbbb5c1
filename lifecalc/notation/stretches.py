"""The range of a sum or an integral, and the rule for when an endless one has converged.

A range is added up in stretches, each as long as all those before it. An endless total stops at
the first stretch that adds nothing. `eval` and the formulas of tables both follow this rule.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index, Mask, floats, is_whole

# The first stretch outlasts any life, so terms that vanish for some years do not end the total.
FIRST_STRETCH = 256
# A stretch this small, beside the largest one so far, cannot change the last bit of the total.
_NEGLIGIBLE = 1e-16
# The stretches are shrinking if the latest is below this share of the largest.
_SHRINKING = 0.5
# An endless integral whose stretches are shrinking is followed this far, as a fitted one is.
FARTHEST_TIME = 1e60
UNEVEN_SUM = "a sum runs in steps of 1, so it cannot go from {} to {}."


def is_uneven(first: Array, last: Array) -> Mask:
    """Return where steps of 1 from `first` would not land on `last`."""
    return np.asarray(~is_whole(last - first) & np.isfinite(last - first))


def count_terms(first: Array, last: Array) -> Array:
    """Return the number of terms in a sum that includes both ends. A backward sum has none."""
    return floats(np.maximum(np.rint(last - first) + 1, 0))


class Summand(NamedTuple):
    """The quantities that are being added up. Each function is given the rows to work on."""

    total_between: Callable[[Index, Array, Array], Array]
    """This returns each quantity's total between two bounds. The first quantity is the value."""
    value_at: Callable[[Index, Array], Array]
    quantities: int = 1


def add_in_stretches(
    summand: Summand,
    start: Array,
    stop: Array,
    *,
    longest: int,
    farthest: float = 0,
    first_stretch: int = FIRST_STRETCH,
) -> tuple[Array, Mask]:
    """Return each quantity's totals, and the rows that had not converged after `longest` steps.

    A row whose stretches are shrinking by then is followed further, up to `farthest` steps.
    """
    totals = np.zeros((summand.quantities, start.size))
    largest_stretch = np.zeros(start.size)
    rows = np.flatnonzero(stop > start)
    unconverged = np.zeros(start.size, dtype=bool)
    covered = 0.0
    while rows.size:
        reach = max(2 * covered, first_stretch)
        end = np.minimum(start[rows] + reach, stop[rows])
        added = np.atleast_2d(summand.total_between(rows, start[rows] + covered, end))
        totals[:, rows] += added
        largest_stretch[rows] = np.maximum(largest_stretch[rows], np.abs(added[0]))
        goes_on = (end < stop[rows]) & np.isfinite(totals[0, rows])
        may_stop = goes_on & (stop[rows] == np.inf) & (largest_stretch[rows] > 0)
        if covered and may_stop.any():
            # Terms of both signs can cancel, so the last term must be negligible as well.
            last_term = summand.value_at(rows[may_stop], end[may_stop] - 1)
            size = np.abs(added[0, may_stop]) + reach * np.abs(last_term)
            goes_on[may_stop] = ~(size <= _NEGLIGIBLE * largest_stretch[rows[may_stop]])
        if reach >= longest:
            may_converge = (np.abs(added[0]) < _SHRINKING * largest_stretch[rows]) & (
                reach < farthest
            )
            unconverged[rows] = goes_on & ~may_converge & (largest_stretch[rows] > 0)
            goes_on &= may_converge
        rows = rows[goes_on]
        covered = reach
    return totals, unconverged
