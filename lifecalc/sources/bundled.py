"""The tables that come with lifecalc. Their figures and constants are data, in `tables/`."""

import json
import pkgutil
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from lifecalc.core.mortality.model import Mortality, Selection
from lifecalc.core.mortality.table import Table, hazards_from_lx
from lifecalc.core.numerics.arrays import floats

if TYPE_CHECKING:
    from lifecalc.readers.construct.central_rates import RateFormula


def _text(file: str) -> str:
    return (pkgutil.get_data("lifecalc.tables", file) or b"").decode()


@cache
def index() -> dict[str, dict[str, Any]]:
    return dict(json.loads(_text("index.json")))


def bundled_name(spec: str) -> str | None:
    typed = spec.strip().lower()
    return next(
        (n for n, entry in index().items() if typed in (n, *entry.get("aliases", ()))), None
    )


def read_bundled(name: str) -> "Mortality | RateFormula":
    file = index()[name]["file"]
    if file.endswith(".csv"):
        ages, lx = floats([line.split(",") for line in _text(file).split()[1:]]).T
        return Table(ages=ages, hazards=hazards_from_lx(lx), printed_lx=lx, radix=lx[0])
    data = json.loads(_text(file))
    if "ultimate" in data:
        return _select(data)
    constants = _constants(data["constants"])
    if "law" in data:
        from lifecalc.core.mortality.laws import make_law

        return _survivors_then_law(data, make_law(data["law"], constants))
    from lifecalc.notation.arithmetic import formula
    from lifecalc.readers.construct.central_rates import RateFormula

    return RateFormula(formula(data["mx"], constants), data["first_age"], data["radix"])


def _constants(given: dict[str, float | str]) -> dict[str, float]:
    """A constant may be arithmetic on those before it, as its source defines it."""
    constants: dict[str, float] = {}
    for name, value in given.items():
        if isinstance(value, str):
            from lifecalc.notation.arithmetic import constant

            value = constant(value, constants)
        constants[name] = value
    return constants


def _survivors_then_law(data: dict[str, Any], law: Mortality) -> Table:
    ages, printed = np.arange(data["first_age"], data["last_age"] + 2.0), floats(data["lx"])
    law_from = ages[printed.size - 1]
    hazards = np.concatenate(
        [hazards_from_lx(printed), law.hazard(ages[printed.size - 1 : -2], floats(1)), [np.inf]]
    )
    later = printed[-1] * np.exp(-law.hazard(law_from, ages[printed.size : -1] - law_from))
    lx = np.concatenate([printed, later, [0.0]])
    return Table(
        ages=ages, hazards=hazards, printed_lx=lx, radix=lx[0], formula=law, formula_from=law_from
    )


def _select(data: dict[str, Any]) -> Table:
    from lifecalc.core.mortality.laws import Makeham, SelectMakeham

    ultimate, period = read_bundled(data["ultimate"]), data["select_period"]
    assert isinstance(ultimate, Table) and isinstance(ultimate.formula, Makeham)
    law = ultimate.formula

    def formula(age: float) -> Mortality:
        return SelectMakeham(law, data["select_factor"], age + period)

    ages = ultimate.ages[: -period - 1].tolist()
    hazards = {age: formula(age).hazard(age + np.arange(period), floats(1)) for age in ages}
    return replace(ultimate, select=Selection(period, hazards, formula=formula))
