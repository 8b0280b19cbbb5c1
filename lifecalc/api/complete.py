"""The completed life table."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.loading import TableLike, as_columns, as_mortality, as_rate, positive
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import SNAP, Array, Columns, ignoring_float_errors
from lifecalc.core.remarks import lenient, muted
from lifecalc.core.valuation import columns
from lifecalc.core.valuation.interest import force_of
from lifecalc.core.valuation.lifetimes import expectation
from lifecalc.core.valuation.lives import NOW, Single, aged
from lifecalc.core.valuation.payments import Payments
from lifecalc.core.valuation.present_value import expected_value


@ignoring_float_errors
def complete(
    table: TableLike,
    age: ArrayLike | None = None,
    *,
    radix: float | None = None,
    interest: float | str | None = None,
    force: bool = False,
) -> Columns:
    """The whole table, or its rows at `age`. What it does not determine is NaN.

    Columns: `age`, `n`, `lx`, `dx`, `px`, `qx`, `mx`, `Lx`, `Tx`, `ex_complete`, `ex_curtate`;
    with `force` also `mu`; with `interest` also `Dx`, `Nx`, `Cx`, `Mx`, `adue`, `Ax`, `Ax_moment2`.
    """
    model = as_mortality(table)
    if radix is not None:
        model = replace(model, radix=positive(radix, "the radix"))
    delta = None if interest is None else force_of(as_rate(interest))
    life, widths = rows_of(model, age)
    gone = life.gone()
    living = replace(life, age=np.where(gone, np.nan, life.age))

    def counted(each: Array) -> Array:
        return np.where(gone, 0.0, lx * each)

    with lenient():
        lx, hazards = life.survivors(), columns.row_hazards(living, widths)
        q, years = -np.expm1(-hazards), expectation(living, widths, curtate=False)
        years_left = expectation(living, columns.FOR_LIFE, curtate=False)
        is_open = widths == np.inf
        deaths = np.where(is_open, lx, life.deaths(np.where(is_open, 0.0, widths)))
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
            ex_curtate=expectation(living, columns.FOR_LIFE, curtate=True),
        )
        if force:
            with muted("tail"):
                answer["mu"] = np.where(gone, np.nan, living.force(NOW))
        if delta is not None:
            answer |= {c: columns.commutation(c, life, delta) for c in ("Dx", "Nx", "Cx", "Mx")}
            answer["adue"] = expected_value(living, Payments("start", delta=delta))
            answer["Ax"] = expected_value(living, Payments("death", delta=delta))
            answer["Ax_moment2"] = expected_value(living, Payments("death", delta=2 * delta))
    return answer


def rows_of(model: Mortality, age: ArrayLike | None) -> tuple[Single, Array]:
    """The lives at the start of each row, and the rows' widths."""
    if age is None:
        life = Single(model, model.listed_ages())
        return life, columns.row_widths(model, life.age)
    life = aged(model, age).map(np.atleast_1d)
    # Past the table there is no row, so these two refuse. The closing row, with no lives, is one.
    closing = life.age == model.listed_ages()[-1]
    Single(model, life.age[~closing]).living()
    life.map(lambda a: a[a > model.known_to + SNAP]).survivors()
    return life, columns.asked_row_widths(model, life.age)
