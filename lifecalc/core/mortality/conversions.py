"""These are the classical rules that turn central death rates into a life table.

For a row of n years with the central rate m, in which those who die live a years on average,

    q = n m / (1 + (n - a) m).

Three of the rules differ only in their choice of a:

    udd            a = n/2
    greville       a = n/2 - n^2/12 (m - k), where k is the slope of ln m
    standard       the source's own a if it has one; otherwise a published rule for infants, n/2
                   for single years and for children, and Greville's a for wider rows

The other three give q directly:

    constant       q = 1 - exp(-n m)
    reed-merrell   q = 1 - exp(-n m - 0.008 n^3 m^2)
    quadratic      q = m (1 - q' / (12 p')) / (1 + 5m/12), where q' and p' are of the year before

The method `exact` is in `mccutcheon.py`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lifecalc.core.mortality.assumptions import solve_tilts
from lifecalc.core.mortality.table import Table, cut_at_certain_death
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import note, setting
from lifecalc.errors import LifecalcError, listing, show

METHODS = ("exact", "quadratic", "standard", "udd", "constant", "greville", "reed-merrell")


class _Segment(NamedTuple):
    """For an infant rate m0 below `m0_below`, a = intercept + slope * m0."""

    m0_below: float
    intercept: float
    slope: float = 0.0


# Each rule gives the years lived by those who die in the first year (A0), or at ages 1 to 4 (4A1).
_InfantRule = dict[str, list[_Segment]]
_ANDREEV_KINGKADE_A0: _InfantRule = {
    "male": [
        _Segment(0.0230, 0.14929, -1.99545),
        _Segment(0.08307, 0.02832, 3.26021),
        _Segment(np.inf, 0.29915),
    ],
    "female": [
        _Segment(0.01724, 0.14903, -2.05527),
        _Segment(0.06891, 0.04667, 3.88089),
        _Segment(np.inf, 0.31411),
    ],
}
_COALE_DEMENY_A0: _InfantRule = {
    "male": [_Segment(0.107, 0.045, 2.684), _Segment(np.inf, 0.330)],
    "female": [_Segment(0.107, 0.053, 2.800), _Segment(np.inf, 0.350)],
}
_COALE_DEMENY_4A1: _InfantRule = {
    "male": [_Segment(0.107, 1.651, -2.816), _Segment(np.inf, 1.352)],
    "female": [_Segment(0.107, 1.522, -1.518), _Segment(np.inf, 1.361)],
}
# This typical slope of ln m is used where the neighbouring rows do not give one.
_GREVILLE_SLOPE = 0.095
# Greville's rule assumes that m rises geometrically, which it does not do in childhood.
_GREVILLE_FROM_AGE = 15

# A q this close to 1 is 1, apart from rounding.
_CERTAIN_DEATH_TOLERANCE = 1e-12
# The share of a row that is lived is a difference of two numbers near 1 / (n m). Its rounding error
# is this share of them, so for n m below the second number it says nothing at all.
_SHARE_ROUNDING = 1e-15
_TINY_RATE = 1e-13


@dataclass(frozen=True)
class Rates:
    """These are central death rates by row. NaN is a missing rate."""

    ages: Array
    """These are the start of each row, followed by the end of the last row."""
    m: Array
    open_rate: float | None = None
    """This is the rate of an open age group, from the last age on."""
    lived: Array | None = None
    """These are the source's own values of a, the years lived in a row by those who die in it."""
    sex: str | None = None
    more_rows: bool = False
    """This is true if the source goes on past these rows, though without usable rates."""

    @property
    def widths(self) -> Array:
        return np.diff(self.ages)

    @property
    def has_infants(self) -> bool:
        """Return whether the first row is the first year of life, and has a rate."""
        return bool(self.m.size and self.ages[0] == 0 and self.ages[1] == 1 and self.m[0] >= 0)


def convert(rates: Rates, method: str) -> Table:
    """Build a table by one classical rule. Its person-years are d/m, so its mx are those given."""
    m, n = rates.m, rates.widths
    if method == "quadratic" and (n != 1).any():
        raise LifecalcError(
            f"the quadratic rule is for single years. Use {setting('method', 'standard')}."
        )
    hazards = n * m if method == "constant" else _hazards_by_rule(rates, method)
    lived = _share_lived(n * m, hazards)
    is_possible = (lived > 0) & (lived < 1)
    is_uniform = np.abs(lived - 0.5) < _SHARE_ROUNDING / (n * m)
    tilts = solve_tilts(np.where(is_possible & ~is_uniform, lived, 0.5))
    # An infinite rate means that everyone dies at the very start of the row.
    tilts = np.where(m == np.inf, np.inf, tilts)
    if np.isnan(hazards).any():
        from lifecalc.core.mortality.partial_table import table_with_holes

        table: Table = table_with_holes(rates.ages, hazards)
    else:
        ages, hazards = cut_at_certain_death(rates.ages, hazards)
        table = Table(ages=ages, hazards=hazards)
    return replace(
        table,
        tilts=tilts[: table.hazards.size],
        assumption="published",
        tail_force=rates.open_rate or None,
        tail_from_file=True,
    )


