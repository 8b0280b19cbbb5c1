"""The one routine that values payments on any life."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index, distinct_rows, floats, groups
from lifecalc.core.valuation.lives import Life, Single
from lifecalc.core.valuation.payments import CONTINUOUS, Payments
from lifecalc.core.valuation.schedule import MOST_PERIODS, from_schedule
from lifecalc.core.valuation.summation import sum_directly

# From this many lives on, building a schedule costs less than a sum for each.
_LIVES_TO_SHARE = 48


@dataclass(frozen=True)
class Valued:
    life: Life
    pay: Payments
    value: Array


_record: ContextVar[list[Valued] | None] = ContextVar("record", default=None)


@contextmanager
def recording() -> Iterator[list[Valued]]:
    """Collect what is valued, so that worked steps show the very sums behind an answer."""
    record: list[Valued] = []
    token = _record.set(record)
    try:
        yield record
    finally:
        _record.reset(token)


def expected_value(life: Life, pay: Payments) -> Array:
    """The expected present value, in the shape to which the lives and the payments broadcast."""
    shape = np.broadcast_shapes(*(a.shape for a in life.arrays() + pay.arrays()))

    def flat(array: Array) -> Array:
        return np.broadcast_to(array, shape).reshape(-1)

    values = np.full(int(np.prod(shape)), np.nan)
    # What all rows have in common stays one number, which is far quicker for many rows.
    lives, pays = life.map(flat), pay.map(lambda a: flat(a) if a.ndim else a)
    if type(lives) is Single and values.size >= _LIVES_TO_SHARE:
        _fill_from_schedules(values, lives, pays)
    _fill_directly(values, lives, pays)
    if (record := _record.get()) is not None:
        record.append(Valued(lives, pay.map(flat), values))
    return values.reshape(shape)


def _fill_from_schedules(values: Array, life: Single, pay: Payments) -> None:
    if pay.when == "dead" or pay.slope.any():
        return
    keys = [a for a in (pay.m, pay.delta, pay.growth) if a.ndim]
    for rows in groups(keys) if keys else [slice(None)]:
        if not isinstance(rows, slice) and rows.size < _LIVES_TO_SHARE:
            continue
        these = pay.map(lambda a, rows=rows: a[rows] if a.ndim else a)  # type: ignore[misc]
        m = these.m.flat[0]
        if m <= MOST_PERIODS or m == CONTINUOUS:
            values[rows] = from_schedule(Single(life.model, life.age[rows]), these)
    # A schedule is built in silence, so the life that reaches furthest is summed for its notes.
    reach = np.where(np.isnan(values), -np.inf, life.age + pay.defer + pay.term)
    values[np.argmax(reach)] = np.nan


def _fill_directly(values: Array, life: Life, pay: Payments) -> None:
    def take(rows: Index) -> tuple[Life, Payments]:
        spread = pay.map(lambda a: a[rows] if a.ndim else np.full(rows.size, a))
        return life.map(lambda a: a[rows]), spread

    rows = np.flatnonzero(np.isnan(values))
    lives, pays = take(rows)
    rows = rows[~np.isnan(floats(lives.arrays() + pays.arrays())).any(axis=0)]
    if not rows.size:
        return
    lives, pays = take(rows)
    examples, kinds = distinct_rows(lives.arrays() + pays.arrays())
    sums = np.empty(examples.size)
    for alike in groups([pays.m[examples]]):
        sums[alike] = sum_directly(*take(rows[examples[alike]]))
    values[rows] = sums[kinds]
