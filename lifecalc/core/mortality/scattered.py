"""Tables known only in part, as in an exam question.

Every cell is a linear equation in the survivors, so exact elimination finds all that they
determine. Two ages whose survivors are in a known ratio belong to one group.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import log1p
from typing import Self

import numpy as np

from lifecalc import limits
from lifecalc.core.mortality.model import DEFAULT_RADIX, Sought
from lifecalc.core.mortality.table import Table, survival_to_rows, through_first_certain_death
from lifecalc.core.numerics.arrays import Array, Index, RunningTotal, floats
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, show

# A sum of unknown survivors, by age, with their coefficients. The key None is the constant.
_Form = dict[float | None, Fraction]


@dataclass(frozen=True)
class Cell:
    symbol: str
    """One of l, d, p and q."""
    age: float
    value: float
    text: str
    """The cell as the user would recognise it."""
    years: float = 1.0
    defer: float = 0.0
    rounding: float = 0.0

    @property
    def window(self) -> tuple[float, float]:
        start = round(self.age + self.defer, 10)
        return start, start if self.symbol == "l" else round(start + self.years, 10)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ScatteredTable(Table):
    printed_lx: Array
    groups: Index
    """Each age's group."""
    steps: Array
    """The hazard to each age from the one before it in its group."""
    known_deaths: Array
    """d for each row, which can be known where l is not."""

    def why_unknown(self, sought: Sought, x: float, y: float) -> str | None:
        stops = np.append(self.ages[(self.ages > x) & (self.ages < y)], min(y, self.known_to))
        gaps = stops[np.isnan(self.hazard(floats(x), stops - x)) & (stops > x)]
        if sought == "survival" and gaps.size:
            # The end of a span matters most, where it is itself unknown.
            stop = round(y if gaps[-1] == y else gaps[0], 4)
            start = round(x, 4)
            lacking = (
                f"survival from age {show(start)} to {show(stop if stop > start else x // 1 + 1)}"
            )
        elif sought == "l" and x <= self.known_to and np.isnan(self.survivors(floats(x))):
            lacking = f"l at age {show(x)}"
        elif sought == "the force" and y <= self.known_to and np.isnan(self.force(floats(y))):
            lacking = f"the force at age {show(round(y, 4))}"
        else:
            return super().why_unknown(sought, x, y)
        return f"{self.name} does not determine {lacking}. Give more of its cells."

    def deaths(self, x: Array, t: Array) -> Array:
        row, offset = self._locate(x)
        deaths = np.append(self.known_deaths, np.nan).take(row) * (self.radix / self._own_radix)
        given = (offset == 0) & (t == self._widths.take(row)) & ~np.isnan(deaths)
        elsewhere = self.survivors(np.where(given, np.nan, x))
        return np.where(given, deaths, elsewhere * -np.expm1(-self.hazard(x, t * ~given)))

    def extended(self, hazards: Array) -> Self:
        return replace(
            super().extended(hazards),
            groups=np.append(self.groups, np.full(hazards.size, self.groups[-1])),
            steps=np.append(self.steps, np.where(hazards < np.inf, hazards, 0.0)),
            known_deaths=np.append(self.known_deaths, np.full(hazards.size, np.nan)),
            printed_lx=np.append(
                self.printed_lx, self.printed_lx[-1] * np.cumprod(np.exp(-hazards))
            ),
        )

    @cached_property
    def lx(self) -> Array:
        return self.printed_lx * (self.radix / self._own_radix)

    @property
    def _own_radix(self) -> float:
        return _first_known(self.printed_lx)

    @cached_property
    def _by_group(self) -> tuple[Index, RunningTotal]:
        order = np.argsort(self.groups, kind="stable")
        return np.argsort(order) + 1, RunningTotal(self.steps[order])

    def _between(self, start_row: Index, stop_row: Index) -> Array:
        rank, totals = self._by_group
        related = self.groups.take(start_row) == self.groups.take(stop_row)
        return np.where(related, totals.between(rank.take(start_row), rank.take(stop_row)), np.nan)


def table_with_holes(ages: Array, hazards: Array) -> ScatteredTable:
    """Rows of rates, some of them missing (NaN)."""
    ages, hazards = through_first_certain_death(ages, hazards)
    lx = DEFAULT_RADIX * survival_to_rows(hazards)
    return ScatteredTable(
        ages=ages,
        hazards=hazards,
        printed_lx=lx,
        groups=np.concatenate([[0], np.cumsum(np.isnan(hazards))]),
        steps=np.concatenate([[0.0], np.where(hazards < np.inf, hazards, 0.0)]),
        known_deaths=np.full(hazards.size, np.nan),
    )


def solve_cells(cells: Sequence[Cell], row_ages: Iterable[float] | None = None) -> ScatteredTable:
    """The table that the cells determine. It has a row a year, unless `row_ages` says otherwise."""
    limits.enforce(len(cells), limits.SCATTERED_CELLS, "scattered cells")
    named = {age for cell in cells for age in (cell.age, *cell.window)}
    limits.enforce(max(named) - min(named), limits.SCATTERED_CELLS, "years among scattered cells")
    if row_ages is None:
        row_ages = map(float, np.arange(np.ceil(min(named)), max(named)))
    ages = sorted(named.union(row_ages))
    forms: dict[float, _Form] = {age: {age: Fraction(1)} for age in ages}
    if not any(cell.symbol in "ld" and cell.value for cell in cells):
        forms[ages[0]] = {None: Fraction(DEFAULT_RADIX)}
    for cell in sorted(cells, key=lambda cell: "lqpd".index(cell.symbol)):
        _impose(cell, forms)
    return _table(ages, [forms[age] for age in ages])


