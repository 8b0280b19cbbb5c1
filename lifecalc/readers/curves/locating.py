"""This module finds every curve on a sheet, with the words that describe it.

A curve is a column of a `Block` in which terms take the place of ages. A sheet whose terms run
across is transposed first, so that a row for each day becomes a column for each day.

    Spot rates                    a title
    Country   North    South      headings, by any of which a curve can be picked
    UFR       3.3      3.5        parameters, which are left out of the header
    1         0.021    0.034      the rows
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from lifecalc.errors import quote
from lifecalc.files.cells import AgeLabel, is_missing
from lifecalc.files.label_words import is_year
from lifecalc.files.sheet import Sheet, filled_cells, transposed
from lifecalc.readers.curves import terms
from lifecalc.readers.curves.terms import TermLine, parse_number, parse_term
from lifecalc.readers.locate.blocks import Block
from lifecalc.readers.locate.labels import HeadingSpans

# Rows are transposed so many at a time, because a sheet may have far fewer columns than rows.
_ROWS_IN_A_PAGE = 1_000
# A date or a month is written as in 2025-12-31, 12/31/25, 20251231, "31 Dec 2025" or "Dec-25".
_DATE = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|^(19|20)\d\d[-/m]?[01]\d([0-3]\d)?$"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-. ]+\d\d",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False, repr=False)
class FoundCurve:
    block: Block
    rows: list[int]
    column: int
    position: int
    """The user can pick the curve by this number, which is its column's or its row's."""
    headings: list[str]
    """These stand in the curve's own column, or in each of its rows, starting with the nearest."""
    shared_headings: list[str]
    """These span the curve and others, starting with the nearest."""
    titles: list[str]
    remarks: list[str]
    """These are footnotes and other text that may or may not be about this curve."""
    doubt: str = ""
    """If it is a guess that these are the terms, this says what was guessed."""

    @property
    def sheet(self) -> Sheet:
        return self.block.sheet

    @property
    def term_column(self) -> int:
        return self.block.age_columns[0]

    @property
    def names(self) -> list[str]:
        """Return the texts by which the user can pick the curve, starting with the nearest."""
        return filled_cells(
            [*self.headings, *self.shared_headings, self.block.subtitle, *self.titles]
        )


def is_date(text: str) -> bool:
    return _DATE.search(text.strip()) is not None


def find_curves(sheet: Sheet) -> list[FoundCurve]:
    """Return each curve on a sheet, whether its terms run down or across."""
    down, across = terms.terms_down(sheet), terms.terms_across(sheet)
    if across and terms.run_across(down, across):
        line, curves = across, list(_curves_across(sheet, across))
    elif down:
        line, curves = down, list(_curves_down(sheet, down))
    else:
        return []
    if not line.is_named and (line.has_size_of_rates or not line.is_in_order):
        return []
    if not (line.is_named or line.is_regular):
        doubt = f"the numbers that start with {quote(line.cells[0])} are taken as the terms"
    elif line is down and across and _could_be_terms_too(across, down):
        doubt = "the terms could run down or across, and are taken to run down"
    else:
        return curves
    return [replace(curve, doubt=doubt) for curve in curves]


def _could_be_terms_too(across: TermLine, down: TermLine) -> bool:
    """Return whether the row just above the rates is as good as the column beside them."""
    is_settled = down.has_units or (down.is_named and not across.is_named)
    is_just_above = across.position == down.start - 1
    return is_just_above and across.is_regular and across.fits_in_years and not is_settled


def _starts_another_panel(sheet: Sheet, column: int, first: TermLine) -> bool:
    """Return whether a column to the right of the first terms holds terms of its own."""
    heading = sheet.cell(first.start - 1, column).strip() if first.start else ""
    first_heading = sheet.cell(first.start - 1, first.position).strip() if first.start else ""
    follows_gap = not sheet.cell(first.start, column - 1).strip()
    if heading and heading == first_heading:
        return True
    if not (terms.names_only_terms(heading) or (follows_gap and not heading)):
        return False
    line = terms.column_as_terms(sheet, column)
    return line is not None and line.fits_in_years and (line.is_regular or line.has_units)


