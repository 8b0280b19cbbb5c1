"""Read a table from text whose cells are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from itertools import pairwise

from lifecalc import limits
from lifecalc.errors import LifecalcError
from lifecalc.files.aligned import read_aligned_rows
from lifecalc.files.row_names import add_header_for_row_names
from lifecalc.files.separators import SPACES, find_separator
from lifecalc.files.sheet import Sheet, enforce_size

# This line is added after the last. It comes back as a row of its own unless a quote is left open.
END_MARKER = "\x00end"

# Eurostat's bulk files start like "unit,sex,age,geo\time". They join a row's labels with commas,
# separate its figures with tabs, and put flags after some figures, as in "0.012 p".
_EUROSTAT_CORNER = re.compile(r"(?:\w+,)+\w+\\(?:time|TIME_PERIOD)\t")
_EUROSTAT_TIME = re.compile(r"\\\w+")
_EUROSTAT_FLAG = re.compile(r"(?<=[0-9:]) [a-z]*(?=\t|$)", re.MULTILINE)


def read_delimited(text: str, name: str) -> Sheet:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    enforce_size(text.count("\n"), 1)
    if _EUROSTAT_CORNER.match(text):
        text = _eurostat_as_tab_separated(text)
    lines = text.split("\n")
    limits.enforce(max(map(len, lines)), limits.LINE_LENGTH, f"characters in a line, in {name}")
    separator = find_separator(text, default=SPACES)
    if separator == SPACES:
        cell_count = sum(len(line.split()) for line in lines)
        limits.enforce(cell_count, limits.FILE_CELLS, "cells in a file")
        return Sheet(read_aligned_rows(lines), range(1, len(lines) + 1), separator=separator)
    limits.enforce(text.count(separator), limits.FILE_CELLS, "cells in a file")
    rows, line_numbers = _read_rows(text, separator, name)
    if '"' in text:
        for first, following in pairwise([*line_numbers, len(lines) + 1]):
            if following > first + 1:
                place = f"{name}, line {first}"
                refuse_stray_quotes(lines[first - 1 : following - 1], separator, place)
    return Sheet(add_header_for_row_names(rows), line_numbers, separator=separator)


def _eurostat_as_tab_separated(text: str) -> str:
    text = _EUROSTAT_TIME.sub("", text, count=1)
    return _EUROSTAT_FLAG.sub("", text).replace(",", "\t")


def _read_rows(text: str, separator: str, name: str) -> tuple[list[list[str]], list[int]]:
    """Return the rows, and the number of the line on which each starts."""
    stream = io.StringIO(f"{text}\n{END_MARKER}")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    rows = []
    line_numbers: list[int] = []
    next_line = 1
    try:
        for row in reader:
            rows.append(row)
            line_numbers.append(next_line)
            next_line = reader.line_num + 1
    except csv.Error as error:
        last_good_line = line_numbers[-1] if line_numbers else 1
        raise LifecalcError(f"{name}, after line {last_good_line}: {error}.") from None
    if rows[-1] != [END_MARKER]:
        raise LifecalcError(f"{name}, line {line_numbers[-1]}: a quote is opened and never closed.")
    return rows[:-1], line_numbers[:-1]


def refuse_stray_quotes(lines: list[str], separator: str, place: str) -> None:
    """Raise an error if these lines form one row only because a stray quote joins them."""
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise LifecalcError(
            f"{place}: a stray quote runs on into the next lines. Remove or close it."
        ) from None
