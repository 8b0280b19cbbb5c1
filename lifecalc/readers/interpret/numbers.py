"""A column's cells as numbers: its decimal mark, and the cells that are none."""

from collections.abc import Callable
from itertools import chain

import numpy as np

from lifecalc.core.numerics.arrays import floats
from lifecalc.core.remarks import setting
from lifecalc.errors import quote
from lifecalc.files import cells
from lifecalc.files.cells import Number
from lifecalc.readers.interpret.reading import Reading
from lifecalc.readers.raw import Column, RawTable
from lifecalc.readers.vocabulary import BASES, is_rate

_UNKNOWN = Number(np.nan, 0.0)


def decimal_mark(texts: list[str], reading: Reading, shown: set[str], separator: str) -> str | None:
    """The mark for cells such as 1,234: from the column, the file, or what the values can be."""
    doubtful = [text for text in texts if cells.is_ambiguous(text)]
    if not doubtful:
        return None
    for marks in (cells.marks_shown(texts), shown):
        if len(marks) == 1:
            return next(iter(marks))
    possible = [mark for mark in ".," if _is_possible(texts, reading, mark)]
    if len(possible) == 1:
        return possible[0]
    if all("." in text for text in doubtful) and separator != ";":
        return "." if separator == "," or not _is_round_radix(texts[0]) else None
    if _is_round_radix(texts[0]) and reading.quantity in ("lx", "Lx"):
        return "." if "," in texts[0] else ","
    return "." if separator == "," and not is_rate(reading.quantity) else None


def _is_round_radix(text: str) -> bool:
    return text.strip().replace(",", ".") in ("100.000", "10.000")


def _is_possible(texts: list[str], reading: Reading, mark: str) -> bool:
    values = floats(
        [found[mark].value for text in texts if mark in (found := cells.readings(text))]
    )
    if reading.quantity in ("lx", "Tx"):
        return bool((np.diff(values) <= 0).all())
    if is_rate(reading.quantity) and reading.meaning:
        return bool(
            (values <= reading.meaning.scale * (20 if reading.quantity == "mx" else 1)).all()
        )
    if reading.quantity in ("ex", "ax"):
        return bool((values < 200).all())
    # Counts that pass 999 do not leap a thousandfold from one age to the next.
    return bool((np.abs(np.diff(np.log10(values[values > 0]))) < 2.5).all())


def numbers_in(
    raw: RawTable,
    texts: list[str],
    reading: Reading,
    mark: str | None,
    *,
    forced: bool,
    spared: Callable[[int], bool],
) -> Column:
    """`forced` is a mark that the user gave, and `spared` whether another column gives a row."""
    found = []
    for row, text in enumerate(texts):
        options = cells.readings(text)
        number = options.get(mark or "")
        if number is None and options and not forced and not cells.is_ambiguous(text):
            number = next(iter(options.values()))
        if reading.quantity == "mx" and text.strip() == "inf":
            number = Number(np.inf, 0.0)
        if number is None and not cells.is_missing(text):
            # A formula's error where another column gives the row is named, and stops nothing.
            harmless = text.startswith("#") and (reading.quantity not in BASES or spared(row))
            raw.faults.append(raw.finding(row, *_cell_fault(text, reading.quantity), not harmless))
        found.append(number or _UNKNOWN)
    values, rounding = np.fromiter(chain.from_iterable(found), float).reshape(-1, 2).T
    if np.nanmax(values, initial=0) > 1 and not np.nansum(values[np.isfinite(values)] % 1):
        # Programs write whole numbers as 34.0, which makes them no finer.
        rounding = np.where(rounding > 0, np.maximum(rounding, 0.5), rounding)
    return Column(values, rounding)


def _cell_fault(text: str, quantity: str) -> tuple[str, str]:
    if cells.is_ambiguous(text):
        low, high = sorted(reading.value for reading in cells.readings(text).values())
        return "ambiguous-number", (
            f"{quantity} is {quote(text)}, which could be {low:g} or {high:g}. "
            f"Give {setting('decimal', 'point')} or {setting('decimal', 'comma')}."
        )
    return "bad-number", (
        f"{quantity} is {quote(text)}, which is not a number. Correct it, or leave the cell empty."
    )
