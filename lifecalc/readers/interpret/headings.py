"""What each column of a block is: its quantity, its unit, and the sex and year that it is for."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from lifecalc.errors import LifecalcError, quote, unknown
from lifecalc.readers.formats.cells import is_missing, readings
from lifecalc.readers.interpret import vocabulary as words
from lifecalc.readers.interpret.vocabulary import IGNORED, Meaning
from lifecalc.readers.locate.layout import Block, filled, matching_columns
from lifecalc.readers.values import split_outside_brackets

BASES = ("lx", "qx", "px", "dx", "mx")
RATES = ("qx", "px", "mx")
QUANTITIES = (*BASES, "Lx", "Tx", "ex", "ax", "n", "deaths", "exposure")
# Words for survivors do not overrule Sx: beside an lx it is a survival ratio.
_SYMBOLS_OVERRULED_BY_WORDS = {"lx": ("lx", "Lx"), "Lx": ("lx", "Lx", "Sx")}


@dataclass
class Heading:
    column: int
    text: str
    meaning: Meaning | None
    labels: dict[str, str] = field(default_factory=dict)
    chosen: bool = False
    """Named by the user, so that nothing is guessed about it."""
    unit_from_prose: bool = False
    """Its unit stands in a title or footnote, which may be speaking of something else."""

    @property
    def quantity(self) -> str:
        return self.meaning.quantity if self.meaning else ""

    def become(self, quantity: str) -> None:
        self.meaning = (self.meaning or Meaning(quantity))._replace(quantity=quantity)


@dataclass(frozen=True)
class Use:
    """The columns that --use names."""

    age: str | None = None
    columns: tuple[tuple[Meaning, str | None], ...] = ()

    @staticmethod
    def parse(text: str | None) -> "Use":
        age, columns = None, []
        for item in split_outside_brackets(text) if text else ():
            name, _, reference = (part.strip() for part in item.partition("="))
            meaning = Meaning("deaths") if name.lower() == "deaths" else words.meaning_of(name)
            if words.is_age_header(name):
                age = reference or None
            elif meaning and (meaning.quantity in QUANTITIES or "+" in meaning.quantity):
                unit = words.unit_in(name) or meaning.scale
                columns.append((meaning._replace(scale=unit, letter=""), reference or None))
            else:
                raise unknown(
                    "column for --use", name, ("age", "nqx", "nmx", "1000qx", *QUANTITIES)
                )
        return Use(age, tuple(columns))


def is_rate(quantity: str) -> bool:
    return quantity in RATES or quantity.startswith("q")


def headings_of(block: Block, use: Use) -> list[Heading]:
    """Every column but the ages. Those with no quantity may still tell tables apart."""
    headings = [_read(block, c) for c in range(block.width) if c not in block.age_columns]
    figures = [
        h for h in headings if h.meaning or words.is_year(h.text) or holds_figures(block, h.column)
    ]
    figures = [h for h in figures if h.quantity != IGNORED and not words.key_named(h.text)]
    _number_durations(block, figures)
    _tell_twins_apart(figures)
    own_label = _label(block, figures)
    alone = len(figures) == 1
    _fill_quantities(block, [h for h in figures if alone or h.column in own_label], use)
    if use.columns:
        _apply(use, block, headings)
    for heading in headings:
        if heading.meaning and heading.meaning.scale == 1 and is_rate(heading.quantity):
            own = next(filter(None, map(words.unit_in, block.headings(heading.column))), None)
            around = next(filter(None, map(words.rate_unit_in_title, block.prose)), None)
            heading.meaning = heading.meaning._replace(scale=own or around or 1.0)
            heading.unit_from_prose = bool(around and not own)
    return headings


def holds_figures(block: Block, column: int) -> bool:
    cells = [c for c in block.sheet.column(block.rows[:200], column) if not is_missing(c)]
    return 2 * sum(bool(readings(cell)) for cell in cells) > len(cells)


def _read(block: Block, column: int) -> Heading:
    cells = block.headings(column)
    if cells and words.key_named(cells[0]) and not any(map(words.meaning_of, cells[1:2])):
        return Heading(column, cells[0], None)
    if cells and cells[0].lower() == "m" and _has_sex_codes(block.heading_rows[0]):
        cells = cells[1:] or [""]
    joined = " ".join(reversed(cells))
    found = [(cell, meaning) for cell in cells if (meaning := words.meaning_of(cell))]
    symbols = [(cell, m) for cell, m in found if m.letter or "+" in m.quantity]
    said = words.in_words(joined)
    if not symbols:
        # A wordy header can be broken over several rows.
        nearest_says_all = bool(found) and found[0][0] == cells[0] and len(cells) < 3
        meaning = found[0][1] if nearest_says_all else said or (found[0][1] if found else None)
        return Heading(column, found[0][0] if nearest_says_all else joined, meaning)
    text, meaning = symbols[0]
    if said and meaning.quantity in _SYMBOLS_OVERRULED_BY_WORDS.get(said.quantity, ()):
        meaning = meaning._replace(quantity=said.quantity, letter="")
    return Heading(column, text, meaning)


def _has_sex_codes(row: list[str]) -> bool:
    return any(cell.lower() in ("f", "w") for cell in filled(row))


def _number_durations(block: Block, headings: list[Heading]) -> None:
    """Columns 1, 2, ..., then "Ultimate", are select rates by duration."""
    texts = [heading.text for heading in headings]
    last = next((k for k, text in enumerate(texts) if words.words_of(text).startswith("ult")), 0)
    if last and texts[:last] in ([str(k + first) for k in range(last)] for first in (0, 1)):
        attained = "attained" in " ".join(block.headings(block.age_columns[0])).lower()
        for k, heading in enumerate(headings[:last]):
            heading.become(f"q[x-{k}]+{k}" if attained and k else f"q[x]+{k}")
        headings[last].become("qx" if attained else f"qx+{last}")


def _tell_twins_apart(headings: list[Heading]) -> None:
    """Symbols that differ only in letter case, or not at all once a header has lost its case."""
    counts = Counter(heading.quantity for heading in headings)
    commuted = counts["Nx"] > 0
    others = [counts[quantity] for quantity in ("qx", "mx", "px", "ex", "Tx") if counts[quantity]]
    tables = min(others, default=0)
    for quantity in ("lx", "Lx"):
        twins = [h for h in headings if h.quantity == quantity and h.meaning and h.meaning.letter]
        if tables and len(twins) == 2 * tables == counts["lx"] + counts["Lx"]:
            for k, heading in enumerate(twins):
                heading.become("Lx" if k % 2 else "lx")
    seen: set[str] = set()
    for heading in headings:
        letter, quantity = heading.meaning.letter if heading.meaning else "", heading.quantity
        if quantity == "Sx":
            heading.become(IGNORED if counts["lx"] or commuted else "lx")
        elif commuted and letter:
            lower_case = any(h.meaning and h.meaning.letter.islower() for h in headings)
            capital = letter in "DMA" and lower_case
            repeated = quantity == "dx" and quantity in seen and tables == 1
            if (
                capital
                or repeated
                or quantity in ("Nx", "ax")
                or (quantity == "mx" and "ex" in seen)
            ):
                heading.become(IGNORED)
        seen.add(quantity)


def _label(block: Block, headings: list[Heading]) -> set[int]:
    """Give each column its sex and year. Returns the columns that have one of their own."""
    own: set[int] = set()
    spans = _table_spans(headings)
    finders: Mapping[str, Callable[[list[str]], dict[int, str]]] = {"sex": _sexes, "year": _years}
    for key, find in finders.items():
        labels = next(filter(None, map(find, block.heading_rows)), {})
        for heading in headings:
            within = {v for c, v in labels.items() if c in spans.get(heading.column, ())}
            to_the_left = [v for c, v in labels.items() if c <= heading.column]
            if heading.column in labels:
                own.add(heading.column)
            if heading.column not in labels and len(within) == 1:
                heading.labels[key] = within.pop()
            elif to_the_left:
                heading.labels[key] = to_the_left[-1]
    return own


def _table_spans(headings: list[Heading]) -> dict[int, range]:
    """For each column, the columns of its table: a new one starts where a quantity repeats."""
    tables: list[list[Heading]] = []
    for heading in (h for h in headings if h.quantity not in ("", IGNORED)):
        if not tables or heading.quantity in (other.quantity for other in tables[-1]):
            tables.append([])
        tables[-1].append(heading)
    spans: dict[int, range] = {}
    start = 0
    for table in tables:
        spans |= {heading.column: range(start, table[-1].column + 1) for heading in table}
        start = table[-1].column + 1
    return spans


def _sexes(row: list[str]) -> dict[int, str]:
    codes = any(words.words_of(cell).rpartition(" ")[2] in ("f", "w") for cell in row)
    found = {}
    for column, cell in enumerate(row):
        named, last_word = words.sexes_in(cell), words.words_of(cell).rpartition(" ")[2]
        code = words.sex_named(last_word) if codes and len(last_word) == 1 else None
        if sex := named[0] if len(named) == 1 else code:
            found[column] = sex
    # Alone, "total" is more often part of a quantity's name.
    return found if set(found.values()) - {"total"} else {}


def _years(row: list[str]) -> dict[int, str]:
    found = {c: years[0] for c, cell in enumerate(row) if len(years := words.years_in(cell)) == 1}
    if found and words.words_of("".join(row[max(found) + 1 :])).startswith("ult"):
        # A scale's ultimate rates hold from the year after its last.
        found[max(found) + 1] = str(int(found[max(found)][:4]) + 1)
    return found if len(found) > 1 or any(map(words.is_year, row[1:])) else {}


def _fill_quantities(block: Block, headings: list[Heading], use: Use) -> None:
    """Columns headed only by a sex or a year take their quantity from their left, or the title."""
    stated = [meaning for meaning, reference in use.columns if reference is None]
    titles = filter(None, map(words.meaning_of, [*reversed(block.titles), block.sheet.name]))
    from_title = next((m for m in titles if m.quantity in ("lx", *RATES)), None)
    labelled = [heading for heading in headings if heading.labels or not heading.text]
    last = stated[0] if len(stated) == 1 else from_title
    for heading in headings if stated else labelled:
        last = heading.meaning = heading.meaning or last


def _apply(use: Use, block: Block, headings: list[Heading]) -> None:
    picked: dict[int, Meaning] = {}
    for wanted, reference in use.columns:
        if reference:
            columns = matching_columns(block.heading_rows, reference)
        else:
            alike = {"deaths": ("dx",), "lx": ("lx", "Lx")}.get(wanted.quantity, (wanted.quantity,))
            by_quantity = ([h.column for h in headings if h.quantity == name] for name in alike)
            columns = next(filter(None, by_quantity), [])
        if not any(heading.column in columns for heading in headings):
            raise MissingColumn(f"found no column {quote(reference or wanted.quantity)}")
        picked |= dict.fromkeys(columns, wanted)
    for heading in headings:
        own = heading.meaning or Meaning("")
        if heading.column in picked:
            wanted = picked[heading.column]
            scale = own.scale if wanted.scale == 1 else wanted.scale
            width = own.width if wanted.width is None else wanted.width
            heading.meaning, heading.chosen = wanted._replace(scale=scale, width=width), True
        elif heading.meaning and heading.quantity != "n":
            heading.become(IGNORED)


class MissingColumn(LifecalcError):
    """--use names a column that this block lacks, though another block may have it."""
