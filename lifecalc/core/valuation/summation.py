"""The plain sum: each payment's amount times its discount times its chance, or their integral.

It takes any life, amount and discount, as flat arrays with one frequency of payment.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import SNAP, Array, Index, floats
from lifecalc.core.numerics.piecewise import last_rough_age
from lifecalc.core.numerics.quadrature import GREGORY, integrate
from lifecalc.core.valuation.legs import CONTINUOUS, Dead, Death, Stream
from lifecalc.core.valuation.lives import NOW, stacked

# Terms this far below the largest, in natural logs, are left out: exp(-46) is 1e-20.
_NEGLIGIBLE = 46
# A term up to this long is summed to its end, with no search for where it fades.
_SHORT_YEARS = 200
_FEW_ROWS = 16
# Past this many years a smooth sum is taken from its integral by Gregory's rule.
_SUMMED_YEARS = 1024
_CELLS_AT_ONCE = 200_000
_TRIAL_YEARS = np.concatenate([2 ** np.arange(3, 12, 0.5), 4.0 ** np.arange(6, 84)])
_DISTANT_YEARS = floats(1e12)


class Fault(IntEnum):
    """Why a sum has no value, where it is not for want of mortality."""

    NONE = 0
    DIVERGES = 1
    TOO_MANY_PAYMENTS = 2


class Terms(NamedTuple):
    """One life's sum, laid out for the worked steps."""

    times: Array
    amounts: Array
    chances: Array
    values: Array


def plain_sum(stream: Stream) -> tuple[Array, Index]:
    """The values, and each one's `Fault`."""
    count = stream.shape[0] if stream.shape else 1
    stream = stream.map(lambda a: a if a.shape == (count,) else np.full(count, a))
    event, years = stream.event, _horizon(stream)
    paying = (years >= event.skip) & (event.term > event.skip)
    values, faults = np.zeros(count), np.full(count, Fault.NONE, dtype=np.intp)
    if (endless := np.flatnonzero(paying & (years == np.inf))).size:
        known = ~np.isnan(stream.life.take(endless).hazard(NOW, floats(_TRIAL_YEARS[-1])))
        values[endless], faults[endless[known]] = np.nan, Fault.DIVERGES
    rows = np.flatnonzero(paying & (years < np.inf))
    # Lives with like horizons go together, so that little of each block is padding.
    for block in _blocks(stream, years, rows[np.argsort(years[rows], kind="stable")]):
        if event.m[0] == CONTINUOUS:
            values[block] = _integral(stream.take(block), years[block])
        else:
            values[block], faults[block] = _sum(stream.take(block), years[block])
    if isinstance(event, Death) and stream.life.has_certain_term:
        # certain(0) has failed already, and is paid at once.
        from_now = (event.first_asked == 0) & (event.term > 0)
        values += np.where(from_now, stream.amount.size(NOW) * stream.life.death(NOW), 0.0)
    return values, faults


def list_terms(stream: Stream) -> Terms:
    """The terms of one life's sum, as far as they are added one by one."""
    stream = stream.map(np.atleast_1d)
    event, amount = stream.event, stream.amount
    first, last = _periods(stream, np.minimum(_horizon(stream), event.skip + _SUMMED_YEARS))
    year, part = np.divmod(np.arange(first[0], last[0]), event.m[0])
    start = event.defer + (year + part / event.m)
    return Terms(
        times=start + event.lag,
        amounts=event.share * amount.size(year) * np.exp(amount.growth * year),
        chances=_times(
            floats(event.part(stream.life, start)), np.exp(event.log_chance(stream.life, start))
        ),
        values=_term_values(stream, year, part),
    )


