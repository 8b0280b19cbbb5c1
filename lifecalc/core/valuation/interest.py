"""Interest: rates, their nominal forms, and the factors for m-thly annuities."""

from math import factorial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifecalc import limits
from lifecalc.core.inputs import finite
from lifecalc.core.numerics.arrays import Array, floats, is_whole
from lifecalc.core.remarks import refuse
from lifecalc.core.valuation.discounting import Curve, Discount, Flat

# A yearly effective rate, for each row or for all, or a curve.
Interest: TypeAlias = Array | Curve


def discount_at(interest: Interest) -> Discount:
    return interest if isinstance(interest, Curve) else Flat(force_of(interest))


def force_of(rate: ArrayLike, what: str = "the interest rate") -> Array:
    """The force ln(1 + i) of a yearly effective rate."""
    i = finite(rate, what)
    why = "{} must be above -100%, but is {}."
    return floats(np.log1p(refuse(i, i <= -1, lambda value: why.format(what, value))))


def not_a_slip(rate: ArrayLike, what: str = "interest rate") -> Array:
    """A rate written without %. From 1 up, it is surely a percentage that lacks its sign."""
    i = finite(rate, f"the {what}")
    why = "the {0} {1} would be {1} times 100%. Write {1}% if that is what you mean."
    return refuse(i, i >= 1, lambda value: why.format(what, value))


def frequency(m: ArrayLike) -> Array:
    count, most = finite(m, "m"), limits.PAYMENTS_A_YEAR
    why = f"m is the number of periods a year, a whole number from 1 to the limit of {most:,}, not "
    wrong = ~is_whole(count) | (count < 0.5) | (count > most + 0.5)
    return np.rint(refuse(count, wrong, lambda value: f"{why}{value}."))


def nominal_interest(delta: Array, m: Array) -> Array:
    return floats(m * np.expm1(delta / m))


def nominal_discount(delta: Array, m: Array) -> Array:
    return -nominal_interest(-delta, m)


def alpha(delta: Array, m: Array) -> Array:
    ratio = np.sinh(delta / 2) / (m * np.sinh(delta / (2 * m)))
    return np.where(delta == 0, 1.0, ratio**2)


def beta(delta: Array, m: Array) -> Array:
    # Near 0, i - i(m) cancels, so it is taken from its series.
    series = sum(delta**k * (1 - m ** (1.0 - k)) / factorial(k) for k in range(2, 16))
    excess = np.where(np.abs(delta) < 0.3, series, np.expm1(delta) - nominal_interest(delta, m))
    ratio = excess / (nominal_interest(delta, m) * nominal_discount(delta, m))
    return np.where(np.abs(delta) < 1e-100, (m - 1) / (2 * m), ratio)
