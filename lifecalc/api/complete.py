"""The completed life table."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.loading import Spec, TableLike, as_columns, as_interest, as_mortality, positive
from lifecalc.api.public import public
from lifecalc.core.inputs import finite
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import SNAP, Array, Columns, floats
from lifecalc.core.remarks import gaps_allowed, note, refuse
from lifecalc.core.valuation import columns, questions
from lifecalc.core.valuation.discounting import Discount, Flat
from lifecalc.core.valuation.interest import discount_at
from lifecalc.core.valuation.legs import FOR_LIFE, Alive, Death, Leg
from lifecalc.core.valuation.lifetimes import expectation
from lifecalc.core.valuation.lives import Single, aged
from lifecalc.core.valuation.present_value import present_value


@public
def complete(
    table: TableLike,
    age: ArrayLike | None = None,
    *,
    radix: float | None = None,
    interest: float | Spec | None = None,
    force: bool = False,
    groups: ArrayLike | None = None,
) -> Columns:
    """The whole table, or its rows at `age`. What it does not determine is NaN.

    With `groups`, rows start at those ages and the last is open.

    Columns: `age`, `n`, `lx`, `dx`, `px`, `qx`, `mx`, `Lx`, `Tx`, `ex_complete`, `ex_curtate`;
    with `force` also `mu`; with `interest` also `Dx`, `Nx`, `Cx`, `Mx`, `adue`, `Ax`, `Ax_moment2`.
    """
    model = as_mortality(table)
    if radix is not None:
        model = replace(model, radix=positive(radix, "the radix"))
    discount = None if interest is None else discount_at(as_interest(interest))
    life, widths = rows_of(model, age) if groups is None else _grouped(model, groups, age)
    gone = life.gone()
    living = replace(life, age=np.where(gone, np.nan, life.age))

    def counted(each: Array) -> Array:
        return np.where(gone, 0.0, lx * each)

    with gaps_allowed():
        lx, hazards = questions.survivors(life), columns.row_hazards(living, widths)
        q, spans = -np.expm1(-hazards), np.stack([widths, widths + FOR_LIFE])
        years, years_left = expectation(living, spans, curtate=False)
        is_open = widths == np.inf
        deaths = np.where(is_open, lx, questions.deaths(life, np.where(is_open, 0.0, widths)))
        unbounded = gone | is_open | (life.age >= model.known_to - SNAP)
        answer = as_columns(
            age=life.age,
            n=np.where(unbounded, np.nan, widths),
            lx=lx,
            dx=np.where(gone, 0.0, deaths),
            px=np.where(gone, np.nan, np.exp(-hazards)),
            qx=np.where(gone, np.nan, q),
            mx=q / years,
            Lx=counted(years),
            Tx=counted(years_left),
            ex_complete=years_left,
            ex_curtate=expectation(living, FOR_LIFE, curtate=True),
        )
        if groups is not None and model.known_to < np.inf:
            # With its later lives unknown, the last row has only lx, as in any unclosed table.
            answer |= {name: np.where(is_open, np.nan, answer[name]) for name in ("dx", "px", "qx")}
        if force:
            answer["mu"] = np.where(gone, np.nan, questions.force(living, unnoted=["tail"]))
        if discount is not None:
            answer |= _present_values(life, living, discount)
    return answer


def _present_values(life: Single, living: Single, discount: Discount) -> Columns:
    names = ("Dx", "Nx", "Cx", "Mx")
    if isinstance(discount, Flat):
        commuted = {name: columns.commutation(name, life, discount) for name in names}
    else:
        note(
            "commutation values belong to a single rate of interest, so a curve leaves them empty."
        )
        commuted = {name: np.full(life.age.shape, np.nan) for name in names}
    return commuted | {
        "adue": present_value(living, Leg(Alive()), discount),
        "Ax": present_value(living, Leg(Death()), discount),
        "Ax_moment2": present_value(living, Leg(Death()), discount.to_power(floats(2))),
    }


def _grouped(model: Mortality, groups: ArrayLike, age: ArrayLike | None) -> tuple[Single, Array]:
    starts = np.unique(finite(groups, "the start of a group"))
    ages = starts if age is None else np.atleast_1d(finite(age, "the age"))
    refuse(ages, ~np.isin(ages, starts), "no group starts at age {}.".format)
    return rows_of(model, ages)[0], np.diff(starts, append=np.inf)[np.searchsorted(starts, ages)]


def rows_of(model: Mortality, age: ArrayLike | None) -> tuple[Single, Array]:
    """The lives at the start of each row, and the rows' widths."""
    if age is None:
        life = Single(model, model.listed_ages())
        return life, columns.row_widths(model, life.age)
    life = aged(model, age).map(np.atleast_1d)
    # Past the table there is no row, so these two refuse. The closing row, with no lives, is one.
    closing = life.age == model.listed_ages()[-1]
    Single(model, life.age[~closing]).living()
    if (beyond := life.age > model.known_to + SNAP).any():
        questions.survivors(Single(model, life.age[beyond]))
    return life, columns.asked_row_widths(model, life.age)
