"""One table's rates followed by another's: from an age, or after a select period."""

from dataclasses import replace

import numpy as np

from lifecalc.core.mortality import adjustments
from lifecalc.core.mortality.model import Mortality, Selection
from lifecalc.core.mortality.table import Table
from lifecalc.core.numerics.arrays import SNAP, Array, floats
from lifecalc.core.remarks import note, setting
from lifecalc.errors import LifecalcError, show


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
    parts = [(first.select, 0, age), (second.select, age, np.inf)]
    period = max((select.period for select, _, _ in parts if select), default=0)
    hazards = {}
    for select, start, stop in parts:
        for x, own in select.hazards.items() if select else ():
            if select and start <= x < stop:
                # Past its own select years, or past the join, a life has the ultimate rates.
                years = x + np.arange(period if own.size == select.period else own.size)
                path = table.hazard(floats(years), floats(1))
                kept = int(np.sum(years[: own.size] < stop))
                hazards[x] = np.concatenate([own[:kept], path[kept:]])
    return replace(table, select=Selection(period, hazards) if hazards else None)


def _ages_of(model: Mortality) -> str:
    last = min(model.known_to, model.end)
    to = "on" if last == np.inf else f"to {show(last)}"
    ending = ", where all have died" * (model.end < np.inf)
    return f"{model.label} runs from {show(model.first_age)} {to}{ending}"


def with_selection(model: Mortality, factors: Array) -> Table:
    """q[x]+k is the k-th factor times q(x+k)."""
    if model.select:
        raise LifecalcError(f"{model.name} is a select table already.")
    is_tabulated = isinstance(model, Table) and model.assumption != "exact"
    table = model if isinstance(model, Table) and is_tabulated else adjustments.as_rows(model)
    if (np.diff(table.ages) != 1).any():
        raise LifecalcError(
            f"{setting('select')} needs a table at single ages, unlike {model.name}."
        )
    hazards = {}
    for row, age in enumerate(table.ages[:-1].tolist()):
        ultimate = table.hazards[row : row + factors.size]
        hazards[age] = adjustments.times(ultimate, factors[: ultimate.size], table.ages[row:])
    return replace(table, select=Selection(factors.size, hazards))
