"""This module restores the precision of a survival formula at high ages.

A formula such as s(x) = 1 - F(x) is accurate only to about 1e-16, so its small values are rounding
noise, and so is the force -s'/s. Its derivative does not suffer from that subtraction. For such a
formula, survival is therefore recalculated as the deaths still to come:

    s(x) = integral of -s'(y) from x to the limiting age
"""

import numpy as np

from lifecalc.core.numerics.arrays import Array, Differentiable, floats
from lifecalc.core.numerics.piecewise import Piecewise, initial_breaks

# The deaths may add up to this much more or less than 1 through rounding alone.
_TOTAL_TOLERANCE = 1e-12
# A difference from a number near 1 is a multiple of 2^-56 or so. A small value calculated in any
# other way has lower bits too. This many values are tested, so that chance plays no part.
_LOWEST_BIT_OF_A_DIFFERENCE = 56
_VALUES_TESTED = 8
# Extra breaks are put 1/2^k short of the limiting age, for k in this range, so that each piece is
# fitted relative to its own small size. The last is near the resolution of a double.
_HALVINGS_TOWARDS_END = (4, 46)
# A piece with fewer deaths than this is close to underflow, and is treated as empty.
_NO_DEATHS = 1e-200
# The limiting age is narrowed down 8 times on a grid of 128 steps, which reaches full precision.
_SEARCH_ROUNDS, _SEARCH_STEPS = 8, 128
# A rounder limiting age is preferred if the deaths up to it are this close to 1.
_ROUND_AGE_TOLERANCE = 4e-15
_MOST_ROUND_DIGITS = 12


def with_exact_tail(survival: Differentiable) -> Differentiable:
    """Return the same survival function, recalculated from its density if that is more precise."""
    if not _has_cancellation(survival):
        return survival

    def density(x: Array) -> Array:
        _, slope = survival(x)
        # Subtracting from zero avoids the -0.0 that negating would give.
        return 0.0 - slope

    deaths = Piecewise(density, initial_breaks(0))
    if deaths.totals[-1] < 1 - _TOTAL_TOLERANCE:
        return survival
    end = _limiting_age(deaths)
    near_end = end * (1 - 0.5 ** np.arange(*_HALVINGS_TOWARDS_END))
    breaks = np.concatenate([deaths.breaks, near_end])
    deaths = Piecewise(density, np.append(np.unique(breaks[breaks < end]), end))
    by_piece = _deaths_by_piece(deaths)
    deaths_after_break = np.append(np.cumsum(by_piece[::-1])[::-1], 0.0)
    if not abs(deaths_after_break[0] - 1) <= _TOTAL_TOLERANCE:
        return survival

    def exact_survival(x: Array) -> tuple[Array, Array]:
        next_break = np.minimum(np.searchsorted(deaths.breaks, x, side="right"), by_piece.size)
        deaths_before_break = deaths.integral(x, np.maximum(deaths.breaks[next_break] - x, 0))
        _, slope = survival(x)
        return deaths_after_break[next_break] + deaths_before_break, slope

    return exact_survival


def _has_cancellation(survival: Differentiable) -> bool:
    """Return whether the function's smallest positive values look like differences from 1."""
    levels, _ = survival(initial_breaks(0))
    not_positive = np.flatnonzero(~(levels > 0))
    if not_positive.size:
        levels = levels[: not_positive[0]]
    in_lowest_bits = np.ldexp(levels[-_VALUES_TESTED:], _LOWEST_BIT_OF_A_DIFFERENCE)
    return bool((in_lowest_bits % 1 == 0).all())


def _deaths_by_piece(deaths: Piecewise) -> Array:
    return deaths.integral(deaths.breaks[:-1], np.diff(deaths.breaks))


def _limiting_age(deaths: Piecewise) -> float:
    """Return the age by which the deaths add up to 1."""
    if deaths.totals[-1] <= 1 + _TOTAL_TOLERANCE:
        last_piece = np.flatnonzero(_deaths_by_piece(deaths) > _NO_DEATHS)[-1]
        return float(deaths.breaks[last_piece + 1])

    # The formula goes on below 0, as 1 - x/100 does, so search for where it reaches 0.
    after = int(np.argmax(deaths.totals >= 1))
    bracket = deaths.breaks[after - 1 : after + 1]
    for _ in range(_SEARCH_ROUNDS):
        ages = np.linspace(bracket[0], bracket[-1], _SEARCH_STEPS + 1)
        all_dead = np.append(deaths.integral(floats(0), ages[1:-1]) >= 1, True)
        step = int(np.argmax(all_dead))
        bracket = ages[step : step + 2]
    end = float(bracket[1])

    # If the density fades to 0 there too, rounding blurs the age. The roundest that fits was meant.
    for digits in range(1, _MOST_ROUND_DIGITS + 1):
        round_age = float(f"{end:.{digits}g}")
        if abs(deaths.integral(floats(0), floats(round_age)) - 1) < _ROUND_AGE_TOLERANCE:
            return round_age
    return end
