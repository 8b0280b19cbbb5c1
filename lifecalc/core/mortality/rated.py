"""A law under an age shift and an added force, which is still a formula."""

from dataclasses import dataclass

import numpy as np

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Array, floats


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Rated(Mortality):
    law: Mortality
    shift: float
    added: Array
    """The added force in each year of age from 0. The last goes on for ever."""

    def hazard(self, x: Array, t: Array) -> Array:
        last = self.added[-1]
        totals = np.append(0, np.cumsum(self.added - last))
        ages = np.arange(totals.size)
        varying = np.interp(x + t, ages, totals) - np.interp(x, ages, totals)
        own = self.law.hazard(x + self.shift, t)
        return np.where(own == np.inf, np.inf, own + varying + (last * t if last else 0))

    def force(self, x: Array) -> Array:
        year = np.clip(np.nan_to_num(x), 0, self.added.size - 1).astype(int)
        return floats(self.law.force(x + self.shift) + self.added[year])

    @property
    def first_age(self) -> float:
        first = self.law.first_age - self.shift
        return first if first >= 0 else first % 1

    @property
    def end(self) -> float:
        return self.law.end - self.shift

    @property
    def kinks(self) -> Array:
        kinks = np.union1d(self.law.kinks - self.shift, 1.0 + np.flatnonzero(np.diff(self.added)))
        return floats(kinks[(kinks > self.first_age) & (kinks <= self.end)])

    def listed_ages(self) -> Array:
        if self.shift % 1 == 0:
            return super().listed_ages()
        ages = self.law.listed_ages() - self.shift
        return floats(ages[ages >= 0])
