"""The labels of a block and of its columns. A label covers only the columns under it."""

from collections.abc import Callable, Collection, Sequence

from lifecalc.files import label_words as words
from lifecalc.files.sheet import Covered, Merged, filled
from lifecalc.readers.locate.blocks import Block

Labels = dict[str, str]
_OF_PRINTING = ("released", "modified", "report")
_LONGEST_LABEL = 80


class Cover:
    """Which cell of each row of the header stands over each column of figures."""

    def __init__(self, block: Block, figures: Collection[int]) -> None:
        self.block, self.figures = block, figures
        used = {*figures, *block.age_columns}
        blank = {c for c in range(block.width) if c not in used and not _is_headed(block, c)}
        # Where every column has a gap beside it, the gaps part nothing.
        parted = any(c + 1 in figures for c in figures)
        inner = {c for c in blank if parted and min(figures) < c < max(figures)}
        self._edges = {*(c + 1 for c in inner), *block.age_columns[1:]}
        self.rows = [self._covering(row) for row in block.heading_rows]

    def over(self, column: int) -> list[str]:
        """Nearest the figures first."""
        rows = zip(self.block.heading_rows, self.rows, strict=True)
        return [row[cover[column]].strip() for row, cover in rows if column in cover]

    def is_of_one_panel(self, title: str) -> bool:
        """Whether a line of one cell stands over some of the columns, and not over all."""
        for row, cover in zip(self.block.heading_rows, self.rows, strict=True):
            if filled(row) == [title] and (self._edges or any(isinstance(c, Merged) for c in row)):
                return not all(column in cover for column in self.figures)
        return False

    def _covering(self, row: list[str]) -> dict[int, int]:
        cover: dict[int, int] = {}
        label = None
        for column in range(self.block.width):
            cell = row[column] if column < len(row) else ""
            ended = label is not None and isinstance(row[label], Merged)
            if (column in self._edges or ended) and not isinstance(cell, Covered):
                gap_before = label == column - 1 and label not in self.figures and not ended
                label = label if gap_before else None
            if cell.strip():
                names_the_ages = column in self.block.ages and (
                    row is self.block.heading_rows[0] or words.mentions_age(cell)
                )
                label = None if names_the_ages or cell.lstrip().startswith("*") else column
            if label is not None:
                cover[column] = label
        return cover

    def labels(self, spans: Sequence[range], *, own_cells_only: bool) -> dict[int, Labels]:
        """Each column's sex and year. `spans` are the columns of each table, which share them."""
        found: dict[int, Labels] = {column: {} for column in self.figures}
        finders: dict[str, Callable[[list[str]], dict[int, str]]] = {
            "sex": sexes_along,
            "year": years_along,
        }
        for key, find in finders.items():
            for row, cover in zip(self.block.heading_rows, self.rows, strict=True):
                named = find(row)
                for column in self.figures if named else ():
                    span = next((span for span in spans if column in span), range(0))
                    within = {value for c, value in named.items() if c in span}
                    centred = within.pop() if len(within) == 1 and not _has_merges(row) else None
                    above = None if own_cells_only else centred or named.get(cover.get(column, -1))
                    if value := named.get(column) or above:
                        found[column].setdefault(key, value)
        return found


def _has_merges(row: list[str]) -> bool:
    return any(isinstance(cell, Merged) for cell in row)


def _is_headed(block: Block, column: int) -> bool:
    nearest = block.heading_rows[0] if block.heading_rows else []
    return bool(
        filled(nearest[column : column + 1]) or filled(block.sheet.column(block.rows[:3], column))
    )


def sexes_along(row: list[str]) -> dict[int, str]:
    last_words = [words.words_of(cell).rpartition(" ")[2] for cell in row]
    codes, found = words.sexes_coded(last_words), {}
    for column, cell in enumerate(row):
        is_all = "all" in words.words_of(cell).split()[:1]
        if sex := words.sex_in(cell) or codes.get(last_words[column]) or ("total" * is_all):
            found[column] = sex
    # Alone, "total" is more often part of a quantity's name.
    both = any(words.words_of(row[c]).startswith(("both", "ambos", "unisex")) for c in found)
    return found if both or set(found.values()) - {"total"} else {}


def years_along(row: list[str]) -> dict[int, str]:
    found = {c: years[0] for c, cell in enumerate(row) if len(years := words.years_in(cell)) == 1}
    if found and words.words_of("".join(row[max(found) + 1 :])).startswith("ult"):
        # A scale's ultimate rates hold from the year after its last.
        found[max(found) + 1] = str(int(found[max(found)][:4]) + 1)
    return found if len(found) > 1 or any(map(words.is_year, row[1:])) else {}


def block_labels(block: Block, cover: Cover) -> Labels:
    """From the nearest title that gives each, or else the sheet's name."""
    titles = [t for t in reversed(block.titles) if not cover.is_of_one_panel(t)]
    texts = [block.subtitle, *(t for t in titles if not _is_a_remark(t)), block.sheet.name]
    labels = {"sheet": block.sheet.name} if block.sheet.name else {}
    # A title that names both sexes may stand over a table for each.
    of_one = (text for text in texts if not {"male", "female"} <= set(words.sexes_in(text)))
    if sex := (words.sex_in(block.subtitle) or next(filter(None, map(words.sex_in, of_one)), None)):
        labels["sex"] = sex
    # A title may name several years, or a date of printing; a line of its own is surer.
    sure = [text for text in texts if words.is_year(text.lower().removeprefix("year:").strip())]
    titled = [text for text in texts if not any(word in text.lower() for word in _OF_PRINTING)]
    if years := next(filter(None, map(words.years_in, [*sure, *titled])), None):
        labels |= {"year": years[0]} if len(years) == 1 else {}
    return labels


def _is_a_remark(text: str) -> bool:
    first_word = words.words_of(text).partition(" ")[0]
    return text.startswith(("*", "†")) or words.is_aside(first_word)


def is_for_both_sexes(block: Block) -> bool:
    return any(words.sex_in(text) == "total" for text in (*block.titles, block.sheet.name))


def names_over(cover: Cover, columns: Collection[int]) -> list[str]:
    """What a user may call the table of these columns, nearest the figures first."""
    stacks = [cover.over(column) for column in columns]
    texts = (
        stack[depth] for depth in range(max(map(len, stacks))) for stack in stacks if stack[depth:]
    )
    return [" ".join(text.split()) for text in dict.fromkeys(texts) if len(text) <= _LONGEST_LABEL]
