"""This module takes a first, rough reading of a table's figures, to tell what its columns are.

A cell that is not a number becomes NaN without complaint. Once the columns are known, numbers.py
reads them again and reports every bad cell.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.files.cells import numbers_by_mark
from lifecalc.files.decimal_marks import customary_mark, marks_shown, proven_mark
from lifecalc.readers.locate.blocks import Block
from lifecalc.readers.raw import Column, next_row_values

# This is more than a table by single years has, and it bounds the work for a table by months.
_MOST_AGES = 300
_UNKNOWN_CELL = (np.nan, 0.0)


class Series(NamedTuple):
    """This is one column's values, with their ages."""

    ages: Array
    values: Array

    def known(self) -> "Series":
        """Return the series without the ages whose values are missing or infinite."""
        finite = np.isfinite(self.values)
        return Series(self.ages[finite], self.values[finite])

    @property
    def gaps(self) -> Array:
        """Return the years from each age to the next, and NaN for the last."""
        return next_row_values(self.ages) - self.ages


class FiguresByAge(NamedTuple):
    """This holds several columns, keyed by their positions on the sheet, in order of age."""

    ages: Array
    columns: dict[int, Column]

    def series(self, column: int) -> Series:
        return Series(self.ages, self.columns[column].values)


def read_roughly(
    block: Block, rows: Sequence[int], age_column: int, columns: Sequence[int]
) -> FiguresByAge:
    """Return the figures in these rows and columns, with one row for each age."""
    labelled = [(age, row) for row in rows if (age := block.age(row, age_column))]
    # Of the rows that start at one age, the narrowest is sorted last, and replaces the others.
    labelled.sort(key=lambda pair: (pair[0].first, -(pair[0].last or 0)))
    row_by_age = {age.first: row for age, row in labelled}
    ages = list(row_by_age)[:_MOST_AGES]
    chosen_rows = [row_by_age[age] for age in ages]

    texts = {column: block.sheet.column(chosen_rows, column) for column in columns}
    column_marks = {column: marks_shown(cells) for column, cells in texts.items()}
    file_marks = set().union(*column_marks.values())
    figures = {}
    for column, cells in texts.items():
        mark = proven_mark(column_marks[column], file_marks) or customary_mark(
            block.sheet.separator
        )
        numbers = [numbers_by_mark(cell).get(mark, _UNKNOWN_CELL) for cell in cells]
        values, rounding = floats(numbers).reshape(-1, 2).T
        figures[column] = Column(values, rounding)
    return FiguresByAge(floats(ages), figures)
