"""Turn tables from the Society of Actuaries' database into ordinary sheets with headers.

The database gives a table as XTbML (see `xtbml.py`) or as a CSV export, which is read here. Both
describe it by one or two axes, such as age and duration, and neither says what the figures are.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

from lifecalc.errors import LifecalcError, quote
from lifecalc.files.cells import numbers_by_mark
from lifecalc.files.label_words import is_year, sexes_in
from lifecalc.files.sheet import Sheet, StoredNumber, enforce_size

# In an export, this is the first cell of the header over each table's figures.
_CORNER = "row\\column"
# The first corner comes after the description of the table, which is shorter than this.
_ROWS_SEARCHED = 60
# These content types are rates of death, in the Society's own classification.
_MORTALITY = re.compile(r"mortality|cso|cet|life table|group life|^$", re.IGNORECASE)
_NOT_MORTALITY = re.compile(r"scale|improvement|factor|\bratio|adb|ad&d", re.IGNORECASE)
_FACTORS = re.compile(r"(adjustment|selection) factors", re.IGNORECASE)
# The age of a row in a select table means one of these two things.
_BY_SELECTION_AGE = "by-selection-age"
_BY_ATTAINED_AGE = "by-attained-age"
# Rates also fall through childhood, so survivors are known by falling over most of several ages.
_FEWEST_SURVIVOR_AGES = 5
_SHARE_OF_FALLS = 0.9


@dataclass
class SoaTable:
    axes: list[str] = field(default_factory=list)
    scaling: str = "0"
    cells: dict[str, dict[str, str]] = field(default_factory=dict)
    """The cells are keyed by the first axis, and then by the second."""
    lines: dict[str, int] = field(default_factory=dict)
    description: str = ""

    @cached_property
    def columns(self) -> list[str]:
        """Return the values of the second axis. Use this only after every cell has been added."""
        return list(dict.fromkeys(key for row in self.cells.values() for key in row))

    @property
    def has_two_axes(self) -> bool:
        return len(self.axes) > 1

    @property
    def is_select(self) -> bool:
        return self.has_two_axes and "duration" in self.axes[1].lower()

    @property
    def is_ultimate(self) -> bool:
        """Return whether each age has one rate, even if that is filed under a single duration."""
        return len(self.columns) == 1 and (self.is_select or not self.has_two_axes)

    def add(self, row: str, column: str, text: str, line: int) -> None:
        cells = self.cells.setdefault(row, {})
        if column in cells:
            raise LifecalcError(f"line {line} repeats a cell for {quote(row)}.")
        cells[column] = text
        self.lines.setdefault(row, line)


def is_export(sheet: Sheet) -> bool:
    return any(row and row[0].strip().lower() == _CORNER for row in sheet.rows[:_ROWS_SEARCHED])


def read_export(sheet: Sheet) -> list[Sheet]:
    """Read an export, in which rows such as "Table Name:,..." come before each table's figures."""
    facts: dict[str, list[str]] = {}
    tables: list[SoaTable] = []
    columns: list[str] = []

    def fact(name: str) -> str:
        return " ".join(facts.get(name, []))

    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        label, *cells = [cell.strip() for cell in row] or [""]
        if label.lower() == _CORNER:
            columns = [cell for cell in cells if cell]
            axes = facts.get("axisname", ["Age"])
            scaling = "".join(facts.get("scaling factor", ["0"]))
            tables.append(SoaTable(axes, scaling, description=fact("table description")))
        elif label.lower().startswith("table #"):
            columns = []
        elif columns and (numbers_by_mark(label) or any(map(numbers_by_mark, cells))):
            for column, cell in zip(columns, cells, strict=False):
                tables[-1].add(label, column, cell, line)
        else:
            # A label may be a path, as in "Row, Column (if applicable)->AxisName:".
            name = label.lower().rstrip(":").split("->")[-1]
            facts[name] = [cell for cell in cells if cell]
    return soa_sheets(tables, fact("table name"), fact("content type"), fact("comments"))


def soa_sheets(tables: list[SoaTable], name: str, content_type: str, comments: str) -> list[Sheet]:
    """Return the sheets for all the tables of one file."""
    joined = _join_abridged_parts(tables)
    sheets = _make_sheets(joined, name, content_type, comments)
    if len(joined) == 1 and len(tables) > 1:
        # The parts follow the whole with both columns hidden, so they are read only if picked.
        parts = _make_sheets(tables, name, content_type, comments)
        sheets += [replace(part, hidden=[range(2)]) for part in parts]
    return sheets


def _join_abridged_parts(tables: list[SoaTable]) -> list[SoaTable]:
    """Join the parts of an abridged table, which is filed in parts because an axis has one step."""
    joined: list[SoaTable] = []
    for table in tables:
        if joined and _continues(joined[-1], table):
            last = joined.pop()
            table = replace(last, cells=last.cells | table.cells, lines=last.lines | table.lines)
        joined.append(table)
    return joined


def _continues(earlier: SoaTable, later: SoaTable) -> bool:
    """Return whether `later` has steps of several years, and starts within one of `earlier`."""
    for table in (earlier, later):
        if table.has_two_axes or not table.cells or not all(map(str.isdecimal, table.cells)):
            return False
    ages = [int(age) for age in later.cells]
    if len(ages) < 2:
        return False
    step = ages[1] - ages[0]
    gap = ages[0] - int(list(earlier.cells)[-1])
    return step > 1 and 0 < gap <= step