def _blocks(stream: Stream, years: Array, rows: Index) -> list[Index]:
    if rows.size < 3:
        return [rows] * bool(rows.size)
    m = stream.event.m[0]
    if m == CONTINUOUS:
        cells = 17 * (len(_kinks(stream.take(rows[-1:]), years[rows[-1:]])) + 4)
    else:
        cells = int(m * (min(years[rows].max(), 4 * _SUMMED_YEARS) + 1))
    count = min(rows.size, 1 + rows.size * cells // _CELLS_AT_ONCE)
    return np.array_split(rows, count) if count > 1 else [rows]


def _kinks(stream: Stream, years: Array) -> Array:
    """Those of the years that count, in years since `defer`."""
    defer = stream.event.defer
    of_the_life = stream.life.kinks(defer + stream.event.skip, defer + years)
    return stacked([of_the_life, stream.discount.kinks()]) - defer


def _last_change_of_rate(stream: Stream) -> Array:
    return floats(stream.discount.kinks().max(axis=0, initial=0) - stream.event.defer)


def _horizon(stream: Stream) -> Array:
    """The years after `defer` that count: to the term's end, the life's, or until nothing adds."""
    event = stream.event
    if isinstance(event, Dead):
        return event.term
    # The year to spare holds deaths that fall at the life's very end.
    years = np.minimum(event.term, stream.life.end() + isinstance(event, Death) - event.defer)
    years = np.where(np.abs(years - event.skip) <= SNAP, event.skip, years)
    rows = np.flatnonzero(years - event.skip > _SHORT_YEARS)
    peak = _log_size(stream.take(rows), NOW) if rows.size else NOW
    # For a few rows, each round costs more than its trials do.
    for trials in _TRIAL_YEARS.reshape(-1, 6 if rows.size > _FEW_ROWS else 16, 1):
        if not rows.size:
            break
        these = stream.take(rows)
        sizes, skip = _log_size(these, trials), these.event.skip
        so_far = np.fmax.accumulate(np.vstack([peak, sizes]))
        peak = so_far[-1]
        faded = sizes + np.log(trials) < so_far[1:] - _NEGLIGIBLE
        faded &= skip + trials > _last_change_of_rate(these)
        if (these.amount.growth > these.discount.force(_DISTANT_YEARS)).any():
            # A fading force can lose to negative interest in the end.
            faded &= ~(_log_size(these, _DISTANT_YEARS) > peak) | (years[rows] < _DISTANT_YEARS)
        enough = skip + np.where(faded | (sizes == -np.inf), trials, np.inf).min(axis=0)
        years[rows] = np.minimum(years[rows], enough)
        going = ~np.isnan(sizes[-1]) & (skip + trials[-1] < years[rows])
        rows, peak = rows[going], peak[going]
    return years


def _log_size(stream: Stream, years: Array) -> Array:
    """A bound, in logs, on a payment's value this long after the first."""
    amount, year = stream.amount, stream.event.skip + years
    t = stream.event.defer + year
    log_amount = np.log1p(np.minimum(np.abs(amount.size(year)), 1e300)) + amount.growth * year
    return floats(log_amount + stream.discount.log_factor(t) - stream.life.hazard(NOW, t))


def _periods(stream: Stream, years: Array) -> tuple[Array, Array]:
    """The first period that pays, and the one after the last."""
    event = stream.event
    last = np.minimum(np.rint(event.term * event.m), np.floor(years * event.m + 1e-9) + 1)
    return np.rint(event.skip * event.m), last


def _term_values(stream: Stream, year: Array, part: Array) -> Array:
    """The value of the payment for one period of one year."""
    event = stream.event
    start = event.defer + (year + part / event.m)
    log_chance = event.log_chance(stream.life, start)
    worth = event.share * stream.worth(year, start + event.lag, log_chance)
    return _times(worth, np.where(log_chance == -np.inf, 0.0, event.part(stream.life, start)))


def _times(worth: Array, part: Array | float) -> Array:
    """What cannot happen adds nothing, however large or unknown the other factor."""
    return np.where(part == 0, 0.0, worth * part)


def _sum(stream: Stream, years: Array) -> tuple[Array, Index]:
    m = stream.event.m[0]
    first, last = _periods(stream, years)
    smooth_from = _smooth_from(stream, years)
    last = np.minimum(last, smooth_from * m)
    too_many = last - first > limits.PAYMENTS
    last = np.where(too_many, first, last)
    totals, count = np.zeros(years.size), int((last - first).max())
    step = max(_CELLS_AT_ONCE // years.size, 1)
    for offset in range(0, count, step):
        period = first + np.arange(offset, min(offset + step, count))[:, None]
        values = _term_values(stream, *np.divmod(np.minimum(period, last - 1), m))
        totals += np.where(period < last, values, 0.0).sum(axis=0)
    if (rows := np.flatnonzero((smooth_from < np.inf) & ~too_many)).size:
        totals[rows] += _smooth_remainder(stream.take(rows), smooth_from[rows], years[rows])
    faults = np.where(too_many, Fault.TOO_MANY_PAYMENTS, Fault.NONE)
    return np.where(too_many, np.nan, totals), faults


def _smooth_from(stream: Stream, years: Array) -> Array:
    """The year from which a long sum that fades out is left to Gregory's rule, or infinity."""
    year = np.ceil(stream.event.skip) + _SUMMED_YEARS
    long = (years > 2 * year) & (years < stream.event.term)
    if not long.any() or stream.life.has_certain_term:
        return np.full(years.size, np.inf)
    rough = floats([last_rough_age(np.sort(kinks)) for kinks in _kinks(stream, years).T])
    year = np.maximum(year, np.ceil(np.maximum(rough, _last_change_of_rate(stream))))
    return np.where(long & (years > 2 * year), year, np.inf)


def _smooth_remainder(stream: Stream, first_year: Array, years: Array) -> Array:
    def yearly(rows: Index, year: Array) -> Array:
        these, parts = stream.take(rows), range(int(stream.event.m[0]))
        return floats(sum(_term_values(these, year, floats(part)) for part in parts))

    first_values = yearly(np.arange(years.size), first_year + np.arange(GREGORY.size)[:, None])
    breaks = _breaks(_kinks(stream, years), first_year, years)
    return floats(integrate(yearly, breaks) + GREGORY @ first_values)


def _breaks(kinks: Array, low: Array, high: Array) -> Array:
    doublings = 2.0 ** np.arange(np.log2(max((high - low).max(), 1)))
    inner = np.vstack([kinks, low + doublings[:, None]])
    inner = inner[((inner > low) & (inner < high)).any(axis=1)]
    return np.sort(np.vstack([low, np.clip(inner, low, high), high]), axis=0)


def _integral(stream: Stream, years: Array) -> Array:
    breaks = _breaks(_kinks(stream, years), stream.event.skip, years)
    if isinstance(stream.event, Death):
        return _integral_by_parts(stream, years, breaks)

    def integrand(rows: Index, year: Array) -> Array:
        these = stream.take(rows)
        t = these.event.defer + year
        return these.worth(year, t, these.event.log_chance(these.life, t))

    return integrate(integrand, breaks)


def _integral_by_parts(stream: Stream, years: Array, breaks: Array) -> Array:
    """A benefit at the moment of death. Only survival is integrated: a density can be infinite.

    Every death is first given the benefit's worth at the end of the cover, and then what it gains
    by coming earlier. Where interest is negative it starts from the beginning instead, so that
    nothing cancels.
    """
    event = stream.event
    start, stop = event.first_asked, event.defer + years
    rising = stream.discount.force(stop) < 0

    def gain(rows: Index, year: Array) -> Array:
        these = stream.take(rows)
        amount, t = these.amount, these.event.defer + year
        fall = amount.size(year) * (these.discount.force(t) - amount.growth) - amount.slope(year)
        # The deaths before time t, or after it where the worth is rising.
        since = np.where(rising[rows], t, start[rows])
        span = np.where(rising[rows], stop[rows] - t, t - start[rows])
        before = these.life.hazard(NOW, since)
        dying = np.where(before == np.inf, 0.0, -np.expm1(-these.life.hazard(since, span)))
        exponent = amount.growth * year + these.discount.log_factor(t) - before
        return _times(fall * np.exp(exponent), dying)

    gains = integrate(gain, breaks)
    for time, log_factor_before in stream.discount.jumps():
        inside = (time > start + SNAP) & (time <= stop + SNAP)
        t = np.clip(time, start, stop)
        # A status that fails at the very time of a jump is paid at the later band's rate.
        earlier = stream.life.through_its_end().death(t - start, start)
        deaths = np.where(rising, stream.life.death(stop - start, start) - earlier, earlier)
        drop = np.expm1(log_factor_before - stream.discount.log_factor(t))
        gains += np.where(inside, drop * deaths * stream.worth(t - event.defer, t, NOW), 0.0)
    edge = np.where(rising, event.skip, years)
    deaths = stream.life.death(years - event.skip, start)
    at_the_edge = np.sign(deaths) * stream.worth(edge, event.defer + edge, np.log(np.abs(deaths)))
    return at_the_edge + np.where(rising, -gains, gains)
