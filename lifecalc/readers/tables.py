"""The tables in a file, with the labels that tell them apart."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from lifecalc.core.remarks import setting
from lifecalc.errors import LifecalcError, listing, quote
from lifecalc.files import label_words as words
from lifecalc.files.cells import is_missing
from lifecalc.files.sheet import Sheet, filled
from lifecalc.readers.interpret import headers
from lifecalc.readers.interpret.block import read_columns
from lifecalc.readers.interpret.headers import MissingColumn, Use
from lifecalc.readers.interpret.long_form import Stack, widened
from lifecalc.readers.interpret.reading import Evidence, Reading
from lifecalc.readers.locate.blocks import Block, blocks_of
from lifecalc.readers.locate.labels import (
    Cover,
    Labels,
    block_labels,
    is_for_both_sexes,
    names_over,
)
from lifecalc.readers.vocabulary import BASES, RATES, other_than_mortality

Columns = dict[str, Reading]


@dataclass(frozen=True, eq=False, repr=False)
class Part:
    """One stretch of a table. A table that is folded on the page has several."""

    block: Block
    rows: list[int]
    age_column: int
    columns: Columns
    unused: list[Reading]
    """The block's columns of figures that are in no table."""

    @property
    def caption(self) -> set[str]:
        """The words above this part, which a fold of the same table repeats or leaves out."""
        span = range(self.age_column, max(r.column for r in self.columns.values()) + 1)
        above = [row[c] for row in self.block.header for c in span if c < len(row)]
        return {words.words_of(t) for t in (*above, self.block.subtitle) if not words.is_aside(t)}

    def ages(self) -> list[float]:
        labels = (self.block.age(row, self.age_column) for row in self.rows)
        return [label.first for label in labels if label]


@dataclass(eq=False)
class FoundTable:
    labels: Labels
    parts: list[Part]
    names: list[str] = field(default_factory=list)
    """The labels over its columns, any of which can pick it."""
    spare: bool = False
    """Hidden, or an unnamed column beside a named table. It is only used if it is picked."""
    select: "FoundTable | None" = None
    """Select rates that were printed apart from these ultimate ones."""

    @property
    def columns(self) -> Columns:
        return self.parts[0].columns

    @property
    def block(self) -> Block:
        return self.parts[0].block

    @property
    def doubt(self) -> str:
        """What the file calls this, if that is not mortality."""
        if any(r.said is Evidence.USER for r in self.columns.values()) or "lx" in self.columns:
            return ""
        texts = [
            *self.block.titles,
            self.block.sheet.name,
            *(r.text for r in self.columns.values()),
        ]
        marked = filter(None, map(other_than_mortality, [*texts, *self.names]))
        return self.block.sheet.doubt or next(marked, "")


def find_tables(sheets: list[Sheet], use: Use, name: str) -> list[FoundTable]:
    found: list[FoundTable] = []
    blocks = [widened(block) for sheet in sheets for block in blocks_of(sheet, use.age)]
    complaint = ""
    for block in blocks:
        try:
            for table in _tables_in(block, use):
                _add(found, table)
        except MissingColumn as missing:
            complaint = str(missing)
    if not found:
        raise _nothing_found(name, sheets, blocks, complaint)
    _set_guesses_aside(found)
    found.sort(key=lambda table: table.spare)
    _name_the_alike(found)
    if len(found) == 1 and is_for_both_sexes(found[0].block):
        found[0].labels.setdefault("sex", "total")
    return found


def _nothing_found(name: str, sheets: list[Sheet], blocks: list[Block], why: str) -> LifecalcError:
    rows = blocks[0].heading_rows[:1] if blocks else [r for s in sheets[:1] for r in s.rows[:20]]
    header = next((filled(row) for row in rows if len(filled(row)) > 1), [])
    seen = f" Its columns start {listing(map(quote, header), 10)}." if header else ""
    said = [*header, *(text for block in blocks for text in block.prose)]
    marked = next((sheet.doubt for sheet in sheets if sheet.doubt), "")
    if other := marked or other_than_mortality(" ".join(said)):
        seen += (
            f" It speaks of {other!r}: an improvement scale or another decrement is no life table."
        )
    why = why or f"found no {'figures for lx, qx, px, dx or mx' if blocks else 'column of ages'}"
    return LifecalcError(
        f"{name}: {why}.{seen} Name the columns by header or position, in the form "
        f"{setting('use', 'age=COLUMN,qx=COLUMN')}."
    )


def _tables_in(block: Block, use: Use) -> Iterator[FoundTable]:
    said = [headers.own_words(block, c) for c in range(block.width) if c not in block.ages]
    named = use.named_columns(block)
    stack = Stack(
        block,
        [
            r.column
            for r in said
            if not r.meaning and r.column not in named and not words.is_year(r.text)
        ],
    )

    def has_figures(r: Reading) -> bool:
        is_key = r.column in stack.columns or words.key_named(r.text)
        expected = r.meaning or words.is_year(r.text) or block.holds_figures(r.column)
        return bool(expected) and not is_key and r.column < block.headed_width

    figures = [r for r in said if r.column in named or has_figures(r)]
    if not figures:
        return
    cover = Cover(block, {reading.column for reading in figures})
    read_columns(block, cover, figures, map(stack.rows, stack.groups), use)
    tables = list(_side_by_side(block, [reading for reading in figures if reading.in_use]))
    unused = [r for r in figures if not any(r in columns.values() for _, columns in tables)]
    shared = block_labels(block, cover)
    names = [_names(cover, columns) for _, columns in tables]
    for row_labels, rows in stack.tables():
        for (age_column, columns), called in zip(tables, names, strict=True):
            labels = shared | next(iter(columns.values())).labels | row_labels
            if "year" in labels and any(map(words.speaks_of_birth, (*block.titles, *called))):
                labels.setdefault("born", labels["year"])
            hidden = all(
                block.sheet.is_hidden(r.column)
                for r in columns.values()
                if r.quantity in BASES or "+" in r.quantity
            )
            part = Part(block, rows, age_column, columns, unused)
            yield FoundTable(
                labels,
                [part],
                called,
                spare=hidden and bool(columns.keys() - {"deaths", "exposure"}),
            )


