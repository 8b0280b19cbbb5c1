"""One table's rates followed by another's: from an age, or after a select period."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil
from typing import TypeVar

import numpy as np

from lifecalc.core.mortality import adjustments
from lifecalc.core.mortality.model import Mortality, Selection
from lifecalc.core.mortality.table import Table
from lifecalc.core.numerics.arrays import SNAP, Array, floats
from lifecalc.core.remarks import note, setting
from lifecalc.errors import LifecalcError, show

_Model = TypeVar("_Model", bound=Mortality)


def joined(first: Mortality, second: Mortality, age: float) -> Table:
    reaches = first.first_age < age <= first.known_to + SNAP and bool(first.alive(floats(age)))
    starts = second.first_age <= age + SNAP < second.known_to and bool(second.alive(floats(age)))
    if not (reaches and starts):
        raise LifecalcError(
            f"{setting('from', show(age))} must be an age that both tables reach, but "
            f"{_ages_of(first)}, and {_ages_of(second)}."
        )
    before, after = (
        adjustments.rows_of(replace(model, select=None), unrolled=far, cut_at=age)
        for model, far in ((first, True), (second, age >= second.listed_ages()[-1]))
    )
    step = f"a join at {show(age)}"
    rows = before.where(before.ages < age, step).followed_by(after.where(after.ages >= age, step))
    if first.assumption != second.assumption and {first.assumption, second.assumption} & {
        "constant",
        "balducci",
    }:
        note(f"the joined table keeps one assumption between ages, that of {first.name}.")
    table = replace(
        adjustments.table_of(rows, first),
        tail_from_file=isinstance(second, Table) and second.tail_from_file,
    )
    if not (first.select or second.select):
        return table
    period = max(model.select.period for model in (first, second) if model.select)
    # From the join on, a life that was selected before it has the ultimate rates.
    paths = {x: own[: ceil(age - x)] for x, own in _paths(first).items() if x < age}
    whole = {x for x, own in paths.items() if x + own.size >= age}
    whole |= _whole_paths(first) & paths.keys()
    paths |= {x: own for x, own in _paths(second).items() if x >= age}
    whole |= {x for x in _whole_paths(second) if x >= age}
    plain = [(0, age)] * (not first.select) + [(age, np.inf)] * (not second.select)
    return _filled_out(table, paths, whole, plain, period)


def with_period(model: Mortality, period: int) -> Mortality:
    """The same rates as a select table of at least this period."""
    if model.select and model.select.period >= period:
        return model
    plain = [(0.0, np.inf)] * (not model.select)
    return _filled_out(model, _paths(model), _whole_paths(model), plain, period)


def _paths(model: Mortality) -> dict[float, Array]:
    return dict(model.select.hazards) if model.select else {}


def _whole_paths(model: Mortality) -> set[float]:
    return {
        x for x, own in _paths(model).items() if model.select and own.size == model.select.period
    }


def _filled_out(
    model: _Model,
    paths: dict[float, Array],
    whole: set[float],
    plain: Sequence[tuple[float, float]],
    period: int,
) -> _Model:
    """`whole` paths go on with the ultimate rates, as do lives of the `plain` spans of age."""
    listed = model.listed_ages()
    starts = listed[:-1][np.diff(listed) == 1].tolist()
    added = {x: floats([]) for x in starts if any(low <= x < high for low, high in plain)}
    hazards = paths | added
    for x in whole | added.keys():
        later = floats(x + np.arange(hazards[x].size, period))
        later = later[model.alive(later) & (later < model.known_to)]
        hazards[x] = np.append(hazards[x], model.hazard(later, floats(1)))
    return replace(model, select=Selection(period, hazards))


def _ages_of(model: Mortality) -> str:
    last = min(model.known_to, model.end)
    to = "on" if last == np.inf else f"to {show(last)}"
    ending = ", where all have died" * (model.end < np.inf)
    return f"{model.label} runs from {show(model.first_age)} {to}{ending}"


def with_selection(model: Mortality, factors: Array) -> Table:
    """q[x]+k is the k-th factor times q(x+k)."""
    if model.select:
        raise LifecalcError(f"{model.name} is a select table already.")
    listed = model.listed_ages()
    is_ready = model.assumption != "exact" and not listed[0] % 1 and (np.diff(listed) == 1).all()
    table = model if isinstance(model, Table) and is_ready else adjustments.by_single_years(model)
    hazards = {}
    for row, age in enumerate(table.ages[:-1].tolist()):
        if age % 1:
            continue
        ultimate = table.hazards[row : row + factors.size]
        hazards[age] = adjustments.times(ultimate, factors[: ultimate.size], table.ages[row:])
    return replace(table, select=Selection(factors.size, hazards))
