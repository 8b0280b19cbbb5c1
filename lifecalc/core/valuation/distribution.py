"""The distribution of any function of a lifetime.

Time is cut into pieces, each with its start and without its end, on which the function is a
polynomial and survival is smooth. Only survival is ever asked for, since a density can be infinite.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import Array, Mask, floats
from lifecalc.core.numerics.roots import first_crossing
from lifecalc.core.valuation.lives import NOW, Life

OfTime = Callable[[Array], Array]

# Relative to its time, the span that stands for one instant: just over what counts as equal.
INSTANT = 1e-12
_PROBES = np.concatenate([2 ** np.arange(0, 12, 0.5), 4.0 ** np.arange(6, 84)])
# In natural logs: exp(-46) is 1e-20.
_NEGLIGIBLE = 46
_SPENT_HAZARD = 2_000
# Every year up to here is a piece. A table that stops is followed for the second span past its end.
_YEARS_IN_DETAIL, _UNKNOWN_YEARS = 256, 1_024
_YEARS_SEARCHED = 20_000


class NoDistribution(Exception):
    """Why a variable's values cannot be weighed."""


@dataclass(frozen=True, eq=False, repr=False)
class Switch:
    """A part of a variable that makes it jump or bend: on passing 0, or any whole number."""

    at: OfTime
    at_every_whole: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Variable:
    at: OfTime
    """Its values for deaths at these times, NaN where it has none."""
    switches: Sequence[Switch] = ()
    """The innermost first."""
    steps_a_year: int = 0
    """How often it may jump by the calendar, as K does once a year."""
    is_curtate: bool = False
    """It depends on the year of death alone."""
    compares: bool = False
    """It may single out any one year."""


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    life: Life
    low: Array
    high: Array
    values: Array
    """At the nodes of each piece, one piece to a column. The last piece has no end."""

    @cached_property
    def is_level(self) -> Mask:
        return np.asarray((self.values == self.values[0]).all(axis=0))

    @cached_property
    def masses(self) -> Array:
        return chance_between(self.life, self.low, self.high)

    @cached_property
    def _later_deaths(self) -> Array:
        return _deaths_after_nodes(self.life, self.low[~self.is_level], self.high[~self.is_level])

    def expected(self, values: Array) -> float:
        """Of any function of the variable, given at the same nodes."""
        level = values[0] @ np.where(values[0] == 0, 0.0, self.masses)
        rising = chebyshev.slopes(values[:, ~self.is_level]) * self._later_deaths
        from_the_start = chebyshev.fit(values[:, ~self.is_level] - values[0, ~self.is_level])
        before_first_node = chebyshev.at_start(from_the_start) @ self.masses[~self.is_level]
        return float(level + before_first_node + chebyshev.mean(chebyshev.fit(rising)).sum())

    def mean(self) -> float:
        mean = self.expected(self.values)
        # A net premium's loss has a mean of 0, and not of what rounding leaves of its terms.
        return 0.0 if abs(mean) < 1e-14 * np.nansum(np.abs(self.values[0] * self.masses)) else mean

    def variance(self) -> float:
        if (self.values == self.values[0, 0]).all():
            return 0.0 * float(self.masses.sum())
        return self.expected((self.values - self.mean()) ** 2)

    def last_asked(self) -> float:
        """The last time to which survival bears on it."""
        return float(self.low[-1])


def chance_between(life: Life, low: Array, high: Array) -> Array:
    """Of death from the first time until just before the second."""
    lasting, endless = life.through_its_end(), high == np.inf
    within = lasting.death(np.where(endless, 0.0, high - low), low)
    return np.where(endless, lasting.survival(low), within) if endless.any() else within


def _deaths_after_nodes(life: Life, low: Array, high: Array) -> Array:
    times = chebyshev.sample_points(low, high)
    return life.through_its_end().death(high - times, times)


def distribution(life: Life, variable: Variable, power: int = 1) -> Distribution:
    """For one life. `power` is the highest moment that is wanted, or 0 for a percentile."""
    stepped_until, horizon = _horizons(life, variable, power)
    edges, atoms = _edges(life, variable, stepped_until, horizon)
    low, high = edges[:-1], edges[1:]
    possible = chance_between(life, low, high) != 0
    low, high = low[possible], high[possible]
    if not variable.is_curtate:
        for switch in variable.switches:
            low, high = _cut(low, high, _crossings(switch, low, high, stepped_until))
    low, high, values = _fitted(life, variable, low, high, atoms, power)
    order = np.argsort(low)
    low, high, values = low[order], high[order], values[:, order]
    # Whoever outlives the horizon has the last value.
    low, high = np.append(low, horizon), np.append(high, np.inf)
    values = np.hstack([values, np.full((len(values), 1), values[-1, -1])])
    return Distribution(life, *_merged(low, high, values))


