"""From a source's columns to a table: which column to build on, its person-years and its tail."""

from dataclasses import replace

import numpy as np

from lifecalc.core.mortality.model import DEFAULT_RADIX
from lifecalc.core.mortality.table import (
    Table,
    hazards_from_lx,
    survival_to_rows,
    through_first_certain_death,
)
from lifecalc.core.numerics.arrays import Array
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, show
from lifecalc.readers.construct.person_years import is_open, with_person_years, with_tail
from lifecalc.readers.raw import RawTable


def basis_of(raw: RawTable) -> str:
    """The column to build on: of lx and qx the finer, else the first of px, dx and mx.

    One that its header names comes before one that only its figures gave away.
    """
    named = {q: column for q, column in raw.columns.items() if q not in raw.unnamed}
    if named.keys() & {"lx", "qx"}:
        raw = replace(raw, columns=named)
    if "lx" in raw.columns and "qx" in raw.columns:
        radix = 10 ** np.rint(np.log10(np.nanmax(raw["lx"])))
        fineness = {
            q: float(np.min(raw.columns[q].rounding[raw[q] >= 0], initial=1)) for q in ("lx", "qx")
        }
        if not np.nansum(raw["lx"] % 1):
            # A spreadsheet's 87203.0 is no finer than 87203.
            fineness["lx"] = 0.5
        finer = fineness["qx"] < 0.99 * fineness["lx"] / radix
        return "qx" if finer and not np.isnan(raw.widths).any() else "lx"
    for quantity in ("lx", "qx", "px", "dx", "mx"):
        if quantity in raw.columns:
            return quantity
    if {"deaths", "exposure"} <= raw.columns.keys():
        return "mx"
    raise LifecalcError(
        f"{raw.name} has no figures for lx, qx, px, dx or mx, nor deaths with exposure."
    )


def table_from(raw: RawTable, basis: str) -> Table:
    """The table from survivors, probabilities or deaths."""
    if np.isnan(raw.widths).any():
        # Single-year rates beside survivors at uneven ages: only the survivors join the rows.
        kept = {q: column for q, column in raw.columns.items() if q in ("lx", "Tx", "ex")}
        raw = replace(
            raw, columns=kept, widths=np.where(np.isnan(raw.widths), raw.gaps, raw.widths)
        )
    lx = _survivors_from_deaths(raw) if basis == "dx" else np.append(raw["lx"], np.nan)
    hazards = _hazards(raw, lx, basis)
    ages = np.append(raw.ages, raw.ages[-1] + (raw.widths[-1] if raw.widths[-1] < np.inf else 1))
    if is_open(raw) and hazards[-1] == np.inf:
        hazards[-1] = np.nan
    known = int(np.flatnonzero(~np.isnan(hazards)).max(initial=-1)) + 1
    ages, hazards = through_first_certain_death(ages[: known + 1], hazards[:known])
    rows = hazards.size
    closed = bool(rows and hazards[-1] == np.inf)
    later_cells = not closed and not np.isnan([lx[:-1], raw["dx"]])[:, rows + 1 :].all()
    apart = not raw.joined[: min(rows - closed, raw.ages.size - 1)].all()
    if np.isnan(hazards).any() or apart or later_cells:
        return with_tail(with_person_years(_from_cells(raw), raw), raw)
    if not closed and rows < raw.ages.size - 1:
        note_missing(raw, basis, rows + bool(basis == "lx"))
    radix = _radix(raw, lx, hazards)
    computed = radix * survival_to_rows(hazards)
    # The source's own survivors are kept wherever they are the table's, to the last digit.
    printed = np.where(
        np.abs(lx[: rows + 1] - computed) <= 1e-12 * computed, lx[: rows + 1], computed
    )
    table = Table(ages=ages, hazards=hazards, printed_lx=printed, radix=radix)
    return with_tail(with_person_years(table, raw), raw)