def _curves_down(sheet: Sheet, line: TermLine) -> Iterator[FoundCurve]:
    """Yield the curves beside the terms, and those beside any further columns of terms."""
    width = max(map(len, sheet.rows))
    further = range(line.position + 2, width)
    starts = [line.position, *(c for c in further if _starts_another_panel(sheet, c, line))]
    for start, stop in zip(starts, [*starts[1:], width], strict=True):
        columns = range(start if start != line.position else 0, stop)
        for block in _split_into_blocks(sheet, start):
            yield from _curves_in(block, columns)


def _split_into_blocks(sheet: Sheet, term_column: int) -> list[Block]:
    """Cut a sheet wherever the terms start again after some text, or get another header."""
    cells = sheet.column(range(len(sheet.rows)), term_column)
    ages = {cell: AgeLabel(term) for cell in cells if (term := parse_term(cell)) is not None}
    blocks: list[Block] = []
    gap: list[int] = []
    seen: set[str] = set()
    for row, cell in enumerate(cells):
        # A year that is alone in its row is a title.
        if cell not in ages or (is_year(cell) and len(filled_cells(sheet.rows[row])) == 1):
            if filled_cells(sheet.rows[row]):
                gap.append(row)
            continue
        above = [sheet.rows[r] for r in gap]
        text = [line for line in above if not terms.is_row_of_parameters(line, term_column)]
        if not blocks and above and _numbers_the_curves(above[-1], text, term_column):
            text.append(above[-1])
        is_new_header = blocks and any(
            terms.header_of_terms([line], term_column) and line not in blocks[-1].header
            for line in text
        )
        if not blocks or is_new_header or (text and cell in seen):
            blocks.append(_next_block(blocks, Block(sheet, {term_column: ages}, text)))
            seen = set()
            gap = gap[-1:]  # Of the rows above, only the last could be a mistyped first rate.
        blocks[-1].bad_age_rows.extend(gap)
        blocks[-1].rows.append(row)
        seen.add(cell)
        gap = []
    if blocks:
        blocks[-1].bad_age_rows.extend(gap)
        blocks[-1].footnotes.extend(sheet.rows[row] for row in gap)
    return blocks


def _numbers_the_curves(row: list[str], text: list[list[str]], term_column: int) -> bool:
    """Return whether a row such as "Scenario 1 2 3" is the only one that can head the columns."""
    names = filled_cells(row[term_column + 1 :])
    has_other_headings = any(len(filled_cells(line)) > 2 for line in text)
    are_numbers = len(set(names)) > 1 and all(map(str.isdecimal, names))
    return are_numbers and row not in text and not has_other_headings


def _next_block(blocks: list[Block], block: Block) -> Block:
    """Give a block the header of the one before, if it has only a subtitle of its own."""
    if not blocks or block.heading_rows:
        return block
    headings = [row for row in blocks[-1].header if len(filled_cells(row)) > 1]
    return replace(block, header=block.header + headings)


def _curves_in(block: Block, columns: range) -> Iterator[FoundCurve]:
    term_column = block.age_columns[0]
    others = [c for c in columns if c != term_column and c < block.width]
    rate_columns = [column for column in others if _holds_rates(block, column)]
    if not rate_columns:
        return
    spans = HeadingSpans(block, rate_columns)
    titles, remarks = _titles_and_remarks(block, rate_columns)
    label_columns = sorted(set(others) - set(rate_columns))
    for labels, rows in _group_rows(block, label_columns):
        for column in rate_columns:
            headings = block.headings(column)
            shared = [text for text in spans.headings_over(column) if text not in headings]
            yield FoundCurve(
                block, rows, column, column + 1, headings + labels, shared, titles, remarks
            )


def _holds_rates(block: Block, column: int) -> bool:
    headings = block.headings(column)
    cells = block.sheet.column(block.rows, column)
    # To the left of the terms, a column that has no header or counts from 1 only numbers the rows.
    if column < block.age_columns[0] and (not headings or cells[:3] == ["1", "2", "3"]):
        return False
    if headings and terms.names_only_terms(headings[0]):
        return False
    if cells[0].isdecimal() and (is_year(cells[0]) or is_date(cells[0])):
        return False
    return block.holds_figures(column) or any(
        "%" in cell and parse_number(cell) is not None for cell in cells
    )