def _names(cover: Cover, columns: Columns) -> list[str]:
    first = next(iter(columns.values()))
    over = names_over(cover, [reading.column for reading in columns.values()])
    return list(dict.fromkeys(filter(None, [*over, first.text])))


def _side_by_side(block: Block, readings: list[Reading]) -> Iterator[tuple[int, Columns]]:
    """Columns that an identity links stay together. Others go with their neighbours."""
    linked: dict[int, list[Reading]] = defaultdict(list)
    for reading in readings:
        linked[reading.column if reading.anchor is None else reading.anchor].append(reading)
    tables: dict[tuple[int, str], list[Columns]] = defaultdict(list)
    for group in linked.values():
        first, columns = group[0], {reading.quantity: reading for reading in group}
        alike = tables[block.age_column_of(first.column), str(first.labels)]
        twin = alike[-1].get(first.quantity) if alike else None
        if (
            twin
            and not group[1:]
            and twin.meaning
            and first.meaning
            and twin.meaning.scale != first.meaning.scale
            and first.said
            and twin.said
        ):
            continue
        if not alike or columns.keys() & alike[-1].keys() or _stand_apart(columns, alike[-1]):
            alike.append({})
        alike[-1] |= columns
    for (age_column, _), alike in tables.items():
        for columns in alike:
            _count_deaths(columns)
            if any(q in (*BASES, "Lx", "deaths") or "[" in q for q in columns):
                yield age_column, dict(sorted(columns.items(), key=lambda item: item[1].column))


def _stand_apart(one: Columns, other: Columns) -> bool:
    """Only words or an identity make two columns that could each be a table into one."""
    bases = [[r for q, r in columns.items() if q in (*BASES, "deaths")] for columns in (one, other)]
    return all(bases) and any(all(not r.said for r in some) for some in bases)


def _count_deaths(columns: Columns) -> None:
    if {"dx", "exposure"} <= columns.keys() and "lx" not in columns:
        columns["deaths"] = columns.pop("dx")
        columns["deaths"].become("deaths", "it stands beside an exposure")


def _strength(table: FoundTable) -> int:
    """How surely it is a life table, and the one meant."""
    bases = [r for q, r in table.columns.items() if q in (*BASES, "deaths", "Lx") or "+" in q]
    if all(r.said is Evidence.NONE and r.anchor is None for r in bases):
        return 0
    return 2 if table.columns.keys() & {"lx", *RATES} or any("+" in q for q in table.columns) else 1


def _set_guesses_aside(found: list[FoundTable]) -> None:
    """An extra column that could be a table does not stand in the way of one that surely is."""

    def place(table: FoundTable) -> object:
        return id(table.block), table.parts[0].age_column, str(table.labels)

    strongest: dict[object, int] = defaultdict(int)
    for table in (table for table in found if not table.spare):
        strongest[place(table)] = max(strongest[place(table)], _strength(table))
    for table in found:
        table.spare |= _strength(table) < strongest[place(table)]
    # Nor does someone's working in the margin, which has no header and no label of its own.
    sure = [table for table in found if not table.spare and _strength(table)]
    for table in (table for table in found if not _strength(table) and not table.names):
        beside = (other for other in sure if other.block.sheet is table.block.sheet)
        table.spare |= any(
            table.labels.items() < other.labels.items()
            and table.parts[0].rows[0] in other.parts[0].rows
            for other in beside
        )


def _add(found: list[FoundTable], new: FoundTable) -> None:
    """As a new table, or as the next fold or the ultimate rates of the one with these labels."""
    (part,), labels = new.parts, new.labels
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
        if table.columns.keys() == part.columns.keys() and part.caption <= table.parts[0].caption:
            earlier = {age for other in table.parts for age in other.ages()}
            if earlier.isdisjoint(part.ages()):
                table.parts.append(part)
                return
    sheet, columns = part.block.sheet, [reading.column for reading in part.columns.values()]
    if any(not is_missing(sheet.cell(row, column)) for column in columns for row in part.rows):
        found.append(new)


def _alike(found: list[FoundTable]) -> list[list[FoundTable]]:
    """The sets of tables that have the same labels."""
    alike: dict[str, list[FoundTable]] = defaultdict(list)
    for table in found:
        alike[str(table.labels)].append(table)
    return [tables for tables in alike.values() if tables[1:]]


def _name_the_alike(found: list[FoundTable]) -> None:
    """By the nearest label that only one has, or else by its header, and then by a number."""
    for tables in _alike(found):
        counts = Counter(name.lower() for table in tables for name in set(table.names))
        stands_alone = sum(not table.spare for table in tables) == 1
        for table in (table for table in tables if table.spare or not stands_alone):
            own = [name for name in table.names if counts[name.lower()] == 1]
            own += [name for name in table.names[-1:] if counts[name.lower()] < len(tables)]
            if own and "column" not in table.labels:
                table.labels = table.labels | {"column": own[0]}
    for tables in _alike(found):
        for number, table in enumerate(tables, 1):
            table.labels = table.labels | {"table": str(number)}
