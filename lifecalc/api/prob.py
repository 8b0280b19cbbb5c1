"""Probabilities of survival and death."""

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.loading import TableLike, ages_or_first, as_columns, as_mortality
from lifecalc.api.public import public
from lifecalc.core.inputs import duration
from lifecalc.core.numerics.arrays import Columns, Mask
from lifecalc.core.remarks import gaps_allowed, note
from lifecalc.core.valuation import questions
from lifecalc.core.valuation.lives import Single, aged
from lifecalc.errors import listing, show


@public
def prob(
    table: TableLike, age: ArrayLike | None = None, years: ArrayLike = 1, defer: ArrayLike = 0
) -> Columns:
    """Survival through `defer + years`, and death in the `years` after `defer`.

    Columns: `age`, `defer`, `years`, `lx`, `survive`, `die`, `deaths`.
    """
    model = as_mortality(table)
    life = aged(model, ages_or_first(model, age))
    t, u = duration(years, "the time"), duration(defer, "the deferment")
    survive, die, gone = (
        questions.survival(life, u + t),
        questions.death(life, t, u),
        noted_if_gone(life),
    )
    # Scattered cells can fix a probability without fixing the number of lives.
    with gaps_allowed():
        lx, deaths = questions.survivors(life), questions.deaths(life, t, u)
    return as_columns(
        age=life.age,
        defer=u,
        years=t,
        lx=lx,
        survive=np.where(gone, 0.0, survive),
        die=np.where(gone, 1.0, die),
        deaths=deaths,
    )


def noted_if_gone(life: Single) -> Mask:
    gone = life.gone()
    if gone.any():
        ages = listing(map(show, np.unique(life.age[gone])), 4)
        note(f"nobody is left at age {ages} in {life.model.name}: survival is 0 and death is 1.")
    return gone
