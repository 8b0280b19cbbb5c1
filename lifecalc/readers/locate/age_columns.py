"""This module finds the columns of a sheet that hold ages.

A header that names the ages is believed if ages stand under it. Without such a header, the ages
are the first column of whole numbers that rise or fall in small steps. A table that is folded on
the page, or that stands beside another, has several columns of ages:

    Age  qx        Age  qx
    0    0.0061    50   0.0049
    1    0.0004    51   0.0053

In this package, `age_column` as a string is the header or the position that the user gave.
"""

from itertools import pairwise
from typing import NamedTuple

from lifecalc.files import label_words as words
from lifecalc.files.cells import age_label, numbers_by_mark
from lifecalc.files.sheet import Sheet, filled_cells
from lifecalc.readers.locate.age_cells import (
    WIDEST_AGE_STEP,
    AgesByCell,
    read_age_column,
    read_ages,
)
from lifecalc.readers.vocabulary import is_of_second_life

# A header, with its titles and units, is taken to have at most this many rows.
HEADER_DEPTH = 12
# The first header is looked for in this many rows, which allows for pages of notes above it.
SEARCHED_ROWS = 300
# This many rows show the ages rising, even if each is repeated for many years and places.
_ROWS_FOR_ORDER = 20_000
# This many rows reach past the titles, and are enough to rule out a column of rates quickly.
_ROWS_FOR_FIRST_LOOK = 60
_CELLS_FOR_FIRST_LOOK = 12
# Numbers above this are not taken for ages unless a header says that they are.
_OLDEST_UNNAMED_AGE = 160
# This share of the steps between ages must be regular. The others may be mistyped cells.
_SHARE_OF_REGULAR_STEPS = 0.8
# A table printed from the oldest age down falls by single years or by the usual groups.
_FALLING_STEPS = (-1, -4, -5)
# No sheet is this wide, so a position from here up finds no column.
_POSITION_LIMIT = 10_000


class _Candidate(NamedTuple):
    """This is a column whose figures could be ages."""

    header: str
    ages: list[float]

    def looks_like_row_numbers(self) -> bool:
        if self.header or self.ages[0] not in (0, 1):
            return False
        return all(later == earlier + 1 for earlier, later in pairwise(self.ages))

    def repeats(self, other: "_Candidate") -> bool:
        """Return whether this column has the other's header, or starts with the same ages."""
        same_header = bool(self.header) and self.header == other.header
        return same_header or self.ages[:3] == other.ages[:3]


def heads_the_ages(cell: str, age_column: str | None) -> bool:
    """Return whether a cell is the header that the user gave, or else a word for age."""
    if age_column and not age_column.isdecimal():
        return words.words_of(cell) == words.words_of(age_column)
    return words.is_age_header(cell)


def has_ages_below(sheet: Sheet, row: int, column: int) -> bool:
    below = range(row + 1, min(row + 1 + HEADER_DEPTH, len(sheet.rows)))
    return bool(read_ages(sheet.column(below, column)))


def run_like_ages(ages: AgesByCell, at_least: int = 2) -> bool:
    """Return whether these rise or fall in small whole steps, as only ages and row numbers do."""
    starts = list(dict.fromkeys(age.first for age in ages.values()))
    if len(starts) < at_least or max(starts) > _OLDEST_UNNAMED_AGE:
        return False
    steps = [later - earlier for earlier, later in pairwise(starts)]
    rising = sum(0 < step <= WIDEST_AGE_STEP and step % 1 == 0 for step in steps)
    falling = sum(step in _FALLING_STEPS for step in steps)
    return max(rising, falling) >= _SHARE_OF_REGULAR_STEPS * len(steps)


def age_columns_by_header(sheet: Sheet, age_column: str | None) -> list[int]:
    """Return the columns that the user or a header names as ages, from the left."""
    if age_column and age_column.isdecimal():
        position = int(age_column)
        return [position - 1] if 0 < position < _POSITION_LIMIT else []
    best: list[int] = []
    for row, cells in enumerate(sheet.rows[:SEARCHED_ROWS]):
        if best and age_label(sheet.cell(row, best[0])):
            break  # The header has ended.
        named = [c for c, cell in enumerate(cells) if cell and heads_the_ages(cell, age_column)]
        if named and not age_column:
            named += _second_life_age_columns(cells)
        columns = [column for column in sorted(named) if has_ages_below(sheet, row, column)]
        if not columns:
            continue
        # The leftmost wins, because "age x" further right may end another column's header.
        if not best or columns[0] < best[0] or (columns[0] == best[0] and len(columns) > len(best)):
            best = columns
    return best


def _second_life_age_columns(header: list[str]) -> list[int]:
    """Return the columns headed y that stand just before qy or ly."""
    return [
        column
        for column, (cell, next_cell) in enumerate(pairwise(header))
        if cell.strip().lower() == "y" and is_of_second_life(next_cell)
    ]


def age_columns_by_figures(sheet: Sheet) -> list[int]:
    """Return the columns that hold ages, on a sheet where no header is a word for age."""
    width = max(map(len, sheet.rows[:SEARCHED_ROWS]), default=0)
    candidates = {c: found for c in range(width) if (found := _as_candidate(sheet, c))}
    if not candidates:
        return []
    mentioning_age = [c for c in candidates if words.mentions_age(candidates[c].header)]
    first = min(mentioning_age or candidates)
    neighbour = candidates.get(first + 1)
    if candidates[first].looks_like_row_numbers() and neighbour and neighbour.header:
        first += 1
    # A second table can start only after the first has had a column of figures.
    further = [c for c in candidates if c > first + 1 and candidates[c].repeats(candidates[first])]
    return [first, *further]


def _as_candidate(sheet: Sheet, column: int) -> _Candidate | None:
    rows = range(min(len(sheet.rows), _ROWS_FOR_ORDER))
    cells = filled_cells(sheet.column(rows[:_ROWS_FOR_FIRST_LOOK], column))[-_CELLS_FOR_FIRST_LOOK:]
    if sum(map(_is_number_but_no_whole_age, cells)) > len(cells) / 2:
        return None
    ages = read_age_column(sheet, column, _ROWS_FOR_ORDER)
    if not run_like_ages(ages):
        return None
    first_row = next(row for row in rows if sheet.cell(row, column) in ages)
    heading_rows = [row for row in range(first_row) if len(filled_cells(sheet.rows[row])) > 1]
    header = " ".join(filled_cells(sheet.column(heading_rows[-3:], column)))
    if words.counts_something_else(header):
        return None
    return _Candidate(header, [age.first for age in ages.values()])


def _is_number_but_no_whole_age(cell: str) -> bool:
    if age := age_label(cell):
        return age.first % 1 != 0
    return bool(numbers_by_mark(cell))
