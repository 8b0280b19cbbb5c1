"""Values for many lives on one table, from sums that they share.

The whole-life value V obeys V(x) = one year's value + (discounted survival) V(x + 1), so one pass
from the oldest age gives it on a grid of payment periods. Between grid points V is smooth, and a
polynomial gives it to rounding. Any deferment and term is then a difference of two such values.
Where this would lose digits the answer is NaN, and the caller sums that life directly.
"""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import SNAP, Array, floats, is_whole
from lifecalc.core.remarks import probing
from lifecalc.core.valuation.lives import Single
from lifecalc.core.valuation.payments import CONTINUOUS, Payments, discounted_survival
from lifecalc.core.valuation.summation import sum_directly

MOST_PERIODS = 52
_YEARS = 160
# A difference may cancel all but this share of its first value.
_LEAST_SHARE = 0.01


def from_schedule(life: Single, pay: Payments) -> Array:
    """Values for lives whose payments are level and agree in m, delta and growth."""
    m, delta, growth = (float(a.flat[0]) for a in (pay.m, pay.delta, pay.growth))
    schedule = _schedule(life.model, pay.when, m, delta, growth)

    def onward(years: Array) -> Array:
        """The value now of all payments from this long after `defer`."""
        t = pay.defer + years
        if not t.any():
            return schedule.at(life.age)
        worth = discounted_survival(life, floats(delta), t) * np.exp(growth * years)
        return np.where(worth == 0, 0.0, worth * schedule.at(life.age + t))

    with probing():
        values, for_life = onward(pay.skip), pay.term == np.inf
        if not for_life.all():
            later = np.where(for_life, 0.0, onward(np.where(for_life, 0.0, pay.term)))
            values = np.where(later > (1 - _LEAST_SHARE) * values, np.nan, values - later)
    usable = ~for_life | (life.model.known_to == np.inf)
    if growth and m != CONTINUOUS:
        usable = usable & is_whole(pay.skip) & is_whole(pay.term)
    return np.where(usable, values * pay.base**pay.power, np.nan)


class _Schedule:
    def __init__(self, model: Mortality, pay: Payments) -> None:
        self.model, self.pay = model, pay
        self.cells_a_year = 1 if pay.m == CONTINUOUS else int(pay.m)
        self.first = np.floor(model.first_age)
        self.years = int(min(np.floor(min(model.end, model.known_to)) + 1 - self.first, _YEARS))

    def at(self, x: Array) -> Array:
        """V at each age."""
        position = (x - self.first) * self.cells_a_year
        slack = SNAP * self.cells_a_year
        cell = np.fmin(np.floor(position + slack), self.years * self.cells_a_year)
        within, index = position - cell, cell.astype(np.intp)
        # On the grid V can jump, so its points have values of their own.
        on_grid = within < slack
        if on_grid.all():
            return floats(self._on_grid.take(index))
        between = chebyshev.evaluate(self._between, index, within)
        return np.where(on_grid, self._on_grid.take(index), between) if on_grid.any() else between

    @cached_property
    def _on_grid(self) -> Array:
        return floats(self._values(floats([0]))[0])

    @cached_property
    def _between(self) -> Array:
        coefficients = chebyshev.fit(self._values(chebyshev.NODES))
        size = np.abs(coefficients[0])
        coefficients[:, chebyshev.misfit(coefficients) > 2e-14 * size] = np.nan
        return coefficients

    def _values(self, positions: Array) -> Array:
        """V at these positions of every cell, and NaN in one more cell for all later ages."""
        cells = np.arange(self.years * self.cells_a_year)
        ages = self.first + (cells + positions[:, None]) / self.cells_a_year
        ages = ages.reshape(positions.size, self.years, self.cells_a_year)
        known = self.model.known_to - ages
        if self.pay.m != CONTINUOUS:
            known = np.floor(known * self.pay.m + 1e-9) / self.pay.m
        terms = np.clip(known, 0, 1)
        if self.model.known_to == np.inf or self.years == _YEARS:
            terms[:, -1] = np.maximum(known[:, -1], 0)
        usable = self.model.alive(ages) & (ages >= self.model.first_age)
        life = Single(self.model, ages[usable])
        pay = self.pay.map(lambda a: np.full(life.age.size, a))
        values, carry = np.zeros(ages.shape), np.zeros(ages.shape)
        values[usable] = sum_directly(life, replace(pay, term=terms[usable]))
        carry[usable] = discounted_survival(life, pay.delta - pay.growth, floats(1))
        carry[known < 1] = 0
        for year in range(self.years - 2, -1, -1):
            values[:, year] += carry[:, year] * values[:, year + 1]
        values[ages < self.model.first_age] = np.nan
        return np.pad(values.reshape(positions.size, -1), ((0, 0), (0, 1)), constant_values=np.nan)


@lru_cache(maxsize=256)
def _schedule(
    model: Mortality,
    when: Literal["start", "end", "death", "dead"],
    m: float,
    delta: float,
    growth: float,
) -> _Schedule:
    return _Schedule(model, Payments(when, floats(m), floats(delta), growth=floats(growth)))
