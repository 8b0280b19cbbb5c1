"""Files in long form: tables stacked under keys such as year and sex, and quantities in rows."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from lifecalc.files import label_words as words
from lifecalc.files.cells import readings
from lifecalc.readers.interpret.sample import sample_of
from lifecalc.readers.interpret.shapes import shape_of
from lifecalc.readers.locate.blocks import Block
from lifecalc.readers.locate.labels import Labels
from lifecalc.readers.vocabulary import BASES, meaning_of

_VALUE_HEADERS = ("value", "obs value", "valeur", "wert", "valor", "valore")
_MOST_MEASURES = 40


class Stack:
    """The rows of each table in a block, and the columns that tell the tables apart."""

    def __init__(self, block: Block, candidates: Collection[int]) -> None:
        self.block = block
        self._cells: dict[int, list[str]] = {}
        self.keys = self._keys(candidates)
        groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for position, values in enumerate(zip(*map(self.cells, self.keys), strict=True)):
            groups[values].append(position)
        self.groups = list(groups.values()) or [list(range(len(block.rows)))]
        # Any column that stays the same within each table can pick one too.
        self.columns = [*self.keys, *(c for c in candidates if self._is_a_label(c))]

    def cells(self, column: int) -> list[str]:
        """An empty cell repeats the one above."""
        if column not in self._cells:
            last, cells = "", self.block.sheet.column(self.block.rows, column)
            self._cells[column] = [last := cell.strip() or last for cell in cells]
        return self._cells[column]

    def rows(self, group: list[int]) -> list[int]:
        return [self.block.rows[position] for position in group]

    def tables(self) -> Iterator[tuple[Labels, list[int]]]:
        named = {column: self._names(column) for column in self.columns}
        for group in self.groups:
            labels = {
                name: values.get(text := self.cells(column)[group[0]], text)
                for column in self.columns
                for name, values in named[column].items()
            }
            yield labels, self.rows(group)

    def header(self, column: int) -> str:
        cells = self.block.headings(column)
        return cells[0] if cells and words.key_named(cells[0]) else " ".join(reversed(cells))

    def _keys(self, candidates: Collection[int]) -> list[int]:
        block = self.block
        rows: list[object] = list(block.sheet.column(block.rows, block.age_columns[0]))
        ages = distinct = len(set(rows))
        keys = []

        def unlikeliness(column: int) -> tuple[bool, bool]:
            # Names tell tables apart better than the codes that go with them.
            first = block.sheet.cell(block.rows[0], column).strip()
            return not words.key_named(self.header(column)), len(first) < 4 or bool(readings(first))

        for column in sorted(candidates, key=unlikeliness):
            if distinct == len(rows):
                break
            cells = self.cells(column)
            # Each value of a key has many ages, as a column of figures does not.
            spanned = len(
                set(zip(block.sheet.column(block.rows, block.age_columns[0]), cells, strict=True))
            )
            least = max(2, ages / 8) if block.holds_figures(column) else 2
            paired = list(zip(rows, cells, strict=True))
            if spanned >= min(least, ages) * len(set(cells)) and len(set(paired)) > distinct:
                keys.append(column)
                rows, distinct = list(paired), len(set(paired))
        return keys

    def _is_a_label(self, column: int) -> bool:
        first = self.block.sheet.cell(self.block.rows[0], column).strip()
        if column in self.keys or not first or not self.header(column):
            return False
        if not self.keys and not words.key_named(self.header(column)):
            return False
        cells = self.cells(column)
        return all(len({cells[position] for position in group}) == 1 for group in self.groups)

    def _names(self, column: int) -> dict[str, dict[str, str]]:
        """The column's names as a label, each with the one spelling of its values."""
        header, values = self.header(column), set(self.cells(column))
        key, names = words.key_named(header), {}
        codes = words.sexes_coded(map(words.words_of, values))
        sexes = {v: codes.get(words.words_of(v)) or words.sex_in(v) for v in values}
        if key == "sex" or (all(sexes.values()) and set(sexes.values()) != {"total"}):
            names["sex"] = {v: sex or words.sex_named(v) or v for v, sex in sexes.items()}
        elif key == "year" or all(map(words.is_year, values)):
            years = {v: words.years_in(v)[0] for v in values if words.is_year(v)}
            by_birth = words.speaks_of_birth(header)
            taken = any(
                words.key_named(self.header(c)) == "year" for c in self.columns if c != column
            )
            names |= {"born": years} if by_birth else {} if taken and not key else {"year": years}
        return names if key else names | {header or f"column {column + 1}": {}}


