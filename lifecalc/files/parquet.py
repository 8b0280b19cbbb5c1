"""Read a Parquet file with Polars, a part at a time."""

import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import polars as pl

from lifecalc import limits
from lifecalc.errors import LifecalcError
from lifecalc.files.sheet import Sheet, StoredNumber, enforce_size

# A part is read whole, so these bound its memory.
_MOST_ROWS_IN_A_PART = 125_000
_MOST_CELLS_IN_A_PART = 1_000_000


class ParquetFile:
    """The names and types of the columns are read at once, and the rows when they are asked for."""

    def __init__(self, source: str | IO[bytes], name: str) -> None:
        """`source` is a path or an open file, and `name` is for messages."""
        self.name = name
        # Polars would otherwise take some paths for patterns, partitions or web addresses.
        self._source = os.path.abspath(source) if isinstance(source, str) else source
        self._scan = pl.scan_parquet(self._source, glob=False, hive_partitioning=False)
        with self._explain_errors():
            self.schema = self._scan.collect_schema()
            limits.enforce(len(self.schema), limits.FILE_COLUMNS, "columns in a file")
            if not self.schema:
                raise LifecalcError(f"{name} has no columns.")
            self.row_count: int = self._scan.select(pl.len()).collect().item()

    def rows(self, start: int, count: int) -> pl.DataFrame:
        with self._explain_errors():
            return self._scan.slice(start, count).collect()

    def parts(self) -> Iterator[pl.DataFrame]:
        size = min(_MOST_ROWS_IN_A_PART, _MOST_CELLS_IN_A_PART // len(self.schema))
        for start in range(0, self.row_count, size):
            yield self.rows(start, size)

    @contextmanager
    def _explain_errors(self) -> Iterator[None]:
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            reason = str(error).partition("\n")[0].rstrip(".")
            raise LifecalcError(
                f"{self.name} is a Parquet file that is damaged or cut short: {reason}."
            ) from None


def read_parquet(data: bytes, name: str) -> list[Sheet]:
    """Return the file as one sheet, with the names of the columns as its first row."""
    file = ParquetFile(io.BytesIO(data), name)
    enforce_size(file.row_count, len(file.schema))
    columns = []
    for column in file.rows(0, file.row_count):
        cell_type = StoredNumber if column.dtype.is_numeric() else str
        cells = [cell_type(cell) if cell else "" for cell in as_text(column)]
        columns.append([column.name, *cells])
    rows = [list(row) for row in zip(*columns, strict=True)]
    # The header is numbered 0, so that the first row of figures is number 1.
    return [Sheet(rows, range(len(rows)), unit="row")]


def as_text(column: pl.Series) -> pl.Series:
    """Return a column of any type as text. A whole number has no ".0", and a null stays null."""
    if column.dtype.is_float():
        # Polars would take a name such as "^a$" for a pattern, so it is set aside.
        figures = column.alias("").fill_nan(None).cast(pl.String)
        return figures.str.strip_suffix(".0").alias(column.name)
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
        # Polars cannot cast these types to text.
        texts = [None if cell is None else _cell_as_text(cell) for cell in column.to_list()]
        return pl.Series(column.name, texts, dtype=pl.String)
    return column.cast(pl.String)


def _cell_as_text(cell: Any) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    if isinstance(cell, list | dict):
        return json.dumps(cell, default=_cell_as_text, ensure_ascii=False)
    return str(cell)