def _make_sheets(
    tables: list[SoaTable], name: str, content_type: str, comments: str
) -> list[Sheet]:
    other_content = _content_other_than_mortality(name, content_type)
    groups = _pair_select_with_ultimate(tables)
    sheets = []
    for number, group in enumerate(groups, 1):
        title = _title(name, group[0].description, is_one_of_several=len(groups) > 1)
        doubt = other_content or _scaling_in(group)
        layouts = _select_layouts(group)
        for layout in layouts:
            rows, lines = [[title]], [1]
            for table in group:
                table_rows, table_lines = _grid(table, layout if table is group[0] else None)
                rows += table_rows
                lines += table_lines
            labels = []
            if len(groups) > 1:
                labels.append(str(number))
            if layout and len(layouts) > 1:
                labels.append(layout)
            sheets.append(Sheet(rows, lines, "-".join(labels), ",", doubt, file_comments=comments))
    return sheets


def _content_other_than_mortality(name: str, content_type: str) -> str:
    """Return the words that mark the file as something other than rates of death, if any do."""
    if not _MORTALITY.search(content_type) or _NOT_MORTALITY.search(content_type):
        return content_type
    factors = _FACTORS.search(name)
    return factors[0] if factors else ""


def _scaling_in(group: list[SoaTable]) -> str:
    """Describe the first scaling factor that is not zero, if there is one."""
    for table in group:
        if table.scaling.strip("0. "):
            return f"scaling factor {table.scaling}"
    return ""


def _pair_select_with_ultimate(tables: list[SoaTable]) -> list[list[SoaTable]]:
    """Group each select table with the ultimate table after it. Other tables stand alone."""
    groups: list[list[SoaTable]] = []
    for table in tables:
        follows_select = bool(groups) and len(groups[-1]) == 1 and groups[-1][0].is_select
        if follows_select and table.is_ultimate:
            groups[-1].append(table)
        else:
            groups.append([table])
    return groups


def _title(name: str, description: str, *, is_one_of_several: bool) -> str:
    """Return a title that tells the table from the file's others, and that gives its sex."""
    if is_one_of_several and description:
        return description
    if sexes_in(name):
        return name
    return ", ".join([name, *sexes_in(description)])


def _select_layouts(group: list[SoaTable]) -> list[str | None]:
    """Return what the age of a select row may mean, or [None] if the table is not select.

    The format says that it is the age at selection. But among the files that also give their
    ultimate table a duration, some use the attained age, mostly without saying so. Those files are
    offered both ways.
    """
    first, last = group[0], group[-1]
    if not first.is_select or (first is last and first.columns == [""]):
        return [None]
    if "[x-t]" in first.description.replace(" ", ""):
        return [_BY_ATTAINED_AGE]
    if last is not first and last.is_select and len(first.columns) > 1:
        return [_BY_SELECTION_AGE, _BY_ATTAINED_AGE]
    return [_BY_SELECTION_AGE]


def _grid(table: SoaTable, layout: str | None) -> tuple[list[list[str]], list[int]]:
    """Return a table's header and rows, and the line in the file of each."""
    enforce_size(len(table.cells), len(table.columns))
    rows = [[_row_axis_name(table), *_column_headings(table, layout)]]
    for age, cells in table.cells.items():
        rows.append([age, *(StoredNumber(cells.get(column, "")) for column in table.columns)])
    lines = list(table.lines.values())
    header_line = lines[0] if lines else 1
    return rows, [header_line, *lines]


def _row_axis_name(table: SoaTable) -> str:
    # One file in the database has the names of its two axes the wrong way round.
    if table.has_two_axes and table.axes[1].lower() == "age" and all(map(is_year, table.columns)):
        return table.axes[1]
    return table.axes[0] if table.axes else "age"


def _column_headings(table: SoaTable, layout: str | None) -> list[str]:
    durations = [column or "1" for column in table.columns]
    if layout and all(len(duration) <= 3 and duration.isdecimal() for duration in durations):
        # Some files count durations from 0, and others from 1.
        first = min(map(int, durations), default=1)
        return [_select_heading(int(duration) - first, layout) for duration in durations]
    symbol = "lx" if _holds_survivors(table) else "qx"
    if table.has_two_axes and not table.is_ultimate:
        return [f"{symbol} {column}" for column in table.columns]
    return [symbol]


def _select_heading(years: int, layout: str) -> str:
    if years and layout == _BY_ATTAINED_AGE:
        return f"q[x-{years}]+{years}"
    return f"q[x]+{years}"


def _holds_survivors(table: SoaTable) -> bool:
    """Return whether the figures of the middle column start at 1 or more and fall with age."""
    column = table.columns[len(table.columns) // 2] if table.columns else ""
    numbers = (numbers_by_mark(row.get(column, "")).get(".") for row in table.cells.values())
    values = [number.value for number in numbers if number and number.value > 0]
    if len(values) < _FEWEST_SURVIVOR_AGES or values[0] < 1:
        return False
    falls = sum(later < earlier for earlier, later in pairwise(values))
    return falls >= _SHARE_OF_FALLS * (len(values) - 1)
