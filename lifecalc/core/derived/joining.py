"""This module joins two tables at an age, and adds or lengthens select periods.

A path is the list of yearly hazards of a life selected at one age. When a table's select period is
lengthened, its paths are continued with the ultimate rates, which changes no probability.
"""

from dataclasses import replace
from math import ceil

import numpy as np

from lifecalc.core.derived.adjustments import multiply_q
from lifecalc.core.derived.table_rows import rows_to_table, table_to_rows
from lifecalc.core.mortality.model import Mortality, Selection
from lifecalc.core.mortality.table import Table
from lifecalc.core.numerics.arrays import AGE_TOLERANCE, Array, floats
from lifecalc.core.remarks import note, setting
from lifecalc.errors import LifecalcError, show


def join_at_age(first: Mortality, second: Mortality, age: float) -> Table:
    """Return a table with the rates of `first` below this age, and those of `second` from it on."""
    _require_both_reach(first, second, age)
    joins_in_tail = age >= second.listed_ages()[-1]
    before = table_to_rows(replace(first, select=None), expand_tail=True, cut_at=age)
    after = table_to_rows(replace(second, select=None), expand_tail=joins_in_tail, cut_at=age)
    change = f"a join at {show(age)}"
    before = before.keep(before.ages < age, change)
    after = after.keep(after.ages >= age, change)
    # Each row records how its own deaths are spread, so most assumptions between ages survive a
    # join. Constant force and Balducci's assumption apply to a whole table.
    assumptions = {first.assumption, second.assumption}
    if len(assumptions) > 1 and assumptions & {"constant", "balducci"}:
        note(f"the joined table keeps one assumption between ages, that of {first.name}.")
    table = replace(
        rows_to_table(before.followed_by(after), first),
        tail_from_file=isinstance(second, Table) and second.tail_from_file,
    )
    if first.select is None and second.select is None:
        return table
    return replace(table, select=_join_select_rates(table, first, second, age))


def _require_both_reach(first: Mortality, second: Mortality, age: float) -> None:
    first_reaches = first.first_age < age <= first.known_to + AGE_TOLERANCE and first.alive(
        floats(age)
    )
    second_covers = second.first_age <= age + AGE_TOLERANCE < second.known_to and second.alive(
        floats(age)
    )
    if not (first_reaches and second_covers):
        raise LifecalcError(
            f"{setting('from', show(age))} must be an age that both tables reach, but "
            f"{_describe_range(first)}, and {_describe_range(second)}."
        )


def _describe_range(model: Mortality) -> str:
    start = f"{model.label} runs from {show(model.first_age)}"
    last = min(model.known_to, model.end)
    if last == np.inf:
        return f"{start} on"
    if model.end == np.inf:
        return f"{start} to {show(last)}"
    return f"{start} to {show(last)}, where all have died"


def _join_select_rates(joined: Table, first: Mortality, second: Mortality, age: float) -> Selection:
    """Return the select rates of a joined table, over the longer of the two select periods."""
    period = max(model.select.period for model in (first, second) if model.select)
    paths = {}
    for x, path in _select_paths(first, joined).items():
        if x < age:
            # A life selected before the join has the ultimate rates from the join on.
            paths[x] = path[: ceil(age - x)]
            # If its select rates stop early, before the join, the rest stay unknown.
            if x + path.size >= age or _is_complete(path, first):
                paths[x] = _continue_path(joined, x, paths[x], period)
    for x, path in _select_paths(second, joined).items():
        if x >= age:
            paths[x] = path
            if _is_complete(path, second):
                paths[x] = _continue_path(joined, x, path, period)
    return Selection(period, paths)


def extend_select_period(model: Mortality, period: int) -> Mortality:
    """Return the same rates as a select table whose select period is at least this long."""
    if model.select and model.select.period >= period:
        return model
    paths = _select_paths(model, model)
    for x, path in paths.items():
        if _is_complete(path, model):
            paths[x] = _continue_path(model, x, path, period)
    return replace(model, select=Selection(period, paths))


def _select_paths(model: Mortality, ultimate: Mortality) -> dict[float, Array]:
    """Return a model's paths. If it has none, each single age of `ultimate` gets an empty one."""
    if model.select:
        return dict(model.select.hazards)
    ages = ultimate.listed_ages()
    return {x: floats([]) for x in ages[:-1][np.diff(ages) == 1].tolist()}


def _is_complete(path: Array, model: Mortality) -> bool:
    """Return whether a path lasts for the model's whole select period, if it has one."""
    return model.select is None or path.size == model.select.period


def _continue_path(ultimate: Mortality, selected_at: float, path: Array, period: int) -> Array:
    """Continue a path to the end of the period with the ultimate rates, as far as they go."""
    ages = floats(selected_at + np.arange(path.size, period))
    ages = ages[ultimate.alive(ages) & (ages < ultimate.known_to)]
    return np.append(path, ultimate.hazard(ages, floats(1)))


def add_select_rates(model: Mortality, factors: Array) -> Table:
    """Return a select table in which q[x]+k is factors[k] times the ultimate q(x+k)."""
    if model.select:
        raise LifecalcError(f"{model.name} is a select table already.")
    table = _by_single_years(model)
    paths = {}
    for row, age in enumerate(table.ages[:-1].tolist()):
        if age % 1 == 0:
            ultimate = table.hazards[row : row + factors.size]
            years = ultimate.size
            paths[age] = multiply_q(ultimate, factors[:years], table.ages[row : row + years])
    return replace(table, select=Selection(factors.size, paths))


def _by_single_years(model: Mortality) -> Table:
    """Return the model as a table with a row for each whole age and no formula between them."""
    ages = model.listed_ages()
    has_single_years = ages[0] % 1 == 0 and (np.diff(ages) == 1).all()
    if isinstance(model, Table) and has_single_years and model.assumption != "exact":
        return model
    return rows_to_table(table_to_rows(model, yearly_from=0), model)
