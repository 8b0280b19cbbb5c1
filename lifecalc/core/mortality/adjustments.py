"""New tables from old ones, row by row."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from lifecalc.core.mortality.assumptions import tilts_for
from lifecalc.core.mortality.improvement import Scale
from lifecalc.core.mortality.model import LISTED_AGE, LISTED_SURVIVAL, Mortality, Selection
from lifecalc.core.mortality.table import Table, through_first_certain_death
from lifecalc.core.numerics.arrays import SNAP, Array, Mask, floats, whole_ages
from lifecalc.core.remarks import note, set_aside
from lifecalc.core.valuation import questions
from lifecalc.core.valuation.lifetimes import expectation
from lifecalc.core.valuation.lives import Single
from lifecalc.errors import LifecalcError, show

_SPENT = -np.log(LISTED_SURVIVAL)
_COLUMNS = ("ages", "widths", "hazards", "tilts", "selected_at")


@dataclass(frozen=True)
class Rows:
    """A table's rows while it is adjusted."""

    ages: Array
    widths: Array
    hazards: Array
    tilts: Array
    selected_at: Array
    """NaN for the ultimate rows, which come last. A select rate has a row at its attained age."""
    endless: bool
    """The last row is one year whose force then goes on for ever."""
    smooth: bool
    """The rows were cut from a formula, so a change of force also tilts the deaths in them."""

    def where(self, kept: Mask, step: str) -> "Rows":
        if not (kept & np.isnan(self.selected_at)).any():
            raise LifecalcError(f"{step} leaves the table with no ages.")
        columns = (getattr(self, name)[kept] for name in _COLUMNS)
        return Rows(*columns, self.endless and bool(kept[-1]), self.smooth)  # type: ignore[call-arg]

    def followed_by(self, later: "Rows") -> "Rows":
        pairs = {name: np.append(getattr(self, name), getattr(later, name)) for name in _COLUMNS}
        return replace(later, **pairs)  # type: ignore[arg-type]

    def with_hazards(self, hazards: Array) -> "Rows":
        change = np.nan_to_num(hazards - self.hazards, posinf=0, neginf=0) * self.smooth
        return replace(self, hazards=hazards, tilts=self.tilts + change)


def rows_of(
    model: Mortality,
    *,
    unrolled: bool,
    cut_at: float | None = None,
    yearly_from: float | None = None,
) -> Rows:
    """`unrolled` writes a constant tail out year by year, for changes that depend on age.

    A row is made to start at `cut_at`, even inside a wide one. With `yearly_from`, the rows start
    whole years from that age, wherever the table's own do.
    """
    endless = model.known_to == np.inf and bool(model.alive(model.listed_ages()[-1:])[0])
    ages = model.listed_ages()
    if endless:
        far = LISTED_AGE if unrolled or not model.has_own_rows else 0
        far = far if model.end == np.inf else min(np.ceil(model.end) - 1, 10_000)
        ages = np.append(ages[:-1], whole_ages(ages[-1], max(far, np.floor(ages[-1])) + 1))
    if yearly_from is not None:
        inner = whole_ages(ages[0] - yearly_from, ages[-1] - yearly_from)[1:] + yearly_from
        ages = np.concatenate([ages[:1], inner[inner < ages[-1] - SNAP], ages[-1:]])
    if cut_at is not None and ages[0] < cut_at < ages[-1] and cut_at not in ages:
        ages = np.sort(np.append(ages, cut_at))
    starts, widths = ages[:-1], np.diff(ages)
    hazards = questions.hazard(Single(model, starts), widths, unnoted=["tail"])
    tilts, unselected = _tilts(model, tuple(ages.tolist())), np.full(starts.size, np.nan)
    goes_on, smooth = endless and hazards[-1] < np.inf, model.assumption == "exact"
    rows = Rows(starts, widths, hazards, tilts, unselected, goes_on, smooth)
    if model.select is None:
        return rows
    paths = model.select.hazards
    selected_at = np.repeat(list(paths), [path.size for path in paths.values()])
    years = np.concatenate([np.arange(path.size) for path in paths.values()])
    hazards, ones = np.concatenate(list(paths.values())), np.ones(years.size)
    return Rows(
        selected_at + years, ones, hazards, 0 * ones, selected_at, False, False
    ).followed_by(rows)


