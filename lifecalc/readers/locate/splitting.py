"""This module cuts a sheet into blocks, and joins the pages of one table.

Each gap between rows that have ages is judged by its text, and by whether the ages go on rising:

    Age  qx
    49   0.0045
    Page 2          The header is repeated and the ages go on, so the block continues.
    Age  qx
    50   0.0049
    Females         The ages start again, so this is the subtitle of a new block.
    0    0.0050
"""

import re
from dataclasses import replace

from lifecalc.files import label_words as words
from lifecalc.files.cells import AgeLabel, plain_text
from lifecalc.files.sheet import Sheet, filled_cells
from lifecalc.readers.locate.across import transpose_by_figures, transpose_by_header
from lifecalc.readers.locate.age_cells import AgesByCell, read_age_column
from lifecalc.readers.locate.age_columns import (
    HEADER_DEPTH,
    SEARCHED_ROWS,
    age_columns_by_figures,
    age_columns_by_header,
)
from lifecalc.readers.locate.blocks import Block
from lifecalc.readers.locate.rows import RowKind, SheetRows
from lifecalc.readers.vocabulary import has_duration, meaning_of

# A few words with no digits and no full stop, such as "Smokers", are the name of a table.
_TABLE_NAME = re.compile(r"[^\W\d][^\d:.=]{2,30}")
_NEGATIVE_AGE = re.compile(r"\[?(-[1-9][0-9]?)(?:\.0)?\]?")


def find_blocks(sheet: Sheet, age_column: str | None = None) -> list[Block]:
    """Return the sheet's blocks. `age_column` is a header or a position that the user gave."""
    sheet = transpose_by_header(sheet, age_column) or sheet
    columns = age_columns_by_header(sheet, age_column)
    if not columns and not age_column:
        columns = age_columns_by_figures(sheet)
        if not columns and (transposed := transpose_by_figures(sheet)):
            sheet, columns = transposed, age_columns_by_header(transposed, None)
    if not columns:
        return []
    ages = {c: read_age_column(sheet, c) | _negative_select_ages(sheet, c) for c in columns}
    rows = SheetRows(sheet, ages)
    return _move_captions_above(_split_into_blocks(rows))


def _negative_select_ages(sheet: Sheet, column: int) -> AgesByCell:
    """Return the negative ages at which a select table starts, so that lx+2 can start at age 0."""
    ages = {}
    top = sheet.rows[:SEARCHED_ROWS]
    for cell in sheet.column(range(len(top)), column):
        if match := _NEGATIVE_AGE.fullmatch(plain_text(cell)):
            ages[cell] = AgeLabel(float(match[1]))
    is_select = ages and any(_heads_ultimate_column(cell) for row in top for cell in row)
    return ages if is_select else {}


def _heads_ultimate_column(cell: str) -> bool:
    meaning = meaning_of(cell)
    return has_duration(meaning.quantity) if meaning else words.words_of(cell).startswith("ult")


def _split_into_blocks(rows: SheetRows) -> list[Block]:
    blocks: list[Block] = []
    gap: list[int] = []  # These rows have text but no age, and come after `previous`.
    previous = None
    for row, age in enumerate(rows.ages):
        if age is None:
            if rows.has_text(row):
                gap.append(row)
            continue
        if gap or previous is None:
            _cross_gap(blocks, rows, gap, previous, row)
        blocks[-1].rows.append(row)
        gap, previous = [], row
    for block in blocks:
        block.footnotes.extend(rows.sheet.rows[row] for row in gap[:HEADER_DEPTH])
    if previous is not None:
        _record_rows_without_age(blocks[-1], rows.classify_rows_under(previous, gap))
    return blocks


