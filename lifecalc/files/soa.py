"""The Society of Actuaries' two formats, XTbML and its CSV export, as plain headed grids."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

from lifecalc.errors import LifecalcError, quote
from lifecalc.files.cells import readings
from lifecalc.files.label_words import is_year, sexes_in
from lifecalc.files.sheet import Exact, Sheet, enforce_size

CORNER = "row\\column"
# The content types that are rates of death, in the Society's own classification.
_MORTALITY = re.compile(r"mortality|cso|cet|life table|group life|^$", re.IGNORECASE)
_OTHER_DECREMENT = re.compile(r"scale|improvement|factor|\bratio|adb|ad&d", re.IGNORECASE)
_FACTORS = re.compile(r"(adjustment|selection) factors", re.IGNORECASE)
_BY_SELECTION_AGE, _BY_ATTAINED_AGE = "by-selection-age", "by-attained-age"


@dataclass
class SoaTable:
    axes: list[str] = field(default_factory=list)
    scaling: str = "0"
    cells: dict[str, dict[str, str]] = field(default_factory=dict)
    """By the first axis, then by the second."""
    lines: dict[str, int] = field(default_factory=dict)
    description: str = ""

    @cached_property
    def keys(self) -> list[str]:
        """The second axis's values, once every cell has been added."""
        return list(dict.fromkeys(key for row in self.cells.values() for key in row))

    @property
    def is_ultimate(self) -> bool:
        """One rate an age, though it may be filed under the duration after the select period."""
        return len(self.keys) == 1 and (self.is_select or not self.axes[1:])

    @property
    def is_select(self) -> bool:
        return len(self.axes) > 1 and "duration" in self.axes[1].lower()

    def add(self, row: str, column: str, text: str, line: int) -> None:
        if column in self.cells.setdefault(row, {}):
            raise LifecalcError(f"line {line} repeats a cell for {quote(row)}.")
        self.cells[row][column] = text
        self.lines.setdefault(row, line)


def sheets_of(tables: list[SoaTable], name: str, content: str, about: str) -> list[Sheet]:
    """The parts of an abridged table stay on offer after the whole, but only if they are picked."""
    joined = _joined(tables)
    sheets = _sheets(joined, name, content, about)
    parts = _sheets(tables, name, content, about) if len(joined) == 1 < len(tables) else []
    return [*sheets, *(replace(part, hidden=[range(2)]) for part in parts)]


def _sheets(tables: list[SoaTable], name: str, content: str, about: str) -> list[Sheet]:
    """A sheet for each table, but one for a select table and the ultimate table after it."""
    doubt = "" if _MORTALITY.search(content) and not _OTHER_DECREMENT.search(content) else content
    if factors := _FACTORS.search(name):
        doubt = doubt or factors[0]
    groups: list[list[SoaTable]] = []
    for table in tables:
        if groups and len(groups[-1]) == 1 and groups[-1][0].is_select and table.is_ultimate:
            groups[-1].append(table)
        else:
            groups.append([table])
    sheets = []
    for number, group in enumerate(groups, 1):
        title = _title(name, group[0].description, one_of_several=len(groups) > 1)
        scaling = next((f"scaling factor {t.scaling}" for t in group if t.scaling.strip("0. ")), "")
        layouts = _select_layouts(group)
        for layout in layouts:
            rows, lines = [[title]], [1]
            for table in group:
                more_rows, more_lines = _grid(table, layout if table is group[0] else None)
                rows, lines = rows + more_rows, lines + more_lines
            label = [str(number)] * bool(groups[1:]) + [layout or ""] * bool(layouts[1:])
            sheets.append(Sheet(rows, lines, "-".join(label), ",", doubt or scaling, about=about))
    return sheets


def _joined(tables: list[SoaTable]) -> list[SoaTable]:
    """An axis has one step, so an abridged table is filed as a table for each width of its rows."""
    joined: list[SoaTable] = []
    for table in tables:
        last = joined[-1] if joined else None
        if last and _goes_on(last, table):
            joined[-1] = replace(
                last, cells=last.cells | table.cells, lines=last.lines | table.lines
            )
        else:
            joined.append(table)
    return joined


