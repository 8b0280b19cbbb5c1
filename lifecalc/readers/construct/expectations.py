"""Work out the rates of a table that gives only life expectancies.

With ' for the next row, n years later, the chance p of surviving a row follows from

    ex = n (1 + p) / 2 + p ex'      for the complete expectation, if deaths are uniform in the row;
    ex = p (1 + ex')                for the curtate expectation, at single ages.
"""

from dataclasses import replace

import numpy as np

from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, show
from lifecalc.readers.raw import Column, RawTable, next_row_values, rows_where

# A probability may be out of range by this much through floating-point error alone.
_TOLERANCE = 1e-12


def with_qx_from_expectations(raw: RawTable, quantity: str) -> RawTable:
    """Return the table with a column of qx, which follows from its column ex or ex_curtate."""
    raw = raw.take(np.flatnonzero(~np.isnan(raw[quantity])))
    ex, n = raw[quantity], raw.age_steps
    if ex.size < 2:
        raise LifecalcError(f"{raw.name} has one life expectancy, and a table needs two or more.")
    if quantity == "ex":
        q = 1 - (ex - n / 2) / (next_row_values(ex) + n / 2)
        all_die_in_last_year = ex[-1] <= 0.5
    elif (n[:-1] == 1).all():
        q = 1 - ex / (1 + next_row_values(ex))
        all_die_in_last_year = ex[-1] == 0
    else:
        raise LifecalcError(f"{raw.name}: curtate expectations alone are needed at every age.")
    for row in rows_where((q < -_TOLERANCE) | (q > 1 + _TOLERANCE) | (ex < 0)):
        raise LifecalcError(
            f"{raw.name}, {raw.places[row].text}: an expectation of {show(ex[row])} at age "
            f"{show(raw.ages[row])} gives a chance of dying of {q[row]:.3g}, which should be from "
            "0 to 1. Correct it or the next, or give a table with lx or qx."
        )
    if all_die_in_last_year:
        q[-1] = 1
    assumption = ", with deaths spread evenly over each row" if quantity == "ex" else ""
    note(
        f"{raw.name} has only life expectancies, so its rates come from their differences"
        f"{assumption}. Rounding in them can change a small rate greatly."
    )
    columns = {"qx": Column.exact(np.clip(q, 0, 1)), quantity: raw.columns[quantity]}
    return replace(raw, columns=columns, widths=np.append(n[:-1], 1.0))
