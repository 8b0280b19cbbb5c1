"""What a source says of the years lived: within each row, and after its last."""

from dataclasses import replace

import numpy as np

from lifecalc.core.mortality.assumptions import tilts_for
from lifecalc.core.mortality.table import Table
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import set_aside
from lifecalc.core.valuation.lifetimes import expectation
from lifecalc.core.valuation.lives import Single
from lifecalc.readers.raw import RawTable, following

_REMAINING = {"Tx", "Lx", "ex", "ex_curtate", "mx"}


def with_person_years(table: Table, raw: RawTable) -> Table:
    if not raw.columns.keys() & {"ax", *_REMAINING}:
        return table
    own_lx = dict(zip(table.ages, table.lx, strict=True))
    lived = years_lived(raw, floats([own_lx.get(age, np.nan) for age in raw.ages])) / raw.widths
    by_age = dict(zip(raw.ages, lived, strict=True))
    share = floats([by_age.get(age, np.nan) for age in table.ages[:-1]])
    if np.isnan(share).all():
        return table
    return replace(table, tilts=tilts_for(np.nan_to_num(share, nan=0.5)), assumption="published")


def years_lived(raw: RawTable, own_lx: Array | None = None) -> Array:
    """a, the mean time lived in each row by those who die in it, by the column that fixes it best.

    It is half the row where the source cannot tell it from that, and NaN where it is not given.
    """
    n = np.where(raw.widths < np.inf, raw.widths, np.nan)

    def cells(quantity: str) -> tuple[Array, Array]:
        column = raw.columns.get(quantity)
        return raw[quantity], column.usual_rounding if column else np.zeros(n.size)

    lx, lx_slack = cells("lx")
    if "Lx" in raw.columns:
        # Whole survivors beside finer person-years are whole by nature, not by rounding.
        lx_slack = np.fmin(lx_slack, cells("Lx")[1])
    if "lx" not in raw.columns and own_lx is not None:
        lx = own_lx
    later = np.where(raw.joined & ~np.isnan(following(lx)), following(lx), lx * (1 - raw.q))
    later_slack = np.fmax(following(lx_slack), lx_slack)

    def from_person_years(years: Array, slack: Array) -> tuple[Array, Array]:
        deaths = lx - later
        return (years - n * later) / deaths, (slack + n * (lx_slack + later_slack) / 2) / deaths

    estimates = [cells("ax"), from_person_years(*cells("Lx"))]
    if (n > 1).any() and not raw.columns.keys() & {"ax", "Lx"}:
        # In wide rows a matters enough to be worked out from any column that implies it.
        (total, total_slack), (ex, ex_slack), (mx, mx_slack) = cells("Tx"), cells("ex"), cells("mx")
        (qx, qx_slack) = cells("qx")
        estimates += [
            from_person_years(total - following(total), 2 * total_slack),
            from_person_years(lx * ex - later * following(ex), 2 * (lx * ex_slack + ex * lx_slack)),
            (1 / mx - n * (1 - qx) / qx, mx_slack / mx**2 + n * qx_slack / qx**2),
        ]
    values, slacks = floats(estimates).transpose(1, 0, 2)
    best = np.argmin(
        np.where(np.isfinite(values), np.nan_to_num(slacks, nan=np.inf), np.inf), axis=0
    )
    lived, slack = values[best, np.arange(n.size)], slacks[best, np.arange(n.size)]
    # All die at the row's very start under constant force with q = 1, and lifecalc writes that.
    at_once = (lived == 0) & (raw["mx"] == np.inf)
    plain = (np.abs(lived - n / 2) <= slack) | ~((lived > 0) & (lived < n))
    return np.where(at_once, 0.0, np.where(plain & ~np.isnan(lived), n / 2, lived))


def is_open(raw: RawTable) -> bool:
    """Whether the last row covers all later ages, by its label or by the years lived in it."""
    width, lx = raw.widths[-1], raw["lx"][-1]
    outlasts = raw["Lx"][-1] > width * (lx + 1) * 1.001
    return bool(width == np.inf or outlasts or (raw.q[-1] == 1 and raw["ex"][-1] > width))


def with_tail(table: Table, raw: RawTable) -> Table:
    """Closed by the constant force that matches the remaining life of the source's last row."""
    age = raw.ages[-1]
    if table.known_to == np.inf or table.last_age < age or not raw.columns.keys() & _REMAINING:
        return table
    with set_aside():
        lx = raw["lx"][-1] if "lx" in raw.columns else table.survivors(floats(age))
        open_row = is_open(raw)
        curtate = raw["ex_curtate"][-1]
        lives = [
            raw["Tx"][-1] / lx,
            raw["Lx"][-1] / lx * open_row,
            raw["ex"][-1],
            open_row / raw["mx"][-1],
        ]
        remaining = next((float(years) for years in lives if 0 < years < np.inf), np.nan)
        span = floats(table.last_age - age)
        survival = np.exp(-table.hazard(floats(age), span))
        force = survival / (
            remaining - expectation(Single(table, floats(age)), span, curtate=False)
        )
        if np.isnan(remaining) and span <= 1:
            force = np.log1p(1 / (curtate / survival - span))
    if not 0 < force < np.inf:
        return table
    return replace(table, tail_force=float(force), tail_from_file=True)
