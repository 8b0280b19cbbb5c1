"""The choices that make one trial differ from another. `starts.py` makes those choices."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple


class StartingLevels(NamedTuple):
    """The rough sizes at which a trial's unknowns start."""

    hazard: float
    single_year_hazard: float
    """This is for a year that a fact singles out, which may have to hold most of the deaths."""
    delta: float
    amount: float


class Perturbation(NamedTuple):
    """A small random change to every guessed rate, which makes a trial a near copy of another."""

    seed: int = 0
    size: float = 0.0
    """This is the standard deviation of the change in the logarithm of each rate."""


@dataclass(frozen=True, eq=False, repr=False)
class TrialSetup:
    """Where a trial starts, and how its unknowns may move."""

    seed: int
    levels: StartingLevels
    start_values: Mapping[str, float]
    """This gives the starting value of each unknown name."""
    held: frozenset[str] = frozenset()
    """These ages and terms stay at their starting values, and are not solved for."""
    in_logs: frozenset[str] = frozenset()
    """These names are solved for in logarithms, so they keep their signs."""
    survivors_may_rise: bool = False
    """This allows negative hazards, which an exam's invented figures sometimes need."""
    perturbation: Perturbation = field(default_factory=Perturbation)

    def starting_at(self, values: Mapping[str, float]) -> "TrialSetup":
        """Return a copy in which some names start at other values."""
        return replace(self, start_values={**self.start_values, **values})
