"""Finding what would be lost if a command's output replaced one of its own input files.

The finished output is compared with the old file, so nothing here depends on the command or its
options. Each old row must reappear, in order and with all its cells. A workbook must also hold
nothing but plain cells. Fonts, colours and the names of sheets do not count as content.
"""

import math
import re
import zipfile
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress

from lifecalc.errors import LifecalcError, quote
from lifecalc.files.containers import read_sheets
from lifecalc.files.decoding import TABLE_ENCODINGS, Decoder
from lifecalc.files.stream import PARQUET_START

_PIECE_BYTES = 1 << 20
# Old and new lines are split alike, so it does not matter which of these separates their cells.
_SEPARATOR = re.compile(r"[,;\t|]")
# These are the parts of an .xlsx file that has only cells and their formats.
_PLAIN_WORKBOOK_PART = re.compile(
    r"""
      \[Content_Types\]\.xml | _rels/.* | docProps/.* | .*/
    | xl/(workbook|styles|sharedStrings)\.xml | xl/(_rels|theme|printerSettings)/.*
    | xl/worksheets/(_rels/)?[^/]*
    """,
    re.VERBOSE,
)
# These elements of a workbook's XML hold something that its cells' values do not show.
_BEYOND_VALUES = re.compile(rb"<(?:\w+:)?(f|hyperlink|dataValidation|definedName)[ >/]")
_ELEMENT_NAMES = {
    b"f": "formulas",
    b"hyperlink": "links",
    b"dataValidation": "rules for validating cells",
    b"definedName": "named ranges",
}


def what_would_be_lost(path: str, draft: str, encoding: str | None) -> str | None:
    """Describe the first thing in the file `path` that `draft` lacks, or return None."""
    try:
        if zipfile.is_zipfile(path):
            return _beyond_values(path) or _lost_row(_sheet_lines(path), _sheet_lines(draft))
        if _is_parquet(path):
            return _lost_row(_parquet_lines(path), _parquet_lines(draft))
        with closing(_text_lines(path, encoding)) as old, closing(_text_lines(draft)) as new:
            return _lost_row(old, new)
    except (LifecalcError, zipfile.BadZipFile):
        # The two files are of different kinds, such as a workbook and a picture.
        return "its contents"


def _beyond_values(path: str) -> str | None:
    with zipfile.ZipFile(path) as workbook:
        for name in workbook.namelist():
            if not _PLAIN_WORKBOOK_PART.fullmatch(name):
                return f"the workbook's part {quote(name)}"
            if element := _BEYOND_VALUES.search(workbook.read(name)):
                return f"its {_ELEMENT_NAMES[element[1]]}"
    return None


def _sheet_lines(path: str) -> Iterator[str]:
    with open(path, "rb") as file:
        sheets = read_sheets(file.read(), path)
    return (",".join(row) for sheet in sheets for row in sheet.rows)


def _is_parquet(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(len(PARQUET_START)) == PARQUET_START


def _parquet_lines(path: str) -> Iterator[str]:
    from lifecalc.files.parquet import ParquetFile, as_text

    file = ParquetFile(path, path)
    yield ",".join(file.schema)
    for part in file.parts():
        columns = [as_text(column).fill_null("").to_list() for column in part]
        yield from map(",".join, zip(*columns, strict=True))


def _text_lines(path: str, encoding: str | None = "utf-8") -> Generator[str, None, None]:
    """Yield the lines of a file of any size, without their endings."""
    decoder = Decoder(path, encoding, TABLE_ENCODINGS)
    with open(path, "rb") as file:
        piece, unfinished = file.read(_PIECE_BYTES), ""
        while piece:
            following = file.read(_PIECE_BYTES)
            text = unfinished + decoder.decode(piece, following)
            *lines, unfinished = text.replace("\r", "\n").split("\n")
            yield from lines
            piece = following
        yield unfinished


def _lost_row(old_lines: Iterable[str], new_lines: Iterator[str]) -> str | None:
    for old in old_lines:
        is_blank = not _SEPARATOR.sub("", old).strip()
        # Each search goes on from where the last one stopped.
        if not is_blank and not any(_keeps(new, old) for new in new_lines):
            return f"some or all of its row {quote(old)}"
    return None


def _keeps(new: str, old: str) -> bool:
    """Return whether the new line has every cell of the old one."""
    if new.startswith(old) and _SEPARATOR.match(new, len(old)):
        return True
    return _cells(old) <= _cells(new)


def _cells(line: str) -> Counter[str | float]:
    cells = (cell.replace('"', "").strip() for cell in _SEPARATOR.split(line))
    return Counter(_value_of(cell) for cell in cells if cell)


def _value_of(cell: str) -> str | float:
    """Return a figure as a number, so that 0.010 is the same as 0.01."""
    with suppress(ValueError):
        if math.isfinite(value := float(cell)):
            return value
    return cell
