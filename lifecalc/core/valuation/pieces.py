"""Cutting time into pieces, on each of which a variable is a polynomial and survival is smooth.

A piece includes its start, `low`, and not its end, `high`. There are four steps.

1. `_horizons` finds the time after which deaths add nothing to the moment that is wanted.
2. `_edges` cuts at the kinks of survival, and at the dates on which the variable may step.
3. `_crossings` cuts where each of the variable's switches changes it.
4. `_refine` halves each piece until a polynomial fits the variable on it.
"""

from typing import NamedTuple

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import Array, Index, Mask, floats
from lifecalc.core.numerics.roots import first_crossing
from lifecalc.core.valuation.horizon import NEGLIGIBLE_LOG
from lifecalc.core.valuation.lives import NOW, Life
from lifecalc.core.valuation.random_variables import (
    FunctionOfTime,
    NoDistribution,
    Switch,
    Variable,
)

# An instant is this share of its time, which is just more than what the notation counts as equal.
_INSTANT = 1e-12
# A node stays this share of its time from the edge of its piece, so as not to count as equal to it.
_EDGE_MARGIN = 0.3 * _INSTANT
# Near time 0 a share of the time is no bound, so no piece shorter than this is halved.
_SHORTEST_PIECE = 1e-40
# The variable is tried at these times, from 1 year to 1e50, to see where it stops counting.
_TRIAL_TIMES = np.concatenate([2 ** np.arange(0, 12, 0.5), 4.0 ** np.arange(6, 84)])
# Past this hazard nothing counts, since even the square of the largest double is below exp(1420).
_LAST_HAZARD = 2_000
# Every year up to this one is a piece of its own, which covers any human table.
_YEARS_IN_DETAIL = 256
# A variable is followed this far past the end of a table that stops, to see whether it changes.
_YEARS_PAST_THE_TABLE = 1_024
# A comparison can single out a year between two trial times, so this many years are all tried.
_YEARS_SEARCHED = 20_000
# Deaths in one instant are a point mass if they are this share of the survivors. No finite force
# of mortality comes near it.
_LEAST_POINT_MASS = 1e-6
# A chance below this is no more than underflow.
_LEAST_CHANCE = 1e-300
# A piece is halved until its error is this share of the moment, which is a few dozen roundings.
_MOMENT_TOLERANCE = 1e-14
# An integral over a piece averages out all but about one part in this many of a fit's error.
_ERROR_AVERAGING = 100
# A percentile reads the polynomial itself, so each piece must also fit to this relative error,
_PERCENTILE_TOLERANCE = 1e-11
# unless its chance is below this. Otherwise a pole would be halved without end.
_PERCENTILE_LEAST_CHANCE = 1e-9
# A variable is too rough, or is rounding noise, if one round would halve more pieces than this
# many for each that there was at first, plus the spare ones.
_HALVED_PER_PIECE = 4
_SPARE_PIECES = 2_000


class Pieces(NamedTuple):
    """Spans of time, with the variable's values at the nodes of each, one span to a column."""

    low: Array
    high: Array
    values: Array


def chance_between(life: Life, low: Array, high: Array) -> Array:
    """Return the chance of death from time `low` until just before time `high`."""
    life, endless = life.including_its_end(), high == np.inf
    within = life.death(np.where(endless, 0.0, high - low), low)
    return np.where(endless, life.survival(low), within) if endless.any() else within


def deaths_after_nodes(life: Life, low: Array, high: Array) -> Array:
    """Return the chance of death between each node of a piece and the end of that piece."""
    times = chebyshev.sample_points(low, high)
    return life.including_its_end().death(high - times, times)


def level_pieces(values: Array) -> Mask:
    """Return True for each piece on which the variable is constant."""
    return np.asarray((values == values[0]).all(axis=0))


def cut_into_pieces(life: Life, variable: Variable, power: int) -> Pieces:
    """Return the pieces in order of time. The last one has no end."""
    stepped_until, horizon = _horizons(life, variable, power)
    edges, point_masses = _edges(life, variable, stepped_until, horizon)
    low, high = edges[:-1], edges[1:]
    possible = chance_between(life, low, high) != 0
    low, high = low[possible], high[possible]
    if variable.is_curtate:
        by_year = variable.at(np.floor(low + _INSTANT))
        values = np.tile(by_year, (chebyshev.NODES.size, 1))
    else:
        for switch in variable.switches:
            low, high = _cut_at(low, high, _crossings(switch, low, high, stepped_until))
        low, high, values = _refine(life, variable, low, high, point_masses, power)
    order = np.argsort(low)
    low, high, values = low[order], high[order], values[:, order]
    # Anyone who outlives the horizon gets the last value.
    low, high = np.append(low, horizon), np.append(high, np.inf)
    values = np.hstack([values, np.full((len(values), 1), values[-1, -1])])
    return _merge_equal_neighbours(low, high, values)


