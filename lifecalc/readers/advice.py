"""Advice is a reading too, and is tried before it is printed."""

from collections.abc import Callable

import numpy as np

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import floats
from lifecalc.core.remarks import gathering_apart, setting
from lifecalc.errors import LifecalcError
from lifecalc.readers.interpret import shapes
from lifecalc.readers.interpret.sample import Series
from lifecalc.readers.raw import Advice
from lifecalc.readers.tables import FoundTable
from lifecalc.readers.vocabulary import is_rate

# A unit is only advised if it brings the rates within this factor of the usual ones.
_LIKELY_LEVEL = 4


def try_advice(advice: Advice, found: FoundTable, load: Callable[[str], Mortality]) -> str | None:
    """`load` gives the table under a setting of `use`. Other columns are kept if they can be."""
    positions = {quantity: reading.column for quantity, reading in found.columns.items()}
    renamed = {
        int(old[1:]) if old.startswith("#") else positions.get(old): new
        for old, new in advice.renamed.items()
    }
    if None in renamed:
        return None
    kept = {positions[q]: _with_unit(q, found) for q in positions if positions[q] not in renamed}
    for columns in (renamed,) if advice.alone else (renamed | kept, renamed):
        use = ",".join(f"{name}={(column or 0) + 1}" for column, name in columns.items())
        try:
            with gathering_apart():
                model = load(use)
        except LifecalcError:
            continue
        if not any(name[0].isdigit() for name in renamed.values()) or _is_likely(model):
            return setting("use", use)
    return None


def _with_unit(quantity: str, found: FoundTable) -> str:
    meaning = found.columns[quantity].meaning
    stated = meaning and meaning.scale > 1 and is_rate(quantity)
    return f"{meaning.scale:.0f}{quantity}" if meaning and stated else quantity


def _is_likely(model: Mortality) -> bool:
    ages = model.listed_ages()
    rates = Series(ages[:-1], floats(model.hazard(ages[:-1], np.diff(ages)) / np.diff(ages)))
    return 1 / _LIKELY_LEVEL < shapes.level(rates) < _LIKELY_LEVEL