def _goes_on(last: SoaTable, table: SoaTable) -> bool:
    if any(
        t.axes[1:] or not t.cells or not all(map(str.isdecimal, t.cells)) for t in (last, table)
    ):
        return False
    before, after = ([int(age) for age in t.cells] for t in (last, table))
    return len(after) > 1 and 0 < after[0] - before[-1] <= after[1] - after[0] > 1


def _holds_survivors(table: SoaTable) -> bool:
    """The format does not say what its figures are. They are rates, unless they fall throughout."""
    key = table.keys[len(table.keys) // 2] if table.keys else ""
    numbers = (readings(row.get(key, "")).get(".") for row in table.cells.values())
    values = [number.value for number in numbers if number and number.value > 0]
    falls = sum(later < earlier for earlier, later in pairwise(values))
    return len(values) > 4 and falls >= 0.9 * (len(values) - 1) and values[0] >= 1


def _title(name: str, description: str, *, one_of_several: bool) -> str:
    """Only its description tells a table from the file's others, and often only that its sex."""
    if one_of_several and description:
        return description
    return name if sexes_in(name) else ", ".join([name, *sexes_in(description)])


def _select_layouts(group: list[SoaTable]) -> list[str | None]:
    """What a select row's age can be: the age at selection, or the age attained.

    The format says the first. But the files that give their ultimate table a duration too are some
    one way and some the other, mostly without saying which, so these are offered both ways.
    """
    first, last = group[0], group[-1]
    if not first.is_select or (first is last and first.keys == [""]):
        return [None]
    if "[x-t]" in first.description.replace(" ", ""):
        return [_BY_ATTAINED_AGE]
    unsure = last is not first and last.is_select and len(first.keys) > 1
    return [_BY_SELECTION_AGE, _BY_ATTAINED_AGE] if unsure else [_BY_SELECTION_AGE]


def _grid(table: SoaTable, layout: str | None) -> tuple[list[list[str]], list[int]]:
    keys = table.keys
    enforce_size(len(table.cells), len(keys))
    if layout and all(len(key) < 4 and (key or "1").isdecimal() for key in keys):
        durations = [int(key or 1) for key in keys]
        first = min(durations, default=1)
        years = [duration - first for duration in durations]
        header = [
            f"q[x-{k}]+{k}" if k and layout == _BY_ATTAINED_AGE else f"q[x]+{k}" for k in years
        ]
    else:
        by_second_axis = table.axes[1:] and not table.is_ultimate
        symbol = "lx" if _holds_survivors(table) else "qx"
        header = [f"{symbol} {key}" for key in keys] if by_second_axis else [symbol]
    rows = [[age, *(Exact(row.get(key, "")) for key in keys)] for age, row in table.cells.items()]
    lines = list(table.lines.values())
    # One file has the names of its two axes the wrong way round.
    swapped = bool(table.axes[1:]) and table.axes[1].lower() == "age" and all(map(is_year, keys))
    return [[*(table.axes[swapped:][:1] or ["age"]), *header], *rows], [*(lines[:1] or [1]), *lines]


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
            about = " ".join(facts.get("table description", []))
            tables.append(SoaTable(facts.get("axisname", ["Age"]), scaling, description=about))
        elif label.lower().startswith("table #"):
            keys = []
        elif keys and (readings(label) or any(map(readings, cells))):
            for key, cell in zip(keys, cells, strict=False):
                tables[-1].add(label, key, cell, line)
        else:
            facts[label.lower().rstrip(":").split("->")[-1]] = [cell for cell in cells if cell]
    title, content = (" ".join(facts.get(fact, [])) for fact in ("table name", "content type"))
    return sheets_of(tables, title, content, " ".join(facts.get("comments", [])))
