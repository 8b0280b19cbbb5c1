"""Scales of mortality improvement."""

from dataclasses import dataclass

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.errors import LifecalcError, show


@dataclass(frozen=True, eq=False)
class Scale:
    """Yearly rates of improvement. Past its ages and its last year, the nearest rate holds."""

    ages: Array
    rates: Array
    """A row for each age, and a column for each year."""
    name: str
    first_year: int | None = None
    """None if the rates are the same in every year."""
    sex: str | None = None
    base_year: int | None = None
    """The sex and the base year, as its file states them."""

    @staticmethod
    def flat(rate: float) -> "Scale":
        return Scale(floats([0]), floats([[rate]]), f"{show(100 * rate)}% a year")

    def factors(self, ages: Array, base_year: int, years: Array) -> Array:
        """q(x, year) / q(x, base year): the product of 1 - r over the years between."""
        rows = np.maximum(np.searchsorted(self.ages, ages, side="right") - 1, 0)
        logs = np.log1p(-self.rates[rows])
        if self.first_year is None:
            return floats(np.exp(logs[:, 0] * (years - base_year)))
        if (needed := int(min(base_year, years.min())) + 1) < self.first_year:
            raise LifecalcError(f"the scale starts in {self.first_year}, and this needs {needed}.")
        totals, first_year = np.pad(np.cumsum(logs, axis=1), ((0, 0), (1, 0))), self.first_year

        def through(year: Array) -> Array:
            count = (year - first_year + 1).astype(int)
            listed = np.minimum(count, logs.shape[1])
            return floats(totals[np.arange(ages.size), listed] + (count - listed) * logs[:, -1])

        return floats(np.exp(through(years) - through(floats(base_year))))
