"""The guessed rates of one table, and the unknowns that move them.

Every rate starts at a random value. The rates in one block of ages share an unknown u, and are all
multiplied by exp(u). A rate that no fact depends on has no unknown. It keeps its random value,
which differs between fits, so an answer that depends on it is seen not to be fixed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lifecalc import limits
from lifecalc.core.mortality.model import DEFAULT_RADIX
from lifecalc.core.mortality.trial_tables import TrialValues
from lifecalc.core.numerics.arrays import Array, Index
from lifecalc.given.ages_used import AgesUsed
from lifecalc.given.question_tables import IncompleteTable
from lifecalc.given.trial_setup import TrialSetup

# This takes the place of a position in the vector of unknowns, for a value that never moves.
_FIXED = -1
# The trial table has this many ages, at a hazard low enough to leave survivors at all of them.
_TRIAL_AGES = 400
_TRIAL_HAZARD = 0.02
# A guessed table goes on for this many years after the oldest age that is used, and for up to
# _END_VARIATION more. The fits thus differ even in where their tables end.
_YEARS_AFTER_OLDEST = 90
_END_VARIATION = 8
# After the oldest age that is used, the hazard grows by this factor a year, as real ones grow.
_LATE_GROWTH = 1.03
# The logarithms of the starting hazards have this standard deviation, so no two years are alike.
_SCATTER = 0.25
# At most this many single years start at their full level. Many more years of heavy mortality
# would leave no survivors.
_MOST_HEAVY_YEARS = 3
# A hazard that may be negative changes by this much when its unknown changes by 1.
_HAZARD_UNIT = 0.02


class _FreeValue(NamedTuple):
    """A positive number that is multiplied by the exponential of one unknown."""

    start: float
    position: int

    def at(self, unknowns: Array) -> float:
        return self.start * float(np.exp(unknowns[self.position]))


@dataclass(eq=False, repr=False)
class FreeHazards:
    """The starting rates of a table, and which of a trial's unknowns moves each of them."""

    hazards: Array
    """This has a row for each age: the ultimate hazard, and then those of the select years."""
    positions: Index
    """For each hazard, this gives the position of its unknown in the trial's vector."""
    radix: _FreeValue | None = None
    forces: dict[float, _FreeValue] = field(default_factory=dict)
    """Woolhouse's formula takes the force at a whole age as a figure of its own."""

    def guess_at(self, point: Array, survivors_may_rise: bool) -> TrialValues:
        """Return the table's rates when the unknowns have the values in `point`."""
        # The position _FIXED picks out this last element.
        unknowns = np.append(point, 0.0)
        if survivors_may_rise:
            # Along a straight line a hazard can pass through 0. Along an exponential it cannot.
            hazards = self.hazards + unknowns[self.positions] * _HAZARD_UNIT
        else:
            hazards = self.hazards * np.exp(unknowns[self.positions])
        radix = self.radix.at(unknowns) if self.radix else None
        forces = {age: force.at(unknowns) for age, force in self.forces.items()}
        return TrialValues(hazards, radix, forces)


def trial_table(table: IncompleteTable) -> FreeHazards:
    """Return a table of constant hazards. It is evaluated once, to learn which ages are used."""
    shape = (_TRIAL_AGES, 1 + table.select_period)
    return FreeHazards(np.full(shape, _TRIAL_HAZARD), np.full(shape, _FIXED))


def random_table(
    table: IncompleteTable,
    used: AgesUsed,
    setup: TrialSetup,
    random: np.random.Generator,
    new_positions: Iterator[int],
    *,
    with_forces: bool,
) -> FreeHazards:
    """Return random rates for a table, with an unknown for each block that the facts depend on.

    Each new unknown takes its position from `new_positions`.
    """
    oldest = int(max([used.oldest_asked, *used.boundaries(table.select_period)]))
    limits.enforce(oldest, _TRIAL_AGES - 1, "years of age in a table that is not known")
    end = oldest + _YEARS_AFTER_OLDEST + setup.seed % _END_VARIATION
    shape = (end, 1 + table.select_period)
    hazards = setup.levels.hazard * np.exp(random.normal(0, _SCATTER, shape))
    hazards[oldest:, 0] *= _LATE_GROWTH ** np.arange(end - oldest)

    # A near copy has its own generator, so that `random` gives it the same table to start from.
    perturbation = setup.perturbation
    perturber = np.random.default_rng([setup.seed, perturbation.seed, *table.key.encode()])
    hazards *= np.exp(perturber.normal(0, perturbation.size, shape))

    free = FreeHazards(hazards, np.full(shape, _FIXED))
    _assign_unknowns(free, used, table.select_period, setup, new_positions)
    for age, hazard in used.certain_hazards.items():
        free.hazards[age, 0] = hazard
        free.positions[age, 0] = _FIXED

    radix = DEFAULT_RADIX * float(np.exp(random.normal() + perturber.normal(0, perturbation.size)))
    if not table.has_radix:
        free.radix = _FreeValue(radix, next(new_positions) if used.counts_lives else _FIXED)
    if with_forces:
        for force_age in sorted(used.force_ages):
            start = float(free.hazards[int(force_age), 0])
            free.forces[force_age] = _FreeValue(start, next(new_positions))
    return free


def _assign_unknowns(
    free: FreeHazards,
    used: AgesUsed,
    select_period: int,
    setup: TrialSetup,
    new_positions: Iterator[int],
) -> None:
    """Give an unknown to each block of ultimate rates, and to each select rate that is used."""
    single_years = [
        (age, column)
        for age in sorted(used.selection_ages)
        for column in range(1, select_period + 1)
    ]
    extra_blocks = 1 if setup.survivors_may_rise else 0
    for start, stop in used.blocks(select_period, len(free.hazards), extra_blocks):
        if stop - start > 1:
            free.positions[start:stop, 0] = next(new_positions)
        else:
            single_years.append((start, 0))
    full_factor = setup.levels.single_year_hazard / setup.levels.hazard
    for cell in single_years:
        free.positions[cell] = next(new_positions)
        free.hazards[cell] *= full_factor ** min(1, _MOST_HEAVY_YEARS / len(single_years))
