"""A row of totals is no member, and nor is the header when it comes again.

A total is known by its figures first: it is the sum of the members above it, or of those since the
last total. That and a label, or no first cell, settle it. So do a label with no id beside it, and
gaps where members have cells. A row with less against it is valued, with a note.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from lifecalc.core.numerics.arrays import Array, Mask, floats
from lifecalc.core.remarks import note
from lifecalc.records.blocks import Block, Members, joined

_WORDS = (
    r"\w*(?:totals?|totaal|totale|totaux|summe|ergebnis)|sum|somme|(?:ins)?gesamt|average|count"
    r"|carried forward"
)
_LABEL = rf"(?i)^\W*(?:(?:\w+\W+){{0,2}}(?:{_WORDS})\W*$|(?:grand |sub[- ])?(?:{_WORDS}|all)\b)"
# A row's gaps are judged beside at least this many others, if the file has them.
_ROWS_COMPARED = 200
_MOST_FOOTNOTES = 10
_ROWS_SEARCHED = 4_096
# With fewer members, one may well equal the sum of the others.
_TELLING_COUNT = 3


class TotalRows:
    def __init__(self, members: Members) -> None:
        self._members = members
        # Of the members since the last total, and of all: their count, and each column's sum.
        self._counts, self._sums = np.zeros(2), np.zeros((2, 1))

    def left_out(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Each block is kept back until the next, since it may prove to hold the foot."""
        last: Block | None = None
        for block in blocks:
            if last and min(len(last), len(block)) < _ROWS_COMPARED:
                block = joined([last, block])
            elif last:
                yield self._members_in(last, is_foot=False)
            last = block
        if last:
            yield self._members_in(last, is_foot=True)

    def _members_in(self, block: Block, *, is_foot: bool) -> Block:
        figures = floats(list(block.numbers.values()) or [np.zeros(len(block))])
        if (has_none := np.asarray(np.isnan(figures).all(axis=0))).any():
            block, figures = self._without_headers(block, figures, has_none)
        figures, signs = np.nan_to_num(figures, copy=False), _Signs(block.cells)
        labelled = iter(np.flatnonzero(signs.surely_totals()).tolist())
        totals, position, stop = [], 0, next(labelled, len(block))
        while position < len(block):
            row, is_exact = self._next_sum(figures, position, stop)
            if row == len(block):
                break
            is_telling = self._counts[0] > 1 or self._counts[1] > self._counts[0]
            if row == stop or signs.has_label(row) or (signs.has_no_id(row) and is_telling):
                totals.append(row)
                self._counts[0], self._sums[0] = 0, 0
            else:
                if is_exact and self._counts[0] >= _TELLING_COUNT:
                    signs.doubtful.add(row)
                self._add(figures[:, row : row + 1])
            position, stop = row + 1, next(labelled, len(block)) if row == stop else stop
        if is_foot and self._counts[1] > 1 and _have_a_label(block.cells[-1:, :1]).any():
            signs.doubtful.add(len(block) - 1)
        for row in totals:
            note(f"{self._place(block, row)} is a total and no member, so it is left out.")
        if is_foot and totals and signs.are_lines_of_text(totals[-1] + 1):
            totals += range(totals[-1] + 1, len(block))
        for row in sorted(signs.doubtful.difference(totals))[:3]:
            note(f"{self._place(block, row)} looks like a total or a heading, but is valued.")
        return block.without(totals) if totals else block

    def _next_sum(self, figures: Array, start: int, stop: int) -> tuple[int, bool]:
        """The first row before `stop` that is a sum, and if it is so to the cent."""
        while start < stop:
            some = figures[:, start:stop]
            if some.min() >= 0 and (np.abs(self._sums[0]) > some.max(axis=1) + 1).all():
                # No row is as large as the sum so far, as for most of a long file.
                self._add(some)
                break
            some = some[:, :_ROWS_SEARCHED]
            before = self._sums[:, :, None] + (np.cumsum(some, axis=1) - some)
            gaps = np.where(np.abs(before) > 0.5, np.abs(some - before), np.inf).min(axis=0)
            # A total may be rounded to a whole amount.
            if (sums := np.flatnonzero((gaps <= np.where(some % 1, 0.02, 0.5)).any(axis=0))).size:
                self._add(some[:, : sums[0]])
                return start + int(sums[0]), bool(gaps[:, sums[0]].min() < 0.006)
            self._add(some)
            start += some.shape[1]
        return stop, False

    def _add(self, figures: Array) -> None:
        self._counts += figures.shape[1]
        self._sums = self._sums + figures.sum(axis=1)

    def _without_headers(self, block: Block, figures: Array, suspects: Mask) -> tuple[Block, Array]:
        rows, header = np.flatnonzero(suspects), [name or None for name in self._members.header]
        cells = block.cells[rows].cast(pl.String)
        alike = [
            column.eq_missing(name).to_numpy() for column, name in zip(cells, header, strict=True)
        ]
        if not (again := rows[np.all(alike, axis=0)]).size:
            return block, figures
        note(f"the header comes again in {self._members.name}, and is passed over.")
        return block.without(again.tolist()), np.delete(figures, again, axis=1)

    def _place(self, block: Block, row: int) -> str:
        return f"{self._members.unit} {block.lines[row]} of {self._members.name}"


class _Signs:
    """What a block's cells say of its rows, besides their sums."""

    def __init__(self, cells: pl.DataFrame) -> None:
        self._cells = cells
        self._usual = [column for column in cells if column.null_count() <= cells.height / 2]
        self.doubtful: set[int] = set()

    def surely_totals(self) -> Mask:
        cells, totals = self._cells, np.zeros(self._cells.height, dtype=bool)
        gaps = [column.is_null().to_numpy() for column in self._usual if column.null_count()]
        if not gaps:
            return totals
        rows = np.flatnonzero(np.any(gaps, axis=0))
        some = cells[rows]
        labels, has_no_id = _have_a_label(some), some[:, 0].is_null().to_numpy()
        for empty in gaps:
            # A column that many members leave empty, as a spouse's is, shows nothing.
            if empty.sum() - (empty[rows] & labels).sum() <= cells.height / 10:
                totals |= empty
        totals[rows] &= _have_a_label(some[:, :1]) | (labels & has_no_id)
        counts = np.sum([column.is_not_null().to_numpy() for column in some], axis=0)
        is_bare = has_no_id & (counts == 1) & (len(self._usual) > 2)
        self.doubtful |= set(rows[is_bare | (labels & (2 * counts <= len(self._usual)))].tolist())
        return totals

    def has_label(self, row: int) -> bool:
        if _have_a_label(self._cells[row : row + 1])[0]:
            return True
        # Words where the members have numbers are a label in any language.
        above, own = (str(self._cells[max(r, 0), 0] or "") for r in (row - 1, row))
        return above.isdecimal() and not any(map(str.isdecimal, own)) and own.strip("- ") != ""

    def has_no_id(self, row: int) -> bool:
        first = self._cells[:, 0]
        return first[row] in (None, "-") and first.null_count() <= first.len() / 2

    def are_lines_of_text(self, start: int) -> bool:
        rows = self._cells[start:].head(_MOST_FOOTNOTES + 1).rows()
        if len(rows) > _MOST_FOOTNOTES:
            return False
        return self._cells.width > 2 and all(row[0] and not any(row[1:]) for row in rows)


def _have_a_label(cells: pl.DataFrame) -> Mask:
    found = [c.str.contains(_LABEL).fill_null(False) for c in cells if c.dtype == pl.String]
    return np.asarray(np.any([np.zeros(cells.height, dtype=bool), *map(np.asarray, found)], axis=0))
