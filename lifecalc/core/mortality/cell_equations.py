"""This module builds as much of a life table as a few given cells determine.

Every cell is a linear equation in the survivors:

    l90 = 1000    says    l(90) = 1000
    d97 = 72      says    l(97) - l(98) = 72
    p96 = 0.2     says    l(97) = 0.2 l(96)
    q95 = 0.4     says    l(95) - l(96) = 0.4 l(95)

Each age's survivors are kept as a linear expression in the survivors that are still unknown. Each
cell then eliminates one unknown. The arithmetic is in exact fractions, so there is never any doubt
about whether a value is determined.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import log1p

import numpy as np

from lifecalc import limits
from lifecalc.core.mortality.model import DEFAULT_RADIX
from lifecalc.core.mortality.partial_table import (
    PartialTable,
    first_known_survivors,
)
from lifecalc.core.numerics.arrays import Array, Index, floats
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, show

# A linear expression maps the age of each unknown l to its coefficient, and _CONSTANT to its
# constant term. Zero terms are left out, so the empty expression is 0.
_Expression = dict[float | None, Fraction]
_CONSTANT = None

# Where cells overlap, the earlier kind is used and the later one is only checked.
_ORDER_OF_USE = ("l", "q", "p", "d")
# Sums of ages are rounded to this many places, so that 60.1 + 0.2 is the same age as 60.3.
_AGE_PLACES = 10
# A disagreement below this share is the rounding of doubles, and not a contradiction.
_ROUNDING = 1e-12
# A small q may have come from 1 - p, so its tolerance is set as if it were at least this large.
_LEAST_ROUNDED_VALUE = 1e-3
# A cell that is off by more than this share gets a note, even if its printed digits allow that.
_NOTED_DISAGREEMENT = 1e-3


@dataclass(frozen=True)
class Cell:
    """This is one known value of a life table, such as l90 or 2|3q40."""

    symbol: str
    """This is one of l, d, p and q."""
    age: float
    value: float
    text: str
    """This names the cell in a message, as the user would recognise it."""
    years: float = 1.0
    defer: float = 0.0
    rounding: float = 0.0
    """The value may be off by this much, because of the digits to which it was printed."""

    @property
    def window(self) -> tuple[float, float]:
        """Return the ages at which the cell's period starts and stops."""
        start = round(self.age + self.defer, _AGE_PLACES)
        if self.symbol == "l":
            return start, start
        return start, round(start + self.years, _AGE_PLACES)


def solve_cells(cells: Sequence[Cell], row_ages: Iterable[float] | None = None) -> PartialTable:
    """Return the table that the cells determine, or raise an error if they contradict each other.

    A row starts at each age that a cell names, and at `row_ages`, which default to the whole ages.
    """
    limits.enforce(len(cells), limits.SCATTERED_CELLS, "scattered cells")
    named = {age for cell in cells for age in (cell.age, *cell.window)}
    limits.enforce(max(named) - min(named), limits.SCATTERED_CELLS, "years among scattered cells")
    if row_ages is None:
        row_ages = map(float, np.arange(np.ceil(min(named)), max(named)))
    ages = sorted(named.union(row_ages))
    survivors: dict[float, _Expression] = {age: {age: Fraction(1)} for age in ages}
    counts_lives = any(cell.symbol in ("l", "d") and cell.value != 0 for cell in cells)
    if not counts_lives:
        survivors[ages[0]] = {_CONSTANT: Fraction(DEFAULT_RADIX)}
    for cell in sorted(cells, key=lambda cell: _ORDER_OF_USE.index(cell.symbol)):
        _apply_cell(cell, survivors)
    return _build_table(ages, [survivors[age] for age in ages])


def _subtract(left: _Expression, right: _Expression, times: Fraction | int = 1) -> _Expression:
    """Return left - times * right."""
    terms = {key: left.get(key, 0) - times * right.get(key, 0) for key in left | right}
    return {key: Fraction(value) for key, value in terms.items() if value != 0}


def _ratio(top: _Expression, bottom: _Expression) -> Fraction | None:
    """Return top / bottom, or None if that depends on an unknown or `bottom` is 0."""
    if not bottom:
        return None
    key = next(iter(bottom))
    ratio = top.get(key, Fraction(0)) / bottom[key]
    remainder = _subtract(top, bottom, ratio)
    return None if remainder else ratio


def _value(expression: _Expression) -> float:
    """Return the value of an expression, or NaN if it depends on an unknown."""
    if expression.keys() <= {_CONSTANT}:
        return float(expression.get(_CONSTANT, 0))
    return np.nan


def _apply_cell(cell: Cell, survivors: dict[float, _Expression]) -> None:
    """Eliminate one unknown from `survivors`, or only check the cell if it is already implied."""
    start, stop = (survivors[age] for age in cell.window)
    # The cell's value is top / bottom.
    top = stop if cell.symbol in ("l", "p") else _subtract(start, stop)
    bottom: _Expression = {_CONSTANT: Fraction(1)}
    if cell.symbol in ("p", "q"):
        bottom = survivors[cell.age]
    implied = _ratio(top, bottom)
    if implied is not None:
        _check_agreement(cell, float(implied))
        return
    # Fraction("0.1") is exactly one tenth, whereas Fraction(0.1) is not.
    equation = _subtract(top, bottom, Fraction(repr(cell.value)))
    unknowns = [age for age in equation if age is not _CONSTANT]
    if not unknowns:
        return
    pivot = max(unknowns)
    for age, expression in survivors.items():
        if pivot in expression:
            survivors[age] = _subtract(expression, equation, expression[pivot] / equation[pivot])


