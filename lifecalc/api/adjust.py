"""Making a new table from an old one."""

import os

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.loading import Spec, TableLike, as_mortality
from lifecalc.api.public import public
from lifecalc.core.mortality.deriving import Changes, derived
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import floats
from lifecalc.sources.opener import opener
from lifecalc.sources.steps import by_age, scale_in


@public
def adjust(
    table: TableLike,
    *,
    then: TableLike | None = None,
    from_age: float | None = None,
    age_shift: float | None = None,
    blend: TableLike | None = None,
    weight: float | None = None,
    improve: float | Spec | None = None,
    base_year: int | None = None,
    born: int | None = None,
    project_to: int | None = None,
    scale: float | str | None = None,
    add_force: float | str | None = None,
    only: ArrayLike | None = None,
    select: ArrayLike | None = None,
) -> Mortality:
    """Join, shift, blend, improve, scale, add force and make select, in that order.

    `then` gives the rates from `from_age` on. `weight` is the share of `blend` in each qx.
    `improve` is a yearly rate or a scale's file, and needs `base_year` with one of `born` (a cohort
    table) and `project_to` (a period table). `scale` and `add_force` may be formulas in the age
    `x`, and `only` limits them to some ages. `select` has a factor of qx for each select year.
    """
    rates = os.fspath(improve) if isinstance(improve, os.PathLike) else improve
    changes = Changes(
        then=None if then is None else as_mortality(then),
        from_age=from_age,
        age_shift=age_shift,
        blend=None if blend is None else as_mortality(blend),
        weight=weight,
        improve=None if rates is None else scale_in(rates, opener()),
        base_year=base_year,
        born=born,
        project_to=project_to,
        scale=None if scale is None else by_age(scale, "the scale"),
        add_force=None if add_force is None else by_age(add_force, "the added force"),
        only=None if only is None else np.atleast_1d(floats(only)),
        select=None if select is None else np.atleast_1d(floats(select)),
    )
    return derived(as_mortality(table), changes)
