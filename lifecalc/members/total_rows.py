"""A row of totals is no member.

One has two of three signs: a label, gaps where members have cells, and the sum of the rows above.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from lifecalc.core.numerics.arrays import Index, floats
from lifecalc.core.remarks import note
from lifecalc.members.blocks import Block, Members, joined

_WORDS = "totals?|totaal|totale|totaux|sum|summe|somme|gesamt(?:summe)?|insgesamt|average"
_LABEL = rf"(?i)^\W*(?:(?:\w+\W+){{0,2}}(?:sub)?(?:{_WORDS})\W*$|(?:grand |sub-?)?(?:{_WORDS})\b)"
# The total may have lines of notes below it. It is judged beside this many rows above.
_FOOT_ROWS, _ROWS_ABOVE = 6, 200
# With fewer members, one may well equal the sum of the others.
_TELLING_COUNT = 5


class TotalRows:
    def __init__(self, members: Members) -> None:
        self._members, self._sums, self._count = members, floats(0), 0

    def left_out(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Each block is kept back until the next, since it may prove to hold the foot."""
        last: Block | None = None
        for block in blocks:
            if last and min(len(last), len(block)) < _ROWS_ABOVE:
                block = joined([last, block])
            elif last:
                body = self._without_labelled(last)
                self._sums = self._sums + [np.nansum(column) for column in body.numbers.values()]
                self._count += len(body)
                yield body
            last = block
        if last:
            yield self._without_foot(self._without_labelled(last, foot=True))

    def _without_labelled(self, block: Block, *, foot: bool = False) -> Block:
        """Subtotals too, wherever they stand."""
        cells = block.cells
        gappy = [c for c in cells if 0 < c.null_count() <= max(cells.height / 2, 1)]
        if not gappy:
            return block
        rows = np.flatnonzero(np.any([column.is_null().to_numpy() for column in gappy], axis=0))
        labelled = rows[_have_a_label(cells[rows])]
        totals = [row for row in labelled.tolist() if _has_gaps(cells, row, labelled)]
        if (
            foot
            and totals
            and all(_filled(cells, r) <= 1 for r in range(totals[-1] + 1, len(block)))
        ):
            return self._noted(block, totals).without([*totals, *range(totals[-1], len(block))])
        return self._noted(block, totals).without(totals) if totals else block

    def _without_foot(self, block: Block) -> Block:
        last = len(block) - 1
        while last > max(len(block) - _FOOT_ROWS, 0) and self._is_a_line_of_text(block, last):
            last -= 1
        if last < 0 or not (self._count or last):
            return block
        figures = floats(list(block.numbers.values())).reshape(-1, len(block))
        sums = self._sums + np.nansum(figures[:, :last], axis=1)
        # Whole amounts may have been rounded, each on its own.
        slack = np.where(np.abs(sums) > 1_000, 0.5 * np.sqrt(self._count + last + 1), 0.005)
        is_the_sum = bool(((np.abs(figures[:, last] - sums) <= slack) & (sums != 0)).any())
        labels = _have_a_label(block.cells)
        has_label = bool(labels[last] and labels.sum() == 1)
        has_gaps = _has_gaps(block.cells, last, np.array([last])) and self._count + last > 1
        if is_the_sum and (has_label or has_gaps):
            return self._noted(block, [last]).without(range(last, len(block)))
        if has_label or (is_the_sum and self._count + last >= _TELLING_COUNT):
            note(f"{self._place(block, last)} looks like a total, but is valued as a member.")
        return block

    def _is_a_line_of_text(self, block: Block, row: int) -> bool:
        has_numbers = not all(np.isnan(column[row]) for column in block.numbers.values())
        return block.cells.width > 2 and _filled(block.cells, row) == 1 and not has_numbers

    def _noted(self, block: Block, rows: list[int]) -> Block:
        for row in rows:
            note(f"{self._place(block, row)} is a total and no member, so it is left out.")
        return block

    def _place(self, block: Block, row: int) -> str:
        return f"{self._members.unit} {block.lines[row]} of {self._members.name}"


def _have_a_label(cells: pl.DataFrame) -> np.ndarray:
    found = [c.str.contains(_LABEL).fill_null(False) for c in cells if c.dtype == pl.String]
    return np.asarray(np.any([np.zeros(cells.height, dtype=bool), *map(np.asarray, found)], axis=0))


def _has_gaps(cells: pl.DataFrame, row: int, unlike: Index) -> bool:
    """Where nine in ten of the rows but those have a cell."""
    others = cells.height - unlike.size
    return others > 0 and any(
        column[row] is None and column.null_count() - column[unlike].null_count() <= others / 10
        for column in cells
    )


def _filled(cells: pl.DataFrame, row: int) -> int:
    return sum(cell is not None for cell in cells.row(row))
