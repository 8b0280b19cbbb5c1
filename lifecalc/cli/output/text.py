"""Turning values into the text of cells, and writing rows as CSV, JSON or Markdown.

Labels come from users' files, so this module can also escape text that a terminal, a spreadsheet,
a CI log or a Markdown viewer would interpret.
"""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from math import isfinite, isnan
from typing import Any, TextIO, TypeAlias

from numpy.typing import NDArray

from lifecalc.core.numerics.arrays import round_for_display, tidy
from lifecalc.errors import escape_controls, show_in_full

# Text takes ten times the memory of numbers, so only this many rows are converted at a time.
_ROWS_AT_A_TIME = 10_000

_LOG_COMMAND_START = re.compile(
    r"""
      ^\s*:(?=:)           # GitHub Actions: ::error::
    | \#(?=\#(?:vso)?\[)   # Azure Pipelines: ##[error] and ##vso[task.complete]
    """,
    re.MULTILINE | re.VERBOSE,
)
_SPREADSHEET_FORMULA = re.compile(
    r"""
    (?! [-+]?[0-9.,]*%?$ )   # It is not a signed number or a lone dash,
    (?! --[a-z]+[ ] )        # nor an option such as --sex male, which `lifecalc tables` prints,
    \s*[-+=@]                # and it starts as a formula does.
    """,
    re.VERBOSE,
)
# Python's json module escapes only the control characters below a space, and leaves these.
_CONTROLS_LEFT_BY_JSON = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_MARKDOWN_MARKUP = re.compile(
    r"""
      [\\|*`<>\[\]~]
    | (?<![^\W_])_ | _(?![^\W_])   # An underscore is markup unless it is inside a word: ex_curtate.
    """,
    re.VERBOSE,
)


class Figure(str):
    """This is a formatted number, true or false. JSON and workbooks store it as such a value."""


class DateText(str):
    """This text is a date such as 2025-12-31, which a workbook stores as a date."""


# None is a value that is not known, which is written as an empty cell.
Row: TypeAlias = Sequence[str | None]


def wrap_words(text: str, width: int) -> str:
    """Break long lines between words for a terminal, and indent the rest of each under it."""
    import textwrap

    lines = []
    for line in escape_controls(text).split("\n"):
        own_indent = len(line) - len(line.lstrip())
        wrapped = textwrap.fill(
            line,
            width,
            subsequent_indent=" " * (own_indent + 2),
            break_long_words=False,
            break_on_hyphens=False,
        )
        lines.append(wrapped)
    return "\n".join(lines)


def escape_log_commands(text: str) -> str:
    """Put a space into anything that a CI runner would take from its log as a command."""
    return _LOG_COMMAND_START.sub(r"\g<0> ", text)


def escape_formula(cell: str | None) -> str | None:
    """Put an apostrophe before a label that a spreadsheet would run, as Excel itself does."""
    if cell and not isinstance(cell, Figure) and _SPREADSHEET_FORMULA.match(cell):
        return f"'{cell}"
    return cell


def cell_texts(column: NDArray[Any], digits: int | None = None) -> list[str | None]:
    """Return a column as text, with numbers rounded to `digits` decimal places if that is given."""
    if column.dtype.kind == "f":
        values = tidy(column)
        rounded = values if digits is None else round_for_display(values, digits)
        pairs = zip(values.tolist(), rounded.tolist(), strict=True)
        return [_number_text(*pair, digits) for pair in pairs]
    return [_truth_text(cell) if isinstance(cell, bool) else cell for cell in column.tolist()]


def _number_text(value: float, rounded: float, digits: int | None) -> str | None:
    if not isfinite(value):
        # Infinity is plain text, because neither JSON nor a workbook has such a number.
        return None if isnan(value) else str(value)
    if digits is None or value.is_integer():
        return Figure(show_in_full(value))
    # The z drops the sign of a negative number that rounds to zero.
    return Figure(f"{rounded:z.{digits}f}")


def _truth_text(value: bool) -> Figure:
    return Figure("true" if value else "false")


def text_rows(columns: Sequence[NDArray[Any]], digits: Sequence[int | None]) -> Iterator[Row]:
    """Yield the rows of these columns as text. `digits` has the decimal places of each column."""
    for start in range(0, columns[0].size, _ROWS_AT_A_TIME):
        parts = [column[start : start + _ROWS_AT_A_TIME] for column in columns]
        yield from zip(*map(cell_texts, parts, digits), strict=True)


def workbook_values(row: Row) -> list[float | bool | str | date | None]:
    """Return a row with its figures and dates turned from text back into their own types."""
    return [_workbook_value(cell) for cell in row]


def _workbook_value(cell: str | None) -> float | bool | str | date | None:
    if isinstance(cell, DateText):
        with suppress(ValueError):
            return date.fromisoformat(cell)
    if isinstance(cell, Figure):
        if cell in ("true", "false"):
            return cell == "true"
        return float(cell)
    return cell


def write_csv(
    stream: TextIO, header: Row | None, rows: Iterable[Row], separator: str = ","
) -> None:
    if stream.isatty():
        rows = map(_without_controls, rows)
        header = _without_controls(header or ())
    writer = csv.writer(stream, delimiter=separator, lineterminator="\n")
    if header:
        writer.writerow(header)
    for row in rows:
        if len(row) == 1 and not row[0]:
            # The csv module would write a lone empty cell as "".
            stream.write("\n")
        else:
            writer.writerow(row)


def _without_controls(row: Row) -> list[str]:
    return [escape_controls(cell or "") for cell in row]


def write_json(stream: TextIO, header: Sequence[str], rows: Iterable[Row]) -> None:
    """Write an array with an object on a line for each row, without holding all the rows."""
    is_empty = True
    for record in _json_objects(header, rows):
        before = "[" if is_empty else ","
        stream.write(f"{before}\n  {record}")
        is_empty = False
    stream.write("[]\n" if is_empty else "\n]\n")


def write_json_lines(stream: TextIO, header: Sequence[str], rows: Iterable[Row]) -> None:
    stream.writelines(f"{record}\n" for record in _json_objects(header, rows))


def _json_objects(header: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    keys = [_as_json(name) for name in header]
    for row in rows:
        pairs = ", ".join(f"{key}: {_as_json(cell)}" for key, cell in zip(keys, row, strict=True))
        yield "{" + pairs + "}"


def _as_json(cell: str | None) -> str:
    if isinstance(cell, Figure):
        return cell
    text = json.dumps(cell, ensure_ascii=False)
    return _CONTROLS_LEFT_BY_JSON.sub(lambda control: f"\\u{ord(control[0]):04x}", text)


def write_markdown(
    stream: TextIO, header: Row | None, rows: Iterable[Row], right_aligned: Sequence[bool]
) -> None:
    if header:
        stream.write(_markdown_line(header))
        stream.write(_markdown_line(["---:" if right else "---" for right in right_aligned]))
    stream.writelines(map(_markdown_line, rows))


def _markdown_line(cells: Row) -> str:
    escaped = [_MARKDOWN_MARKUP.sub(r"\\\g<0>", cell) for cell in _without_controls(cells)]
    return "| " + " | ".join(escaped).replace("\n", "<br>") + " |\n"
