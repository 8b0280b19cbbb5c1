"""This module finds the age of each row of a sheet, and classifies the rows that have none.

A row of figures must never be dropped in silence, so each row without an age is given a kind:

    Age     lx       TEXT
    60      9000
    6l      8900     BAD_AGE, which is an error
    62      8790
    Check   8790     WORD_FOR_AGE, which is a warning, because no age is missing here
    63      8660
    Total   35350    NOT_ONE_AGE, which is ignored
"""

import re
from enum import Enum, auto
from itertools import pairwise
from math import inf

from lifecalc.files import label_words as words
from lifecalc.files.cells import AgeLabel, age_label, is_missing, numbers_by_mark
from lifecalc.files.sheet import Sheet, filled_cells
from lifecalc.readers.locate.age_cells import AgesByCell

_PART_OF_A_YEAR = re.compile(
    r"[0-9] ?(day|week|month|tag|woche|monat|jour|semai?n[ae]|mois|dia|mes|日|週|周|月|주|개월)",
    re.IGNORECASE,
)
# The first year of life is split into at most this many rows, numbered up to a month's days.
_MOST_PARTS_OF_A_YEAR = 20
_DAYS_IN_A_MONTH = 30
# A comment starts with #, but so does a spreadsheet's error, such as #REF!, #N/A or ####.
_COMMENT = re.compile(r"\s*#(?![^\W\d][\w/]*[!?]\s*$|N/?[AV]\s*$|##+\s*$)")
# A word has no digits, and has two letters together or one character of an East Asian script.
_WORD = re.compile(r"[^\d#]*([^\W\d]{2}|[^\W\x00-\u2e7f])[^\d#]*")
# Neighbouring rows of a table are at most this many years apart.
_WIDEST_AGE_GROUP = 10
# Some files give a total, or an unknown age, a code above this, such as 999.
_OLDEST_REAL_AGE = 200
# Figures in neighbouring rows are within this factor of each other. A unit above them is not.
_LARGEST_RATIO_OF_NEIGHBOURS = 2000
# Beside a figure in this range, a number such as 1850 is another figure and not a year.
_FIGURES_LIKE_YEARS = (1000, 4000)
# Rows of one table are next to each other, or double-spaced.
_WIDEST_ROW_SPACING = 2


class RowKind(Enum):
    TEXT = auto()
    """The row is a title, a heading or a note."""
    NOT_ONE_AGE = auto()
    """The figures are a total, are commented out, or are for part of the first year."""
    WORD_FOR_AGE = auto()
    """The figures have some other word beside them, at a place where no age is missing."""
    BAD_AGE = auto()
    """The figures seem to belong to the table, but their age cannot be read."""