@lru_cache(maxsize=64)
def _tilts(model: Mortality, edges: tuple[float, ...]) -> Array:
    """Kept, since every year of birth asks the same of one base table."""
    starts, widths = floats(edges[:-1]), np.diff(edges)
    hazards = model.hazard(starts, widths)
    if model.assumption in ("exact", "published"):
        with set_aside():
            years = expectation(Single(model, starts), widths, curtate=False) / widths
        lived = (years - np.exp(-hazards)) / -np.expm1(-hazards)
        return tilts_for(np.where((lived > 0) & (lived < 1) & (hazards > 1e-9), lived, 0.5))
    in_tail = isinstance(model, Table) and bool(model.tail_force) and starts >= model.last_age
    return np.where(in_tail, hazards, 0.0)


def by_single_years(model: Mortality) -> Table:
    return table_of(rows_of(model, unrolled=False, yearly_from=0), model)


def shifted(rows: Rows, years: float) -> Rows:
    """Each age takes the rates of the age `years` older."""
    moved = replace(rows, ages=rows.ages - years, selected_at=rows.selected_at - years)
    return moved.where(
        np.fmin(moved.ages, moved.selected_at) >= 0, f"an age shift of {show(years)}"
    )


def blended(rows: Rows, other: Mortality, weight: float) -> Rows:
    """`weight` is the other table's share of each q, over the ages that both have."""
    known = (rows.ages >= other.first_age) & (rows.ages + rows.widths <= other.known_to + SNAP)
    rows = rows.where(known & other.alive(rows.ages), f"a blend with {other.name}")
    theirs = questions.hazard(Single(other, rows.ages), rows.widths)
    for row in np.flatnonzero(rows.selected_at >= 0) if other.select else ():
        path = other.select.hazards.get(rows.selected_at[row], ()) if other.select else ()
        if (year := round(rows.ages[row] - rows.selected_at[row])) < len(path):
            theirs[row] = path[year]
    their_rows = rows_of(replace(other, select=None), unrolled=False)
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
    # A law's rows run far past its last lives, where a cap is not worth a note.
    reached = np.cumsum(np.where(np.isnan(rows.selected_at), rows.hazards, 0)) < _SPENT
    ages = np.where(reached | (not rows.endless), rows.ages, np.nan)
    return rows.with_hazards(times(rows.hazards, factors, ages))


def times(hazards: Array, factors: Array, ages: Array) -> Array:
    """q times a factor, up to 1. The q = 1 that closes a table is no estimate, and stays."""
    q, unchanged = -np.expm1(-hazards) * factors, (factors == 1) | (hazards == np.inf)
    if (capped := (q > 1) & ~unchanged & ~np.isnan(ages[: q.size])).any():
        age = show(ages[: q.size][capped].min())
        note(f"the adjusted qx passes 1 at age {age}. It is capped there, so the table ends.")
    return np.where(unchanged, hazards, -np.log1p(-np.minimum(q, 1)))


def with_extra_force(rows: Rows, force: Array) -> Rows:
    hazards = rows.hazards + force * rows.widths
    if (hazards < 0).any():
        age = show(rows.ages[np.argmax(hazards < 0)])
        raise LifecalcError(f"the added force makes mortality negative at age {age}.")
    return rows.with_hazards(hazards)


def table_of(rows: Rows, original: Mortality) -> Table:
    select = original.select and _selection(rows, original.select.period)
    rows = rows.where(np.isnan(rows.selected_at), "selection")
    ages = np.append(rows.ages, rows.ages[-1] + rows.widths[-1])
    ages, hazards = through_first_certain_death(ages, rows.hazards)
    tail_force = None
    if rows.endless and hazards[-1] < np.inf:
        spent = np.flatnonzero(np.cumsum(hazards) > _SPENT)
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
        name=original.name,
        select=select,
    )


def _selection(rows: Rows, period: int) -> Selection | None:
    """A life whose first select years were cut off has rates from a later duration."""
    paths: dict[float, list[float]] = {}
    cells = zip(rows.selected_at.tolist(), rows.ages.tolist(), rows.hazards.tolist(), strict=True)
    for age, attained, hazard in (cell for cell in cells if cell[0] >= 0):
        paths.setdefault(age, [np.nan] * round(attained - age)).append(hazard)
    known = {age: floats(path) for age, path in paths.items() if not np.isnan(path[-1])}
    return Selection(period, known) if known else None
