"""What the words say of each column: its header, the labels over it, a title, or the user."""

import re
from dataclasses import dataclass

from lifecalc.errors import LifecalcError, quote, unknown
from lifecalc.files import label_words as words
from lifecalc.files.sheet import filled
from lifecalc.notation.syntax.values import split_outside_brackets
from lifecalc.readers import vocabulary
from lifecalc.readers.interpret.reading import Evidence, Reading
from lifecalc.readers.locate.blocks import Block
from lifecalc.readers.locate.labels import Cover
from lifecalc.readers.vocabulary import IGNORED, QUANTITIES, RATES, Meaning, is_rate

# Words for survivors do not overrule Sx: beside an lx it is a survival ratio.
_SYMBOLS_OVERRULED_BY_WORDS = {"lx": ("lx", "Lx"), "Lx": ("lx", "Lx", "Sx")}


class MissingColumn(LifecalcError):
    """The user names a column that this block lacks, though another block may have it."""


@dataclass(frozen=True, eq=False, repr=False)
class Use:
    """The columns that the user names."""

    age: str | None = None
    columns: tuple[tuple[Meaning, str | None], ...] = ()

    @staticmethod
    def parse(text: str | None) -> "Use":
        age, columns = None, []
        for item in split_outside_brackets(text) if text else ():
            name, _, reference = (part.strip() for part in item.partition("="))
            meaning = Meaning("deaths") if name.lower() == "deaths" else vocabulary.meaning_of(name)
            if words.is_age_header(name):
                age = reference or None
            elif meaning and (
                meaning.quantity in (*QUANTITIES, "ex_curtate") or "+" in meaning.quantity
            ):
                unit = vocabulary.unit_in(name) or meaning.scale
                columns.append((meaning._replace(scale=unit, letter=""), reference or None))
            else:
                raise unknown("column to use", name, ("age", "nqx", "nmx", "1000qx", *QUANTITIES))
        return Use(age, tuple(columns))

    def named_columns(self, block: Block) -> set[int]:
        return {
            c for _, reference in self.columns if reference for c in _matching(block, reference)
        }


def _matching(block: Block, reference: str) -> list[int]:
    """The columns that a header or 1-based position means. The exact letter case wins."""
    if reference.isdecimal() and 0 < len(reference) < 4:
        return [int(reference) - 1] if int(reference) else []
    for fold in (str.strip, lambda text: text.strip().lower(), words.words_of):
        cells = ((c, cell) for row in block.heading_rows for c, cell in enumerate(row))
        if fold(reference) and (found := {c for c, cell in cells if fold(cell) == fold(reference)}):
            return sorted(found)
    return []


def own_words(block: Block, column: int) -> Reading:
    cells = block.headings(column)
    if cells and words.key_named(cells[0]) and not any(map(vocabulary.meaning_of, cells[1:2])):
        return Reading(column, cells[0], None)
    if (
        cells
        and cells[0].lower() == "m"
        and words.sexes_coded(map(str.lower, filled(block.heading_rows[0])))
    ):
        cells = cells[1:] or [""]
    joined = " ".join(reversed(cells))
    found = [(cell, meaning) for cell in cells if (meaning := vocabulary.meaning_of(cell))]
    symbols = [
        (cell, meaning) for cell, meaning in found if meaning.letter or "+" in meaning.quantity
    ]
    said = vocabulary.in_words(joined) if len(cells) > 1 or not symbols else None
    if symbols:
        text, meaning = symbols[0]
        if said and meaning.quantity in _SYMBOLS_OVERRULED_BY_WORDS.get(said.quantity, ()):
            meaning = meaning._replace(quantity=said.quantity, letter="")
        # A lone letter is as likely an initial as a symbol.
        evidence = Evidence.SYMBOL if len(text) > 1 else Evidence.WORDS
        return Reading(column, text, meaning, evidence, "its header says so")
    # A wordy header can be broken over several rows.
    if found and found[0][0] == cells[0] and len(cells) < 3:
        return Reading(column, *found[0], Evidence.WORDS, "its header says so")
    if worded := said or (found[0][1] if found else None):
        return Reading(column, joined, worded, Evidence.WORDS, "its header says so")
    return Reading(column, joined, None)


