"""Mortality from a formula for the force or for survival."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.tails import with_exact_tail
from lifecalc.core.numerics.arrays import SNAP, Array, Differentiable, Mask, floats
from lifecalc.core.numerics.piecewise import NEGLIGIBLE, Piecewise, first_breaks
from lifecalc.errors import LifecalcError, show


@dataclass(frozen=True, eq=False, repr=False)
class ForceCurve(Mortality):
    pieces: Piecewise
    exact_force: Callable[[Array], Array]
    omega: float = np.inf

    @property
    def first_age(self) -> float:
        return float(self.pieces.breaks[0])

    @property
    def end(self) -> float:
        return self.omega

    @property
    def kinks(self) -> Array:
        return self.pieces.breaks

    def alive(self, x: Array) -> Mask:
        return x < min(self.omega, self.pieces.stop)

    def hazard(self, x: Array, t: Array) -> Array:
        return np.where(x + t >= self.omega - SNAP, np.inf, self.pieces.integral(x, t))

    def force(self, x: Array) -> Array:
        return np.where(x >= self.omega, np.inf, self.exact_force(x)) + 0.0


def from_force(force: Callable[[Array], Array]) -> ForceCurve:
    return _curve(force, "the force", "is negative")


def from_survival(survival: Differentiable) -> ForceCurve:
    at_birth = float(survival(floats(0))[0])
    if not abs(at_birth - 1) < 1e-12:
        raise LifecalcError(
            f"not a survival function at age 0: s(0) is {show(at_birth)}, and must be 1. "
            "Divide a formula for lx by l(0)."
        )

    exact = with_exact_tail(survival)

    def force(x: Array) -> Array:
        level, slope = exact(x)
        # Stop well before underflow spoils the ratio, and let rounding pass for a flat stretch.
        ratio = np.where(level > 1e-120, -slope / level, np.nan)
        return np.where((ratio < 0) & (ratio > -1e-15), 0.0, ratio)

    curve = _curve(force, "s(x)", "rises")
    # The force says nothing of a jump in s, so the two are compared.
    ages = curve.kinks[1:-1][curve.kinks[1:-1] < curve.omega - 1e-3]
    jumped = np.abs(survival(ages)[0] - np.exp(-curve.hazard(floats(0), ages))) > 1e-8
    if jumped.any():
        raise LifecalcError(f"s(x) jumps by age {ages[jumped][0]:.6g}; it must be continuous.")
    return curve


def _curve(force: Callable[[Array], Array], subject: str, goes_wrong: str) -> ForceCurve:
    pieces = Piecewise(force, first_breaks(0))
    stop, total = pieces.stop, pieces.totals[-1]
    if stop > 0 and pieces.integral(floats(0), floats(1e-200)) > 1e-3:
        raise LifecalcError(
            f"not a survival function: nobody outlives age 0, where {subject} has a pole."
        )
    if pieces.broken and stop > 1e-6 and force(floats(stop - 1e-7)) * 1e-7 > 1e-4:
        # A pole: the force grows like 1/(omega - x) or faster, and nobody passes omega.
        return ForceCurve(pieces, force, float(f"{stop:.12g}"))
    if pieces.broken and total < NEGLIGIBLE:
        fault = goes_wrong if force(floats(stop + 1e-6)) < 0 else "is not defined"
        raise LifecalcError(
            f"not a survival function: {subject} {fault} from age {round(stop, 6):.6g}, "
            f"where survival is still {np.exp(-total):.3g}."
        )
    if total < 30:
        age = pieces.breaks[np.argmax(pieces.totals >= total - 1e-6)]
        raise LifecalcError(
            f"not a survival function: survival levels off at {np.exp(-total):.3g} by age "
            f"{age:.4g}, and never reaches 0."
        )
    return ForceCurve(pieces, force)
