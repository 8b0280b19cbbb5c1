"""This module finds the labels, such as the sex and the year, of a block and of its columns.

A heading spans the columns from its own to the next heading, unless a merged cell, an empty column
or another column of ages ends it sooner. Here every column gets the year from the title, and each
pair gets the sex that spans it:

    Life tables, 2020
           Males            Females
    Age    lx      qx       lx      qx
"""

from collections.abc import Collection, Sequence

from lifecalc.files import label_words as words
from lifecalc.files.sheet import CoveredCell, MergedCell, filled_cells
from lifecalc.readers.locate.blocks import Block

Labels = dict[str, str]

# A year in a line with one of these words is the date of publication.
_PUBLICATION_WORDS = ("released", "modified", "report")
# A longer heading is a description, which nobody would type to pick a table.
_LONGEST_NAME = 80


class HeadingSpans:
    """This records which cell of each heading row stands over each column of a block."""

    def __init__(self, block: Block, figure_columns: Collection[int]) -> None:
        self.block = block
        self.figure_columns = figure_columns
        self._panel_starts = _find_panel_starts(block, figure_columns)
        self._rows = [(row, self._map_columns_to_headings(row)) for row in block.heading_rows]

    def headings_over(self, column: int) -> list[str]:
        """Return the headings that span a column, starting nearest the figures."""
        return [row[headings[column]].strip() for row, headings in self._rows if column in headings]

    def names_over(self, columns: Collection[int]) -> list[str]:
        """Return what a user may call the table in these columns, starting nearest the figures."""
        by_column = [self.headings_over(column) for column in columns]
        texts = []
        for depth in range(max(map(len, by_column))):
            texts += [headings[depth] for headings in by_column if depth < len(headings)]
        return [" ".join(t.split()) for t in dict.fromkeys(texts) if len(t) <= _LONGEST_NAME]

    def spans_only_some_columns(self, title: str) -> bool:
        """Return whether a line of one cell belongs to one panel, and not to the whole block."""
        for row, headings in self._rows:
            if filled_cells(row) == [title] and (self._panel_starts or _has_merged_cells(row)):
                return not all(column in headings for column in self.figure_columns)
        return False

    def column_labels(self, tables: Sequence[range] | None = None) -> dict[int, Labels]:
        """Return the sex and the year of each column of figures.

        `tables` gives the columns of each table. Until they are known, a label counts only for the
        column that it stands in, because it may be centred over its table and not at the left.
        """
        labels: dict[int, Labels] = {column: {} for column in self.figure_columns}
        for key, find_in_row in (("sex", _sexes_in_row), ("year", _years_in_row)):
            for row, headings in self._rows:
                values = find_in_row(row)
                if not values:
                    continue
                for column in self.figure_columns:
                    value = values.get(column)
                    if not value and tables is not None:
                        if not _has_merged_cells(row):
                            value = _only_value_over_table(values, column, tables)
                        if not value and column in headings:
                            value = values.get(headings[column])
                    if value:
                        labels[column].setdefault(key, value)
        return labels

    def _map_columns_to_headings(self, row: list[str]) -> dict[int, int]:
        """Return, for each column that a cell of this row spans, the column of that cell."""
        headings: dict[int, int] = {}
        current = None
        for column in range(self.block.width):
            cell = row[column] if column < len(row) else ""
            if cell.strip():
                current = column if self._can_span_figures(row, column) else None
            elif current is not None and not self._reaches(row, current, column):
                current = None
            if current is not None:
                headings[column] = current
        return headings

    def _can_span_figures(self, row: list[str], column: int) -> bool:
        """Return False for a footnote, and for the heading of a column of ages."""
        if row[column].lstrip().startswith("*"):
            return False
        if column not in self.block.ages:
            return True
        return row is not self.block.heading_rows[0] and not words.mentions_age(row[column])

    def _reaches(self, row: list[str], heading: int, column: int) -> bool:
        """Return whether a heading that spans the column before this empty cell spans it too."""
        if column < len(row) and isinstance(row[column], CoveredCell):
            return True
        if isinstance(row[heading], MergedCell):
            return False
        if column in self._panel_starts:
            # A heading that stands in the gap just before a panel belongs to that panel.
            return heading == column - 1 and heading not in self.figure_columns
        return True


