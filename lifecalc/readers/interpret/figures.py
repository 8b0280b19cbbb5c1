"""Reading the figures of a table that was found: its ages, numbers, units and row widths."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import Array, floats, median
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, quote
from lifecalc.readers.formats import cells
from lifecalc.readers.formats.cells import AgeLabel, Reading
from lifecalc.readers.formats.grid import Exact
from lifecalc.readers.interpret.doubts import doubts_about
from lifecalc.readers.interpret.headings import Heading, is_rate
from lifecalc.readers.interpret.settling import settled
from lifecalc.readers.locate.finder import Found, Part
from lifecalc.readers.locate.layout import filled
from lifecalc.readers.raw import Column, Finding, Place, RawTable

_UNKNOWN = Reading(np.nan, 0.0)
_UNITS = {100: "per cent", 1000: "per mille"}


def _human_mortality(ages: Array) -> Array:
    return floats(5e-4 + 5e-5 * np.exp(0.09 * ages))


def read_figures(
    found: Found,
    name: str,
    decimal: str | None = None,
    usual_rates: Callable[[Array], Array] = _human_mortality,
) -> RawTable:
    """`decimal` is the decimal mark, if the user gave it. `usual_rates` is their rough level."""
    sheet = found.block.sheet
    rows = [
        (part, row, label)
        for part in found.parts
        for row in part.rows
        if (label := cells.age_label(sheet.cell(row, part.age_column)))
    ]
    limits.enforce(len(rows), limits.TABLE_ROWS, "rows in a table")
    rows.sort(key=lambda entry: entry[2].first)
    places = [Place(sheet.lines[row], sheet.place(row)) for _, row, _ in rows]
    labels = [label for _, _, label in rows]
    raw = RawTable(
        name, floats([label.first for label in labels]), _label_widths(labels), {}, places
    )
    raw.faults.extend(fault for part in found.parts for fault in _layout_faults(part))
    texts = {
        quantity: [sheet.cell(row, part.columns[quantity].column) for part, row, _ in rows]
        for quantity in found.columns
    }
    shown = cells.marks_shown(cell for column in texts.values() for cell in column)
    if not shown:
        rest = (cell for row in found.block.rows[:5000] for cell in sheet.rows[row])
        shown = cells.marks_shown(rest)
    units, usual = {}, usual_rates(raw.ages)
    for quantity, heading in found.columns.items():
        column = texts[quantity]
        mark = decimal or _decimal_mark(column, heading, shown, sheet.separator)
        figures = _figures(raw, column, heading, mark, forced=bool(decimal))
        units[quantity] = _unit(raw, column, heading, figures.values, usual)
        raw.columns[quantity] = _in_unit(figures, column, units[quantity])
    raw = replace(raw, sex=found.labels.get("sex"), details=(_description(found, units),))
    raw = settled(raw, found.columns)
    raw.faults.extend(doubts_about(raw, found))
    return replace(raw, select=read_figures(found.select, name, decimal)) if found.select else raw


def _description(found: Found, units: dict[str, float]) -> str:
    def column(quantity: str, heading: Heading) -> str:
        unit = "" if units[quantity] == 1 else f" {_unit_in_words(units[quantity])}"
        same = heading.text.lower() == quantity.lower()
        origin = (
            f" from {quote(heading.text, 24) if heading.text else f'column {heading.column + 1}'}"
        )
        return f"{quantity}{unit}{'' if same else origin}"

    labels = "".join(f"{key} {value}; " for key, value in found.labels.items())
    columns = [column(*item) for item in found.columns.items()]
    return (
        f"{labels}columns "
        f"{', '.join(columns if len(columns) < 12 else [columns[0], '...', columns[-1]])}"
    )


def _label_widths(labels: list[AgeLabel]) -> Array:
    """Widths from labels. The next age tells whether 1-4 ends at 4, or at 5."""
    first = floats([label.first for label in labels])
    last = floats([np.nan if label.last is None else label.last for label in labels])
    meets_next = (last[:-1] == first[1:]).sum() > (last[:-1] + 1 == first[1:]).sum()
    inclusive = floats([not (meets_next or label.excludes_last) for label in labels])
    return np.where(
        np.append(last[:-1] == first[1:], False), last - first, last - first + inclusive
    )


def _layout_faults(part: Part) -> list[Finding]:
    block, sheet = part.block, part.block.sheet

    def fault(row: int, rule: str, message: str) -> Finding:
        return Finding(Place(sheet.lines[row], sheet.place(row)), np.nan, rule, message)

    spoilt = block.strays + [
        row
        for row in part.rows
        if not cells.age_label(sheet.cell(row, part.age_column))
        and any(cells.readings(sheet.cell(row, h.column)) for h in part.columns.values())
    ]
    faults = [fault(row, "bad-age", _no_age(sheet.cell(row, part.age_column))) for row in spoilt]
    if block.heading_rows and sheet.separator in (",", " "):
        width = max(map(len, block.heading_rows))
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


def _decimal_mark(
    texts: list[str], heading: Heading, shown: set[str], separator: str
) -> str | None:
    """The mark for cells such as 1,234: from the column, the file, or what the values can be."""
    doubtful = [text for text in texts if cells.is_ambiguous(text)]
    if not doubtful:
        return None
    for marks in (cells.marks_shown(texts), shown):
        if len(marks) == 1:
            return next(iter(marks))
    possible = [mark for mark in ".," if _is_possible(texts, heading, mark)]
    if len(possible) == 1:
        return possible[0]
    if all("." in text for text in doubtful) and separator != ";":
        return "." if separator == "," or not _is_round_radix(texts[0]) else None
    if _is_round_radix(texts[0]) and heading.quantity in ("lx", "Lx"):
        return "." if "," in texts[0] else ","
    return "." if separator == "," and not is_rate(heading.quantity) else None


def _is_round_radix(text: str) -> bool:
    return text.strip().replace(",", ".") in ("100.000", "10.000")


def _is_possible(texts: list[str], heading: Heading, mark: str) -> bool:
    values = floats(
        [found[mark].value for text in texts if mark in (found := cells.readings(text))]
    )
    if heading.quantity in ("lx", "Tx"):
        return bool((np.diff(values) <= 0).all())
    if is_rate(heading.quantity) and heading.meaning:
        return bool(
            (values <= heading.meaning.scale * (20 if heading.quantity == "mx" else 1)).all()
        )
    if heading.quantity in ("ex", "ax"):
        return bool((values < 200).all())
    # Counts that pass 999 do not leap a thousandfold from one age to the next.
    return bool((np.abs(np.diff(np.log10(values[values > 0]))) < 2.5).all())


def _figures(
    raw: RawTable, texts: list[str], heading: Heading, mark: str | None, *, forced: bool
) -> Column:
    found = []
    for row, text in enumerate(texts):
        options = cells.readings(text)
        reading = options.get(mark or "")
        if reading is None and options and not forced and not cells.is_ambiguous(text):
            reading = next(iter(options.values()))
        if heading.quantity == "mx" and text.strip() == "inf":
            reading = Reading(np.inf, 0.0)
        if reading is None and not cells.is_missing(text):
            raw.faults.append(raw.finding(row, *_cell_fault(text, heading.quantity)))
        found.append(reading or _UNKNOWN)
    if not found:
        raise LifecalcError(f"{raw.name} has no rows.")
    return Column(*floats(found).T)


def _unit(raw: RawTable, texts: list[str], heading: Heading, values: Array, usual: Array) -> float:
    """What the rates were multiplied by.

    A title's "per 100,000" may be about the survivors, and a workbook's cell that shows 1.2% holds
    0.012. The readings are a hundredfold apart or more, so a rough level tells them apart.
    """
    unit = heading.meaning.scale if heading.meaning and is_rate(heading.quantity) else 1
    formatted = unit == 100 and any(isinstance(text, Exact) for text in texts)
    if not (formatted or heading.unit_from_prose) or all(map(_has_own_unit, filled(texts))):
        return unit
    levels = (values / usual)[values > 0]
    plain = heading.quantity == "px" or (levels.size and median(levels) < 10)
    if not plain or np.nanmax(values, initial=0) > (6 if heading.quantity == "mx" else 1):
        return unit
    if not formatted:
        note(
            f"{raw.name} says {_unit_in_words(unit)} in its text, but its {heading.quantity} is "
            "too small for that, and is read as it stands."
        )
    return 1


def _has_own_unit(text: str) -> bool:
    return "%" in text or "‰" in text


def _in_unit(figures: Column, texts: list[str], unit: float) -> Column:
    if unit == 1:
        return figures

    def divided(numbers: Array) -> Array:
        pairs = zip(numbers, texts, strict=True)
        return floats(
            [n if _has_own_unit(text) else float(f"{n / unit:.15g}") for n, text in pairs]
        )

    return Column(divided(figures.values), divided(figures.rounding))


def _unit_in_words(unit: float) -> str:
    return _UNITS.get(int(unit), f"per {unit:,.0f}")


def _cell_fault(text: str, quantity: str) -> tuple[str, str]:
    if cells.is_ambiguous(text):
        low, high = sorted(reading.value for reading in cells.readings(text).values())
        return "ambiguous-number", (
            f"{quantity} is {quote(text)}, which could be {low:g} or {high:g}. "
            "Give --decimal point or --decimal comma."
        )
    return "bad-number", (
        f"{quantity} is {quote(text)}, which is not a number. Correct it, or leave the cell empty."
    )
