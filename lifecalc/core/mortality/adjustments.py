"""New tables from old ones, row by row."""

from dataclasses import dataclass, replace

import numpy as np

from lifecalc.core.mortality.assumptions import tilts_for
from lifecalc.core.mortality.improvement import Scale
from lifecalc.core.mortality.model import LISTED_AGE, LISTED_SURVIVAL, Mortality
from lifecalc.core.mortality.table import Table, through_first_certain_death
from lifecalc.core.numerics.arrays import SNAP, Array, Mask, floats, whole_ages
from lifecalc.core.remarks import note, set_aside
from lifecalc.core.valuation import questions
from lifecalc.core.valuation.lifetimes import expectation
from lifecalc.core.valuation.lives import Single
from lifecalc.errors import LifecalcError, show


@dataclass(frozen=True)
class Rows:
    """A table's rows while it is adjusted."""

    ages: Array
    widths: Array
    hazards: Array
    tilts: Array
    endless: bool
    """The last row is one year whose force then goes on for ever."""
    smooth: bool
    """The rows were cut from a formula, so a change of force also tilts the deaths in them."""

    def where(self, kept: Mask, step: str) -> "Rows":
        if not kept.any():
            raise LifecalcError(f"{step} leaves the table with no ages.")
        ages, widths, hazards, tilts = (
            a[kept] for a in (self.ages, self.widths, self.hazards, self.tilts)
        )
        return Rows(ages, widths, hazards, tilts, self.endless and bool(kept[-1]), self.smooth)

    def with_hazards(self, hazards: Array) -> "Rows":
        change = np.nan_to_num(hazards - self.hazards, posinf=0, neginf=0) * self.smooth
        return replace(self, hazards=hazards, tilts=self.tilts + change)


def rows_of(model: Mortality, *, unrolled: bool, cut_at: float | None = None) -> Rows:
    """`unrolled` writes a constant tail out year by year, for changes that depend on age.

    A row is made to start at `cut_at`, even inside a wide one.
    """
    endless = model.known_to == np.inf and bool(model.alive(model.listed_ages()[-1:])[0])
    ages = model.listed_ages()
    if endless:
        far = LISTED_AGE if unrolled or not model.has_own_rows else 0
        far = far if model.end == np.inf else min(np.ceil(model.end) - 1, 10_000)
        ages = np.append(ages[:-1], whole_ages(ages[-1], max(far, np.floor(ages[-1])) + 1))
    if cut_at is not None and ages[0] < cut_at < ages[-1]:
        ages = np.union1d(ages, [cut_at])
    starts, widths = ages[:-1], np.diff(ages)
    hazards = questions.hazard(Single(model, starts), widths, unnoted=["tail"])
    tilts, smooth = np.zeros(starts.size), model.assumption == "exact"
    if model.assumption in ("exact", "published"):
        with set_aside():
            years = expectation(Single(model, starts), widths, curtate=False) / widths
        lived = (years - np.exp(-hazards)) / -np.expm1(-hazards)
        tilts = tilts_for(np.where((lived > 0) & (lived < 1) & (hazards > 1e-9), lived, 0.5))
    elif isinstance(model, Table) and model.tail_force:
        tilts = np.where(starts >= model.last_age, hazards, 0.0)
    return Rows(starts, widths, hazards, tilts, endless and hazards[-1] < np.inf, smooth)


def shifted(rows: Rows, years: float) -> Rows:
    """Each age takes the rates of the age `years` older."""
    moved = replace(rows, ages=rows.ages - years)
    return moved.where(moved.ages >= 0, f"an age shift of {show(years)}")


def blended(rows: Rows, other: Mortality, weight: float) -> Rows:
    """`weight` is the other table's share of each q, over the ages that both have."""
    known = (rows.ages >= other.first_age) & (rows.ages + rows.widths <= other.known_to + SNAP)
    rows = rows.where(known & other.alive(rows.ages), f"a blend with {other.name}")
    theirs = questions.hazard(Single(other, rows.ages), rows.widths)
    their_rows = rows_of(other, unrolled=False)
    their_tilts = np.interp(rows.ages, their_rows.ages, their_rows.tilts)
    p = (1 - weight) * np.exp(-rows.hazards) + weight * np.exp(-theirs)
    q = -(1 - weight) * np.expm1(-rows.hazards) - weight * np.expm1(-theirs)
    return replace(
        rows,
        hazards=np.where(q < 0.5, -np.log1p(-q), -np.log(p)),
        tilts=(1 - weight) * rows.tilts + weight * their_tilts,
        endless=rows.endless and other.end == other.known_to == np.inf,
    )


def improved(
    rows: Rows, scale: Scale, base_year: int, *, year: int | None, born: int | None
) -> Rows:
    """The period table of `year`, or the cohort table of those `born` from the base year on."""
    if born is not None:
        rows = rows.where(rows.ages >= base_year - born, f"starting at age {base_year - born}")
    years = np.full(rows.ages.size, year) if born is None else born + np.floor(rows.ages)
    return scaled(rows, scale.factors(rows.ages, base_year, floats(years)))


def scaled(rows: Rows, factors: Array) -> Rows:
    """q times a factor, up to 1. The q = 1 that closes a table is no estimate, and stays."""
    q = np.minimum(-np.expm1(-rows.hazards) * factors, 1)
    unchanged = (factors == 1) | (rows.hazards == np.inf)
    return rows.with_hazards(np.where(unchanged, rows.hazards, -np.log1p(-q)))


def with_extra_force(rows: Rows, force: Array) -> Rows:
    hazards = rows.hazards + force * rows.widths
    if (hazards < 0).any():
        age = show(rows.ages[np.argmax(hazards < 0)])
        raise LifecalcError(f"the added force makes mortality negative at age {age}.")
    return rows.with_hazards(hazards)


def table_of(rows: Rows, original: Mortality) -> Table:
    ages = np.append(rows.ages, rows.ages[-1] + rows.widths[-1])
    ages, hazards = through_first_certain_death(ages, rows.hazards)
    tail_force = None
    if rows.endless and hazards[-1] < np.inf:
        spent = np.flatnonzero(np.cumsum(hazards) > -np.log(LISTED_SURVIVAL))
        count = min(spent[0] + 1, hazards.size - 1) if spent.size else hazards.size - 1
        tail_force = float(hazards[count] / rows.widths[count]) or None
        ages, hazards = ages[: count + 1], hazards[:count]
        if (
            not spent.size
            and ages[-1] >= LISTED_AGE - 1
            and count
            and not np.isclose(tail_force or 0, hazards[-1], 1e-9, 0)
        ):
            note(
                f"lives are left at age {show(ages[-1])}, and from there that year's force goes on."
            )
    tilts = rows.tilts[: hazards.size]
    own_years = original.assumption in ("exact", "published", "udd") and bool(tilts.any())
    assumption = "udd" if original.assumption in ("exact", "published") else original.assumption
    return Table(
        ages=ages,
        hazards=hazards,
        tilts=tilts if own_years else None,
        assumption="published" if own_years else assumption,
        tail_force=tail_force,
        tail_from_file=isinstance(original, Table) and original.tail_from_file,
        radix=original.radix,
        name=f"{original.name}, adjusted",
    )
