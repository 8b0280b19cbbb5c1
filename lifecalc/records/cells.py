"""Read the cells that the expressions use, each as the kind of value that its use calls for.

One column may have several uses. In `blank(spouse)` its cells are tested for being empty, and in
`adue(spouse)` they are numbers. Each use becomes a variable of its own, and every variable is an
array of floats: a date is a count of days, and a text is a code from a `Lexicon`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import polars as pl

from lifecalc.core.dates import format_dates
from lifecalc.core.numerics.arrays import Array, Index, floats
from lifecalc.core.remarks import note, setting
from lifecalc.errors import listing, quote, unknown_choice
from lifecalc.files.cells import DECIMAL_MARKS
from lifecalc.notation.syntax.tree import Cell
from lifecalc.notation.text_and_dates import Lexicon, fold_case, unlike_any_number
from lifecalc.records import numbers
from lifecalc.records.blocks import Block, BlockQueue, RowSource
from lifecalc.records.dates import DATE_ORDERS, SERIAL_OF_1970, DateColumn

# A column with more different texts than this holds names, and is not checked for near misses.
_TEXTS_REMEMBERED = 50
# A column that is compared with another may hold numbers or dates. With "either" it may hold text.
_COMPARED_KINDS = ("ordered", "either")


class CellFormats(NamedTuple):
    """What the user has stated about the cells. Anything left as None is learned from them."""

    decimal_mark: str | None = None
    date_order: str | None = None


def parse_cell_formats(decimal: str | None, dates: str | None) -> CellFormats:
    """Check and return the values of the settings `decimal` and `dates`."""
    if decimal not in (None, *DECIMAL_MARKS):
        raise unknown_choice(f"value for {setting('decimal')}", str(decimal), DECIMAL_MARKS)
    if dates not in (None, *DATE_ORDERS):
        raise unknown_choice(f"value for {setting('dates')}", str(dates), DATE_ORDERS)
    return CellFormats(None if decimal is None else DECIMAL_MARKS[decimal], dates)


class ColumnUse(NamedTuple):
    cell: Cell
    """This is the node of the expression, which names the column and the kind of value."""
    position: str


class CellReader:
    """Reads cells with one decimal mark for the file, and one order of dates for each column."""

    def __init__(self, source: RowSource, uses: Iterable[ColumnUse], formats: CellFormats) -> None:
        self.uses = {use.cell.name: use for use in uses}
        """Each use is kept under the name of its variable."""
        self.decimal_mark = formats.decimal_mark
        self._is_mark_stated = formats.decimal_mark is not None
        self._separator = source.separator
        self._number_columns: dict[str, str] = {}
        self._date_columns: dict[str, DateColumn] = {}
        for cell, position in self.uses.values():
            if cell.kind in ("number", *_COMPARED_KINDS):
                self._number_columns[position] = cell.column
            if cell.kind in ("date", *_COMPARED_KINDS):
                dates = DateColumn(source.name, source.unit, cell.column, formats.date_order)
                self._date_columns[position] = dates
        self._currencies: dict[str, set[str]] = {key: set() for key in self._number_columns}
        self._texts_seen: dict[str, set[str]] = {}

    def read_blocks(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Yield the blocks in order, with their numbers read.

        A block with a cell such as 1,234 or 01/02/2024 waits until a later one shows its meaning.
        """
        positions = list(self._number_columns)
        waiting = BlockQueue()
        awaits_mark = False
        for block in blocks:
            if self.decimal_mark is None:
                self.decimal_mark = numbers.find_decimal_mark(
                    block.cells, positions, self._separator
                )
            if self.decimal_mark is not None:
                awaits_mark = False
            elif not awaits_mark:
                awaits_mark = numbers.needs_decimal_mark(block.cells, positions)
            for position, dates in self._date_columns.items():
                dates.learn_order(block.cells[position], block.lines)
            if awaits_mark or any(dates.awaits_order for dates in self._date_columns.values()):
                waiting.add(block)
            else:
                yield from map(self._with_numbers, chain(waiting.drain(), [block]))
        for dates in self._date_columns.values():
            dates.require_order()
        yield from map(self._with_numbers, waiting.drain())

    def _with_numbers(self, block: Block) -> Block:
        by_position = {}
        for position, currencies in self._currencies.items():
            column = block.cells[position]
            values = numbers.read_numbers(column, self.decimal_mark, self._separator, currencies)
            if currencies and not self._is_mark_stated:
                values = numbers.refuse_money_with_three_decimals(values, column, self.decimal_mark)
            by_position[position] = values
        return replace(block, numbers=by_position)

    def variables(self, block: Block, lexicon: Lexicon) -> dict[str, Array]:
        """Return the values of each use, with NaN where a cell is not of the kind needed."""
        return {name: self._read(use, block, lexicon) for name, use in self.uses.items()}

    def _read(self, use: ColumnUse, block: Block, lexicon: Lexicon) -> Array:
        cell, position = use
        if cell.kind == "number":
            return block.numbers[position]
        column = block.cells[position]
        if cell.kind == "blank":
            return floats(_are_blank(column).to_numpy())
        if cell.kind == "date":
            return self._date_columns[position].read_days(column)
        if cell.kind == "text":
            return self._text_codes(cell, column, lexicon)
        values = block.numbers[position].copy()
        rows = np.flatnonzero(np.isnan(values))
        if rows.size:
            # Dates become a spreadsheet's serial numbers, so that the two spellings compare.
            days = self._date_columns[position].read_days(column.gather(rows))
            values[rows] = days + SERIAL_OF_1970
        rows = np.flatnonzero(np.isnan(values))
        if rows.size and cell.kind == "either":
            values[rows] = unlike_any_number(self._text_codes(cell, column.gather(rows), lexicon))
        return values

    def _text_codes(self, cell: Cell, column: pl.Series, lexicon: Lexicon) -> Array:
        texts, indices = distinct_texts(column)
        seen = self._texts_seen.setdefault(cell.column, set())
        seen.update(texts[: _TEXTS_REMEMBERED - len(seen)])
        codes = floats([lexicon.code(text) if text.strip() else np.nan for text in texts])
        return codes[indices]

    def typed_columns(self, block: Block) -> dict[str, np.ndarray]:
        """Return by position the columns read as numbers, and as dates written like 2025-12-31."""
        columns: dict[str, np.ndarray] = dict(block.numbers)
        for cell, position in self.uses.values():
            if cell.kind == "date":
                days = self._date_columns[position].read_days(block.cells[position])
                columns[position] = format_dates(days)
        return columns

    def explain_bad_cell(self, variable: str, block: Block, row: int) -> str:
        """Return why a variable has no value in this row."""
        cell, position = self.uses[variable]
        column = block.cells[position].slice(row, 1)
        if _are_blank(column).item():
            if cell.kind in ("text", "date"):
                return f"{cell.column} is empty; blank({cell.span.text}) tests for that"
            return f"{cell.column} is empty"
        text = column.cast(pl.String).item()
        if cell.kind == "date":
            return f"{cell.column} {self._date_columns[position].explain_bad_date(text)}"
        return f"{cell.column} {numbers.explain_bad_number(text, self.decimal_mark)}"

    def note_mixed_currencies(self) -> None:
        for position, currencies in self._currencies.items():
            if len(currencies) > 1:
                column = self._number_columns[position]
                note(f"{column} has amounts in {listing(sorted(currencies))}; none is converted.")

    def note_near_misses(self, column: str, compared_texts: set[str]) -> None:
        """Note a comparison such as sex=="F" that no cell meets, where cells have "Female"."""
        seen = {fold_case(text): text.strip() for text in sorted(self._texts_seen.get(column, ()))}
        if len(seen) >= _TEXTS_REMEMBERED:
            return
        for text in sorted(compared_texts):
            wanted = fold_case(text)
            if wanted in seen:
                continue
            for key, cell in seen.items():
                if key and (key.startswith(wanted) or wanted.startswith(key)):
                    note(f"no cell of {column} is {quote(text)}, though some are {quote(cell)}.")
                    break


def _are_blank(column: pl.Series) -> pl.Series:
    if column.dtype.is_float():
        return column.is_nan().fill_null(True)
    if column.dtype != pl.String:
        return column.is_null()
    return (column.str.strip_chars() == "").fill_null(True)


def distinct_texts(column: pl.Series) -> tuple[list[str], Index]:
    """Return a column's distinct texts as they first appear, and each row's index among them."""
    if column.dtype.is_float():
        column = column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    column = column.cast(pl.String).fill_null("")
    texts = column.unique(maintain_order=True)
    indices = column.replace_strict(texts, np.arange(texts.len()), return_dtype=pl.Int64)
    return texts.to_list(), indices.to_numpy().astype(np.intp)