def _plus(left: _Form, right: _Form, times: Fraction | int) -> _Form:
    total = {key: left.get(key, 0) + times * right.get(key, 0) for key in left | right}
    return {key: Fraction(value) for key, value in total.items() if value}


def _ratio(top: _Form, bottom: _Form) -> Fraction | None:
    """top / bottom, where the cells fix it."""
    if not bottom:
        return None
    key = next(iter(bottom))
    ratio = top.get(key, Fraction(0)) / bottom[key]
    return None if _plus(top, bottom, -ratio) else ratio


def _impose(cell: Cell, forms: dict[float, _Form]) -> None:
    start, stop = (forms[age] for age in cell.window)
    top = stop if cell.symbol in "lp" else _plus(start, stop, -1)
    bottom: _Form = {None: Fraction(1)} if cell.symbol in "ld" else forms[cell.age]
    implied = _ratio(top, bottom)
    if implied is not None:
        gap = abs(float(implied) - cell.value)
        message = f"{cell.text} contradicts the other cells, which make it {show(float(implied))}"
        if gap > cell.rounding + 1e-12 * max(cell.value, 1e-3):
            raise LifecalcError(f"{message}. Correct or drop one of them.")
        if gap > 1e-3 * cell.value:
            note(f"{message}, though only within its rounding. It is not used.")
        return
    equation = _plus(top, bottom, -Fraction(repr(cell.value)))
    unknowns = [age for age in equation if age is not None]
    if unknowns:
        pivot = max(unknowns)
        for age, form in forms.items():
            if pivot in form:
                forms[age] = _plus(form, equation, -form[pivot] / equation[pivot])


def _table(ages: list[float], forms: list[_Form]) -> ScatteredTable:
    count = next((row + 1 for row, form in enumerate(forms) if not form), len(forms))
    if revived := [a for a, form in zip(ages[count:], forms[count:], strict=True) if None in form]:
        raise LifecalcError(
            f"the cells contradict each other: nobody is left at age {show(ages[count - 1])}, yet "
            f"there are lives at {show(revived[0])}."
        )
    if count == 1 and not forms[0]:
        raise LifecalcError(f"the cells leave nobody alive at their first age, {show(ages[0])}.")
    ages, forms = ages[:count], forms[:count]
    groups, steps = np.zeros(count, dtype=np.intp), np.zeros(count)
    latest: dict[frozenset[tuple[float | None, Fraction]], int] = {}
    lx = floats([_constant(form) for form in forms])
    for row, form in enumerate(forms):
        scale = form[min(form, key=str)] if form else 1
        direction = frozenset((key, value / scale) for key, value in form.items())
        before = latest.get(direction, row)
        growth = _ratio(forms[before], form) or Fraction(1)
        if growth < 1 or lx[row] < 0:
            raise LifecalcError(
                f"the cells contradict each other: they make l at age {show(ages[row])} "
                + ("negative." if lx[row] < 0 else f"larger than at {show(ages[before])}.")
            )
        groups[row] = groups[before] if before < row else row
        steps[row], latest[direction] = log1p(growth - 1), row
    hazards = np.where(groups[1:] == groups[:-1], steps[1:], np.nan)
    if not forms[-1]:
        hazards[-1] = np.inf
    deaths = floats([_constant(_plus(forms[r], forms[r + 1], -1)) for r in range(count - 1)])
    _require_enough_lives(ages, lx, deaths)
    _require_falling_survival(ages[: count - (not forms[-1])], groups, steps)
    return ScatteredTable(
        ages=floats(ages),
        hazards=hazards,
        printed_lx=lx,
        radix=_first_known(lx),
        groups=groups,
        steps=steps,
        known_deaths=deaths,
    )


def _require_falling_survival(ages: list[float], groups: Index, steps: Array) -> None:
    """Each group's survivors are fixed but for a factor. Some factors must make them all fall."""
    groups, steps = groups[: len(ages)], steps[: len(ages)]
    within = floats(
        [steps[: row + 1][groups[: row + 1] == group].sum() for row, group in enumerate(groups)]
    )
    levels = np.zeros(len(ages))
    # Raising a level can call for raising the next; without a contradiction this settles.
    for _ in range(len(set(groups.tolist())) + 1):
        hazards = levels[groups] + within
        needed = np.maximum.accumulate(hazards)
        if not (too_many := needed > hazards + 1e-12).any():
            return
        np.maximum.at(levels, groups, needed - within)
    age = show(ages[np.flatnonzero(too_many)[-1]])
    raise LifecalcError(
        f"the cells contradict each other: more lives reach age {age} than the rates before it "
        "leave."
    )


def _require_enough_lives(ages: list[float], lx: Array, deaths: Array) -> None:
    """Known deaths, and known survivors after them, cannot outnumber the lives before."""
    needed = 0.0
    for row in range(len(ages) - 1, -1, -1):
        needed += np.nan_to_num(deaths[row]) if row < deaths.size else 0
        if lx[row] < needed * (1 - 1e-12):
            raise LifecalcError(
                f"the cells contradict each other: l at age {show(ages[row])} is {show(lx[row])}, "
                f"but later cells account for {show(needed)} lives."
            )
        needed = np.fmax(needed, lx[row])


def _constant(form: _Form) -> float:
    return float(form.get(None, 0)) if form.keys() <= {None} else np.nan


def _first_known(lx: Array) -> float:
    return float(next(iter(lx[lx > 0]), DEFAULT_RADIX))
