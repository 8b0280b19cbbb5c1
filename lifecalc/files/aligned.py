"""Read a table whose columns are lined up with spaces, as in a printed report.

A full row is simply split at its spaces. A row with gaps, or a header with fewer words than there
are columns, has each cell put in the column that it stands over or under.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from lifecalc.files.cells import AGE_PHRASE, is_figure, is_missing
from lifecalc.files.row_names import add_header_for_row_names

# A cell is kept as a match, which knows where in the line it stands.
_Cell = re.Match[str]
# A column stands between these two positions in the line.
_Span = tuple[int, int]

_WORD = re.compile(r'"[^"]*"|[^ \t]+')
# A phrase is a run of words with single spaces between them.
_PHRASE = re.compile(r"[^ \t]+(?: [^ \t]+)*")
# This matches "100 and over". A dash after a space is not part of an age: it is a missing value.
_AGE_IN_WORDS = rf"(?i)(?![0-9.]+ -)(?:{AGE_PHRASE})(?=\s|$)"
# Most lines hold only numbers with wide gaps between them, and need no closer look.
_SIMPLE_ROW = re.compile(r" *+(?:[0-9.+-]++(?: {2,}+| *+$))++")
# Printed tables lead the eye from an age to its figures with dots, as in "65....... 0.012".
_AGE_WITH_LEADER = re.compile(r"^( *[0-9][^.]{0,20}?)(?:(?<=\S)\.{2,}|(?: \.){4,})(?= )")
# A longer phrase belongs to a title and not to one column.
_LONGEST_HEADING = 24
# About this many rows are enough to show where the columns stand.
_ROWS_MEASURED = 200


def split_at_spaces(line: str) -> list[str]:
    return _texts(_find_cells(line))


def _find_cells(line: str) -> list[_Cell]:
    """Return a line's cells. A figure such as "1 500" is one cell if wider gaps part the cells."""
    phrases = list(_PHRASE.finditer(line))
    if len(phrases) > 1 and all(is_figure(each[0]) or is_missing(each[0]) for each in phrases):
        return phrases
    cells: list[_Cell] = []
    position = 0
    while cell := _WORD.search(line, position):
        # An age in several words is looked for only in the first three columns.
        if len(cells) < 3:
            cell = re.compile(_AGE_IN_WORDS).match(line, cell.start()) or cell
        cells.append(cell)
        position = cell.end()
    return cells


def _texts(cells: list[_Cell]) -> list[str]:
    return [cell[0].strip('"') for cell in cells]


def read_aligned_rows(lines: list[str]) -> list[list[str]]:
    """Return a row of cells for each line."""
    lines = [_without_leader(line.expandtabs()) for line in lines]
    are_simple = [_SIMPLE_ROW.fullmatch(line) is not None for line in lines]
    rows = [
        line.split() if is_simple else split_at_spaces(line)
        for line, is_simple in zip(lines, are_simple, strict=True)
    ]
    rows = add_header_for_row_names(rows)
    are_figures = [
        is_simple or _is_mostly_figures(row)
        for row, is_simple in zip(rows, are_simple, strict=True)
    ]
    for table in _table_ranges(are_figures):
        _align_table(table, lines, rows, are_figures)
    return rows


def _without_leader(line: str) -> str:
    return _AGE_WITH_LEADER.sub(lambda match: match[1].ljust(len(match[0])), line)


def _is_mostly_figures(row: list[str]) -> bool:
    return bool(row) and 2 * sum(map(is_figure, row)) >= len(row)


def _table_ranges(are_figures: list[bool]) -> Iterator[range]:
    """Yield the rows of each table, from its titles to its last row of figures."""
    start = 0
    for row in range(1, len(are_figures)):
        if are_figures[row - 1] and not are_figures[row]:
            yield range(start, row)
            start = row
    yield range(start, len(are_figures))


def _align_table(
    table: range, lines: list[str], rows: list[list[str]], are_figures: list[bool]
) -> None:
    """Replace each of one table's rows whose cells are not yet in their columns."""
    figure_rows = [row for row in table if are_figures[row]]
    width = max((len(rows[row]) for row in figure_rows), default=0)
    full_rows = [row for row in figure_rows if len(rows[row]) == width]
    step = 1 + len(full_rows) // _ROWS_MEASURED
    spans = _column_spans([_find_cells(lines[row]) for row in full_rows[::step]])
    last_header = max((row for row in table if rows[row] and not are_figures[row]), default=0)
    for row in table:
        is_full = len(rows[row]) == width
        if are_figures[row]:
            if not is_full:
                rows[row] = _place_in_columns(_find_cells(lines[row]), spans)
        # A title above the last header may have as many words as there are columns by chance.
        elif not is_full or (spans and row < last_header):
            phrases = list(_PHRASE.finditer(lines[row]))
            if any(len(phrase[0]) > _LONGEST_HEADING for phrase in phrases):
                rows[row] = [lines[row].strip()]
            else:
                rows[row] = _place_in_columns(phrases, spans)


def _column_spans(full_rows: list[list[_Cell]]) -> list[_Span]:
    """Return where each column stands, or an empty list if the rows are not lined up."""
    spans = [
        (min(cell.start() for cell in column), max(cell.end() for cell in column))
        for column in zip(*full_rows, strict=True)
    ]
    are_apart = all(left_end < right_start for (_, left_end), (right_start, _) in pairwise(spans))
    return spans if are_apart else []


def _place_in_columns(cells: list[_Cell], spans: list[_Span]) -> list[str]:
    """Return a row with each cell in the column that it overlaps most, unless two would clash."""
    texts = _texts(cells)
    if len(cells) >= len(spans):
        return texts
    row = [""] * len(spans)
    taken = set()
    for cell, text in zip(cells, texts, strict=True):
        overlaps = [min(cell.end(), end) - max(cell.start(), start) for start, end in spans]
        column = overlaps.index(max(overlaps))
        if column in taken:
            return texts
        taken.add(column)
        row[column] = text
    return row
