"""The Society of Actuaries' two formats, XTbML and its CSV export, as plain headed grids."""

import re
from dataclasses import dataclass, field, replace

from lifecalc.errors import LifecalcError, quote
from lifecalc.readers.cells import readings
from lifecalc.readers.grid import Exact, Sheet, enforce_size

CORNER = "row\\column"
# The content types that are rates of death, in the Society's own classification.
_MORTALITY = re.compile(r"mortality|cso|cet|life table|^$", re.IGNORECASE)
_OTHER_DECREMENT = re.compile(r"scale|improvement|factor|ratio|adb|ad&d", re.IGNORECASE)


@dataclass
class SoaTable:
    axes: list[str] = field(default_factory=list)
    scaling: str = "0"
    cells: dict[str, dict[str, str]] = field(default_factory=dict)
    """By the first axis, then by the second."""
    lines: dict[str, int] = field(default_factory=dict)

    @property
    def is_select(self) -> bool:
        return len(self.axes) > 1 and "duration" in self.axes[1].lower()

    def add(self, row: str, column: str, text: str, line: int) -> None:
        if column in self.cells.setdefault(row, {}):
            raise LifecalcError(f"line {line} repeats a cell for {quote(row)}.")
        self.cells[row][column] = text
        self.lines.setdefault(row, line)


def sheets_of(tables: list[SoaTable], title: str, content: str) -> list[Sheet]:
    """A sheet for each table, but one for a select table and the ultimate table after it."""
    doubt = "" if _MORTALITY.search(content) and not _OTHER_DECREMENT.search(content) else content
    sheets: list[Sheet] = []
    for number, table in enumerate(tables):
        rows, lines = _grid(table)
        if table.scaling.strip("0. "):
            doubt = doubt or f"scaling factor {table.scaling}"
        if number and tables[number - 1].is_select and not table.is_select:
            select = sheets.pop()
            rows, lines = select.rows[1:] + rows, [*select.lines[1:], *lines]
        name = str(len(sheets) + 1)
        sheets.append(Sheet([[title], *rows], [1, *lines], name, ",", doubt))
    return sheets if sheets[1:] else [replace(sheet, name="") for sheet in sheets]


def _grid(table: SoaTable) -> tuple[list[list[str]], list[int]]:
    keys = list(dict.fromkeys(key for row in table.cells.values() for key in row))
    enforce_size(len(table.cells), len(keys))
    if table.is_select and all(key.isdecimal() and len(key) < 4 for key in keys):
        first = min(map(int, keys), default=1)
        header = [f"q[x]+{int(key) - first}" for key in keys]
    else:
        header = [f"qx {key}" for key in keys] if table.axes[1:] else ["qx"]
    rows = [[age, *(Exact(row.get(key, "")) for key in keys)] for age, row in table.cells.items()]
    lines = list(table.lines.values())
    return [[*(table.axes[:1] or ["age"]), *header], *rows], [*(lines[:1] or [1]), *lines]


def is_export(sheet: Sheet) -> bool:
    return any(row and row[0].strip().lower() == CORNER for row in sheet.rows[:60])


def read_export(sheet: Sheet) -> list[Sheet]:
    facts: dict[str, list[str]] = {}
    tables: list[SoaTable] = []
    keys: list[str] = []
    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        label, *cells = [cell.strip() for cell in row] or [""]
        if label.lower() == CORNER:
            keys = [cell for cell in cells if cell]
            scaling = "".join(facts.get("scaling factor", ["0"]))
            tables.append(SoaTable(facts.get("axisname", ["Age"]), scaling))
        elif label.lower().startswith("table #"):
            keys = []
        elif keys and (readings(label) or any(map(readings, cells))):
            for key, cell in zip(keys, cells, strict=False):
                tables[-1].add(label, key, cell, line)
        else:
            facts[label.lower().rstrip(":").split("->")[-1]] = [cell for cell in cells if cell]
    title, content = (" ".join(facts.get(fact, [])) for fact in ("table name", "content type"))
    return sheets_of(tables, title, content)
