"""Build a life table from survivors, probabilities or deaths.

One column, the basis, gives the hazard of each row, and the others fill any holes in it. If holes
remain, or the rows do not join, the figures are solved together as scattered cells. The source's
person-years and its open age group are added last.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lifecalc.core.mortality.model import DEFAULT_RADIX
from lifecalc.core.mortality.table import (
    Table,
    cut_at_certain_death,
    hazards_from_lx,
    survival_to_rows,
)
from lifecalc.core.numerics.arrays import Array
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, show
from lifecalc.readers.construct.expectations import with_qx_from_expectations
from lifecalc.readers.construct.person_years import ends_in_open_group, with_person_years, with_tail
from lifecalc.readers.raw import RawTable
from lifecalc.readers.vocabulary import EXPECTATIONS

if TYPE_CHECKING:
    from lifecalc.core.mortality.cell_equations import Cell

# The rounding of qx must be below this share of that of lx, so that a tie goes to lx.
_CLEARLY_FINER = 0.99
# Survivors within this share of the computed ones differ from them only by floating-point error.
_SAME_SURVIVORS = 1e-12
# Two columns whose probabilities of survival are this close hold the same figure.
_SAME_PROBABILITY = 1e-14
# A radix worked out from rounded deaths is taken to be a round number if it is this near one.
_ROUND_RADIX_TOLERANCE = 1e-3


def choose_basis(raw: RawTable) -> str:
    """Return the column to build on: the finer of lx and qx, or else the first of px, dx and mx.

    An lx or qx that a header names is preferred to one that was recognised by its figures.
    """
    quantities = set(raw.columns)
    if (quantities - raw.unnamed) & {"lx", "qx"}:
        quantities -= raw.unnamed
    if {"lx", "qx"} <= quantities:
        # Where some rows have no known width, only the survivors join them.
        has_all_widths = not np.isnan(raw.widths).any()
        return "qx" if has_all_widths and _qx_is_finer_than_lx(raw) else "lx"
    for quantity in ("lx", "qx", "px", "dx", "mx"):
        if quantity in quantities:
            return quantity
    if {"deaths", "exposure"} <= quantities:
        return "mx"
    for quantity in EXPECTATIONS:
        if quantity in quantities:
            return quantity
    raise LifecalcError(
        f"{raw.name} has no figures for lx, qx, px, dx or mx, nor deaths with exposure."
    )


def _qx_is_finer_than_lx(raw: RawTable) -> bool:
    def finest_rounding(quantity: str) -> float:
        return float(np.min(raw.columns[quantity].rounding[raw[quantity] >= 0], initial=1))

    # A spreadsheet's 87203.0 is no finer than 87203.
    are_whole_numbers = np.nansum(raw["lx"] % 1) == 0
    lx_rounding = 0.5 if are_whole_numbers else finest_rounding("lx")
    radix = 10 ** np.rint(np.log10(np.nanmax(raw["lx"])))
    return bool(finest_rounding("qx") < _CLEARLY_FINER * lx_rounding / radix)


def table_from_basis(raw: RawTable, basis: str) -> Table:
    """Return the table that is built on the column `basis`, which is lx, qx, px, dx or ex."""
    if basis in EXPECTATIONS:
        raw, basis = with_qx_from_expectations(raw, basis), "qx"
    if np.isnan(raw.widths).any():
        raw = _with_survivors_only(raw)
    # The survivors and the ages have one more entry than the rows, for the end of the last row.
    lx = _survivors_from_deaths(raw) if basis == "dx" else np.append(raw["lx"], np.nan)
    last_width = raw.widths[-1] if raw.widths[-1] < np.inf else 1
    ages = np.append(raw.ages, raw.ages[-1] + last_width)

    hazards = _row_hazards(raw, lx, basis)
    if ends_in_open_group(raw) and hazards[-1] == np.inf:
        # The q = 1 of an open group does not say when its lives die. That is left to the tail.
        hazards[-1] = np.nan
    known_rows = count_to_last_known(hazards)
    ages, hazards = cut_at_certain_death(ages[: known_rows + 1], hazards[:known_rows])

    is_closed = bool(hazards.size and hazards[-1] == np.inf)
    if _has_holes(raw, lx, hazards, is_closed):
        table = _table_from_scattered_cells(raw)
    else:
        if not is_closed and hazards.size < raw.ages.size - 1:
            # A row's hazard needs the survivors of the row after it.
            first_missing = hazards.size + 1 if basis == "lx" else hazards.size
            note_early_end(raw, basis, first_missing)
        table = _table_from_hazards(raw, ages, hazards, lx[: ages.size])
    return with_tail(with_person_years(table, raw), raw)


def count_to_last_known(values: Array) -> int:
    """Return how many of the values are left if the NaNs at their end are dropped."""
    known = np.flatnonzero(~np.isnan(values))
    return int(known[-1]) + 1 if known.size else 0


def note_early_end(raw: RawTable, quantity: str, row: int) -> None:
    age = show(raw.ages[row])
    note(f"{raw.name} has no usable {quantity} from age {age} on, so the table stops there.")


def _with_survivors_only(raw: RawTable) -> RawTable:
    """Drop single-year rates that stand at uneven ages, and let each row run to the next."""
    kept = {q: column for q, column in raw.columns.items() if q in ("lx", "Tx", "ex")}
    return replace(
        raw, columns=kept, widths=np.where(np.isnan(raw.widths), raw.age_steps, raw.widths)
    )


def _survivors_from_deaths(raw: RawTable) -> Array:
    is_incomplete = np.isnan(raw["dx"]) | np.append(~raw.reaches_next_row[:-1], False)
    if is_incomplete.any():
        age = show(raw.ages[np.argmax(is_incomplete)])
        raise LifecalcError(
            f"{raw.name}: dx alone needs every row, and is incomplete at age {age}."
        )
    return np.append(np.cumsum(raw["dx"][::-1])[::-1], 0.0)


def _row_hazards(raw: RawTable, lx: Array, basis: str) -> Array:
    """Return each row's hazard from the basis, or from another column where the basis has none."""
    reaches_next = np.append(raw.reaches_next_row[:-1], True)
    from_lx = np.where(reaches_next, hazards_from_lx(lx), np.nan)
    from_qx = -np.log1p(-raw["qx"])
    from_px = -np.log(raw["px"])
    from_dx = -np.log1p(-np.minimum(raw["dx"] / lx[:-1], 1))

    hazards = {"lx": from_lx, "dx": from_lx, "qx": from_qx, "px": from_px}[basis]
    for other in (from_qx, from_px, from_lx, from_dx):
        hazards = np.where(np.isnan(hazards), other, hazards)

    # In a table that lifecalc saved, qx holds a tiny q to full precision, and px or lx a tiny p.
    # Where the columns agree, the one with the most digits is taken.
    from_survival = np.where(np.isnan(from_px), from_lx, from_px)
    most_precise = np.where(from_qx < 1, from_qx, from_survival)
    agree = np.abs(np.exp(-hazards) - np.exp(-most_precise)) < _SAME_PROBABILITY
    # Adding 0 turns the -0.0 of a row without deaths into 0.0.
    return np.where(agree, most_precise, hazards) + 0.0


