"""This module separates tables that are stacked in one block, under keys such as year and sex.

    Year   Sex   Country   Code   Age   qx
    2019   M     Norway    NO     0     0.0023
    2019   M     Norway    NO     1     0.0002
    2019   F     Norway    NO     0     0.0019
    2020   M     Sweden    SE     0     0.0025

Keys are added one at a time until they and the age identify every row. Any other column that is
constant within each table, such as Code, labels the tables too, so that the user can pick by it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator

from lifecalc.files import label_words as words
from lifecalc.files.cells import numbers_by_mark
from lifecalc.readers.locate.blocks import Block
from lifecalc.readers.locate.labels import Labels

# Each value of a key occurs at several ages, and a figure seldom does. A key that is a number must
# cover this share of the ages, because rounded figures also repeat by chance.
_FEWEST_AGES_PER_KEY = 2
_SHARE_OF_AGES_PER_NUMERIC_KEY = 1 / 8
# A value with at most this many characters is a code, such as NOR, and not a name.
_LONGEST_CODE = 3


class StackedTables:
    """This holds the rows of each table in a block, and the columns that tell the tables apart."""

    def __init__(self, block: Block, candidates: Collection[int]) -> None:
        """`candidates` are the columns that could be keys."""
        self.block = block
        self._cells: dict[int, list[str]] = {}
        self.keys = self._find_keys(candidates)
        self._groups = self._group_by_keys()
        self.table_rows = [[block.rows[k] for k in group] for group in self._groups]
        self.label_columns = [*self.keys, *filter(self._is_extra_label, candidates)]

    def value(self, table: int, column: int) -> str:
        """Return the text that a key or label column has for the table with this index."""
        return self._filled_down(column)[self._groups[table][0]]

    def labelled_rows(self) -> Iterator[tuple[Labels, list[int]]]:
        """Yield the labels and the rows of each table."""
        spellings = {column: self._label_spellings(column) for column in self.label_columns}
        for table, rows in enumerate(self.table_rows):
            labels = {}
            for column in self.label_columns:
                text = self.value(table, column)
                for key, standard in spellings[column].items():
                    labels[key] = standard.get(text, text)
            yield labels, rows

    def _filled_down(self, column: int) -> list[str]:
        """Return a column's cell for each row of the block. An empty one repeats the one above."""
        if column not in self._cells:
            cells, last = [], ""
            for cell in self.block.sheet.column(self.block.rows, column):
                last = cell.strip() or last
                cells.append(last)
            self._cells[column] = cells
        return self._cells[column]

    def _header(self, column: int) -> str:
        cells = self.block.headings(column)
        return cells[0] if cells and words.label_key(cells[0]) else " ".join(reversed(cells))

    def _first_cell(self, column: int) -> str:
        return self.block.sheet.cell(self.block.rows[0], column).strip()

    def _find_keys(self, candidates: Collection[int]) -> list[int]:
        block = self.block
        ages = block.sheet.column(block.rows, block.age_columns[0])
        age_count = len(set(ages))
        # Each row is identified by its age, paired in turn with its value of each key so far.
        identifiers: list[object] = list(ages)
        distinct = age_count
        keys = []
        for column in sorted(candidates, key=self._order_of_trial):
            if distinct == len(ages):
                break
            if not self._values_span_ages(column, ages, age_count):
                continue
            extended: list[object] = list(zip(identifiers, self._filled_down(column), strict=True))
            if (count := len(set(extended))) > distinct:
                keys.append(column)
                identifiers, distinct = extended, count
        return keys

    def _order_of_trial(self, column: int) -> tuple[bool, bool]:
        """Return a sort key that puts the year and the sex first, then names, and then codes."""
        first = self._first_cell(column)
        is_code = len(first) <= _LONGEST_CODE or bool(numbers_by_mark(first))
        return words.label_key(self._header(column)) is None, is_code

    def _values_span_ages(self, column: int, ages: list[str], age_count: int) -> bool:
        """Return whether a column's values each occur at enough ages, on average, to be a key."""
        needed: float = _FEWEST_AGES_PER_KEY
        if self.block.holds_figures(column):
            needed = max(needed, age_count * _SHARE_OF_AGES_PER_NUMERIC_KEY)
        cells = self._filled_down(column)
        return len(set(zip(ages, cells, strict=True))) >= min(needed, age_count) * len(set(cells))

    def _group_by_keys(self) -> list[list[int]]:
        """Return, for each table, the positions of its rows among those of the block."""
        if not self.keys:
            return [list(range(len(self.block.rows)))]
        groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for position, values in enumerate(zip(*map(self._filled_down, self.keys), strict=True)):
            groups[values].append(position)
        return list(groups.values())

    def _is_extra_label(self, column: int) -> bool:
        if column in self.keys or not self._first_cell(column) or not self._header(column):
            return False
        # A block with a single table is labelled only by its year or its sex.
        if not self.keys and not words.label_key(self._header(column)):
            return False
        cells = self._filled_down(column)
        return all(len({cells[position] for position in group}) == 1 for group in self._groups)

    def _label_spellings(self, column: int) -> dict[str, dict[str, str]]:
        """Return the labels that a column gives, each with the standard spelling of its values.

        A column headed "Group" that holds M and F gives
        {"sex": {"M": "male", "F": "female"}, "Group": {}}.
        """
        header, values = self._header(column), set(self._filled_down(column))
        key = words.label_key(header)
        in_spanish = any(map(words.is_spanish, self.block.heading_rows))
        codes = words.sex_codes(map(words.words_of, values), in_spanish=in_spanish)
        sexes = {v: codes.get(words.words_of(v)) or words.sex_in(v) for v in values}
        spellings = {}
        if key == "sex" or (all(sexes.values()) and set(sexes.values()) != {"total"}):
            spellings["sex"] = {v: sex or words.parse_sex(v) or v for v, sex in sexes.items()}
        elif key == "year" or all(map(words.is_year, values)):
            years = {v: words.years_in(v)[0] for v in values if words.is_year(v)}
            if words.speaks_of_birth(header):
                spellings["born"] = years
            elif key == "year" or not self._has_column_headed_year():
                spellings["year"] = years
        if key is None:
            spellings[header or f"column {column + 1}"] = {}
        return spellings

    def _has_column_headed_year(self) -> bool:
        return any(words.label_key(self._header(c)) == "year" for c in self.label_columns)
