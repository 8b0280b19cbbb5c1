"""Each function here makes one kind of change to the rates in the rows of a table."""

from dataclasses import replace

import numpy as np

from lifecalc.core.derived.table_rows import TableRows, table_to_rows
from lifecalc.core.mortality.improvement import Scale
from lifecalc.core.mortality.model import LISTED_HAZARD, Mortality
from lifecalc.core.numerics.arrays import AGE_TOLERANCE, Array, floats
from lifecalc.core.remarks import note
from lifecalc.core.valuation import questions
from lifecalc.core.valuation.lives import Single
from lifecalc.errors import LifecalcError, show


def shift_ages(rows: TableRows, years: float) -> TableRows:
    """Give each age the rates of the age `years` older, and drop the ages that become negative."""
    moved = replace(rows, ages=rows.ages - years, selected_at=rows.selected_at - years)
    youngest_age = np.fmin(moved.ages, moved.selected_at)
    return moved.keep(youngest_age >= 0, f"an age shift of {show(years)}")


def blend(rows: TableRows, other: Mortality, weight: float) -> TableRows:
    """Replace each q by (1 - weight) q + weight q', at the ages that both tables have."""
    is_shared = (rows.ages >= other.first_age) & (
        rows.ages + rows.widths <= other.known_to + AGE_TOLERANCE
    )
    rows = rows.keep(is_shared & other.alive(rows.ages), f"a blend with {other.name}")
    other_hazards = _matching_hazards(rows, other)
    other_rows = table_to_rows(replace(other, select=None))
    other_tilts = np.interp(rows.ages, other_rows.ages, other_rows.tilts)
    p = (1 - weight) * np.exp(-rows.hazards) + weight * np.exp(-other_hazards)
    q = -(1 - weight) * np.expm1(-rows.hazards) - weight * np.expm1(-other_hazards)
    return replace(
        rows,
        # The smaller of p and q has the more correct digits.
        hazards=np.where(q < 0.5, -np.log1p(-q), -np.log(p)),
        tilts=(1 - weight) * rows.tilts + weight * other_tilts,
        has_tail=rows.has_tail and other.end == np.inf and other.known_to == np.inf,
    )


def _matching_hazards(rows: TableRows, other: Mortality) -> Array:
    """Return the other table's hazard for each row: its select rate if it has one, or ultimate."""
    hazards = questions.hazard(Single(other, rows.ages), rows.widths)
    if other.select is None:
        return hazards
    for row in np.flatnonzero(rows.selected_at >= 0):
        path = other.select.hazards.get(rows.selected_at[row])
        duration = round(rows.ages[row] - rows.selected_at[row])
        if path is not None and duration < path.size:
            hazards[row] = path[duration]
    return hazards


def improve(
    rows: TableRows, scale: Scale, base_year: int, *, year: int | None, born: int | None
) -> TableRows:
    """Project to the period table of `year`, or to the cohort table of those `born` in a year.

    A cohort's table starts at its age in the base year.
    """
    if born is None:
        years = floats(np.full(rows.ages.size, year))
    else:
        first_age = base_year - born
        rows = rows.keep(rows.ages >= first_age, f"starting at age {first_age}")
        years = born + np.floor(rows.ages)
    return scale_rates(rows, scale.factors(rows.ages, base_year, years))


def scale_rates(rows: TableRows, factors: Array) -> TableRows:
    """Multiply each row's q by its factor."""
    noted_ages = rows.ages
    if rows.has_tail:
        # A law's rows run far past its last lives, and a q capped there is not worth a note.
        is_reached = np.cumsum(np.where(rows.is_ultimate, rows.hazards, 0)) < LISTED_HAZARD
        noted_ages = np.where(is_reached, rows.ages, np.nan)
    return rows.with_hazards(multiply_q(rows.hazards, factors, noted_ages))


def multiply_q(hazards: Array, factors: Array, ages: Array) -> Array:
    """Return the hazards that result from multiplying each q by its factor.

    A q above 1 is capped, with a note unless its age is NaN. The q = 1 that closes a table is a
    convention and not an estimate, so it is never reduced.
    """
    q = -np.expm1(-hazards) * factors
    is_unchanged = (factors == 1) | (hazards == np.inf)
    capped_ages = ages[(q > 1) & ~is_unchanged & ~np.isnan(ages)]
    if capped_ages.size:
        age = show(capped_ages.min())
        note(f"the adjusted qx passes 1 at age {age}. It is capped there, so the table ends.")
    return np.where(is_unchanged, hazards, -np.log1p(-np.minimum(q, 1)))


def add_force(rows: TableRows, force: Array) -> TableRows:
    """Add a force of mortality to each row. It may be negative, as long as the total is not."""
    hazards = rows.hazards + force * rows.widths
    if (hazards < 0).any():
        age = show(rows.ages[np.argmax(hazards < 0)])
        raise LifecalcError(f"the added force makes mortality negative at age {age}.")
    return rows.with_hazards(hazards)