def _share_lived(nm: Array, hazards: Array) -> Array:
    """Return a/n = 1/(n m) - p/q, the share of a row that those who die in it must live."""
    return floats(1 / nm - 1 / np.expm1(hazards))


def _hazards_by_rule(rates: Rates, method: str) -> Array:
    """Return each row's hazard. A constant force is used where the rule's q is impossible."""
    nm, q = rates.widths * rates.m, _death_probabilities(rates, method)
    is_out_of_range = (q >= 1 - _CERTAIN_DEATH_TOLERANCE) | (q < 0)
    hazards = np.where(is_out_of_range, np.inf, -np.log1p(-q))
    if q.size and _may_close_table(rates, q[-1]):
        is_out_of_range[-1] = False
    # No survival curve has both this q and this m if the deaths would have to fall outside the row.
    lived = _share_lived(nm, hazards)
    dies_outside_row = ((lived <= 0) | (lived >= 1)) & (nm > _TINY_RATE) & (nm < np.inf)
    is_impossible = is_out_of_range | dies_outside_row
    if is_impossible.any():
        ages = listing(map(show, rates.ages[:-1][is_impossible]), 6)
        note(
            f"the {method} rule gives no q below 1 that has the given rate at age {ages}; a "
            "constant force is used there."
        )
    return np.where(is_impossible, nm, hazards)


def _may_close_table(rates: Rates, last_q: float) -> bool:
    """Return whether the last row may have q = 1. If nothing follows, a larger q counts as 1."""
    nothing_follows = rates.open_rate is None and not rates.more_rows
    return last_q > 0 and (nothing_follows or last_q < 1 + _CERTAIN_DEATH_TOLERANCE)


def _death_probabilities(rates: Rates, method: str) -> Array:
    m, n = rates.m, rates.widths
    if method == "reed-merrell":
        return floats(-np.expm1(-n * m - 0.008 * n**3 * m**2))
    if method == "quadratic":
        return _quadratic_probabilities(m)
    if method == "udd":
        lived = n / 2
    elif method == "greville":
        lived = _greville_years_lived(rates)
    else:
        lived = _standard_years_lived(rates)
    return floats(n / (1 / m + n - lived))


def _quadratic_probabilities(m: Array) -> Array:
    # A row with no usable row before it keeps this value, which assumes uniform deaths.
    q = 1 / (1 / m + 0.5)
    for row in range(1, m.size):
        if 0 <= q[row - 1] < 1:
            previous = q[row - 1]
        elif m[row - 1] > 0:
            # The rule failed in the row before, so that row has a constant force.
            previous = -np.expm1(-m[row - 1])
        else:
            continue
        q[row] = m[row] * (1 - previous / (12 * (1 - previous))) / (1 + 5 * m[row] / 12)
    return floats(q)


def _greville_years_lived(rates: Rates) -> Array:
    m, n = rates.m, rates.widths
    midpoints = rates.ages[:-1] + n / 2
    slope = np.full(m.size, np.nan)
    slope[1:-1] = np.log(m[2:] / m[:-2]) / (midpoints[2:] - midpoints[:-2])
    slope = np.where(np.isfinite(slope), slope, _GREVILLE_SLOPE)
    return floats(n / 2 - n**2 / 12 * (m - slope))


def _standard_years_lived(rates: Rates) -> Array:
    n = rates.widths
    is_uniform = (n <= 1) | (rates.ages[:-1] < _GREVILLE_FROM_AGE)
    lived = np.where(is_uniform, n / 2, _greville_years_lived(rates))
    if rates.has_infants:
        is_abridged = n.size > 1 and n[1] > 1
        first_year_rule = _COALE_DEMENY_A0 if is_abridged else _ANDREEV_KINGKADE_A0
        lived[0] = _infant_years_lived(first_year_rule, rates)
        if is_abridged and n[1] == 4:
            lived[1] = _infant_years_lived(_COALE_DEMENY_4A1, rates)
    if rates.lived is None:
        return lived
    return np.where((rates.lived > 0) & (rates.lived < n), rates.lived, lived)


def _infant_years_lived(rule: _InfantRule, rates: Rates) -> float:
    """Apply an infant rule for the table's sex, or average the two sexes if it has none."""
    m0 = min(rates.m[0], 1.0)
    years = {}
    for sex, segments in rule.items():
        segment = next(segment for segment in segments if m0 < segment.m0_below)
        years[sex] = float(segment.intercept + segment.slope * m0)
    if rates.sex in years:
        return years[rates.sex]
    return (years["male"] + years["female"]) / 2
