"""Discounting: a flat rate of interest and a yield curve answer the same questions."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from lifecalc.core.numerics.arrays import SNAP, Array, Index, floats
from lifecalc.core.numerics.rows import Rowwise


class Band(NamedTuple):
    """From `start` until just before `stop`, ln v(t) is level - delta t."""

    start: Array
    stop: Array
    level: Array
    delta: Array


class Discount(Rowwise, ABC):
    @abstractmethod
    def log_factor(self, t: Array) -> Array:
        """ln v(t)."""

    @abstractmethod
    def force(self, t: Array) -> Array:
        """The force of interest, from the right."""

    @abstractmethod
    def bands(self) -> list[Band]: ...

    @abstractmethod
    def kinks(self) -> Array:
        """The times at which the force changes or v jumps, one row's to a column."""

    @abstractmethod
    def after(self, years: Array) -> Self:
        """As seen from this many years on: v(years + t) / v(years)."""

    @abstractmethod
    def to_power(self, power: Array) -> Self:
        """For a higher moment."""

    def jumps(self) -> list[tuple[Array, Array]]:
        """Each time at which v jumps, with ln v just before it."""
        return []

    def factor(self, t: Array) -> Array:
        return floats(np.exp(self.log_factor(t)))


@dataclass(frozen=True, eq=False, repr=False)
class Flat(Discount):
    delta: Array

    def log_factor(self, t: Array) -> Array:
        return -self.delta * t

    def force(self, t: Array) -> Array:
        return self.delta

    def bands(self) -> list[Band]:
        return [Band(floats(0), floats(np.inf), floats(0), self.delta)]

    def kinks(self) -> Array:
        return np.empty((0, 1))

    def after(self, years: Array) -> Self:
        return self

    def to_power(self, power: Array) -> Self:
        return replace(self, delta=self.delta * power)


NO_INTEREST = Flat(floats(0))


@dataclass(frozen=True, eq=False, repr=False)
class Lines:
    """From each of `starts` until the next, ln v(t) is that one's level less its delta times t."""

    starts: Array
    levels: Array
    deltas: Array

    def at(self, t: Array) -> Index:
        """A band includes its start, even where rounding leaves a time just short of it."""
        return np.asarray(np.searchsorted(self.starts[1:], t + SNAP, side="right"))

    def log_factor(self, t: Array) -> Array:
        line = self.at(t)
        return floats(self.levels.take(line) - self.deltas.take(line) * t)


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Discount):
    name: str
    lines: Lines
    elapsed: Array = field(default_factory=lambda: floats(0))
    power: Array = field(default_factory=lambda: floats(1))

    def log_factor(self, t: Array) -> Array:
        return self.power * (self.lines.log_factor(self.elapsed + t) - self._log_factor_so_far)

    def force(self, t: Array) -> Array:
        return floats(self.power * self.lines.deltas.take(self.lines.at(self.elapsed + t)))

    def bands(self) -> list[Band]:
        lines, so_far = self.lines, self._log_factor_so_far
        stops = np.append(lines.starts[1:], np.inf)
        return [
            Band(
                start - self.elapsed,
                stop - self.elapsed,
                self.power * (level - delta * self.elapsed - so_far),
                self.power * delta,
            )
            for start, stop, level, delta in zip(
                lines.starts, stops, lines.levels, lines.deltas, strict=True
            )
        ]

    def kinks(self) -> Array:
        return self.lines.starts[1:, None] - self.elapsed

    def jumps(self) -> list[tuple[Array, Array]]:
        lines = self.lines
        before = lines.levels[:-1] - lines.deltas[:-1] * lines.starts[1:]
        # Where lines merely meet, they differ by rounding.
        jumping = np.abs(before - lines.log_factor(lines.starts[1:])) > 1e-13
        return [
            (time - self.elapsed, self.power * (log_factor - self._log_factor_so_far))
            for time, log_factor in zip(lines.starts[1:][jumping], before[jumping], strict=True)
        ]

    def after(self, years: Array) -> Self:
        return replace(self, elapsed=self.elapsed + years)

    def to_power(self, power: Array) -> Self:
        return replace(self, power=self.power * power)

    @property
    def _log_factor_so_far(self) -> Array:
        return self.lines.log_factor(self.elapsed)


def spot_bands(name: str, starts: Array, deltas: Array) -> Curve:
    """A payment is discounted all the way at the rate of the band that holds its time."""
    return Curve(name, Lines(starts, np.zeros(starts.size), deltas))


def forward_rates(name: str, starts: Array, deltas: Array) -> Curve:
    """Each rate is earned from its time to the next."""
    earned = np.append(0, np.cumsum(deltas[:-1] * np.diff(starts)))
    return Curve(name, Lines(starts, deltas * starts - earned, deltas))


def spot_curve(name: str, terms: Array, deltas: Array) -> Curve:
    """ln v is linear between the terms, and from time 0. The last spot rate holds from there."""
    starts = np.append(0, terms)
    forwards = np.diff(np.append(0, deltas * terms)) / np.diff(starts)
    return forward_rates(name, starts, np.append(forwards, deltas[-1]))
