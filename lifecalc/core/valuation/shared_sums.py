"""The fast path: values for many lives from commutation columns that they share.

A status is a sum of joint lives, a discount is a few bands at flat rates, and a deferred temporary
value is a difference of two for life. Wherever that would lose digits, or a table does not reach
far enough, the answer is NaN and the caller takes the plain sum.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from math import comb, prod

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import SNAP, Array, Index, Mask, floats, groups
from lifecalc.core.valuation.commutation import RATE_PANEL, Columns
from lifecalc.core.valuation.discounting import Band, Flat
from lifecalc.core.valuation.grid import Grids
from lifecalc.core.valuation.legs import CONTINUOUS, Alive, Death, Stream
from lifecalc.core.valuation.lives import NOW, Certain, Joint, Life, Single
from lifecalc.core.valuation.look_up import coefficient_counts, look_up

_MOST_PERIODS = 52
_MOST_MEMBERS = 4
_LIVES_A_TABLE = 12
# The parts of a value may together be this many times its size, which costs two or three digits.
_MOST_CANCELLATION = 500
# Up to this many rates each get exact columns. More are interpolated.
_DISTINCT_RATES = 16
# Past this many figures in a cell, two lives are summed sooner one row at a time.
_WIDEST_PAIR = 300
# A band costs about as much as this many payments of the plain sum, which has some 50 years.
_BANDS_PER_PERIOD = 20
_FEW_BANDS = 4


@dataclass(frozen=True, eq=False, repr=False)
class Sum:
    value: Array
    size: Array
    """Of all that was added or taken away to get it, to which its error is in proportion."""

    def plus(self, other: "Sum", times: Array | float = 1) -> "Sum":
        return Sum(self.value + times * other.value, self.size + np.abs(times) * other.size)


_NOTHING, _UNANSWERED = Sum(NOW, NOW), Sum(floats(np.nan), NOW)


def shared_sum(stream: Stream, least_rows: int) -> Array:
    """For a flat stream. Fewer than `least_rows` rows that are alike are not worth columns."""
    (count,) = stream.shape or (1,)
    values = np.full(count, np.nan)
    members = list(stream.life.members())
    if not stream.allows_fast_paths or len(members) > _MOST_MEMBERS or stream.missing().all():
        return values
    for rows in _rows_alike(stream, count, least_rows):
        these = (stream if rows.size == count else stream.take(rows)).map(_as_one_if_equal)
        total = _NOTHING
        for sign, lives in these.life.as_joint_lives():
            total = total.plus(_joint_sum(these, lives), sign)
        precise = total.size <= _MOST_CANCELLATION * np.abs(total.value)
        values[rows] = np.where(precise & np.isfinite(total.size), total.value, np.nan)
    return np.where(stream.missing(), np.nan, values)


def _as_one_if_equal(array: Array) -> Array:
    equal = array.ndim and array[0] == array[-1] and (array == array[0]).all()
    return floats(array[0]) if equal else array


def _rows_alike(stream: Stream, count: int, least_rows: int) -> list[Index]:
    """Rows that agree in frequency, in growth, and in the rate of interest or its panel."""
    keys, delta = [stream.event.m, stream.amount.growth], stream.discount.force(floats(np.inf))
    if np.ndim(delta) and isinstance(stream.discount, Flat) and _has_many_rates(delta):
        delta = np.floor(delta / RATE_PANEL)
        if np.any(stream.event.m == CONTINUOUS):
            # Their columns are integrated anew at each of a panel's points.
            least_rows *= chebyshev.NODES.size
    varying = [key for key in (*keys, delta) if np.ndim(key)]
    return groups(varying, least_rows) if varying else [np.arange(count)]


def _has_many_rates(delta: Array) -> bool:
    return any(len(set(some.tolist())) > _DISTINCT_RATES for some in (delta[:100], delta))


def _joint_sum(stream: Stream, members: tuple[Life, ...]) -> Sum:
    """For lives that must all be alive."""
    event = stream.event
    singles = [member for member in members if isinstance(member, Single)]
    certain = [member for member in members if isinstance(member, Certain)]
    if (
        len(singles) + len(certain) < len(members)
        or len(singles) > (1 if event.m == CONTINUOUS else 2)
        or _MOST_PERIODS < event.m < CONTINUOUS
        or (certain and isinstance(event, Death))
        or stream.amount.polynomial() is None
    ):
        return _UNANSWERED
    for member in certain:
        assert isinstance(event, Alive)
        event = replace(event, term=np.minimum(event.term, _years_paid(event, member.years)))
    # Each table costs columns of its own, which a few lives do not repay.
    (count,) = stream.shape or (1,)
    if any(not 0 < len(life.paths()) <= 1 + count // _LIVES_A_TABLE for life in singles):
        return _UNANSWERED
    stream = replace(stream, life=Joint(tuple(singles)), event=event)
    if singles:
        return _Lives(stream).value()
    return reduce(Sum.plus, (_certain(stream, *paid) for paid in _bands_paid_in(stream)), _NOTHING)


def _years_paid(event: Alive, end: Array) -> Array:
    """The term of an annuity on a status that lasts just until `end`."""
    years = end - event.defer
    if event.m == CONTINUOUS:
        return years
    periods = np.floor((years + SNAP) * event.m) if event.in_arrears else _periods(years, event.m)
    return floats(periods / event.m)


def _periods(years: Array, m: Array) -> Array:
    """How many start before this time."""
    return floats(np.ceil((years - SNAP) * m))


def _bands_paid_in(stream: Stream) -> Iterator[tuple[Array, Array, Band]]:
    """Each band, after the years since `defer` whose payments fall in it; infinite if none do."""
    event = stream.event
    for band in stream.discount.bands():
        edges = [edge - event.lag - event.defer for edge in (band.start, band.stop)]
        if event.m != CONTINUOUS:
            edges = [_periods(years, event.m) / event.m for years in edges]
        first, last = np.maximum(edges[0], event.skip), np.minimum(edges[1], event.term)
        if np.any(paying := last > first):
            yield np.where(paying, first, np.inf), np.where(paying, last, np.inf), band


def _certain(stream: Stream, first: Array, last: Array, band: Band) -> Sum:
    """A level annuity-certain is a geometric series."""
    event, (amount, *rising) = stream.event, stream.amount.polynomial() or []
    if rising or stream.amount.growth:
        return _UNANSWERED
    years, delta = last - first, band.delta
    rate = delta if event.m == CONTINUOUS else -event.m * np.expm1(-delta / event.m)
    annuity = np.where(delta == 0, years, -np.expm1(-delta * years) / rate)
    value = amount * annuity * np.exp(band.level - delta * (event.defer + first + event.lag))
    value = np.where((years * event.m > limits.PAYMENTS) & (event.m < CONTINUOUS), np.nan, value)
    value = np.where(first == np.inf, 0.0, value)
    return Sum(value, np.abs(value))


class _Lives:
    """One life or two, each on one table, with the payments that hang on them."""

    def __init__(self, stream: Stream) -> None:
        self.stream, self.event, self.amount = stream, stream.event, stream.amount
        self.continuous = bool(self.event.m == CONTINUOUS)
        self.polynomial = self.amount.polynomial() or []
        lives = [life for life in stream.life.members() if isinstance(life, Single)]
        cells_a_year = 1 if self.continuous else int(self.event.m)
        self.grids = [Grids(life, cells_a_year) for life in lives]
        self.ages = [life.age for life in lives]
        self.survivors = list(map(_survivors, lives, self.grids))

    def value(self) -> Sum:
        bands = len(self.stream.discount.bands())
        one_schedule = not (self.event.shape or self.amount.shape or self.stream.discount.shape)
        if bands > _FEW_BANDS and one_schedule and not self.continuous:
            total = self._by_schedule()
        elif bands <= _BANDS_PER_PERIOD * min(float(self.event.m), 12):
            parts = (self._between(*paid) for paid in _bands_paid_in(self.stream))
            total = reduce(Sum.plus, parts, _NOTHING)
        else:
            return _UNANSWERED
        share = 1 if self.continuous else self.event.share
        total = _NOTHING.plus(total, share / prod(self.survivors))
        if all(grid.closed for some in self.grids for grid in some.each):
            return total
        return Sum(np.where(self._reaches(total.size), total.value, np.nan), total.size)

    def _by_schedule(self) -> Sum:
        """Where all rows are paid at the same times, each payment's worth goes into the columns."""
        event, cells = self.event, max(grid.count for some in self.grids for grid in some.each)
        first, last = (float(np.rint(years * event.m)) for years in (event.skip, event.term))
        period = first + np.arange(max(min(last - first, cells), 1))
        time = event.defer + period / event.m + event.lag
        worths = np.where(
            period < last, self.stream.payment_value(period // event.m, time, NOW), 0.0
        )
        columns = Columns(isinstance(event, Death), schedule=worths.tobytes())
        ages = np.broadcast_arrays(*(np.atleast_1d(x + event.first_asked) for x in self.ages))
        values, sizes = look_up(columns, self.grids, ages, np.zeros(ages[0].size))
        return Sum(values[0], sizes[0])

    def _between(self, first: Array, last: Array, band: Band) -> Sum:
        """The payments from one number of years after `defer` until another."""
        degree, growth = len(self.polynomial) - 1, float(self.amount.growth)
        on_death, rate_varies = isinstance(self.event, Death), bool(np.ndim(band.delta))
        delta = np.floor(band.delta[0] / RATE_PANEL) * RATE_PANEL if rate_varies else band.delta
        columns = Columns(on_death, self.continuous, growth, degree, float(delta), rate_varies)
        if len(self.grids) == 2:
            counts = coefficient_counts(columns, self.grids, (True, True))
            stride = columns.stride(2, int(self.event.m))
            if prod(counts) * (degree + 1) * columns.deltas.size > _WIDEST_PAIR * stride:
                return _UNANSWERED
        return self._onward(columns, first, band).plus(self._onward(columns, last, band), -1)

    def _onward(self, columns: Columns, years: Array, band: Band) -> Sum:
        """All payments from this long after `defer`, as if the band's rate held for ever."""
        if np.all(years == np.inf):
            return _NOTHING
        total = _NOTHING
        if (columns.degree or columns.growth) and not self.continuous:
            # The amount steps once a year, so the rest of a year that has begun is level.
            whole = np.ceil(years - SNAP)
            if np.any(begun := whole - years > SNAP):
                level, year = columns._replace(growth=0.0, degree=0), np.where(begun, whole - 1, 0)
                amount = self.amount.size(year) * np.exp(self.amount.growth * year)
                for start, sign in ((years, 1), (whole, -1)):
                    (rest,) = self._look_up(level, np.where(begun, start, np.inf), band)
                    total = total.plus(rest, sign * amount)
            years = whole
        year = np.where(years == np.inf, 0.0, years)
        grown = np.exp(columns.growth * year) if columns.growth else 1.0
        for power, column in enumerate(self._look_up(columns, years, band)):
            # The polynomial's coefficient for the years counted from here.
            for degree, coefficient in list(enumerate(self.polynomial))[power:]:
                shifted = comb(degree, power) * year ** (degree - power) if degree > power else 1
                total = total.plus(column, grown * coefficient * shifted)
        return total

    def _look_up(self, columns: Columns, years: Array, band: Band) -> list[Sum]:
        start = self.event.defer + years
        asked = start if columns.on_death else start + self.event.lag
        *ages, delta = np.broadcast_arrays(
            *(np.atleast_1d(x + asked) for x in self.ages), band.delta
        )
        values, sizes = look_up(columns, self.grids, ages, delta)
        worth = np.exp(band.level - band.delta * (start + self.event.lag))
        worth = np.where(years == np.inf, 0.0, worth)
        return [Sum(worth * v, worth * s) for v, s in zip(values, sizes, strict=True)]

    def _reaches(self, size: Array) -> Mask:
        """Whether the grids hold all the payments that count, beside a value of this size."""
        needed, known, discount = self.event.last_asked, floats(np.inf), self.stream.discount
        least_delta = reduce(np.minimum, (band.delta for band in discount.bands()))
        for grids, x, survivors in zip(self.grids, self.ages, self.survivors, strict=True):
            left = grids.by_life("last_age") - x
            year = np.maximum(left - self.event.defer, 0)
            fading = grids.by_life("later_force") + least_delta - self.amount.growth
            amount = sum(np.abs(c) * (year + 100) ** k for k, c in enumerate(self.polynomial))
            worth = np.exp(self.amount.growth * year + discount.log_factor(left))
            later = amount * worth * grids.by_life("last_survivors") / survivors
            over = (grids.by_life("closed") == 1) | ((fading > 0.01) & (later < 1e-19 * size))
            needed = np.minimum(needed, np.where(over, left + 1, np.inf))
            known = np.minimum(known, np.where(over, np.inf, left))
        return np.asarray(needed <= known + SNAP)


def _survivors(life: Single, grids: Grids) -> Array:
    """Of 1 at the grid's origin. They are NaN at an age that it does not hold."""
    since = life.age - grids.origin
    hazard = life.ask(lambda model, _, x, t: model.hazard(x, t), grids.origin, np.fmax(since, 0))
    inside = (since >= 0) & (since * grids.cells_a_year < grids.count)
    return np.where(inside, np.exp(-hazard), np.nan)
