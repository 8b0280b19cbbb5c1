"""How deaths fall within one row of a table.

Each assumption works in units of the row: `done` of it has passed, the span covers `span` of it,
and `left` remains after that. The three are passed apart because 1 - done - span loses digits.
"""

from abc import ABC, abstractmethod

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index, floats
from lifecalc.errors import unknown

ALIASES = {
    "udd": ("uniform", "linear", "lin"),
    "constant": ("constant-force", "cfm", "exp"),
    "balducci": ("hyperbolic", "hyp"),
    "exact": (),
    "published": (),
}
IN_WORDS = {
    "udd": "uniform deaths",
    "constant": "constant force",
    "balducci": "Balducci's assumption",
    "exact": "exact survival function",
    "published": "the table's own person-years",
}
CLASSICAL = ("udd", "constant", "balducci")
_NEWTON_STEPS = 4


def canonical(name: str) -> str:
    for assumption, aliases in ALIASES.items():
        if name.strip().lower() in (assumption, *aliases):
            return assumption
    raise unknown("assumption", name, ALIASES)


class RowShape(ABC):
    def __init__(self, hazards: Array) -> None:
        self.hazards, self.odds = hazards, np.exp(-hazards) / -np.expm1(-hazards)
        """Of each row, and of surviving it."""

    @abstractmethod
    def hazard(self, row: Index, done: Array, span: Array, left: Array) -> Array: ...

    @abstractmethod
    def force(self, row: Index, done: Array, left: Array) -> Array: ...


class UniformDeaths(RowShape):
    def hazard(self, row: Index, done: Array, span: Array, left: Array) -> Array:
        return floats(np.log1p(span / (self.odds.take(row) + left)))

    def force(self, row: Index, done: Array, left: Array) -> Array:
        return floats(1 / (self.odds.take(row) + left))


class ConstantForce(RowShape):
    def hazard(self, row: Index, done: Array, span: Array, left: Array) -> Array:
        return span * self.hazards.take(row)

    def force(self, row: Index, done: Array, left: Array) -> Array:
        return self.hazards.take(row)


class Balducci(RowShape):
    def hazard(self, row: Index, done: Array, span: Array, left: Array) -> Array:
        return floats(np.log1p(span * self.force(row, done, left)))

    def force(self, row: Index, done: Array, left: Array) -> Array:
        odds = self.odds.take(row)
        return np.where(odds == 0, np.inf, 1 / (odds + done))


class TiltedDeaths(RowShape):
    """Deaths follow the density exp(-tilt * y), cut off at the row's end. Tilt 0 is uniform."""

    def __init__(self, hazards: Array, tilts: Array) -> None:
        super().__init__(hazards)
        self.tilts, self._all_deaths = tilts, _mean_decay(tilts)

    def hazard(self, row: Index, done: Array, span: Array, left: Array) -> Array:
        tilt, odds = self.tilts.take(row), self.odds.take(row)
        if not tilt.any():
            return floats(np.log1p(span / (odds + left)))
        dying = _deaths(tilt, done, span, left)
        later = _deaths(tilt, done + span, left, floats(0))
        survivors = odds * self._all_deaths.take(row)
        return np.where(tilt == np.inf, np.inf, np.log1p(dying / (survivors + later)))

    def force(self, row: Index, done: Array, left: Array) -> Array:
        tilt, odds = self.tilts.take(row), self.odds.take(row)
        density = np.exp(-np.abs(tilt) * np.where(tilt > 0, done, left))
        later = _deaths(tilt, done, left, floats(0))
        survivors = odds * self._all_deaths.take(row)
        return np.where(tilt == np.inf, np.inf, density / (survivors + later))


def _mean_decay(rate: Array) -> Array:
    """The mean of exp(-|rate| y) over y from 0 to 1."""
    fall = np.minimum(-np.abs(rate), -1e-300)
    return floats(np.expm1(fall) / fall)


def _deaths(tilt: Array, done: Array, span: Array, left: Array) -> Array:
    """Those of a span, where their density is 1 at the row's denser end."""
    distance = np.where(tilt > 0, done, left)
    return floats(np.exp(-np.abs(tilt) * distance) * span * _mean_decay(tilt * span))


def _mean_time_of_death(tilt: Array) -> Array:
    square = tilt * tilt
    series = 0.5 - tilt / 12 * (1 - square / 60 * (1 - square / 42 * (1 - square / 40)))
    return np.where(np.abs(tilt) < 0.1, series, 1 / tilt - 1 / np.expm1(tilt))


def tilts_for(lived: Array) -> Array:
    """The tilt at which those who die in a row live the share `lived` of it, on average."""
    tilts, uneven = np.zeros(lived.size), np.flatnonzero(lived != 0.5)
    early = np.minimum(lived, 1 - lived)[uneven]

    # The mean is Langevin's function in disguise, and Cohen's inverse of that is within 5%.
    lean = 1 - 2 * early
    tilt = lean * (3 - lean * lean) / (2 * early * (1 - early))
    for _ in range(_NEWTON_STEPS):
        variance = np.where(tilt < 0.01, 1 / 12, tilt**-2 - (2 * np.sinh(tilt / 2)) ** -2)
        tilt = tilt + np.where(variance > 0, (_mean_time_of_death(tilt) - early) / variance, 0)
    tilts[uneven] = tilt
    return np.where(lived <= 0.5, tilts, -tilts)


SHAPES: dict[str, type[UniformDeaths | ConstantForce | Balducci]] = {
    "udd": UniformDeaths,
    "constant": ConstantForce,
    "balducci": Balducci,
}
