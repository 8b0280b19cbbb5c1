"""This module ends a table that stops with lives left, in one of three ways.

- `last-age` adds one year of age in which everyone dies.
- `constant` continues the mean force of the last row for ever.
- `kannisto` fits logit(force) = a + b x to the last rows, and continues that curve. Its hazard
  between two ages is the increase in ln(1 + exp(a + b x)), divided by b.
"""

from dataclasses import replace

import numpy as np

from lifecalc.core.mortality.model import LISTED_AGE, Mortality
from lifecalc.core.mortality.table import CLOSINGS, Table, survival_to_rows
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import note, setting
from lifecalc.errors import LifecalcError, show, unknown_choice

# Kannisto's curve describes only old age, so it is fitted to this many years at the table's end.
_FITTED_YEARS = 20
# Any two rows lie on a line, so a trend needs three.
_FEWEST_ROWS = 3
# A row with less than this share of the greatest weight does not help to determine the line.
_NEGLIGIBLE_WEIGHT = 1e-6
# A fitted slope below this is the rounding of level rates, and not a rise.
_LEAST_SLOPE = 1e-9


def close(model: Mortality, method: str) -> Mortality:
    """End an unclosed table, or replace the tail that its file gave. Others keep their ending."""
    if method not in CLOSINGS:
        raise unknown_choice("way to close a table", method, CLOSINGS)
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
    return replace(table, tail_force=_force_in_last_row(table))


def _force_in_last_row(table: Table) -> float:
    # Slices are used because a table may have no rows.
    force = table.hazards[-1:] / np.diff(table.ages[-2:])
    if not (force > 0).any():
        fault = "does not determine the rate of" if np.isnan(force).any() else "has no deaths in"
        raise LifecalcError(
            f"{table.name} {fault} its last row, so there is no constant force to carry on. "
            f"Use {setting('close', 'last-age')}."
        )
    return float(force[0])


def _kannisto_hazards(table: Table) -> Array:
    """Return the yearly hazards of Kannisto's curve, from the table's last age on."""
    widths = np.diff(table.ages)
    forces = table.hazards / widths
    slope, level = _fit_logits(table, table.ages[:-1] + widths / 2 - table.last_age, forces)
    if not slope > _LEAST_SLOPE:
        raise LifecalcError(
            f"Kannisto's tail needs at least three rising rates in the last {_FITTED_YEARS} years "
            f"of {table.name}, with a force below 1. "
            f"Use {setting('close', 'constant', 'last-age')}."
        )
    if forces[-1] >= 1:
        note(f"Kannisto's force stays below 1, so it is lower than the last of {table.name}.")
    years = np.arange(max(LISTED_AGE - table.last_age, 1) + 2)
    return floats(np.diff(np.logaddexp(0, level + slope * years)) / slope)


def _fit_logits(table: Table, midpoints: Array, forces: Array) -> tuple[float, float]:
    """Return the slope and intercept of the logit of the force, or NaN if too few rows are usable.

    The rows' midpoints are measured from the table's last age, and so are negative.
    """
    usable = (midpoints > -_FITTED_YEARS) & (forces > 0) & (forces < 1)
    if usable.sum() < _FEWEST_ROWS:
        return np.nan, np.nan
    # Deaths are counted from the first row used, because lx itself may have underflowed.
    first = np.argmax(usable)
    survival = survival_to_rows(np.nan_to_num(table.hazards[first:]))
    deaths = -np.diff(survival)[usable[first:]]
    force = forces[usable]
    # Each weight is in proportion to 1 over the standard error of the row's logit.
    weights = np.sqrt(deaths) * (1 - force)
    if np.count_nonzero(weights > _NEGLIGIBLE_WEIGHT * weights.max()) < 2:
        return np.nan, np.nan
    slope, level = np.polyfit(midpoints[usable], np.log(force / (1 - force)), 1, w=weights)
    return slope, level
