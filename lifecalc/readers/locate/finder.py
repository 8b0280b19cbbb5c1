"""The tables in a file, with the labels that tell them apart. No figure is read yet."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from lifecalc.errors import LifecalcError, listing, quote
from lifecalc.readers.formats.cells import age_label, is_missing, readings
from lifecalc.readers.formats.grid import Sheet
from lifecalc.readers.interpret import vocabulary as words
from lifecalc.readers.interpret.headings import BASES, Heading, MissingColumn, Use, headings_of
from lifecalc.readers.locate.layout import Block, blocks_of, filled
from lifecalc.readers.locate.long_form import widened

Labels = dict[str, str]


@dataclass(frozen=True)
class Part:
    """One stretch of a table. A table that is folded on the page has several."""

    block: Block
    rows: list[int]
    age_column: int
    columns: dict[str, Heading]

    @property
    def caption(self) -> set[str]:
        """The words above this part, which a fold of the same table repeats or leaves out."""
        span = range(self.age_column, max(h.column for h in self.columns.values()) + 1)
        above = [row[c] for row in self.block.header for c in span if c < len(row)]
        texts = [text for text in (*above, self.block.subtitle) if not words.is_continuation(text)]
        return set(map(words.words_of, texts))

    def ages(self) -> list[float]:
        cells = self.block.sheet.column(self.rows, self.age_column)
        return [label.first for label in map(age_label, cells) if label]


@dataclass
class Found:
    labels: Labels
    parts: list[Part]
    select: "Found | None" = None
    """Select rates that were printed apart from these ultimate ones."""

    @property
    def columns(self) -> dict[str, Heading]:
        return self.parts[0].columns

    @property
    def block(self) -> Block:
        return self.parts[0].block

    @property
    def doubt(self) -> str:
        """What the file calls this, if that is not mortality."""
        if any(heading.chosen for heading in self.columns.values()) or "lx" in self.columns:
            return ""
        texts = [
            *self.block.titles,
            self.block.sheet.name,
            *(h.text for h in self.columns.values()),
        ]
        return self.block.sheet.doubt or next(
            filter(None, map(words.other_than_mortality, texts)), ""
        )


def find_tables(sheets: list[Sheet], use: Use, name: str) -> list[Found]:
    found: list[Found] = []
    blocks = [widened(block) for sheet in sheets for block in blocks_of(sheet, use.age)]
    complaint = ""
    for block in blocks:
        try:
            for labels, part in _parts(block, use):
                _add(found, labels, part)
        except MissingColumn as missing:
            complaint = str(missing)
    if not found:
        raise _nothing_found(name, sheets, blocks, complaint)
    _number_the_alike(found)
    return found


def _nothing_found(name: str, sheets: list[Sheet], blocks: list[Block], why: str) -> LifecalcError:
    rows = blocks[0].heading_rows[:1] if blocks else [r for s in sheets[:1] for r in s.rows[:20]]
    header = next((filled(row) for row in rows if len(filled(row)) > 1), [])
    seen = f" Its columns start {listing(map(quote, header), 10)}." if header else ""
    if blocks and (other := words.other_than_mortality(" ".join([*header, *blocks[0].titles]))):
        seen += (
            f" It speaks of {other!r}: an improvement scale or another decrement is no life table."
        )
    why = why or f"found no {'figures for lx, qx, px, dx or mx' if blocks else 'rows of ages'}"
    return LifecalcError(
        f"{name}: {why}.{seen} Name the columns by header or position, as in --use age=1,lx=2."
    )


def _parts(block: Block, use: Use) -> Iterator[tuple[Labels, Part]]:
    headings = headings_of(block, use)
    tables = list(
        _side_by_side(block, [h for h in headings if h.quantity not in ("", words.IGNORED)])
    )
    if not tables:
        return
    shared = _block_labels(block)
    for row_labels, rows in _stacked(block, [h for h in headings if not h.meaning]):
        for column_labels, age_column, columns in tables:
            yield shared | column_labels | row_labels, Part(block, rows, age_column, columns)


def _block_labels(block: Block) -> Labels:
    labels = {"sheet": block.sheet.name} if block.sheet.name else {}
    texts = [block.subtitle, *reversed(block.titles), block.sheet.name]
    if sexes := next(filter(None, map(words.sexes_in, texts)), None):
        named = [sex for sex in sexes if sex != "total"] or sexes
        labels |= {"sex": named[0]} if len(named) == 1 else {}
    # A title may name several years, or a date of printing; a line of its own is surer.
    sure = [text for text in texts if words.is_year(text.lower().removeprefix("year:").strip())]
    titled = [
        t for t in texts if not any(w in t.lower() for w in ("released", "modified", "report"))
    ]
    if years := next(filter(None, map(words.years_in, [*sure, *titled])), None):
        labels |= {"year": years[0]} if len(years) == 1 else {}
    return labels


def _side_by_side(
    block: Block, headings: list[Heading]
) -> Iterator[tuple[Labels, int, dict[str, Heading]]]:
    tables: dict[tuple[int, str], list[dict[str, Heading]]] = defaultdict(list)
    for heading in headings:
        age = max(
            (c for c in block.age_columns if c < heading.column), default=block.age_columns[0]
        )
        alike = tables[age, str(heading.labels)]
        twin = alike[-1].get(heading.quantity) if alike else None
        if (
            twin
            and twin.meaning
            and heading.meaning
            and twin.meaning.scale != heading.meaning.scale
        ):
            continue
        if twin or not alike:
            alike.append({})
        alike[-1][heading.quantity] = heading
    for (age, _), alike in tables.items():
        usable = [c for c in alike if any(q in (*BASES, "Lx", "deaths") or "[" in q for q in c)]
        for columns in usable:
            first = next(iter(columns.values()))
            named = {"column": first.text} if usable[1:] and first.text else {}
            yield first.labels | named, age, columns


def _stacked(block: Block, spare: list[Heading]) -> Iterator[tuple[Labels, list[int]]]:
    """The rows of each table in long form, where columns such as year and sex tell them apart."""
    sheet, rows = block.sheet, block.rows
    ages = sheet.column(rows, block.age_columns[0])
    keys: dict[str, list[str]] = {}
    distinct = len(set(ages))
    columns = {h.text: _filled_down(sheet.column(rows, h.column)) for h in spare if h.text}
    # Names tell tables apart better than the codes that go with them.
    for text in sorted(
        columns,
        key=lambda t: (
            not words.key_named(t),
            len(columns[t][0]) < 4 or bool(readings(columns[t][0])),
        ),
    ):
        cells = columns[text]
        count = len(set(zip(ages, cells, *keys.values(), strict=True)))
        if count > distinct and 2 * len(set(cells)) <= len(rows):
            keys[text], distinct = cells, count
    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for position, (_, *values) in enumerate(zip(rows, *keys.values(), strict=True)):
        groups[tuple(values)].append(position)
    # Any column that stays the same within each table can pick one too.
    for text, cells in columns.items():
        if (
            (groups.keys() != {()} or words.key_named(text))
            and cells[0]
            and all(len({cells[p] for p in group}) == 1 for group in groups.values())
        ):
            keys.setdefault(text, cells)
    names = {text: _key_for(text, cells) for text, cells in keys.items()}
    for group in groups.values():
        labels = {names[text]: label_value(names[text], keys[text][group[0]]) for text in keys}
        yield labels, [rows[position] for position in group]


def _key_for(header: str, cells: list[str]) -> str:
    sexes = {words.sex_named(cell) if len(cell) > 2 else None for cell in set(cells)}
    names_sexes = None not in sexes and sexes != {"total"}
    return words.key_named(header) or ("sex" if names_sexes else header)


def label_value(key: str, text: str) -> str:
    """A label in the one spelling by which it is compared."""
    if key == "sex":
        return words.sex_named(text) or text
    return words.years_in(text)[0] if key == "year" and words.is_year(text) else text


def _filled_down(cells: list[str]) -> list[str]:
    last = ""
    return [last := cell.strip() or last for cell in cells]


def _add(found: list[Found], labels: Labels, part: Part) -> None:
    """As a new table, or as the next fold or the ultimate rates of the one with these labels."""
    for table in reversed(found[-8:]):
        untitled = not part.block.titles and labels.items() <= table.labels.items()
        if table.block.sheet is not part.block.sheet or not (labels == table.labels or untitled):
            continue
        if all("[" in quantity for quantity in table.columns) and part.columns.keys() & {
            "lx",
            "qx",
        }:
            table.select, table.parts = replace(table), [part]
            return
        earlier = {age for other in table.parts for age in other.ages()}
        alike = (
            table.columns.keys() == part.columns.keys() and part.caption <= table.parts[0].caption
        )
        if alike and earlier.isdisjoint(part.ages()):
            table.parts.append(part)
            return
    cells = (part.block.sheet.column(part.rows, h.column) for h in part.columns.values())
    if any(not is_missing(cell) for column in cells for cell in column):
        found.append(Found(labels, [part]))


def _number_the_alike(found: list[Found]) -> None:
    counts = Counter(tuple(table.labels.items()) for table in found)
    seen: Counter[tuple[tuple[str, str], ...]] = Counter()
    for table in found:
        key = tuple(table.labels.items())
        if counts[key] > 1:
            seen[key] += 1
            table.labels = table.labels | {"table": str(seen[key])}
