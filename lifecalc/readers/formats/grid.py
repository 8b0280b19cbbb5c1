"""The grid of text cells that every container format is read into."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from lifecalc import limits


class Exact(str):
    """A cell that was stored as a number, so that its point is surely a decimal point."""


def exact(number: float) -> Exact:
    return Exact(repr(number).removesuffix(".0"))


@dataclass(frozen=True)
class Sheet:
    rows: list[list[str]]
    lines: Sequence[int]
    """Each row's line in the file, or its number on the sheet."""
    name: str = ""
    separator: str = ""
    doubt: str = ""
    """What the file says it is, if that is not mortality."""
    unit: str = "line"

    def __post_init__(self) -> None:
        enforce_size(len(self.rows), max(map(len, self.rows), default=0))

    def cell(self, row: int, column: int) -> str:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def column(self, rows: Sequence[int], column: int) -> list[str]:
        return [
            cells[column] if column < len(cells) else "" for cells in (self.rows[r] for r in rows)
        ]

    def place(self, row: int) -> str:
        return f"{f'sheet {self.name!r}, ' if self.name else ''}{self.unit} {self.lines[row]}"

    def with_rows(self, rows: list[list[str]], lines: Sequence[int]) -> "Sheet":
        return replace(self, rows=rows, lines=lines)


def transposed(rows: list[list[str]]) -> list[list[str]]:
    return [list(column) for column in zip_longest(*rows, fillvalue="")]


def enforce_size(rows: int, columns: int) -> None:
    limits.enforce(columns, limits.FILE_COLUMNS, "columns in a file")
    limits.enforce(rows, limits.FILE_ROWS, "rows in a file")
    limits.enforce(rows * columns, limits.FILE_CELLS, "cells in a file")
