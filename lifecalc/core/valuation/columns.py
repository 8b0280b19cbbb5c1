"""The columns of a complete life table, at any ages and for any kind of mortality."""

from collections.abc import Callable, Collection

import numpy as np

from lifecalc.core.mortality.model import CaveatTopic, Mortality
from lifecalc.core.numerics.arrays import AGE_TOLERANCE, Array, floats
from lifecalc.core.valuation import questions
from lifecalc.core.valuation.discounting import Flat
from lifecalc.core.valuation.legs import Alive, Death, Leg, Linear
from lifecalc.core.valuation.lifetimes import expectation
from lifecalc.core.valuation.lives import Single
from lifecalc.core.valuation.present_value import present_value

_ONE = floats(1)
# A difference of two ages is rounded to this many places, so that 65.1 - 60.1 is exactly 5.
_WIDTH_PLACES = 12


def row_widths(model: Mortality, ages: Array, *, open_end: bool = True) -> Array:
    """Return the years from each age to the next one that the table lists.

    The width is 1 at an age that is not listed, and infinite for an open last age group.
    """
    listed = model.listed_ages()
    is_open = open_end and model.known_to == np.inf and bool(model.alive(listed[-1:])[0])
    widths = np.append(np.diff(listed), np.inf if is_open else 1.0)
    row = np.minimum(np.searchsorted(listed, ages - AGE_TOLERANCE), listed.size - 1)
    return np.where(np.abs(listed[row] - ages) <= AGE_TOLERANCE, widths[row], 1.0)


def asked_row_widths(model: Mortality, ages: Array) -> Array:
    """Return the row widths for ages that the user picked.

    A wide row stops where the next age picked starts. A year is never cut short, so at a fractional
    age qx and mx are still for one year. The last age listed for a law is not an open age group.
    """
    widths = row_widths(model, ages, open_end=model.has_own_rows)
    starts = np.append(np.sort(ages.ravel()), np.inf)
    to_next_age = starts.take(np.searchsorted(starts, ages + AGE_TOLERANCE), mode="clip") - ages
    shortened = np.minimum(widths, np.maximum(np.round(to_next_age, _WIDTH_PLACES), 1))
    return np.where(to_next_age < widths - AGE_TOLERANCE, shortened, widths)


def row_hazards(life: Single, widths: Array, unnoted: Collection[CaveatTopic] = ()) -> Array:
    """Return -ln npx for rows of these widths. It is infinite for an open age group."""
    is_open = widths == np.inf
    hazards = questions.hazard(life, np.where(is_open, 0.0, widths), unnoted)
    return np.where(is_open, np.inf, hazards)


def _times_survivors(life: Single, value_per_life: Callable[[Single], Array]) -> Array:
    """Return a value per life times lx, which is 0 where nobody is left."""
    return np.where(life.nobody_left(), 0.0, value_per_life(life) * questions.survivors(life))


def person_years(life: Single, n: Array) -> Array:
    """Return nLx, the years lived over the next n years, which is Tx if n is infinite."""
    return _times_survivors(life, lambda living: expectation(living, n, curtate=False))


def central_rate(life: Single, n: Array) -> Array:
    """Return nmx, the deaths over the next n years divided by the years lived."""
    return floats(-np.expm1(-row_hazards(life, n)) / expectation(life, n, curtate=False))


# Each commutation column is v^x lx times the value of its leg.
COMMUTATION_LEGS = {
    "Dx": Leg(Alive(term=_ONE)),
    "Nx": Leg(Alive()),
    "Sx": Leg(Alive(), Linear(first=_ONE, step=_ONE)),
    "Cx": Leg(Death(term=_ONE)),
    "Mx": Leg(Death()),
    "Rx": Leg(Death(), Linear(first=_ONE, step=_ONE)),
}


def commutation(column: str, life: Single, discount: Flat) -> Array:
    """Return one of the commutation columns, such as "Nx", at the ages of these lives."""
    total = _times_survivors(
        life, lambda living: present_value(living, COMMUTATION_LEGS[column], discount)
    )
    return discount.factor(life.age) * total