def _horizons(life: Life, variable: Variable, power: int) -> tuple[float, float]:
    """Return the time after which the variable's steps add nothing, and that for all its values."""
    end = float(life.end())
    # Go just past the end, to take in the deaths that fall exactly on it.
    end += 2 * _INSTANT * max(end, 1)
    if end <= _YEARS_IN_DETAIL:
        return end, end
    hazards = life.hazard(NOW, _TRIAL_TIMES)
    if np.isnan(hazards[-1]) and not (hazards > _LAST_HAZARD).any():
        # The table stops with some still alive, before twice the last trial time that it knows.
        last_known = _TRIAL_TIMES[~np.isnan(hazards)].max(initial=0)
        horizon = min(end, 2 * last_known + _YEARS_PAST_THE_TABLE)
        return horizon, horizon

    # The trial times divide time into spans, and `hazards` is now that at the start of each span.
    count = int(np.argmax(np.append(hazards, np.inf) > _LAST_HAZARD))
    times = np.append(0.0, _TRIAL_TIMES[: count + 1])
    hazards = np.fmax.accumulate(np.append(0.0, hazards[:count]))[: times.size - 1]
    just_before_the_end = end * (1 - 4 * _INSTANT)
    values = variable.at(np.minimum(times, just_before_the_end))

    def last_span_that_counts(sizes: Array) -> int:
        logs = max(power, 1) * np.log(sizes) - hazards
        peak = np.nanmax(logs, initial=-np.inf)
        return int(np.flatnonzero(logs > peak - NEGLIGIBLE_LOG).max(initial=0))

    sizes = np.fmax(np.abs(values[:-1]), np.abs(values[1:]))
    last = last_span_that_counts(sizes) if power else 0
    almost_all_dead = int(np.searchsorted(hazards, NEGLIGIBLE_LOG))
    overflows = last >= almost_all_dead and np.isnan(values[last + 1 :]).all()
    if overflows or last >= _TRIAL_TIMES.size - 1:
        raise NoDistribution("the value diverges, or converges too slowly to sum.")
    horizon = min(end, times[max(last + 1, almost_all_dead)] * (1 + 2 * _INSTANT))
    stepped_until = times[last_span_that_counts(np.abs(np.diff(values))) + 1]
    least = _YEARS_SEARCHED if variable.compares else _YEARS_IN_DETAIL
    return min(max(stepped_until, least), horizon), horizon


def _edges(
    life: Life, variable: Variable, stepped_until: float, horizon: float
) -> tuple[Array, Array]:
    """Return the edges of the first pieces, and the times of the lifetime's point masses."""
    steps = max(variable.steps_a_year, 1)
    years = stepped_until if variable.steps_a_year else min(horizon, _YEARS_IN_DETAIL)
    _check_piece_count(years * steps)
    # Many can die at once only where one of the members ends. That instant is a piece of its own.
    ends = floats([float(member.end()) for member in life.members()])
    ends = ends[ends < horizon]
    just_after = ends + _INSTANT * np.maximum(ends, 1)
    least_mass = _LEAST_POINT_MASS * life.survival(just_after) + _LEAST_CHANCE
    has_mass = np.abs(chance_between(life, ends, just_after)) > least_mass
    has_mass &= life.including_its_end().survival(ends) > 0

    dates = np.arange(years * steps) / steps
    doublings = 2.0 ** np.arange(np.log2(max(horizon, 1)))
    kinks = life.map(np.atleast_1d).kinks(NOW, floats(horizon)).ravel()
    edges = np.concatenate([dates, doublings, kinks, just_after[has_mass]])
    edges = np.sort(np.append(edges[(edges > 0) & (edges < horizon)], [0.0, horizon]))
    return edges[np.append(True, np.diff(edges) > 0)], ends[has_mass]


def _check_piece_count(count: float) -> None:
    if count > limits.LIFETIME_PIECES:
        raise NoDistribution(
            f"past the limit of {limits.LIFETIME_PIECES:,} steps in one random variable."
        )


def _inner_nodes(low: Array, high: Array) -> Array:
    """Return the nodes of each piece, kept far enough inside not to be taken for its edges."""
    margin = np.minimum(_EDGE_MARGIN * np.maximum(high, 1), (high - low) / 2)
    return floats(np.clip(chebyshev.sample_points(low, high), low + margin, high - margin))


def _evaluate_at(function: FunctionOfTime, times: Array) -> Array:
    return function(times.ravel()).reshape(times.shape)


def _sample_switch(switch: Switch, low: Array, high: Array) -> tuple[Index, Array, Array]:
    """Return the piece, the time and the value of each sample of a switch, in order of time."""
    times = _inner_nodes(low, high)
    values = _evaluate_at(switch.at, times)
    # Two crossings may lie between the same two nodes, so the turn between them is sampled too.
    turning, position = chebyshev.turning_points(values)
    turns = low[turning] + position * (high - low)[turning]
    pieces = np.append(np.broadcast_to(np.arange(low.size), times.shape), turning)
    values = np.append(values, switch.at(turns) if turns.size else [])
    times = np.append(times, turns)
    order = np.lexsort([times, pieces])
    return pieces[order], times[order], values[order]


