"""Questions put to a life in earnest: its own answers, with the refusals and notes that are due."""

from collections.abc import Collection
from functools import partial

import numpy as np

from lifecalc.core.mortality.model import Mortality, Sought, Topic
from lifecalc.core.numerics.arrays import Array, floats, spread
from lifecalc.core.remarks import Pick, note, refuse_rows
from lifecalc.core.valuation.lives import NOW, Life, Single

# A force is taken from the right, so it depends on what comes this much later.
_AN_INSTANT = 1e-9


def hazard(life: Life, t: Array, unnoted: Collection[Topic] = ()) -> Array:
    return with_caveats(life.hazard(NOW, t), life, t, t, unnoted=unnoted)


def survival(life: Life, t: Array) -> Array:
    return floats(np.exp(-hazard(life, t)))


def death(life: Life, t: Array, defer: Array = NOW) -> Array:
    values = life.death(t, defer)
    if defer is not NOW:
        note_caveats(life, defer, defer, values)
    return with_caveats(values, life, defer + t, defer + t)


def force(life: Life, t: Array = NOW, unnoted: Collection[Topic] = ()) -> Array:
    return with_caveats(life.force(t), life, t, t + _AN_INSTANT, "the force", unnoted)


def density(life: Life, t: Array) -> Array:
    alive = life.survival(t)
    values = np.where(alive == 0, 0.0, alive * life.force(t))
    return with_caveats(values, life, t, t + _AN_INSTANT, "the force")


def survivors(life: Single) -> Array:
    return with_caveats(life.survivors(), life, NOW, NOW, "l")


def deaths(life: Single, t: Array, defer: Array = NOW) -> Array:
    return with_caveats(life.deaths(t, defer), life.after(defer), t, t, "l")


def with_caveats(
    values: Array,
    life: Life,
    first: Array,
    last: Array,
    sought: Sought = "survival",
    unnoted: Collection[Topic] = (),
) -> Array:
    """Values that rest on the life's survival to all times from `first` through `last`."""
    note_caveats(life, first, last, values, unnoted)
    return refuse_rows(values, np.isnan(values), lambda p: _why_unknown(life, last, sought, p))


def note_caveats(
    life: Life, first: Array, last: Array, values: Array, unnoted: Collection[Topic] = ()
) -> None:
    doubtful = [
        member
        for member in life.members()
        if isinstance(member, Single)
        and any(caveat.topic not in unnoted for caveat in member.model.caveats())
    ]
    if not doubtful:
        return
    last = np.minimum(last, life.end())
    shape = np.broadcast_shapes(values.shape, life.shape, np.shape(first), last.shape)
    flat = partial(spread, shape=shape)
    asked, first, last = flat(floats(~np.isnan(values) & (first <= last))), flat(first), flat(last)
    for member in (member.map(flat) for member in doubtful):
        for model, rows in member.paths():
            x = member.age[rows]
            for caveat in (c for c in model.caveats() if c.topic not in unnoted):
                applies = np.zeros(asked.size, dtype=bool)
                applies[rows] = caveat.applies(x, x + first[rows], x + last[rows])
                note(caveat.text, (applies & (asked == 1)).reshape(shape))


def _why_unknown(life: Life, last: Array, sought: Sought, pick: Pick) -> str:
    years = float(pick(last))
    for member in life.members():
        if isinstance(member, Single):
            one = member.map(pick)
            age = float(one.age)
            reasons = (_lacking(model, sought, age, age + years) for model, _ in one.paths())
            if reason := next(filter(None, reasons), None):
                return reason
    return "this has no value that can be computed."


def _lacking(model: Mortality, sought: Sought, x: float, y: float) -> str | None:
    return model.why_unknown(sought, x, y) or model.why_unknown("survival", x, y)