def _check_agreement(cell: Cell, implied: float) -> None:
    gap = abs(implied - cell.value)
    message = f"{cell.text} contradicts the other cells, which make it {show(implied)}"
    if gap > cell.rounding + _ROUNDING * max(cell.value, _LEAST_ROUNDED_VALUE):
        raise LifecalcError(f"{message}. Correct or drop one of them.")
    if gap > _NOTED_DISAGREEMENT * cell.value:
        note(f"{message}, though only within its rounding. It is not used.")


def _build_table(ages: list[float], survivors: list[_Expression]) -> PartialTable:
    count = _count_ages_until_all_dead(ages, survivors)
    ages, survivors = ages[:count], survivors[:count]
    lx = floats([_value(expression) for expression in survivors])
    deaths = floats([_value(_subtract(start, stop)) for start, stop in pairwise(survivors)])
    groups, steps = _group_ages(ages, survivors, lx)
    hazards = np.where(groups[1:] == groups[:-1], steps[1:], np.nan)
    ages_with_lives = ages
    if not survivors[-1]:
        hazards[-1] = np.inf
        ages_with_lives = ages[:-1]
    _require_enough_lives(ages, lx, deaths)
    _require_falling_survival(ages_with_lives, groups, steps)
    return PartialTable(
        ages=floats(ages),
        hazards=hazards,
        printed_lx=lx,
        radix=first_known_survivors(lx),
        groups=groups,
        steps=steps,
        known_deaths=deaths,
    )


def _count_ages_until_all_dead(ages: list[float], survivors: list[_Expression]) -> int:
    """Return the number of ages up to and including the first at which nobody is left."""
    if all(survivors):
        return len(ages)
    first_empty = survivors.index({})
    for age, expression in zip(ages[first_empty:], survivors[first_empty:], strict=True):
        if _CONSTANT in expression:
            raise LifecalcError(
                f"the cells contradict each other: nobody is left at age "
                f"{show(ages[first_empty])}, yet there are lives at {show(age)}."
            )
    if first_empty == 0:
        raise LifecalcError(f"the cells leave nobody alive at their first age, {show(ages[0])}.")
    return first_empty + 1


def _group_ages(ages: list[float], survivors: list[_Expression], lx: Array) -> tuple[Index, Array]:
    """Return each age's group, and the hazard to it from the previous age of that group.

    Two ages share a group if the ratio of their survivors is known.
    """
    groups, hazards_from_previous = np.arange(len(ages), dtype=np.intp), np.zeros(len(ages))
    last_row_of_group: dict[frozenset[tuple[float | None, Fraction]], int] = {}
    for row, expression in enumerate(survivors):
        # Proportional expressions become equal when each is divided by its coefficient of one key.
        # Any consistent choice of key will do, and `str` lets None be compared with ages.
        divisor = expression[min(expression, key=str)] if expression else 1
        normalised = frozenset((key, value / divisor) for key, value in expression.items())
        previous = last_row_of_group.get(normalised, row)
        inverse_survival = _ratio(survivors[previous], expression) or Fraction(1)
        if inverse_survival < 1 or lx[row] < 0:
            fault = "negative" if lx[row] < 0 else f"larger than at {show(ages[previous])}"
            raise LifecalcError(
                f"the cells contradict each other: they make l at age {show(ages[row])} {fault}."
            )
        groups[row] = groups[previous]
        hazards_from_previous[row] = log1p(inverse_survival - 1)
        last_row_of_group[normalised] = row
    return groups, hazards_from_previous


def _require_enough_lives(ages: list[float], lx: Array, deaths: Array) -> None:
    """Raise an error if a known lx is less than the known deaths and survivors after it."""
    accounted_for = 0.0
    for row in reversed(range(len(ages))):
        if row < deaths.size:
            accounted_for += np.nan_to_num(deaths[row])
        if lx[row] < accounted_for * (1 - _ROUNDING):
            raise LifecalcError(
                f"the cells contradict each other: l at age {show(ages[row])} is {show(lx[row])}, "
                f"but later cells account for {show(accounted_for)} lives."
            )
        accounted_for = np.fmax(accounted_for, lx[row])


def _require_falling_survival(ages: list[float], groups: Index, steps: Array) -> None:
    """Raise an error if no choice of the unknowns makes the survivors fall with age.

    Each group's cumulative hazards are known up to an added constant, its level. The levels are
    raised until the cumulative hazard never falls with age. If that takes more than one pass for
    each group, the cells contradict each other.
    """
    groups, steps = groups[: len(ages)], steps[: len(ages)]
    within_group = np.zeros(len(ages))
    for row, group in enumerate(groups):
        within_group[row] = steps[: row + 1][groups[: row + 1] == group].sum()
    levels = np.zeros(len(ages))
    for _ in range(len(set(groups.tolist())) + 1):
        hazards = levels[groups] + within_group
        needed = np.maximum.accumulate(hazards)
        has_too_many_lives = needed > hazards + _ROUNDING
        if not has_too_many_lives.any():
            return
        np.maximum.at(levels, groups, needed - within_group)
    age = show(ages[np.flatnonzero(has_too_many_lives)[-1]])
    raise LifecalcError(
        f"the cells contradict each other: more lives reach age {age} than the rates before it "
        "leave."
    )
