"""Statistical offices' downloads that have one column of quantities' names and one of values."""

from collections import defaultdict

from lifecalc.readers import vocabulary as words
from lifecalc.readers.headings import BASES
from lifecalc.readers.layout import Block


def widened(block: Block) -> Block:
    """The block with a column for each quantity, or as it is if it has that already."""
    header = block.heading_rows[0] if block.heading_rows else []
    names = [words.words_of(cell) for cell in header]
    value = next(
        (c for c, name in enumerate(names) if name in ("value", "obs value", "valeur", "wert")),
        None,
    )
    if value is None:
        return block
    sheet = block.sheet
    for measure in range(len(header)):
        kinds = list(dict.fromkeys(sheet.column(block.rows, measure)))
        meanings = [words.meaning_of(kind) for kind in kinds] if len(kinds) < 40 else []
        if names[measure] not in ("sex", "gender") and any(
            m and m.quantity in BASES for m in meanings
        ):
            break
    else:
        return block
    age = block.age_columns[0]
    keys = [
        age,
        *(
            c
            for c, name in enumerate(header)
            if c not in (age, measure, value) and _is_key(block, c, measure)
        ),
    ]
    records: dict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
    lines: dict[tuple[str, ...], int] = {}
    for row in block.rows:
        key = tuple(sheet.cell(row, c) for c in keys)
        if sheet.cell(row, measure) in records[key]:
            return block
        records[key][sheet.cell(row, measure)] = sheet.cell(row, value)
        lines.setdefault(key, sheet.lines[row])
    rows = [[*key, *(record.get(kind, "") for kind in kinds)] for key, record in records.items()]
    titles = [[title] for title in block.titles]
    wide = sheet.with_rows(rows, list(lines.values()))
    return Block(
        wide, [0], [*titles, [*(header[c] for c in keys), *kinds]], rows=list(range(len(rows)))
    )


def _is_key(block: Block, column: int, measure: int) -> bool:
    """A column that tells tables apart takes all of its values under every measure."""
    pairs = set(zip(*(block.sheet.column(block.rows, c) for c in (column, measure)), strict=True))
    return len(pairs) == len({a for a, _ in pairs}) * len({b for _, b in pairs})
