"""Finding the blocks of figures on a sheet, each with the text above it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from lifecalc.readers.formats.cells import age_label, is_missing, readings
from lifecalc.readers.formats.grid import Sheet, transposed
from lifecalc.readers.interpret.vocabulary import (
    is_age_header,
    is_continuation,
    is_of_second_life,
    is_year,
    key_named,
    meaning_of,
    sexes_in,
    words_of,
    years_in,
)

_HEADER_DEPTH = 12
_SEARCHED_ROWS = 300
_INFANT_AGE = re.compile(r"\s*[0-9-]+ ?(day|week|month)s?\s*$", re.IGNORECASE)
# A comment starts with #, and so does a spreadsheet's error, such as #REF!, #N/A or ####.
_COMMENT = re.compile(r"\s*#(?![^\W\d][\w/]*[!?]\s*$|N/?[AV]\s*$|##+\s*$)")
_TOTALS = ("total", "totals", "sum", "all ages", "insgesamt", "summe", "mean", "average")


@dataclass(frozen=True)
class Block:
    sheet: Sheet
    age_columns: Sequence[int]
    header: list[list[str]]
    """The rows above the figures, from the top."""
    subtitle: str = ""
    """Text between this block and the last, where the header is not repeated."""
    rows: list[int] = field(default_factory=list)
    strays: list[int] = field(default_factory=list)
    """Rows of figures whose age cannot be read."""
    footnotes: list[list[str]] = field(default_factory=list)

    @cached_property
    def width(self) -> int:
        return max(len(self.sheet.rows[row]) for row in self.rows)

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
        first = self.age_columns[0]
        return [
            row
            for row in reversed(self.header[-_HEADER_DEPTH:])
            if len(filled(row)) > 1 or filled(row[first + 1 :]) or any(map(is_age_header, row))
        ]

    def headings(self, column: int) -> list[str]:
        return filled([row[column] for row in self.heading_rows if column < len(row)])


def filled(row: Sequence[str]) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def blocks_of(sheet: Sheet, age: str | None = None) -> list[Block]:
    """`age` is the age column's header or position, if the user gave it."""
    if across := _turned(sheet, age):
        sheet = across
    columns = _age_columns(sheet, age)
    if columns:
        return _split(sheet, columns)
    guess = None if age else _column_of_ages(sheet)
    if guess is None:
        return []
    return [block for block in _split(sheet, [guess]) if _is_surely_ages(block, guess)]


def _is_surely_ages(block: Block, column: int) -> bool:
    """Whether a column with no header for ages can be nothing else, such as row numbers."""
    cells = block.sheet.column(block.rows[:5], column)
    if not any(map(readings, cells[1:])) and cells[1:]:
        return True

    def counts_up(other: int) -> bool:
        texts = [text.strip() for text in block.sheet.column(block.rows[:5], other)]
        numbers = [int(text) for text in texts if text.isdecimal() and len(text) < 4]
        return len(numbers) > 2 and numbers == list(range(numbers[0], numbers[0] + len(texts)))

    unheaded = not any(filled(row[column : column + 1]) for row in block.heading_rows[:1])
    return unheaded and not (block.heading_rows and counts_up(column + 1))


def matching_columns(header: list[list[str]], reference: str) -> list[int]:
    """The columns that a header or 1-based position means. The exact letter case wins."""
    if reference.isdecimal() and 0 < len(reference) < 4:
        return [int(reference) - 1] if int(reference) else []
    for fold in (str.strip, lambda text: text.strip().lower(), words_of):
        found = {c for row in header for c, cell in enumerate(row) if fold(cell) == fold(reference)}
        if found and fold(reference):
            return sorted(found)
    return []


def _names_ages(cell: str, age: str | None) -> bool:
    return words_of(cell) == words_of(age) if age and not age.isdecimal() else is_age_header(cell)


def _ages_below(sheet: Sheet, row: int, column: int) -> bool:
    below = range(row + 1, min(row + 1 + _HEADER_DEPTH, len(sheet.rows)))
    return any(map(age_label, sheet.column(below, column)))


