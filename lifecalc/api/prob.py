"""Probabilities of survival and death."""

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.arguments import TableLike, ages_or_first, as_columns, as_mortality
from lifecalc.api.public import public
from lifecalc.core.inputs import non_negative
from lifecalc.core.numerics.arrays import Columns, Mask
from lifecalc.core.remarks import allow_empty_cells, note
from lifecalc.core.valuation import questions
from lifecalc.core.valuation.lives import Single, life_aged
from lifecalc.errors import listing, show
from lifecalc.sources.opener import Opener


@public
def prob(
    table: TableLike,
    age: ArrayLike | None = None,
    years: ArrayLike = 1,
    defer: ArrayLike = 0,
    *,
    strict: bool = False,
) -> Columns:
    """Return the probabilities that a life aged `age` survives or dies in a period.

    The period starts in `defer` years and lasts for `years`. `survive` is the probability of being
    alive at its end, and `die` is the probability of dying within it. `lx` is the table's number
    of lives at `age`, and `deaths` is how many of them die in the period. Without `age`, the life
    is at the table's first age.

    Columns: `age`, `defer`, `years`, `lx`, `survive`, `die`, `deaths`.
    """
    model = as_mortality(table, Opener())
    life = life_aged(model, ages_or_first(model, age))
    t = non_negative(years, "the time")
    u = non_negative(defer, "the deferment")
    survive = questions.survival(life, u + t)
    die = questions.death(life, t, u)
    nobody_left = note_where_nobody_is_left(life)
    # A few given cells can determine a probability without determining the number of lives.
    with allow_empty_cells():
        lx = questions.survivors(life)
        deaths = questions.deaths(life, t, u)
    return as_columns(
        age=life.age,
        defer=u,
        years=t,
        lx=lx,
        survive=np.where(nobody_left, 0.0, survive),
        die=np.where(nobody_left, 1.0, die),
        deaths=deaths,
    )


def note_where_nobody_is_left(life: Single) -> Mask:
    """Return the rows whose age nobody in the table reaches, and name those ages in a note."""
    nobody_left = life.nobody_left()
    if nobody_left.any():
        ages = listing(map(show, np.unique(life.age[nobody_left])), 4)
        note(f"nobody is left at age {ages} in {life.model.name}: survival is 0 and death is 1.")
    return nobody_left
