"""A table's guessed rates, and the unknown that moves each of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from lifecalc import limits
from lifecalc.core.mortality.guessed import Guess
from lifecalc.core.mortality.model import DEFAULT_RADIX
from lifecalc.core.numerics.arrays import Array, Index
from lifecalc.given.plan import Plan
from lifecalc.given.sources import Opening
from lifecalc.given.survey import Survey

_SURVEYED_AGES = 400
# A guessed table goes on for about this long after the last age that anything speaks of.
_YEARS_AFTER = 90
# A hazard that is free to be negative moves by this much in a step of 1.
_HAZARD_UNIT = 0.02
_STILL = -1


@dataclass(eq=False, repr=False)
class Movable:
    hazards: Array
    columns: Index
    """For each hazard, the place of its unknown in a point."""
    radix: float | None
    radix_column: int = _STILL
    forces: dict[float, tuple[float, int]] = field(default_factory=dict)

    def at(self, point: Array, may_rise: bool) -> Guess:
        # The last move is for all that is still.
        moves = np.append(point, 0.0)
        shifts = moves[self.columns]
        # Along a straight line a hazard can pass through 0, and along an exponential it cannot.
        hazards = (
            self.hazards + shifts * _HAZARD_UNIT if may_rise else self.hazards * np.exp(shifts)
        )
        radix = self.radix and self.radix * float(np.exp(moves[self.radix_column]))
        forces = {x: mu * float(np.exp(moves[column])) for x, (mu, column) in self.forces.items()}
        return Guess(hazards, radix, forces)


def flat(opening: Opening) -> Movable:
    """Good enough to see which ages are asked for."""
    shape = _SURVEYED_AGES, 1 + opening.select_period
    return Movable(np.full(shape, 0.02), np.full(shape, _STILL), None)


def laid_out(
    opening: Opening,
    survey: Survey,
    plan: Plan,
    random: np.random.Generator,
    new_columns: Iterator[int],
    *,
    with_forces: bool,
) -> Movable:
    period, levels = opening.select_period, plan.levels
    oldest = int(max([survey.oldest_asked, *survey.knots(period)]))
    limits.enforce(oldest, _SURVEYED_AGES - 1, "years of age in a table that is not known")
    end = oldest + _YEARS_AFTER + plan.seed % 8
    hazards = levels.hazard * np.exp(random.normal(0, 0.25, (end, 1 + period)))
    hazards[oldest:, 0] *= 1.03 ** np.arange(end - oldest)
    copy, reach = plan.shake
    shaken = np.random.default_rng([plan.seed, copy, *opening.key.encode()])
    hazards *= np.exp(shaken.normal(0, reach, hazards.shape))
    columns = np.full(hazards.shape, _STILL)
    lone = [(age, 1 + year) for age in sorted(survey.selected_at) for year in range(period)]
    for start, stop in survey.blocks(period, end, spare=plan.may_rise):
        if stop > start + 1:
            columns[start:stop, 0] = next(new_columns)
        else:
            lone.append((start, 0))
    for cell in lone:
        columns[cell] = next(new_columns)
        # Many years of heavy deaths in a row would leave nobody to speak of.
        hazards[cell] *= (levels.lone_hazard / levels.hazard) ** min(1, 3 / len(lone))
    for year, hazard in survey.certain.items():
        hazards[year, 0], columns[year, 0] = hazard, _STILL
    lives = DEFAULT_RADIX * float(np.exp(random.normal() + shaken.normal(0, reach)))
    movable = Movable(hazards, columns, None if opening.has_radix else lives)
    if movable.radix and survey.counts_lives:
        movable.radix_column = next(new_columns)
    for x in sorted(survey.forces) if with_forces else ():
        movable.forces[x] = float(hazards[int(x), 0]), next(new_columns)
    return movable
