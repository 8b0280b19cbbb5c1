"""This module transposes a sheet whose ages run across the page, so that they run down it.

    Age   60      61      62              Age   qx
    qx    0.008   0.009   0.010    ->     60    0.008
                                          61    0.009
                                          62    0.010

The rows above the ages are kept as titles.
"""

from lifecalc.files.cells import age_label
from lifecalc.files.label_words import is_year, label_key
from lifecalc.files.sheet import Sheet, filled_cells, transposed
from lifecalc.readers.locate.age_cells import read_ages
from lifecalc.readers.locate.age_columns import (
    SEARCHED_ROWS,
    has_ages_below,
    heads_the_ages,
    run_like_ages,
)
from lifecalc.readers.vocabulary import meaning_of

# Unless a word says that they are ages, numbers along a row could be durations or column numbers.
# They are taken for ages if there are at least this many, and they go past this age.
_FEWEST_UNNAMED_AGES = 8
_LONGEST_DURATION = 40


def transpose_by_header(sheet: Sheet, age_column: str | None) -> Sheet | None:
    """Return the sheet transposed if its words show that a row holds the ages, or else None."""
    for row, cells in enumerate(sheet.rows[:SEARCHED_ROWS]):
        texts = filled_cells(cells)
        if len(texts) < 2 or not all(map(age_label, texts[1:])):
            continue
        corner = texts[0]
        column = next(c for c, cell in enumerate(cells) if cell.strip())
        if heads_the_ages(corner, age_column) and not has_ages_below(sheet, row, column):
            return _transpose(sheet, row, cells)
        below = _first_text(sheet, row + 1)
        if len(texts) > 3 and label_key(corner) == "year" and is_year(below):
            # The corner heads the years below it, and each year has a row of rates.
            return _transpose(sheet, row, _headed_as_ages(cells, column))
        if age_label(corner):
            if column > 0 and below and meaning_of(below):
                # The corner is empty, and the next row starts with a name such as qx.
                return _transpose(sheet, row, _headed_as_ages(cells, 0))
            return None
    return None


def transpose_by_figures(sheet: Sheet) -> Sheet | None:
    """Return the sheet transposed if the numbers along some row run like ages, or else None."""
    for row, cells in enumerate(sheet.rows[:SEARCHED_ROWS]):
        if len(cells) <= _FEWEST_UNNAMED_AGES:
            continue
        ages = read_ages(cells)
        if not run_like_ages(ages, _FEWEST_UNNAMED_AGES):
            continue
        first = next(column for column, cell in enumerate(cells) if cell in ages)
        if first > 0 and max(age.first for age in ages.values()) > _LONGEST_DURATION:
            return _transpose(sheet, row, _headed_as_ages(cells, first - 1))
    return None


def _first_text(sheet: Sheet, row: int) -> str:
    texts = filled_cells(sheet.rows[row]) if row < len(sheet.rows) else []
    return texts[0] if texts else ""


def _headed_as_ages(cells: list[str], column: int) -> list[str]:
    """Return the row with the word "age" in this column, and nothing to the left of it."""
    return [""] * column + ["age", *cells[column + 1 :]]


def _transpose(sheet: Sheet, age_row: int, ages: list[str]) -> Sheet:
    titles = [
        [" ".join(filled_cells(cells))] for cells in sheet.rows[:age_row] if filled_cells(cells)
    ]
    body = [cells for cells in sheet.rows[age_row + 1 :] if len(filled_cells(cells)) > 1]
    rows = titles + transposed([ages, *body])
    return sheet.with_rows(rows, [sheet.lines[age_row]] * len(rows))
