"""The checks that a question's numbers pass first."""

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.core.numerics.arrays import Array, floats, snapped
from lifecalc.core.remarks import refuse
from lifecalc.errors import LifecalcError


def finite(values: ArrayLike, what: str) -> Array:
    try:
        numbers = floats(values)
    except (TypeError, ValueError):
        raise LifecalcError(f"{what} must be a number or an array of numbers.") from None
    return refuse(numbers, ~np.isfinite(numbers), lambda v: f"{what} must be a number, not {v}.")


def duration(values: ArrayLike, what: str) -> Array:
    years = finite(values, what)
    return refuse(years, years < 0, lambda v: f"{what} cannot be negative, but is {v}.")


def term(years: ArrayLike | None) -> Array:
    """A term in years; none means for life."""
    return floats(np.inf) if years is None else snapped(duration(years, "the term"))
