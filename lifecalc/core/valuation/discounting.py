"""Discounting at a flat rate of interest, or along a yield curve.

Both give ln v(t), where v(t) is the value now of 1 due at time t. On a curve, ln v(t) is a straight
line within each band of time. The lines meet for forward rates, but v jumps between spot bands.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from lifecalc.core.numerics.arrays import AGE_TOLERANCE, Array, Index, floats
from lifecalc.core.valuation.fast_paths import ValuationPart

# Where two lines of ln v meet they still differ by rounding, so only a larger gap is a jump.
_LEAST_JUMP = 1e-13


class Band(NamedTuple):
    """A span of time, from `start` until just before `stop`, in which ln v(t) = level - delta t."""

    start: Array
    stop: Array
    level: Array
    delta: Array


class Jump(NamedTuple):
    """A time at which v jumps, with the value of ln v just before it."""

    time: Array
    log_factor_before: Array


class Discount(ValuationPart, ABC):
    @abstractmethod
    def log_factor(self, t: Array) -> Array:
        """Return ln v(t)."""

    @abstractmethod
    def force(self, t: Array) -> Array:
        """Return the force of interest just after time t."""

    @abstractmethod
    def bands(self) -> list[Band]:
        """Return the spans of time in which the force of interest is constant."""

    @abstractmethod
    def kinks(self) -> Array:
        """Return the times at which the force changes or v jumps, with a column for each row."""

    @abstractmethod
    def after(self, years: Array) -> Self:
        """Return the discount as it is seen this many years on, v(years + t) / v(years)."""

    @abstractmethod
    def to_power(self, power: Array) -> Self:
        """Return the discount v(t) ^ power, which gives a higher moment."""

    def jumps(self) -> list[Jump]:
        return []

    def factor(self, t: Array) -> Array:
        """Return v(t)."""
        return floats(np.exp(self.log_factor(t)))


@dataclass(frozen=True, eq=False, repr=False)
class Flat(Discount, fast_paths=True):
    """Discounting at a constant force of interest."""

    delta: Array

    def log_factor(self, t: Array) -> Array:
        return -self.delta * t

    def force(self, t: Array) -> Array:
        return self.delta

    def bands(self) -> list[Band]:
        return [Band(start=floats(0), stop=floats(np.inf), level=floats(0), delta=self.delta)]

    def kinks(self) -> Array:
        return np.empty((0, 1))

    def after(self, years: Array) -> Self:
        return self

    def to_power(self, power: Array) -> Self:
        return replace(self, delta=self.delta * power)


NO_INTEREST = Flat(floats(0))


@dataclass(frozen=True, eq=False, repr=False)
class Lines:
    """The lines of a curve. From starts[k] to the next start, ln v(t) = levels[k] - deltas[k] t."""

    starts: Array
    levels: Array
    deltas: Array

    def index_at(self, t: Array) -> Index:
        """Return the line for time t. A time that rounding leaves just short of a start has it."""
        return np.asarray(np.searchsorted(self.starts[1:], t + AGE_TOLERANCE, side="right"))

    def log_factor(self, t: Array) -> Array:
        line = self.index_at(t)
        return floats(self.levels.take(line) - self.deltas.take(line) * t)


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Discount, fast_paths=True):
    """A yield curve, as it is seen `elapsed` years after its start, with v raised to `power`."""

    name: str
    lines: Lines
    elapsed: Array = field(default_factory=lambda: floats(0))
    power: Array = field(default_factory=lambda: floats(1))

    def log_factor(self, t: Array) -> Array:
        return self.power * (self.lines.log_factor(self.elapsed + t) - self._log_factor_so_far)

    def force(self, t: Array) -> Array:
        return floats(self.power * self.lines.deltas.take(self.lines.index_at(self.elapsed + t)))

    def bands(self) -> list[Band]:
        lines, so_far = self.lines, self._log_factor_so_far
        stops = np.append(lines.starts[1:], np.inf)
        return [
            Band(
                start=start - self.elapsed,
                stop=stop - self.elapsed,
                level=self.power * (level - delta * self.elapsed - so_far),
                delta=self.power * delta,
            )
            for start, stop, level, delta in zip(
                lines.starts, stops, lines.levels, lines.deltas, strict=True
            )
        ]

    def kinks(self) -> Array:
        return self.lines.starts[1:, None] - self.elapsed

    def jumps(self) -> list[Jump]:
        lines, times = self.lines, self.lines.starts[1:]
        before = lines.levels[:-1] - lines.deltas[:-1] * times
        is_jump = np.abs(before - lines.log_factor(times)) > _LEAST_JUMP
        return [
            Jump(time - self.elapsed, self.power * (log_factor - self._log_factor_so_far))
            for time, log_factor in zip(times[is_jump], before[is_jump], strict=True)
        ]

    def after(self, years: Array) -> Self:
        return replace(self, elapsed=self.elapsed + years)

    def to_power(self, power: Array) -> Self:
        return replace(self, power=self.power * power)

    @property
    def _log_factor_so_far(self) -> Array:
        return self.lines.log_factor(self.elapsed)


def spot_bands(name: str, starts: Array, deltas: Array) -> Curve:
    """Return a curve that discounts a payment all the way at the rate of the band it falls in."""
    return Curve(name, Lines(starts, np.zeros(starts.size), deltas))


def forward_rates(name: str, starts: Array, deltas: Array) -> Curve:
    """Return a curve on which each rate is earned from its start to the next start."""
    earned = np.append(0, np.cumsum(deltas[:-1] * np.diff(starts)))
    return Curve(name, Lines(starts, deltas * starts - earned, deltas))


def spot_curve(name: str, terms: Array, deltas: Array) -> Curve:
    """Return the curve through these spot rates, on which ln v is linear between the terms.

    The first rate also holds for shorter terms, and the last for longer ones.
    """
    starts = np.append(0, terms)
    forwards = np.diff(np.append(0, deltas * terms)) / np.diff(starts)
    return forward_rates(name, starts, np.append(forwards, deltas[-1]))
