"""Leave out the rows that are not members: totals, subtotals, and the header when it comes again.

A row is left out as a total in two cases:

- One of its figures is the sum of the members above it, or of those since the last total, and it
  has either a label such as "Total" or no id in its first cell.
- It has such a label in place of an id, and gaps in columns that the members fill.

A row that only might be a total is valued as a member, and a note gives its line.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from lifecalc.core.numerics.arrays import Array, Mask, floats
from lifecalc.core.remarks import note
from lifecalc.records.blocks import Block, RowSource, join_blocks

_TOTAL_WORDS = (
    r"\w*(?:totals?|totaal|totale|totaux|summe|ergebnis)|sum|somme|(?:ins)?gesamt|average|count"
    r"|carried forward"
)
# A label ends with such a word, as "Scheme A total" does, or starts with one, as "All members".
_ENDS_WITH_TOTAL = rf"(?:\w+\W+){{0,2}}(?:{_TOTAL_WORDS})\W*$"
_STARTS_WITH_TOTAL = rf"(?:grand |sub[- ])?(?:{_TOTAL_WORDS}|all)\b"
_LABEL = rf"(?i)^\W*(?:{_ENDS_WITH_TOTAL}|{_STARTS_WITH_TOTAL})"

# A row's gaps are judged beside at least this many other rows, if the file has them.
_ROWS_COMPARED = 200
# A gap means nothing in a column that more members than this leave empty, as they do a spouse's.
_SHARE_OF_USUAL_GAPS = 0.1
# More lines of text than this after the last total are not taken to be footnotes.
_MOST_FOOTNOTES = 10
_MOST_DOUBTS_NOTED = 3
# Running sums start again after each total, so they are worked out this many rows at a time.
_ROWS_SUMMED_AT_ONCE = 4_096
# With fewer members, one may well equal the sum of the others.
_FEWEST_MEMBERS_FOR_DOUBT = 3

# A total may be rounded to a whole amount, or be a cent or two out from adding unrounded figures.
_WHOLE_TOLERANCE = 0.5
_CENTS_TOLERANCE = 0.02
# An exact sum is right to half a cent, with a margin for floating-point error.
_EXACT_TOLERANCE = 0.006


class _Sum(NamedTuple):
    """A row with a figure that is the sum of those above it."""

    row: int
    is_exact: bool


class TotalRowFilter:
    """Takes the totals out of a stream of blocks, keeping running sums from one to the next."""

    def __init__(self, source: RowSource) -> None:
        self._source = source
        # These are the number of members and the sum of each numeric column, over the whole file
        # and over the section since the last total.
        self._file_count = self._section_count = 0
        self._file_sums: Array = np.zeros(1)
        self._section_sums: Array = np.zeros(1)

    def members_only(self, blocks: Iterable[Block]) -> Iterator[Block]:
        # Each block is kept back until the next comes, because the last is treated differently.
        previous: Block | None = None
        for block in blocks:
            if previous and min(len(previous), len(block)) < _ROWS_COMPARED:
                block = join_blocks([previous, block])
            elif previous:
                yield self._filter(previous, is_last=False)
            previous = block
        if previous:
            yield self._filter(previous, is_last=True)

    def _filter(self, block: Block, *, is_last: bool) -> Block:
        # There is a row of `figures` for each numeric column, and a column for each row.
        figures = floats(list(block.numbers.values()) or [np.zeros(len(block))])
        if headers := self._repeated_headers(block, figures):
            note(f"the header comes again in {self._source.name}, and is passed over.")
            block = block.without(headers)
            figures = np.delete(figures, headers, axis=1)
        layout = _Layout(block.cells)
        totals, doubtful = self._find_totals(np.nan_to_num(figures, copy=False), layout)
        if is_last and self._file_count > 1 and _have_labels(block.cells[-1:, :1]).any():
            doubtful.add(len(block) - 1)
        for row in totals:
            note(f"{self._place(block, row)} is a total and no member, so it is left out.")
        if is_last and totals and layout.are_footnotes_from(totals[-1] + 1):
            totals += range(totals[-1] + 1, len(block))
        for row in sorted(doubtful.difference(totals))[:_MOST_DOUBTS_NOTED]:
            note(f"{self._place(block, row)} looks like a total or a heading, but is valued.")
        return block.without(totals) if totals else block

    def _repeated_headers(self, block: Block, figures: Array) -> list[int]:
        rows = np.flatnonzero(np.isnan(figures).all(axis=0))
        if not rows.size:
            return []
        are_headers = np.ones(rows.size, dtype=bool)
        cells = block.cells[rows].cast(pl.String)
        for column, heading in zip(cells, self._source.header, strict=True):
            are_headers &= column.eq_missing(heading or None).to_numpy()
        return list(rows[are_headers].tolist())

    def _find_totals(self, figures: Array, layout: "_Layout") -> tuple[list[int], set[int]]:
        """Return the rows that are totals, and the rows that only might be."""
        row_count = figures.shape[1]
        labelled_totals, doubtful = layout.find_labelled_totals()
        totals = []
        start = 0
        for stop in (*labelled_totals, row_count):
            while found := self._add_up_to_next_sum(figures, start, stop):
                row = found.row
                # A second member may simply have the same figure as the first.
                sums_several = self._section_count > 1 or self._file_count > self._section_count
                if layout.has_label(row) or (layout.has_no_id(row) and sums_several):
                    totals.append(row)
                    self._start_section()
                else:
                    if found.is_exact and self._section_count >= _FEWEST_MEMBERS_FOR_DOUBT:
                        doubtful.add(row)
                    self._add_members(figures[:, row : row + 1])
                start = row + 1
            if stop < row_count:
                totals.append(stop)
                self._start_section()
            start = stop + 1
        return totals, doubtful

    def _add_up_to_next_sum(self, figures: Array, start: int, stop: int) -> _Sum | None:
        """Add rows to the running sums until one equals such a sum, and return that row if any."""
        while start < stop:
            rows = figures[:, start:stop]
            if rows.min() >= 0 and (np.abs(self._section_sums) > rows.max(axis=1) + 1).all():
                # No row is as large as the sum so far, as is true for most of a long file.
                self._add_members(rows)
                return None
            rows = rows[:, :_ROWS_SUMMED_AT_ONCE]
            above = np.cumsum(rows, axis=1) - rows
            distances = np.minimum(
                _distance_from_sum(rows, self._section_sums[:, None] + above),
                _distance_from_sum(rows, self._file_sums[:, None] + above),
            )
            tolerances = np.where(rows % 1 == 0, _WHOLE_TOLERANCE, _CENTS_TOLERANCE)
            matches = np.flatnonzero((distances <= tolerances).any(axis=0))
            if matches.size:
                first = int(matches[0])
                self._add_members(rows[:, :first])
                return _Sum(start + first, bool(distances[:, first].min() < _EXACT_TOLERANCE))
            self._add_members(rows)
            start += rows.shape[1]
        return None

    def _add_members(self, figures: Array) -> None:
        sums = figures.sum(axis=1)
        self._file_count += figures.shape[1]
        self._section_count += figures.shape[1]
        self._file_sums = self._file_sums + sums
        self._section_sums = self._section_sums + sums

    def _start_section(self) -> None:
        self._section_count = 0
        self._section_sums = np.zeros(1)

    def _place(self, block: Block, row: int) -> str:
        return f"{self._source.unit} {block.lines[row]} of {self._source.name}"


def _distance_from_sum(figures: Array, sums: Array) -> Array:
    # A sum that rounds to zero would match every empty cell, so it matches nothing.
    return np.where(np.abs(sums) > _WHOLE_TOLERANCE, np.abs(figures - sums), np.inf)


class _Layout:
    """What the labels and the empty cells of a block say about its rows."""

    def __init__(self, cells: pl.DataFrame) -> None:
        self._cells = cells
        self._usually_filled = [column for column in cells if _is_usually_filled(column)]

    def find_labelled_totals(self) -> tuple[list[int], set[int]]:
        """Return the rows that labels and gaps show to be totals, and those that only might be."""
        gaps = [each.is_null().to_numpy() for each in self._usually_filled if each.null_count()]
        if not gaps:
            return [], set()
        rows = np.flatnonzero(np.any(gaps, axis=0))
        cells = self._cells[rows]
        have_label = _have_labels(cells)
        have_no_id = cells[:, 0].is_null().to_numpy()

        have_rare_gap = np.zeros(rows.size, dtype=bool)
        for are_empty in gaps:
            members_with_gap = np.count_nonzero(are_empty[rows] & ~have_label)
            if members_with_gap <= _SHARE_OF_USUAL_GAPS * self._cells.height:
                have_rare_gap |= are_empty[rows]
        have_label_for_id = _have_labels(cells[:, :1]) | (have_label & have_no_id)
        totals = rows[have_rare_gap & have_label_for_id]

        usual_count = len(self._usually_filled)
        counts = np.sum([column.is_not_null().to_numpy() for column in cells], axis=0)
        have_one_cell = have_no_id & (counts == 1) & (usual_count > 2)
        are_half_empty = have_label & (counts <= usual_count / 2)
        return totals.tolist(), set(rows[have_one_cell | are_half_empty].tolist())

    def has_label(self, row: int) -> bool:
        if _have_labels(self._cells[row : row + 1])[0]:
            return True
        # Words where the members have numbers for ids are a label in any language.
        id_above = str(self._cells[max(row - 1, 0), 0] or "")
        own_id = str(self._cells[row, 0] or "")
        is_words = bool(own_id.strip("- ")) and not any(map(str.isdecimal, own_id))
        return id_above.isdecimal() and is_words

    def has_no_id(self, row: int) -> bool:
        ids = self._cells[:, 0]
        return ids[row] in (None, "-") and _is_usually_filled(ids)

    def are_footnotes_from(self, start: int) -> bool:
        """Return whether the rows from `start` on are few, with only their first cells filled."""
        rows = self._cells[start:].head(_MOST_FOOTNOTES + 1).rows()
        # With two columns, such a row could as well be a member with a figure missing.
        if len(rows) > _MOST_FOOTNOTES or self._cells.width <= 2:
            return False
        return all(row[0] and not any(row[1:]) for row in rows)


def _is_usually_filled(column: pl.Series) -> bool:
    return column.null_count() <= column.len() / 2


def _have_labels(cells: pl.DataFrame) -> Mask:
    """Return for each row whether any of its cells is the label of a total."""
    found = np.zeros(cells.height, dtype=bool)
    for column in cells:
        if column.dtype == pl.String:
            found |= column.str.contains(_LABEL).fill_null(False).to_numpy()
    return found