def add_words_around(block: Block, cover: Cover, readings: list[Reading]) -> None:
    """A column headed only by a sex, a year or a name takes its quantity from above."""
    titles = filter(None, map(vocabulary.meaning_of, [*reversed(block.titles), block.sheet.name]))
    from_title = next((meaning for meaning in titles if meaning.quantity in ("lx", *RATES)), None)
    for reading in (reading for reading in readings if reading.meaning is None):
        above = next(filter(None, map(vocabulary.meaning_of, cover.over(reading.column))), None)
        if meaning := above or from_title:
            reading.meaning, reading.said = meaning, Evidence.AROUND
            reading.why = "the label over it says so" if above else "the title says so"
    _set_commutation_aside(readings)


def _set_commutation_aside(readings: list[Reading]) -> None:
    """Beside N(x), the columns D(x), M(x) and a(x) are commutation values."""
    letters = [r for r in readings if r.meaning and r.meaning.letter]
    quantities = [reading.quantity for reading in readings]
    commuted, cased = (
        "Nx" in quantities,
        any(r.text != r.text.upper() and r.meaning and r.meaning.letter.islower() for r in letters),
    )
    for reading in letters:
        assert reading.meaning
        earlier = quantities[: readings.index(reading)]
        if reading.quantity == "Sx":
            if "lx" in quantities or commuted:
                reading.become(IGNORED, "beside survivors, S(x) is a ratio or a commutation value")
            else:
                reading.become("lx", reading.why)
        elif commuted and (
            reading.quantity in ("Nx", "ax")
            or (cased and reading.meaning.letter in "DMA")
            or (reading.quantity == "dx" and "dx" in earlier and quantities.count("Nx") == 1)
            or (reading.quantity == "mx" and "ex" in earlier)
        ):
            reading.become(IGNORED, "beside N(x), it is a commutation value")


def add_units(block: Block, cover: Cover, readings: list[Reading]) -> None:
    """From the header, or else from a title or a footnote."""
    rates = [r for r in readings if r.meaning and r.meaning.scale == 1 and is_rate(r.quantity)]
    around = (
        next(filter(None, map(vocabulary.rate_unit_in_title, block.prose)), None) if rates else None
    )
    for reading in (reading for reading in rates if reading.anchor in (None, reading.column)):
        assert reading.meaning
        own = next(filter(None, map(vocabulary.unit_in, block.headings(reading.column))), None)
        above = around or next(
            filter(None, map(vocabulary.unit_in, cover.over(reading.column))), None
        )
        reading.meaning = reading.meaning._replace(scale=own or above or 1.0)
        reading.unit_from_prose = bool(above and not own)


def apply_use(use: Use, block: Block, readings: list[Reading]) -> None:
    """Only the columns that the user names are kept, and a column of widths."""
    picked: dict[int, Meaning] = {}
    for wanted, reference in use.columns:
        if reference:
            columns = _matching(block, reference)
        else:
            alike = {"deaths": ("deaths", "dx"), "dx": ("dx", "deaths"), "lx": ("lx", "Lx")}.get(
                wanted.quantity, (wanted.quantity,)
            )
            by_quantity = [[r.column for r in readings if r.quantity == name] for name in alike]
            unsaid = [
                r.column
                for r in readings
                if r.said <= Evidence.AROUND and r.anchor in (None, r.column)
            ]
            lone = len(use.columns) == 1
            headed = [c for c in by_quantity[0] if c not in unsaid]
            labelled = [r.column for r in readings if r.column in unsaid and r.labels]
            options = [headed + labelled if headed else unsaid] * lone + by_quantity
            columns = next(filter(None, options), [])
        if not any(reading.column in columns for reading in readings):
            raise MissingColumn(f"found no column {quote(reference or wanted.quantity)}")
        picked |= dict.fromkeys(columns, wanted)
    for reading in readings:
        own, reading.anchor, reading.doubt = reading.meaning or Meaning(""), None, ""
        if chosen := picked.get(reading.column):
            same = reading.said > Evidence.NONE or own.quantity == chosen.quantity
            scale = own.scale if chosen.scale == 1 and same else chosen.scale
            width = own.width if chosen.width is None else chosen.width
            reading.meaning = chosen._replace(scale=scale, width=width)
            reading.said, reading.why = Evidence.USER, "you named it"
            reading.unit_from_prose &= chosen.scale == 1
        elif reading.quantity != "n":
            reading.become(IGNORED, "you named other columns")


_DURATION = re.compile(r"(?:(?:dur[a-z]*|year|select)\.? ?)?([0-9]{1,2}) ?(\+|and over|or more)?")


def duration_in(text: str) -> tuple[int | None, bool]:
    """The duration that heads a select column, and whether it is the ultimate one."""
    match = _DURATION.fullmatch(" ".join(text.lower().split()))
    if match is None:
        return None, words.words_of(text).startswith("ult")
    return int(match[1]), bool(match[2])
