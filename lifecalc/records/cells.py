"""Reading the cells that the expressions use, as whatever each use calls for."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain

import numpy as np
import polars as pl

from lifecalc.core.dates import as_text
from lifecalc.core.numerics.arrays import Array, Index, floats
from lifecalc.core.remarks import note
from lifecalc.errors import listing, quote
from lifecalc.notation.kinds import Lexicon, folded, unlike_any_number
from lifecalc.notation.syntax.tree import Cell
from lifecalc.records import numbers
from lifecalc.records.blocks import Block, Held, Members
from lifecalc.records.dates import SERIAL_OF_1970, DateColumn

_TEXTS_REMEMBERED = 50
# A column that is compared with another may hold numbers or dates.
_COMPARED = ("ordered", "either")


class CellReader:
    """The decimal mark is one decision for the file, and the order of a date one for its column."""

    def __init__(
        self,
        members: Members,
        uses: Mapping[Cell, str],
        mark: str | None,
        order: str | None,
    ) -> None:
        self.uses = {cell.name: (cell, position) for cell, position in uses.items()}
        """By the name of its variable: each use of a column, and that column's position."""
        self.mark, self._mark_is_stated, self._separator = mark, bool(mark), members.separator
        self._numeric: dict[str, tuple[str, set[str]]] = {
            position: (cell.column, set())
            for cell, position in uses.items()
            if cell.kind in ("number", *_COMPARED)
        }
        """By position: each such column's name, and the currencies seen in it."""
        self._dates = {
            position: DateColumn(members.name, members.unit, cell.column, order, bool(order))
            for cell, position in uses.items()
            if cell.kind in ("date", *_COMPARED)
        }
        self._texts: dict[str, set[str]] = {}

    def settled(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """A block with a cell that could be read in two ways waits for the one that shows which."""
        held, lacks_a_mark = Held(), False
        for block in blocks:
            if self.mark is None:
                self.mark = numbers.decimal_mark(block.cells, list(self._numeric), self._separator)
            lacks_a_mark = self.mark is None and (
                lacks_a_mark or numbers.need_a_mark(block.cells, list(self._numeric))
            )
            for position, dates in self._dates.items():
                dates.observe(block.cells[position], block.lines)
            if lacks_a_mark or any(dates.is_open for dates in self._dates.values()):
                held.add(block)
            else:
                yield from map(self._with_numbers, chain(held.released(), [block]))
        for dates in self._dates.values():
            dates.require_settled()
        yield from map(self._with_numbers, held.released())

    def _with_numbers(self, block: Block) -> Block:
        found = {}
        for position, (_, currencies) in self._numeric.items():
            column = block.cells[position]
            found[position] = numbers.as_numbers(column, self.mark, self._separator, currencies)
            if currencies and not self._mark_is_stated:
                found[position] = numbers.without_doubtful_money(found[position], column, self.mark)
        return replace(block, numbers=found)

    def variables(self, block: Block, lexicon: Lexicon) -> dict[str, Array]:
        """NaN where a cell is not what its use calls for."""
        return {
            name: block.numbers[position]
            if cell.kind == "number"
            else self._values(cell, block, position, lexicon)
            for name, (cell, position) in self.uses.items()
        }

    def _values(self, cell: Cell, block: Block, position: str, lexicon: Lexicon) -> Array:
        column = block.cells[position]
        if cell.kind == "blank":
            return floats(are_blank(column).to_numpy())
        if cell.kind == "date":
            return self._dates[position].days(column)
        if cell.kind == "text":
            return self._codes(cell, column, lexicon)
        values = block.numbers[position].copy()
        # As a spreadsheet's serial numbers, so that the two compare.
        if (rows := np.flatnonzero(np.isnan(values))).size:
            values[rows] = self._dates[position].days(column.gather(rows)) + SERIAL_OF_1970
        if cell.kind == "either" and (rows := np.flatnonzero(np.isnan(values))).size:
            values[rows] = unlike_any_number(self._codes(cell, column.gather(rows), lexicon))
        return values

    def _codes(self, cell: Cell, column: pl.Series, lexicon: Lexicon) -> Array:
        texts, which = distinct(column)
        seen = self._texts.setdefault(cell.column, set())
        seen.update(texts[: _TEXTS_REMEMBERED - len(seen)])
        return floats([lexicon.code(text) if text.strip() else np.nan for text in texts])[which]

    def as_read(self, block: Block) -> dict[int, np.ndarray]:
        """By position, the numbers and the dates that were read, for a workbook to hold as such."""
        found: dict[int, np.ndarray] = {int(p): values for p, values in block.numbers.items()}
        for cell, position in self.uses.values():
            if cell.kind == "date":
                found[int(position)] = as_text(self._dates[position].days(block.cells[position]))
        return found

    def why_unusable(self, name: str, cells: pl.DataFrame, row: int) -> str:
        cell, position = self.uses[name]
        column = cells[position].slice(row, 1)
        if are_blank(column).item():
            hint = f"; blank({cell.span.text}) tests for that" * (cell.kind in ("text", "date"))
            return f"{cell.column} is empty{hint}"
        text = column.cast(pl.String).item()
        if cell.kind == "date":
            return f"{cell.column} {self._dates[position].why_no_date(text)}"
        return f"{cell.column} {numbers.why_no_number(text, self.mark)}"

    def note_doubts(self, compared: Mapping[str, set[str]]) -> None:
        """Once all rows are read."""
        for column, currencies in self._numeric.values():
            if len(currencies) > 1:
                note(f"{column} has amounts in {listing(sorted(currencies))}; none is converted.")
        for column, texts in compared.items():
            seen = {folded(text): text.strip() for text in sorted(self._texts.get(column, ()))}
            for text in sorted(texts):
                alike = [
                    cell
                    for key, cell in seen.items()
                    if key and (key.startswith(folded(text)) or folded(text).startswith(key))
                ]
                if alike and folded(text) not in seen and len(seen) < _TEXTS_REMEMBERED:
                    note(
                        f"no cell of {column} is {quote(text)}, though some are {quote(alike[0])}."
                    )


def are_blank(column: pl.Series) -> pl.Series:
    if column.dtype.is_float():
        return column.is_nan().fill_null(True)
    if column.dtype != pl.String:
        return column.is_null()
    return (column.str.strip_chars() == "").fill_null(True)


def distinct(column: pl.Series) -> tuple[list[str], Index]:
    """Its texts in the order of their first rows, and which of them each row has."""
    if column.dtype.is_float():
        column = column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    column = column.cast(pl.String).fill_null("")
    texts = column.unique(maintain_order=True)
    which = column.replace_strict(texts, np.arange(texts.len()), return_dtype=pl.Int64)
    return texts.to_list(), which.to_numpy().astype(np.intp)
