"""A law with an age shift and an added force is still a formula, and so it stays exact:

force(x) = the law's force(x + shift) + the added force for the year of age that x is in
"""

from dataclasses import dataclass

import numpy as np

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Array, floats


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class RatedLaw(Mortality):
    law: Mortality
    shift: float
    added_force: Array
    """This is the added force in each year of age from 0. The last value goes on for ever."""

    def hazard(self, x: Array, t: Array) -> Array:
        # Split the added force into its final level and each year's excess over that level.
        # Interpolating the cumulative excess integrates it exactly.
        last = self.added_force[-1]
        excess_to_age = np.append(0, np.cumsum(self.added_force - last))
        ages = np.arange(excess_to_age.size)
        excess = np.interp(x + t, ages, excess_to_age) - np.interp(x, ages, excess_to_age)
        # The term may be infinite, and 0 times infinity would be NaN.
        level = 0 if last == 0 else last * t
        of_law = self.law.hazard(x + self.shift, t)
        return np.where(of_law == np.inf, np.inf, of_law + excess + level)

    def force(self, x: Array) -> Array:
        year = np.clip(np.nan_to_num(x), 0, self.added_force.size - 1).astype(int)
        return floats(self.law.force(x + self.shift) + self.added_force[year])

    @property
    def first_age(self) -> float:
        """Return the law's first age after the shift. If that is -2.25, the answer is 0.75."""
        first = self.law.first_age - self.shift
        return first if first >= 0 else first % 1

    @property
    def end(self) -> float:
        return self.law.end - self.shift

    @property
    def kinks(self) -> Array:
        added_force_jumps = 1.0 + np.flatnonzero(np.diff(self.added_force))
        kinks = np.union1d(self.law.kinks - self.shift, added_force_jumps)
        return floats(kinks[(kinks > self.first_age) & (kinks <= self.end)])

    def listed_ages(self) -> Array:
        if self.shift % 1 == 0:
            return super().listed_ages()
        ages = self.law.listed_ages() - self.shift
        return floats(ages[ages >= 0])
