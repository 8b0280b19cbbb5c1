"""What every kind of mortality answers: the hazard over a span, the force, its kinks and end."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, Mask, floats, whole_ages

DEFAULT_RADIX = 100_000.0
# A model without an end is listed until this share of the radix is left, or to this age.
LISTED_SURVIVAL = 1e-12
LISTED_AGE = 150


Topic = Literal["tail", "wide row"]
Sought = Literal["survival", "l", "the force"]


class Caveat(NamedTuple):
    """Something less than the source's own figures, on which some answers rest."""

    topic: Topic
    text: str
    applies: Callable[[Array, Array, Array], Mask]
    """To a life of the first age, asked about at all ages from the second through the third."""


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The select rates that stand in front of an ultimate table."""

    period: int
    hazards: Mapping[float, Array]
    """By age at selection, the hazard of each select year."""
    survivors: Mapping[float, float] = field(default_factory=dict)
    """l[x], where the source prints it."""
    formula: Callable[[float], "Mortality"] | None = None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Mortality(ABC):
    """One survival curve by age: a table with an assumption, a law or a formula.

    Get one from `lifecalc.load`. Its public attributes are `name`, `assumption`, `first_age` and
    `radix`; the rest serves lifecalc itself.
    """

    name: str = "the table"
    title: str = ""
    """What its file calls it, for a heading."""
    details: tuple[str, ...] = ()
    """How it was read, for a caption."""
    derivation: tuple[str, ...] = ()
    """Of the details, the steps by which it was made from other tables."""
    written: str = ""
    """Its TABLE, if that says more than its name."""
    assumption: str = "exact"
    radix: float = DEFAULT_RADIX
    select: Selection | None = None
    sex: str | None = None
    years: tuple[int, int] | None = None
    """The sex, and the first and last year that the rates are for, as its file states them."""

    def __repr__(self) -> str:
        return f"<Mortality {self.name!r} from age {self.first_age:g}, {self.assumption}>"

    @property
    def label(self) -> str:
        """What tells it from other tables of the same source."""
        return self.written or self.name

    @abstractmethod
    def hazard(self, x: Array, t: Array) -> Array:
        """The force summed from age x over t years: -ln tpx.

        It is infinite if nobody gets there, and NaN if that is not known.
        """

    @abstractmethod
    def force(self, x: Array) -> Array:
        """The force of mortality, from the right."""

    @property
    def first_age(self) -> float:
        return 0.0

    @property
    def end(self) -> float:
        """Nobody lives past this age."""
        return np.inf

    @property
    def known_to(self) -> float:
        """Nothing is known past this age."""
        return np.inf

    @property
    def kinks(self) -> Array:
        """The ages between which the curve is smooth."""
        return floats([self.end] if self.end < np.inf else [])

    def caveats(self) -> Iterator[Caveat]:
        yield from ()

    def why_unknown(self, sought: Sought, x: float, y: float) -> str | None:
        """What it lacks, if anything, for a life aged x that is followed to age y."""
        return None

    def alive(self, x: Array) -> Mask:
        return x < self.end

    def smooth_force(self, x: Array) -> Array:
        """The force for Woolhouse's formula, free of an assumption's saw teeth."""
        return self.force(x)

    def survivors(self, x: Array) -> Array:
        first = floats(self.first_age)
        return floats(self.radix * np.exp(-self.hazard(first, x - first)))

    def deaths(self, x: Array, t: Array) -> Array:
        return floats(self.survivors(x) * -np.expm1(-self.hazard(x, t)))

    @property
    def has_own_rows(self) -> bool:
        """Whether its listed ages are its source's, so that an open last row is a real group."""
        return False

    def listed_ages(self) -> Array:
        """The ages of the completed table. The last has no lives, or is an open or unknown row."""
        first = self.first_age
        ages = whole_ages(first, min(max(LISTED_AGE, first + 1), np.ceil(self.end)))
        return ages if self.end <= LISTED_AGE else self._while_worth_listing(ages)

    def _while_worth_listing(self, ages: Array) -> Array:
        ages = ages[: max(np.searchsorted(ages, LISTED_AGE, side="right"), 2)]
        spent = self.hazard(ages[0], ages - ages[0]) > -np.log(LISTED_SURVIVAL)
        return ages[: np.argmax(spent) + 1] if spent.any() else ages
