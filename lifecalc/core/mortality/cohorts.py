"""A cohort's table, from the period tables of the years that it lives through."""

from collections.abc import Callable, Sequence

import numpy as np

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.table import Table
from lifecalc.core.numerics.arrays import floats
from lifecalc.core.remarks import gaps_allowed
from lifecalc.core.valuation import questions
from lifecalc.core.valuation.lives import Single
from lifecalc.errors import LifecalcError


def diagonal(
    of_year: Callable[[int], Mortality], years: Sequence[int], born: int, name: str
) -> Table:
    """Age x from the year born + x. It ends with the years, or as a year's table does."""
    rows: list[tuple[int, float, float]] = []
    tail_force = sex = None
    for age in (year - born for year in years if year >= born):
        if rows and age != rows[-1][0] + 1:
            missing = born + rows[-1][0] + 1
            raise LifecalcError(f"{name} lacks the year {missing}, which the cohort needs.")
        if (period := of_year(born + age)).first_age > age and not rows:
            continue
        if isinstance(period, Table) and period.tail_force and age >= period.last_age:
            tail_force = period.tail_force
            break
        with gaps_allowed():
            hazard = float(questions.hazard(Single(period, floats(age)), floats(1)))
        if np.isnan(hazard):
            break
        rows, sex = [*rows, (age, hazard, _tilt(period, age))], period.sex
        if hazard == np.inf:
            break
    if not rows:
        raise LifecalcError(
            f"{name} runs from {years[0]} to {years[-1]}, and has no age of those born in {born}."
        )
    ages, hazards, tilts = floats(rows).T
    said = (f"born in {born}, from the years {born + ages[0]:.0f} to {born + ages[-1]:.0f}",)
    return Table(
        ages=np.append(ages, ages[-1] + 1),
        hazards=hazards,
        tilts=tilts if tilts.any() else None,
        assumption="published" if tilts.any() else "udd",
        tail_force=tail_force,
        tail_from_file=tail_force is not None,
        name=f"the {born} cohort of {name}",
        details=said,
        derivation=said,
        sex=sex,
    )


def _tilt(period: Mortality, age: int) -> float:
    """So that the year's own person-years are kept, where it has them for this one age."""
    if not isinstance(period, Table) or period.tilts is None or period.assumption != "published":
        return 0.0
    return float(period.tilts[(period.ages[:-1] == age) & (np.diff(period.ages) == 1)].sum())
