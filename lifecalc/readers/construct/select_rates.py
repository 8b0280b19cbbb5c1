"""Turn a source's select columns, q[x]+k or l[x]+k, into the hazard of each select year."""

from dataclasses import replace

import numpy as np

from lifecalc.core.mortality.model import Selection
from lifecalc.core.mortality.partial_table import table_with_holes
from lifecalc.core.mortality.table import Table, hazards_from_lx
from lifecalc.core.numerics.arrays import Array, floats, whole_ages
from lifecalc.errors import LifecalcError, show
from lifecalc.readers.raw import RawTable


def select_hazards(raw: RawTable) -> Array:
    """Return the hazards, with a row for each age at selection and a column for each select year.

    They come from the select survivors if there are any. An unknown hazard is NaN.
    """
    select = raw.select
    assert select is not None
    has_survivors = any(quantity.startswith("l") for quantity in select.columns)
    letter = "l" if has_survivors else "q"
    period = len([quantity for quantity in select.columns if quantity.startswith(letter)])
    names = [f"{letter}[x]+{year}" for year in range(period)]
    for name in names:
        if name not in select.columns:
            raise LifecalcError(f"{raw.name} lacks the select column {name}.")
    figures = floats([select[name] for name in names]).T
    if not has_survivors:
        return floats(-np.log1p(-figures))

    # The last select year ends with the ultimate survivors of the age that the life has reached.
    if raw.columns and "lx" not in raw.columns:
        raise LifecalcError(f"{raw.name} has select survivors, so its ultimate column must be lx.")
    ultimate_lx = dict(zip(raw.ages, raw["lx"], strict=True))
    hazards = []
    for age, select_lx in zip(select.ages, figures, strict=True):
        survivors = np.append(select_lx, ultimate_lx.get(age + period, np.nan))
        hazards.append(hazards_from_lx(survivors))
    return floats(hazards)


def build_selection(raw: RawTable) -> Selection:
    """Return the select period of a table that has select columns."""
    select = raw.select
    assert select is not None
    hazards = select_hazards(raw)
    hazards_by_age, printed_lx = {}, {}
    for row, age in enumerate(select.ages.tolist()):
        if (hazards[row] < 0).any():
            raise LifecalcError(
                f"{raw.name}, {select.places[row].text}: the survivors of the life selected at "
                f"{show(age)} rise."
            )
        if not np.isnan(hazards[row]).all():
            hazards_by_age[age] = _up_to_first_hole(hazards[row])
        if (lx := float(select["l[x]+0"][row])) > 0:
            printed_lx[age] = lx
    period = hazards.shape[1]
    return Selection(period, hazards_by_age, printed_lx)


def _up_to_first_hole(hazards: Array) -> Array:
    """Return one life's hazards as far as the first NaN that follows a known one.

    NaNs at the start are kept, since the youngest lives may have rates only from a later duration.
    """
    is_known = ~np.isnan(hazards)
    holes = np.flatnonzero(~is_known & np.logical_or.accumulate(is_known))
    return hazards[: holes[0]] if holes.size else hazards


def table_without_ultimate_rates(raw: RawTable) -> Table:
    """Return a table that knows each life as far as its select rates go, and no plain age."""
    selection = build_selection(raw)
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
