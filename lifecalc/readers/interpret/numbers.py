"""This module reads a column's cells as numbers, and reports the cells that are not numbers.

The difficulty is a cell such as 99,512, which is either 99512 or 99.512. The decimal mark is taken
from the first of these that settles it:

1. another cell that can be read in only one way, such as 0,5, in the column or else in the file;
2. the values that the quantity can have, since survivors never rise and qx is at most 1;
3. the file's separator, or a radix such as 100.000.

If none does, each such cell is an error that asks for --decimal.
"""

from collections.abc import Callable
from itertools import chain

import numpy as np

from lifecalc.core.numerics.arrays import floats
from lifecalc.core.remarks import setting
from lifecalc.errors import quote
from lifecalc.files import cells
from lifecalc.files.cells import Number
from lifecalc.files.decimal_marks import COMMA, POINT, marks_shown, proven_mark
from lifecalc.readers.interpret.reading import Reading
from lifecalc.readers.interpret.shapes import LARGEST_YEARS
from lifecalc.readers.raw import Column, RawTable
from lifecalc.readers.vocabulary import BASE_QUANTITIES, is_rate

_UNKNOWN = Number(np.nan, 0.0)
# An open age group runs to the last age, omega, which is often typed as w.
_OPEN_WIDTHS = ("w", "ω", "omega", "+", "∞", "inf", "open")
# This bound on a central rate is generous, because the wrong mark multiplies it by 1000.
_HIGHEST_POSSIBLE_MX = 20
# With the wrong mark, 998 is followed by 1.002, which is a leap of about 3 powers of ten.
_LARGEST_LEAP_IN_POWERS_OF_TEN = 2.5


def choose_decimal_mark(
    texts: list[str], reading: Reading, file_marks: set[str], separator: str
) -> str | None:
    """Return a column's decimal mark, or None if no cell needs one or nothing settles it."""
    ambiguous = [text for text in texts if cells.is_ambiguous(text)]
    if not ambiguous:
        return None
    if proven := proven_mark(marks_shown(texts), file_marks):
        return proven
    possible = [mark for mark in (POINT, COMMA) if _gives_possible_values(texts, reading, mark)]
    if len(possible) == 1:
        return possible[0]

    starts_with_radix = texts[0].strip().replace(COMMA, POINT) in ("100.000", "10.000")
    if all(POINT in text for text in ambiguous) and separator != ";":
        return POINT if separator == "," or not starts_with_radix else None
    if starts_with_radix and reading.quantity in ("lx", "Lx"):
        # The mark in the radix separates thousands, so the other one is the decimal mark.
        return POINT if COMMA in texts[0] else COMMA
    return POINT if separator == "," and not is_rate(reading.quantity) else None


def _gives_possible_values(texts: list[str], reading: Reading, mark: str) -> bool:
    values = floats(
        [found[mark].value for found in map(cells.numbers_by_mark, texts) if mark in found]
    )
    if reading.quantity in ("lx", "Tx"):
        return bool((np.diff(values) <= 0).all())
    if is_rate(reading.quantity):
        highest = _HIGHEST_POSSIBLE_MX if reading.quantity == "mx" else 1
        return bool((values <= reading.scale * highest).all())
    if reading.quantity in ("ex", "ax"):
        return bool((values < LARGEST_YEARS).all())
    leaps = np.abs(np.diff(np.log10(values[values > 0])))
    return bool((leaps < _LARGEST_LEAP_IN_POWERS_OF_TEN).all())


def read_numbers(
    raw: RawTable,
    texts: list[str],
    quantity: str,
    mark: str | None,
    *,
    mark_is_users: bool,
    has_lx_or_qx: Callable[[int], bool],
) -> Column:
    """Return a column's numbers, and add a fault to `raw` for each cell that is not one.

    `has_lx_or_qx` says whether a row can be built without this column.
    """
    numbers = []
    for row, text in enumerate(texts):
        number = _read_cell(text, quantity, mark, mark_is_users)
        if number is None and not cells.is_missing(text):
            # A formula's error, such as #DIV/0!, is reported, but is fatal only in a needed cell.
            harmless = text.startswith("#") and (
                quantity not in BASE_QUANTITIES or has_lx_or_qx(row)
            )
            rule, message = _describe_bad_cell(text, quantity)
            raw.faults.append(raw.finding(row, rule, message, fatal=not harmless))
        numbers.append(number or _UNKNOWN)
    values, rounding = np.fromiter(chain.from_iterable(numbers), float).reshape(-1, 2).T
    are_whole = not (values[np.isfinite(values)] % 1).any()
    if are_whole and np.nanmax(values, initial=0) > 1:
        # Programs write whole numbers as 34.0, which does not make them more precise.
        rounding = np.where(rounding > 0, np.maximum(rounding, 0.5), rounding)
    return Column(values, rounding)


def _read_cell(text: str, quantity: str, mark: str | None, mark_is_users: bool) -> Number | None:
    word = text.strip().lower()
    if (quantity == "mx" and word == "inf") or (quantity == "n" and word in _OPEN_WIDTHS):
        return Number(np.inf, 0.0)
    by_mark = cells.numbers_by_mark(text)
    if mark is not None and mark in by_mark:
        return by_mark[mark]
    if by_mark and not mark_is_users and not cells.is_ambiguous(text):
        return next(iter(by_mark.values()))
    return None


def _describe_bad_cell(text: str, quantity: str) -> tuple[str, str]:
    """Return the name of the rule that a cell breaks, and the message for it."""
    if cells.is_ambiguous(text):
        low, high = sorted(number.value for number in cells.numbers_by_mark(text).values())
        return "ambiguous-number", (
            f"{quantity} is {quote(text)}, which could be {low:g} or {high:g}. "
            f"Give {setting('decimal', 'point')} or {setting('decimal', 'comma')}."
        )
    return "bad-number", (
        f"{quantity} is {quote(text)}, which is not a number. Correct it, or leave the cell empty."
    )
