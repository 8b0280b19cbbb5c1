"""What each row of a sheet is: an age's figures, text, a total, or figures that lost their age."""

import re
from enum import Enum, auto
from itertools import pairwise
from math import inf

from lifecalc.files import label_words as words
from lifecalc.files.cells import age_label, is_missing, readings
from lifecalc.files.sheet import Sheet, filled
from lifecalc.readers.locate.ages import Ages

_PART_OF_A_YEAR = re.compile(
    r"[0-9] ?(day|week|month|tag|woche|monat|jour|semai?n[ae]|mois|dia|mes|日|週|周|月|주|개월)",
    re.IGNORECASE,
)
_MOST_PARTS_OF_A_YEAR = 20
# A comment starts with #, and so does a spreadsheet's error, such as #REF!, #N/A or ####.
_COMMENT = re.compile(r"\s*#(?![^\W\d][\w/]*[!?]\s*$|N/?[AV]\s*$|##+\s*$)")
_WORD = re.compile(r"[^\d#]*([^\W\d]{2}|[^\W\x00-\u2e7f])[^\d#]*")
_WIDEST_GROUP = 10


class Kind(Enum):
    """Of a row without an age."""

    TEXT = auto()
    IDLE = auto()
    """Figures that belong to no age: a total, a comment, part of the first year."""
    WORDED = auto()
    """Figures under some other word, where no age is missing."""
    STRAY = auto()


