"""A source's select columns as the hazards of each select year."""

from dataclasses import replace

import numpy as np

from lifecalc.core.mortality.model import Selection
from lifecalc.core.mortality.scattered import table_with_holes
from lifecalc.core.mortality.table import Table, hazards_from_lx
from lifecalc.core.numerics.arrays import Array, floats, whole_ages
from lifecalc.errors import LifecalcError, show
from lifecalc.readers.raw import RawTable


def select_hazards(raw: RawTable) -> Array:
    """A row for each age at selection and a column for each select year; NaN where unknown."""
    select = raw.select
    assert select is not None
    letter = "l" if any(quantity[0] == "l" for quantity in select.columns) else "q"
    period = sum(quantity[0] == letter for quantity in select.columns)
    names = [f"{letter}[x]+{year}" for year in range(period)]
    if missing := [name for name in names if name not in select.columns]:
        raise LifecalcError(f"{raw.name} lacks the select column {missing[0]}.")
    cells = floats([select[name] for name in names]).T
    if letter == "q":
        return floats(-np.log1p(-cells))
    if raw.columns and "lx" not in raw.columns:
        raise LifecalcError(f"{raw.name} has select survivors, so its ultimate column must be lx.")
    ultimate = dict(zip(raw.ages, raw["lx"], strict=True))
    paths = [
        [*row, ultimate.get(age + period, np.nan)]
        for age, row in zip(select.ages, cells, strict=True)
    ]
    return floats([hazards_from_lx(floats(path)) for path in paths])


def selection_from(raw: RawTable) -> Selection:
    assert raw.select is not None
    hazards, by_age = select_hazards(raw), {}
    for age, row, place in zip(raw.select.ages.tolist(), hazards, raw.select.places, strict=True):
        if (row < 0).any():
            raise LifecalcError(
                f"{raw.name}, {place.text}: the survivors of the life selected at {show(age)} rise."
            )
        known = np.flatnonzero(~np.isnan(row))
        if known.size:
            # The youngest lives may have rates only from a later duration.
            by_age[age] = row[
                : known[0] + int(np.argmax(np.append(np.isnan(row[known[0] :]), True)))
            ]
    printed = zip(raw.select.ages.tolist(), raw.select["l[x]+0"].tolist(), strict=True)
    return Selection(hazards.shape[1], by_age, {age: lx for age, lx in printed if lx > 0})


def without_ultimate_rates(raw: RawTable) -> Table:
    """Each life is known as far as its select rates go, and a plain age not at all."""
    selection = selection_from(raw)
    if not selection.hazards:
        raise LifecalcError(f"{raw.name} has select columns, but no rate in them.")
    ages = whole_ages(min(selection.hazards), max(selection.hazards) + selection.period)
    return replace(
        table_with_holes(ages, np.full(ages.size - 1, np.nan)),
        select=selection,
        sex=raw.sex,
        years=raw.years,
        details=(*raw.details, "no ultimate rates"),
    )