def widened(block: Block) -> Block:
    """The block with a column for each quantity, or as it is if it has that already."""
    sheet, age = block.sheet, block.age_columns[0]
    cells = sheet.column(block.rows[:2000], age)
    header = block.heading_rows[0] if block.heading_rows else []
    others = [column for column in range(len(header)) if column != age]
    figures = [column for column in others if block.holds_figures(column)]
    texts = [column for column in others if column not in figures]
    if len(set(cells)) == len(cells):
        # Each age stands once, so there is at most one quantity, named alike in every row.
        texts = [column for column in texts if len(set(sheet.column(block.rows, column))) == 1]
    if not texts:
        return block
    if any(
        meaning_of(header[c]) for c in figures if not words.sexes_in(header[c]) and header[c][1:]
    ):
        return block
    values = [c for c in others if words.words_of(header[c]) in _VALUE_HEADERS]
    measure = _column_of_measures(block, texts, values or figures)
    if measure is None:
        return block
    values = values or [c for c in others if _holds_values(block, c, header[c], measure)]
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
    lines = [sheet.lines[min(record.values())] for record in records.values()]
    strays = [[sheet.cell(row, age)] for row in block.strays]
    wide = sheet.with_rows(rows + strays, lines + [sheet.lines[row] for row in block.strays])
    names = ["age", *(header[c] for c in keys[1:]), *kinds * len(values)]
    return Block(
        wide,
        {0: block.ages[age]},
        [*([title] for title in block.titles), *labels, names],
        rows=list(range(len(rows))),
        strays=list(range(len(rows), len(wide.rows))),
    )


def _column_of_measures(block: Block, texts: list[int], figures: list[int]) -> int | None:
    """It names quantities, in words or else by the different shapes of their figures."""
    kinds = {column: set(block.sheet.column(block.rows, column)) for column in texts}
    texts = [column for column in texts if 0 < len(kinds[column]) < _MOST_MEASURES]
    for column in texts:
        # A lone letter is more likely a sex or a flag than a symbol.
        meanings = (meaning_of(kind) for kind in kinds[column] if 1 < len(kind.strip()) < 200)
        if any(meaning and meaning.quantity in BASES for meaning in meanings):
            return column
    if not figures or not (texts := [column for column in texts if len(kinds[column]) > 1]):
        return None
    stack = Stack(block, [c for c in range(block.width) if c not in (*block.ages, figures[-1])])
    for column in (column for column in stack.keys if column in texts):
        fixed = [stack.cells(key) for key in stack.keys if key != column]
        alike = (g for g in stack.groups if all(cells[g[0]] == cells[0] for cells in fixed))
        samples = (
            sample_of(block, stack.rows(g), block.age_columns[0], figures[-1:]) for g in alike
        )
        shapes = [shape_of(sample.series(figures[-1])) for sample in samples]
        if len({shape.quantity if shape else None for shape in shapes}) > 1:
            return column
    return None


def _holds_values(block: Block, column: int, header: str, measure: int) -> bool:
    """An empty column counts if a year or a sex heads it, or it would label its neighbour."""
    if words.is_year(header) or words.sexes_in(header):
        return True
    cells = set(block.sheet.column(block.rows, column))
    is_key = words.key_named(header) or all(map(words.is_year, cells)) or len(cells) == 1
    return column != measure and block.holds_figures(column) and not is_key


def _is_key(block: Block, column: int, measure: int) -> bool:
    """A column that tells tables apart takes all of its values under every measure."""
    pairs = set(zip(*(block.sheet.column(block.rows, c) for c in (column, measure)), strict=True))
    return len(pairs) == len({a for a, _ in pairs}) * len({b for _, b in pairs})
