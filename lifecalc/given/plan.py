"""How one trial is to be made."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple


class Levels(NamedTuple):
    """Where a trial starts."""

    hazard: float
    lone_hazard: float
    """For a year that a fact singles out, which may hold most of the deaths."""
    delta: float
    amount: float


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    seed: int
    levels: Levels
    names: Mapping[str, float]
    """The start of each unknown name."""
    held: frozenset[str] = frozenset()
    """The ages and terms that stay at their start."""
    in_logs: frozenset[str] = frozenset()
    may_rise: bool = False
    """Survivors are free to rise."""
    shake: tuple[int, float] = (0, 0.0)
    """For a near copy of a trial: its number, and how far each guessed rate is moved."""
