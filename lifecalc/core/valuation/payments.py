"""A stream of payments that hang on a life. Every moment, annuity and insurance is one or two."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.valuation.lives import NOW, Life

CONTINUOUS = np.inf
_ARRAYS = ("m", "delta", "defer", "skip", "term", "base", "slope", "power", "growth")
_zero, _one, _for_life = (partial(floats, value) for value in (0, 1, np.inf))


@dataclass(frozen=True)
class Payments:
    """Payments over `term` years from time `defer`, in `m` periods a year.

    In the year k since `defer` the amount is (base + slope k)^power exp(growth k): a year's total
    for an annuity, the benefit for an insurance. For continuous payments, k runs continuously.
    """

    when: Literal["start", "end", "death", "dead"]
    """Alive at a period's start or end; at the end of the period of death; all the time dead."""
    m: Array = field(default_factory=_one)
    delta: Array = field(default_factory=_zero)
    defer: Array = field(default_factory=_zero)
    skip: Array = field(default_factory=_zero)
    """Years of the term, at its start, whose payments are left out."""
    term: Array = field(default_factory=_for_life)
    base: Array = field(default_factory=_one)
    slope: Array = field(default_factory=_zero)
    power: Array = field(default_factory=_one)
    growth: Array = field(default_factory=_zero)

    def arrays(self) -> list[Array]:
        return [getattr(self, name) for name in _ARRAYS]

    def map(self, change: Callable[[Array], Array]) -> "Payments":
        return replace(self, **{name: change(getattr(self, name)) for name in _ARRAYS})  # type: ignore[arg-type]

    def log_amount(self, year: Array) -> Array:
        """In logs, so that growth and survival can offset each other without overflow."""
        return floats(
            self.power * np.log(np.abs(self.base + self.slope * year)) + self.growth * year
        )


def discounted_survival(life: Life, delta: Array, t: Array) -> Array:
    """The pure endowment: 1 at time t if the life is then alive."""
    return floats(np.exp(-delta * t - life.hazard(NOW, t)))
