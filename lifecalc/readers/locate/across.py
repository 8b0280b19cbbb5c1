"""Sheets whose ages run across the page."""

from lifecalc.files.cells import age_label
from lifecalc.files.label_words import is_year, key_named
from lifecalc.files.sheet import Sheet, filled, transposed
from lifecalc.readers.locate.ages import (
    SEARCHED_ROWS,
    ages_in,
    has_ages_below,
    in_order,
    names_ages,
)
from lifecalc.readers.vocabulary import meaning_of

# Fewer, without a word to say so, could be durations or the numbers of the columns.
_AGES_BY_FIGURES = 8


def turned_by_words(sheet: Sheet, wanted: str | None) -> Sheet | None:
    """The sheet turned over, if a row says that it is the ages, or the next names a quantity."""
    for r, row in enumerate(sheet.rows[:SEARCHED_ROWS]):
        cells = filled(row)
        if len(cells) < 2 or not all(map(age_label, cells[1:])):
            continue
        column = next(c for c, cell in enumerate(row) if cell.strip())
        if names_ages(cells[0], wanted) and not has_ages_below(sheet, r, column):
            return _turned(sheet, r, row)
        below = filled(sheet.rows[r + 1])[:1] if r + 1 < len(sheet.rows) else []
        if len(cells) > 3 and key_named(cells[0]) == "year" and any(map(is_year, below)):
            return _turned(sheet, r, [""] * column + ["age", *row[column + 1 :]])
        if column and age_label(cells[0]) and below and meaning_of(below[0]):
            return _turned(sheet, r, ["age", *row[1:]])
        if age_label(cells[0]):
            break
    return None


def turned_by_figures(sheet: Sheet) -> Sheet | None:
    """For a sheet with no ages down it."""
    for r, row in enumerate(sheet.rows[:SEARCHED_ROWS]):
        if len(row) > _AGES_BY_FIGURES and in_order(ages := ages_in(row), _AGES_BY_FIGURES):
            first = next(c for c, cell in enumerate(row) if cell in ages)
            if first and max(label.first for label in ages.values()) > 40:
                return _turned(sheet, r, [""] * (first - 1) + ["age", *row[first:]])
    return None


def _turned(sheet: Sheet, r: int, ages: list[str]) -> Sheet:
    body = [line for line in sheet.rows[r + 1 :] if len(filled(line)) > 1]
    titles = [[" ".join(filled(line))] for line in sheet.rows[:r] if filled(line)]
    rows = titles + transposed([ages, *body])
    return sheet.with_rows(rows, [sheet.lines[r]] * len(rows))
