"""This module fills the unknown parts of a table with trial values.

A question on given facts, such as `given:A55=0.31`, is solved by trying values for whatever the
facts leave unknown. Each trial needs a complete table that is quick to build, so nothing here
checks that the result is a valid survival function.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from lifecalc.core.mortality.model import Mortality, Selection
from lifecalc.core.mortality.table import Table, cut_at_certain_death
from lifecalc.core.numerics.arrays import (
    AGE_TOLERANCE,
    Array,
    Differentiable,
    Index,
    floats,
    whole_ages,
)
from lifecalc.core.numerics.roots import first_crossing

# A formula's limiting age is sought at each whole age up to this one, and then in this many steps
# that each go this factor further.
_YEARLY_SEARCH_TO = 200
_WIDENING_STEPS, _WIDENING_FACTOR = 30, 1.2
# Survival that reaches 0 from below this level has only underflowed, and has no limiting age.
_UNDERFLOWING_SURVIVAL = 1e-30


@dataclass(frozen=True, eq=False, repr=False)
class TrialValues:
    """These are trial values for everything that a table may leave unknown."""

    hazards: Array
    """Each age from 0 has a row, with the ultimate hazard and then those of the select years.

    A hazard may be negative, because an exam's invented figures can need survivors that rise.
    """
    radix: float | None = None
    forces: Mapping[float, float] = field(default_factory=dict)
    """This maps a whole age to its force, where that is a separate unknown, as for Woolhouse."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class TrialTable(Table):
    """This is a table whose force at certain ages is set independently of its rows."""

    forces: Mapping[float, float]

    def force(self, x: Array) -> Array:
        return self._override_forces(x, super().force(x))

    def smooth_force(self, x: Array) -> Array:
        return self._override_forces(x, super().smooth_force(x))

    def _override_forces(self, x: Array, forces: Array) -> Array:
        for age, force in self.forces.items():
            forces = np.where(np.abs(x - age) <= AGE_TOLERANCE, force, forces)
        return forces


@dataclass(frozen=True, eq=False, repr=False)
class UncheckedSurvival(Mortality):
    """This uses a survival formula directly. It is neither fitted nor checked, so it is quick."""

    survival: Differentiable

    @cached_property
    def end(self) -> float:
        """Return the first age at which survival reaches 0 or starts to rise."""

        def negative_while_alive(_: Index, x: Array) -> Array:
            level, slope = self.survival(x)
            return np.where(slope > 0, slope, -level)

        widening = _YEARLY_SEARCH_TO * _WIDENING_FACTOR ** np.arange(_WIDENING_STEPS)
        ages = np.append(np.arange(float(_YEARLY_SEARCH_TO)), widening)
        values = negative_while_alive(np.zeros(0, dtype=np.intp), ages)
        had_lives_before = np.roll(values, 1) < -_UNDERFLOWING_SURVIVAL
        first_ended = int(np.argmax(had_lives_before & ~(values < 0)))
        if first_ended == 0:
            return np.inf
        before, after = [first_ended - 1], [first_ended]
        crossing = first_crossing(
            negative_while_alive, (ages[before], ages[after]), (values[before], values[after])
        )
        return float(crossing[0])

    def hazard(self, x: Array, t: Array) -> Array:
        at_stop, _ = self.survival(x + t)
        all_dead = (x + t >= self.end) | (at_stop == 0)
        at_start, _ = self.survival(x)
        return np.where(all_dead, np.inf, np.log(at_start / at_stop))

    def force(self, x: Array) -> Array:
        level, slope = self.survival(x)
        return np.where(x >= self.end, np.inf, -slope / level)

    def survivors(self, x: Array) -> Array:
        """Return lx, even where it is negative, so that a fact like s(100) = 0 can be solved."""
        level, _ = self.survival(x)
        return floats(self.radix * level)


def blank_table(wide_rows: Collection[tuple[int, int]] = ()) -> Table:
    """Return a table whose rates are all unknown. Apart from `wide_rows`, each row is one year."""
    last_age = max((stop for _, stop in wide_rows), default=1)
    ages = whole_ages(0, last_age)
    for start, stop in wide_rows:
        ages = ages[(ages <= start) | (ages >= stop)]
    return Table(ages=ages, hazards=np.full(ages.size - 1, np.nan))


def has_unknown_rates(model: Mortality) -> bool:
    """Return whether the model has an unknown rate, ultimate or select, or an unknown ending."""
    if not isinstance(model, Table) or (model.assumption == "exact" and model.formula):
        return False
    if model.known_to < np.inf or np.isnan(model.hazards).any():
        return True
    if model.select is None:
        return False
    for path in model.select.hazards.values():
        stops_early = path.size < model.select.period and not (path == np.inf).any()
        if stops_early or np.isnan(path).any():
            return True
    return False


def fill_unknown_rates(model: Table, guess: TrialValues) -> Table:
    """Return the table with trial values for its unknown rates. An unclosed table is closed."""
    ages, hazards, tilts = model.ages, model.hazards, model.tilts
    if model.known_to < np.inf:
        new_end = max(len(guess.hazards), model.last_age + 2)
        added_ages = whole_ages(model.last_age, new_end)[1:]
        ages = np.append(ages, added_ages)
        hazards = np.concatenate([hazards, np.full(added_ages.size - 1, np.nan), [np.inf]])
        if tilts is not None:
            tilts = np.append(tilts, np.zeros(added_ages.size))
    trial_ultimate, trial_select = guess.hazards[:, 0], guess.hazards[:, 1:]
    trial_hazards = trial_ultimate.take(ages[:-1].astype(np.intp), mode="clip") * np.diff(ages)
    hazards = np.where(np.isnan(hazards), trial_hazards, hazards)
    ages, hazards = cut_at_certain_death(ages, hazards)

    attributes: dict[str, Any] = {one.name: getattr(model, one.name) for one in fields(Table)}
    attributes.update(
        ages=ages,
        hazards=hazards,
        tilts=None if tilts is None else tilts[: hazards.size],
        printed_lx=None,
        radix=guess.radix or model.radix,
    )
    table = TrialTable(**attributes, forces=guess.forces)
    if trial_select.shape[1] == 0:
        return table
    return replace(table, select=_fill_select_rates(model.select, table, trial_select))


def _fill_select_rates(known: Selection | None, table: Table, trial: Array) -> Selection:
    """Return select rates for every age that leads into the table, keeping the known ones."""
    period = trial.shape[1]
    first_age = max(int(table.first_age) - period, 0)
    stop_age = min(len(trial), int(table.last_age) - period)
    paths = {float(age): trial[age] for age in range(first_age, stop_age)}
    if known is None:
        return Selection(period, paths)
    for age, path in known.hazards.items():
        padded = np.append(path, np.full(period - path.size, np.nan))
        trial_path = trial[min(int(age), stop_age - 1)]
        paths[age] = floats(np.where(np.isnan(padded), trial_path, padded))
    return Selection(period, paths, known.survivors)
