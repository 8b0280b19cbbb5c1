"""The blocks of figures on a sheet, each with the text above it. Pages of one table are joined."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from lifecalc.files import label_words as words
from lifecalc.files.cells import AgeLabel, is_missing, readings
from lifecalc.files.sheet import Sheet, filled
from lifecalc.readers.locate.across import turned_by_figures, turned_by_words
from lifecalc.readers.locate.ages import (
    HEADER_DEPTH,
    Ages,
    ages_of_column,
    named_age_columns,
    unnamed_age_columns,
)
from lifecalc.readers.locate.rows import Kind, Rows
from lifecalc.readers.vocabulary import meaning_of

_NAME = re.compile(r"[^\W\d][^\d:.=]{2,30}")


@dataclass(frozen=True, eq=False, repr=False)
class Block:
    sheet: Sheet
    ages: dict[int, Ages]
    """For each column of ages, from the left, the age that each of its cells stands for."""
    header: list[list[str]]
    """The rows above the figures, from the top."""
    subtitle: str = ""
    """Text between this block and the last, where the header is not repeated."""
    rows: list[int] = field(default_factory=list)
    strays: list[int] = field(default_factory=list)
    """Rows of figures whose age cannot be read."""
    passed_over: list[int] = field(default_factory=list)
    """Rows of figures under a word, which leave no hole in the ages."""
    footnotes: list[list[str]] = field(default_factory=list)

    @property
    def age_columns(self) -> list[int]:
        return list(self.ages)

    def age(self, row: int, column: int) -> AgeLabel | None:
        return self.ages[column].get(self.sheet.cell(row, column))

    def age_column_of(self, column: int) -> int:
        return max((c for c in self.ages if c < column), default=self.age_columns[0])

    @cached_property
    def width(self) -> int:
        return max(len(self.sheet.rows[row]) for row in self.rows)

    @cached_property
    def headed_width(self) -> int:
        """Where a comma or a space parts the cells, those beyond the header are split numbers."""
        if self.heading_rows and self.sheet.separator in (",", " "):
            return max(map(len, self.heading_rows))
        return self.width

    @cached_property
    def titles(self) -> list[str]:
        return [cells[0] for cells in map(filled, self.header) if len(cells) == 1]

    @cached_property
    def prose(self) -> list[str]:
        """The text around the table, with lines that were cut at a comma joined again."""
        rows = [row for row in (*self.header[:-1], *self.footnotes) if 0 < len(filled(row)) < 4]
        return [*self.titles, *(",".join(filled(row)) for row in rows)]

    @cached_property
    def heading_rows(self) -> list[list[str]]:
        """The header's rows that speak of columns, nearest the figures first."""
        return _heading_rows(self.header, self.age_columns[0])

    def headings(self, column: int) -> list[str]:
        return filled([row[column] for row in self.heading_rows if column < len(row)])

    def holds_figures(self, column: int) -> bool:
        rows = self.rows[:: 1 + len(self.rows) // 60]
        cells = [c for c in self.sheet.column(rows, column) if not is_missing(c)]
        if not cells and len(rows) < len(self.rows):
            cells = [c for c in self.sheet.column(self.rows[:500], column) if not is_missing(c)]
        return 2 * sum(bool(readings(cell)) for cell in cells) > len(cells)


def _heading_rows(header: list[list[str]], first_ages: int) -> list[list[str]]:
    return [
        row
        for row in reversed(header[-HEADER_DEPTH:])
        if len(filled(row)) > 1
        or filled(row[first_ages + 1 :])
        or any(map(words.is_age_header, row))
    ]


def blocks_of(sheet: Sheet, wanted: str | None = None) -> list[Block]:
    """`wanted` is the age column's header or position, if the user gave it."""
    sheet = turned_by_words(sheet, wanted) or sheet
    columns = named_age_columns(sheet, wanted) or ([] if wanted else unnamed_age_columns(sheet))
    if not columns and not wanted and (turned := turned_by_figures(sheet)):
        sheet, columns = turned, named_age_columns(turned, None)
    if not columns:
        return []
    return _split(Rows(sheet, {column: ages_of_column(sheet, column) for column in columns}))


def _split(rows: Rows) -> list[Block]:
    blocks: list[Block] = []
    gap: list[int] = []
    last = None
    for r, age in enumerate(rows.ages):
        if age is None:
            gap += [r] if rows.has_text(r) else []
            continue
        if gap or last is None:
            _start_or_continue(blocks, rows, gap, last, r)
        blocks[-1].rows.append(r)
        gap, last = [], r
    for block in blocks:
        block.footnotes.extend(rows.sheet.rows[r] for r in gap[:HEADER_DEPTH])
    if last is not None:
        _keep_rows_of_figures(blocks[-1], rows.kinds_after(gap, last))
    return _with_captions_moved_up(blocks)


def _keep_rows_of_figures(block: Block, kinds: dict[int, Kind]) -> None:
    block.strays.extend(r for r, kind in kinds.items() if kind is Kind.STRAY)
    block.passed_over.extend(r for r, kind in kinds.items() if kind is Kind.WORDED)


def _start_or_continue(
    blocks: list[Block], rows: Rows, gap: list[int], last: int | None, following: int
) -> None:
    sheet, kinds = rows.sheet, {r: rows.kind(r, last, following) for r in gap}
    ages_go_on = last is not None and rows.goes_on(last, following)
    texts = [sheet.rows[r] for r in gap if kinds[r] is Kind.TEXT]
    if not blocks or _holds_a_header(texts, blocks[-1], ages_go_on):
        # Under a header, figures come first; above it, they may be years, durations or units.
        first = max((r for r in gap if kinds[r] is Kind.TEXT), default=-1)
        header = [sheet.rows[r] for r in gap if r <= first]
        if blocks:
            assert last is not None
            _keep_rows_of_figures(blocks[-1], rows.kinds_after(gap, last))
        if not (ages_go_on and _is_next_page(blocks[-1], header)):
            blocks.append(Block(sheet, rows.columns, header))
        _keep_rows_of_figures(blocks[-1], {r: kinds[r] for r in gap if r > first})
        return
    block, lines = blocks[-1], [" ".join(filled(row)) for row in texts]
    _keep_rows_of_figures(block, kinds)
    subtitle = " ".join(line for line in lines if not words.is_aside(line) or not ages_go_on)
    renames = _NAME.fullmatch(subtitle) and (block.subtitle or block.titles)
    if subtitle and (not ages_go_on or (renames and subtitle not in block.titles)):
        fresh = Block(sheet, block.ages, block.header, subtitle)
        blocks.append(fresh)


def _holds_a_header(texts: list[list[str]], before: Block, ages_go_on: bool) -> bool:
    nearest = filled(before.heading_rows[0]) if before.heading_rows else []
    return any(
        cells == nearest
        or any(map(words.is_age_header, cells))
        or sum(bool(meaning_of(cell)) for cell in cells) > 1
        or (not ages_go_on and len(cells) == len(nearest) > 1)
        for cells in map(filled, texts[-HEADER_DEPTH:])
    )


def _is_next_page(before: Block, header: list[list[str]]) -> bool:
    """Whether this header only repeats the last, apart from notes and the marks of a page."""
    page = replace(before, header=header)

    def columns(block: Block) -> list[list[str]]:
        rows = (row for row in block.heading_rows if len(filled(row)) > 1)
        return [filled(row) for row in rows if not words.is_aside(filled(row)[0])]

    ours, theirs = columns(before), columns(page)
    if not theirs or ours[: len(theirs)] != theirs[: len(ours)]:
        return False
    known = set(map(words.words_of, before.titles))
    if known and known <= {*map(words.words_of, page.titles), *filter(words.is_aside, known)}:
        return True
    new = [t for t in page.titles if words.words_of(t) not in known and not words.is_aside(t)]
    return not any(_NAME.fullmatch(t) or words.sexes_in(t) or words.years_in(t) for t in new)


def _with_captions_moved_up(blocks: list[Block]) -> list[Block]:
    """Where captions stand below their tables, each would otherwise name the next table."""
    if len(blocks) < 2 or blocks[0].titles or not all(block.titles for block in blocks[1:]):
        return blocks
    last = " ".join(filled(blocks[-1].footnotes[0])) if blocks[-1].footnotes else ""
    if words.is_aside(last) or not (words.sexes_in(last) or words.years_in(last)):
        return blocks
    captions: list[Sequence[str]] = [*(block.titles for block in blocks[1:]), [last]]
    return [
        replace(
            block,
            header=[[line] for line in caption] + [r for r in block.header if filled(r)[1:]],
        )
        for block, caption in zip(blocks, captions, strict=True)
    ]