def _cross_gap(
    blocks: list[Block], rows: SheetRows, gap: list[int], previous: int | None, following: int
) -> None:
    """Start a new block after a gap, unless the last block continues across it.

    `previous` and `following` are the rows with an age on either side of the gap.
    """
    sheet = rows.sheet
    kinds = {row: rows.classify(row, previous, following) for row in gap}
    text_rows = [row for row in gap if kinds[row] is RowKind.TEXT]
    texts = [filled_cells(sheet.rows[row]) for row in text_rows]
    # Numbers above the last line of text are part of the header: years, durations or units.
    header_end = max(text_rows, default=-1)
    header = [sheet.rows[row] for row in gap if row <= header_end]
    under_header = {row: kinds[row] for row in gap if row > header_end}
    if previous is None:
        blocks.append(Block(sheet, rows.age_columns, header))
        _record_rows_without_age(blocks[-1], under_header)
        return

    block, ages_continue = blocks[-1], rows.ages_rise(previous, following)
    if _contains_header(texts, block, ages_continue):
        _record_rows_without_age(block, rows.classify_rows_under(previous, gap))
        if not (ages_continue and _is_next_page(block, header)):
            blocks.append(Block(sheet, rows.age_columns, header))
        _record_rows_without_age(blocks[-1], under_header)
    else:
        _record_rows_without_age(block, kinds)
        if subtitle := _new_subtitle(texts, block, ages_continue):
            blocks.append(Block(sheet, block.ages, block.header, subtitle))


def _record_rows_without_age(block: Block, kinds: dict[int, RowKind]) -> None:
    for row, kind in kinds.items():
        if kind is RowKind.BAD_AGE:
            block.bad_age_rows.append(row)
        elif kind is RowKind.WORD_FOR_AGE:
            block.left_out_rows.append(row)


def _contains_header(texts: list[list[str]], block: Block, ages_continue: bool) -> bool:
    """Return whether any of these rows of text, which come after `block`, heads columns."""
    last_headings = filled_cells(block.heading_rows[0]) if block.heading_rows else []
    for cells in texts[-HEADER_DEPTH:]:
        if cells == last_headings or any(map(words.is_age_header, cells)):
            return True
        if sum(meaning_of(cell) is not None for cell in cells) > 1:
            return True
        if not ages_continue and len(cells) == len(last_headings) > 1:
            return True
    return False


def _new_subtitle(texts: list[list[str]], block: Block, ages_continue: bool) -> str | None:
    """Return the text of a gap if it starts a new table under the header of `block`."""
    lines = [" ".join(cells) for cells in texts]
    if not ages_continue:
        return " ".join(lines) or None
    # Where the ages go on, only a new name after a table that had a name starts another.
    subtitle = " ".join(line for line in lines if not words.is_side_note(line))
    is_new_name = _TABLE_NAME.fullmatch(subtitle) and subtitle not in block.titles
    return subtitle if is_new_name and (block.subtitle or block.titles) else None


def _is_next_page(block: Block, header: list[list[str]]) -> bool:
    """Return whether a header only repeats the block's, apart from notes and page numbers."""
    page = replace(block, header=header)
    headings, page_headings = _column_headings(block), _column_headings(page)
    if not page_headings or headings[: len(page_headings)] != page_headings[: len(headings)]:
        return False
    titles = set(map(words.words_of, block.titles))
    page_titles = set(map(words.words_of, page.titles))
    if titles and all(title in page_titles or words.is_side_note(title) for title in titles):
        return True
    new_titles = [title for title in page.titles if words.words_of(title) not in titles]
    return not any(map(_names_a_table, new_titles))


def _column_headings(block: Block) -> list[list[str]]:
    rows = map(filled_cells, block.heading_rows)
    return [cells for cells in rows if len(cells) > 1 and not words.is_side_note(cells[0])]


def _names_a_table(title: str) -> bool:
    if words.is_side_note(title):
        return False
    return bool(_TABLE_NAME.fullmatch(title) or words.sexes_in(title) or words.years_in(title))


def _move_captions_above(blocks: list[Block]) -> list[Block]:
    """Give each block its own caption, on a sheet where captions stand below their tables.

    On such a sheet the first block has no title, each caption has been read as the title of the
    next block, and the last caption has been read as a footnote.
    """
    if len(blocks) < 2 or blocks[0].titles or not all(block.titles for block in blocks[1:]):
        return blocks
    footnotes = blocks[-1].footnotes
    last = " ".join(filled_cells(footnotes[0])) if footnotes else ""
    if words.is_side_note(last) or not (words.sexes_in(last) or words.years_in(last)):
        return blocks
    captions = [block.titles for block in blocks[1:]] + [[last]]
    moved = []
    for block, caption in zip(blocks, captions, strict=True):
        headings = [row for row in block.header if len(filled_cells(row)) > 1]
        moved.append(replace(block, header=[[line] for line in caption] + headings))
    return moved
