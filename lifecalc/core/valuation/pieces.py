"""Cutting time into pieces, on each of which a variable is a polynomial and survival is smooth.

A piece includes its start, `low`, and not its end, `high`. There are four steps.

1. `reach.py` finds the time after which deaths add nothing to the moment that is wanted.
2. `_edges` cuts at the kinks of survival, and at the dates on which the variable may step.
3. `_crossings` cuts where each of the variable's switches changes it.
4. `_refine` halves each piece until a polynomial fits the variable on it.
"""

from typing import NamedTuple

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import EPSILON, Array, Index, Mask, floats
from lifecalc.core.numerics.roots import first_crossing
from lifecalc.core.valuation.lives import NOW, Life
from lifecalc.core.valuation.poles import SHORTEST_PIECE, approaches_to_poles
from lifecalc.core.valuation.random_variables import (
    FunctionOfTime,
    NoDistribution,
    Switch,
    Variable,
)
from lifecalc.core.valuation.reach import INSTANT, YEARS_IN_DETAIL, Reach

# A node stays this share of its time from the edge of its piece, so as not to count as equal to it.
_EDGE_MARGIN = 0.3 * INSTANT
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
# unless its chance is below this share of the tail that is asked for. Otherwise a pole would be
# halved without end.
_PERCENTILE_LEAST_CHANCE = 1e-9
# A time is rounded by up to this share of itself, which shows in the values of a steep variable.
_TIME_ROUNDING = 4 * EPSILON
# The variable has a pole if, within this many instants, it varies by this share of its moment.
_POLE_INSTANTS = 16
_POLE_SHARE = 1e-8
# A variable is too rough, or is rounding noise, if one round would halve more pieces than this
# many for each that there was at first, plus the spare ones.
_HALVED_PER_PIECE = 4
_SPARE_PIECES = 2_000


class Pieces(NamedTuple):
    """Spans of time, with the variable's values at the nodes of each, one span to a column."""

    low: Array
    high: Array
    values: Array
    approaches: tuple[Array, ...] = ()
    """For each pole of the variable, this has the edges of the spans that lead up to it."""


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


def cut_into_pieces(
    life: Life, variable: Variable, reach: Reach, power: int, level: float
) -> Pieces:
    """Return the pieces in order of time. The last one has no end."""
    stepped_until, horizon, tail_edges = reach
    edges, point_masses = _edges(life, variable, reach)
    low, high = edges[:-1], edges[1:]
    possible = chance_between(life, low, high) != 0
    low, high = low[possible], high[possible]
    approaches: tuple[Array, ...] = ()
    if variable.is_curtate:
        by_year = variable.at(np.floor(low + INSTANT))
        values = np.tile(by_year, (chebyshev.NODES.size, 1))
    else:
        for switch in variable.switches:
            low, high = _cut_at(low, high, _crossings(switch, low, high, stepped_until))
        refined = _refine(life, variable, low, high, point_masses, power, level)
        low, high, values, approaches = refined
    order = np.argsort(low)
    low, high, values = low[order], high[order], values[:, order]
    # Anyone who outlives the horizon gets the last value.
    low, high = np.append(low, horizon), np.append(high, np.inf)
    values = np.hstack([values, np.full((len(values), 1), values[-1, -1])])
    if tail_edges.size or approaches:
        # The edges of those spans must stay, so no pieces are merged.
        return Pieces(low, high, values, approaches)
    return _merge_equal_neighbours(low, high, values)


def _edges(life: Life, variable: Variable, reach: Reach) -> tuple[Array, Array]:
    """Return the edges of the first pieces, and the times of the lifetime's point masses."""
    stepped_until, horizon, tail_edges = reach
    steps = max(variable.steps_a_year, 1)
    years = stepped_until if variable.steps_a_year else min(horizon, YEARS_IN_DETAIL)
    _check_piece_count(years * steps)
    # Many can die at once only where one of the members ends. That instant is a piece of its own.
    ends = floats([float(member.end()) for member in life.members()])
    ends = ends[ends < horizon]
    just_after = ends + INSTANT * np.maximum(ends, 1)
    least_mass = _LEAST_POINT_MASS * life.survival(just_after) + _LEAST_CHANCE
    has_mass = np.abs(chance_between(life, ends, just_after)) > least_mass
    has_mass &= life.including_its_end().survival(ends) > 0

    dates = np.arange(years * steps) / steps
    doublings = 2.0 ** np.arange(np.log2(max(horizon, 1)))
    kinks = life.map(np.atleast_1d).kinks(NOW, floats(horizon)).ravel()
    edges = np.concatenate([dates, doublings, kinks, just_after[has_mass], tail_edges])
    edges = np.sort(np.append(edges[(edges > 0) & (edges < horizon)], [0.0, horizon]))
    return edges[np.append(True, np.diff(edges) > 0)], ends[has_mass]


def _check_piece_count(count: float) -> None:
    if count > limits.LIFETIME_PIECES:
        raise NoDistribution(
            f"past the limit of {limits.LIFETIME_PIECES:,} steps in one random variable."
        )