def _age_columns(sheet: Sheet, age: str | None) -> list[int]:
    if age and age.isdecimal():
        return matching_columns([], age)
    best: list[int] = []
    for r, row in enumerate(sheet.rows[:_SEARCHED_ROWS]):
        if best and age_label(sheet.cell(r, best[0])):
            break
        named = [c for c, cell in enumerate(row) if cell and _names_ages(cell, age)]
        if named and not age:
            named += [c for c, cell in enumerate(row[:-1]) if _heads_second_ages(cell, row[c + 1])]
        columns = [c for c in sorted(named) if _ages_below(sheet, r, c)]
        # Further right, "age x" may be the last line of another column's header.
        if columns and (not best or (columns[0], -len(columns)) < (best[0], -len(best))):
            best = columns
    return best


def _heads_second_ages(cell: str, following: str) -> bool:
    return cell.strip().lower() == "y" and is_of_second_life(following)


def _column_of_ages(sheet: Sheet) -> int | None:
    rows = range(min(len(sheet.rows), _SEARCHED_ROWS))
    for column in range(12):
        ages = {label.first for label in map(age_label, sheet.column(rows, column)) if label}
        if len(ages) > 1 and max(ages) <= 200:
            return column
    return None


def _turned(sheet: Sheet, age: str | None) -> Sheet | None:
    """The sheet turned over, if its ages run across the page."""
    for r, row in enumerate(sheet.rows[:_SEARCHED_ROWS]):
        cells = filled(row)
        if len(cells) < 2 or not all(map(age_label, cells[1:])):
            continue
        column = next(c for c, cell in enumerate(row) if cell.strip())
        labelled = _names_ages(cells[0], age) and not _ages_below(sheet, r, column)
        below = filled(sheet.rows[r + 1])[:1] if r + 1 < len(sheet.rows) else []
        unlabelled = bool(column and age_label(cells[0]) and below and meaning_of(below[0]))
        if len(cells) > 3 and key_named(cells[0]) == "year" and any(map(is_year, below)):
            row, unlabelled = row[column:], True
        if labelled or unlabelled:
            body = [line for line in sheet.rows[r:] if len(filled(line)) > 1]
            titles = [[" ".join(filled(line))] for line in sheet.rows[:r] if filled(line)]
            turned = transposed([["age", *row[1:]], *body[1:]] if unlabelled else body)
            return sheet.with_rows(titles + turned, [sheet.lines[r]] * len(titles + turned))
        if age_label(cells[0]):
            break
    return None


def _split(sheet: Sheet, age_columns: list[int]) -> list[Block]:
    blocks: list[Block] = []
    gap: list[int] = []
    last_age = -1.0
    for r, age in enumerate(_ages_of_data_rows(sheet, age_columns)):
        if age is None:
            # Some tables split the first year into weeks and months, above the row for all of it.
            infant = _INFANT_AGE.match(sheet.cell(r, age_columns[0]))
            gap += [r] if filled(sheet.rows[r]) and not infant else []
            continue
        if gap or not blocks:
            _start_or_continue(blocks, sheet, age_columns, gap, age > last_age)
        blocks[-1].rows.append(r)
        gap, last_age = [], age
    for block in blocks:
        block.footnotes.extend(sheet.rows[r] for r in gap[:_HEADER_DEPTH])
    if blocks and gap and gap[0] == blocks[-1].rows[-1] + 1:
        blocks[-1].strays.extend(r for r in gap[:1] if _is_stray(sheet, r, age_columns))
    return _with_captions_moved_up(blocks)


def _with_captions_moved_up(blocks: list[Block]) -> list[Block]:
    """Where captions stand below their tables, each would otherwise name the next table."""
    if len(blocks) < 2 or blocks[0].titles or not all(block.titles for block in blocks[1:]):
        return blocks
    last = " ".join(filled(blocks[-1].footnotes[0])) if blocks[-1].footnotes else ""
    if is_continuation(last) or not (sexes_in(last) or years_in(last)):
        return blocks
    captions = [*(block.titles for block in blocks[1:]), [last]]
    return [
        replace(
            block,
            header=[[line] for line in caption] + [r for r in block.header if filled(r)[1:]],
        )
        for block, caption in zip(blocks, captions, strict=True)
    ]


