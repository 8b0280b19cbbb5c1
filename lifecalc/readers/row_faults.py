"""This module reports the rows of a table that cannot be used, so that none is dropped in silence.

Age,lx
6l,8900        bad-age, an error
Check,8790     row-left-out, a warning
63,8,660       ragged-row, an error
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifecalc.errors import quote
from lifecalc.files.cells import numbers_by_mark
from lifecalc.files.sheet import Sheet, filled_cells
from lifecalc.readers.raw import Finding, Place
from lifecalc.readers.tables import Part


def find_row_faults(part: Part) -> Iterator[Finding]:
    block, sheet = part.block, part.block.sheet
    for row in block.bad_age_rows + _rows_without_own_age(part):
        yield _fault(sheet, row, "bad-age", _bad_age_message(sheet.cell(row, part.age_column)))
    for row in block.left_out_rows:
        label = quote(sheet.cell(row, part.age_column))
        fault = _fault(
            sheet, row, "row-left-out", f"{label} is not an age, so its row is left out."
        )
        yield replace(fault, severity="warning")
    if block.headed_width < block.width:
        separator = "comma" if sheet.separator == "," else "space"
        message = (
            "the row has more figures than the header has columns. Put quotes around a number "
            f"that holds a {separator}, or add the missing header."
        )
        for row in part.rows:
            if any(map(numbers_by_mark, filled_cells(sheet.rows[row][block.headed_width :]))):
                yield _fault(sheet, row, "ragged-row", message)


def _rows_without_own_age(part: Part) -> list[int]:
    """Return the rows in which this part has figures, but only a table beside it has an age."""
    block, columns = part.block, [reading.column for reading in part.columns.values()]
    return [
        row
        for row in part.rows
        if not block.age(row, part.age_column)
        and any(numbers_by_mark(block.sheet.cell(row, column)) for column in columns)
    ]


def _fault(sheet: Sheet, row: int, rule: str, message: str) -> Finding:
    return Finding(Place(sheet.lines[row], sheet.place(row)), np.nan, rule, message)


def _bad_age_message(text: str) -> str:
    if not text.strip():
        return "the row has figures but no age. Fill it in, or remove the row."
    bounds = " from 0 to the limit of 999" if numbers_by_mark(text) else ""
    return f"{quote(text)} is not an age{bounds}. Correct it, or remove the row."
