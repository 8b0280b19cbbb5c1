"""The classical rules that turn central death rates into a table."""

from dataclasses import dataclass, replace

import numpy as np

from lifecalc.core.mortality.assumptions import tilts_for
from lifecalc.core.mortality.table import Table, through_first_certain_death
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import note, setting
from lifecalc.errors import LifecalcError, listing, show

METHODS = ("exact", "quadratic", "standard", "udd", "constant", "greville", "reed-merrell")

# Years lived by those who die in infancy, by sex: (m0 below, intercept, slope in m0).
_Rule = dict[str, tuple[tuple[float, float, float], ...]]
_ANDREEV_KINGKADE_A0: _Rule = {
    "male": ((0.0230, 0.14929, -1.99545), (0.08307, 0.02832, 3.26021), (np.inf, 0.29915, 0)),
    "female": ((0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089), (np.inf, 0.31411, 0)),
}
_COALE_DEMENY_A0: _Rule = {
    "male": ((0.107, 0.045, 2.684), (np.inf, 0.330, 0)),
    "female": ((0.107, 0.053, 2.800), (np.inf, 0.350, 0)),
}
_COALE_DEMENY_4A1: _Rule = {
    "male": ((0.107, 1.651, -2.816), (np.inf, 1.352, 0)),
    "female": ((0.107, 1.522, -1.518), (np.inf, 1.361, 0)),
}
_GREVILLE_SLOPE = 0.095


@dataclass(frozen=True)
class Rates:
    """Central death rates by row. NaN is a missing rate."""

    ages: Array
    """The start of each row, then the end of the last."""
    m: Array
    open_rate: float | None = None
    """The rate of an open group from the last age on."""
    lived: Array | None = None
    """The source's own years lived in each row by those who die in it."""
    sex: str | None = None
    more_rows: bool = False
    """The source goes on past these rows, though without usable rates."""

    @property
    def widths(self) -> Array:
        return np.diff(self.ages)

    @property
    def has_infants(self) -> bool:
        return bool(self.m.size and self.ages[0] == 0 and self.ages[1] == 1 and self.m[0] >= 0)


def convert(rates: Rates, method: str) -> Table:
    """The table by one classical rule. Its person-years are d/m, so its mx are the given ones."""
    m, n = rates.m, rates.widths
    if method == "quadratic" and (n != 1).any():
        raise LifecalcError(
            f"the quadratic rule is for single years. Use {setting('method', 'standard')}."
        )
    hazards = n * m if method == "constant" else _hazards_by_rule(rates, method)
    lived = _share_lived(n * m, hazards)
    uniform = ~((lived > 0) & (lived < 1)) | (np.abs(lived - 0.5) < 1e-15 / (n * m))
    tilts = np.where(m == np.inf, np.inf, tilts_for(np.where(uniform, 0.5, lived)))
    if np.isnan(hazards).any():
        from lifecalc.core.mortality.scattered import table_with_holes

        table: Table = table_with_holes(rates.ages, hazards)
    else:
        ages, hazards = through_first_certain_death(rates.ages, hazards)
        table = Table(ages=ages, hazards=hazards)
    return replace(
        table,
        tilts=tilts[: table.hazards.size],
        assumption="published",
        tail_force=rates.open_rate or None,
        tail_from_file=True,
    )


def _share_lived(exposed: Array, hazards: Array) -> Array:
    """The share of a row that those who die in it must live, for n times its rate to be this."""
    return floats(1 / exposed - 1 / np.expm1(hazards))


def _hazards_by_rule(rates: Rates, method: str) -> Array:
    """A constant force stands in wherever no survival curve has both the rule's q and this m."""
    exposed, q = rates.widths * rates.m, _death_probabilities(rates, method)
    certain = (q >= 1 - 1e-12) | (q < 0)
    hazards = np.where(certain, np.inf, -np.log1p(-q))
    lived = _share_lived(exposed, hazards)
    # For a tiny rate the share is lost in rounding, and any share gives that rate back.
    outside = ((lived <= 0) | (lived >= 1)) & (exposed > 1e-13)
    ends_the_table = rates.open_rate is None and not rates.more_rows
    certain[-1:] &= ~((q > 0) & (ends_the_table | (q < 1 + 1e-12)))[-1:]
    impossible = certain | (outside & (exposed < np.inf))
    if impossible.any():
        ages = listing(map(show, rates.ages[:-1][impossible]), 6)
        note(
            f"the {method} rule gives no q below 1 that has the given rate at age {ages}; a "
            "constant force is used there."
        )
    return np.where(impossible, exposed, hazards)


def _death_probabilities(rates: Rates, method: str) -> Array:
    m, n = rates.m, rates.widths
    if method == "reed-merrell":
        return floats(-np.expm1(-n * m - 0.008 * n**3 * m**2))
    if method == "quadratic":
        return _quadratic(m)
    lived = {"udd": lambda r: r.widths / 2, "greville": _greville, "standard": _standard}[method]
    return floats(n / (1 / m + n - lived(rates)))


def _quadratic(m: Array) -> Array:
    q = 1 / (1 / m + 0.5)
    for row in range(1, m.size):
        if 0 <= q[row - 1] < 1 or m[row - 1] > 0:
            before = q[row - 1] if 0 <= q[row - 1] < 1 else -np.expm1(-m[row - 1])
            q[row] = m[row] * (1 - before / (12 * (1 - before))) / (1 + 5 * m[row] / 12)
    return floats(q)


def _greville(rates: Rates) -> Array:
    m, n = rates.m, rates.widths
    middles, slope = rates.ages[:-1] + n / 2, np.full(m.size, np.nan)
    slope[1:-1] = np.log(m[2:] / m[:-2]) / (middles[2:] - middles[:-2])
    return floats(n / 2 - n**2 / 12 * (m - np.where(np.isfinite(slope), slope, _GREVILLE_SLOPE)))


def _standard(rates: Rates) -> Array:
    n = rates.widths
    lived = np.where((n <= 1) | (rates.ages[:-1] < 15), n / 2, _greville(rates))
    if rates.has_infants:
        abridged = n.size > 1 and n[1] > 1
        lived[0] = _infant_years(_COALE_DEMENY_A0 if abridged else _ANDREEV_KINGKADE_A0, rates)
        if abridged and n[1] == 4:
            lived[1] = _infant_years(_COALE_DEMENY_4A1, rates)
    if rates.lived is None:
        return lived
    return np.where((rates.lived > 0) & (rates.lived < n), rates.lived, lived)


def _infant_years(rule: _Rule, rates: Rates) -> float:
    m0 = min(rates.m[0], 1.0)
    sexes = [rates.sex] if rates.sex in rule else list(rule)
    years = [next(a + b * m0 for below, a, b in rule[sex] if m0 < below) for sex in sexes if sex]
    return float(np.mean(years))
