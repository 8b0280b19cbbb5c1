"""The columns of a completed life table, at any ages of any kind of mortality."""

from collections.abc import Callable, Collection

import numpy as np

from lifecalc.core.mortality.model import Mortality, Topic
from lifecalc.core.numerics.arrays import SNAP, Array, floats
from lifecalc.core.valuation import questions
from lifecalc.core.valuation.discounting import Flat
from lifecalc.core.valuation.legs import Alive, Death, Leg, Linear
from lifecalc.core.valuation.lifetimes import expectation
from lifecalc.core.valuation.lives import Single
from lifecalc.core.valuation.present_value import present_value

_ONE = floats(1)


def row_widths(model: Mortality, ages: Array, *, open_end: bool = True) -> Array:
    """The years to the next listed age, 1 from an age not listed, and infinite for an open row."""
    listed = model.listed_ages()
    is_open = open_end and model.known_to == np.inf and bool(model.alive(listed[-1:])[0])
    widths = np.append(np.diff(listed), np.inf if is_open else 1.0)
    row = np.minimum(np.searchsorted(listed, ages - SNAP), listed.size - 1)
    return np.where(np.abs(listed[row] - ages) <= SNAP, widths[row], 1.0)


def asked_row_widths(model: Mortality, ages: Array) -> Array:
    """Widths for ages that the user picked. A wide row stops where the next one picked starts.

    A year is not cut short: at a fractional age, qx and mx are still those of a year. A law's
    listing is cut off where no open group is.
    """
    widths = row_widths(model, ages, open_end=model.has_own_rows)
    starts = np.append(np.sort(ages.ravel()), np.inf)
    room = starts.take(np.searchsorted(starts, ages + SNAP), mode="clip") - ages
    return np.where(
        room < widths - SNAP, np.minimum(widths, np.maximum(np.round(room, 12), 1)), widths
    )


def row_hazards(life: Single, widths: Array, unnoted: Collection[Topic] = ()) -> Array:
    is_open = widths == np.inf
    return np.where(
        is_open, np.inf, questions.hazard(life, np.where(is_open, 0.0, widths), unnoted)
    )


def for_all_lives(life: Single, value: Callable[[Single], Array]) -> Array:
    """A value per life times the lives of that age, which is 0 where nobody is left."""
    return np.where(life.gone(), 0.0, value(life) * questions.survivors(life))


def person_years(life: Single, n: Array) -> Array:
    """L over n years, or T if n is infinite."""
    return for_all_lives(life, lambda living: expectation(living, n, curtate=False))


def central_rate(life: Single, n: Array) -> Array:
    return floats(-np.expm1(-row_hazards(life, n)) / expectation(life, n, curtate=False))


# Each commutation column is v^x l(x) times the value of this leg.
COMMUTED = {
    "Dx": Leg(Alive(term=_ONE)),
    "Nx": Leg(Alive()),
    "Sx": Leg(Alive(), Linear(_ONE, _ONE)),
    "Cx": Leg(Death(term=_ONE)),
    "Mx": Leg(Death()),
    "Rx": Leg(Death(), Linear(_ONE, _ONE)),
}


def commutation(column: str, life: Single, discount: Flat) -> Array:
    total = for_all_lives(life, lambda living: present_value(living, COMMUTED[column], discount))
    return discount.factor(life.age) * total
