"""How far in time a random variable must be followed, for its moment to have every digit.

Usually the deaths after some time add nothing. But a variable may grow almost as fast as survival
falls, and then it overflows while those deaths still count. Its tail is then added as a geometric
series, by `Distribution.expected`, which also finds out if that series diverges.
"""

from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.valuation.horizon import NEGLIGIBLE_LOG
from lifecalc.core.valuation.lives import NOW, Life
from lifecalc.core.valuation.random_variables import NoDistribution, Variable

DIVERGES = "the value diverges, or converges too slowly to sum."
# An instant is this share of its time, which is just more than what the notation counts as equal.
INSTANT = 1e-12
# The variable is tried at these times, from 1 year to 1e50, to see where it stops counting.
_TRIAL_TIMES = np.concatenate([2 ** np.arange(0, 12, 0.5), 4.0 ** np.arange(6, 84)])
# Past this hazard nothing counts, since even the square of the largest double is below exp(1420).
_LAST_HAZARD = 2_000
# Every year up to this one is a piece of its own, which covers any human table.
YEARS_IN_DETAIL = 256
# A variable is followed this far past the end of a table that stops, to see whether it changes.
_YEARS_PAST_THE_TABLE = 1_024
# A comparison can single out a year between two trial times, so this many years are all tried.
_YEARS_SEARCHED = 20_000
# A moment or a chance whose log is beyond this is too near to the end of a double's range.
_LARGEST_LOG = 650
# The last time that is within that range is sought among this many, between two trial times.
_FINER_TRIALS = 64
# A tail is left out if its log is this far below that of the largest term: exp(-37) is 1e-16.
_NEGLIGIBLE_TAIL_LOG = 37
# A variable that grows by less than this factor as time doubles cannot keep up with the deaths.
_LEAST_GROWTH = 1e6
# The tail is continued from three spans, each of this share of the time that was followed.
_TAIL_SPAN_SHARE = 1 / 16


class Reach(NamedTuple):
    stepped_until: float
    """After this time the variable's steps add nothing."""
    horizon: float
    """The variable is followed up to this time."""
    tail_edges: Array = floats([])
    """If later deaths still count, these are the edges of three equal spans up to the horizon."""


def reach_of(life: Life, variable: Variable, power: int) -> Reach:
    """Return how far to follow a variable for this moment. `power` is 0 for a percentile."""
    end = float(life.end())
    # Go just past the end, to take in the deaths that fall exactly on it.
    end += 2 * INSTANT * max(end, 1)
    if end <= YEARS_IN_DETAIL:
        return Reach(end, end)
    hazards = life.hazard(NOW, _TRIAL_TIMES)
    if np.isnan(hazards[-1]) and not (hazards > _LAST_HAZARD).any():
        # The table stops with some still alive, before twice the last trial time that it knows.
        last_known = _TRIAL_TIMES[~np.isnan(hazards)].max(initial=0)
        horizon = min(end, 2 * last_known + _YEARS_PAST_THE_TABLE)
        return Reach(horizon, horizon)

    # The trial times divide time into spans, and `hazards` is now that at the start of each span.
    count = int(np.argmax(np.append(hazards, np.inf) > _LAST_HAZARD))
    times = np.append(0.0, _TRIAL_TIMES[: count + 1])
    hazards = np.fmax.accumulate(np.append(0.0, hazards[:count]))[: times.size - 1]
    just_before_the_end = end * (1 - 4 * INSTANT)
    values = variable.at(np.minimum(times, just_before_the_end))

    def log_terms(sizes: Array) -> Array:
        return floats(max(power, 1) * np.log(sizes) - hazards)

    # A span is judged by the most that it could add, against terms that are known to occur.
    def last_span_that_counts(sizes: Array, peak: float) -> int:
        return int(np.flatnonzero(log_terms(sizes) > peak - NEGLIGIBLE_LOG).max(initial=0))

    terms = log_terms(np.abs(values[:-1]))
    peak = np.nanmax(terms, initial=-np.inf)
    sizes = np.fmax(np.abs(values[:-1]), np.abs(values[1:]))
    last = last_span_that_counts(sizes, peak) if power else 0
    almost_all_dead = int(np.searchsorted(hazards, NEGLIGIBLE_LOG))
    horizon = min(
        end, times[min(max(last + 1, almost_all_dead), times.size - 1)] * (1 + 2 * INSTANT)
    )

    may_overflow = last >= almost_all_dead and end == np.inf
    if may_overflow and (limit := _last_time_in_range(life, variable, power, times)):
        last_term = power * np.log(np.abs(variable.at(floats([limit]))[0]))
        last_term -= life.hazard(NOW, floats(limit))
        # A term that is even larger further on shows that the tail is not falling.
        if (terms[times[:-1] > limit] > max(last_term, peak - _NEGLIGIBLE_TAIL_LOG)).any():
            raise NoDistribution(DIVERGES)
        if last_term > peak - _NEGLIGIBLE_TAIL_LOG:
            span = np.ceil(_TAIL_SPAN_SHARE * limit)
            return Reach(limit, limit, tail_edges=limit - span * np.arange(3.0, -1, -1))
        horizon = min(horizon, limit)
    elif last >= _TRIAL_TIMES.size - 1 or (
        last >= almost_all_dead and np.isnan(values[last + 1 :]).all()
    ):
        raise NoDistribution(DIVERGES)

    steps = np.abs(np.diff(values))
    largest_step = min(np.nanmax(log_terms(steps), initial=-np.inf), peak if power else np.inf)
    stepped_until = times[last_span_that_counts(steps, largest_step) + 1]
    least = _YEARS_SEARCHED if variable.compares else YEARS_IN_DETAIL
    return Reach(min(max(stepped_until, least), horizon), horizon)


def _last_time_in_range(life: Life, variable: Variable, power: int, times: Array) -> float | None:
    """Return about the last whole year at which a growing variable and survival can be computed.

    Return None if the variable is not growing by then, or if most lives have not died.
    """

    def last_in_range(trials: Array) -> int:
        hazards = life.hazard(NOW, trials)
        fits = power * np.log(np.abs(variable.at(trials))) < _LARGEST_LOG
        in_range = (hazards < _LARGEST_LOG) & (fits | (hazards < NEGLIGIBLE_LOG))
        return max(int(np.argmin(np.append(in_range, False))) - 1, 0)

    last = last_in_range(times)
    if last == times.size - 1:
        return None
    finer = np.floor(np.linspace(times[last], times[last + 1], _FINER_TRIALS))
    time = finer[last_in_range(finer)]
    earlier, latest = np.abs(variable.at(floats([time / 2, time])))
    is_growing = latest > _LEAST_GROWTH * earlier > 0
    return float(time) if is_growing and life.hazard(NOW, floats(time)) > NEGLIGIBLE_LOG else None
