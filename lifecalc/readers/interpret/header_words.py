"""This module finds what the words on a sheet say about each column.

A column's own header comes first, then a heading that spans it, and then a title:

    Life tables
           Survivors               The columns for 2019 and 2020 are lx, from the heading that
    Age    2019    2020    qx      spans them. The last is qx, from its own header.

Whatever is found here may still be overruled by the figures (see columns.py).
"""

import re
from collections.abc import Callable, Collection, Iterable
from functools import partial
from typing import TypeVar

from lifecalc.files import label_words as words
from lifecalc.readers import vocabulary
from lifecalc.readers.interpret.reading import Evidence, Reading
from lifecalc.readers.locate.blocks import Block
from lifecalc.readers.locate.labels import HeadingSpans
from lifecalc.readers.vocabulary import (
    BASE_QUANTITIES,
    IGNORED,
    RATES,
    Meaning,
    has_duration,
    is_rate,
)

T = TypeVar("T")

# Publishers mix these symbols up, so words for the quantity on the left overrule them. Words for
# survivors do not overrule Sx, because beside lx it is a survival ratio.
_SYMBOLS_OVERRULED_BY_WORDS = {"lx": ("lx", "Lx"), "Lx": ("lx", "Lx", "Sx")}
_FROM_HEADER = "its header says so"


def read_header(block: Block, column: int) -> Reading:
    """Return a first reading of a column, from the headings that stand in the column itself."""
    cells = block.headings(column)  # The first is the one nearest the figures.
    if cells and words.label_key(cells[0]) and not any(map(vocabulary.meaning_of, cells[1:2])):
        return Reading(column, cells[0], None)
    joined = " ".join(reversed(cells))
    meanings = {cell: meaning for cell in cells if (meaning := meaning_in_block(block, cell))}

    for cell, meaning in meanings.items():
        if meaning.letter or has_duration(meaning.quantity):
            if len(cells) > 1:
                meaning = _correct_symbol_by_words(meaning, joined)
            # A lone letter is as likely to be an initial as a symbol.
            evidence = Evidence.SYMBOL if len(cell) > 1 else Evidence.WORDS
            return Reading(column, cell, meaning, evidence, _FROM_HEADER)
    if 0 < len(cells) <= 2 and cells[0] in meanings:
        return Reading(column, cells[0], meanings[cells[0]], Evidence.WORDS, _FROM_HEADER)
    # A long header may be one phrase that is broken over several rows.
    if worded := vocabulary.meaning_of_words(joined) or next(iter(meanings.values()), None):
        return Reading(column, joined, worded, Evidence.WORDS, _FROM_HEADER)
    return Reading(column, joined, None)


def meaning_in_block(block: Block, heading: str) -> Meaning | None:
    """Return what a heading means among its neighbours: beside F, M is a sex and not mx."""
    meaning = vocabulary.meaning_of(heading)
    # In "q(M)" the symbol is q, and only the M is a sex.
    if meaning and meaning.letter in ("m", "M", "t", "T") and heading in block.headings_of_sexes:
        return meaning if "x" in heading.lower() else None
    return meaning


def _correct_symbol_by_words(symbol: Meaning, header: str) -> Meaning:
    worded = vocabulary.meaning_of_words(header)
    if worded and symbol.quantity in _SYMBOLS_OVERRULED_BY_WORDS.get(worded.quantity, ()):
        return symbol._replace(quantity=worded.quantity, letter="")
    return symbol


def add_meanings_from_above(block: Block, spans: HeadingSpans, readings: list[Reading]) -> None:
    """Give a column headed only by a sex, a year or a name the quantity that is named above it."""
    from_title = meaning_in_titles(block, ("lx", *RATES))
    for reading in readings:
        if reading.meaning is not None:
            continue
        if vocabulary.working_column_in(reading.text):
            continue  # Its own header contradicts what stands above it.
        headings = spans.headings_over(reading.column)
        from_heading = _first_found(partial(meaning_in_block, block), headings)
        if from_heading or from_title:
            reading.meaning = from_heading or from_title
            reading.evidence = Evidence.TITLE
            reading.why = "the label over it says so" if from_heading else "the title says so"


def doubt_titles_beside_surer_columns(readings: list[Reading]) -> None:
    """Do not let a title vouch for a column with an unknown header, if it fits another better.

    Under "Mortality rates", the title is about the columns qx or Male, and "Care" may be anything.
    """
    bases = [reading for reading in readings if reading.quantity in BASE_QUANTITIES]
    doubtful = [
        reading
        for reading in bases
        if reading.evidence is Evidence.TITLE and reading.anchor is None
        if has_other_words(reading.text)
    ]
    if any(r not in doubtful and (r.is_named or r.anchor is not None) for r in bases):
        for reading in doubtful:
            reading.evidence = Evidence.NONE
            reading.why = "only the text above it suggests so"


def has_other_words(header: str) -> bool:
    """Return whether a header has a word that is neither a sex nor as short as a symbol."""
    rest = words.without_sexes(words.words_of(header))
    return re.search(r"[^\W\d]{3}", rest) is not None


def meaning_in_titles(block: Block, quantities: Collection[str]) -> Meaning | None:
    """Return the meaning of the nearest title that names one of these quantities."""
    for title in [*reversed(block.titles), block.sheet.name]:
        meaning = vocabulary.meaning_of(title)
        if meaning and meaning.quantity in quantities:
            return meaning
    return None


def ignore_commutation_columns(readings: list[Reading]) -> None:
    """Ignore D(x), M(x) and a(x) where N(x) beside them shows that they are commutation columns."""
    quantities = [reading.quantity for reading in readings]
    letters = {r: r.meaning.letter for r in readings if r.meaning and r.meaning.letter}
    has_commutation = "Nx" in quantities
    # Capitals mean nothing in a header that is written wholly in capitals.
    case_matters = any(r.text != r.text.upper() and letters[r].islower() for r in letters)
    for reading, letter in letters.items():
        quantity, earlier = reading.quantity, quantities[: readings.index(reading)]
        if quantity == "Sx" and ("lx" in quantities or has_commutation):
            reading.read_as(IGNORED, "beside survivors, S(x) is a ratio or a commutation value")
        elif quantity == "Sx":
            reading.read_as("lx", reading.why)
        elif has_commutation:
            is_capital = case_matters and letter in "DMA"
            is_second_dx = quantity == "dx" and "dx" in earlier and quantities.count("Nx") == 1
            is_mx_after_ex = quantity == "mx" and "ex" in earlier
            if quantity in ("Nx", "ax") or is_capital or is_second_dx or is_mx_after_ex:
                reading.read_as(IGNORED, "beside N(x), it is a commutation value")


def add_stated_units(block: Block, spans: HeadingSpans, readings: list[Reading]) -> None:
    """Give each rate the unit that its header states, or else a title, a footnote or a heading."""
    rates = [r for r in readings if is_rate(r.quantity) and r.scale == 1 and not r.is_derived]
    if not rates:
        return
    in_prose = _first_found(vocabulary.rate_unit_in_title, block.prose)
    for reading in rates:
        assert reading.meaning
        own = _first_found(vocabulary.unit_in, block.headings(reading.column))
        nearby = in_prose or _first_found(vocabulary.unit_in, spans.headings_over(reading.column))
        reading.meaning = reading.meaning._replace(scale=own or nearby or 1.0)
        reading.unit_from_prose = bool(nearby and not own)


def _first_found(find: Callable[[str], T | None], texts: Iterable[str]) -> T | None:
    """Return what `find` gives for the first text in which it finds anything."""
    for text in texts:
        if found := find(text):
            return found
    return None
