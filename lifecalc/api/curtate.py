"""The distribution of the whole years left to live."""

import numpy as np
from numpy.typing import ArrayLike

from lifecalc import limits
from lifecalc.api.lifetime import living_at, moments_of
from lifecalc.api.loading import TableLike, as_columns
from lifecalc.api.public import public
from lifecalc.core import inputs
from lifecalc.core.mortality.model import LISTED_SURVIVAL
from lifecalc.core.numerics.arrays import Columns, floats
from lifecalc.core.valuation import lifetimes, questions


@public
def curtate(
    table: TableLike, age: ArrayLike | None = None, term: ArrayLike | None = None
) -> Columns:
    """Moments of K, the whole years left, or of min(K, term).

    Columns: `age`, `term`, `mean`, `second_moment`, `variance`, `sd`.
    """
    return moments_of(living_at(table, age), term, curtate=True)


@public
def curtate_pmf(
    table: TableLike, age: ArrayLike | None = None, term: float | None = None
) -> Columns:
    """The distribution of K, or of min(K, term), as flat arrays with one age after another.

    A table without an end is listed until less than 1e-12 of the probability is left.
    Columns: `age`, `k`, `year`, `pmf`, `cdf`.
    """
    life = living_at(table, age).map(np.ravel)
    n = lifetimes.whole_term(inputs.term(term))
    level = 1.0 if life.model.end < np.inf else 1 - LISTED_SURVIVAL
    longest = lifetimes.quantile(life, floats(level), n)
    counts = np.floor(longest + 1e-9) + 1
    limits.enforce(counts.sum(), limits.RESULT_ROWS, "rows in a result", "Give a term.")
    owner = np.repeat(np.arange(counts.size), counts.astype(int))
    k = np.arange(owner.size) - (np.cumsum(counts) - counts)[owner]
    life, at_term = life.map(lambda a: a[owner]), k == n
    year = floats(~at_term)
    pmf = np.where(at_term, questions.survival(life, k), questions.death(life, year, k))
    cdf = np.where(at_term, 1.0, questions.death(life, k + year))
    kept = (pmf > 0) | (k + 1 < counts[owner])
    columns = as_columns(age=life.age, k=k, year=k + 1, pmf=pmf, cdf=cdf)
    return {name: column[kept] for name, column in columns.items()}
