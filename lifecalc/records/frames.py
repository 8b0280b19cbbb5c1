"""Members that are in memory at once: a workbook's sheet, or a table from Python."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from lifecalc import limits
from lifecalc.core.numerics.arrays import Index
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, listing, quote, unknown
from lifecalc.files.sheet import filled
from lifecalc.files.stream import Source
from lifecalc.files.workbook import in_a_process
from lifecalc.notation.kinds import folded
from lifecalc.records.blocks import Block
from lifecalc.records.header import ROWS_SEARCHED, header_among, names_found

_ROWS_AT_ONCE = 65_536


@dataclass(eq=False, repr=False)
class Frame:
    name: str
    header: list[str]
    cells: pl.DataFrame
    lines: Index
    separator: str = ","
    unit: str = "row"

    def __iter__(self) -> Iterator[Block]:
        whole = Block(self.cells, self.lines, np.zeros(self.lines.size, dtype=bool))
        for start in range(0, len(whole), _ROWS_AT_ONCE):
            yield whole.part(start, start + _ROWS_AT_ONCE)


def frame_of(columns: Mapping[Any, Any]) -> Frame:
    """Numbers and dates stay as they are, and anything else is text."""
    series = [
        _series(name, column).alias(str(k)) for k, (name, column) in enumerate(columns.items())
    ]
    if not series or len({one.len() for one in series}) > 1:
        raise LifecalcError("the members' columns must be flat arrays of one length.")
    return Frame(
        "the members", list(map(str, columns)), pl.DataFrame(series), np.arange(series[0].len())
    )


def _series(name: object, column: Any) -> pl.Series:
    if isinstance(column, pl.Series):
        is_kept = (
            column.dtype.is_numeric() or column.dtype.is_temporal() or column.dtype.is_nested()
        )
        return column if is_kept or column.dtype == pl.Boolean else column.cast(pl.String)
    values = np.asarray(column, dtype=object if isinstance(column, list | tuple) else None)
    if values.ndim != 1:
        raise LifecalcError(f"the column {quote(str(name))} must be a flat array.")
    if values.dtype.kind == "M":
        return pl.Series(values.astype("M8[D]"))
    if values.dtype.kind in "biuf":
        return pl.Series(values, nan_to_null=True)
    # pandas has several values that stand for none, and each prints as one of these.
    cells = [
        cell if isinstance(cell, str) or str(cell) not in ("None", "nan", "<NA>", "NaT") else None
        for cell in values.tolist()
    ]
    if all(isinstance(cell, float | int | None) and abs(cell or 0) < 2**53 for cell in cells):
        return pl.Series(
            [None if cell is None else float(cell) for cell in cells], dtype=pl.Float64
        )
    return pl.Series([None if c is None else str(c) or None for c in cells], dtype=pl.String)


def read_sheet(source: Source, sheet: str | None, wanted: Collection[str], mark: str) -> Frame:
    """Its numbers become text with this decimal mark, and its dates as 2025-12-31 is."""
    data = source.read(limits.MEMBER_WORKBOOK_BYTES + 1)
    source.close()
    limits.enforce(
        len(data), limits.MEMBER_WORKBOOK_BYTES, f"bytes in a workbook, in {source.name}"
    )
    printed = in_a_process(data, source.name, ["members", mark], limits.MEMBER_WORKBOOK_CELLS)
    first_line, _, rest = printed.partition(b"\n")
    sheets, start = {}, 0
    for name, size, is_shown in json.loads(first_line):
        text, start = rest[start : start + size], start + size
        if text.strip() and (is_shown or sheet is not None):
            sheets[name] = pl.read_csv(text, has_header=False, infer_schema=False)
    name = _chosen(sheets, sheet, wanted, source.name)
    # Each row comes after its number, and those with no cell filled are left out already.
    lines, cells = sheets[name][:, 0].cast(pl.Int64).to_numpy(), sheets[name][:, 1:]
    top = _top(sheets[name])
    if position := header_among(top, wanted):
        note(f"the header is taken from row {lines[position]}; the rows above it are left out.")
    body = cells.slice(position + 1)
    used = [k for k, title in enumerate(top[position]) if title or body[:, k].is_not_null().any()]
    return Frame(
        f"{source.name}, sheet {name!r}" if len(sheets) > 1 else source.name,
        [top[position][k] for k in used],
        pl.DataFrame([body[:, k].alias(str(place)) for place, k in enumerate(used)]),
        lines[position + 1 :].astype(np.intp),
    )


def _top(sheet: pl.DataFrame) -> list[list[str]]:
    return [list(row[1:]) for row in sheet.head(ROWS_SEARCHED).fill_null("").rows()]


def _chosen(
    sheets: dict[str, pl.DataFrame], sheet: str | None, wanted: Collection[str], file: str
) -> str:
    """The one that is named, or else the one that has the command's columns."""
    if sheet is not None:
        if named := [name for name in sheets if folded(name) == folded(sheet)]:
            return named[0]
        raise unknown("sheet", sheet, sheets)
    if not sheets:
        raise LifecalcError(f"{file} is empty; batch needs a header row.")
    found = {
        name: max(names_found(filled(row), wanted) for row in _top(cells))
        for name, cells in sheets.items()
    }
    best = [name for name in sheets if found[name] == max(found.values())]
    if len(best) > 1 and found[best[0]]:
        raise LifecalcError(
            f"{file} has these columns on the sheets {listing(map(quote, best))}. Pick one, as in "
            f"{quote(f'{file}#sheet={best[0]}', 200)}."
        )
    if passed := [name for name in sheets if name != best[0] and found[name]]:
        note(f"only sheet {quote(best[0])} is read, and not {listing(map(quote, passed))}.")
    return best[0]
