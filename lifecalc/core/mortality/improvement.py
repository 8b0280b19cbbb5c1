"""A scale of mortality improvement gives the rate r(x, y) at which q falls in calendar year y:

q(x, y) = q(x, y - 1) * (1 - r(x, y))
"""

from dataclasses import dataclass

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.errors import LifecalcError, show


@dataclass(frozen=True, eq=False)
class Scale:
    """These are yearly rates of improvement. Past their ages or last year, the nearest applies."""

    ages: Array
    rates: Array
    """There is a row for each age, and a column for each calendar year."""
    name: str
    first_year: int | None = None
    """This is the year of the first column, or None if the rates are the same in every year."""
    sex: str | None = None
    """This is the sex that the scale is for, if its file states it."""
    base_year: int | None = None
    """This is the year that the scale is meant to project from, if its file states it."""

    @staticmethod
    def flat(rate: float) -> "Scale":
        """Return a scale with the same rate at every age and in every year."""
        return Scale(floats([0]), floats([[rate]]), f"{show(100 * rate)}% a year")

    def factors(self, ages: Array, base_year: int, years: Array) -> Array:
        """Return q(x, year) / q(x, base year), the product of 1 - r over the years between."""
        rows = np.maximum(np.searchsorted(self.ages, ages, side="right") - 1, 0)
        logs = np.log1p(-self.rates[rows])
        first_year = self.first_year
        if first_year is None:
            return floats(np.exp(logs[:, 0] * (years - base_year)))
        first_needed = int(min(base_year, years.min())) + 1
        if first_needed < first_year:
            raise LifecalcError(f"the scale starts in {first_year}, and this needs {first_needed}.")
        # Column k is the sum of the logarithms over the scale's first k years.
        totals = np.column_stack([np.zeros(ages.size), np.cumsum(logs, axis=1)])

        def log_factor_through(year: Array) -> Array:
            count = (year - first_year + 1).astype(int)
            listed = np.minimum(count, logs.shape[1])
            return floats(totals[np.arange(ages.size), listed] + (count - listed) * logs[:, -1])

        return floats(np.exp(log_factor_through(years) - log_factor_through(floats(base_year))))
