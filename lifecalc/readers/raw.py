"""A table's columns as numbers, just as the source gives them: neither checked nor completed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index, Mask, floats, median


class Place(NamedTuple):
    line: int | None
    text: str


class Advice(NamedTuple):
    """Another reading, which is tried before it is offered."""

    condition: str
    renamed: Mapping[str, str]
    """For a quantity as it was read, what to call its column instead."""
    alone: bool = False
    """Whether the other columns are to be left out."""


def in_other_units(quantity: str) -> list[Advice]:
    names = (f"{unit}{quantity}" for unit in (1000, 100, 10_000, 100_000, 1_000_000))
    return [Advice("If the rates are in another unit", {quantity: name}) for name in names]


@dataclass(frozen=True, eq=False, repr=False)
class Finding:
    place: Place
    age: float
    rule: str
    message: str
    severity: Literal["error", "warning"] = "error"
    fatal: bool = True
    """Whether this error also stops the table from loading."""
    advice: Sequence[Advice] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Column:
    values: Array
    """NaN where a cell is missing."""
    rounding: Array
    """Half of each cell's last digit."""

    @staticmethod
    def exact(values: Array) -> "Column":
        return Column(values, np.zeros(values.size))

    @property
    def usual_rounding(self) -> Array:
        """The rounding, allowing for dropped trailing zeros and for single precision."""
        known = self.values[np.isfinite(self.values)]
        if not known.size:
            return self.rounding
        single = (np.abs(known.astype(np.float32) - known) <= 1e-14 * np.abs(known)).all()
        usual = np.minimum(self.rounding, median(self.rounding[np.isfinite(self.values)]))
        stored = 2e-7 if single and (known % 1 != 0).any() else 4e-15
        return np.maximum(usual, stored * np.abs(self.values))


@dataclass(frozen=True, eq=False, repr=False)
class RawTable:
    name: str
    ages: Array
    widths: Array
    """The years that each row covers: NaN if the source does not say, infinite if it is open."""
    columns: dict[str, Column]
    places: list[Place]
    sex: str | None = None
    title: str = ""
    details: tuple[str, ...] = ()
    faults: list[Finding] = field(default_factory=list)
    """What went wrong in reading its cells."""
    select: "RawTable | None" = None
    """By age at selection, the columns q[x]+k or l[x]+k."""
    years: tuple[int, int] | None = None
    unnamed: frozenset[str] = frozenset()
    """The quantities that only their figures gave away."""
    notes: list[str] = field(default_factory=list)
    """What was assumed in reading it, each to follow its name."""
    try_out: Callable[[Advice], str | None] = lambda _: None
    """The setting that gives this reading, if a sound table then comes of it."""

    def __getitem__(self, quantity: str) -> Array:
        """A column's values, all NaN if there is no such column."""
        column = self.columns.get(quantity)
        return column.values if column else np.full(self.ages.size, np.nan)

    @property
    def gaps(self) -> Array:
        """The years from each age to the next."""
        return np.diff(self.ages, append=np.nan)

    @property
    def joined(self) -> Mask:
        """Whether each row reaches just to the next."""
        return np.asarray(np.abs(self.widths - self.gaps) < 1e-9)

    @property
    def q(self) -> Array:
        return np.where(np.isnan(self["qx"]), 1 - self["px"], self["qx"])

    def take(self, rows: Index) -> "RawTable":
        return replace(
            self,
            ages=self.ages[rows],
            widths=self.widths[rows],
            columns={q: Column(c.values[rows], c.rounding[rows]) for q, c in self.columns.items()},
            places=[self.places[row] for row in rows],
        )

    def with_advice(self, finding: Finding) -> str:
        """Its message, and one working way out for each condition."""
        ways: dict[str, str] = {}
        for advice in finding.advice:
            if advice.condition not in ways and (way := self.try_out(advice)):
                ways[advice.condition] = way
        return " ".join([finding.message, *(f"{when}, give {way}." for when, way in ways.items())])

    def finding(self, row: int, rule: str, message: str, fatal: bool = True) -> Finding:
        return Finding(self.places[row], float(self.ages[row]), rule, message, fatal=fatal)


def following(values: Array) -> Array:
    """Each row's next value."""
    return floats(np.append(values[1:], np.nan))
