"""A CSV stream as blocks of text cells, in flat memory."""

import codecs
import csv
import io
from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np
import polars as pl

from lifecalc import limits
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError
from lifecalc.files.cells import readings
from lifecalc.files.delimited import SEPARATOR_LINE, SEPARATORS, require_sound_quotes
from lifecalc.files.stream import Source, wide_encoding
from lifecalc.records.blocks import Block
from lifecalc.records.decoding import utf8_chunks
from lifecalc.records.header import ROWS_SEARCHED, header_among, names_found

BLOCK_BYTES = 2 * 2**20
_QUOTE, _NEWLINE, _RETURN = b'"\n\r'
_END = "\x00end"


class Records:
    unit = "line"

    def __init__(self, source: Source, wanted: Collection[str], decimal_comma: bool) -> None:
        """`wanted` are words that the header is likely to have."""
        self.name, self._wanted = source.name, wanted
        start = source.peek()
        self.has_byte_order_mark = start.startswith(codecs.BOM_UTF8) or bool(wide_encoding(start))
        self._chunks = utf8_chunks(source, BLOCK_BYTES)
        self._pending, self._line = b"", 1
        start = next(self._chunks, b"")
        text = start[:200_000].decode(errors="ignore")
        declared = SEPARATOR_LINE.match(text.replace("\r\n", "\n").replace("\r", "\n"))
        self.declares_separator = bool(declared)
        self.separator = declared[1] if declared else _separator(text, wanted, decimal_comma)
        self._padded = self.separator == " " or f'{self.separator} "' in text.partition("\n")[0]
        csv.field_size_limit(limits.RECORD_BYTES)
        self.header = self._read_header(start, skip=bool(declared))
        limits.enforce(len(self.header), limits.FILE_COLUMNS, "columns in a file")
        self._schema = {str(column): pl.String for column in range(len(self.header))}

    def __iter__(self) -> Iterator[Block]:
        ended = stalled = doubted = False
        while self._pending or not ended:
            if not ended and (len(self._pending) < BLOCK_BYTES or stalled):
                chunk = next(self._chunks, None)
                self._pending, ended = self._pending + (chunk or b""), chunk is None
            before, first_line = len(self._pending), self._line
            block = self._regular_block() or self._irregular_block(ended)
            stalled = len(self._pending) == before
            what = f"bytes in one row, from line {self._line}"
            limits.enforce(
                len(self._pending) * stalled,
                limits.RECORD_BYTES,
                what,
                "Is a quote left open?",
            )
            if len(block):
                if not doubted and self._line - first_line > len(block):
                    doubted = _note_rows_within_a_cell(block, self.separator)
                yield block

    def _read_header(self, data: bytes, skip: bool) -> list[str]:
        lines = data.splitlines(keepends=True)
        rows = [
            row
            for row in islice(self._rows(lines), skip, ROWS_SEARCHED)
            if any(map(str.strip, row[2]))
        ]
        if not rows:
            raise LifecalcError(f"{self.name} is empty; batch needs a header row.")
        header = rows[header_among([cells for _, _, cells in rows], self._wanted)]
        if header is not rows[0]:
            note(f"the header is taken from line {header[0] + 1}; the lines above it are left out.")
        self._pending, self._line = b"".join(lines[header[1] :]), header[1] + 1
        # Some programs end every row with a separator. In a few rows only, it is a cell too many.
        widths = {len(cells) for first, _, cells in rows if first > header[0]}
        self._widest_row = max(min(widths, default=0), len(header[2]))
        return header[2]

    def _rows(self, lines: list[bytes]) -> Iterator[tuple[int, int, list[str]]]:
        """Each record's first line, the line after it (both from 0), and its cells."""
        texts = (line.decode() for line in lines)
        if self.separator == " ":
            texts = (text.strip().expandtabs() + "\n" for text in texts)
        reader = csv.reader(texts, delimiter=self.separator, skipinitialspace=self._padded)
        first = 0
        try:
            for cells in reader:
                yield first, reader.line_num, cells
                first = reader.line_num
        except csv.Error as error:
            raise LifecalcError(f"{self.name}, line {self._line + first}: {error}.") from None

    def _regular_block(self) -> Block | None:
        """The whole records that are pending, through Polars, if all are well formed and full."""
        data, width = self._pending, len(self.header)
        if self._padded or not data.endswith(b"\n") or data.startswith(codecs.BOM_UTF8):
            return None
        if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
            return None
        codes, separator = np.frombuffer(data, np.uint8), ord(self.separator)
        is_separator, is_end = codes == separator, codes == _NEWLINE
        newlines = is_end
        if b'"' in data:
            if not _quotes_are_regular(codes, separator):
                return None
            outside = ~np.logical_xor.accumulate(codes == _QUOTE)
            is_end, is_separator = is_end & outside, is_separator & outside
            size = codes.size - int(np.argmax(is_end[::-1]))
            data, is_end, is_separator, newlines = (
                data[:size],
                is_end[:size],
                is_separator[:size],
                newlines[:size],
            )
        rows = int(np.count_nonzero(is_end))
        if not rows or np.count_nonzero(is_separator) != rows * (width - 1):
            return None
        try:
            cells = pl.read_csv(
                data, has_header=False, separator=self.separator, schema=self._schema
            )
        except pl.exceptions.PolarsError:
            return None
        if cells.height != rows or _has_empty_rows(cells):
            return None
        first, count = self._line, int(np.count_nonzero(newlines))
        self._pending, self._line = self._pending[len(data) :], first + count
        later = np.arange(1, rows) if count == rows else np.flatnonzero(is_end[newlines])[:-1] + 1
        lines = first + np.append(0, later)
        if (has_quotes := b'"' in data) and b'""' in data:
            cells = cells.select(pl.all().replace("", None))
        return Block(cells, lines, np.zeros(rows, dtype=bool), bare=not has_quotes)

    def _irregular_block(self, ended: bool) -> Block:
        """The same through the csv module: slower, and at home with anything."""
        lines, width = self._pending.splitlines(keepends=True), len(self.header)
        *records, last = self._rows([*lines, _END.encode()])
        if last[2] != [_END] and ended:
            raise LifecalcError(
                f"{self.name}, line {self._line + last[0]}: a quote is never closed."
            )
        rows: list[list[str | None]] = []
        starts, too_long = [], []
        short = spare = empty = blank = False
        for start, after, cells in records:
            if not any(map(str.strip, cells)):
                blank, empty = True, empty or len(cells) > 1
                continue
            empty |= blank
            if after > start + 1:
                place = f"{self.name}, line {self._line + start}"
                require_sound_quotes(
                    [line.decode() for line in lines[start:after]], self.separator, place
                )
            if any(map(str.strip, cells[width:])) or len(cells) > self._widest_row:
                too_long.append(len(rows))
                cells[width - 1] = self.separator.join(cells[width - 1 :])
            elif len(cells) > width:
                spare = True
            short |= len(cells) < width
            rows.append([cell or None for cell in cells[:width]] + [None] * (width - len(cells)))
            starts.append(self._line + start)
        if short:
            note("some rows have fewer cells than the header; their last cells are taken as empty.")
        if spare:
            note(
                "the rows end with an empty cell that the header lacks, which is left out. If a "
                "cell holds the separator, put quotes around it."
            )
        if empty:
            note("rows with no cell filled are passed over.")
        self._pending, self._line = b"".join(lines[last[0] :]), self._line + last[0]
        frame = pl.DataFrame(rows, schema=self._schema, orient="row")
        return Block(frame, np.array(starts, dtype=np.intp), np.isin(range(len(rows)), too_long))


