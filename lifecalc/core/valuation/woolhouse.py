"""Woolhouse's formula: an m-thly annuity from the yearly one."""

from dataclasses import dataclass

import numpy as np

from lifecalc.core.numerics.arrays import SNAP, Array, floats
from lifecalc.core.remarks import note, refuse
from lifecalc.core.valuation import contracts
from lifecalc.core.valuation.discounting import Discount
from lifecalc.core.valuation.legs import CONTINUOUS, Alive, Amount, Leg, Level
from lifecalc.core.valuation.lives import Life
from lifecalc.core.valuation.present_value import present_value
from lifecalc.errors import LifecalcError

APPROXIMATIONS = ("woolhouse2", "woolhouse3")


@dataclass(frozen=True, eq=False, repr=False)
class Woolhouse:
    """The formula's parts. Each pair is for the start and the end of the payments."""

    life: Life
    paid: Alive
    discount: Discount

    @property
    def yearly(self) -> Alive:
        years = self.paid.term - self.paid.skip
        term = contracts.whole_periods(years, floats(1), "term, for Woolhouse's formula,")
        return Alive(defer=self.paid.defer + self.paid.skip, term=term)

    @property
    def times(self) -> tuple[Array, Array]:
        return self.paid.defer + self.paid.skip, self.paid.defer + self.paid.term

    @property
    def lag(self) -> Array:
        """How much later than a yearly annuity-due's its payments come, on average."""
        return (1 - 1 / self.paid.m) / 2 + self.paid.lag

    def endowments(self) -> list[Array]:
        return [contracts.pure_endowment(self.life, t, self.discount) for t in self.times]

    def forces(self, endowments: list[Array]) -> list[Array]:
        """Of interest and mortality together, or 0 where nobody is there."""
        forces = []
        for t, endowment in zip(self.times, endowments, strict=True):
            time = np.where(endowment == 0, 0.0, t)
            force = self.discount.force(time) + self.life.force(time, smooth=True)
            force = np.where(endowment == 0, 0.0, force)
            why = (
                "woolhouse3 needs survival in the years before and after time {}, which the table "
                "lacks. Use woolhouse2."
            )
            forces.append(refuse(force, np.isnan(force), why.format, time))
        return forces

    def for_jumps(self) -> Array:
        """Where the discount jumps, the payments before the jump are counted exactly."""
        (start, stop), m, total = self.times, self.paid.m, floats(0)
        for time, log_factor_before in self.discount.jumps():
            inside = (time > start + SNAP) & (time <= stop + SNAP)
            years = time - start
            exact = np.where(m == CONTINUOUS, years, np.ceil((years - SNAP) * m) / m)
            by_formula = np.ceil(years - SNAP) - (1 - 1 / m) / 2
            drop = np.exp(log_factor_before) - self.discount.factor(time)
            total = total + np.where(
                inside, drop * self.life.survival(time) * (exact - by_formula), 0
            )
        return total


def woolhouse(
    life: Life, paid: Alive, amount: Amount, discount: Discount, approximation: str
) -> Array:
    if not isinstance(amount, Level) or life.has_certain_term:
        raise LifecalcError(
            "Woolhouse's formula is for level annuities on lives, with any term as n or certain=. "
            "Leave out approx=."
        )
    why = "Woolhouse's formula is for level annuities. Leave out approx=."
    growth = refuse(amount.growth, amount.growth != 0, lambda _: why)
    parts = Woolhouse(life, contracts.checked_annuity(paid), discount)
    yearly = present_value(life, Leg(parts.yearly), discount)
    at_start, at_end = endowments = parts.endowments()
    value = yearly - parts.lag * (at_start - at_end) + parts.for_jumps() + growth
    if approximation == "woolhouse3":
        first_force, last_force = parts.forces(endowments)
        third_term = (1 - paid.m**-2) / 12 * (at_start * first_force - at_end * last_force)
        note(
            "woolhouse3 is unreliable at so high a force. Without approx=, the value is exact.",
            np.abs(third_term) > value / 4,
        )
        value = value - third_term
    return floats(value + contracts.guarantee(life, parts.paid, amount, discount))
