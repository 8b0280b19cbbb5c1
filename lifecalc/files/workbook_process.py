"""A script that reads a workbook from standard input and prints its sheets.

It runs as a process of its own under a memory limit, because a tiny workbook can claim billions of
cells, and python-calamine then aborts the process rather than raise an error. It imports nothing
from lifecalc, so that it starts quickly.

python-calamine reads an error such as #REF! as an empty cell, and does not report hidden columns.
Both can change a result, so they are looked up separately: in the XML of an .xlsx file, and
through xlrd for an .xls file.
"""

import csv
import io
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

# This is a cell of type "e", as in <c r="B2" t="e"><f>1/0</f><v>#DIV/0!</v></c>. Excel allows a
# formula 8,192 characters, which bounds the distance to the value.
_ERROR_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*\bt=.e.[^>]*)>.{0,9000}?v>(#[^<]*)<", re.DOTALL)
# This is a formula that was saved without its value. One that gave empty text has the type "str".
_UNCALCULATED_CELL = re.compile(
    rb"<c (?![^>]*t=.str)([^>]*)><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>"
)
_HIDDEN_COLUMNS = re.compile(rb"<(?:\w+:)?col ([^>]*hidden=.(?:1|true)[^>]*)>")
_SHEET_TAG = re.compile(rb"<(?:\w+:)?sheet [^>]*>")
_LINK_TAG = re.compile(rb"<(?:\w+:)?Relationship [^>]*>")
_WORKBOOK_PART = "xl/workbook.xml"
_LINKS_PART = "xl/_rels/workbook.xml.rels"
_EVERY_COLUMN = (0, 2**20)


class _Unreported(NamedTuple):
    """The things in one sheet that python-calamine does not report. Positions count from 0."""

    errors: list[tuple[int, int, str]]
    """Each error is given by its row, its column and its text."""
    hidden: list[tuple[int, int]]
    """Each run of hidden columns is given by its first and its last."""


class _Sheet(NamedTuple):
    name: str
    rows: list[list[Any]]
    merged: list[tuple[tuple[int, int], tuple[int, int]]]
    """Each merged range is given by the row and column of its first cell and of its last."""
    hidden: list[tuple[int, int]]
    is_visible: bool


def main(most_bytes: int, most_cells: int, task: str, decimal_mark: str = ".") -> None:
    """Print the sheets as JSON if the task is "tables", or as CSV if it is "members"."""
    _limit_memory(most_bytes)
    data = sys.stdin.buffer.read()
    sheets = _read_sheets(data, most_cells, mark_uncalculated=task == "members")
    if task == "members":
        _print_as_csv(sheets, decimal_mark)
    else:
        _print_as_json(sheets)


def _limit_memory(most_bytes: int) -> None:
    # Windows has no such limits, and macOS may refuse them.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _read_sheets(data: bytes, most_cells: int, mark_uncalculated: bool) -> Iterator[_Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError:
        workbook = CalamineWorkbook.from_filelike(_repack(data))
    if data.startswith(b"PK"):
        unreported = _unreported_in_xlsx(data, mark_uncalculated)
    else:
        unreported = _unreported_in_xls(data)
    cell_count = 0
    for metadata in workbook.sheets_metadata:
        sheet = workbook.get_sheet_by_name(metadata.name)
        last_row, last_column = sheet.end or (0, 0)
        cell_count += (last_row + 1) * (last_column + 1)
        if cell_count > most_cells:
            raise MemoryError
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        errors, hidden = unreported.get(metadata.name, _Unreported([], []))
        for row, column, text in errors:
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = text
        is_visible = metadata.visible == SheetVisibleEnum.Visible
        yield _Sheet(metadata.name, rows, sheet.merged_cell_ranges or [], hidden, is_visible)


def _repack(data: bytes) -> io.BytesIO:
    """Zip the workbook again. Some programs write zip headers that python-calamine refuses."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name))
    packed.seek(0)
    return packed


def _print_as_json(sheets: Iterator[_Sheet]) -> None:
    contents = {}
    for sheet in sheets:
        contents[sheet.name] = {
            "rows": sheet.rows,
            "merged": [(top, left, right) for (top, left), (_, right) in sheet.merged],
            "hidden": sheet.hidden if sheet.is_visible else [_EVERY_COLUMN],
        }
    sys.stdout.buffer.write(json.dumps(contents, default=str).encode())


def _print_as_csv(sheets: Iterator[_Sheet], decimal_mark: str) -> None:
    """Print a line of JSON with each sheet's name, size and visibility, and then each one's CSV."""
    contents = []
    texts = []
    for sheet in sheets:
        _fill_merged_rows(sheet)
        text = _as_csv(sheet.rows, decimal_mark)
        contents.append((sheet.name, len(text), sheet.is_visible))
        texts.append(text)
    sys.stdout.buffer.write(json.dumps(contents).encode() + b"\n")
    sys.stdout.buffer.writelines(texts)


def _fill_merged_rows(sheet: _Sheet) -> None:
    """Copy a cell that is merged down a column into each row that it covers."""
    for (top, left), (bottom, right) in sheet.merged:
        if left != right:
            continue
        for row in sheet.rows[top + 1 : bottom + 1]:
            if left < len(row) and any(cell != "" for cell in row):
                row[left] = sheet.rows[top][left]


def _as_csv(rows: list[list[Any]], decimal_mark: str) -> bytes:
    """Return each row that has a cell filled, with its number in front."""

    def as_text(cell: Any) -> str:
        if isinstance(cell, float):
            return repr(cell).removesuffix(".0").replace(".", decimal_mark)
        if isinstance(cell, bool):
            return str(cell).upper()
        return str(cell).removesuffix(" 00:00:00")

    output = io.StringIO()
    writer = csv.writer(output)
    for number, row in enumerate(rows, 1):
        if any(not isinstance(cell, str) or cell.strip() for cell in row):
            texts = [cell if type(cell) is str else as_text(cell) for cell in row]
            writer.writerow([number, *texts])
    return output.getvalue().encode(errors="replace")


def _unreported_in_xlsx(data: bytes, mark_uncalculated: bool) -> dict[str, _Unreported]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = set(archive.namelist())
    if _WORKBOOK_PART not in parts or _LINKS_PART not in parts:
        return {}
    links = _LINK_TAG.findall(archive.read(_LINKS_PART))
    targets = {_attribute(b"Id", link): _attribute(b"Target", link) for link in links}
    by_sheet = {}
    for tag in _SHEET_TAG.findall(archive.read(_WORKBOOK_PART)):
        target = targets.get(_attribute(b"id", tag), "")
        part = "xl/" + target.removeprefix("/").removeprefix("xl/")
        if part not in parts:
            continue
        xml = archive.read(part)
        errors, hidden = _error_cells(xml, mark_uncalculated), _hidden_columns(xml)
        if errors or hidden:
            from html import unescape

            by_sheet[unescape(_attribute(b"name", tag))] = _Unreported(errors, hidden)
    return by_sheet


def _error_cells(xml: bytes, mark_uncalculated: bool) -> list[tuple[int, int, str]]:
    cells = []
    # The two quick tests spare most sheets the slower search.
    if b">#" in xml:
        cells += _ERROR_CELL.findall(xml)
    if mark_uncalculated and b"</f>" in xml:
        cells += [(cell, b"#NOT CALCULATED") for cell in _UNCALCULATED_CELL.findall(xml)]
    errors = []
    for attributes, text in cells:
        if reference := re.fullmatch(r"([A-Z]+)([0-9]+)", _attribute(b"r", attributes)):
            letters, digits = reference.groups()
            errors.append((int(digits) - 1, _column_number(letters) - 1, text.decode()))
    return errors


def _hidden_columns(xml: bytes) -> list[tuple[int, int]]:
    before_the_cells = xml.partition(b"sheetData")[0]
    return [
        (int(_attribute(b"min", attributes)) - 1, int(_attribute(b"max", attributes)) - 1)
        for attributes in _HIDDEN_COLUMNS.findall(before_the_cells)
    ]


def _attribute(name: bytes, tag: bytes) -> str:
    match = re.search(rb"\b%s=([\"'])(.*?)\1" % name, tag)
    return match[2].decode() if match else ""


def _column_number(letters: str) -> int:
    """Return 1 for column A, 26 for Z and 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _unreported_in_xls(data: bytes) -> dict[str, _Unreported]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    except Exception:  # xlrd raises many kinds, on files whose figures can be read all the same.
        return {}
    by_sheet = {}
    for sheet in book.sheets():
        errors = []
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    text = xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A")
                    errors.append((row, column, text))
        hidden = [(column, column) for column, info in sheet.colinfo_map.items() if info.hidden]
        by_sheet[sheet.name] = _Unreported(errors, hidden)
    return by_sheet


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), *sys.argv[3:])
