"""This module finds the exact survival function behind a central rate m known at all real ages.

With M the integral of m, McCutcheon's theorem gives l(x) in proportion to

    S(x) = sum over r = 0, 1, 2, ... of m(x+r) exp(-M(x+r)),

provided that (a) M diverges, (b) the series converges and (c) S is strictly decreasing. The sum
-S'(x) is the same series with m^2 - m' in place of m, and the force is -S'/S. That force is what is
fitted and integrated, so short spans stay exact and (c) is simply that the force is positive.

Both series are summed backwards. If U(x) is either of them divided by exp(-M(x)), and a(x) is m or
m^2 - m', then U(x) = a(x) + exp(M(x) - M(x+1)) U(x+1). Gregory's rule gives the starting value.
"""

import numpy as np

from lifecalc import limits
from lifecalc.core.mortality.formulas import ForceCurve
from lifecalc.core.numerics.arrays import Array, Differentiable, floats
from lifecalc.core.numerics.piecewise import (
    NEGLIGIBLE_SURVIVAL_HAZARD,
    Piecewise,
    initial_breaks,
    last_rough_age,
)
from lifecalc.core.numerics.quadrature import GREGORY_WEIGHTS
from lifecalc.core.remarks import setting
from lifecalc.errors import LifecalcError

# exp(-40) is below the rounding of a double, so terms past this much of M add nothing.
_SUMMED_INTEGRAL = 40
# This many terms are added one by one after m has become smooth. Gregory's rule gives the rest.
_SMOOTH_TERMS = 64
# Several series are summed in one array, which may hold this many terms in all.
_MOST_TERMS_AT_ONCE = 5 * limits.SERIES_TERMS
# The series give the force with about this absolute rounding error. A force that is negative by no
# more than ten times as much is taken to be 0.
_FORCE_NOISE = 1e-15
_NEGATIVE_FORCE_NOISE = 10 * _FORCE_NOISE
# A rate that has fallen below this is on its way to underflow, and a later 0 is not a real 0.
_FADED_RATE = 1e-100
# M has converged if its last and widest piece adds less than this share.
_CONVERGED_SHARE = 1e-12
# To detect a jump, m is compared at this share of the age on either side of each break. It may
# differ by this multiple of what its slopes explain, plus this share for rounding.
_JUMP_PROBE = 1e-11
_SLOPE_ALLOWANCE = 4
_RATE_ROUNDING = 1e-12
# To explain a failure, the series is tried this far past it, and m is searched at this many ages.
_JUST_AFTER = 1e-9
_SEARCHED_AGES = 50_001

_NO_FUNCTION = "no survival function has this central rate"


def exact_survival(central_rate: Differentiable, start: float) -> ForceCurve:
    """Return the one survival function from age `start` on that has this central rate."""
    rate = Piecewise(lambda x: central_rate(x)[0], initial_breaks(start))
    _require_positive(central_rate, rate)
    _require_divergent_integral(rate)
    _require_continuous(central_rate, rate)
    series = _Series(central_rate, rate)
    # The force can be found only at ages that leave enough of the fitted rate for the series.
    summable_breaks = int(np.count_nonzero(rate.totals <= rate.totals[-1] - _SUMMED_INTEGRAL))
    last_age = rate.breaks[max(summable_breaks - 1, 1)]
    breaks = initial_breaks(start, series.smooth_from)
    force = Piecewise(series.force, np.append(breaks[breaks < last_age], last_age), _FORCE_NOISE)
    if force.broke_down:
        raise series.explain_failure(force.stop)
    return ForceCurve(force, force.value)


def spline_of_rates(ages: Array, rates: Array) -> Differentiable:
    """Return a central rate for all ages: a cubic spline through ln m, and then a straight line."""
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(ages, np.log(rates))

    def central_rate(x: Array) -> tuple[Array, Array]:
        inside = np.minimum(x, ages[-1])
        log_slope = spline(inside, 1)
        rate = np.exp(spline(inside) + log_slope * (x - inside))
        return floats(rate), floats(rate * log_slope)

    return central_rate