def _titles_and_remarks(block: Block, rate_columns: list[int]) -> tuple[list[str], list[str]]:
    """Return the text that is about all the block's curves, and the text that may be."""
    titles, remarks = [], []
    for row in reversed(block.header):
        is_alone = len(filled_cells(row)) == 1
        for column, cell in enumerate(row):
            if column < rate_columns[0] or (is_alone and column == rate_columns[0]):
                titles.append(cell)
            elif is_alone or column > rate_columns[-1]:
                remarks.append(cell)
    remarks += [" ".join(row) for row in block.footnotes]
    return filled_cells(titles), filled_cells(remarks)


def _group_rows(block: Block, label_columns: list[int]) -> list[tuple[list[str], list[int]]]:
    """Return the labels and the rows of each curve, of which a file in long form has several."""
    sheet = block.sheet
    term_count = len(set(sheet.column(block.rows, block.age_columns[0])))
    # A column that tells curves apart repeats its cells, unlike one of comments or row numbers.
    keys = []
    for column in label_columns:
        cells = sheet.column(block.rows, column)
        count = len(set(cells))
        if count == 1 or (term_count < len(cells) and count <= len(cells) / 2 and all(cells)):
            keys.append(column)
    # A column such as "Months" beside the terms follows them, and labels no curve.
    keys = [c for c in keys if not _follows_terms(block, c) or term_count == len(block.rows)]
    groups: dict[tuple[str, ...], list[int]] = {}
    for row in block.rows:
        groups.setdefault(tuple(sheet.cell(row, column) for column in keys), []).append(row)
    return [(filled_cells(labels), rows) for labels, rows in groups.items()]


def _follows_terms(block: Block, column: int) -> bool:
    """Return whether a column's cells vary, but are always the same beside the same term."""
    term_cells = block.sheet.column(block.rows, block.age_columns[0])
    cells = block.sheet.column(block.rows, column)
    pairs = set(zip(term_cells, cells, strict=True))
    return len(set(cells)) > 1 and len(pairs) == len(set(term_cells))


def _curves_across(sheet: Sheet, line: TermLine) -> Iterator[FoundCurve]:
    above = [row for row in sheet.rows[: line.position] if not _repeats_terms(row, line)]
    titles = [text for row in above if (text := _as_line(row))]
    sections, footnotes = _split_into_sections(sheet, line)
    for section in sections:
        for first in range(0, len(section.rows), _ROWS_IN_A_PAGE):
            rows = section.rows[first : first + _ROWS_IN_A_PAGE]
            cells = transposed([section.terms, *(sheet.rows[row] for row in rows)])
            page = replace(sheet.with_rows(cells, range(1, len(cells) + 1)), unit="column")
            for block in _split_into_blocks(replace(page, separator=""), 0):
                for curve in _curves_in(
                    replace(block, subtitle=section.subtitle), range(len(rows) + 1)
                ):
                    yield replace(
                        curve,
                        position=rows[curve.column - 1] + 1,
                        titles=[*curve.titles, *reversed(titles)],
                        remarks=[*curve.remarks, *footnotes],
                    )


def _repeats_terms(row: list[str], line: TermLine) -> bool:
    """Return whether a row gives the terms in another period, as "Months" may above "Years"."""
    return terms.names_only_terms(" ".join(row[: line.start])) and any(map(parse_term, row))


@dataclass(frozen=True)
class _Section:
    """These are rows of rates that share a row of terms and a subtitle."""

    terms: list[str]
    subtitle: str
    rows: list[int]


def _split_into_sections(sheet: Sheet, line: TermLine) -> tuple[list[_Section], list[str]]:
    """Return the sections under a row of terms, and the lines of text under the last of them."""
    term_row = sheet.rows[line.position]
    corner = filled_cells(term_row[: line.start])
    sections = [_Section(term_row, "", [])]
    text: list[str] = []
    for row in range(line.position + 1, len(sheet.rows)):
        cells = sheet.rows[row]
        if cells == term_row or (corner and filled_cells(cells[: line.start]) == corner):
            sections.append(_Section(cells, " ".join(text), []))
            text = []
        elif any(parse_number(cell) is not None for cell in cells[line.start :]):
            if text:
                sections.append(_Section(sections[-1].terms, " ".join(text), []))
                text = []
            sections[-1].rows.append(row)
        # A day without rates, or a spreadsheet's error, is no subtitle.
        elif (words := _as_line(cells)) and not is_date(words) and not words.startswith("#"):
            text.append(words)
    return sections, text


def _as_line(cells: list[str]) -> str:
    return " ".join(cell.strip() for cell in cells if not is_missing(cell))
