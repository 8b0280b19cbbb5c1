"""Survival from its density, for a formula such as 1 - F(x), whose own tail is rounding noise."""

import numpy as np

from lifecalc.core.numerics.arrays import Array, Differentiable, floats
from lifecalc.core.numerics.piecewise import Piecewise, first_breaks

# How far the deaths may add up from 1 through rounding alone.
_ROUNDING = 1e-12


def with_exact_tail(survival: Differentiable) -> Differentiable:
    """The same function, as the deaths still to come if that keeps more digits."""
    if not _cancels(survival):
        return survival

    def density(x: Array) -> Array:
        return 0.0 - survival(x)[1]

    deaths = Piecewise(density, first_breaks(0))
    if deaths.totals[-1] < 1 - _ROUNDING:
        return survival
    end = _end(deaths)
    # Ever closer to the end, so that each piece is fitted to its own size.
    breaks = np.concatenate([deaths.breaks, end * (1 - 0.5 ** np.arange(4, 46))])
    deaths = Piecewise(density, np.append(np.unique(breaks[breaks < end]), end))
    areas = deaths.integral(deaths.breaks[:-1], np.diff(deaths.breaks))
    later = np.append(np.cumsum(areas[::-1])[::-1], 0.0)
    if not abs(later[0] - 1) <= _ROUNDING:
        return survival

    def exact(x: Array) -> tuple[Array, Array]:
        following = np.minimum(np.searchsorted(deaths.breaks, x, side="right"), areas.size)
        rest = deaths.integral(x, np.maximum(deaths.breaks[following] - x, 0))
        return later[following] + rest, survival(x)[1]

    return exact


def _cancels(survival: Differentiable) -> bool:
    """Whether its small values are differences from 1, which have no bits below those of 1."""
    levels = survival(first_breaks(0))[0]
    levels = levels[: np.argmax(np.append(~(levels > 0), True))]
    return bool((np.ldexp(levels[-8:], 56) % 1 == 0).all())


def _end(deaths: Piecewise) -> float:
    """The age by which all have died."""
    if deaths.totals[-1] <= 1 + _ROUNDING:
        areas = deaths.integral(deaths.breaks[:-1], np.diff(deaths.breaks))
        return float(deaths.breaks[np.flatnonzero(areas > 1e-200)[-1] + 1])
    after = int(np.argmax(deaths.totals >= 1))
    ages = deaths.breaks[after - 1 : after + 1]
    for _ in range(8):
        ages = np.linspace(ages[0], ages[-1], 129)
        after = int(np.argmax(np.append(deaths.integral(floats(0), ages[1:-1]) >= 1, True)))
        ages = ages[after : after + 2]
    # Where the density fades too, rounding blurs the age. The roundest that fits was meant.
    candidates = floats([float(f"{ages[1]:.{digits}g}") for digits in range(1, 13)])
    fits = np.abs(deaths.integral(floats(0), candidates) - 1) < 4e-15
    return float(np.append(candidates[fits], ages[1])[0])
