"""The distribution of the time left to live."""

import numpy as np
from numpy.typing import ArrayLike

from lifecalc import limits
from lifecalc.api.loading import TableLike, ages_or_first, as_columns, as_mortality
from lifecalc.core import remarks as guard
from lifecalc.core.mortality.model import LISTED_SURVIVAL
from lifecalc.core.numerics.arrays import Columns, floats, ignoring_float_errors
from lifecalc.core.valuation import lifetimes
from lifecalc.core.valuation.lives import Single, aged


def _living(table: TableLike, age: ArrayLike | None) -> Single:
    model = as_mortality(table)
    return aged(model, ages_or_first(model, age)).living()


def _moments(life: Single, term: ArrayLike | None, *, curtate: bool) -> Columns:
    n = guard.term(term)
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


@ignoring_float_errors
def curtate(
    table: TableLike, age: ArrayLike | None = None, term: ArrayLike | None = None
) -> Columns:
    """Moments of K, the whole years left, or of min(K, term).

    Columns: `age`, `term`, `mean`, `second_moment`, `variance`, `sd`.
    """
    return _moments(_living(table, age), term, curtate=True)


@ignoring_float_errors
def lifetime(
    table: TableLike, age: ArrayLike | None = None, term: ArrayLike | None = None
) -> Columns:
    """Moments and median of T, the time left, or of min(T, term).

    Columns: those of `curtate`, then `median`.
    """
    life = _living(table, age)
    moments = _moments(life, term, curtate=False)
    return as_columns(**moments, median=lifetimes.quantile(life, floats(0.5), guard.term(term)))


@ignoring_float_errors
def quantile(
    table: TableLike,
    age: ArrayLike | None = None,
    level: ArrayLike = 0.5,
    term: ArrayLike | None = None,
) -> Columns:
    """The time by which the share `level` of lives have died, or `term` if that is sooner.

    Columns: `age`, `level`, `years`.
    """
    life, levels = _living(table, age), guard.finite(level, "the level")
    years = lifetimes.quantile(life, levels, guard.term(term))
    return as_columns(age=life.age, level=levels, years=years)


@ignoring_float_errors
def curtate_pmf(
    table: TableLike, age: ArrayLike | None = None, term: float | None = None
) -> Columns:
    """The distribution of K, or of min(K, term), as flat arrays with one age after another.

    A table without an end is listed until less than 1e-12 of the probability is left.
    Columns: `age`, `k`, `year`, `pmf`, `cdf`.
    """
    life = _living(table, age).map(np.ravel)
    n = lifetimes.whole_term(guard.term(term))
    level = 1.0 if life.model.end < np.inf else 1 - LISTED_SURVIVAL
    longest = lifetimes.quantile(life, floats(level), n)
    counts = np.floor(longest + 1e-9) + 1
    limits.enforce(counts.sum(), limits.RESULT_ROWS, "rows in a result", "Give a term.")
    owner = np.repeat(np.arange(counts.size), counts.astype(int))
    k = np.arange(owner.size) - (np.cumsum(counts) - counts)[owner]
    life, at_term = life.map(lambda a: a[owner]), k == n
    year = floats(~at_term)
    pmf = np.where(at_term, life.survival(k), life.death(year, k))
    cdf = np.where(at_term, 1.0, life.death(k + year))
    kept = (pmf > 0) | (k + 1 < counts[owner])
    columns = as_columns(age=life.age, k=k, year=k + 1, pmf=pmf, cdf=cdf)
    return {name: column[kept] for name, column in columns.items()}
