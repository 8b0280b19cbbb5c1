"""The distribution of T, the complete future lifetime."""

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.arguments import TableLike, ages_or_first, as_columns, as_mortality
from lifecalc.api.public import public
from lifecalc.core import inputs
from lifecalc.core.numerics.arrays import Columns, floats
from lifecalc.core.valuation import lifetimes
from lifecalc.core.valuation.lives import Single, life_aged
from lifecalc.sources.opener import Opener


@public
def lifetime(
    table: TableLike,
    age: ArrayLike | None = None,
    term: ArrayLike | None = None,
    *,
    strict: bool = False,
) -> Columns:
    """Return the moments and the median of T, the future lifetime of a life aged `age`.

    The mean is the complete expectation of life. With `term`, the figures are for min(T, term).

    Columns: `age`, `term`, `mean`, `second_moment`, `variance`, `sd`, `median`.
    """
    life = living_life(table, age)
    moments = lifetime_moments(life, term, curtate=False)
    median = lifetimes.quantile(life, floats(0.5), inputs.term(term))
    return as_columns(**moments, median=median)


@public
def quantile(
    table: TableLike,
    age: ArrayLike | None = None,
    level: ArrayLike = 0.5,
    term: ArrayLike | None = None,
    *,
    strict: bool = False,
) -> Columns:
    """Return the number of years within which the share `level` of lives aged `age` die.

    With `term`, the answer is never more than `term`.

    Columns: `age`, `level`, `years`.
    """
    life = living_life(table, age)
    levels = inputs.finite(level, "the level")
    years = lifetimes.quantile(life, levels, inputs.term(term))
    return as_columns(age=life.age, level=levels, years=years)


def living_life(table: TableLike, age: ArrayLike | None) -> Single:
    """Return a life of this age on this table. An age that nobody reaches is refused."""
    model = as_mortality(table, Opener())
    return life_aged(model, ages_or_first(model, age)).require_alive()


def lifetime_moments(life: Single, term: ArrayLike | None, *, curtate: bool) -> Columns:
    """Return the columns that `lifetime` and `curtate` share."""
    n = inputs.term(term)
    mean = lifetimes.expectation(life, n, curtate=curtate)
    variance = lifetimes.variance(life, n, curtate=curtate)
    return as_columns(
        age=life.age,
        term=np.where(n == np.inf, np.nan, n),
        mean=mean,
        second_moment=variance + mean**2,
        variance=variance,
        sd=np.sqrt(variance),
    )
