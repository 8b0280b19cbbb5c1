"""Making a new table from an old one."""

import os
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.loading import Spec, TableLike, as_mortality, as_rate
from lifecalc.api.public import public
from lifecalc.core.inputs import duration, finite
from lifecalc.core.mortality import adjustments
from lifecalc.core.mortality.improvement import Scale
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import floats
from lifecalc.core.remarks import note, refuse, setting
from lifecalc.errors import LifecalcError, show
from lifecalc.readers import values


@public
def adjust(
    table: TableLike,
    *,
    age_shift: float | None = None,
    blend: TableLike | None = None,
    weight: float | None = None,
    improve: float | Spec | None = None,
    base_year: int | None = None,
    born: int | None = None,
    project_to: int | None = None,
    scale: float | None = None,
    add_force: float | None = None,
    only: ArrayLike | None = None,
) -> Mortality:
    """Shift, blend, improve, scale and add force, in that order.

    `weight` is the share of `blend` in each qx. `improve` is a yearly rate or a scale's file, and
    needs `base_year` with one of `born` (a cohort table) and `project_to` (a period table). `only`
    limits `scale` and `add_force` to some ages.
    """
    _require_companions(blend, weight, improve, base_year, born, project_to)
    if only is not None and scale is None and add_force is None:
        raise LifecalcError(
            f"{setting('only')} limits {setting('scale')} and {setting('add-force')}, and neither "
            "is given."
        )
    model, done = as_mortality(table), []
    if model.select:
        note(
            f"{model.name} is a select table, and only its ultimate rates are adjusted. See "
            f"{setting('selected-at')}."
        )
    ages = None if only is None else finite(only, f"each age of {setting('only')}")
    in_tail = ages is not None and bool((ages + (age_shift or 0) >= model.listed_ages()[-1]).any())
    cohort_start = (
        None if born is None or base_year is None else base_year - born + (age_shift or 0)
    )
    unrolled = in_tail or blend is not None or improve is not None
    rows = adjustments.rows_of(model, unrolled=unrolled, cut_at=cohort_start)
    if age_shift is not None:
        rows = adjustments.shifted(rows, float(finite(age_shift, "the age shift")))
        done.append(f"ages shifted by {age_shift:+g}")
    if blend is not None and weight is not None:
        other = as_mortality(blend)
        rows = adjustments.blended(rows, other, weight)
        done.append(f"blended with {show(100 * weight)}% of {other.name}")
    if improve is not None and base_year is not None:
        rates = _scale(improve)
        if {rates.sex, model.sex} == {"male", "female"}:
            note(f"the improvement scale is for {rates.sex}s, and {model.name} for {model.sex}s.")
        _note_other_base_years(model, rates, base_year)
        rows = adjustments.improved(rows, rates, base_year, year=project_to, born=born)
        done.append(
            f"improved from {base_year} "
            + (f"to {project_to}" if born is None else f"for those born in {born}")
        )
    if (scale is not None or improve is not None) and (rows.widths > 1).any():
        note(
            f"{model.name} has rows wider than a year. Each row's whole qx is multiplied, by the "
            "factor for its first age, which at old ages is not what single years would give."
        )
    chosen = np.full(rows.ages.size, True) if ages is None else np.isin(rows.ages, ages)
    if ages is not None:
        refuse(
            ages,
            ~np.isin(ages, rows.ages),
            lambda age: f"{setting('only')} names age {age}, where the table has no row.",
        )
    if scale is not None:
        rows = adjustments.scaled(rows, np.where(chosen, duration(scale, "the scale"), 1.0))
        done.append(f"qx times {show(scale)}")
    if add_force is not None:
        rows = adjustments.with_extra_force(rows, chosen * finite(add_force, "the added force"))
        done.append(f"force {add_force:+g}")
    return replace(adjustments.table_of(rows, model), details=(*model.details, *done))


def _note_other_base_years(model: Mortality, scale: Scale, base_year: int) -> None:
    if model.years and not model.years[0] <= base_year <= model.years[1]:
        stated = "-".join(map(str, dict.fromkeys(model.years)))
        note(
            f"the base year is given as {base_year}, but {model.name} says that it is for {stated}."
        )
    if scale.base_year not in (None, base_year):
        note(f"the base year is given as {base_year}, but the scale says {scale.base_year}.")


def _require_companions(
    blend: object,
    weight: float | None,
    improve: object,
    base_year: int | None,
    born: int | None,
    project_to: int | None,
) -> None:
    if (blend is None) != (weight is None):
        raise LifecalcError(
            f"{setting('blend')} and {setting('weight')} go together: the weight is the other "
            "table's share."
        )
    if weight is not None and not 0 <= weight <= 1:
        raise LifecalcError(f"{setting('weight')} is a share from 0 to 1, not {show(weight)}.")
    years = [year for year in (born, project_to) if year is not None]
    if (improve is not None, base_year is not None, len(years)) not in (
        (True, True, 1),
        (False, False, 0),
    ):
        raise LifecalcError(
            f"{setting('improve')} goes with {setting('base-year')} and just one of "
            f"{setting('born')} and {setting('project-to')}."
        )
    for year in years and [*years, base_year or 0]:
        if year != round(year) or not 1000 <= year <= 3000:
            raise LifecalcError(f"a year is written in full, as in 2020, not {show(year)}.")


def _scale(improve: float | Spec) -> Scale:
    if isinstance(improve, int | float) or values.is_number(os.fspath(improve)):
        rate = as_rate(
            improve if isinstance(improve, int | float) else os.fspath(improve), "improvement rate"
        )
        why = "an improvement rate must be below 100%, not {}."
        return Scale.flat(float(refuse(floats(rate), rate >= 1, why.format)))
    from lifecalc.readers.scales import read_scale

    return read_scale(os.fspath(improve))
