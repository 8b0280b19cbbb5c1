"""A block of members with its results."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index, Mask
from lifecalc.core.remarks import Remarks
from lifecalc.notation.kinds import Lexicon
from lifecalc.records.blocks import Block


@dataclass(frozen=True)
class Answered:
    block: Block
    results: list[Array]
    """A row for each member, and a column for each value of the grid or one for all."""
    bad: Mask
    lexicon: Lexicon
    refusals: list[tuple[Index, slice | None, Remarks]]
    """For each part in which some were refused: its rows, its values of the grid, and why."""

    def parts(self, size: int) -> Iterator["Answered"]:
        """Of about so many rows of the answer each, and without their reasons."""
        step = max(size // self.bad.shape[1], 1)
        for start in range(0, len(self.block), step):
            results = [values[start : start + step] for values in self.results]
            block, bad = self.block.part(start, start + step), self.bad[start : start + step]
            yield Answered(block, results, bad, self.lexicon, [])

    def values_of(self, expression: int) -> Array:
        """One for each row of the answer, and NaN in a bad one."""
        values = self.results[expression]
        if values.shape == self.bad.shape and not self.bad.any():
            return values.ravel()
        return np.where(self.bad, np.nan, values).ravel()

    def reason(self, row: int, value: int) -> str | None:
        for rows, values, remarks in self.refusals:
            taken = range(self.bad.shape[1])[values] if values else [value]
            if (found := np.flatnonzero(rows == row)).size and value in taken:
                place = int(found[0]) * len(taken) + taken.index(value)
                if reason := remarks.reason(place, rows.size * len(taken)):
                    return reason
        return None
