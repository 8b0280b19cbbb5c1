"""Write an answer as Parquet, in which each column has a type."""

import pickle
import shutil
from collections.abc import Iterable, Iterator
from tempfile import TemporaryFile
from typing import Any, BinaryIO

import polars as pl
from numpy.typing import NDArray
from polars.io.plugins import register_io_source

from lifecalc.cli.output.column_types import ColumnTypes, is_date
from lifecalc.cli.output.report import Report
from lifecalc.core.numerics.arrays import Array, round_for_display, tidy

# Polars holds a few groups of rows while it compresses them, so this bounds the memory.
_CELLS_IN_A_ROW_GROUP = 400_000


def write_report(stream: BinaryIO, report: Report, places: int | None) -> None:
    columns = {
        name: _as_series(values, None if name in report.keys else places)
        for name, values in report.columns.items()
    }
    write_frames(stream, [pl.DataFrame(columns)], ColumnTypes([]))


def number_series(values: Array, places: int | None) -> pl.Series:
    """Return the numbers that CSV would show, with null for one that is not known."""
    values = tidy(values)
    if places is not None:
        # Adding zero drops the sign of a negative number that rounds to zero.
        values = round_for_display(values, places) + 0.0
    return pl.Series(values, nan_to_null=True)


def _as_series(values: NDArray[Any], places: int | None) -> pl.Series:
    if values.dtype.kind == "f":
        return number_series(values, places)
    series = pl.Series(values.tolist())
    if series.dtype == pl.Null:
        return series.cast(pl.String)
    # A report holds its dates as text.
    if series.dtype == pl.String and is_date(series):
        return series.str.to_date("%Y-%m-%d")
    return series


def write_frames(stream: BinaryIO, frames: Iterable[pl.DataFrame], types: ColumnTypes) -> None:
    """Write one or more frames as one file, holding only a few of them in memory at a time.

    The frames first wait in a temporary file, because a column's type is written before its first
    row, and the last row of a CSV file can still show that the column is text.
    """
    with TemporaryFile() as waiting, TemporaryFile() as finished:
        count = 0
        for frame in frames:
            types.learn_from(frame)
            pickle.dump(frame, waiting)
            count += 1
        schema = types.apply_to(frame.clear()).schema

        def typed_frames(*_hints: object) -> Iterator[pl.DataFrame]:
            waiting.seek(0)
            for _ in range(count):
                yield types.apply_to(pickle.load(waiting))

        rows_in_a_group = _CELLS_IN_A_ROW_GROUP // len(schema)
        source = register_io_source(typed_frames, schema=schema)
        source.sink_parquet(finished, row_group_size=rows_in_a_group)
        # Python's own stream makes a closed pipe or a full disk a usual error.
        finished.seek(0)
        shutil.copyfileobj(finished, stream)