def _ages_of_data_rows(sheet: Sheet, age_columns: list[int]) -> list[float | None]:
    """Each row's age, or None for a title, a header, a total or a numbered footnote."""
    ages: list[float | None] = []
    doubtful = []
    for r, row in enumerate(sheet.rows):
        label = next(filter(None, (age_label(row[c]) for c in age_columns if c < len(row))), None)
        if label and label.first > 200 and any(words_of(cell) in _TOTALS for cell in row):
            label = None
        if label and not _has_figures(row, age_columns) and not _is_blank_beside(row, age_columns):
            doubtful.append((r, label.first))
            label = None
        ages.append(label.first if label else None)
    # A row with no figure is a row of spoilt cells if it sits among ages like its own.
    for r, age in (*doubtful, *reversed(doubtful)):
        beside = [ages[k] for k in (r - 1, r + 1) if 0 <= k < len(ages)]
        if any(other is not None and 0 < abs(other - age) <= 10 for other in beside):
            ages[r] = age
    return ages


def _has_figures(row: list[str], age_columns: list[int]) -> bool:
    return any(readings(cell) for c, cell in enumerate(row) if c not in age_columns)


def _is_blank_beside(row: list[str], age_columns: list[int]) -> bool:
    others = [cell for c, cell in enumerate(row) if c not in age_columns]
    return bool(others) and all(map(is_missing, others))


def _is_stray(sheet: Sheet, r: int, age_columns: list[int]) -> bool:
    """A row of figures with a spoilt age, as opposed to a header, a comment or a total."""
    row = sheet.rows[r]
    others = [c for c, cell in enumerate(row) if c not in age_columns and cell.strip()]
    figures = [c for c in others if readings(row[c]) and not _is_a_year(sheet, r, c)]
    age = row[age_columns[0]].strip() if age_columns[0] < len(row) else ""
    aside = bool(_COMMENT.match(row[0])) or any(map(is_age_header, row))
    total = words_of(age) in _TOTALS
    return 2 * len(figures) >= len(others) and bool(figures) and not aside and not total


def _is_a_year(sheet: Sheet, row: int, column: int) -> bool:
    """1850 is a year, unless it stands by a figure of its size, as survivors do."""
    beside = sheet.column([r for r in (row - 1, row + 1) if 0 <= r < len(sheet.rows)], column)
    sizes = (reading.value for cell in beside for reading in readings(cell).values())
    return is_year(sheet.cell(row, column)) and not any(1000 < size < 4000 for size in sizes)


def _start_or_continue(
    blocks: list[Block], sheet: Sheet, age_columns: list[int], gap: list[int], ages_go_on: bool
) -> None:
    rows = [sheet.rows[r] for r in gap]
    headed = [
        any(map(is_age_header, row)) or sum(bool(meaning_of(c)) for c in filled(row)) > 1
        for row in rows[-_HEADER_DEPTH:]
    ]
    if not blocks or any(headed):
        # Under a header, figures come first; above it, they may be years, durations or units.
        first = gap[-1:] if any(headed[:-1]) and not headed[-1] else []
        strays = [
            r
            for r in first
            if _is_stray(sheet, r, age_columns) and not _is_numbering(sheet.rows[r], age_columns)
        ]
        blocks.append(Block(sheet, age_columns, rows[: len(rows) - len(strays)], strays=strays))
        return
    strays = [r for r in gap if _is_stray(sheet, r, age_columns)]
    text = " ".join(" ".join(filled(sheet.rows[r])) for r in gap if r not in strays)
    blocks[-1].strays.extend(strays)
    names_a_table = re.fullmatch(r"[^\W\d][^\d:.]{2,30}", text) and not is_continuation(text)
    if text and (not ages_go_on or (names_a_table and (blocks[-1].subtitle or blocks[-1].titles))):
        blocks.append(replace(blocks[-1], subtitle=text, rows=[], strays=[], footnotes=[]))


def _is_numbering(row: list[str], age_columns: list[int]) -> bool:
    """Column numbers or durations under a header: small whole numbers that count up."""
    cells = filled(row[age_columns[0] + 1 :])
    return all(c.isdecimal() and len(c) < 3 for c in cells) and cells == sorted(cells, key=int)
