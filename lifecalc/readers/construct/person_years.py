"""Keep what a source says about the years lived, within each row and after the last one.

A published table's ax, Lx, Tx and ex reflect the publisher's own view of when deaths fall within a
row. Using them makes lifecalc reproduce the published life expectancy. The link is

    Lx = n l(x+n) + ax dx,

where ax is the mean time lived in a row of n years by those who die in it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifecalc.core.mortality.assumptions import solve_tilts
from lifecalc.core.mortality.table import Table
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import refusals_as_nan
from lifecalc.core.valuation.lifetimes import expectation
from lifecalc.core.valuation.lives import Single
from lifecalc.readers.raw import RawTable, next_row_values

# Each of these columns can give the remaining lifetime at the last age.
_COLUMNS_OF_REMAINING_LIFE = {"Tx", "Lx", "ex", "ex_curtate", "mx"}
# A last Lx must pass the most that a closed row allows by this factor, which is beyond rounding.
_OPEN_GROUP_MARGIN = 1.001


class _Estimate(NamedTuple):
    """A figure for each row, and the most by which rounding can have moved it."""

    value: Array
    error: Array


def with_person_years(table: Table, raw: RawTable) -> Table:
    """Return the table with the deaths in each row spread as the source implies, if it does."""
    if not raw.columns.keys() & {"ax", *_COLUMNS_OF_REMAINING_LIFE}:
        return table
    table_lx = _look_up(raw.ages, table.ages, table.lx)
    share_of_row = years_lived(raw, table_lx) / raw.widths
    shares = _look_up(table.ages[:-1], raw.ages, share_of_row)
    if np.isnan(shares).all():
        return table
    return replace(table, tilts=solve_tilts(np.nan_to_num(shares, nan=0.5)), assumption="published")


def _look_up(wanted_ages: Array, ages: Array, values: Array) -> Array:
    """Return the value at each wanted age, or NaN where that is not one of `ages`."""
    by_age = dict(zip(ages, values, strict=True))
    return floats([by_age.get(age, np.nan) for age in wanted_ages])


def years_lived(raw: RawTable, table_lx: Array | None = None) -> Array:
    """Return each row's ax, from the column that fixes it most precisely, or NaN if none does.

    It is exactly half the row wherever the source's rounding cannot tell it from that. `table_lx`
    gives the survivors for a source that has none.
    """
    n = np.where(raw.widths < np.inf, raw.widths, np.nan)
    ax, error = _most_precise(_estimates_of_ax(raw, n, table_lx))
    is_possible = (ax > 0) & (ax < n)
    could_be_half = np.abs(ax - n / 2) <= error
    use_half = ~np.isnan(ax) & (could_be_half | ~is_possible)
    # Under a constant force with q = 1, all die at the row's very start, and lifecalc writes that.
    all_die_at_once = (ax == 0) & (raw["mx"] == np.inf)
    return np.where(all_die_at_once, 0.0, np.where(use_half, n / 2, ax))


def _estimates_of_ax(raw: RawTable, n: Array, table_lx: Array | None) -> list[_Estimate]:
    lx, lx_error = _column(raw, "lx")
    if "Lx" in raw.columns:
        # Whole survivors beside finer person-years are whole by nature, and not by rounding.
        lx_error = np.fmin(lx_error, _column(raw, "Lx").error)
    if "lx" not in raw.columns and table_lx is not None:
        lx = table_lx
    has_next_lx = raw.reaches_next_row & ~np.isnan(next_row_values(lx))
    next_lx = np.where(has_next_lx, next_row_values(lx), lx * (1 - raw.q))
    next_lx_error = np.fmax(next_row_values(lx_error), lx_error)
    deaths = lx - next_lx

    def from_person_years(years: Array, years_error: Array) -> _Estimate:
        error = years_error + n * (lx_error + next_lx_error) / 2
        return _Estimate((years - n * next_lx) / deaths, error / deaths)

    estimates = [_column(raw, "ax"), from_person_years(*_column(raw, "Lx"))]
    if (n > 1).any() and not raw.columns.keys() & {"ax", "Lx"}:
        # In wide rows ax matters enough to be worked out from any column that implies it.
        tx, tx_error = _column(raw, "Tx")
        ex, ex_error = _column(raw, "ex")
        mx, mx_error = _column(raw, "mx")
        qx, qx_error = _column(raw, "qx")
        from_tx = from_person_years(tx - next_row_values(tx), 2 * tx_error)
        from_ex = from_person_years(
            lx * ex - next_lx * next_row_values(ex), 2 * (lx * ex_error + ex * lx_error)
        )
        from_mx = _Estimate(1 / mx - n * (1 - qx) / qx, mx_error / mx**2 + n * qx_error / qx**2)
        estimates += [from_tx, from_ex, from_mx]
    return estimates


def _column(raw: RawTable, quantity: str) -> _Estimate:
    column = raw.columns.get(quantity)
    return _Estimate(raw[quantity], column.usual_rounding if column else np.zeros(raw.ages.size))


def _most_precise(estimates: list[_Estimate]) -> _Estimate:
    """Return, row by row, the known estimate with the smallest error."""
    values = floats([estimate.value for estimate in estimates])
    errors = floats([estimate.error for estimate in estimates])
    ranking = np.where(np.isfinite(values), np.nan_to_num(errors, nan=np.inf), np.inf)
    best, rows = np.argmin(ranking, axis=0), np.arange(values.shape[1])
    return _Estimate(values[best, rows], errors[best, rows])


def ends_in_open_group(raw: RawTable) -> bool:
    """Return whether the last row covers all later ages, by its label or by its years lived."""
    width = raw.widths[-1]
    # One life is added for the rounding of lx.
    most_years_if_closed = width * (raw["lx"][-1] + 1)
    has_more_years = raw["Lx"][-1] > most_years_if_closed * _OPEN_GROUP_MARGIN
    outlives_the_row = raw.q[-1] == 1 and raw["ex"][-1] > width
    return bool(width == np.inf or has_more_years or outlives_the_row)


def with_tail(table: Table, raw: RawTable) -> Table:
    """Close the table with the constant force that gives the last row its stated remaining life."""
    is_unclosed = table.known_to != np.inf
    reaches_last_row = table.last_age >= raw.ages[-1]
    if not (is_unclosed and reaches_last_row and raw.columns.keys() & _COLUMNS_OF_REMAINING_LIFE):
        return table
    with refusals_as_nan():
        force = _tail_force(table, raw)
    if not 0 < force < np.inf:
        return table
    return replace(table, tail_force=force, tail_from_file=True)


def _tail_force(table: Table, raw: RawTable) -> float:
    """Return the force in the tail, or NaN if the source does not fix one.

    The table already covers `span` years from the last row's age, which is 0 for an open group. Of
    a life at that age, a share p reaches the tail, and then lives 1 / force years on average.
    """
    age = floats(raw.ages[-1])
    span = floats(table.last_age - age)
    p = np.exp(-table.hazard(age, span))
    remaining_life = _stated_remaining_life(table, raw)
    if np.isnan(remaining_life) and span <= 1:
        # The curtate expectation under a constant force is 1 / (exp(force) - 1).
        curtate_in_tail = raw["ex_curtate"][-1] / p - span
        return float(np.log1p(1 / curtate_in_tail))
    years_before_tail = expectation(Single(table, age), span, curtate=False)
    return float(p / (remaining_life - years_before_tail))


def _stated_remaining_life(table: Table, raw: RawTable) -> float:
    """Return the complete expectation of life at the last row's age, or NaN if none is stated."""
    lx = raw["lx"][-1] if "lx" in raw.columns else table.survivors(floats(raw.ages[-1]))
    from_tx, from_ex = raw["Tx"][-1] / lx, raw["ex"][-1]
    if ends_in_open_group(raw):
        candidates = [from_tx, raw["Lx"][-1] / lx, from_ex, 1 / raw["mx"][-1]]
    else:
        candidates = [from_tx, from_ex]
    return next((float(years) for years in candidates if 0 < years < np.inf), np.nan)