class SheetRows:
    """This holds the age of each row of a sheet.

    In its methods, `previous` and `following` are the nearest rows with an age above and below,
    or None if there is none. `neighbour` is one of the two, and shows what the figures look like.
    """

    def __init__(self, sheet: Sheet, age_columns: dict[int, AgesByCell]) -> None:
        self.sheet = sheet
        self.age_columns = age_columns
        self._first_column = next(iter(age_columns))
        self._parts_of_first_year: set[int] = set()
        self.ages = self._read_ages()
        self._drop_parts_of_first_year()

    def has_text(self, row: int) -> bool:
        return row not in self._parts_of_first_year and any(map(str.strip, self.sheet.rows[row]))

    def ages_rise(self, previous: int, following: int) -> bool:
        return (self.ages[following] or 0) > (self.ages[previous] or 0)

    def classify_rows_under(self, previous: int, gap: list[int]) -> dict[int, RowKind]:
        """Classify the rows just under a block, for as long as they are spaced like its own."""
        above = (row for row in reversed(range(previous)) if self.has_text(row))
        spacing = min(previous - next(above, previous - 1), _WIDEST_ROW_SPACING)
        kinds = {}
        for before, row in pairwise([previous, *gap]):
            if row - before > spacing:
                break
            kinds[row] = self.classify(row, previous, None)
            if kinds[row] is RowKind.TEXT:
                break
        return kinds

    def classify(self, row: int, previous: int | None, following: int | None) -> RowKind:
        """Return the kind of a row that has no age."""
        neighbour = previous if following is None else following
        assert neighbour is not None
        cells = self.sheet.rows[row]
        label = self.sheet.cell(row, self._first_column).strip()
        columns = self._filled_figure_columns(row, neighbour)
        figures = [
            c for c in columns if numbers_by_mark(cells[c]) and not self._is_year(row, c, neighbour)
        ]
        if not figures or any(map(words.is_age_header, cells)):
            return RowKind.TEXT
        if _are_column_numbers([cells[column] for column in figures]):
            return RowKind.TEXT
        if _is_not_for_one_age(label, cells):
            return RowKind.NOT_ONE_AGE

        # A file in long form repeats the year in every row, where it is neither text nor a figure.
        repeated_years = sum(
            cells[c] == self.sheet.cell(neighbour, c) and words.is_year(cells[c]) for c in columns
        )
        if len(figures) < (len(columns) - repeated_years) / 2:
            return RowKind.TEXT
        if following is None:
            if self._is_open_group(previous):
                return RowKind.TEXT
            if not label and not any(self._magnitude(row, column) for column in figures):
                return RowKind.NOT_ONE_AGE  # Formulas that were filled down too far give zeros.
        is_word = _WORD.fullmatch(label) and not is_missing(label)
        if is_word and not self._is_age_missing(previous, following):
            # A line of the title may have a number beside it, such as a year or a rate.
            return RowKind.TEXT if previous is None else RowKind.WORD_FOR_AGE
        if previous is None and not self._has_similar_figures(row, neighbour, figures):
            return RowKind.TEXT
        return RowKind.BAD_AGE

    def _filled_figure_columns(self, row: int, neighbour: int) -> list[int]:
        """Return the columns that are filled in this row, and hold a number here or next door."""
        columns = []
        for column, cell in enumerate(self.sheet.rows[row]):
            if column in self.age_columns or is_missing(cell):
                continue
            if numbers_by_mark(self.sheet.cell(neighbour, column)) or numbers_by_mark(cell):
                columns.append(column)
        return columns

    def _age_in_first_column(self, row: int) -> AgeLabel | None:
        return self.age_columns[self._first_column].get(self.sheet.cell(row, self._first_column))

    def _is_open_group(self, row: int | None) -> bool:
        age = self._age_in_first_column(row) if row else None
        return age is not None and age.last == inf

    def _is_age_missing(self, previous: int | None, following: int | None) -> bool:
        if following is None:
            return False
        if previous is None:
            return self.ages[following] == 1
        group = self._age_in_first_column(previous)
        last_age = group.last if group and group.last else self.ages[previous]
        return (self.ages[following] or 0) > (last_age or 0) + 1

    def _magnitude(self, row: int, column: int) -> float:
        numbers = numbers_by_mark(self.sheet.cell(row, column)).values()
        return min((abs(number.value) for number in numbers), default=0)

    def _has_similar_figures(self, row: int, neighbour: int, columns: list[int]) -> bool:
        """Return whether a row above the first age holds figures of the table, and not units."""
        ratio = _LARGEST_RATIO_OF_NEIGHBOURS
        similar = []
        for column in columns:
            here, there = self._magnitude(row, column), self._magnitude(neighbour, column)
            if there:
                similar.append(here == 0 or there / ratio <= here <= there * ratio)
        return bool(similar) and all(similar)

    def _is_year(self, row: int, column: int, neighbour: int) -> bool:
        text, beside = self.sheet.cell(row, column), self.sheet.cell(neighbour, column)
        if not words.is_year(text):
            return False
        low, high = _FIGURES_LIKE_YEARS
        return text == beside or not any(
            low < n.value < high for n in numbers_by_mark(beside).values()
        )

    def _read_ages(self) -> list[float | None]:
        """Return the age at which each row starts, or None for a row that has no age."""
        ages: list[float | None] = []
        without_figures = []
        for row, cells in enumerate(self.sheet.rows):
            age = self._first_age_in(cells)
            if age is not None and not self._has_figures(cells) and not self._is_bare_age(cells):
                without_figures.append((row, age))
                age = None
            ages.append(age)
        # An age with only text beside it is a row of spoilt cells if its neighbour has an age
        # close to its own. A pass down and a pass up take in a whole run of such rows.
        for row, age in [*without_figures, *reversed(without_figures)]:
            for neighbour in self._nearest_rows(row):
                other = ages[neighbour]
                if other is not None and 0 < abs(other - age) <= _WIDEST_AGE_GROUP:
                    ages[row] = age
        return ages

    def _first_age_in(self, cells: list[str]) -> float | None:
        for column, ages in self.age_columns.items():
            if column < len(cells) and (age := ages.get(cells[column])):
                is_code = age.first > _OLDEST_REAL_AGE and any(
                    map(words.is_total_or_unknown, cells)
                )
                return None if is_code else age.first
        return None

    def _nearest_rows(self, row: int) -> list[int]:
        """Return the nearest row with text on each side, looking across one empty row."""
        nearest = []
        for side in ((row - 1, row - 2), (row + 1, row + 2)):
            for other in side:
                if 0 <= other < len(self.sheet.rows) and self.has_text(other):
                    nearest.append(other)
                    break
        return nearest

    def _has_figures(self, cells: list[str]) -> bool:
        last = len(cells) - 1
        # Most rows end in a plain number, and this test for one is much quicker than parsing.
        if cells and last not in self.age_columns and cells[last].replace(".", "", 1).isdecimal():
            return True
        return any(
            numbers_by_mark(cells[c]) for c in range(last, -1, -1) if c not in self.age_columns
        )

    def _is_bare_age(self, cells: list[str]) -> bool:
        """Return whether a row has an age in a common spelling, and its other cells are empty."""
        others = [cell for column, cell in enumerate(cells) if column not in self.age_columns]
        has_age = any(age_label(cells[c]) for c in self.age_columns if c < len(cells))
        return has_age and bool(others) and all(map(is_missing, others))

    def _drop_parts_of_first_year(self) -> None:
        """Drop the rows for weeks and months that some tables print above the row for age 0.

        Only the first of them may have its unit, as in "1 month", "2", "3", so they look like ages.
        """
        for birth_row, age in enumerate(self.ages):
            if age != 0:
                continue
            rows = range(max(birth_row - _MOST_PARTS_OF_A_YEAR, 0), birth_row + 1)
            labels = zip(rows, self.sheet.column(rows, self._first_column), strict=True)
            with_unit = [row for row, label in labels if _PART_OF_A_YEAR.search(label)]
            if not with_unit or birth_row in with_unit:
                continue
            parts = range(with_unit[0], birth_row)
            if any((self.ages[row] or 0) > _DAYS_IN_A_MONTH for row in parts):
                continue
            for row in parts:
                if self._has_figures(self.sheet.rows[row]):
                    self.ages[row] = None
                    self._parts_of_first_year.add(row)


def _is_not_for_one_age(label: str, cells: list[str]) -> bool:
    if any(map(words.is_total_or_unknown, [label] if label else cells)):
        return True
    return bool(_COMMENT.match(cells[0]) or _PART_OF_A_YEAR.search(label))


def _are_column_numbers(cells: list[str]) -> bool:
    """Return whether these are small whole numbers that count up, as durations in a header do."""
    numbers = [int(cell) for cell in filled_cells(cells) if cell.isdecimal() and len(cell) <= 2]
    if len(numbers) < len(cells):
        return False
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    return steps.count(1) > len(steps) / 2 or numbers in ([1], [2])
