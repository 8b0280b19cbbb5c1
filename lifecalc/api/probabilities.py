"""Probabilities of survival and death."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.loading import TableLike, ages_or_first, as_columns, as_mortality
from lifecalc.core.mortality.assumptions import CLASSICAL
from lifecalc.core.mortality.table import assuming
from lifecalc.core.numerics.arrays import Columns, Mask, ignoring_float_errors
from lifecalc.core.remarks import duration, lenient, note
from lifecalc.core.valuation.lives import Single, aged
from lifecalc.errors import listing, show


@ignoring_float_errors
def prob(
    table: TableLike, age: ArrayLike | None = None, years: ArrayLike = 1, defer: ArrayLike = 0
) -> Columns:
    """Survival through `defer + years`, and death in the `years` after `defer`.

    Columns: `age`, `defer`, `years`, `lx`, `survive`, `die`, `deaths`.
    """
    model = as_mortality(table)
    life = aged(model, ages_or_first(model, age))
    t, u = duration(years, "the time"), duration(defer, "the deferment")
    survive, die, gone = life.survival(u + t), life.death(t, u), _noted_if_gone(life)
    # Scattered cells can fix a probability without fixing the number of lives.
    with lenient():
        lx, deaths = life.survivors(), life.deaths(t, u)
    return as_columns(
        age=life.age,
        defer=u,
        years=t,
        lx=lx,
        survive=np.where(gone, 0.0, survive),
        die=np.where(gone, 1.0, die),
        deaths=deaths,
    )


@ignoring_float_errors
def fractional(
    table: TableLike,
    age: ArrayLike | None = None,
    years: ArrayLike = 1,
    assumptions: Sequence[str] | None = None,
) -> Columns:
    """Survival, death, force and density at `age + years`, under each assumption in turn.

    The default is the three classical ones, and `exact` too for a law or formula. The assumptions
    run along a new last axis.
    Columns: `age`, `years`, `assumption`, `survive`, `die`, `force`, `density`.
    """
    model = as_mortality(table)
    if assumptions is None:
        assumptions = [*CLASSICAL, *["exact"] * (model.assumption == "exact")]
    t, answers = duration(years, "the time"), []
    for name in [assumptions] if isinstance(assumptions, str) else assumptions:
        life = aged(assuming(model, name), ages_or_first(model, age))
        survive, die, gone = life.survival(t), life.death(t), _noted_if_gone(life)
        # At an unclosed table's last age, the force from the right is not known.
        with lenient():
            force, density = life.force(t), life.density(t)
        answers.append(
            as_columns(
                age=life.age,
                years=t,
                assumption=life.model.assumption,
                survive=np.where(gone, 0.0, survive),
                die=np.where(gone, 1.0, die),
                force=np.where(gone, np.nan, force),
                density=np.where(gone, np.nan, density),
            )
        )
    return {name: np.stack([answer[name] for answer in answers], axis=-1) for name in answers[0]}


def _noted_if_gone(life: Single) -> Mask:
    gone = life.gone()
    if gone.any():
        ages = listing(map(show, np.unique(life.age[gone])), 4)
        note(f"nobody is left at age {ages} in {life.model.name}: survival is 0 and death is 1.")
    return gone
