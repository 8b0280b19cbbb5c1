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
    first_stretch: int = FIRST_STRETCH,
) -> tuple[Array, Mask]:
    """Return each quantity's totals, and the rows that had not converged after `longest` steps."""
    totals = np.zeros((summand.quantities, start.size))
    largest_stretch = np.zeros(start.size)
    rows = np.flatnonzero(stop > start)
    covered = 0
    while rows.size and covered < longest:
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
        rows = rows[goes_on]
        covered = reach
    unconverged = np.zeros(start.size, dtype=bool)
    unconverged[rows] = largest_stretch[rows] > 0
    return totals, unconverged
