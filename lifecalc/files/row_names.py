"""Repair the header of a file from R, whose write.table numbers the rows but heads no column so."""

from itertools import pairwise

from lifecalc.files.cells import age_label
from lifecalc.files.label_words import is_age_header

_ROWS_EXAMINED = 15
# Ages rise by single years, or by four and five years in an abridged table.
_AGE_STEPS = (1, 4, 5)


def add_header_for_row_names(rows: list[list[str]]) -> list[list[str]]:
    """Shift the header one cell to the right, if that puts the heading "age" over the ages."""
    first_rows = [row for row in rows[:_ROWS_EXAMINED] if row]
    if len(first_rows) < 3:
        return rows
    header, *body = first_rows
    age_column = next((k for k, cell in enumerate(header) if is_age_header(cell)), None)
    if age_column is None:
        return rows
    ages = []
    for row in body:
        if len(row) != len(header) + 1 or not row[0].isdecimal() or not row[-1]:
            return rows
        label = age_label(row[age_column + 1])
        if label is None:
            return rows
        ages.append(label.first)
    if any(later - earlier not in _AGE_STEPS for earlier, later in pairwise(ages)):
        return rows
    return [["", *row] if row is header else row for row in rows]
