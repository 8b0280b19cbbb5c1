"""Reading the columns of one block: the words, then the figures, then the labels."""

from collections.abc import Iterable
from itertools import islice

from lifecalc.files.cells import is_missing
from lifecalc.readers.interpret import headers
from lifecalc.readers.interpret.columns import decide
from lifecalc.readers.interpret.headers import Use
from lifecalc.readers.interpret.reading import Evidence, Reading
from lifecalc.readers.interpret.sample import sample_of
from lifecalc.readers.interpret.select import read_durations
from lifecalc.readers.locate.blocks import Block
from lifecalc.readers.locate.labels import Cover

_TABLES_LOOKED_AT = 4
_SAVED = {"n", "lx", "dx", "px", "qx", "mx", "Lx", "Tx", "ex_complete", "ex_curtate"}


def read_columns(
    block: Block, cover: Cover, readings: list[Reading], stacked: Iterable[list[int]], use: Use
) -> None:
    """`stacked` is the rows of each table in the block. One of them speaks for all."""
    headers.add_words_around(block, cover, readings)
    _label(cover, readings, [], own_cells_only=True)
    if not _needs_no_figures(readings):
        rows = max(islice(stacked, _TABLES_LOOKED_AT), key=lambda rows: _figures_in(block, rows))
        for age_column in block.age_columns:
            panel = [r for r in readings if block.age_column_of(r.column) == age_column]
            sample = sample_of(block, rows, age_column, [reading.column for reading in panel])
            read_durations(block, cover, panel, sample)
            decide(panel, sample)
    if use.columns:
        headers.apply_use(use, block, readings)
    headers.add_units(block, cover, readings)
    _label(cover, readings, _spans(readings), own_cells_only=False)


def _needs_no_figures(readings: list[Reading]) -> bool:
    """One column under its own symbol leaves nothing to decide, nor does the saved format."""
    if {reading.text for reading in readings} >= _SAVED:
        return True
    (first, *others) = readings
    return not others and first.said is Evidence.SYMBOL and first.quantity in ("lx", "qx", "mx")


def _figures_in(block: Block, rows: list[int]) -> int:
    return sum(not is_missing(cell) for row in rows[:300] for cell in block.sheet.rows[row])


def _label(cover: Cover, readings: list[Reading], spans: list[range], own_cells_only: bool) -> None:
    labels = cover.labels(spans, own_cells_only=own_cells_only)
    anchors = {r.column: r.column if r.anchor is None else r.anchor for r in readings}
    for column, anchor in anchors.items():
        # Columns that an identity links are of one sex and year, whichever of them says so.
        labels[anchor] = labels[column] | labels[anchor]
    for reading in readings:
        found = labels[anchors[reading.column]]
        reading.labels = {key: found[key] for key in ("sex", "year") if key in found}


def _spans(readings: list[Reading]) -> list[range]:
    """The columns of each table, side by side: a new one starts where a quantity repeats."""
    tables: list[list[Reading]] = []
    for reading in (reading for reading in readings if reading.in_use):
        last = tables[-1] if tables else []
        alone = not reading.said and reading.anchor is None
        if not last or alone or reading.quantity in (other.quantity for other in last):
            tables.append([])
        tables[-1].append(reading)
    stops = [table[-1].column + 1 for table in tables]
    return [range(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]
