"""A script that prints the sheets of the workbook on its standard input.

It runs as a process of its own under a memory limit: a tiny workbook can claim billions of cells,
and the library then aborts the process rather than raise an error. That library reads an error
cell as an empty one and knows nothing of hidden columns, so those two are looked up apart.
"""

import csv
import io
import json
import re
import sys
import zipfile
from contextlib import suppress
from typing import Any

# By sheet: each error cell as its row, column and text, and each run of hidden columns.
Extras = dict[str, tuple[list[tuple[int, int, str]], list[tuple[int, int]]]]

_ERROR_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*\bt=.e.[^>]*)>.{0,9000}?v>(#[^<]*)<", re.DOTALL)
# A formula that a program saved without its value. One that gave empty text is marked as text.
_BARE_FORMULA = re.compile(rb"<c (?![^>]*t=.str)([^>]*)><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>")
_HIDDEN_COLUMNS = re.compile(rb"<(?:\w+:)?col ([^>]*hidden=.(?:1|true)[^>]*)>")
_EVERY_COLUMN = (0, 2**20)


def main(most_bytes: int, most_cells: int, task: str, mark: str = ".") -> None:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    data = sys.stdin.buffer.read()
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError:
        workbook = CalamineWorkbook.from_filelike(_repacked(data))
    extras = _xlsx_extras(data, task == "members") if data.startswith(b"PK") else _xls_extras(data)
    sheets, texts, cells = {}, [], 0
    for about in workbook.sheets_metadata:
        sheet = workbook.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        cells += (last_row + 1) * (last_column + 1)
        if cells > most_cells:
            raise MemoryError
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        errors, hidden = extras.get(about.name, ([], []))
        for row, column, text in errors:
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = text
        merged = [(top, left, right) for (top, left), (_, right) in sheet.merged_cell_ranges or ()]
        shown = about.visible == SheetVisibleEnum.Visible
        hidden = hidden if shown else [_EVERY_COLUMN]
        if task == "members":
            _fill_merged_rows(rows, sheet.merged_cell_ranges or [])
            texts.append((about.name, _as_csv(rows, mark), shown))
        else:
            sheets[about.name] = {"rows": rows, "merged": merged, "hidden": hidden}
    about_each = [(name, len(text), shown) for name, text, shown in texts]
    sys.stdout.buffer.write(json.dumps(about_each or sheets, default=str).encode() + b"\n")
    sys.stdout.buffer.writelines(text for _, text, _ in texts)


def _fill_merged_rows(rows: list[list[Any]], ranges: list[Any]) -> None:
    """A cell that is merged down a column is that of each of its members."""
    for (top, left), (bottom, right) in ranges:
        for row in rows[top + 1 : bottom + 1] if left == right else ():
            if left < len(row) and any(cell != "" for cell in row):
                row[left] = rows[top][left]


def _as_csv(rows: list[list[Any]], mark: str) -> bytes:
    """Each row that has a cell filled, after its number."""

    def text(cell: Any) -> str:
        if isinstance(cell, float):
            return repr(cell).removesuffix(".0").replace(".", mark)
        return str(cell).upper() if isinstance(cell, bool) else str(cell).removesuffix(" 00:00:00")

    written = io.StringIO()
    csv.writer(written).writerows(
        [number, *[cell if type(cell) is str else text(cell) for cell in row]]
        for number, row in enumerate(rows, 1)
        if any(not isinstance(cell, str) or cell.strip() for cell in row)
    )
    return written.getvalue().encode(errors="replace")


def _repacked(data: bytes) -> io.BytesIO:
    """Some programs write zip headers that disagree with each other, which the library refuses."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name))
    packed.seek(0)
    return packed


def _attribute(name: bytes, text: bytes) -> str:
    match = re.search(rb"\b%s=([\"'])(.*?)\1" % name, text)
    return match[2].decode() if match else ""


def _xlsx_extras(data: bytes, with_formulas: bool) -> Extras:
    archive, extras = zipfile.ZipFile(io.BytesIO(data)), {}
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return {}
    links = re.findall(
        rb"<(?:\w+:)?Relationship [^>]*>", archive.read("xl/_rels/workbook.xml.rels")
    )
    parts = {_attribute(b"Id", link): _attribute(b"Target", link) for link in links}
    for tag in re.findall(rb"<(?:\w+:)?sheet [^>]*>", archive.read("xl/workbook.xml")):
        part = "xl/" + parts.get(_attribute(b"id", tag), "").removeprefix("/").removeprefix("xl/")
        xml = archive.read(part) if part in archive.namelist() else b""
        cells = _ERROR_CELL.findall(xml) if b">#" in xml else []
        if with_formulas and b"</f>" in xml:
            cells += [(cell, b"#NOT CALCULATED") for cell in _BARE_FORMULA.findall(xml)]
        places = (re.fullmatch(r"([A-Z]+)([0-9]+)", _attribute(b"r", cell)) for cell, _ in cells)
        errors = [
            (int(place[2]) - 1, _column_number(place[1]), text.decode())
            for place, (_, text) in zip(places, cells, strict=True)
            if place
        ]
        hidden = [
            (int(_attribute(b"min", columns)) - 1, int(_attribute(b"max", columns)) - 1)
            for columns in _HIDDEN_COLUMNS.findall(xml.partition(b"sheetData")[0])
        ]
        if errors or hidden:
            from html import unescape

            extras[unescape(_attribute(b"name", tag))] = errors, hidden
    return extras


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("@")) * 26**k for k, letter in enumerate(reversed(letters))) - 1


def _xls_extras(data: bytes) -> Extras:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    except Exception:  # xlrd raises many kinds, on files whose figures can be read all the same.
        return {}
    return {
        sheet.name: (
            [
                (row, column, xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A"))
                for row in range(sheet.nrows)
                for column, kind in enumerate(sheet.row_types(row))
                if kind == xlrd.XL_CELL_ERROR
            ],
            [(column, column) for column, about in sheet.colinfo_map.items() if about.hidden],
        )
        for sheet in book.sheets()
    }


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), *sys.argv[3:])
