"""The grid of text cells that every container format is read into."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from lifecalc import limits
from lifecalc.errors import in_full


class Exact(str):
    """A cell that was stored as a number, so that its point is surely a decimal point."""


class Merged(str):
    """A workbook's cell that spans several columns."""


class Covered(str):
    """The empty place of a column that such a cell spans."""


def filled(row: Sequence[str]) -> list[str]:
    return [text for cell in row if (text := cell.strip())]


def exact(number: float) -> Exact:
    return Exact(in_full(number))


@dataclass(frozen=True, eq=False, repr=False)
class Sheet:
    rows: list[list[str]]
    lines: Sequence[int]
    """Each row's line in the file, or its number on the sheet."""
    name: str = ""
    separator: str = ""
    doubt: str = ""
    """What the file says it is, if that is not mortality."""
    unit: str = "line"
    about: str = ""
    """What the file says of itself besides its title, which labels nothing."""
    hidden: Sequence[range] = ()
    """Columns that a workbook does not show."""

    def __post_init__(self) -> None:
        enforce_size(len(self.rows), max(map(len, self.rows), default=0))

    def cell(self, row: int, column: int) -> str:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def column(self, rows: Sequence[int], column: int) -> list[str]:
        return [
            cells[column] if column < len(cells) else "" for cells in (self.rows[r] for r in rows)
        ]

    def is_hidden(self, column: int) -> bool:
        return any(column in columns for columns in self.hidden)

    def place(self, row: int) -> str:
        return f"{f'sheet {self.name!r}, ' if self.name else ''}{self.unit} {self.lines[row]}"

    def with_rows(self, rows: list[list[str]], lines: Sequence[int]) -> "Sheet":
        return replace(self, rows=rows, lines=lines, hidden=())


def transposed(rows: list[list[str]]) -> list[list[str]]:
    return [list(column) for column in zip_longest(*rows, fillvalue="")]


def enforce_size(rows: int, columns: int) -> None:
    limits.enforce(columns, limits.FILE_COLUMNS, "columns in a file")
    limits.enforce(rows, limits.FILE_ROWS, "rows in a file")
    limits.enforce(rows * columns, limits.FILE_CELLS, "cells in a file")
