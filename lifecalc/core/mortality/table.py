"""A life table: the hazard of each row, and an assumption for the ages in between."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from lifecalc.core.mortality.assumptions import (
    SHAPES,
    RowShape,
    TiltedDeaths,
    UniformDeaths,
    canonical,
)
from lifecalc.core.mortality.model import LISTED_AGE, Caveat, Mortality, Sought
from lifecalc.core.numerics.arrays import SNAP, Array, Index, Mask, RunningTotal, floats, whole_ages
from lifecalc.core.remarks import setting
from lifecalc.errors import LifecalcError, show

# A tail that fewer than exp(-21), under one in a billion, of the lives reach is not worth a note.
_NOTED_HAZARD = 21
# A curve is cut into rows for the first of these spans over which its hazard passes SPENT_HAZARD.
TABULATED_YEARS = (256, 4_096)
SPENT_HAZARD = 60
CLOSINGS = ("last-age", "constant", "kannisto")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Table(Mortality):
    ages: Array
    """The start of each row, then the end of the last."""
    hazards: Array
    """-ln p for each row. Only the last can be infinite, which closes the table."""
    assumption: str = "udd"
    printed_lx: Array | None = None
    """The source's own survivors, kept so that they come back to the digit."""
    tilts: Array | None = None
    """The table's own person-years, as the assumption `published` takes them."""
    formula: Mortality | None = None
    formula_from: float = 0.0
    tail_force: float | None = None
    """A constant force from the last age on."""
    tail_from_file: bool = False
    closing: str | None = None
    from_law: bool = False
    """The rows were cut from a curve without an end, far past where it is listed."""

    @property
    def first_age(self) -> float:
        return float(self.ages[0])

    @property
    def last_age(self) -> float:
        return float(self.ages[-1])

    @cached_property
    def closed(self) -> bool:
        return bool(self.hazards.size and self.hazards[-1] == np.inf)

    @cached_property
    def _ends_at_once(self) -> bool:
        """With q = 1, constant force and Balducci put every death at the row's start."""
        last = np.asarray(self.hazards.size - 1)
        return self.closed and bool(self._shape.force(last, floats(0), floats(1)) == np.inf)

    @property
    def end(self) -> float:
        return float(self.ages[-2 if self._ends_at_once else -1]) if self.closed else np.inf

    @property
    def known_to(self) -> float:
        return np.inf if self.closed or self.tail_force else self.last_age

    @property
    def kinks(self) -> Array:
        return self.ages

    @property
    def has_own_rows(self) -> bool:
        return not self.from_law

    def listed_ages(self) -> Array:
        return self._while_worth_listing(self.ages) if self.from_law else self.ages

    def alive(self, x: Array) -> Mask:
        return x <= self.end + SNAP if self._ends_at_once else x < self.end - SNAP

    def hazard(self, x: Array, t: Array) -> Array:
        stop = x + t
        start_row, offset = self._locate(x)
        stop_row = self._row(stop)
        crosses = stop_row > start_row
        whole_row = crosses & (offset == 0)
        head = np.where(crosses, self._widths.take(start_row) - offset, t) * ~whole_row
        rest = t - (self.ages.take(stop_row) - x)
        rest = rest * (crosses & (rest > SNAP))
        total = (
            self._within(start_row, offset, head)
            + self._between(start_row + (crosses & ~whole_row), stop_row)
            + self._within(stop_row, floats(0), rest)
        )
        if self.closed:
            return np.where(stop_row == self.hazards.size, np.inf, total)
        if self.tail_force:
            in_tail = np.where(crosses, rest, t) * (stop_row == self.hazards.size)
            return floats(total + self.tail_force * in_tail)
        return np.where(stop > self.last_age + SNAP, np.nan, total)

    def force(self, x: Array) -> Array:
        row, offset = self._locate(x)
        width, beyond = self._widths.take(row), row == self.hazards.size
        force = self._shape.force(row, offset / width, (width - offset) / width) / width
        if self.assumption == "exact" and self.formula:
            force = np.where(self._exact_rows.take(row), self.formula.force(x), force)
        after_the_rows = np.inf if self.closed else self.tail_force or np.nan
        return floats(np.where(np.isnan(x), x, np.where(beyond, after_the_rows, force)))

    def smooth_force(self, x: Array) -> Array:
        if self.assumption == "exact":
            return self.force(x)
        early = np.asarray(x < self.first_age + 1)
        mean = self.hazard(np.where(early, x, x - 1), np.where(early, 0.0, 2.0)) / 2
        if self.formula and self.formula_from <= self.first_age:
            mean, early = np.where(early, self.formula.force(x), mean), np.asarray(False)
        return np.where(early | (mean == np.inf), np.nan, mean)

    def survivors(self, x: Array) -> Array:
        row, offset = self._locate(x)
        if not offset.any():
            return floats(self.lx.take(row))
        return floats(self.lx.take(row) * np.exp(-self.hazard(self.ages.take(row), offset)))

    def caveats(self) -> Iterator[Caveat]:
        if not self._single_years and (self._widths > 1).any():
            text = f"{self.name} has rows wider than a year; ages in them are interpolated."
            yield Caveat("wide row", text, self._inside_wide_rows)
        if self.tail_from_file and self.tail_force and not self.closed:
            text = (
                f"{self.name} stops at age {show(self.last_age)}; past it this rests on a constant "
                f"force of {self.tail_force:.4g}, which matches the remaining life that it gives."
            )
            yield Caveat("tail", text, self._reaching_the_tail)

    def why_unknown(self, sought: Sought, x: float, y: float) -> str | None:
        if y <= self.known_to + SNAP:
            return None
        return (
            f"{self.name} stops at age {show(self.last_age)} with lives left, and this needs what "
            f"comes after. Say how it ends with {setting('close', *CLOSINGS)}."
        )

    @cached_property
    def lx(self) -> Array:
        if self.printed_lx is not None:
            return floats(self.printed_lx * (self.radix / self.printed_lx[0]))
        return self.radix * survival_to_rows(self.hazards)

    def extended(self, hazards: Array) -> Self:
        """The table with more single years at its end."""
        added = self.lx[-1] * np.cumprod(np.exp(-hazards))
        return replace(
            self,
            ages=np.append(self.ages, self.last_age + 1 + np.arange(hazards.size)),
            hazards=np.append(self.hazards, hazards),
            printed_lx=np.append(self.lx, added),
            tilts=None if self.tilts is None else np.append(self.tilts, np.zeros(hazards.size)),
        )

    # The arrays below carry one more row, without deaths, for the ages past the last.

    @cached_property
    def _widths(self) -> Array:
        return np.append(np.diff(self.ages), 1.0)

    @cached_property
    def _shape(self) -> RowShape:
        hazards = np.append(self.hazards, 0.0)
        if self.assumption == "published" and self.tilts is not None:
            return TiltedDeaths(hazards, np.append(self.tilts, 0.0))
        return SHAPES.get(self.assumption, UniformDeaths)(hazards)

    @cached_property
    def _exact_rows(self) -> Mask:
        return np.append((self.ages[:-1] >= self.formula_from) & (self.hazards < np.inf), False)

    @cached_property
    def _totals(self) -> RunningTotal:
        return RunningTotal(np.where(self.hazards < np.inf, self.hazards, 0.0))

    @cached_property
    def _single_years(self) -> bool:
        return bool((self._widths == 1).all())

    def _row(self, x: Array) -> Index:
        if self._single_years:
            rows = np.fmin(np.fmax(x - (self.first_age - SNAP), 0), self.hazards.size)
            return np.asarray(rows).astype(np.intp)
        # A refused age is NaN, and must not be taken for one past the end.
        ages = np.fmax(x + SNAP, self.first_age)
        return np.asarray(np.searchsorted(self.ages, ages, side="right") - 1)

    def _locate(self, x: Array) -> tuple[Index, Array]:
        """Each age's row, and the years since that row's start."""
        row = self._row(x)
        offset = x - self.ages.take(row)
        return row, offset * (offset > SNAP)

    def _between(self, start_row: Index, stop_row: Index) -> Array:
        return self._totals.between(start_row, stop_row)

    def _within(self, row: Index, offset: Array, years: Array) -> Array:
        if not years.any():
            # As at either end of a span between two tabulated ages.
            return years
        if self._single_years:
            hazard = self._shape.hazard(row, offset, years, np.maximum(1 - offset - years, 0))
        else:
            width = self._widths.take(row)
            left = np.maximum(width - offset - years, 0)
            hazard = self._shape.hazard(row, offset / width, years / width, left / width)
        if self.assumption == "exact" and self.formula:
            exact = self.formula.hazard(self.ages.take(row) + offset, years)
            hazard = np.where(self._exact_rows.take(row), exact, hazard)
        skipped = years == 0
        if not self.closed:
            skipped = skipped | ((row == self.hazards.size) & ~np.isnan(years))
        return np.where(skipped, 0.0, hazard)

    def _inside_wide_rows(self, x: Array, low: Array, high: Array) -> Mask:
        wide_before = np.append(0, np.cumsum(self._widths > 1))

        def inside(low: Array, high: Array) -> Mask:
            # An age at the very start of a row is not inside it.
            rows_entered = np.searchsorted(self.ages, high - SNAP)
            return np.asarray(wide_before.take(rows_entered) > wide_before.take(self._row(low)))

        return inside(x, x) | inside(low, high)

    def _reaching_the_tail(self, x: Array, _: Array, high: Array) -> Mask:
        if not (beyond := high > self.last_age + SNAP).any():
            return beyond
        on_the_way = self.hazard(x, np.maximum(self.last_age - x, 0))
        return beyond & ~(on_the_way >= _NOTED_HAZARD)


