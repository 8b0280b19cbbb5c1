"""Working out the curves of a plot. `drawing.py` draws them."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.arguments import TableLike, TextOrPath, as_mortality
from lifecalc.api.drawing import Curve, Panel, Picture, draw_as_text, draw_to_file
from lifecalc.api.public import public
from lifecalc.core.inputs import finite
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.table import with_assumption
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import refusals_as_nan, setting
from lifecalc.core.valuation.legs import FOR_LIFE
from lifecalc.core.valuation.lifetimes import expectation
from lifecalc.core.valuation.lives import NOW, Single
from lifecalc.errors import LifecalcError, unknown_choice
from lifecalc.sources.opener import Opener

_ONE_YEAR = floats(1)
# A curve that changes within each year gets this many points, about one for each pixel.
_FINE_POINTS = 1200
# The force at the last age belongs to the next year, so a fine curve stops this far short of it.
_JUST_SHORT = 1e-9


@dataclass(frozen=True)
class _Quantity:
    label: str
    values: Callable[[Single], Array]
    logarithmic: bool = False


_QUANTITIES = {
    "lx": _Quantity("Survivors, lx", lambda life: life.survivors()),
    "qx": _Quantity(
        "Probability of death in a year, qx",
        lambda life: life.require_alive().death(_ONE_YEAR),
        logarithmic=True,
    ),
    "mu": _Quantity(
        "Force of mortality, mu", lambda life: life.require_alive().force(NOW), logarithmic=True
    ),
    "dx": _Quantity("Deaths in a year, dx", lambda life: life.deaths(_ONE_YEAR)),
    "ex": _Quantity(
        "Complete expectation of life, years",
        lambda life: expectation(life.require_alive(), FOR_LIFE, curtate=False),
    ),
}


@public
def plot(
    *tables: TableLike,
    show: str = "lx",
    age: ArrayLike | None = None,
    assumptions: Sequence[str] = (),
    file: TextOrPath | None = None,
    strict: bool = False,
) -> str:
    """Draw one quantity by age, with a curve for each table under each of the `assumptions`.

    `show` is `lx`, `qx`, `mu`, `dx` or `ex`. Without `file`, the picture is returned as text for a
    terminal. With a `file` that ends in .png, .svg or .pdf, it is saved there and the text is
    empty. Saving needs matplotlib, which the extra `plot` installs.
    """
    if show not in _QUANTITIES:
        raise unknown_choice("quantity to show", show, _QUANTITIES)
    quantity = _QUANTITIES[show]
    ages = None if age is None else np.unique(finite(age, "the age"))
    compares_assumptions = len(assumptions) > 1
    # The force varies within each year, and that is also the only place where assumptions differ.
    within_years = show == "mu" or compares_assumptions
    opener, curves = Opener(), []
    for table in tables:
        model = as_mortality(table, opener)
        for variant in [with_assumption(model, name) for name in assumptions] or [model]:
            label = f"{model.label}, {variant.assumption}" if compares_assumptions else model.label
            points = _ages_to_draw(variant, ages, within_years)
            curves.append(_make_curve(label, variant, quantity, points))
    picture = Picture([Panel(quantity.label, curves, quantity.logarithmic)], "Age")
    if file is None:
        return draw_as_text(picture)
    draw_to_file(picture, os.fspath(file))
    return ""


def _ages_to_draw(model: Mortality, ages: Array | None, within_years: bool) -> Array:
    """Return the ages asked for or the table's own, filled in finely where they are too few."""
    if ages is None:
        ages = model.listed_ages()
    if within_years or ages.size < 3:
        last = ages[-1] if ages.size > 1 else ages[0] + 1
        ages = np.linspace(ages[0], last - _JUST_SHORT, _FINE_POINTS)
    return ages[ages >= model.first_age]


def _make_curve(label: str, model: Mortality, quantity: _Quantity, ages: Array) -> Curve:
    """Return the curve through those ages at which the quantity has a value that can be drawn."""
    with refusals_as_nan():
        values = quantity.values(Single(model, ages))
    drawable = np.isfinite(values)
    if quantity.logarithmic:
        drawable &= values > 0
    if not drawable.any():
        message = f"{model.name} has nothing to draw at these ages."
        if model.known_to < np.inf:
            message += f" It stops with lives left: see {setting('close')}."
        raise LifecalcError(message)
    return Curve(label, ages[drawable], values[drawable])
