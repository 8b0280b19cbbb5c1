"""The assumptions for fractional ages, side by side."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.loading import TableLike, ages_or_first, as_columns, as_mortality
from lifecalc.api.prob import noted_if_gone
from lifecalc.api.public import public
from lifecalc.core.inputs import duration
from lifecalc.core.mortality.assumptions import CLASSICAL
from lifecalc.core.mortality.table import assuming
from lifecalc.core.numerics.arrays import Columns
from lifecalc.core.remarks import gaps_allowed
from lifecalc.core.valuation import questions
from lifecalc.core.valuation.lives import aged


@public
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
        survive, die, gone = (
            questions.survival(life, t),
            questions.death(life, t),
            noted_if_gone(life),
        )
        # At an unclosed table's last age, the force from the right is not known.
        with gaps_allowed():
            force, density = questions.force(life, t), questions.density(life, t)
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
