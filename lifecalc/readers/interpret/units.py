"""What a column of rates was multiplied by: as its words say, unless its size says otherwise."""

from collections.abc import Callable

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats, median
from lifecalc.files.sheet import Exact, filled
from lifecalc.readers.interpret import shapes
from lifecalc.readers.interpret.reading import Evidence, Reading
from lifecalc.readers.interpret.sample import Series
from lifecalc.readers.raw import Column, RawTable
from lifecalc.readers.vocabulary import is_rate

UsualRates = Callable[[Array], Array]
_NAMES = {100: "per cent", 1000: "per mille"}


def unit_in_words(unit: float) -> str:
    return _NAMES.get(int(unit), f"per {unit:,.0f}")


def unit_of(
    raw: RawTable, reading: Reading, texts: list[str], values: Array, usual: UsualRates
) -> float:
    """A title's "per 100,000" may be about the survivors, and a cell that shows 1.2% holds 0.012.

    The readings are a hundredfold apart or more, so a rough level tells them apart.
    """
    quantity = reading.quantity
    if not (reading.meaning and is_rate(quantity)) or all(map(_has_own_unit, filled(texts))):
        return 1
    unit, highest = reading.meaning.scale, np.nanmax(values, initial=0)
    if unit == 1:
        return _unstated(raw, reading, values) if highest > 1 else 1
    formatted = unit == 100 and any(isinstance(text, Exact) for text in texts)
    if not (formatted or reading.unit_from_prose) or reading.anchor not in (None, reading.column):
        return unit
    levels = (values / usual(raw.ages))[values > 0]
    plain = quantity == "px" or (levels.size and median(levels) < 10)
    if not plain or highest > (6 if quantity == "mx" else 1):
        return unit
    if not formatted:
        raw.notes.append(
            f"says {unit_in_words(unit)} in its text, but its {quantity} is too small for that, "
            "and is read as it stands"
        )
    return 1


def _unstated(raw: RawTable, reading: Reading, values: Array) -> float:
    if reading.said is Evidence.USER or reading.quantity == "px" or reading.anchor is not None:
        return 1
    years = 0 if "-" in reading.quantity else int(reading.quantity.partition("+")[2] or 0)
    unit = shapes.unit_of(Series(raw.ages + years, values), central=reading.quantity == "mx") or 1
    if unit > 1:
        raw.notes.append(
            f"does not state the unit of its rates, and by their size they are "
            f"{unit_in_words(unit)}"
        )
    return unit


def _has_own_unit(text: str) -> bool:
    return "%" in text or "‰" in text


def in_unit(figures: Column, texts: list[str], unit: float) -> Column:
    if unit == 1:
        return figures

    def divided(numbers: Array) -> Array:
        pairs = zip(numbers, texts, strict=True)
        return floats(
            [n if _has_own_unit(text) else float(f"{n / unit:.15g}") for n, text in pairs]
        )

    return Column(divided(figures.values), divided(figures.rounding))
