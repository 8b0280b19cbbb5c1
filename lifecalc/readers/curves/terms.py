"""This module reads cells as terms, and finds the column or the row of a sheet that holds them.

Rates are numbers too, so each leading column and each of the top rows is a candidate. The terms are
the candidate with the best evidence: units as in 6M, a header, or round numbers that are in order.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

from lifecalc.files.cells import numbers_by_mark, plain_text
from lifecalc.files.label_words import is_year, words_of
from lifecalc.files.sheet import Sheet, filled_cells

# A longer term is more likely to be in months or days, or to be a calendar year.
LONGEST_TERM = 200
# A period is known by its first letter, in English, German or French: j is Jahr, and a is an.
_PERIODS_IN_A_YEAR = {"y": 1, "j": 1, "a": 1, "h": 2, "q": 4, "m": 12, "w": 52, "d": 365}
# In Japanese and Chinese, the first of these is a year, and the others start a count of months.
_PERIODS_IN_A_YEAR |= {"年": 1, "ヶ": 12, "か": 12, "个": 12}
_PERIODS = (
    r"half years?|y(?:ea)?rs?|jahre?n?|ans?|quarters?|qtrs?|months?|mths?|mos?|monate?n?|mois"
    r"|weeks?|wks?|days?|年|[ヶか个]月"
)
# A term is written as 5, 0.5, 6M, "10 years" or "Year 3".
_TERM = re.compile(
    rf"(?:(?P<before>{_PERIODS}|y)[ _]?)?(?P<number>[0-9.,]+(?:e[-+]?[0-9]+)?)"
    rf"[ _-]?(?P<after>{_PERIODS}|[yjmwd])?\.?"
)
# The first of these headers can only mean terms. The second takes in vaguer ones too.
_NAMES = r"term|maturit|tenor|durat|duree|laufzeit"
_TERM_NAMES = re.compile(_NAMES)
_TERM_WORDS = re.compile(rf"\w*(?:{_NAMES})\w*|\b(?:{_PERIODS}|time|period|t|n)\b")
# The period of the terms is named as in "Months" or "Term (m)", or in a title as "in months".
_PERIOD_IN_HEADER = re.compile(rf"\b({_PERIODS}|(?<= )[yqmwd]$)\b")
_PERIOD_IN_TITLE = re.compile(rf"(?:^(?=\w+s$)|\bin |(?:{_NAMES})\w* )({_PERIODS})\b(?! end| \d)")

# The terms may follow a row number or a date, so they are looked for in so many columns of figures.
_LEADING_COLUMNS = 6
# Terms across the page are looked for in so many rows, and terms down it are judged by so many.
_TOP_ROWS = 60
_ROWS_JUDGED = 1_000
# Numbers below this many years are far more often rates than terms.
_SHORTEST_USUAL_TERM = 0.25
# This share of the terms must be round and in order. The others may be mistyped cells.
_SHARE_OF_REGULAR_TERMS = 0.8


def header_words(text: str) -> str:
    """Return the words of a header, however they are joined: term_months, TermMonths or parrate."""
    words = words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    return re.sub(r"(?<=\w)(rates?|yields?|months|years|days)\b", r" \1", words)


def parse_number(text: str) -> float | None:
    """Return the number in a cell, or None if it holds none."""
    # Neither a term nor a rate reaches the thousands, so any comma is a decimal one.
    number = numbers_by_mark(text).get("," if "," in text else ".")
    return number.value if number else None


@lru_cache(maxsize=4096)
def parse_term(text: str, periods_in_a_year: int = 1) -> float | None:
    """Return a term in years, or None. `periods_in_a_year` applies if the cell names no period."""
    match = _TERM.fullmatch(plain_text(text).lower())
    number = parse_number(match["number"]) if match else None
    if match is None or number is None:
        return None
    period = match["after"] or match["before"]
    return number / (_PERIODS_IN_A_YEAR[period[0]] if period else periods_in_a_year)


def mentions_terms(header: str) -> bool:
    return _TERM_WORDS.search(header_words(header)) is not None


def names_maturities(header: str) -> bool:
    return _TERM_NAMES.search(header_words(header)) is not None


def names_only_terms(header: str) -> bool:
    """Return True for "Term in months", but False for "Long term rate"."""
    other_words = _TERM_WORDS.sub("", header_words(header)).split()
    return mentions_terms(header) and set(other_words) <= {"in", "to"}


def periods_in_a_year(header: str, titles: Sequence[str]) -> int | None:
    """Return 12 if the header or a title says that terms are months, or None if neither says."""
    mentions = [_PERIOD_IN_HEADER.search(header_words(header))]
    mentions += [_PERIOD_IN_TITLE.search(header_words(title)) for title in titles]
    return next((_PERIODS_IN_A_YEAR[period[1][0]] for period in mentions if period), None)


def is_row_of_parameters(cells: list[str], term_column: int) -> bool:
    """Return whether a row above the rates holds numbers, such as an ultimate rate, not names."""
    if term_column < len(cells) and names_only_terms(cells[term_column]):
        return False
    others = filled_cells(cells[term_column + 1 :])
    numbers = [cell for cell in others if parse_number(cell) is not None and not is_year(cell)]
    return len(numbers) > len(others) / 2


def header_of_terms(header: list[list[str]], column: int) -> str:
    """Return the heading of a column of terms, which may be split over two rows."""
    headings = [
        row[column]
        for row in reversed(header)
        if column < len(row) and mentions_terms(row[column])
        if len(filled_cells(row)) > 1 or names_only_terms(row[column])
        if not is_row_of_parameters(row, column)
    ]
    # Further up, "Months" is about the terms, but "Month" or "Day count" is about the whole curve.
    above = [text for text in headings[1:] if names_only_terms(text)]
    above = [text for text in above if _TERM_NAMES.search(text.lower()) or text.endswith("s")]
    return " ".join([*headings[:1], *above])


@dataclass(frozen=True)
class TermLine:
    """This is a column or a row whose cells could be terms."""

    position: int
    """This is the index of the column, or of the row if the terms run across."""
    start: int
    """The first term is this far along the line."""
    cells: list[str]
    header: str

    @cached_property
    def terms(self) -> list[float]:
        """Return the distinct terms, in the periods in which bare numbers are written."""
        return [parse_term(cell) or 0 for cell in dict.fromkeys(self.cells)]

    @cached_property
    def has_units(self) -> bool:
        return sum(parse_number(cell) is None for cell in self.cells) > len(self.cells) / 2

    @property
    def is_named(self) -> bool:
        return self.has_units or bool(self.header)

    @cached_property
    def is_in_order(self) -> bool:
        rises = [later > earlier for earlier, later in pairwise(self.terms)]
        in_order = 1 + max(rises.count(True), rises.count(False))
        return in_order >= _SHARE_OF_REGULAR_TERMS * len(self.terms)

    @cached_property
    def is_regular(self) -> bool:
        """Return whether the terms are round numbers that rise or fall in turn."""
        round_terms = sum(term % 0.5 == 0 or term in (0.25, 0.75) for term in self.terms)
        return self.is_in_order and round_terms >= _SHARE_OF_REGULAR_TERMS * len(self.terms)

    @property
    def has_size_of_rates(self) -> bool:
        return sum(term < _SHORTEST_USUAL_TERM for term in self.terms) > len(self.terms) / 2

    @property
    def fits_in_years(self) -> bool:
        return max(self.terms) / (periods_in_a_year(self.header, []) or 1) <= LONGEST_TERM

    @property
    def evidence(self) -> tuple[bool, ...]:
        """Return the signs that these are the terms, starting with the one that counts most."""
        return (
            self.is_named or self.is_regular,
            self.fits_in_years,
            self.has_units,
            names_maturities(self.header),
            self.is_regular,
            self.is_named,
        )


def terms_down(sheet: Sheet) -> TermLine | None:
    """Return the column that is most likely to hold terms."""
    rows = sheet.rows[:_ROWS_JUDGED]
    with_terms = (c for cells in rows for c, cell in enumerate(cells) if parse_term(cell))
    first = min(with_terms, default=0)
    columns = range(first, first + _LEADING_COLUMNS)
    lines = [line for column in columns if (line := column_as_terms(sheet, column))]
    longest = max((len(line.cells) for line in lines), default=0)
    # Rows of parameters make the other columns longer than that of the terms.
    lines = [
        line
        for line in lines
        if len(line.cells) > longest / 2
        or line.is_named
        or (line.is_regular and len(line.terms) > 2)
    ]
    return max(lines, key=lambda line: line.evidence, default=None)


def column_as_terms(sheet: Sheet, column: int) -> TermLine | None:
    """Return the cells of a column that could be terms, or None if it has none."""
    rows = sheet.rows[:_ROWS_JUDGED]
    found = [row for row, cells in enumerate(rows) if has_term_and_number(cells, column)]
    if not found:
        return None
    header = header_of_terms(rows[: found[0]], column)
    return TermLine(column, found[0], sheet.column(found, column), header)


def has_term_and_number(cells: list[str], column: int) -> bool:
    if column >= len(cells) or parse_term(cells[column]) is None:
        return False
    return any(parse_number(cell) is not None for c, cell in enumerate(cells) if c != column)


def terms_across(sheet: Sheet) -> TermLine | None:
    """Return the row that is most likely to hold terms."""
    lines = []
    for row, cells in enumerate(sheet.rows[:-1][:_TOP_ROWS]):
        found = [column for column, cell in enumerate(cells) if parse_term(cell) is not None]
        terms = [cells[column] for column in found]
        if len(set(terms)) == len(terms) > 1:
            header = " ".join(filter(mentions_terms, cells[: found[0]]))
            lines.append(TermLine(row, found[0], terms, header))
    return max(lines, key=lambda line: line.evidence, default=None)


def run_across(down: TermLine | None, across: TermLine) -> bool:
    """Return whether the best row is more likely to hold the terms than the best column."""
    if down is None:
        return True
    if down.is_regular and down.position < across.start and down.fits_in_years:
        # Beside a column like this, a row of numbers may be parameters or the names of curves.
        is_longer = len(down.terms) > 2 * len(across.terms)
        is_far_below = len(down.terms) > 1 and down.start > across.position + 1
        if down.is_named or not across.is_named:
            return False
        if (is_longer or is_far_below) and not across.has_units:
            return False
    return (across.evidence, len(across.terms)) > (down.evidence, len(down.terms))