def _crossings(switch: Switch, low: Array, high: Array, stepped_until: float) -> Array:
    """Return the times inside these pieces at which a switch passes 0, or any whole number."""
    if switch.at_every_whole:
        early = low < stepped_until
        low, high = low[early], high[early]
    pieces, times, values = _sample_switch(switch, low, high)
    # Each sample gets a whole number, which changes by 1 at every crossing.
    if switch.at_every_whole:
        floors = np.floor(values)
    else:
        floors = np.where(values < 0, -1.0, np.where(np.isfinite(values), 0.0, np.nan))
    changes = np.nan_to_num(np.abs(np.diff(floors)), posinf=0)
    counts = np.where(pieces[1:] == pieces[:-1], changes, 0)
    _check_piece_count(counts.sum())

    # For each crossing, find the samples on either side of it and the level that it crosses.
    before = np.repeat(np.arange(counts.size), counts.astype(np.intp))
    after = before + 1
    rank_between_samples = np.arange(before.size) - np.searchsorted(before, before)
    level = np.minimum(floors[before], floors[after]) + 1 + rank_between_samples
    rises = floors[after] > floors[before]
    below, above = np.where(rises, before, after), np.where(rises, after, before)
    return first_crossing(
        lambda rows, t: switch.at(t) - level[rows],
        (times[below], times[above]),
        (values[below] - level, values[above] - level),
    )


def _cut_at(low: Array, high: Array, cuts: Array) -> tuple[Array, Array]:
    """Return the pieces after cutting them at these times, each of which lies inside one."""
    low, high = np.sort(np.append(low, cuts)), np.sort(np.append(high, cuts))
    return low[high > low], high[high > low]


def _refine(
    life: Life, variable: Variable, low: Array, high: Array, point_masses: Array, power: int
) -> Pieces:
    """Halve each piece until the error of its polynomial is negligible in the whole moment."""
    finished: list[Pieces] = []
    finished_size = 0.0
    most_halved = _HALVED_PER_PIECE * low.size + _SPARE_PIECES
    while low.size:
        times = np.where(np.isin(low, point_masses), low, _inner_nodes(low, high))
        values = _evaluate_at(variable.at, times)
        masses = np.abs(chance_between(life, low, high))
        moment = values ** max(power, 1)
        varying = np.flatnonzero(np.ptp(values, axis=0) > 0)
        varying_moment = moment[:, varying]
        later_deaths = deaths_after_nodes(life, low[varying], high[varying])
        sizes = np.abs(moment[0]) * masses
        sizes[varying] = np.abs(varying_moment * later_deaths).max(axis=0)

        # Both the moment and the integrand of `Distribution.expected` must be fitted well.
        misfit = chebyshev.misfit(chebyshev.fit(varying_moment))
        integrand = chebyshev.slopes(varying_moment) * later_deaths
        integral_error = chebyshev.misfit(chebyshev.fit(integrand)) / _ERROR_AVERAGING
        error = misfit * masses[varying] + integral_error
        fits_badly = error > _MOMENT_TOLERANCE * (finished_size + np.nansum(sizes))
        if power == 0:
            is_loose = misfit > _PERCENTILE_TOLERANCE * np.abs(varying_moment).max(axis=0)
            fits_badly |= is_loose & (masses[varying] > _PERCENTILE_LEAST_CHANCE)
        can_be_halved = high - low > _INSTANT * high + _SHORTEST_PIECE
        halved = varying[fits_badly & can_be_halved[varying]]
        if halved.size > most_halved:
            raise NoDistribution("this variable is too rough to be worked out.")

        kept = np.ones(low.size, dtype=bool)
        kept[halved] = False
        finished_size += np.nansum(sizes[kept])
        finished.append(Pieces(low[kept], high[kept], values[:, kept]))
        low, high = chebyshev.halves(low[halved], high[halved])
    return Pieces(
        np.concatenate([pieces.low for pieces in finished]),
        np.concatenate([pieces.high for pieces in finished]),
        np.hstack([pieces.values for pieces in finished]),
    )


def _merge_equal_neighbours(low: Array, high: Array, values: Array) -> Pieces:
    """Join neighbours with one constant value, so that survival between them need not be known."""
    is_level = level_pieces(values)
    same_as_previous = is_level[1:] & is_level[:-1] & (values[0, 1:] == values[0, :-1])
    is_first = np.append(True, ~same_as_previous)
    is_last = np.append(~same_as_previous, True)
    return Pieces(low[is_first], high[is_last], values[:, is_first])
