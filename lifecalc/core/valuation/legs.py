"""What is paid, and when. A leg is an event with an amount, and a contract is a few legs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import partial
from math import comb

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.numerics.rows import Rowwise
from lifecalc.core.valuation.discounting import Discount
from lifecalc.core.valuation.lives import NOW, Life

CONTINUOUS = np.inf
FOR_LIFE = floats(np.inf)
_zero, _one, _for_life = (partial(floats, value) for value in (0, 1, np.inf))
_HIGHEST_DEGREE = 4


@dataclass(frozen=True, eq=False, repr=False)
class Periods(Rowwise, ABC):
    """An event that can come in each of `m` periods a year, over `term` years from time `defer`."""

    m: Array = field(default_factory=_one)
    defer: Array = field(default_factory=_zero)
    term: Array = field(default_factory=_for_life)
    skip: Array = field(default_factory=_zero)
    """Years of the term, at its start, that are left out."""

    @property
    @abstractmethod
    def lag(self) -> Array:
        """The years from a period's start to its payment."""

    @property
    @abstractmethod
    def share(self) -> Array:
        """How much of the amount one payment is."""

    @abstractmethod
    def log_chance(self, life: Life, start: Array) -> Array:
        """Of the payment for the period that starts at this time, but for its `part`."""

    def part(self, life: Life, start: Array) -> Array | float:
        """A factor of the chance, kept out of logs since invented figures can make it negative."""
        return 1.0

    @property
    def first_asked(self) -> Array:
        """The first time at which survival bears on it."""
        return self.defer + self.skip

    @property
    def last_asked(self) -> Array:
        return self.defer + self.term


@dataclass(frozen=True, eq=False, repr=False)
class Alive(Periods):
    """Alive at a period's start or, in arrears, to its end. The amount is a year's total."""

    in_arrears: bool = False

    @property
    def lag(self) -> Array:
        return 1 / self.m if self.in_arrears else NOW

    @property
    def share(self) -> Array:
        return 1 / self.m

    def log_chance(self, life: Life, start: Array) -> Array:
        if self.in_arrears:
            return -life.through_its_end().hazard(NOW, start + self.lag)
        return -life.hazard(NOW, start)

    @property
    def first_asked(self) -> Array:
        return self.defer + self.skip + self.lag

    @property
    def last_asked(self) -> Array:
        return self.defer + self.term + (self.lag - 1 / self.m)


class Dead(Alive):
    """No longer alive, which a variance needs."""

    def log_chance(self, life: Life, start: Array) -> Array:
        return floats(np.log(life.death(start)))


class Death(Periods):
    """Death in a period, paid at its end."""

    @property
    def lag(self) -> Array:
        return 1 / self.m

    @property
    def share(self) -> Array:
        return floats(1)

    def log_chance(self, life: Life, start: Array) -> Array:
        return -life.hazard(NOW, start)

    def part(self, life: Life, start: Array) -> Array:
        return floats(-np.expm1(-life.hazard(start, 1 / self.m)))


@dataclass(frozen=True, eq=False, repr=False)
class Maturity(Rowwise):
    """One payment at `time`, to a life that was alive at `alive_at`. None if that is never."""

    time: Array
    alive_at: Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Amount(Rowwise, ABC):
    """Any function of the years since `defer`: whole years, unless payments are continuous."""

    growth: Array = field(default_factory=_zero)
    """A force that makes it geometric. It is kept in logs, to offset survival without overflow."""

    @abstractmethod
    def size(self, year: Array) -> Array:
        """Before growth. It may be negative."""

    @abstractmethod
    def slope(self, year: Array) -> Array:
        """Of the size, which only a benefit at the moment of death needs."""

    def polynomial(self) -> list[Array] | None:
        """The size's coefficients in the year, if it is a polynomial: then lives can share sums."""
        return None


@dataclass(frozen=True, eq=False, repr=False)
class Level(Amount):
    amount: Array = field(default_factory=_one)

    def size(self, year: Array) -> Array:
        return self.amount

    def slope(self, year: Array) -> Array:
        return floats(0)

    def polynomial(self) -> list[Array]:
        return [self.amount]


@dataclass(frozen=True, eq=False, repr=False)
class Linear(Amount):
    """(first + step * year) to a whole power."""

    first: Array
    step: Array
    power: Array = field(default_factory=_one)

    def size(self, year: Array) -> Array:
        return floats((self.first + self.step * year) ** self.power)

    def slope(self, year: Array) -> Array:
        return floats(self.power * self.step * (self.first + self.step * year) ** (self.power - 1))

    def polynomial(self) -> list[Array] | None:
        if self.power.ndim or not self.power <= _HIGHEST_DEGREE:
            return None
        degree = int(self.power)
        return [
            comb(degree, k) * self.first ** (degree - k) * self.step**k for k in range(degree + 1)
        ]


@dataclass(frozen=True, eq=False, repr=False)
class Leg:
    event: Periods | Maturity
    amount: Amount = field(default_factory=Level)


@dataclass(frozen=True, eq=False, repr=False)
class Stream(Rowwise):
    """All four parts of a sum."""

    life: Life
    event: Periods
    amount: Amount
    discount: Discount

    def worth(self, year: Array, time: Array, log_chance: Array) -> Array:
        """The amount of this year, paid at this time with this chance."""
        exponent = self.amount.growth * year + self.discount.log_factor(time) + log_chance
        return floats(self.amount.size(year) * np.exp(exponent))
