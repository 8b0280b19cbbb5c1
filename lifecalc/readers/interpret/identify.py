"""This module runs the steps that identify the columns of one block.

Rates per 1,000
       Males              1. The words give lx and qx, and nothing for the last column.
Age    lx     qx          2. The figures confirm both, and show that the last column is dx.
60     9000   10    90    3. Any columns that the user named replace these.
61     8910   11    98    4. The title gives the unit, and "Males" labels all three.
"""

from collections.abc import Sequence

from lifecalc.files.cells import is_missing
from lifecalc.readers.interpret import header_words
from lifecalc.readers.interpret.columns import identify_by_figures
from lifecalc.readers.interpret.reading import Evidence, Reading
from lifecalc.readers.interpret.select import identify_select_columns
from lifecalc.readers.interpret.series import FiguresByAge, read_roughly
from lifecalc.readers.interpret.shapes import LARGEST_YEARS, mostly_falls
from lifecalc.readers.interpret.user_columns import UserColumns, apply_user_columns
from lifecalc.readers.locate.blocks import Block
from lifecalc.readers.locate.labels import HeadingSpans
from lifecalc.readers.vocabulary import EXPECTATIONS

# The first table of a stack may be nearly empty, so the fullest of the first few is used.
_TABLES_COMPARED = 4
_ROWS_COMPARED = 300
# These are the headers of a table that lifecalc itself has saved.
_SAVED_HEADERS = {"n", "lx", "dx", "px", "qx", "mx", "Lx", "Tx", "ex_complete", "ex_curtate"}


def identify_columns(
    block: Block,
    spans: HeadingSpans,
    readings: list[Reading],
    table_rows: Sequence[list[int]],
    use: UserColumns,
) -> None:
    """Complete the readings of a block's columns, which so far come from their own headers.

    `table_rows` holds the rows of each table that is stacked in the block. The figures of one of
    them decide for all.
    """
    header_words.add_meanings_from_above(block, spans, readings)
    header_words.ignore_commutation_columns(readings)
    _add_labels(spans, readings, tables=None)
    if not _headers_are_enough(readings):
        rows = max(table_rows[:_TABLES_COMPARED], key=lambda rows: _count_cells(block, rows))
        for age_column in block.age_columns:
            panel = [r for r in readings if block.age_column_of(r.column) == age_column]
            figures = read_roughly(block, rows, age_column, [r.column for r in panel])
            identify_select_columns(block, spans, panel, figures)
            identify_by_figures(panel, figures)
            header_words.doubt_titles_beside_surer_columns(panel)
            _read_expectations_by_title(block, panel, figures)
    if use.columns:
        apply_user_columns(use, block, readings)
    header_words.add_stated_units(block, spans, readings)
    _add_labels(spans, readings, _column_ranges_of_tables(readings))


def _read_expectations_by_title(block: Block, panel: list[Reading], figures: FiguresByAge) -> None:
    """Read columns that nothing else explains as life expectancies, if a title says that they are.

    This comes last, because a whole life table is often published under such a title.
    """
    meaning = header_words.meaning_in_titles(block, EXPECTATIONS)
    if meaning is None or any(reading.in_use for reading in panel):
        return
    for reading in panel:
        series = figures.series(reading.column).known()
        if not reading.quantity and mostly_falls(series) and series.values.max() < LARGEST_YEARS:
            reading.read_as(meaning.quantity, "the title says so")
            reading.evidence = Evidence.TITLE


def _headers_are_enough(readings: list[Reading]) -> bool:
    """Return whether this is a saved table, or a single column headed lx, qx or mx."""
    if {reading.text for reading in readings} >= _SAVED_HEADERS:
        return True
    first = readings[0]
    is_symbol = first.evidence is Evidence.SYMBOL and first.quantity in ("lx", "qx", "mx")
    return is_symbol and len(readings) == 1


def _count_cells(block: Block, rows: list[int]) -> int:
    cells = (cell for row in rows[:_ROWS_COMPARED] for cell in block.sheet.rows[row])
    return sum(not is_missing(cell) for cell in cells)


def _add_labels(spans: HeadingSpans, readings: list[Reading], tables: list[range] | None) -> None:
    labels = spans.column_labels(tables)
    # Columns that identities tie together share one sex and year, whichever of them states it.
    for reading in readings:
        anchor = reading.anchor_or_self
        labels[anchor] = labels[reading.column] | labels[anchor]
    for reading in readings:
        shared = labels[reading.anchor_or_self]
        reading.labels = {key: shared[key] for key in ("sex", "year") if key in shared}


def _column_ranges_of_tables(readings: list[Reading]) -> list[range]:
    """Return the columns of each table side by side. A repeated quantity starts a new table."""
    tables: list[list[Reading]] = []
    for reading in readings:
        if not reading.in_use:
            continue
        stands_alone = not reading.is_named and reading.anchor is None
        if not tables or stands_alone or any(r.quantity == reading.quantity for r in tables[-1]):
            tables.append([])
        tables[-1].append(reading)
    ranges: list[range] = []
    for table in tables:
        start = ranges[-1].stop if ranges else 0
        ranges.append(range(start, table[-1].column + 1))
    return ranges