def _has_holes(raw: RawTable, lx: Array, hazards: Array, is_closed: bool) -> bool:
    """Return whether the figures are anything other than one unbroken run of rows."""
    if np.isnan(hazards).any():
        return True
    rows_with_survivors = hazards.size - 1 if is_closed else hazards.size
    if not raw.reaches_next_row[:-1][:rows_with_survivors].all():
        return True
    if is_closed:
        return False
    later_figures = np.array([lx[:-1], raw["dx"]])[:, hazards.size + 1 :]
    return not np.isnan(later_figures).all()


def _table_from_hazards(raw: RawTable, ages: Array, hazards: Array, stated_lx: Array) -> Table:
    survival = survival_to_rows(hazards)
    radix = _radix(stated_lx, raw["dx"][: hazards.size], survival)
    computed_lx = radix * survival
    # The source's own survivors are kept wherever they are the table's, down to the last digit.
    agree = np.abs(stated_lx - computed_lx) <= _SAME_SURVIVORS * computed_lx
    printed_lx = np.where(agree, stated_lx, computed_lx)
    return Table(ages=ages, hazards=hazards, printed_lx=printed_lx, radix=radix)


def _radix(lx: Array, deaths: Array, survival: Array) -> float:
    """Return the number of lives at the first age that the survivors imply, or else the deaths."""
    from_lx = lx / survival
    if (from_lx > 0).any():
        return float(from_lx[from_lx > 0][0])
    chance_of_those_deaths = np.sum(-np.diff(survival)[~np.isnan(deaths)])
    radix = float(np.nansum(deaths) / chance_of_those_deaths)
    if not 0 < radix < np.inf:
        return DEFAULT_RADIX
    round_radix = float(f"{radix:.1g}")
    return round_radix if abs(radix / round_radix - 1) < _ROUND_RADIX_TOLERANCE else radix


def _table_from_scattered_cells(raw: RawTable) -> Table:
    from lifecalc.core.mortality.cell_equations import solve_cells

    cells = list(_cells_of(raw))
    if (raw.widths[:-1] <= 1).all():
        return solve_cells(cells)
    # An abridged table keeps its own wide rows.
    return solve_cells(cells, [age for age in raw.ages.tolist() if age <= cells[-1].age])


def _cells_of(raw: RawTable) -> Iterator["Cell"]:
    from lifecalc.core.mortality.cell_equations import Cell

    relative_lx_rounding = 0.0
    if "lx" in raw.columns:
        lx = raw.columns["lx"]
        relative_lx_rounding = np.nanmax(lx.rounding / lx.values, initial=0, where=lx.values > 0)
    for row, (age, width) in enumerate(zip(raw.ages.tolist(), raw.widths.tolist(), strict=True)):
        for quantity in _independent_quantities(raw, row):
            value = float(raw[quantity][row])
            if np.isnan(value):
                continue
            # The cell may be compared with two rounded survivors, so it must allow for them too.
            size = value if quantity == "dx" else 1
            rounding = raw.columns[quantity].rounding[row] + 2 * relative_lx_rounding * size
            letter = quantity[0]
            text = f"{letter}{show(age)} = {show(value)} ({raw.places[row].text or raw.name})"
            yield Cell(letter, age, value, text, width, rounding=rounding)


def _independent_quantities(raw: RawTable, row: int) -> list[str]:
    """Return the columns that each add something to what is known of this row.

    Whatever a row says twice has already been compared by the checks.
    """
    lx = raw["lx"]
    has_lx_at_both_ends = raw.reaches_next_row[row] and lx[row] >= 0 and lx[row + 1] >= 0
    if has_lx_at_both_ends or not raw.widths[row] < np.inf:
        return ["lx"]
    # The smaller of q and p has the more significant digits.
    probability = "qx" if raw["qx"][row] < 0.5 or np.isnan(raw["px"][row]) else "px"
    if np.isnan(lx[row]) or np.isnan(raw.q[row]):
        return ["lx", probability, "dx"]
    return ["lx", probability]
