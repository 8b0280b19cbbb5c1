"""A block is a run of rows that have ages, together with the text above and below it.

    Life table, 2020          a title       }
           Males   Females    a heading row }  the header
    Age    qx      qx         a heading row }
    0      0.006   0.005      }  the rows
    1      0.001   0.001      }
    Source: the registry      a footnote

One block may hold several tables, side by side as here, or one under another in long form.
"""

from dataclasses import dataclass, field
from functools import cached_property

from lifecalc.files import label_words as words
from lifecalc.files.cells import AgeLabel, is_missing, numbers_by_mark
from lifecalc.files.sheet import Sheet, filled_cells
from lifecalc.readers.locate.age_cells import AgesByCell
from lifecalc.readers.locate.age_columns import HEADER_DEPTH

# About this many rows, evenly spaced, are enough to tell a column of figures from one of text.
_SPACED_ROWS = 60
# If they are all empty, this many rows from the top are looked at instead.
_TOP_ROWS = 500
# A sentence in a CSV file is cut at its commas, but seldom into more pieces than this.
_MOST_PIECES_OF_A_SENTENCE = 3


@dataclass(frozen=True, eq=False, repr=False)
class Block:
    """Rows and columns are given by their positions on the sheet, counting from 0."""

    sheet: Sheet
    ages: dict[int, AgesByCell]
    """For each column of ages, from the left, this gives the age that each cell stands for."""
    header: list[list[str]]
    """These are the rows above the figures, from the top."""
    subtitle: str = ""
    """This is the text between the last block and this one, if the header is not repeated."""
    rows: list[int] = field(default_factory=list)
    bad_age_rows: list[int] = field(default_factory=list)
    """These rows have figures, but their ages cannot be read. Each is an error."""
    left_out_rows: list[int] = field(default_factory=list)
    """These rows have a word in place of an age, where no age is missing. Each is a warning."""
    footnotes: list[list[str]] = field(default_factory=list)

    @property
    def age_columns(self) -> list[int]:
        return list(self.ages)

    def age(self, row: int, column: int) -> AgeLabel | None:
        return self.ages[column].get(self.sheet.cell(row, column))

    def age_column_of(self, column: int) -> int:
        """Return the nearest column of ages to the left of this one, or else the first."""
        return max((c for c in self.ages if c < column), default=self.age_columns[0])

    @cached_property
    def width(self) -> int:
        return max(len(self.sheet.rows[row]) for row in self.rows)

    @cached_property
    def headed_width(self) -> int:
        """Return the number of columns that can hold figures.

        If commas or spaces separate the cells, a cell beyond the end of the header comes from a
        number such as 100,000 that was cut in two.
        """
        if self.heading_rows and self.sheet.separator in (",", " "):
            return max(map(len, self.heading_rows))
        return self.width

    @cached_property
    def titles(self) -> list[str]:
        """Return the lines of the header that have only one cell, from the top."""
        return [cells[0] for cells in map(filled_cells, self.header) if len(cells) == 1]

    @cached_property
    def prose(self) -> list[str]:
        """Return the text around the table, with lines that were cut at a comma joined again."""
        lines = list(self.titles)
        for row in [*self.header[:-1], *self.footnotes]:
            if 0 < len(filled_cells(row)) <= _MOST_PIECES_OF_A_SENTENCE:
                lines.append(",".join(filled_cells(row)))
        return lines

    @cached_property
    def heading_rows(self) -> list[list[str]]:
        """Return the rows of the header that head columns, starting nearest the figures."""
        first_figures = self.age_columns[0] + 1
        return [
            row
            for row in reversed(self.header[-HEADER_DEPTH:])
            if len(filled_cells(row)) > 1
            or filled_cells(row[first_figures:])
            or any(map(words.is_age_header, row))
        ]

    @cached_property
    def headings_of_sexes(self) -> set[str]:
        """Return the headings that give a sex by a letter, as M and F do."""
        return {row[k].strip() for row in self.heading_rows for k in words.sexes_by_letter(row)}

    def headings(self, column: int) -> list[str]:
        """Return the headings that stand in this column, starting nearest the figures."""
        return filled_cells([row[column] for row in self.heading_rows if column < len(row)])

    def holds_figures(self, column: int) -> bool:
        """Return whether most of the column's cells are numbers, leaving out the empty ones."""
        spaced_rows = self.rows[:: 1 + len(self.rows) // _SPACED_ROWS]
        cells = self._cells_present(spaced_rows, column)
        if not cells and len(spaced_rows) < len(self.rows):
            cells = self._cells_present(self.rows[:_TOP_ROWS], column)
        return sum(bool(numbers_by_mark(cell)) for cell in cells) > len(cells) / 2

    def _cells_present(self, rows: list[int], column: int) -> list[str]:
        return [cell for cell in self.sheet.column(rows, column) if not is_missing(cell)]