def _horizons(life: Life, variable: Variable, power: int) -> tuple[float, float]:
    """The times after which its steps, and then all its values, add nothing."""
    end = float(life.end())
    end += 2 * INSTANT * max(end, 1)
    if end <= _YEARS_IN_DETAIL:
        return end, end
    hazards = life.hazard(NOW, _PROBES)
    if np.isnan(hazards[-1]) and not (hazards > _SPENT_HAZARD).any():
        horizon = min(end, 2 * _PROBES[~np.isnan(hazards)].max(initial=0) + _UNKNOWN_YEARS)
        return horizon, horizon
    count = int(np.argmax(np.append(hazards, np.inf) > _SPENT_HAZARD))
    times, hazards = np.append(0.0, _PROBES[: count + 1]), np.append(0.0, hazards[:count])
    values = variable.at(np.minimum(times, end * (1 - 4 * INSTANT)))
    hazards = np.fmax.accumulate(hazards)[: times.size - 1]

    def last_that_counts(sizes: Array) -> int:
        logs = max(power, 1) * np.log(sizes) - hazards
        peak = np.nanmax(logs, initial=-np.inf)
        return int(np.flatnonzero(logs > peak - _NEGLIGIBLE).max(initial=0))

    sizes = np.fmax(np.abs(values[:-1]), np.abs(values[1:]))
    last = last_that_counts(sizes) if power else 0
    spent = int(np.searchsorted(hazards, _NEGLIGIBLE))
    overflows = last >= spent and np.isnan(values[last + 1 :]).all()
    if overflows or last >= _PROBES.size - 1:
        raise NoDistribution("the value diverges, or converges too slowly to sum.")
    horizon = min(end, times[max(last + 1, spent)] * (1 + 2 * INSTANT))
    stepped_until = times[last_that_counts(np.abs(np.diff(values))) + 1]
    least = _YEARS_SEARCHED if variable.compares else _YEARS_IN_DETAIL
    return min(max(stepped_until, least), horizon), horizon


def _edges(
    life: Life, variable: Variable, stepped_until: float, horizon: float
) -> tuple[Array, Array]:
    """Between which survival is smooth, and the times at which some die all at once."""
    steps = max(variable.steps_a_year, 1)
    years = stepped_until if variable.steps_a_year else min(horizon, _YEARS_IN_DETAIL)
    _within_the_limit(years * steps)
    ends = floats([float(member.end()) for member in life.members()])
    ends = ends[ends < horizon]
    after = ends + INSTANT * np.maximum(ends, 1)
    at_once = np.abs(chance_between(life, ends, after)) > 1e-6 * life.survival(after) + 1e-300
    at_once &= life.through_its_end().survival(ends) > 0
    edges = np.concatenate(
        [
            np.arange(years * steps) / steps,
            2.0 ** np.arange(np.log2(max(horizon, 1))),
            life.map(np.atleast_1d).kinks(NOW, floats(horizon)).ravel(),
            after[at_once],
        ]
    )
    edges = np.sort(np.append(edges[(edges > 0) & (edges < horizon)], [0.0, horizon]))
    return edges[np.append(True, np.diff(edges) > 0)], ends[at_once]


def _within_the_limit(pieces: float) -> None:
    if pieces > limits.LIFETIME_PIECES:
        raise NoDistribution(
            f"past the limit of {limits.LIFETIME_PIECES:,} steps in one random variable."
        )


def _inner_nodes(low: Array, high: Array) -> Array:
    """Far enough inside each piece not to be taken for its edge."""
    margin = np.minimum(0.3 * INSTANT * np.maximum(high, 1), (high - low) / 2)
    return floats(np.clip(chebyshev.sample_points(low, high), low + margin, high - margin))


def _on_grid(function: OfTime, times: Array) -> Array:
    return function(times.ravel()).reshape(times.shape)


