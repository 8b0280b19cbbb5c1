"""This module pivots a block that has a row for each quantity, to give each quantity a column.

    Age   Measure   Value
    0     lx        100000           age   lx       qx
    0     qx        0.0061     ->    0     100000   0.0061
    1     lx        99390            1     99390    0.0004
    1     qx        0.0004

The column that names the quantities is called the measure column here.
"""

from collections import defaultdict

from lifecalc.files import label_words as words
from lifecalc.readers.interpret.series import read_roughly
from lifecalc.readers.interpret.shapes import shape_of
from lifecalc.readers.interpret.stacked import StackedTables
from lifecalc.readers.locate.blocks import Block
from lifecalc.readers.vocabulary import BASE_QUANTITIES, meaning_of

_VALUE_HEADERS = ("value", "obs value", "valeur", "wert", "valor", "valore")
# A column with this many different texts lists places or causes, and not quantities.
_TOO_MANY_MEASURES = 40
# Text of this length is a remark, and not the name of a quantity.
_REMARK_LENGTH = 200
# If any age is repeated, one will be within this many rows.
_ROWS_FOR_REPEATED_AGE = 2000


def pivot_long_form(block: Block) -> Block:
    """Return a block with a column for each quantity, or the same block if it has that already."""
    header = block.heading_rows[0] if block.heading_rows else []
    age_column = block.age_columns[0]
    others = [column for column in range(len(header)) if column != age_column]
    figures = [column for column in others if block.holds_figures(column)]
    texts = [column for column in others if column not in figures]
    ages = block.sheet.column(block.rows[:_ROWS_FOR_REPEATED_AGE], age_column)
    if len(set(ages)) == len(ages):
        # Each age occurs once, so there is only one quantity, and every row must name it alike.
        texts = [column for column in texts if len(_distinct_cells(block, column)) == 1]
    if not texts or any(_names_a_quantity(header[column]) for column in figures):
        return block

    values = [column for column in others if words.words_of(header[column]) in _VALUE_HEADERS]
    measure = _find_measure_column(block, texts, values or figures)
    if measure is None:
        return block
    values = values or [c for c in others if _holds_values(block, c, header[c], measure)]
    keys = [c for c in others if c != measure and c not in values and _is_key(block, c, measure)]
    return _pivot(block, keys, measure, values) or block


def _distinct_cells(block: Block, column: int) -> set[str]:
    return set(block.sheet.column(block.rows, column))


def _names_a_quantity(header: str) -> bool:
    return len(header) > 1 and not words.sexes_in(header) and meaning_of(header) is not None


def _find_measure_column(block: Block, texts: list[int], figures: list[int]) -> int | None:
    """Return the column whose cells name quantities, or go with figures of different shapes."""
    names = {column: _distinct_cells(block, column) for column in texts}
    candidates = [column for column in texts if len(names[column]) < _TOO_MANY_MEASURES]
    for column in candidates:
        if any(map(_names_a_base_quantity, names[column])):
            return column
    candidates = [column for column in candidates if len(names[column]) > 1]
    if not figures or not candidates:
        return None
    value_column = figures[-1]
    possible_keys = [c for c in range(block.width) if c not in block.ages and c != value_column]
    stacked = StackedTables(block, possible_keys)
    for key in stacked.keys:
        if key in candidates and _shape_varies_with(key, stacked, value_column):
            return key
    return None


def _names_a_base_quantity(cell: str) -> bool:
    # A lone letter is more likely to be a sex or a flag than a symbol.
    meaning = meaning_of(cell) if 1 < len(cell.strip()) < _REMARK_LENGTH else None
    return meaning is not None and meaning.quantity in BASE_QUANTITIES


def _shape_varies_with(key: int, stacked: StackedTables, value_column: int) -> bool:
    """Return whether the figures change their shape with this key, while other keys stay fixed."""
    block = stacked.block
    other_keys = [other for other in stacked.keys if other != key]
    quantities = set()
    for table, rows in enumerate(stacked.table_rows):
        if all(stacked.value(table, other) == stacked.value(0, other) for other in other_keys):
            figures = read_roughly(block, rows, block.age_columns[0], [value_column])
            shape = shape_of(figures.series(value_column))
            quantities.add(shape.quantity if shape else None)
    return len(quantities) > 1


def _holds_values(block: Block, column: int, header: str, measure: int) -> bool:
    # A column under a year or a sex is kept even if it is empty, or its label would be lost.
    if words.is_year(header) or words.sexes_in(header):
        return True
    cells = _distinct_cells(block, column)
    is_key = words.label_key(header) or all(map(words.is_year, cells)) or len(cells) == 1
    return column != measure and block.holds_figures(column) and not is_key


def _is_key(block: Block, column: int, measure: int) -> bool:
    """Return whether a column takes all its values under every measure, as a unit would not."""
    cells, measures = (
        block.sheet.column(block.rows, column),
        block.sheet.column(block.rows, measure),
    )
    return len(set(zip(cells, measures, strict=True))) == len(set(cells)) * len(set(measures))


def _pivot(block: Block, keys: list[int], measure: int, values: list[int]) -> Block | None:
    """Return the pivoted block, or None if two rows have the same age, keys and measure."""
    sheet, age_column = block.sheet, block.age_columns[0]
    # For each new row, this gives the old row that holds each measure.
    sources: dict[tuple[str, ...], dict[str, int]] = defaultdict(dict)
    for row in block.rows:
        row_by_measure = sources[tuple(sheet.cell(row, c) for c in (age_column, *keys))]
        name = sheet.cell(row, measure)
        if name in row_by_measure:
            return None
        row_by_measure[name] = row

    names = list(dict.fromkeys(sheet.column(block.rows, measure)))
    new_columns = [(column, name) for column in values for name in names]
    rows, lines = [], []
    for key_cells, row_by_measure in sources.items():
        figures = [
            sheet.cell(row_by_measure[name], column) if name in row_by_measure else ""
            for column, name in new_columns
        ]
        rows.append([*key_cells, *figures])
        lines.append(sheet.lines[min(row_by_measure.values())])
    # Rows whose ages cannot be read are carried along, so that they are still reported.
    for row in block.bad_age_rows:
        rows.append([sheet.cell(row, age_column)])
        lines.append(sheet.lines[row])
    return Block(
        sheet.with_rows(rows, lines),
        {0: block.ages[age_column]},
        _pivoted_header(block, keys, new_columns),
        rows=list(range(len(sources))),
        bad_age_rows=list(range(len(sources), len(rows))),
    )


def _pivoted_header(
    block: Block, keys: list[int], new_columns: list[tuple[int, str]]
) -> list[list[str]]:
    """Return the titles, then the old headings of the values, and then the measures' names."""
    header = [[title] for title in block.titles]
    over_age_and_keys = [""] * (1 + len(keys))
    for row in reversed(block.heading_rows):
        header.append(over_age_and_keys + [row[c] if c < len(row) else "" for c, _ in new_columns])
    key_headings = [block.heading_rows[0][column] for column in keys]
    header.append(["age", *key_headings, *(name for _, name in new_columns)])
    return header
