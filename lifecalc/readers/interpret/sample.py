"""The figures of one table's rows, read roughly, for telling what its columns are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.files.cells import marks_shown, readings
from lifecalc.readers.locate.blocks import Block
from lifecalc.readers.raw import Column, following

_MOST_ROWS = 300
_BLANK = (np.nan, 0.0)


class Series(NamedTuple):
    ages: Array
    values: Array

    def known(self) -> "Series":
        return Series(self.ages[np.isfinite(self.values)], self.values[np.isfinite(self.values)])

    @property
    def gaps(self) -> Array:
        return following(self.ages) - self.ages


class Sample(NamedTuple):
    ages: Array
    columns: dict[int, Column]

    def series(self, column: int) -> Series:
        return Series(self.ages, self.columns[column].values)


def sample_of(block: Block, rows: Sequence[int], age_column: int, columns: Sequence[int]) -> Sample:
    labelled = [(label, row) for row in rows if (label := block.age(row, age_column))]
    # Of rows that start at one age, the narrowest is the table's own.
    labelled.sort(key=lambda pair: (pair[0].first, -(pair[0].last or 0)))
    by_age = dict(list({label.first: row for label, row in labelled}.items())[:_MOST_ROWS])
    texts = {column: block.sheet.column(list(by_age.values()), column) for column in columns}
    marks = {column: marks_shown(cells) for column, cells in texts.items()}
    shown = set().union(*marks.values())
    usual = shown if len(shown) == 1 else {","} if block.sheet.separator == ";" else {"."}

    def numbers(column: int) -> Column:
        (mark,) = marks[column] if len(marks[column]) == 1 else usual
        cells = [readings(text).get(mark, _BLANK) for text in texts[column]]
        return Column(*floats(cells).reshape(-1, 2).T)

    return Sample(floats(list(by_age)), {column: numbers(column) for column in columns})
