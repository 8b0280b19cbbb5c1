"""From central death rates to survival."""

import os
from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.loading import Reading, Spec, as_columns, positive
from lifecalc.api.public import public
from lifecalc.core.mortality.conversions import METHODS
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Columns
from lifecalc.core.remarks import gaps_allowed, note
from lifecalc.core.valuation import columns, questions
from lifecalc.core.valuation.lives import Single, aged
from lifecalc.errors import LifecalcError, unknown
from lifecalc.readers.raw import RawTable
from lifecalc.sources.building import built
from lifecalc.sources.opener import opener
from lifecalc.sources.spec import parse_spec


@public
def from_mx(
    rates: Spec,
    method: str | None = None,
    *,
    start: float | None = None,
    **options: Unpack[Reading],
) -> Mortality:
    """The table behind central death rates: `elt12-female`, `mx:FORMULA`, `mx@AGE:...` or a file.

    `method` is `exact` (McCutcheon's series; the default for a formula), `standard` (the default
    for tabulated rates), `quadratic`, `udd`, `constant`, `greville` or `reed-merrell`.
    """
    if method is not None and (method := method.strip().lower()) not in METHODS:
        raise unknown("method", method, METHODS)
    request = opener().resolved(parse_spec(os.fspath(rates), **options))
    model = built(opener().open(request), request, from_mx=True, method=method, start=start)
    return opener().made_from(model, request)


@public
def compare_mx(
    rates: Spec,
    age: ArrayLike | None = None,
    *,
    start: float | None = None,
    radix: float | None = None,
    **options: Unpack[Reading],
) -> Columns:
    """Each method beside the exact one, along a new last axis. `error` is relative, of qx.

    Columns: `age`, `method`, `lx`, `px`, `qx`, `error`.
    """
    request = opener().resolved(parse_spec(os.fspath(rates), **options))
    source = opener().open(request)
    tabulated = isinstance(source, RawTable)
    # Only the standard method has infant rules, so the others are told no sex that it alone needs.
    sexless = replace(request, labels={k: v for k, v in request.labels.items() if k != "sex"})
    models = {"standard": built(source, request, from_mx=True, method="standard", start=start)}
    for method in (method for method in METHODS if method != "standard"):
        try:
            models[method] = built(source, sexless, from_mx=True, method=method, start=start)
        except LifecalcError as error:
            if not tabulated:
                raise
            note(f"{method} is left out: {error}")
    models = {name: opener().made_from(models[name], request) for name in METHODS if name in models}
    guide = models["standard" if tabulated else "exact"]
    ages = np.atleast_1d(guide.listed_ages()[:-1] if age is None else aged(guide, age).living().age)
    widths = columns.asked_row_widths(guide, ages)
    columns.row_hazards(Single(guide, ages), widths)
    with gaps_allowed():
        lives = [Single(model, ages) for model in models.values()]
        hazards = np.stack([columns.row_hazards(life, widths) for life in lives], axis=-1)
        lx = np.stack([questions.survivors(life) for life in lives], axis=-1)
    q = -np.expm1(-hazards)
    return as_columns(
        age=ages[..., None],
        method=list(models),
        lx=lx if radix is None else lx * (positive(radix, "the radix") / guide.radix),
        px=np.exp(-hazards),
        qx=q,
        error=(q - q[..., :1]) / q[..., :1] if "exact" in models else np.nan,
    )
