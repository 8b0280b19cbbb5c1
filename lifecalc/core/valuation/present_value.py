"""The one routine that values a leg, on any life and under any discount."""

from collections.abc import Collection

import numpy as np

from lifecalc import limits
from lifecalc.core.mortality.model import Topic
from lifecalc.core.numerics.arrays import Array, Index, distinct_rows, floats, groups
from lifecalc.core.remarks import refuse
from lifecalc.core.valuation.discounting import NO_INTEREST, Discount
from lifecalc.core.valuation.legs import Amount, Leg, Maturity, Stream
from lifecalc.core.valuation.lives import NOW, Life
from lifecalc.core.valuation.questions import with_caveats
from lifecalc.core.valuation.summation import Fault, plain_sum

# From this many lives on, building commutation columns costs less than a sum for each.
LIVES_TO_SHARE = 48

_REASONS = {
    Fault.DIVERGES: (
        "the value diverges, or converges too slowly to sum: survival falls too slowly for it, "
        "against any interest and growth. Give a term."
    ),
    Fault.TOO_MANY_PAYMENTS: (
        f"past the limit of {limits.PAYMENTS:,} payments in one value. Shorten the term."
    ),
}


def present_value(
    life: Life, leg: Leg, discount: Discount = NO_INTEREST, unnoted: Collection[Topic] = ()
) -> Array:
    """The expected present value, in the shape to which all its parts broadcast."""
    if isinstance(leg.event, Maturity):
        values = _single_payment(life, leg.event, leg.amount, discount)
        first, last = leg.event.alive_at, np.where(leg.event.time == np.inf, 0, leg.event.alive_at)
    else:
        values, faults = _many_payments(Stream(life, leg.event, leg.amount, discount))
        for fault, reason in _REASONS.items():
            values = refuse(values, faults == fault, reason.format)
        first, last = leg.event.first_asked, leg.event.last_asked
    values = refuse(values, np.isinf(values), lambda _: "the value is too large to hold.")
    return with_caveats(values, life, first, last, unnoted=unnoted)


def _single_payment(life: Life, event: Maturity, amount: Amount, discount: Discount) -> Array:
    never = event.time == np.inf
    time, alive_at = (np.where(never, 0.0, t) for t in (event.time, event.alive_at))
    worth = np.exp(discount.log_factor(time) - life.hazard(NOW, alive_at))
    return np.where(never, 0.0, amount.size(NOW) * worth)


def _many_payments(stream: Stream) -> tuple[Array, Index]:
    shape = stream.shape
    stream, count = stream.flattened(shape), int(np.prod(shape))
    values, faults = np.full(count, np.nan), np.zeros(count, dtype=np.intp)
    if count >= LIVES_TO_SHARE:
        from lifecalc.core.valuation.shared_sums import shared_sum

        values = shared_sum(stream, LIVES_TO_SHARE)
    rows = np.flatnonzero(np.isnan(values) & ~stream.missing())
    if rows.size:
        values[rows], faults[rows] = _each_kind_once(stream.take(rows), rows.size)
    return values.reshape(shape), faults.reshape(shape)


def _each_kind_once(stream: Stream, count: int) -> tuple[Array, Index]:
    if count == 1:
        return plain_sum(stream)
    varying = [array for array in stream.arrays() if array.ndim]
    examples, kinds = distinct_rows(varying or [np.zeros(count)])
    values, faults = np.empty(examples.size), np.empty(examples.size, dtype=np.intp)
    for alike in groups([floats(np.broadcast_to(stream.event.m, count)[examples])]):
        values[alike], faults[alike] = plain_sum(stream.take(examples[alike]))
    return values[kinds], faults[kinds]
