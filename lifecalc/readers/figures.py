"""Reading the figures of a table that was found: its ages, numbers, units and row widths."""

import re
from dataclasses import replace

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import floats
from lifecalc.errors import LifecalcError, quote
from lifecalc.files import cells
from lifecalc.files.cells import AgeLabel
from lifecalc.files.label_words import base_year_in
from lifecalc.files.sheet import filled
from lifecalc.readers.interpret import rows as table_rows
from lifecalc.readers.interpret import shapes
from lifecalc.readers.interpret.numbers import decimal_mark, numbers_in
from lifecalc.readers.interpret.reading import Evidence, Reading
from lifecalc.readers.interpret.select import split_select
from lifecalc.readers.interpret.units import UsualRates, in_unit, unit_in_words, unit_of
from lifecalc.readers.raw import Column, Finding, Place, RawTable
from lifecalc.readers.tables import FoundTable, Part
from lifecalc.readers.vocabulary import BASES, may_be_yearly

# No table's rates fall to 0 from this high, except where 0 fills the ages that it lacks.
_OLD_AGE_RATE = 0.1

_LONGEST_TITLE = 120
# A catalogue number before it, and a date of revision after.
_NOT_OF_A_NAME = re.compile(r"(?i)^\w*[0-9]{5}\w* |last (?:modified|updated).*")
_A_TABLES_NAME = re.compile(
    r"(?i)^(?!.*(?:http|contents|this |click)).*(?:tab[le]|tafel|tábua|mortal|surviv|[0-9]{4})"
)


def read_figures(
    found: FoundTable,
    name: str,
    decimal: str | None = None,
    usual_rates: UsualRates = shapes.usual_rates,
) -> RawTable:
    """`decimal` is the decimal mark, if the user gave it. `usual_rates` is their rough level."""
    sheet, rows = found.block.sheet, _rows_of(found, name)
    labels = [label for _, _, label in rows]
    places = [Place(sheet.lines[row], sheet.place(row)) for _, row, _ in rows]
    ages = floats([label.first for label in labels])
    raw = RawTable(name, ages, table_rows.label_widths(labels), {}, places)
    raw.faults.extend(fault for part in found.parts for fault in _layout_faults(part))
    texts = {
        quantity: [sheet.cell(row, part.columns[quantity].column) for part, row, _ in rows]
        for quantity in found.columns
    }
    units = _read_columns(raw, found, texts, decimal, usual_rates)
    raw = replace(
        raw,
        sex=found.labels.get("sex"),
        years=_years_of(found),
        unnamed=frozenset(q for q, reading in found.columns.items() if not reading.said),
    )
    if any("[" in quantity for quantity in raw.columns):
        raw.notes.extend(filter(None, (reading.doubt for reading in found.columns.values())))
        raw = split_select(raw)
    else:
        raw = _as_life_table(raw, found)
    raw = replace(raw, title=_title(found), details=(_description(found, raw, units),))
    return (
        replace(raw, select=read_figures(found.select, name, decimal).select)
        if found.select
        else raw
    )


def _title(found: FoundTable) -> str:
    """The first line above it that names a table, and is no sentence about one."""
    titles = (
        _NOT_OF_A_NAME.sub("", " ".join(t.split())).strip(' #",:') for t in found.block.titles
    )
    names = (
        t for t in titles if len(re.findall(r"[^\W\d]{3,}", t)) > 1 and len(t) <= _LONGEST_TITLE
    )
    return next(filter(_A_TABLES_NAME.search, names), "")


def _rows_of(found: FoundTable, name: str) -> list[tuple[Part, int, AgeLabel]]:
    rows = [
        (part, row, label)
        for part in found.parts
        for row in part.rows
        if (label := part.block.age(row, part.age_column))
    ]
    limits.enforce(len(rows), limits.TABLE_ROWS, "rows in a table")
    rows.sort(key=lambda entry: entry[2].first)

    sheet, used = found.block.sheet, [False] * len(rows)
    for quantity in found.columns:
        used = [
            known or not cells.is_missing(sheet.cell(row, part.columns[quantity].column))
            for known, (part, row, _) in zip(used, rows, strict=True)
        ]
    if not any(used):
        raise LifecalcError(f"{name} has no rows with both an age and a figure.")
    return [rows[k] for k in table_rows.own_rows([label for _, _, label in rows], used)]


