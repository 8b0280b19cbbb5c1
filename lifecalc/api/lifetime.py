"""The distribution of the time left to live."""

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.loading import TableLike, ages_or_first, as_columns, as_mortality
from lifecalc.api.public import public
from lifecalc.core import inputs
from lifecalc.core.numerics.arrays import Columns, floats
from lifecalc.core.valuation import lifetimes
from lifecalc.core.valuation.lives import Single, aged


def living_at(table: TableLike, age: ArrayLike | None) -> Single:
    model = as_mortality(table)
    return aged(model, ages_or_first(model, age)).living()


def moments_of(life: Single, term: ArrayLike | None, *, curtate: bool) -> Columns:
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


@public
def lifetime(
    table: TableLike, age: ArrayLike | None = None, term: ArrayLike | None = None
) -> Columns:
    """Moments and median of T, the time left, or of min(T, term).

    Columns: those of `curtate`, then `median`.
    """
    life = living_at(table, age)
    moments = moments_of(life, term, curtate=False)
    return as_columns(**moments, median=lifetimes.quantile(life, floats(0.5), inputs.term(term)))


@public
def quantile(
    table: TableLike,
    age: ArrayLike | None = None,
    level: ArrayLike = 0.5,
    term: ArrayLike | None = None,
) -> Columns:
    """The time by which the share `level` of lives have died, or `term` if that is sooner.

    Columns: `age`, `level`, `years`.
    """
    life, levels = living_at(table, age), inputs.finite(level, "the level")
    years = lifetimes.quantile(life, levels, inputs.term(term))
    return as_columns(age=life.age, level=levels, years=years)
