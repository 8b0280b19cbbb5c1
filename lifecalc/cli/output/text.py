"""Cells as text, and rows as CSV, JSON or Markdown."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from math import isfinite
from typing import Any, TextIO

from numpy.typing import NDArray

from lifecalc.core.numerics.arrays import tidy
from lifecalc.errors import harmless, in_full

_PAGE_ROWS = 10_000
_LOG_COMMAND = re.compile(r"^\s*:(?=:)|#(?=#(?:vso)?\[)", re.MULTILINE)
# But for a signed number, a lone dash, and the options by which `tables` names a table.
_FORMULA = re.compile(r"(?![-+]?[0-9.,]*%?$|--[a-z]+ )\s*[-+=@]")
# Python escapes only the controls below a space.
_RAW_IN_JSON = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_MARKDOWN = re.compile(r"[\\|*`<>\[\]~]|(?<![^\W_])_|_(?![^\W_])")


class Figure(str):
    """A number or a truth value as text, which JSON leaves without quotes."""


class Day(str):
    """Text such as 2025-12-31, which a workbook takes as a date."""


Row = Sequence[str | None]


def wrapped(text: str, width: int) -> str:
    """Text for a terminal, broken between words, with each line's rest indented under it."""
    import textwrap

    def pieces(line: str) -> list[str]:
        indent = " " * (len(line) - len(line.lstrip()) + 2)
        return textwrap.wrap(
            line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )

    return "\n".join("\n".join(pieces(line)) for line in harmless(text).split("\n"))


def inert(text: str) -> str:
    """With nothing that a CI runner would take from its log as a command."""
    return _LOG_COMMAND.sub(r"\g<0> ", text)


def no_formula(cell: str | None) -> str | None:
    """A label that a spreadsheet would run is marked as text, as Excel itself would mark it."""
    is_formula = cell and not isinstance(cell, Figure) and _FORMULA.match(cell)
    return f"'{cell}" if is_formula else cell


def _as_json(cell: str | None) -> str:
    return _RAW_IN_JSON.sub(lambda c: f"\\u{ord(c[0]):04x}", json.dumps(cell, ensure_ascii=False))


def number_text(value: float, digits: int | None = None) -> str | None:
    if not isfinite(value):
        return None if value != value else str(value)
    if digits is None or value.is_integer():
        return Figure(in_full(value))
    text = f"{value:.{digits}f}"
    return Figure(text if text.strip("-0.") else text.lstrip("-"))


def cell_texts(column: NDArray[Any], digits: int | None = None) -> list[str | None]:
    """None is an unknown value."""
    if column.dtype.kind == "f":
        return [number_text(value, digits) for value in tidy(column).tolist()]
    if column.dtype.kind == "b":
        return [Figure("true" if value else "false") for value in column]
    return [Figure(str(c).lower()) if isinstance(c, bool) else c for c in column.tolist()]


def as_values(row: Row) -> list[float | bool | str | date | None]:
    return list(map(_as_value, row))


def _as_value(cell: str | None) -> float | bool | str | date | None:
    if isinstance(cell, Day):
        with suppress(ValueError):
            return date.fromisoformat(cell)
    if isinstance(cell, Figure):
        return cell == "true" if cell in ("true", "false") else float(cell)
    return cell


def rows_of(columns: Sequence[NDArray[Any]], digits: Sequence[int | None]) -> Iterator[Row]:
    """A page at a time, since text takes ten times the memory of numbers."""
    for start in range(0, columns[0].size, _PAGE_ROWS):
        page = (column[start : start + _PAGE_ROWS] for column in columns)
        yield from zip(*map(cell_texts, page, digits), strict=True)


def write_csv(
    stream: TextIO, header: Row | None, rows: Iterable[Row], separator: str = ","
) -> None:
    if stream.isatty():
        rows = ([cell and harmless(cell) for cell in row] for row in rows)
        header = header and [name and harmless(name) for name in header]
    writer = csv.writer(stream, delimiter=separator, lineterminator="\n")
    writer.writerows([header] if header else [])
    for row in rows:
        if len(row) == 1 and not row[0]:
            # The csv module would write a lone empty cell as "".
            stream.write("\n")
        else:
            writer.writerow(row)


def write_json(stream: TextIO, header: Sequence[str], rows: Iterable[Row]) -> None:
    keys, opening = list(map(_as_json, header)), "["
    for row in rows:
        cells = (c if isinstance(c, Figure) else _as_json(c) for c in row)
        pairs = ", ".join(f"{key}: {cell}" for key, cell in zip(keys, cells, strict=True))
        stream.write(f"{opening}\n  {{{pairs}}}")
        opening = ","
    stream.write("[]\n" if opening == "[" else "\n]\n")


def write_markdown(
    stream: TextIO, header: Row | None, rows: Iterable[Row], right: Sequence[bool]
) -> None:
    def line(cells: Row) -> str:
        escaped = (_MARKDOWN.sub(r"\\\g<0>", harmless(cell or "")) for cell in cells)
        return "| " + " | ".join(cell.replace("\n", "<br>") for cell in escaped) + " |\n"

    if header:
        stream.write(line(header) + line(["---:" if is_right else "---" for is_right in right]))
    stream.writelines(map(line, rows))
