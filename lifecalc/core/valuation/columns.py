"""The columns of a completed life table, at any ages of any kind of mortality."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import SNAP, Array, floats
from lifecalc.core.valuation.lifetimes import expectation
from lifecalc.core.valuation.lives import Single
from lifecalc.core.valuation.payments import Payments
from lifecalc.core.valuation.present_value import expected_value

FOR_LIFE = floats(np.inf)


def row_widths(model: Mortality, ages: Array, *, open_end: bool = True) -> Array:
    """The years to the next listed age, 1 from an age not listed, and infinite for an open row."""
    listed = model.listed_ages()
    is_open = open_end and model.known_to == np.inf and bool(model.alive(listed[-1:])[0])
    widths = np.append(np.diff(listed), np.inf if is_open else 1.0)
    row = np.minimum(np.searchsorted(listed, ages - SNAP), listed.size - 1)
    return np.where(np.abs(listed[row] - ages) <= SNAP, widths[row], 1.0)


def asked_row_widths(model: Mortality, ages: Array) -> Array:
    """Widths for ages that the user picked. A law's listing is cut off where no open group is."""
    return row_widths(model, ages, open_end=model.has_own_rows)


def row_hazards(life: Single, widths: Array) -> Array:
    is_open = widths == np.inf
    return np.where(is_open, np.inf, life.hazard(floats(0), np.where(is_open, 0.0, widths)))


def for_all_lives(life: Single, value: Callable[[Single], Array]) -> Array:
    """A value per life times the lives of that age, which is 0 where nobody is left."""
    gone = life.gone()
    each = value(replace(life, age=np.where(gone, np.nan, life.age)))
    return np.where(gone, 0.0, life.survivors() * each)


def person_years(life: Single, n: Array) -> Array:
    """L over n years, or T if n is infinite."""
    return for_all_lives(life, lambda living: expectation(living, n, curtate=False))


def central_rate(life: Single, n: Array) -> Array:
    return floats(-np.expm1(-row_hazards(life, n)) / expectation(life, n, curtate=False))


# Each commutation column is v^x l(x) times the value of these payments.
_COMMUTED: dict[str, Payments] = {
    "Dx": Payments("start", term=floats(1)),
    "Nx": Payments("start"),
    "Sx": Payments("start", slope=floats(1)),
    "Cx": Payments("death", term=floats(1)),
    "Mx": Payments("death"),
    "Rx": Payments("death", slope=floats(1)),
}


def commutation(column: str, life: Single, delta: Array) -> Array:
    pay = replace(_COMMUTED[column], delta=delta)
    total = for_all_lives(life, lambda living: expected_value(living, pay))
    return floats(np.exp(-delta * life.age) * total)
