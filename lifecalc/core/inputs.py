"""These functions check the numbers in a question before anything is calculated from them.

Each returns the numbers as an array, and raises an error for an unusable value. In a member file,
it makes that row NaN instead. `what` is the name of the input in the message, such as "the age".
"""

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.core.numerics.arrays import Array, floats, snap_to_whole
from lifecalc.core.remarks import refuse
from lifecalc.errors import LifecalcError


def finite(values: ArrayLike, what: str) -> Array:
    """Return the values as floats, refusing any that is infinite or not a number."""
    try:
        numbers = floats(values)
    except (TypeError, ValueError):
        raise LifecalcError(f"{what} must be a number or an array of numbers.") from None
    return refuse(numbers, ~np.isfinite(numbers), lambda v: f"{what} must be a number, not {v}.")


def non_negative(values: ArrayLike, what: str) -> Array:
    """Return the values as floats, refusing any that is negative or not finite."""
    years = finite(values, what)
    return refuse(years, years < 0, lambda v: f"{what} cannot be negative, but is {v}.")


def term(years: ArrayLike | None) -> Array:
    """Return a checked term in years. None means for life, and becomes infinity."""
    if years is None:
        return floats(np.inf)
    return snap_to_whole(non_negative(years, "the term"))
