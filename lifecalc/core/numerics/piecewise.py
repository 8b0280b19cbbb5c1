"""A rate known only as a function of age, fitted piece by piece so that it can be integrated."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import (
    EPSILON,
    Array,
    Index,
    Mask,
    RunningTotal,
    floats,
    median,
    whole_ages,
)

# exp(-750) is below the smallest double: nothing past that integral can matter.
_SPENT = 750
# A function may break down once its integral has passed this, since nobody gets there.
NEGLIGIBLE = 100
_YEARLY_PANELS = 256


def first_breaks(start: float, yearly_to: float = 0) -> Array:
    """Whole ages, where formulas tend to have their kinks, then ever wider panels up to 1e60."""
    years = whole_ages(start, max(np.floor(start) + _YEARLY_PANELS, yearly_to))
    return np.concatenate([years, np.rint(years[-1] * np.sqrt(2) ** np.arange(1, 384))])


class Piecewise:
    """Polynomial pieces of a non-negative rate, from the first break until its integral is spent.

    If the rate turns negative or undefined before that, the pieces stop there and `broken` is set.
    `noise` is the absolute rounding error of the rate's values.
    """

    def __init__(self, rate: Callable[[Array], Array], breaks: Array, noise: float = 0.0) -> None:
        low, high = breaks[:-1], breaks[1:]
        lows, highs, fits = floats([]), floats([]), np.empty((chebyshev.NODES.size, 0))
        stop, self.broken = float(breaks[-1]), False
        for depth in range(1000):
            limits.enforce(lows.size + low.size, limits.FORMULA_PIECES, "pieces in a formula")
            values = rate(chebyshev.sample_points(low, high))
            unusable = ~(np.isfinite(values) & (values >= 0)).all(axis=0)
            coefficients = chebyshev.fit(np.where(unusable, 0.0, values))
            # Near age 0 a usable rate may be infinite yet have an area, and is followed further.
            narrow = high - low <= 32 * EPSILON * np.maximum(high, np.where(unusable, 1, 1e-270))
            done = ~unusable & (narrow | _fits(values, coefficients, low, high, depth, noise))
            if unusable.any():
                first = np.flatnonzero(unusable)[np.argmin(low[unusable])]
                stop, self.broken = float((low if narrow[first] else high)[first]), True
            if depth == 0:
                # The median is not misled by a pole, as the polynomial's own area would be.
                areas = np.cumsum(np.where(unusable, 0, median(values)) * (high - low))
            if (spent := _spent_by(breaks, areas, laborious=low.size > 1000)) < stop:
                stop, self.broken = spent, False
            lows, highs = np.append(lows, low[done]), np.append(highs, high[done])
            fits = np.hstack([fits, coefficients[:, done]])
            pending = ~done & (low < stop)
            if not pending.any():
                break
            low, high = chebyshev.halves(low[pending], high[pending])
        kept = np.flatnonzero(lows < stop)[np.argsort(lows[lows < stop])]
        self.stop = stop
        self.breaks = np.append(lows[kept], stop)
        self._widths = highs[kept] - lows[kept]
        self._coefficients = fits[:, kept]
        self._areas = RunningTotal(chebyshev.mean(self._coefficients) * self._widths)

    @property
    def totals(self) -> Array:
        """The integral up to each break."""
        return self._areas.totals

    def value(self, x: Array) -> Array:
        piece, position = self._locate(np.minimum(x, self.stop))
        return chebyshev.evaluate(self._coefficients, piece, position)

    def integral(self, x: Array, t: Array) -> Array:
        """From x over t years. Past the last piece, its last value goes on."""
        inside = np.clip(self.stop - x, 0, t)
        start = np.minimum(x, self.stop)
        (first, position), (last, _) = self._locate(start), self._locate(start + inside)
        crosses = last > first
        head = np.where(crosses, self.breaks.take(first + 1) - start, inside)
        rest = np.where(crosses, inside - (self.breaks.take(last) - start), 0.0)
        total = (
            self._part(first, position, head)
            + self._areas.between(first + crosses, last)
            + self._part(last, floats(0), rest)
        )
        return floats(np.maximum(total, 0) + (t - inside) * self._last_value)

    @cached_property
    def _last_value(self) -> Array:
        return np.abs(self.value(floats(self.stop)))

    @cached_property
    def _antiderivatives(self) -> Array:
        return chebyshev.antiderivative(self._coefficients)

    def _locate(self, x: Array) -> tuple[Index, Array]:
        piece = np.clip(np.searchsorted(self.breaks, x, side="right") - 1, 0, self._widths.size - 1)
        return piece, (x - self.breaks.take(piece)) / self._widths.take(piece)

    def _part(self, piece: Index, position: Array, years: Array) -> Array:
        stop = position + years / self._widths.take(piece)
        return years * chebyshev.mean_between(self._antiderivatives, piece, position, stop)


def _spent_by(breaks: Array, areas: Array, laborious: bool) -> float:
    """The break past which nothing can matter. The first 200 years are kept if they can be."""
    enough = 1.5 * NEGLIGIBLE if laborious else _SPENT
    spent = breaks[1:][((areas > enough) & (breaks[1:] >= breaks[0] + 200)) | (areas > 1e6)]
    return float(spent[0]) if spent.size else np.inf


def _fits(
    values: Array, coefficients: Array, low: Array, high: Array, depth: int, noise: float
) -> Mask:
    largest, width = values.max(axis=0), high - low
    # A narrow piece adds little to any integral, so it may fit less closely.
    allowed = min(3e-15 * 2.0**depth, 1e-7) * largest + noise
    rounding_of_ages = 4 * EPSILON * high * np.ptp(values, axis=0) / width
    no_area = (largest * width < 1e-22) & (depth > 8)
    return np.asarray((chebyshev.misfit(coefficients) <= allowed + rounding_of_ages) | no_area)


def last_rough_age(kinks: Array) -> float:
    """Where close kinks stop. From there on a yearly sum can be traded for an integral."""
    close = kinks[1:][np.diff(kinks) < 32]
    return float(close[-1]) if close.size else 0.0