def through_first_certain_death(ages: Array, hazards: Array) -> tuple[Array, Array]:
    """The rows up to the first with q = 1, which ends a table."""
    certain = np.flatnonzero(hazards == np.inf)
    rows = certain[0] + 1 if certain.size else hazards.size
    return ages[: rows + 1], hazards[:rows]


def survival_to_rows(hazards: Array) -> Array:
    """From the first age to the start of each row, and to the end of the last."""
    return np.cumprod(np.exp(-np.append(0.0, hazards)))


def hazards_from_lx(lx: Array) -> Array:
    return floats(np.log1p(-np.diff(lx) / lx[1:]))


def assuming(model: Mortality, name: str) -> Mortality:
    """The same rates at the tabulated ages, with another assumption between them."""
    assumption = canonical(name)
    if assumption == model.assumption:
        return model
    if assumption == "published" and (not isinstance(model, Table) or model.tilts is None):
        raise LifecalcError(f"{model.name} has no person-years of its own to assume. Use udd.")
    table = model if isinstance(model, Table) else _tabulate(model)
    if assumption == "exact" and table.formula is None:
        raise LifecalcError(
            f"no formula stands behind {model.name}, so it has no exact assumption. "
            "Use udd, constant or balducci."
        )
    return replace(table, assumption=assumption)


def _tabulate(model: Mortality) -> Table:
    """A law at whole ages. It is left unclosed if lives remain and its force is still changing."""
    first = model.first_age
    for years in TABULATED_YEARS:
        spent = model.hazard(floats(first), floats(years)) > SPENT_HAZARD
        if spent:
            break
    ages = whole_ages(first, np.floor(first) + years)
    hazards = model.hazard(ages[:-1], np.diff(ages))
    hazards[np.exp(-hazards) == 0] = np.inf
    level = np.isclose(model.force(floats(1e6)), hazards[-1], rtol=1e-12, atol=0)
    ages, hazards = through_first_certain_death(ages, hazards)
    return Table(
        ages=ages,
        hazards=hazards,
        name=model.name,
        details=model.details,
        derivation=model.derivation,
        written=model.written,
        radix=model.radix,
        formula=model,
        from_law=model.end > LISTED_AGE,
        tail_force=float(hazards[-1]) if (spent or level) and hazards[-1] < np.inf else None,
    )
