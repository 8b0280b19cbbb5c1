"""Comparing two improvement scales, by age and calendar year."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.arguments import as_columns
from lifecalc.core.inputs import finite, non_negative
from lifecalc.core.mortality.improvement import Scale
from lifecalc.core.numerics.arrays import Array, Columns, floats
from lifecalc.errors import LifecalcError
from lifecalc.sources.opener import Opener
from lifecalc.sources.spec import TableSpec

# Rates that differ by only about two units in the last place are equal, even at a tolerance of 0.
ROUNDING_ERROR = 4e-16


def read_if_scales(specs: Sequence[TableSpec], opener: Opener) -> tuple[Scale, Scale] | None:
    """Return the two improvement scales that `specs` name, or None if they name life tables."""
    if not any(spec.is_file for spec in specs):
        return None
    from lifecalc.sources.scales import read_scale, scales_in

    scales = [spec for spec in specs if scales_in(spec, opener)]
    if not scales:
        return None
    if len(scales) == 1:
        raise LifecalcError(f"{scales[0].name} is an improvement scale, and the other is not.")
    return read_scale(scales[0], opener), read_scale(scales[1], opener)


def diff_scales(a: Scale, b: Scale, age: ArrayLike | None, tolerance: float) -> Columns:
    """Return the rates that differ, or every year's rates at the ages given."""
    wanted_ages = np.union1d(a.ages, b.ages) if age is None else finite(age, "the age")
    age_grid, year_grid = np.meshgrid(wanted_ages, _calendar_years(a, b), indexing="ij")
    ages, years = age_grid.ravel(), year_grid.ravel()
    rate_a, rate_b = _rates_at(a, ages, years), _rates_at(b, ages, years)
    allowed_change = non_negative(tolerance, "the tolerance") + ROUNDING_ERROR
    differs = ~np.isclose(rate_b, rate_a, rtol=allowed_change, atol=0, equal_nan=True)
    rows = as_columns(
        age=ages, year=years, rate_a=rate_a, rate_b=rate_b, change=rate_b - rate_a, differs=differs
    )
    if age is not None:
        return rows
    return {name: column[differs] for name, column in rows.items()}


def _calendar_years(a: Scale, b: Scale) -> Array:
    """Return the years that either scale lists, or one NaN if both vary by age alone."""
    years = [
        scale.first_year + np.arange(scale.rates.shape[1]) for scale in (a, b) if scale.first_year
    ]
    return floats(np.unique(np.concatenate(years)) if years else np.nan)


def _rates_at(scale: Scale, ages: Array, years: Array) -> Array:
    """Return the scale's rates, with NaN at an age that it lacks or before its first year.

    The rates of its last year hold for all later years.
    """
    rows = np.minimum(np.searchsorted(scale.ages, ages), scale.ages.size - 1)
    years_since_first = years - scale.first_year if scale.first_year else np.zeros(ages.size)
    columns = np.clip(years_since_first, 0, scale.rates.shape[1] - 1).astype(int)
    is_listed = (scale.ages[rows] == ages) & (years_since_first >= 0)
    return np.where(is_listed, scale.rates[rows, columns], np.nan)
