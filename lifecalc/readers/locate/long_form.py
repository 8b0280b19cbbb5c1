"""Statistical offices' downloads that name each row's quantity in a column of its own."""

from collections import defaultdict

from lifecalc.readers.interpret import vocabulary as words
from lifecalc.readers.interpret.headings import BASES, holds_figures
from lifecalc.readers.locate.layout import Block

_VALUE_HEADERS = ("value", "obs value", "valeur", "wert")
_MOST_MEASURES = 40


def widened(block: Block) -> Block:
    """The block with a column for each quantity, or as it is if it has that already."""
    sheet, age = block.sheet, block.age_columns[0]
    header = block.heading_rows[0] if block.heading_rows else []
    others = [column for column in range(len(header)) if column != age]
    measure = next((column for column in others if _names_quantities(block, column)), None)
    if measure is None:
        return block
    if any(
        words.meaning_of(header[c])
        for c in others
        if holds_figures(block, c) and not words.sexes_in(header[c]) and len(header[c]) > 1
    ):
        return block
    values = [c for c in others if words.words_of(header[c]) in _VALUE_HEADERS] or [
        c for c in others if _holds_values(block, c, header[c])
    ]
    keys = [age, *(c for c in others if c not in (measure, *values) and _is_key(block, c, measure))]
    kinds = list(dict.fromkeys(sheet.column(block.rows, measure)))
    records: dict[tuple[str, ...], dict[str, int]] = defaultdict(dict)
    for row in block.rows:
        record = records[tuple(sheet.cell(row, c) for c in keys)]
        if record.setdefault(sheet.cell(row, measure), row) != row:
            return block
    rows = [
        [*key, *(sheet.cell(record[k], c) if k in record else "" for c in values for k in kinds)]
        for key, record in records.items()
    ]
    labels = [
        [""] * len(keys) + [row[c] if c < len(row) else "" for c in values for _ in kinds]
        for row in reversed(block.heading_rows)
    ]
    wide = sheet.with_rows(rows, [sheet.lines[min(record.values())] for record in records.values()])
    names = ["age", *(header[c] for c in keys[1:]), *kinds * len(values)]
    titles = [[title] for title in block.titles]
    return Block(wide, [0], [*titles, *labels, names], rows=list(range(len(rows))))


def _holds_values(block: Block, column: int, header: str) -> bool:
    """An empty column counts if a year or a sex heads it, or it would label its neighbour."""
    if words.is_year(header) or words.sexes_in(header):
        return True
    return holds_figures(block, column) and not words.key_named(header)


def _names_quantities(block: Block, column: int) -> bool:
    if holds_figures(block, column):
        return False
    kinds = set(block.sheet.column(block.rows, column))
    # A lone letter is more likely a sex or a flag than a symbol.
    meanings = (words.meaning_of(kind) for kind in kinds if len(kind.strip()) > 1)
    return len(kinds) < _MOST_MEASURES and any(m and m.quantity in BASES for m in meanings)


def _is_key(block: Block, column: int, measure: int) -> bool:
    """A column that tells tables apart takes all of its values under every measure."""
    pairs = set(zip(*(block.sheet.column(block.rows, c) for c in (column, measure)), strict=True))
    return len(pairs) == len({a for a, _ in pairs}) * len({b for _, b in pairs})
