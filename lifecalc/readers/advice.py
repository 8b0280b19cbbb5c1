"""Try a piece of advice before it is printed.

Advice such as "these may be rates per 1,000" becomes a setting of `--use`, and the table is loaded
with it. The user is only told of a setting that works.
"""

from collections.abc import Callable

import numpy as np

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import floats
from lifecalc.core.remarks import isolate_remarks, setting
from lifecalc.errors import LifecalcError
from lifecalc.readers.interpret import shapes
from lifecalc.readers.interpret.series import Series
from lifecalc.readers.raw import Advice
from lifecalc.readers.tables import FoundTable
from lifecalc.readers.vocabulary import is_rate

# A unit is only advised if it brings the rates within this factor of the usual human rates.
_LIKELY_LEVEL = 4


def try_advice(advice: Advice, found: FoundTable, load: Callable[[str], Mortality]) -> str | None:
    """Return the setting that follows the advice, or None if no sound table comes of it.

    `load` returns the table under a given setting of `use`.
    """
    renamed: dict[int, str] = {}
    for column, new_name in advice.renamed.items():
        if isinstance(column, int):
            renamed[column] = new_name
        elif column in found.columns:
            renamed[found.columns[column].column] = new_name
        else:
            return None

    attempts = [renamed]
    if not advice.alone:
        # It is best to keep the table's other columns, so that is tried first.
        others = {
            reading.column: _name_with_unit(quantity, found)
            for quantity, reading in found.columns.items()
            if reading.column not in renamed
        }
        attempts.insert(0, renamed | others)

    # A name with a unit starts with a digit, as 1000qx does.
    changes_unit = any(name[0].isdigit() for name in renamed.values())
    for names in attempts:
        use = ",".join(f"{name}={column + 1}" for column, name in names.items())
        try:
            with isolate_remarks():
                model = load(use)
        except LifecalcError:
            continue
        if not changes_unit or _has_likely_level(model):
            return setting("use", use)
    return None


def _name_with_unit(quantity: str, found: FoundTable) -> str:
    """Return the name that `use` needs for a column as it was read, such as qx or 1000qx."""
    meaning = found.columns[quantity].meaning
    if meaning and meaning.scale > 1 and is_rate(quantity):
        return f"{meaning.scale:.0f}{quantity}"
    return quantity


def _has_likely_level(model: Mortality) -> bool:
    ages = model.listed_ages()
    widths = np.diff(ages)
    yearly_rates = Series(ages[:-1], floats(model.hazard(ages[:-1], widths) / widths))
    return 1 / _LIKELY_LEVEL < shapes.mortality_level(yearly_rates) < _LIKELY_LEVEL
