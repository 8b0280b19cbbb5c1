"""Find the terms of a yield curve in a sheet, and the columns of rates beside them."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import floats
from lifecalc.files.cells import numbers_by_mark, plain_text
from lifecalc.files.sheet import Sheet, transposed

# A period is known by its first letter, in English, German or French: j is Jahr, and a is an.
PERIODS_IN_A_YEAR = {"y": 1, "j": 1, "a": 1, "q": 4, "m": 12, "w": 52, "d": 365}

# A term is written as 5, 0.5, 6M, "10 years" or "Year 3".
_TERM = re.compile(
    r"""
    (?:(?:year|yr|y)[ ]?)?
    (?P<number>[0-9.,]+(?:e[-+]?[0-9]+)?)
    [ -]?
    (?P<period>
        y|yrs?|years?|j|jahre?|ans?
        |m|mos?|mths?|months?|monate?|mois
        |w|wks?|weeks?
        |d|days?
    )?
    \.?
    """,
    re.VERBOSE,
)
# The first of these headers can only mean terms. The second takes in vaguer ones too.
_TERM_NAMES = re.compile(r"term|maturit|tenor|durat|durée|laufzeit")
TERM_WORDS = re.compile(rf"{_TERM_NAMES.pattern}|year|quarter|month|days?\b|time|\b[tn]\b")
# The terms may follow a row number or a date, so they are looked for in so many columns of figures.
_LEADING_COLUMNS = 4
# A header is made of at most so many lines above the figures.
_HEADER_LINES = 2


@dataclass(frozen=True)
class CurveColumn:
    """A column of rates beside a column of terms."""

    sheet: Sheet
    rows: list[int]
    """The rows that have a term and some other number."""
    term_column: int
    rate_column: int

    @property
    def header_rows(self) -> list[int]:
        """The rows above the figures, apart from titles, which have only one cell."""
        return [row for row in range(self.rows[0]) if count_filled(self.sheet.rows[row]) > 1]

    def header(self, column: int) -> str:
        rows = self.header_rows[-_HEADER_LINES:]
        return plain_text(" ".join(self.sheet.cell(row, column) for row in rows))

    @property
    def label(self) -> str:
        """The header of the rates, or else their position, by which the user can pick them."""
        return self.header(self.rate_column) or str(self.rate_column + 1)

    @property
    def titles(self) -> str:
        """The text of all the sheet's rows that have only one cell, in lower case."""
        title_rows = [row for row in self.sheet.rows if count_filled(row) == 1]
        return plain_text(" ".join(cell for row in title_rows for cell in row)).lower()


def count_filled(cells: list[str]) -> int:
    return len([cell for cell in cells if cell.strip()])


def parse_number(text: str) -> float | None:
    """Return the number in a cell, or None if it holds none."""
    # Neither a term nor a rate reaches the thousands, so any comma is a decimal one.
    number = numbers_by_mark(text).get("," if "," in text else ".")
    return number.value if number else None


def parse_term(text: str, periods_in_a_year: int = 1) -> float | None:
    """Return a term in years, or None. `periods_in_a_year` applies if the cell names no period."""
    match = _TERM.fullmatch(plain_text(text).lower())
    if match is None:
        return None
    number = parse_number(match["number"])
    if number is None:
        return None
    if match["period"]:
        periods_in_a_year = PERIODS_IN_A_YEAR[match["period"][0]]
    return number / periods_in_a_year


def find_curve_columns(sheet: Sheet) -> list[CurveColumn]:
    """Return each column of rates. The terms run down, unless more are in order across."""
    down = _columns_with_terms_running_down(sheet)
    if len(sheet.rows) > limits.FILE_COLUMNS:
        return down
    rows = transposed(sheet.rows)
    turned = replace(sheet, rows=rows, lines=range(1, len(rows) + 1), unit="column")
    across = _columns_with_terms_running_down(turned)
    if _count_terms_in_order(across) > max(_count_terms_in_order(down), 1):
        return across
    return down


def _count_terms_in_order(columns: list[CurveColumn]) -> int:
    """Return how many of the terms rise in turn, or fall in turn if that is more."""
    if not columns:
        return 0
    curve = columns[0]
    cells = curve.sheet.column(curve.rows, curve.term_column)
    steps = np.diff(floats([parse_term(cell) or 0 for cell in cells]))
    return 1 + int(max(np.sum(steps > 0), np.sum(steps < 0)))


def _columns_with_terms_running_down(sheet: Sheet) -> list[CurveColumn]:
    terms = _find_terms(sheet)
    if terms is None:
        return []
    width = max(len(sheet.rows[row]) for row in terms.rows)
    return [
        replace(terms, rate_column=column) for column in range(width) if _holds_rates(terms, column)
    ]


def _find_terms(sheet: Sheet) -> CurveColumn | None:
    """Return the column of terms, with its `rate_column` not yet chosen."""
    term_cells = _cells_that_may_be_terms(sheet)
    if not term_cells:
        return None
    counts = Counter(column for _, column in term_cells)
    candidates = []
    for candidate in sorted(counts):
        if counts[candidate] > max(counts.values()) / 2:
            rows = [row for row, column in term_cells if column == candidate]
            candidates.append(CurveColumn(sheet, rows, candidate, rate_column=candidate))
    for words in (_TERM_NAMES, TERM_WORDS):
        for terms in candidates:
            if words.search(terms.header(terms.term_column).lower()):
                return terms
    return candidates[0]


def _cells_that_may_be_terms(sheet: Sheet) -> list[tuple[int, int]]:
    """Return the row and column of each leading cell that has a term and a number beside it."""
    columns_with_terms = (
        column for cells in sheet.rows for column, cell in enumerate(cells) if parse_term(cell)
    )
    stop = min(columns_with_terms, default=0) + _LEADING_COLUMNS
    found = []
    for row, cells in enumerate(sheet.rows):
        for column, cell in enumerate(cells[:stop]):
            if parse_term(cell) is None:
                continue
            others = cells[:column] + cells[column + 1 :]
            if any(parse_number(other) is not None for other in others):
                found.append((row, column))
    return found


def _holds_rates(terms: CurveColumn, column: int) -> bool:
    header = terms.header(column).lower()
    if column == terms.term_column or TERM_WORDS.fullmatch(header):
        return False
    # To the left of the terms, a column without a header only numbers the rows.
    if column < terms.term_column and not header:
        return False
    cells = terms.sheet.column(terms.rows, column)
    numbers = [cell for cell in cells if parse_number(cell) is not None]
    return len(numbers) >= len(cells) / 2
