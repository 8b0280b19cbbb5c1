"""Comparing two tables."""

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.diff_scales import as_scales, diff_scales
from lifecalc.api.loading import Spec, TableLike, as_columns, as_interest, as_mortality
from lifecalc.api.public import public
from lifecalc.core.inputs import duration, finite
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import SNAP, Array, Columns, Mask, floats
from lifecalc.core.remarks import gaps_allowed, note, refuse, set_aside
from lifecalc.core.valuation import columns
from lifecalc.core.valuation.interest import discount_at
from lifecalc.core.valuation.legs import FOR_LIFE, Alive, Leg
from lifecalc.core.valuation.lifetimes import expectation
from lifecalc.core.valuation.lives import Single
from lifecalc.core.valuation.present_value import present_value
from lifecalc.errors import listing, show


@public
def diff(
    a: TableLike,
    b: TableLike,
    age: ArrayLike | None = None,
    *,
    tolerance: float = 1e-9,
    interest: float | Spec | None = None,
) -> Columns:
    """The ages at which two tables differ or that only one has, or else the ages given.

    Columns: `age`, `qx_a`, `qx_b`, `ratio`, `ex_a`, `ex_b`, `ex_change`; with `interest` also
    `adue_a`, `adue_b`, `adue_change`; last, the booleans `differs`. Select rates that differ come
    after the others, with a column `selected_at`. Two improvement scales give `age`, `year`,
    `rate_a`, `rate_b`, `change` and `differs`.
    """
    if scales := as_scales(a, b, {}):
        return diff_scales(*scales, age, tolerance)
    models, allowed = (as_mortality(a), as_mortality(b)), duration(tolerance, "the tolerance")
    _note_select_rates(*models, float(allowed))
    if age is None:
        ages = np.unique(np.concatenate([_row_starts(model) for model in models]))
    else:
        ages = np.atleast_1d(finite(age, "the age"))
    lives = [
        Single(m, np.where(_has(m, ages, asked=age is not None), ages, np.nan)) for m in models
    ]
    neither = np.isnan(lives[0].age) & np.isnan(lives[1].age)
    refuse(ages, neither, "neither table has lives of age {}.".format)
    own = [np.where(np.isnan(life.age), 0, columns.row_widths(life.model, ages)) for life in lives]
    # Both are taken over the wider row. An open row against a closed one is taken for a year.
    both_open = np.minimum(*own) == np.inf
    widths = np.where(both_open, np.inf, np.maximum(*(np.where(n == np.inf, 1, n) for n in own)))
    discount = None if interest is None else discount_at(as_interest(interest))
    with gaps_allowed():
        q_a, q_b = (-np.expm1(-columns.row_hazards(life, widths, ["tail"])) for life in lives)
        with set_aside():
            e_a, e_b = (expectation(life, FOR_LIFE, curtate=False) for life in lives)
        ratio = np.where(q_a == q_b, 1.0, q_b / q_a)
        answer = as_columns(
            age=ages, qx_a=q_a, qx_b=q_b, ratio=ratio, ex_a=e_a, ex_b=e_b, ex_change=e_b - e_a
        )
        if discount is not None:
            v_a, v_b = (present_value(life, Leg(Alive()), discount) for life in lives)
            answer |= {"adue_a": v_a, "adue_b": v_b, "adue_change": v_b - v_a}
    # Every open row has q = 1, so its force is what can differ.
    change = np.abs(np.where(both_open, e_a / e_b, ratio) - 1)
    answer["differs"] = ~(change <= allowed + 4e-16) & ~(np.isnan(q_a) & np.isnan(q_b))
    if age is not None:
        return answer
    answer = {name: column[answer["differs"]] for name, column in answer.items()}
    return _with_select_rows(answer, _select_differences(*models, float(allowed)))


def _select_differences(a: Mortality, b: Mortality, tolerance: float) -> Columns:
    """For two select tables, the select rates that differ, or that only one has."""
    cells = [
        {(x, x + k): -np.expm1(-h) for x, path in s.hazards.items() for k, h in enumerate(path)}
        for s in (a.select, b.select)
        if s and a.select and b.select
    ] or [{}, {}]
    places = sorted(cells[0].keys() | cells[1].keys())
    q_a, q_b = (floats([rates.get(place, np.nan) for place in places]) for rates in cells)
    differs = ~np.isclose(q_b, q_a, tolerance + 4e-16, 0, equal_nan=True)
    selected_at, ages = floats(places).reshape(-1, 2).T
    columns = as_columns(
        selected_at=selected_at, age=ages, qx_a=q_a, qx_b=q_b, ratio=q_b / q_a, differs=True
    )
    return {name: column[differs] for name, column in columns.items()}


def _with_select_rows(answer: Columns, select: Columns) -> Columns:
    if not select["age"].size:
        return answer
    names = [*(name for name in answer if name != "differs"), "selected_at", "differs"]
    return {
        name: np.concatenate([part.get(name, np.nan * part["age"]) for part in (answer, select)])
        for name in names
    }


def _note_select_rates(a: Mortality, b: Mortality, tolerance: float) -> None:
    if ages := dict.fromkeys(_select_differences(a, b, tolerance)["selected_at"].tolist()):
        note(f"the select rates differ for lives selected at {listing(map(show, ages), 8)}.")
    elif bool(a.select) != bool(b.select):
        note(f"only the ultimate rates of {(a if a.select else b).name} are compared.")


def _row_starts(model: Mortality) -> Array:
    ages = model.listed_ages()
    return floats(ages[model.alive(ages) & (ages < model.known_to)])


def _has(model: Mortality, ages: Array, *, asked: bool) -> Mask:
    """Whether the model has each age. Unless asked for, a table has only its own rows."""
    within = (ages >= model.first_age - SNAP) & model.alive(ages) & (ages < model.known_to)
    return (
        within & np.isin(ages, model.listed_ages()) if model.has_own_rows and not asked else within
    )