def _separator(text: str, wanted: Collection[str], decimal_comma: bool) -> str:
    """The one that cuts most of the first rows into as many cells as their header."""

    def score(separator: str) -> tuple[int, int]:
        lines = io.StringIO(text, newline="")
        try:
            rows = list(
                islice(
                    csv.reader(
                        map(str.strip, lines) if separator == " " else lines,
                        delimiter=separator,
                        skipinitialspace=True,
                    ),
                    ROWS_SEARCHED,
                )
            )
        except csv.Error:
            return 0, 0
        widths = [len(row) for row in rows if any(row)]
        header = next((len(row) for row in rows if len(row) > 1 and not all(map(readings, row))), 0)
        named = max(rows, key=lambda row: names_found(row, wanted), default=[])
        if separator != " " and len(named) > 1 and names_found(named, wanted):
            header = len(named)
        return widths.count(header), header

    best = max(SEPARATORS, key=score)
    if score(best)[0]:
        return best
    if score(" ")[0] > 1:
        return " "
    return ";" if decimal_comma else ","


def _quotes_are_regular(codes: np.ndarray, separator: int) -> bool:
    """Whether every quote opens a cell, closes one or is doubled, so that counting is sound."""
    quotes = np.flatnonzero(codes == _QUOTE)
    edges = [separator, _NEWLINE, _RETURN, _QUOTE]
    return bool(
        np.isin(codes[quotes[::2] - 1], edges).all()
        and np.isin(codes[quotes[1::2] + 1], edges).all()
    )


def _note_rows_within_a_cell(block: Block, separator: str) -> bool:
    """Two stray quotes in one column are valid CSV: the cell between them has a row's worth of
    separators for each of its line breaks."""
    breaks = pl.all().str.count_matches(r"[\r\n]+")
    separators = pl.all().str.count_matches(separator, literal=True)
    holds_rows = (breaks > 0) & (separators == breaks * (block.cells.width - 1))
    rows = block.cells.select(pl.any_horizontal(holds_rows)).to_series().arg_true()
    if rows.len():
        note(
            f"line {block.lines[rows[0]]} opens a quoted cell that runs on through what look like "
            "other rows. They count as one row; if the quotes are stray, remove them."
        )
    return bool(rows.len())


def _has_empty_rows(cells: pl.DataFrame) -> bool:
    blank = [pl.col(name).is_null() | (pl.col(name) < "!") for name in cells.columns]
    return bool(
        cells.select(blank[0].any()).item() and cells.select(pl.all_horizontal(blank).any()).item()
    )
