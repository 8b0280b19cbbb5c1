"""The curves of a plot."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.drawing import Curve, as_text, save
from lifecalc.api.loading import Spec, TableLike, as_mortality
from lifecalc.api.public import public
from lifecalc.core.inputs import finite
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.table import assuming
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import set_aside, setting
from lifecalc.core.valuation.legs import FOR_LIFE
from lifecalc.core.valuation.lifetimes import expectation
from lifecalc.core.valuation.lives import NOW, Single
from lifecalc.errors import LifecalcError, harmless, unknown

_YEAR = floats(1)
_FINE_POINTS = 1200


@dataclass(frozen=True)
class _Quantity:
    label: str
    values: Callable[[Single], Array]
    logarithmic: bool = False


_QUANTITIES = {
    "lx": _Quantity("Survivors, lx", lambda life: life.survivors()),
    "qx": _Quantity(
        "Probability of death in a year, qx", lambda life: life.living().death(_YEAR), True
    ),
    "mu": _Quantity("Force of mortality, mu", lambda life: life.living().force(NOW), True),
    "dx": _Quantity("Deaths in a year, dx", lambda life: life.deaths(_YEAR)),
    "ex": _Quantity(
        "Complete expectation of life, years",
        lambda life: expectation(life.living(), FOR_LIFE, curtate=False),
    ),
}


@public
def plot(
    *tables: TableLike,
    show: str = "lx",
    age: ArrayLike | None = None,
    assumptions: Sequence[str] = (),
    file: Spec | None = None,
) -> str:
    """Draw `lx`, `qx`, `mu`, `dx` or `ex` by age, a curve for each table and assumption.

    With a `file` ending in .png, .svg or .pdf it is saved there, which needs the extra `plot`.
    Without one, the picture is returned as text for a terminal.
    """
    if show not in _QUANTITIES:
        raise unknown("quantity to show", show, _QUANTITIES)
    quantity, curves = _QUANTITIES[show], []
    ages = None if age is None else np.unique(finite(age, "the age"))
    for model in map(as_mortality, tables):
        variants = [assuming(model, name) for name in assumptions] or [model]
        for variant in variants:
            label = f"{model.label}, {variant.assumption}" if variants[1:] else model.label
            curves.append(
                _curve(
                    harmless(label), variant, quantity, ages, fine=show == "mu" or len(variants) > 1
                )
            )
    if file is None:
        return as_text(curves, quantity.label, quantity.logarithmic)
    save(curves, quantity.label, quantity.logarithmic, os.fspath(file))
    return ""


def _curve(
    label: str, model: Mortality, quantity: _Quantity, ages: Array | None, fine: bool
) -> Curve:
    ages = model.listed_ages() if ages is None else ages
    if fine or ages.size < 3:
        last = ages[-1] if ages.size > 1 else ages[0] + 1
        # The force at the last age belongs to the next year.
        ages = np.linspace(ages[0], last - 1e-9, _FINE_POINTS)
    ages = ages[ages >= model.first_age]
    with set_aside():
        values = quantity.values(Single(model, ages))
    drawn = np.isfinite(values) & ((values > 0) | (not quantity.logarithmic))
    if not drawn.any():
        hint = (
            f" It stops with lives left: see {setting('close')}." if model.known_to < np.inf else ""
        )
        raise LifecalcError(f"{model.name} has nothing to draw at these ages.{hint}")
    return Curve(label, ages[drawn], values[drawn])