def _inner_bounds(low: Array, high: Array) -> tuple[Array, Array]:
    """Return the first and last times in each piece that would not be taken for its edges."""
    margin = np.minimum(_EDGE_MARGIN * np.maximum(high, 1), (high - low) / 2)
    return low + margin, high - margin


def _inner_nodes(low: Array, high: Array) -> Array:
    return floats(np.clip(chebyshev.sample_points(low, high), *_inner_bounds(low, high)))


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
    life: Life,
    variable: Variable,
    low: Array,
    high: Array,
    point_masses: Array,
    power: int,
    level: float,
) -> Pieces:
    """Halve each piece until the error of its polynomial is negligible in the whole moment."""
    finished: list[Pieces] = []
    # A variance needs the mean too, and the square of a variable may be smoother than it is itself.
    orders = range(1, max(power, 1) + 1)
    finished_sizes = np.zeros(len(orders))
    # This has the time of each instant, and then how far each moment varies within it.
    instants = [np.empty((1 + len(orders), 0))]
    most_halved = _HALVED_PER_PIECE * low.size + _SPARE_PIECES
    # Only the first edges may be jumps, so the halves keep clear of those and not of their own.
    first_lows, first_highs = low, high
    earliest, latest = _inner_bounds(low, high)
    times = _inner_nodes(low, high)
    # Times near 0 keep all their digits, so the halves may follow a steep variable right up to it.
    earliest[low == 0] = 0
    while low.size:
        values = _evaluate_at(variable.at, np.where(np.isin(low, point_masses), low, times))
        masses = np.abs(chance_between(life, low, high))
        varying = np.flatnonzero(np.ptp(values, axis=0) > 0)
        later_deaths = deaths_after_nodes(life, low[varying], high[varying])
        widths = (high - low)[varying] / high[varying]
        is_instant = (widths < _POLE_INSTANTS * INSTANT) | (high[varying] < 2 * SHORTEST_PIECE)
        sizes = np.abs([values[0] ** order for order in orders]) * masses
        fits_badly = np.zeros(varying.size, dtype=bool)
        in_instants = [low[varying][is_instant]]
        for row, order in enumerate(orders):
            moment = values[:, varying] ** order
            sizes[row, varying] = np.abs(moment * later_deaths).max(axis=0)
            spread = np.ptp(moment, axis=0)
            in_instants.append((spread * masses[varying])[is_instant])

            # Both the moment and the integrand of `Distribution.expected` must be fitted well.
            misfit = chebyshev.misfit(chebyshev.fit(moment))
            integrand = chebyshev.slopes(moment) * later_deaths
            integral_error = chebyshev.misfit(chebyshev.fit(integrand)) / _ERROR_AVERAGING
            rounding = _TIME_ROUNDING * spread / widths
            error = (misfit - rounding) * masses[varying] + integral_error
            fits_badly |= error > _MOMENT_TOLERANCE * (finished_sizes[row] + np.nansum(sizes[row]))
            if power == 0:
                is_loose = misfit - rounding > _PERCENTILE_TOLERANCE * np.abs(moment).max(axis=0)
                least_chance = _PERCENTILE_LEAST_CHANCE * min(level, 1 - level)
                fits_badly |= is_loose & (masses[varying] > least_chance)
        instants.append(floats(in_instants))
        can_be_halved = high - low > INSTANT * high + SHORTEST_PIECE
        halved = varying[fits_badly & can_be_halved[varying]]
        if halved.size > most_halved:
            raise NoDistribution("this variable is too rough to be worked out.")

        kept = np.ones(low.size, dtype=bool)
        kept[halved] = False
        finished_sizes += np.nansum(sizes[:, kept], axis=1)
        finished.append(Pieces(low[kept], high[kept], values[:, kept]))
        low, high = chebyshev.halves(low[halved], high[halved])
        first = np.searchsorted(first_lows, low, side="right") - 1
        times = np.clip(chebyshev.sample_points(low, high), earliest[first], latest[first])
    instant_times, *variations = np.hstack(instants)
    at_pole = (floats(variations) > _POLE_SHARE * finished_sizes[:, None]).any(axis=0) & (power > 0)
    return Pieces(
        np.concatenate([pieces.low for pieces in finished]),
        np.concatenate([pieces.high for pieces in finished]),
        np.hstack([pieces.values for pieces in finished]),
        approaches_to_poles(instant_times[at_pole], first_lows, first_highs),
    )


def _merge_equal_neighbours(low: Array, high: Array, values: Array) -> Pieces:
    """Join neighbours with one constant value, so that survival between them need not be known."""
    is_level = level_pieces(values)
    same_as_previous = is_level[1:] & is_level[:-1] & (values[0, 1:] == values[0, :-1])
    is_first = np.append(True, ~same_as_previous)
    is_last = np.append(~same_as_previous, True)
    return Pieces(low[is_first], high[is_last], values[:, is_first])
