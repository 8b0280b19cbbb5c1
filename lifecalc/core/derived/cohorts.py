"""This module builds a cohort's table from the period tables of the years that it lives through.

The cohort born in year b has, at age x, the rate of the period table for the year b + x.
"""

from collections.abc import Callable, Sequence

import numpy as np

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.table import Table
from lifecalc.core.numerics.arrays import floats
from lifecalc.core.remarks import allow_empty_cells
from lifecalc.core.valuation import questions
from lifecalc.core.valuation.lives import Single
from lifecalc.errors import LifecalcError


def cohort_table(
    period_table: Callable[[int], Mortality], years: Sequence[int], born: int, name: str
) -> Table:
    """Return the table of those born in the year `born`, from the period tables of `years`.

    It stops when the years run out, or when the cohort reaches the end of a year's table.
    """
    ages: list[int] = []
    hazards: list[float] = []
    tilts: list[float] = []
    tail_force = sex = None
    has_constant_force = False
    for year in years:
        age = year - born
        if age < 0:
            continue
        if ages and age != ages[-1] + 1:
            missing = born + ages[-1] + 1
            raise LifecalcError(f"{name} lacks the year {missing}, which the cohort needs.")
        period = period_table(year)
        if not ages and age < period.first_age:
            continue
        if isinstance(period, Table) and period.tail_force and age >= period.last_age:
            tail_force = period.tail_force
            break
        with allow_empty_cells():
            hazard = float(questions.hazard(Single(period, floats(age)), floats(1)))
        if np.isnan(hazard):
            break
        ages.append(age)
        hazards.append(hazard)
        tilts.append(_tilt_at(period, age))
        sex = period.sex
        has_constant_force = period.assumption == "constant"
        if hazard == np.inf:
            break
    if not ages:
        raise LifecalcError(
            f"{name} runs from {years[0]} to {years[-1]}, and has no age of those born in {born}."
        )
    detail = f"born in {born}, from the years {born + ages[0]:.0f} to {born + ages[-1]:.0f}"
    return Table(
        ages=floats([*ages, ages[-1] + 1]),
        hazards=floats(hazards),
        tilts=floats(tilts) if any(tilts) else None,
        assumption="published" if any(tilts) else "constant" if has_constant_force else "udd",
        tail_force=tail_force,
        tail_from_file=tail_force is not None,
        name=f"the {born} cohort of {name}",
        details=(detail,),
        derivation=(detail,),
        sex=sex,
    )


def _tilt_at(period: Mortality, age: int) -> float:
    """Return the tilt that keeps the table's own person-years at this single age, or else 0."""
    if not isinstance(period, Table) or period.tilts is None or period.assumption != "published":
        return 0.0
    rows = np.flatnonzero((period.ages[:-1] == age) & (np.diff(period.ages) == 1))
    return float(period.tilts[rows[0]]) if rows.size else 0.0
