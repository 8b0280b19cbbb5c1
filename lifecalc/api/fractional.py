"""The assumptions for fractional ages, side by side."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.arguments import TableLike, ages_or_first, as_columns, as_mortality
from lifecalc.api.prob import note_where_nobody_is_left
from lifecalc.api.public import public
from lifecalc.core.inputs import non_negative
from lifecalc.core.mortality.assumptions import CLASSICAL
from lifecalc.core.mortality.table import with_assumption
from lifecalc.core.numerics.arrays import Array, Columns
from lifecalc.core.remarks import allow_empty_cells
from lifecalc.core.valuation import questions
from lifecalc.core.valuation.lives import Single, life_aged
from lifecalc.sources.opener import Opener


@public
def fractional(
    table: TableLike,
    age: ArrayLike | None = None,
    years: ArrayLike = 1,
    assumptions: Sequence[str] | None = None,
    *,
    strict: bool = False,
) -> Columns:
    """Compare the assumptions for fractional ages, for a life aged `age`.

    Each assumption gives the probabilities of surviving and of dying within `years`, and the force
    of mortality and the density of death at `age + years`. The default assumptions are `udd`,
    `constant` and `balducci`, with `exact` too for a law or a formula. They run along a new last
    axis of every column.

    Columns: `age`, `years`, `assumption`, `survive`, `die`, `force`, `density`.
    """
    model = as_mortality(table, Opener())
    if assumptions is None:
        assumptions = [*CLASSICAL, "exact"] if model.assumption == "exact" else CLASSICAL
    elif isinstance(assumptions, str):
        assumptions = [assumptions]
    t = non_negative(years, "the time")
    answers = []
    for assumption in assumptions:
        life = life_aged(with_assumption(model, assumption), ages_or_first(model, age))
        answers.append(_columns_for_one_assumption(life, t))
    return {name: np.stack([answer[name] for answer in answers], axis=-1) for name in answers[0]}


def _columns_for_one_assumption(life: Single, t: Array) -> Columns:
    survive = questions.survival(life, t)
    die = questions.death(life, t)
    nobody_left = note_where_nobody_is_left(life)
    # At an unclosed table's last age, the force from the right is not known.
    with allow_empty_cells():
        force = questions.force(life, t)
        density = questions.density(life, t)
    return as_columns(
        age=life.age,
        years=t,
        assumption=life.model.assumption,
        survive=np.where(nobody_left, 0.0, survive),
        die=np.where(nobody_left, 1.0, die),
        force=np.where(nobody_left, np.nan, force),
        density=np.where(nobody_left, np.nan, density),
    )
