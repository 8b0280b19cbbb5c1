"""Comparing two improvement scales."""

import os

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.loading import Reading, TableLike, as_columns
from lifecalc.core.inputs import duration, finite
from lifecalc.core.mortality.improvement import Scale
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Array, Columns, floats
from lifecalc.errors import LifecalcError
from lifecalc.sources.opener import opener
from lifecalc.sources.spec import parse_spec


def as_scales(a: TableLike, b: TableLike, options: Reading) -> tuple[Scale, Scale] | None:
    """None if they are life tables."""
    requests = [parse_spec(os.fspath(t), **options) for t in (a, b) if not isinstance(t, Mortality)]
    if not any(request.is_file for request in requests):
        return None
    from lifecalc.sources.scales import read_scale, scales_in

    scales = [request for request in requests if scales_in(request, opener())]
    if len(scales) == 1:
        raise LifecalcError(f"{scales[0].name} is an improvement scale, and the other is not.")
    return (read_scale(scales[0], opener()), read_scale(scales[1], opener())) if scales else None


def diff_scales(a: Scale, b: Scale, age: ArrayLike | None, tolerance: float) -> Columns:
    asked = np.union1d(a.ages, b.ages) if age is None else finite(age, "the age")
    listed = [s.first_year + np.arange(s.rates.shape[1]) for s in (a, b) if s.first_year]
    every_year = floats(np.unique(np.concatenate(listed)) if listed else np.nan)
    ages, years = (grid.ravel() for grid in np.meshgrid(asked, every_year, indexing="ij"))
    first, second = (_rates(scale, ages, years) for scale in (a, b))
    allowed = duration(tolerance, "the tolerance") + 4e-16
    differs = ~np.isclose(second, first, allowed, 0, equal_nan=True)
    answer = as_columns(
        age=ages, year=years, rate_a=first, rate_b=second, change=second - first, differs=differs
    )
    return answer if age is not None else {name: c[differs] for name, c in answer.items()}


def _rates(scale: Scale, ages: Array, years: Array) -> Array:
    """NaN at an age that it lacks, or before its first year. Its last year's rates go on."""
    rows = np.minimum(np.searchsorted(scale.ages, ages), scale.ages.size - 1)
    since = years - scale.first_year if scale.first_year else np.zeros(ages.size)
    rates = scale.rates[rows, np.clip(since, 0, scale.rates.shape[1] - 1).astype(int)]
    return np.where((scale.ages[rows] == ages) & (since >= 0), rates, np.nan)