def _read_columns(
    raw: RawTable,
    found: FoundTable,
    texts: dict[str, list[str]],
    decimal: str | None,
    usual: UsualRates,
) -> dict[str, float]:
    """Into `raw`. Returns each one's unit."""
    sheet = found.block.sheet
    shown = cells.marks_shown(cell for column in texts.values() for cell in column)
    shown = shown or cells.marks_shown(
        c for row in found.block.rows[:5000] for c in sheet.rows[row]
    )
    bases = [column for quantity, column in texts.items() if quantity in ("lx", "qx")]

    def spared(row: int) -> bool:
        return any(cells.readings(column[row]) for column in bases)

    units: dict[str, float] = {}
    # Select rates take the unit of the last of them, which is the most like other mortality.
    for quantity, reading in reversed(found.columns.items()):
        column = texts[quantity]
        mark = decimal or decimal_mark(column, reading, shown, sheet.separator)
        figures = numbers_in(raw, column, reading, mark, forced=bool(decimal), spared=spared)
        later = next((u for q, u in units.items() if "[" in quantity and q[0] == quantity[0]), None)
        units[quantity] = later or unit_of(raw, reading, column, figures.values, usual)
        raw.columns[quantity] = in_unit(figures, column, units[quantity])
    raw.faults.sort(key=lambda fault: fault.place.line or 0)
    for quantity in found.columns:
        raw.columns[quantity] = raw.columns.pop(quantity)
    return units


def _as_life_table(raw: RawTable, found: FoundTable) -> RawTable:
    columns = {
        q: c for q, c in raw.columns.items() if "+" not in q and not np.isnan(c.values).all()
    }
    if {"deaths", "exposure"} <= columns.keys() and "initial" in found.columns[
        "exposure"
    ].text.lower():
        # The initial exposure counts a whole year for each death, and the central one half.
        initial = columns["exposure"]
        columns["exposure"] = replace(initial, values=initial.values - columns["deaths"].values / 2)
    raw = replace(raw, columns=_without_filling(columns))
    meanings = (reading.meaning for reading in found.columns.values())
    stated = next((m.width for m in meanings if m and m.width is not None), None)
    if [quantity for quantity in BASES if quantity in raw.columns] == ["qx"]:
        raw = _with_its_rate_named(raw, found.columns["qx"])
    else:
        raw.notes.extend(
            f"{r.doubt}, and {r.name} is taken as {q}: {r.why}"
            for q, r in found.columns.items()
            if r.doubt
        )
    # Tables that share a column of ages seldom all start at its first.
    shares_its_ages = found.labels.keys() & {"column", "born", "table"} or any(
        r.labels for r in found.columns.values()
    )
    return table_rows.without_idle_rows(
        table_rows.with_widths(raw, stated), noted=not shares_its_ages
    )


def _without_filling(columns: dict[str, Column]) -> dict[str, Column]:
    """Some files write 0 for the ages before a table starts, or after it stops."""
    if (lx := columns.get("lx")) and (lx.values > 0).any():
        columns["lx"] = replace(lx, values=shapes.without_leading_zeros(lx.values))
    if (qx := columns.get("qx")) and len(columns) == 1 and (qx.values > 0).sum() >= shapes.TELLING:
        last = np.flatnonzero(qx.values > 0)[-1]
        # An observed rate can be 0 at the oldest ages, but then so are some before it.
        steady = (qx.values[last + 1 - shapes.TELLING : last] > 0).all()
        is_filled = steady and qx.values[last] > _OLD_AGE_RATE
        filling = is_filled & (np.arange(qx.values.size) > last) & (qx.values == 0)
        columns["qx"] = replace(qx, values=np.where(filling, np.nan, qx.values))
    return columns


