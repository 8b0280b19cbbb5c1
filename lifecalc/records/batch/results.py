"""A block of members with the results of the expressions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index, Mask
from lifecalc.core.remarks import Remarks
from lifecalc.notation.lexicon import Lexicon
from lifecalc.records.blocks import Block


class Refusals(NamedTuple):
    """The remarks from one evaluation of some rows, in which at least one row was refused."""

    rows: Index
    points: slice | None
    """These points of the grid were evaluated. It is None if the results hold for all of them."""
    remarks: Remarks


@dataclass(frozen=True)
class Results:
    block: Block
    values: list[Array]
    """Each expression has an array with a row for each member.

    The array has a column for each point of the grid, or only one if the grid makes no difference.
    """
    bad: Mask
    """This has a row for each member, and a column for each point of the grid."""
    lexicon: Lexicon
    refusals: list[Refusals]

    def parts(self, size: int) -> Iterator["Results"]:
        """Yield parts of about `size` output rows each, which do not keep the refusals."""
        step = max(size // self.bad.shape[1], 1)
        for start in range(0, len(self.block), step):
            stop = start + step
            values = [array[start:stop] for array in self.values]
            block = self.block.part(start, stop)
            yield Results(block, values, self.bad[start:stop], self.lexicon, [])

    def output_column(self, expression: int) -> Array:
        """Return an expression's value for each member at each point, with NaN in a bad row."""
        values = self.values[expression]
        if values.shape == self.bad.shape and not self.bad.any():
            return values.ravel()
        return np.where(self.bad, np.nan, values).ravel()

    def reason(self, row: int, point: int) -> str:
        """Return why a member is bad at this point of the grid."""
        all_points = range(self.bad.shape[1])
        for refusals in self.refusals:
            points = [point] if refusals.points is None else all_points[refusals.points]
            matches = np.flatnonzero(refusals.rows == row)
            if matches.size and point in points:
                index = int(matches[0]) * len(points) + points.index(point)
                if reason := refusals.remarks.reason(index, refusals.rows.size * len(points)):
                    return reason
        return "the result is not a number."