class _Series:
    """This sums McCutcheon's two series, from the central rate and its fitted pieces."""

    def __init__(self, central_rate: Differentiable, rate: Piecewise) -> None:
        self.central_rate, self.rate = central_rate, rate
        self.start = float(rate.breaks[0])
        self.smooth_from = np.ceil(max(last_rough_age(rate.breaks), self.start + 1))

    def force(self, x: Array) -> Array:
        force = np.empty_like(x)
        is_early = x < self.smooth_from
        if is_early.any():
            # These series are long, but ages a whole number of years apart can share one.
            first_year, years = np.floor(self.start), np.floor(x[is_early])
            fractions, column = np.unique(x[is_early] - years, return_inverse=True)
            terms = int(self.smooth_from - first_year) + _SMOOTH_TERMS
            limits.enforce(terms * fractions.size, _MOST_TERMS_AT_ONCE, "terms in the series")
            forces = self._yearly_forces(first_year + fractions, terms)
            force[is_early] = forces[(years - first_year).astype(int), column]
        force[~is_early] = self._yearly_forces(x[~is_early], _SMOOTH_TERMS)[0]
        return np.where((force < 0) & (force > -_NEGATIVE_FORCE_NOISE), 0.0, force)

    def _yearly_forces(self, first: Array, count: int) -> Array:
        """Return the force at `count` ages a year apart, with a column for each first age."""
        ages = np.maximum(first + np.arange(count + GREGORY_WEIGHTS.size)[:, None], self.start)
        is_fitted = ages < self.rate.stop
        m, slope = self.central_rate(ages)
        # Along the first axis are the series for S and the series for -S'.
        terms = np.where(is_fitted, np.stack([m, m * m - slope]), 0.0)
        yearly_decay = np.exp(-self.rate.integral(ages, floats(1)))

        # Gregory's rule sums the terms from `count` on. Their integrals are exactly 1 and m.
        decay = np.cumprod(np.vstack([np.ones_like(first), yearly_decay[count:-1]]), axis=0)
        integrals = np.stack([np.where(is_fitted[count], 1.0, 0.0), terms[0, count]])
        sums = integrals + GREGORY_WEIGHTS @ (terms[:, count:] * decay)

        forces = np.empty((count, first.size))
        for year in reversed(range(count)):
            sums = terms[:, year] + yearly_decay[year] * sums
            forces[year] = sums[1] / sums[0]
        return forces

    def explain_failure(self, age: float) -> LifecalcError:
        """Return the error for a force that turns undefined or negative at this age."""
        if not np.isfinite(self.force(floats([age + _JUST_AFTER]))).all():
            return LifecalcError(
                f"{_NO_FUNCTION}: condition (b) fails, as the series does not converge at age "
                f"{age:.6g}."
            )
        # The cause may lie years later, at the most negative term of the series for -S'.
        ages = np.linspace(age, min(self.smooth_from, self.rate.stop), _SEARCHED_AGES)
        m, slope = self.central_rate(ages)
        terms = (m * m - slope) * np.exp(-self.rate.integral(floats(age), ages - age))
        return LifecalcError(
            f"{_NO_FUNCTION}: condition (c) fails, as the series is not decreasing just after age "
            f"{round(age, 4):.6g}, so lx would rise there. m climbs too steeply near age "
            f"{ages[np.nanargmin(terms)]:.4g}; smooth it, or convert with "
            f"{setting('method', 'standard')}."
        )


def _require_positive(central_rate: Differentiable, rate: Piecewise) -> None:
    ages = rate.breaks[rate.totals < NEGLIGIBLE_SURVIVAL_HAZARD]
    values, _ = central_rate(ages)
    # A rate that fades until it underflows is left for condition (a) to refuse.
    has_faded = np.concatenate([[False], np.minimum.accumulate(values)[:-1] < _FADED_RATE])
    bad_ages = ages[~(values > 0) & ~has_faded]
    breaks_down_early = rate.broke_down and rate.totals[-1] < NEGLIGIBLE_SURVIVAL_HAZARD
    if bad_ages.size or (breaks_down_early and not has_faded.any()):
        age = bad_ages[0] if bad_ages.size else rate.stop
        raise LifecalcError(
            f"{_NO_FUNCTION}: m must be positive and finite at every age, and is not at age "
            f"{round(age, 6):.6g}. If the formula is meant for later ages only, give "
            f"{setting('start')}."
        )


def _require_divergent_integral(rate: Piecewise) -> None:
    start, total = rate.breaks[0], rate.totals[-1]
    years = floats(min(limits.SERIES_TERMS, rate.stop - start))
    within_limit = float(rate.integral(floats(start), years))
    # The force is needed until the lives have died out, and its series runs as far again.
    if within_limit >= _SUMMED_INTEGRAL and total >= 2 * _SUMMED_INTEGRAL:
        return
    if total - rate.totals[-2] <= _CONVERGED_SHARE * total:
        raise LifecalcError(
            f"{_NO_FUNCTION}: condition (a) fails, as the integral of m from age {start:g} "
            f"converges (to {total:.6g}), so some lives would never die."
        )
    raise LifecalcError(
        f"the integral of m grows too slowly to decide conditions (a) and (b): it is only "
        f"{within_limit:.4g} at the limit of {limits.SERIES_TERMS:,} terms."
    )


def _require_continuous(central_rate: Differentiable, rate: Piecewise) -> None:
    # The fit has already put a break at any jump.
    ages = rate.breaks[1:-1][rate.totals[1:-1] < NEGLIGIBLE_SURVIVAL_HAZARD]
    step = _JUMP_PROBE * ages
    before, slope_before = central_rate(ages - step)
    after, slope_after = central_rate(ages + step)
    smooth_change = _SLOPE_ALLOWANCE * step * (np.abs(slope_before) + np.abs(slope_after))
    jumps = np.flatnonzero(np.abs(after - before) > smooth_change + _RATE_ROUNDING * before)
    if jumps.size:
        rises = after[jumps[0]] > before[jumps[0]]
        effect = "condition (c) fails, as lx is not decreasing" if rises else "lx would jump"
        raise LifecalcError(
            f"{_NO_FUNCTION}: {effect} where m jumps, at age {ages[jumps[0]]:.6g}. Join its pieces "
            f"continuously, or convert with {setting('method', 'standard')}."
        )