class Rows:
    def __init__(self, sheet: Sheet, columns: dict[int, Ages]) -> None:
        self.sheet, self.columns, self._first = sheet, columns, next(iter(columns))
        self._idle: set[int] = set()
        self.ages = self._ages()
        """Each row's age, or None."""

    def has_text(self, r: int) -> bool:
        return r not in self._idle and any(map(str.strip, self.sheet.rows[r]))

    def goes_on(self, last: int, following: int) -> bool:
        return (self.ages[following] or 0) > (self.ages[last] or 0)

    def kinds_after(self, gap: list[int], last: int) -> dict[int, Kind]:
        """Of the rows just under a block, as far as they look like its own."""
        spacing = last - next((r for r in range(last - 1, -1, -1) if self.has_text(r)), last - 1)
        kinds = {}
        for before, r in pairwise([last, *gap]):
            kinds[r] = self.kind(r, last, None) if r - before <= min(spacing, 2) else Kind.TEXT
            if kinds[r] is Kind.TEXT:
                break
        return kinds

    def kind(self, r: int, last: int | None, following: int | None) -> Kind:
        """`last` and `following` are the rows with an age on either side."""
        row, label = self.sheet.rows[r], self.sheet.cell(r, self._first).strip()
        others = [c for c, cell in enumerate(row) if c not in self.columns and not is_missing(cell)]
        model = next(k for k in (following, last) if k is not None)
        # The columns that hold figures in the rows around it.
        others = [c for c in others if readings(self.sheet.cell(model, c)) or readings(row[c])]
        figures = [c for c in others if readings(row[c]) and not self._is_a_year(r, c, model)]
        keys = [c for c in others if row[c] == self.sheet.cell(model, c) and words.is_year(row[c])]
        if (
            not figures
            or any(map(words.is_age_header, row))
            or _counts_up([row[c] for c in figures])
        ):
            return Kind.TEXT
        unplaced = words.is_no_one_age(label) or (not label and any(map(words.is_no_one_age, row)))
        if unplaced or _COMMENT.match(row[0]) or _PART_OF_A_YEAR.search(label):
            return Kind.IDLE
        if 2 * len(figures) < len(others) - len(keys) or (
            following is None and self._is_open(last)
        ):
            return Kind.TEXT
        if not label and following is None and not any(self._value(r, c) for c in figures):
            return Kind.IDLE
        if _WORD.fullmatch(label) and not is_missing(label) and not self._hole(last, following):
            # A line of the title may have a number beside it, such as a year or a rate.
            return Kind.TEXT if last is None else Kind.WORDED
        return Kind.STRAY if last is not None or self._like(r, model, figures) else Kind.TEXT

    def _is_open(self, r: int | None) -> bool:
        label = r and self.columns[self._first].get(self.sheet.cell(r, self._first))
        return bool(label and label.last == inf)

    def _hole(self, last: int | None, following: int | None) -> bool:
        """Whether an age could be missing between these rows."""
        if following is None:
            return False
        if last is None:
            return self.ages[following] == 1
        before, after = self.ages[last] or 0, self.ages[following] or 0
        label = self.columns[self._first].get(self.sheet.cell(last, self._first))
        return after > (label.last if label and label.last else before) + 1

    def _value(self, r: int, column: int) -> float:
        return min((abs(f.value) for f in readings(self.sheet.cell(r, column)).values()), default=0)

    def _like(self, r: int, model: int, columns: list[int]) -> bool:
        """Whether a row above the first has figures as that one does, and is not their unit."""
        pairs = [(self._value(r, c), self._value(model, c)) for c in columns]
        under_them = [(a, b) for a, b in pairs if b]
        return bool(under_them) and all(b / 2000 <= a <= 2000 * b or not a for a, b in under_them)

    def _is_a_year(self, r: int, column: int, model: int) -> bool:
        """1850 is a year, unless it stands by a figure of its size, as survivors do."""
        text, beside = self.sheet.cell(r, column), self.sheet.cell(model, column)
        sizes = (reading.value for reading in readings(beside).values())
        by_its_size = any(1000 < size < 4000 for size in sizes) and text != beside
        return words.is_year(text) and not by_its_size

    def _ages(self) -> list[float | None]:
        ages: list[float | None] = []
        doubtful = []
        for r, row in enumerate(self.sheet.rows):
            cells = ((known, row[c]) for c, known in self.columns.items() if c < len(row))
            label = next(filter(None, (known.get(cell) for known, cell in cells)), None)
            if label and label.first > 200 and any(map(words.is_no_one_age, row)):
                label = None
            if label and not self._has_figures(row) and not self._is_blank_beside(row):
                doubtful.append((r, label.first))
                label = None
            ages.append(label.first if label else None)
        # A row with no figure is a row of spoilt cells if it sits among ages like its own.
        for r, age in (*doubtful, *reversed(doubtful)):
            beside = (ages[k] for k in self._neighbours(r))
            if any(other is not None and 0 < abs(other - age) <= _WIDEST_GROUP for other in beside):
                ages[r] = age
        return self._without_parts_of_the_first_year(ages)

    def _neighbours(self, r: int) -> list[int]:
        """The nearest rows with anything in them, across one empty row."""
        sides = ([k for k in (r + s, r + 2 * s) if 0 <= k < len(self.sheet.rows)] for s in (-1, 1))
        return [k for side in sides for k in list(filter(self.has_text, side))[:1]]

    def _has_figures(self, row: list[str]) -> bool:
        last = len(row) - 1
        if row and last not in self.columns and row[last].replace(".", "", 1).isdecimal():
            return True
        return any(readings(row[c]) for c in range(last, -1, -1) if c not in self.columns)

    def _is_blank_beside(self, row: list[str]) -> bool:
        others = [cell for c, cell in enumerate(row) if c not in self.columns]
        plain_age = any(age_label(row[c]) for c in self.columns if c < len(row))
        return plain_age and bool(others) and all(map(is_missing, others))

    def _without_parts_of_the_first_year(self, ages: list[float | None]) -> list[float | None]:
        """Weeks and months may stand above the row for age 0, with their unit only on the first."""
        for r in (r for r, age in enumerate(ages) if age == 0):
            start = max(r - _MOST_PARTS_OF_A_YEAR, 0)
            cells = self.sheet.column(range(start, r + 1), self._first)
            marked = [start + k for k, cell in enumerate(cells) if _PART_OF_A_YEAR.search(cell)]
            if marked and marked[-1] < r and all((ages[k] or 0) <= 30 for k in range(marked[0], r)):
                for k in range(marked[0], r):
                    if self._has_figures(self.sheet.rows[k]):
                        ages[k] = None
                        self._idle.add(k)
        return ages


def _counts_up(cells: list[str]) -> bool:
    """Column numbers or durations in a header: small whole numbers, one after another."""
    numbers = [int(c) for c in filled(cells) if c.isdecimal() and len(c) < 3]
    steps = [b - a for a, b in pairwise(numbers)]
    return len(numbers) == len(cells) and (steps.count(1) * 2 > len(steps) or numbers in ([1], [2]))
