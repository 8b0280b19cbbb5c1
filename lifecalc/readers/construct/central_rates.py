"""Central death rates, tabulated or as a formula, and the mortality made of them."""

from dataclasses import dataclass, replace

import numpy as np

from lifecalc.core.mortality import conversions, mccutcheon
from lifecalc.core.mortality.conversions import Rates
from lifecalc.core.mortality.model import DEFAULT_RADIX, LISTED_SURVIVAL, Mortality
from lifecalc.core.mortality.table import SPENT_HAZARD, TABULATED_YEARS
from lifecalc.core.numerics.arrays import Array, Differentiable, floats
from lifecalc.core.remarks import note, setting
from lifecalc.errors import LifecalcError, show
from lifecalc.readers.construct.building import note_missing
from lifecalc.readers.construct.person_years import is_open, with_tail, years_lived
from lifecalc.readers.raw import RawTable

_UNDERFLOW = 750


@dataclass(frozen=True)
class RateFormula:
    rate: Differentiable
    first_age: float = 0.0
    radix: float | None = None


def from_formula(
    formula: RateFormula, method: str | None, start: float | None, sex: str | None
) -> Mortality:
    first = formula.first_age if start is None else start
    if first < formula.first_age:
        raise LifecalcError(
            f"{setting('start', show(first))} is below the first age, {show(formula.first_age)}."
        )
    if method in (None, "exact"):
        model: Mortality = mccutcheon.exact_survival(formula.rate, first)
    else:
        table = conversions.convert(_sampled(formula.rate, first, sex), method)
        model = replace(table, tail_from_file=False, from_law=True)
    radix = formula.radix or DEFAULT_RADIX
    if formula.radix and first > formula.first_age:
        radix = float(from_formula(formula, method, None, sex).survivors(floats(first)))
    return replace(model, radix=radix or DEFAULT_RADIX)


def _sampled(rate: Differentiable, first: float, sex: str | None) -> Rates:
    """The formula at yearly ages, until no life is left to double precision."""
    for years in TABULATED_YEARS:
        ages = first + np.arange(years + 1.0)
        m = rate(ages)[0]
        usable = np.logical_and.accumulate(np.isfinite(m) & (m >= 0))
        totals = np.cumsum(np.where(usable, m, 0))
        if totals[-1] > SPENT_HAZARD or not usable[-1]:
            break
    last = int(np.sum(usable & (totals - m < _UNDERFLOW))) - 1
    if not usable[-1] and totals[-1] < -np.log(LISTED_SURVIVAL):
        raise LifecalcError(
            f"m must be a number from 0 up, and is not at age {show(ages[last + 1])}."
        )
    spent = totals[last] > -np.log(LISTED_SURVIVAL) or rate(floats(1e6))[0] == m[last]
    return Rates(
        ages[: last + 1], m[:last], float(m[last]) if spent else None, sex=sex, more_rows=True
    )


def has_central_rates(raw: RawTable) -> bool:
    return "mx" in raw.columns or {"deaths", "exposure"} <= raw.columns.keys()


def from_tabulated(
    raw: RawTable, method: str | None, start: float | None, sex: str | None
) -> Mortality:
    if start is not None:
        if start not in raw.ages:
            raise LifecalcError(
                f"{setting('start', show(start))} is not one of the ages of {raw.name}."
            )
        raw = raw.take(np.flatnonzero(raw.ages >= start))
    m = raw["mx"] if "mx" in raw.columns else _crude(raw)
    if np.isnan(m[0]):
        raise LifecalcError(f"{raw.name} has no rate at its first age, {show(raw.ages[0])}.")
    radix = float(raw["lx"][0]) if raw["lx"][0] > 0 else DEFAULT_RADIX
    if method == "exact":
        return replace(_through_spline(raw, m), radix=radix)
    open_row = is_open(raw)
    count = int(np.flatnonzero(~np.isnan(m[: m.size - open_row])).max(initial=-1)) + 1
    open_rate = float(m[-1]) if open_row and count == m.size - 1 and m[-1] > 0 else None
    more_rows = count < m.size and open_rate is None
    # A row that stops short of the next leaves a row between them, with no rate.
    ages = np.unique(
        np.round(
            [*raw.ages[: count + open_row * (count == 0)], *(raw.ages + raw.widths)[:count]], 10
        )
    )
    if np.isnan(ages).any():
        raise LifecalcError(f"{raw.name} does not say how many years each mx covers.")
    rows = np.searchsorted(ages, np.round(raw.ages[:count], 10))
    rates, lived = np.full((2, ages.size - 1), np.nan)
    rates[rows], lived[rows] = m[:count], years_lived(raw)[:count]
    table = conversions.convert(
        Rates(ages, rates, open_rate, lived, sex, more_rows), method or "standard"
    )
    if more_rows and not table.closed:
        note_missing(raw, "mx", count)
    elif np.isnan(rates).any():
        note(f"{raw.name} has no mx at age {show(ages[np.argmax(np.isnan(rates))])}.")
    return with_tail(replace(table, radix=radix), raw)


def _crude(raw: RawTable) -> Array:
    return np.where(raw["exposure"] > 0, raw["deaths"] / raw["exposure"], np.nan)


def _through_spline(raw: RawTable, m: Array) -> Mortality:
    # An open group's rate is not the rate of a single year.
    count = m.size - is_open(raw)
    ages, m = raw.ages[:count], m[:count]
    way_out = f"Use {setting('method', 'standard')} for such rates."
    unusable = ~((m > 0) & (m < np.inf) & (raw.widths[:count] == 1))
    unusable[:-1] |= np.diff(ages) != 1
    if count < 2 or unusable.any():
        where = (
            f"; {raw.name} has none at age {show(ages[np.argmax(unusable)])}"
            if unusable.any()
            else ""
        )
        raise LifecalcError(
            f"the exact method needs a positive rate at each of two or more single ages{where}. "
            f"{way_out}"
        )
    try:
        return mccutcheon.exact_survival(mccutcheon.spline_of_rates(ages, m), float(ages[0]))
    except LifecalcError as error:
        cause = str(error).partition("; smooth it")[0].rstrip(".")
        raise LifecalcError(
            f"{cause}. The exact method needs smooth rates that do not fall at the end. {way_out}"
        ) from None