def note_missing(raw: RawTable, quantity: str, row: int) -> None:
    age = show(raw.ages[row])
    note(f"{raw.name} has no usable {quantity} from age {age} on, so the table stops there.")


def _survivors_from_deaths(raw: RawTable) -> Array:
    if np.isnan(raw["dx"]).any() or not raw.joined[:-1].all():
        row = int(np.argmax(np.isnan(raw["dx"]) | np.append(~raw.joined[:-1], False)))
        raise LifecalcError(
            f"{raw.name}: dx alone needs every row, and is incomplete at age {show(raw.ages[row])}."
        )
    return np.append(np.cumsum(raw["dx"][::-1])[::-1], 0.0)


def _hazards(raw: RawTable, lx: Array, basis: str) -> Array:
    """Each row's hazard from the basis, or from another column where the basis has a hole."""
    reaches_next = np.append(raw.joined[:-1], True)
    from_lx = np.where(reaches_next, hazards_from_lx(lx), np.nan)
    from_px, from_dx = -np.log(raw["px"]), -np.log1p(-np.minimum(raw["dx"] / lx[:-1], 1))
    from_qx = -np.log1p(-raw["qx"])
    # In lifecalc's own output, qx holds a tiny q to full precision, and px or lx a tiny p.
    precise = np.where(from_qx < 1, from_qx, np.where(np.isnan(from_px), from_lx, from_px))
    sources = {"lx": from_lx, "dx": from_lx, "qx": from_qx, "px": from_px}
    hazards = sources[basis]
    for other in (from_qx, from_px, from_lx, from_dx):
        hazards = np.where(np.isnan(hazards), other, hazards)
    return np.where(np.abs(np.exp(-hazards) - np.exp(-precise)) < 1e-14, precise, hazards) + 0.0


def _radix(raw: RawTable, lx: Array, hazards: Array) -> float:
    survival = survival_to_rows(hazards)
    from_lx = lx[: survival.size] / survival
    if (from_lx > 0).any():
        return float(from_lx[from_lx > 0][0])
    deaths = raw["dx"][: hazards.size]
    radix = np.nansum(deaths) / np.sum(-np.diff(survival)[~np.isnan(deaths)])
    if not 0 < radix < np.inf:
        return DEFAULT_RADIX
    nearly = float(f"{radix:.1g}")
    return nearly if abs(radix / nearly - 1) < 1e-3 else float(radix)


def _from_cells(raw: RawTable) -> Table:
    from lifecalc.core.mortality.scattered import Cell, solve_cells

    cells, lx = [], raw["lx"]
    lx_rounding = (
        np.nanmax(raw.columns["lx"].rounding / lx, initial=0, where=lx > 0)
        if "lx" in raw.columns
        else 0
    )
    for row, (age, width) in enumerate(zip(raw.ages.tolist(), raw.widths.tolist(), strict=True)):
        # The rules have compared what one row says twice, so only what adds to it is used.
        wanted = ["lx"]
        if width < np.inf and not (raw.joined[row] and lx[row] >= 0 and lx[row + 1] >= 0):
            wanted.append("qx" if raw["qx"][row] < 0.5 or np.isnan(raw["px"][row]) else "px")
            wanted += ["dx"] if np.isnan(lx[row]) or np.isnan(raw.q[row]) else []
        for quantity in wanted:
            if not np.isnan(value := float(raw[quantity][row])):
                text = (
                    f"{quantity[0]}{show(age)} = {show(value)} ({raw.places[row].text or raw.name})"
                )
                rounding = raw.columns[quantity].rounding[row] + 2 * lx_rounding * (
                    value if quantity == "dx" else 1
                )
                cells.append(Cell(quantity[0], age, value, text, width, rounding=rounding))
    yearly = bool((raw.widths[:-1] <= 1).all())
    return solve_cells(
        cells, None if yearly else [a for a in raw.ages.tolist() if a <= cells[-1].age]
    )
