"""Find the header among a file's first rows, which may start with titles.

The best evidence is the command itself. If it says `value=pension*adue(age)`, then the row with
the cells "pension" and "age" is the header. Such words are called the expected names here.
"""

import re
from collections.abc import Collection, Iterable, Sequence

from lifecalc.files.cells import numbers_by_mark
from lifecalc.files.sheet import filled_cells
from lifecalc.notation.lexicon import fold_case
from lifecalc.notation.syntax.parser import compose_accents
from lifecalc.notation.syntax.scanner import NAME

ROWS_SEARCHED = 50

_QUOTED_TEXT = re.compile(r'"[^"]*"')
# A column is named in backticks, or by a name that is not being called or defined.
_COLUMN_NAME = re.compile(rf"`([^`]+)`|({NAME})\b(?!\s*(?:\(|=[^=]))")


def expected_names(expressions: Sequence[str], other_names: Iterable[str]) -> set[str]:
    """Return every word of a command that may be the name of a column."""
    text = _QUOTED_TEXT.sub("", compose_accents(" ".join(expressions)))
    names = [in_backticks or name for in_backticks, name in _COLUMN_NAME.findall(text)]
    return {fold_case(name) for name in (*names, *other_names)}


def count_names(cells: Sequence[str], expected: Collection[str]) -> int:
    """Return how many of the expected names are among the cells."""
    return len({fold_case(cell) for cell in cells}.intersection(expected))


def find_header(rows: Sequence[Sequence[str]], expected: Collection[str]) -> int:
    """Return the position of the header among rows that each have a cell filled."""
    by_shape = _first_row_of_headings(rows)
    counts = [count_names(cells, expected) for cells in rows]
    by_names = counts.index(max(counts))
    if by_names <= by_shape or counts[by_names] == counts[by_shape]:
        return by_shape
    # A title may have several cells too, such as a label and a date, but not the columns' names.
    is_fuller = len(filled_cells(rows[by_names])) > len(filled_cells(rows[by_shape]))
    is_better = is_fuller or counts[by_shape] == 0
    is_header = _has_no_number(rows[by_names]) or counts[by_names] > 1
    return by_names if is_better and is_header else by_shape


def _first_row_of_headings(rows: Sequence[Sequence[str]]) -> int:
    """Return the first row with several cells of words, if only one-cell titles are above it."""
    for position, cells in enumerate(rows):
        if not _has_no_number(cells):
            break
        if len(filled_cells(cells)) > 1:
            return position
    return 0


def _has_no_number(cells: Sequence[str]) -> bool:
    return not any(map(numbers_by_mark, filled_cells(cells)))
