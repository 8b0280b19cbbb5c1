"""The grid of text cells that every file format is read into."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from lifecalc import limits
from lifecalc.errors import show_in_full


class StoredNumber(str):
    """A cell that the file stores as a number, so that a point in it is surely a decimal point."""


class MergedCell(str):
    """A workbook's cell that spans several columns."""


class CoveredCell(str):
    """An empty cell that lies under a merged cell to its left."""


def filled_cells(row: Sequence[str]) -> list[str]:
    """Return the cells that are not blank, without the spaces around them."""
    return [text for text in map(str.strip, row) if text]


def stored_number(number: float) -> StoredNumber:
    """Return the cell for a number that the file stores as such, with all its digits."""
    return StoredNumber(show_in_full(number))


@dataclass(frozen=True, eq=False, repr=False)
class Sheet:
    """Rows of text cells, which need not all be of the same length."""

    rows: list[list[str]]
    lines: Sequence[int]
    """For each row, this is its line in the file or its number in the workbook."""
    name: str = ""
    separator: str = ""
    other_content: str = ""
    """If the file says that it holds something other than mortality, this is what it says."""
    unit: str = "line"
    """Messages call a row by this word: "line", "row" or "record"."""
    file_comments: str = ""
    """These are the file's comments on itself. Unlike its title, they do not label a table."""
    hidden: Sequence[range] = ()
    """The workbook hides these columns."""

    def __post_init__(self) -> None:
        enforce_size(len(self.rows), max(map(len, self.rows), default=0))

    def cell(self, row: int, column: int) -> str:
        """Return a cell's text, which is empty if the row ends before that column."""
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def column(self, rows: Sequence[int], column: int) -> list[str]:
        """Return the cells of one column in the given rows."""
        chosen = [self.rows[row] for row in rows]
        return [cells[column] if column < len(cells) else "" for cells in chosen]

    def is_hidden(self, column: int) -> bool:
        return any(column in columns for columns in self.hidden)

    def place(self, row: int) -> str:
        """Return where a row is, for a message: "line 7", or "sheet 'Males', row 7"."""
        line = f"{self.unit} {self.lines[row]}"
        return f"sheet {self.name!r}, {line}" if self.name else line

    def with_rows(self, rows: list[list[str]], lines: Sequence[int]) -> "Sheet":
        """Return a copy with rearranged rows, in which no column is hidden."""
        return replace(self, rows=rows, lines=lines, hidden=())


def transposed(rows: list[list[str]]) -> list[list[str]]:
    return [list(column) for column in zip_longest(*rows, fillvalue="")]


def enforce_size(rows: int, columns: int) -> None:
    """Raise an error if a sheet of this size would be past a limit."""
    limits.enforce(columns, limits.FILE_COLUMNS, "columns in a file")
    limits.enforce(rows, limits.FILE_ROWS, "rows in a file")
    limits.enforce(rows * columns, limits.FILE_CELLS, "cells in a file")
