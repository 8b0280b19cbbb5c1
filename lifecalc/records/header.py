"""Which of a file's first rows is its header."""

from collections.abc import Collection, Sequence

from lifecalc.files.cells import readings
from lifecalc.files.sheet import filled
from lifecalc.notation.kinds import folded

ROWS_SEARCHED = 50


def names_found(cells: Sequence[str], wanted: Collection[str]) -> int:
    """`wanted` are the words of the command, any of which may be a column's name."""
    return len({folded(cell) for cell in cells}.intersection(wanted))


def header_among(rows: Sequence[Sequence[str]], wanted: Collection[str]) -> int:
    """Of rows that each have a cell filled. Those above it are titles."""

    def is_all_names(cells: Sequence[str]) -> bool:
        return not any(map(readings, filled(cells)))

    wider = (k for k, cells in enumerate(rows) if len(filled(cells)) > 1 or not is_all_names(cells))
    first = next(wider, 0)
    if not (len(filled(rows[first])) > 1 and is_all_names(rows[first])):
        first = 0
    # A title may have several cells too, such as a label and a date, but not the columns' names.
    found = [names_found(cells, wanted) for cells in rows]
    best = found.index(max(found))
    is_fuller = len(filled(rows[best])) > len(filled(rows[first]))
    if best > first and found[best] > found[first] and (is_fuller or not found[first]):
        return best if is_all_names(rows[best]) or found[best] > 1 else first
    return first
