"""Tables with a guess in the place of all that their source leaves open."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from lifecalc.core.mortality.model import Mortality, Selection
from lifecalc.core.mortality.table import Table, through_first_certain_death
from lifecalc.core.numerics.arrays import SNAP, Array, Differentiable, Index, floats, whole_ages
from lifecalc.core.numerics.roots import first_crossing


@dataclass(frozen=True, eq=False, repr=False)
class Guess:
    hazards: Array
    """A row for each age from 0 to the end: the ultimate rate, then those of the select years.

    They may be negative, since an exam's invented figures can need survivors that rise.
    """
    radix: float | None = None
    forces: Mapping[float, float] = field(default_factory=dict)
    """At whole ages where the force is a figure of its own, as Woolhouse's formula takes it."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class GuessedTable(Table):
    forces: Mapping[float, float]

    def force(self, x: Array) -> Array:
        return self._where_stated(x, super().force(x))

    def smooth_force(self, x: Array) -> Array:
        return self._where_stated(x, super().smooth_force(x))

    def _where_stated(self, x: Array, forces: Array) -> Array:
        for age, force in self.forces.items():
            forces = np.where(np.abs(x - age) <= SNAP, force, forces)
        return forces


@dataclass(frozen=True, eq=False, repr=False)
class Sketch(Mortality):
    """A formula for survival as it stands: unchecked, and so quick to make for each guess."""

    survival: Differentiable

    @cached_property
    def end(self) -> float:
        def is_over(_: Index, x: Array) -> Array:
            level, slope = self.survival(x)
            return np.where(slope > 0, slope, -level)

        ages = np.append(np.arange(200.0), 200 * 1.2 ** np.arange(30))
        values = is_over(np.zeros(0, dtype=np.intp), ages)
        # Survival that has only underflowed has no end.
        after = int(np.argmax(~(values < 0) & (np.roll(values, 1) < -1e-30)))
        if not after:
            return np.inf
        ends = ages[[after - 1]], ages[[after]]
        return float(first_crossing(is_over, ends, (values[[after - 1]], values[[after]]))[0])

    def hazard(self, x: Array, t: Array) -> Array:
        later = self.survival(x + t)[0]
        return np.where(
            (x + t >= self.end) | (later == 0), np.inf, np.log(self.survival(x)[0] / later)
        )

    def force(self, x: Array) -> Array:
        level, slope = self.survival(x)
        return np.where(x >= self.end, np.inf, -slope / level)

    def survivors(self, x: Array) -> Array:
        """They go below 0 if the formula does, so that s(100) = 0 says where it ends."""
        return floats(self.radix * self.survival(x)[0])


def blank_table(wide_rows: Collection[tuple[int, int]] = ()) -> Table:
    """Of which nothing is known. Its rows are single years, but for those given."""
    ages = whole_ages(0, max((stop for _, stop in wide_rows), default=1))
    for start, stop in wide_rows:
        ages = ages[(ages <= start) | (ages >= stop)]
    return Table(ages=ages, hazards=np.full(ages.size - 1, np.nan))


def leaves_open(model: Mortality) -> bool:
    if not isinstance(model, Table) or (model.assumption == "exact" and model.formula):
        return False
    select = model.select
    short = select and any(
        np.isnan(path).any() or (path.size < select.period and not (path == np.inf).any())
        for path in select.hazards.values()
    )
    return bool(model.known_to < np.inf or np.isnan(model.hazards).any() or short)


def filled(model: Table, guess: Guess) -> Table:
    ages, hazards, tilts = model.ages, model.hazards, model.tilts
    if model.known_to < np.inf:
        later = whole_ages(model.last_age, max(len(guess.hazards), model.last_age + 2))[1:]
        ages = np.append(ages, later)
        hazards = np.concatenate([hazards, np.full(later.size - 1, np.nan), [np.inf]])
        tilts = None if tilts is None else np.append(tilts, np.zeros(later.size))
    guessed = guess.hazards[:, 0].take(ages[:-1].astype(np.intp), mode="clip") * np.diff(ages)
    parts: dict[str, Any] = {part.name: getattr(model, part.name) for part in fields(Table)}
    ages, hazards = through_first_certain_death(ages, np.where(np.isnan(hazards), guessed, hazards))
    parts |= {"ages": ages, "hazards": hazards}
    parts |= {
        "tilts": None if tilts is None else tilts[: hazards.size],
        "printed_lx": None,
        "radix": guess.radix or model.radix,
    }
    table = GuessedTable(**parts, forces=guess.forces)
    if guess.hazards.shape[1] == 1:
        return table
    return replace(table, select=_selection(model.select, table, guess.hazards[:, 1:]))


def _selection(known: Selection | None, table: Table, guessed: Array) -> Selection:
    period = guessed.shape[1]
    last = min(len(guessed), int(table.last_age) - period)
    paths = {
        float(age): guessed[age] for age in range(int(table.first_age) - period, last) if age >= 0
    }
    for age, path in known.hazards.items() if known else ():
        path = np.append(path, np.full(period - path.size, np.nan))
        paths[age] = floats(np.where(np.isnan(path), guessed[min(int(age), last - 1)], path))
    return Selection(period, paths, known.survivors if known else {})
