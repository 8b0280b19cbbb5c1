"""Ways to end a table that stops with lives left."""

from dataclasses import replace

import numpy as np

from lifecalc.core.mortality.model import LISTED_AGE, Mortality
from lifecalc.core.mortality.table import CLOSINGS, Table, survival_to_rows
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import note, setting
from lifecalc.errors import LifecalcError, show, unknown

_FITTED_YEARS = 20


def close(model: Mortality, method: str) -> Mortality:
    """End an unclosed table, or replace the tail that its file gave. Others stay as they are."""
    if method not in CLOSINGS:
        raise unknown("way to close a table", method, CLOSINGS)
    if not isinstance(model, Table):
        return model
    table = replace(model, closing=method)
    if model.known_to == np.inf and not model.tail_from_file:
        return table
    detail = f"closed at age {show(table.last_age)} by {method}"
    table = replace(table, tail_force=None, tail_from_file=False, details=(*table.details, detail))
    if method == "last-age":
        return table.extended(floats([np.inf]))
    if method == "kannisto":
        hazards = _kannisto_hazards(table)
        return replace(table.extended(hazards[:-1]), tail_force=float(hazards[-1]))
    force = table.hazards[-1:] / np.diff(table.ages[-2:])
    if not (force > 0).any():
        fault = "does not determine the rate of" if np.isnan(force).any() else "has no deaths in"
        raise LifecalcError(
            f"{table.name} {fault} its last row, so there is no constant force to carry on. "
            f"Use {setting('close', 'last-age')}."
        )
    return replace(table, tail_force=float(force[0]))


def _kannisto_hazards(table: Table) -> Array:
    """Yearly hazards from the last age on, under a force whose logit is a straight line in age."""
    widths = np.diff(table.ages)
    middles, forces = table.ages[:-1] + widths / 2 - table.last_age, table.hazards / widths
    usable = (middles > -_FITTED_YEARS) & (forces > 0) & (forces < 1)
    slope = level = 0.0
    if usable.sum() >= 3:
        # The variance of a logit falls with the deaths behind it. They are counted from the first
        # row used, as lx itself may have underflowed.
        hazards = table.hazards[np.argmax(usable) :]
        deaths = -np.diff(survival_to_rows(np.nan_to_num(hazards)))[usable[np.argmax(usable) :]]
        force = forces[usable]
        logits, weights = np.log(force / (1 - force)), np.sqrt(deaths) * (1 - force)
        if np.sum(weights > 1e-6 * weights.max()) >= 2:
            slope, level = np.polyfit(middles[usable], logits, 1, w=weights)
    if not slope > 1e-9:
        raise LifecalcError(
            f"Kannisto's tail needs at least three rising rates in the last {_FITTED_YEARS} years "
            f"of {table.name}, with a force below 1. "
            f"Use {setting('close', 'constant', 'last-age')}."
        )
    if forces[-1] >= 1:
        note(f"Kannisto's force stays below 1, so it is lower than the last of {table.name}.")
    years = np.arange(max(LISTED_AGE - table.last_age, 1) + 2)
    return floats(np.diff(np.logaddexp(0, level + slope * years)) / slope)
