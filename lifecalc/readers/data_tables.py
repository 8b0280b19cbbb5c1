"""Read a plain table with one header row, as a file of data or of scenarios is."""

import re
from collections.abc import Callable, Sequence
from statistics import median_high

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import note, note_guess
from lifecalc.errors import LifecalcError, quote, unknown_choice
from lifecalc.files.cells import DECIMAL_MARKS, is_ambiguous, numbers_by_mark
from lifecalc.files.containers import read_sheets
from lifecalc.files.decimal_marks import POINT, customary_mark, marks_shown, proven_mark
from lifecalc.files.inputs import protect_input
from lifecalc.files.named_file import NamedFile, advising_after_name
from lifecalc.files.separators import SPACES
from lifecalc.files.sheet import Sheet, StoredNumber, filled_cells
from lifecalc.files.stream import display_name, read_bytes
from lifecalc.notation.lexicon import fold_case
from lifecalc.notation.lookups import DataColumn, DataTable

READING_OPTIONS = ("sheet", "encoding", "decimal")
# A float does not keep more digits than this, so two longer codes could be read as one number.
_EXACT_DIGITS = 15
_UNIT = re.compile(r"[%‰]|\bper ?(?:cent|mille|thousand|1[ ,.]?000)\b", re.IGNORECASE)

# This is given a row and the one below it, and says whether the first could be the header.
HeaderTest = Callable[[Sequence[str], Sequence[str]], bool]


def read_data_table(file: NamedFile, may_be_header: HeaderTest, header_needed: str) -> DataTable:
    """Return the columns of a file. `header_needed` says what a header is, in case it has none."""
    name = display_name(file.path)
    protect_input(file.path)
    with advising_after_name():
        sheets = read_sheets(read_bytes(file.path), name, file.options.get("encoding"))
    sheet = _with_one_column_rejoined(file.pick_sheet(sheets))
    rows = [row for row, cells in enumerate(sheet.rows) if _has_content(cells)]
    position = _find_header([sheet.rows[row] for row in rows], may_be_header)
    if position is None:
        raise LifecalcError(f"{name} needs a header {header_needed}, and rows below it.")
    header, *body = rows[position:]
    if position:
        note(f"the header of {name} is taken from {sheet.place(header)}, below its title.")
    cells = _cells_by_column(sheet, header, body, name)
    mark = _decimal_mark(file, sheet, [cell for column in cells for cell in column])
    columns = [
        DataColumn(heading.strip(), [cell.strip() for cell in below], _numbers_in(below, mark))
        for heading, *below in cells
    ]
    _note_units_in_headings(name, columns)
    return DataTable(
        name,
        columns,
        _numbers_in([column[0] for column in cells], mark),
        lambda row: sheet.place(body[row]),
        _picked_column(file, columns),
    )


def _has_content(cells: Sequence[str]) -> bool:
    """Return whether a row is neither blank nor a comment."""
    return bool(filled_cells(cells)) and cells[0].split()[:1] != ["#"]


def _with_one_column_rejoined(sheet: Sheet) -> Sheet:
    """Undo the splitting of a single column at its spaces or at its decimal commas."""
    first, *others = filter(None, map(filled_cells, sheet.rows))
    split_rows = [cells for cells in others if len(cells) > 1]
    if sheet.separator == SPACES:
        gap = " "
        is_one_column = not any(numbers_by_mark(cells[-1]) for cells in split_rows)
    else:
        gap = ","
        is_one_column = sheet.separator == gap and all(
            numbers_by_mark(gap.join(cells)) for cells in split_rows
        )
    if len(first) > 1 or not is_one_column:
        return sheet
    return sheet.with_rows([[gap.join(filled_cells(row))] for row in sheet.rows], sheet.lines)


def _find_header(rows: Sequence[Sequence[str]], may_be_header: HeaderTest) -> int | None:
    """Return the first row that could be the header. A title has fewer cells than most rows."""
    counts = [len(filled_cells(cells)) for cells in rows]
    # Titles could outnumber the rows of a short table, so rows of one cell are not counted.
    usual = median_high([count for count in counts if count > 1] or [1])
    for position, cells in enumerate(rows[:-1]):
        below = rows[position + 1]
        has_empty_corner = not cells[0].strip() and bool(below[0].strip())
        if counts[position] + has_empty_corner >= usual and may_be_header(cells, below):
            return position
    return None


def _cells_by_column(sheet: Sheet, header: int, body: list[int], name: str) -> list[list[str]]:
    """Return each column that is not empty, with its heading first."""
    columns: list[list[str]] = []
    for position in range(max(len(sheet.rows[row]) for row in (header, *body))):
        heading, cells = sheet.cell(header, position), sheet.column(body, position)
        filled = [row for row, cell in zip(body, cells, strict=True) if cell.strip()]
        if filled and columns and not heading.strip():
            raise LifecalcError(
                f"{name}, {sheet.place(filled[0])}: {quote(sheet.cell(filled[0], position))} has "
                "no heading above it. Put quotes around a cell that holds the separator."
            )
        if filled or heading.strip():
            columns.append([heading, *cells])
    return columns


def _decimal_mark(file: NamedFile, sheet: Sheet, cells: list[str]) -> str:
    if (stated := file.options.get("decimal")) is not None:
        if stated not in DECIMAL_MARKS:
            raise unknown_choice("decimal mark", stated, DECIMAL_MARKS)
        return DECIMAL_MARKS[stated]
    if mark := proven_mark(marks_shown(cells)):
        return mark
    mark = customary_mark(sheet.separator)
    for cell in filter(is_ambiguous, cells):
        # Nobody who separates cells with commas writes a point between thousands.
        if not (sheet.separator == "," and POINT in cell):
            note_guess(
                f"no cell of {file.path} settles what {quote(cell)} is, and it is read as "
                f"{numbers_by_mark(cell)[mark].value:g}. Write #decimal=point or #decimal=comma "
                "after the file's name."
            )
            break
    return mark


def _numbers_in(cells: Sequence[str], mark: str) -> Array:
    def number_in(cell: str) -> float:
        digits = cell.strip()
        if digits.isdecimal() and len(digits) > _EXACT_DIGITS and type(cell) is not StoredNumber:
            return np.nan
        number = numbers_by_mark(cell).get(mark)
        return np.nan if number is None else number.value

    return floats([number_in(cell) for cell in cells])


def _note_units_in_headings(name: str, columns: Sequence[DataColumn]) -> None:
    """Note a heading such as "rate (%)" above bare figures, which are not divided by 100."""
    for column in columns:
        if not _UNIT.search(column.name) or numbers_by_mark(column.name):
            continue
        rows = np.flatnonzero(np.abs(column.numbers) > 0)
        if rows.size and not _UNIT.search(cell := column.texts[rows[0]]):
            note_guess(
                f"the heading {quote(column.name)} in {name} names a unit, but a figure such as "
                f"{cell} is taken as it stands. Write % or ‰ in each cell, or divide in the "
                "formula and take the unit out of the heading."
            )


def _picked_column(file: NamedFile, columns: Sequence[DataColumn]) -> int | None:
    wanted = file.options.get("column")
    if wanted is None:
        return None
    names = [fold_case(column.name) for column in columns]
    if fold_case(wanted) not in names:
        raise unknown_choice(f"column of {file.path}", wanted, [column.name for column in columns])
    if names.count(fold_case(wanted)) > 1:
        raise LifecalcError(f"{file.path} has two columns named {quote(wanted)}. Rename one.")
    return names.index(fold_case(wanted))