def is_vague_rate(reading: Reading) -> bool:
    """Whether its header leaves it open that a column read as qx is mx."""
    unsized = reading.meaning is not None and reading.meaning.width is None
    return not reading.said or (
        reading.said < Evidence.USER and unsized and may_be_yearly(reading.text)
    )


def _with_its_rate_named(raw: RawTable, reading: Reading) -> RawTable:
    """A lone rate is qx at single ages. For age groups, its size must tell it from mx."""
    if not is_vague_rate(reading) or reading.anchor is not None:
        return raw
    grouped = bool((np.fmin(raw.widths, raw.gaps) > 1).sum() > raw.ages.size / 2)
    if grouped:
        quantity = table_rows.rate_of_groups(raw)
    else:
        quantity = "mx" if reading.doubt and np.nanmax(raw["qx"]) > 1 else "qx"
    if quantity and (reading.doubt or grouped):
        unit = reading.meaning.scale if reading.meaning and reading.doubt else 1
        taken = "n" * grouped + quantity + f" {unit_in_words(unit)}" * (unit > 1)
        raw.notes.append(
            f"has no header that tells qx from mx, and {reading.name} is taken as {taken}"
        )
    return replace(
        raw, columns={(quantity or q) if q == "qx" else q: c for q, c in raw.columns.items()}
    )


def _years_of(found: FoundTable) -> tuple[int, int] | None:
    """The first and the last year that the file says its rates are for."""
    if stated := base_year_in(" ".join([found.block.sheet.about, *found.block.prose])):
        return stated, stated
    year = found.labels.get("year", "")
    is_period = year[:4].isdecimal() and year[-4:].isdecimal() and "born" not in found.labels
    return (int(year[:4]), int(year[-4:])) if is_period else None


def _description(found: FoundTable, raw: RawTable, units: dict[str, float]) -> str:
    def column(quantity: str, reading: Reading) -> str:
        unit = "" if units[quantity] == 1 else f" {unit_in_words(units[quantity])}"
        if quantity == "qx" and quantity not in raw.columns and "mx" in raw.columns:
            quantity = "mx"
        same = reading.text.lower() == quantity.lower()
        return f"{quantity}{unit}{'' if same else f' from {reading.name}'}"

    labels = "".join(f"{key} {value}; " for key, value in found.labels.items())
    columns = [column(*item) for item in found.columns.items()]
    shown = columns if len(columns) < 12 else [columns[0], "...", columns[-1]]
    return f"{labels}columns {', '.join(shown)}"


def _layout_faults(part: Part) -> list[Finding]:
    block, sheet = part.block, part.block.sheet

    def fault(row: int, rule: str, message: str) -> Finding:
        return Finding(Place(sheet.lines[row], sheet.place(row)), np.nan, rule, message)

    spoilt = block.strays + [
        row
        for row in part.rows
        if not block.age(row, part.age_column)
        and any(cells.readings(sheet.cell(row, h.column)) for h in part.columns.values())
    ]
    faults = [fault(row, "bad-age", _no_age(sheet.cell(row, part.age_column))) for row in spoilt]
    for row in block.passed_over:
        message = (
            f"{quote(sheet.cell(row, part.age_column))} is not an age, so its row is left out."
        )
        faults.append(replace(fault(row, "row-left-out", message), severity="warning"))
    if (width := block.headed_width) < block.width:
        why = (
            "has more figures than the header has columns. Put quotes around a number that holds "
            f"a {'comma' if sheet.separator == ',' else 'space'}, or add the missing header."
        )
        long = (r for r in part.rows if any(map(cells.readings, filled(sheet.rows[r][width:]))))
        faults += [fault(row, "ragged-row", f"the row {why}") for row in long]
    return faults


def _no_age(text: str) -> str:
    if not text.strip():
        return "the row has figures but no age. Fill it in, or remove the row."
    bounds = " from 0 to the limit of 999" if cells.readings(text) else ""
    return f"{quote(text)} is not an age{bounds}. Correct it, or remove the row."