def _find_panel_starts(block: Block, figure_columns: Collection[int]) -> set[int]:
    """Return the columns at which a new panel starts: after an empty column, or with new ages."""
    starts = set(block.age_columns[1:])
    # Where every column has a gap beside it, the gaps are only spacing.
    if any(column + 1 in figure_columns for column in figure_columns):
        for column in range(min(figure_columns) + 1, min(max(figure_columns), block.width)):
            in_use = column in figure_columns or column in block.ages
            if not in_use and _is_empty_column(block, column):
                starts.add(column + 1)
    return starts


def _is_empty_column(block: Block, column: int) -> bool:
    headings = block.heading_rows[0] if block.heading_rows else []
    first_cells = block.sheet.column(block.rows[:3], column)
    return not filled_cells(headings[column : column + 1] + first_cells)


def _has_merged_cells(row: list[str]) -> bool:
    return any(isinstance(cell, MergedCell) for cell in row)


def _only_value_over_table(
    values: dict[int, str], column: int, tables: Sequence[range]
) -> str | None:
    """Return the label that stands anywhere over this column's table, if there is just one."""
    for table in tables:
        if column in table:
            over_table = {value for other, value in values.items() if other in table}
            return over_table.pop() if len(over_table) == 1 else None
    return None


def _sexes_in_row(row: list[str]) -> dict[int, str]:
    """Return the sex that each cell of a heading row names, in words or by a letter."""
    by_letter = words.sexes_by_letter(row)
    sexes = {}
    for column, cell in enumerate(row):
        if sex := words.sex_in(cell) or by_letter.get(column):
            sexes[column] = sex
        elif _first_word(cell) == "all":
            sexes[column] = "total"
    if any(sex != "total" for sex in sexes.values()):
        return sexes
    # With no male or female beside it, "total" is more often part of a quantity's name.
    says_both = any(words.words_of(row[c]).startswith(("both", "ambos", "unisex")) for c in sexes)
    return sexes if says_both else {}


def _years_in_row(row: list[str]) -> dict[int, str]:
    """Return the year that each cell of a heading row names, if the row is one of years."""
    years = {}
    for column, cell in enumerate(row):
        if len(named := words.years_in(cell)) == 1:
            years[column] = named[0]
    if years:
        last = max(years)
        if words.words_of("".join(row[last + 1 :])).startswith("ult"):
            # An improvement scale's ultimate rates apply from the year after its last.
            years[last + 1] = str(int(years[last][:4]) + 1)
    return years if len(years) > 1 or any(map(words.is_year, row[1:])) else {}


def block_labels(block: Block, spans: HeadingSpans) -> Labels:
    """Return the sheet, sex and year of a block, from the nearest title or the sheet's name."""
    titles = [
        title
        for title in reversed(block.titles)
        if not spans.spans_only_some_columns(title) and not _is_remark(title)
    ]
    texts = [block.subtitle, *titles, block.sheet.name]
    labels = {
        "sheet": block.sheet.name,
        "sex": words.sex_in(block.subtitle) or _first_sex(texts),
        "year": _first_year(texts),
    }
    return {key: value for key, value in labels.items() if value}


def _first_sex(texts: list[str]) -> str | None:
    for text in texts:
        # A title that names both sexes may stand over a table for each.
        names_both = {"male", "female"} <= set(words.sexes_in(text))
        if not names_both and (sex := words.sex_in(text)):
            return sex
    return None


def _first_year(texts: list[str]) -> str | None:
    """Return the year of the first text that has any, unless it has several.

    A line that holds nothing but a year is the surest, so it is tried first.
    """
    bare_years = [t for t in texts if words.is_year(t.lower().removeprefix("year:").strip())]
    others = [t for t in texts if not any(word in t.lower() for word in _PUBLICATION_WORDS)]
    for text in bare_years + others:
        if years := words.years_in(text):
            return years[0] if len(years) == 1 else None
    return None


def _first_word(text: str) -> str:
    return words.words_of(text).partition(" ")[0]


def _is_remark(title: str) -> bool:
    return title.startswith(("*", "†")) or words.is_side_note(_first_word(title))


def is_for_both_sexes(block: Block) -> bool:
    return any(words.sex_in(text) == "total" for text in (*block.titles, block.sheet.name))