def _crossings(switch: Switch, low: Array, high: Array, stepped_until: float) -> Array:
    if switch.at_every_whole:
        low, high = low[low < stepped_until], high[low < stepped_until]
    times = _inner_nodes(low, high)
    values = _on_grid(switch.at, times)
    # Two crossings may lie between the same two nodes, on either side of a turn.
    piece, position = chebyshev.turning_points(values)
    turns = low[piece] + position * (high - low)[piece]
    owner = np.append(np.broadcast_to(np.arange(low.size), times.shape), piece)
    values = np.append(values, switch.at(turns) if turns.size else [])
    times = np.append(times, turns)
    order = np.lexsort([times, owner])
    owner, times, values = owner[order], times[order], values[order]
    band = np.floor(values) if switch.at_every_whole else np.where(values < 0, -1.0, 0 * values)
    counts = np.where(owner[1:] == owner[:-1], np.nan_to_num(np.abs(np.diff(band)), posinf=0), 0)
    _within_the_limit(counts.sum())
    before = np.repeat(np.arange(counts.size), counts.astype(np.intp))
    rank = np.arange(before.size) - np.searchsorted(before, before)
    level = np.minimum(band[before], band[before + 1]) + 1 + rank
    sign = np.sign(band[before + 1] - band[before])
    # The root finder wants the end that is below the level first.
    below, above = before + (sign < 0), before + (sign > 0)
    return first_crossing(
        lambda some, t: switch.at(t) - level[some],
        (times[below], times[above]),
        (values[below] - level, values[above] - level),
    )


def _cut(low: Array, high: Array, cuts: Array) -> tuple[Array, Array]:
    """Each cut lies inside a piece."""
    low, high = np.sort(np.append(low, cuts)), np.sort(np.append(high, cuts))
    return low[high > low], high[high > low]


def _fitted(
    life: Life, variable: Variable, low: Array, high: Array, atoms: Array, power: int
) -> tuple[Array, Array, Array]:
    """A piece is halved until its misfit is nothing beside the whole."""
    done: list[tuple[Array, Array, Array]] = []
    most_pieces, settled_size = 4 * low.size + 2_000, 0.0
    while low.size:
        if variable.is_curtate:
            values = np.tile(variable.at(np.floor(low + INSTANT)), (chebyshev.NODES.size, 1))
            return low, high, values
        times = np.where(np.isin(low, atoms), low, _inner_nodes(low, high))
        values = _on_grid(variable.at, times)
        masses = np.abs(chance_between(life, low, high))
        moment, rough = values ** max(power, 1), np.flatnonzero(np.ptp(values, axis=0) > 0)
        later_deaths = _deaths_after_nodes(life, low[rough], high[rough])
        sizes = np.abs(moment[0]) * masses
        sizes[rough] = np.abs(moment[:, rough] * later_deaths).max(axis=0)
        scale = settled_size + np.nansum(sizes)
        rising = chebyshev.slopes(moment[:, rough]) * later_deaths
        misfit = chebyshev.misfit(chebyshev.fit(moment[:, rough]))
        error = misfit * masses[rough] + chebyshev.misfit(chebyshev.fit(rising)) / 100
        counts = error > 1e-14 * scale
        if not power:
            # A percentile reads the polynomial itself, however few die there.
            is_loose = misfit > 1e-11 * np.abs(moment[:, rough]).max(axis=0)
            counts |= is_loose & (masses[rough] > 1e-9)
        rough = rough[counts & (high - low > INSTANT * high + 1e-40)[rough]]
        if rough.size > most_pieces:
            raise NoDistribution("this variable is too rough to be worked out.")
        smooth = np.ones(low.size, dtype=bool)
        smooth[rough] = False
        settled_size += np.nansum(sizes[smooth])
        done.append((low[smooth], high[smooth], values[:, smooth]))
        low, high = chebyshev.halves(low[rough], high[rough])
    lows, highs, all_values = zip(*done, strict=True)
    return np.concatenate(lows), np.concatenate(highs), np.hstack(all_values)


def _merged(low: Array, high: Array, values: Array) -> tuple[Array, Array, Array]:
    """Neighbours with one value become one piece, so survival inside it need not be known."""
    level = (values == values[0]).all(axis=0)
    starts = np.append(True, ~(level[1:] & level[:-1] & (values[0, 1:] == values[0, :-1])))
    return low[starts], high[np.append(starts[1:], True)], values[:, starts]
