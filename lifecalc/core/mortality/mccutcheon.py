"""The exact survival function behind a central death rate m known at all real ages.

With M the integral of m, McCutcheon's theorem gives l(x) in proportion to

    S(x) = sum over r = 0, 1, 2, ... of m(x+r) exp(-M(x+r)),

provided that (a) M diverges, (b) the series converges and (c) S is strictly decreasing. Its force
-S'/S is the same series with m^2 - m' for m, over S. That force is what is fitted and integrated,
so short spans stay exact and (c) is simply that the force is positive.
"""

import numpy as np

from lifecalc import limits
from lifecalc.core.mortality.formulas import ForceCurve
from lifecalc.core.numerics.arrays import Array, Differentiable, floats
from lifecalc.core.numerics.piecewise import NEGLIGIBLE, Piecewise, first_breaks, last_rough_age
from lifecalc.core.numerics.quadrature import GREGORY
from lifecalc.core.remarks import setting
from lifecalc.errors import LifecalcError

# exp(-40) is below the rounding of a double, so terms past this integral add nothing.
_SUMMED_INTEGRAL = 40
# Terms added one by one once m is smooth. Gregory's rule gives the rest from the integral.
_SMOOTH_TERMS = 64
_FORCE_NOISE = 1e-15
_NO_FUNCTION = "no survival function has this central rate"


def exact_survival(central_rate: Differentiable, start: float) -> ForceCurve:
    """The one survival function from age `start` on that has this central rate."""
    rate = Piecewise(lambda x: central_rate(x)[0], first_breaks(start))
    _require_positive(central_rate, rate)
    _require_divergent_integral(rate)
    _require_continuous(central_rate, rate)
    series = _Series(central_rate, rate)
    summable = rate.breaks[max(np.sum(rate.totals <= rate.totals[-1] - _SUMMED_INTEGRAL) - 1, 1)]
    breaks = first_breaks(start, series.smooth_from)
    force = Piecewise(series.force, np.append(breaks[breaks < summable], summable), _FORCE_NOISE)
    if force.broken:
        raise series.failure(force.stop)
    return ForceCurve(force, force.value)


def spline_of_rates(ages: Array, rates: Array) -> Differentiable:
    """A central rate at all ages: a cubic spline through ln m, continued as a straight line."""
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(ages, np.log(rates))

    def central_rate(x: Array) -> tuple[Array, Array]:
        inside = np.minimum(x, ages[-1])
        log_slope = spline(inside, 1)
        rate = np.exp(spline(inside) + log_slope * (x - inside))
        return floats(rate), floats(rate * log_slope)

    return central_rate


class _Series:
    def __init__(self, central_rate: Differentiable, rate: Piecewise) -> None:
        self.central_rate, self.rate = central_rate, rate
        self.start = float(rate.breaks[0])
        self.smooth_from = np.ceil(max(last_rough_age(rate.breaks), self.start + 1))

    def force(self, x: Array) -> Array:
        force, near = np.empty_like(x), x < self.smooth_from
        if near.any():
            # Ages a whole number of years apart share one series.
            first_year, years = np.floor(self.start), np.floor(x[near])
            fractions, column = np.unique(x[near] - years, return_inverse=True)
            terms = int(self.smooth_from - first_year) + _SMOOTH_TERMS
            limits.enforce(terms * fractions.size, 5 * limits.SERIES_TERMS, "terms in the series")
            forces = self._yearly_forces(first_year + fractions, terms)
            force[near] = forces[(years - first_year).astype(int), column]
        force[~near] = self._yearly_forces(x[~near], _SMOOTH_TERMS)[0]
        return np.where((force < 0) & (force > -10 * _FORCE_NOISE), 0.0, force)

    def _yearly_forces(self, first: Array, count: int) -> Array:
        """The force at each first age and the years after it, summed backwards from the last."""
        ages = np.maximum(first + np.arange(count + GREGORY.size)[:, None], self.start)
        reached = ages < self.rate.stop
        m, slope = self.central_rate(ages)
        terms = np.where(reached, np.stack([m, m * m - slope]), 0.0)
        carry = np.exp(-self.rate.integral(ages, floats(1)))
        decay = np.cumprod(np.vstack([np.ones_like(first), carry[count:-1]]), axis=0)
        integrals = np.stack([reached[count], terms[0, count]])
        sums = integrals + GREGORY @ (terms[:, count:] * decay)
        forces = np.empty((count, first.size))
        for year in range(count - 1, -1, -1):
            sums = terms[:, year] + carry[year] * sums
            forces[year] = sums[1] / sums[0]
        return forces

    def failure(self, age: float) -> LifecalcError:
        if not np.isfinite(self.force(floats([age + 1e-9]))).all():
            return LifecalcError(
                f"{_NO_FUNCTION}: condition (b) fails, as the series does not converge at age "
                f"{age:.6g}."
            )
        ages = np.linspace(age, min(self.smooth_from, self.rate.stop), 50_001)
        m, slope = self.central_rate(ages)
        pull = (slope - m * m) * np.exp(-self.rate.integral(floats(age), ages - age))
        return LifecalcError(
            f"{_NO_FUNCTION}: condition (c) fails, as the series is not decreasing just after age "
            f"{round(age, 4):.6g}, so lx would rise there. m climbs too steeply near age "
            f"{ages[np.nanargmax(pull)]:.4g}; smooth it, or convert with "
            f"{setting('method', 'standard')}."
        )


def _require_positive(central_rate: Differentiable, rate: Piecewise) -> None:
    ages = rate.breaks[rate.totals < NEGLIGIBLE]
    values = central_rate(ages)[0]
    # A rate that has faded until it underflows is a case for condition (a).
    faded = np.concatenate([[False], np.minimum.accumulate(values)[:-1] < 1e-100])
    wrong = ages[~(values > 0) & ~faded]
    if wrong.size or (rate.broken and rate.totals[-1] < NEGLIGIBLE and not faded.any()):
        age = wrong[0] if wrong.size else rate.stop
        raise LifecalcError(
            f"{_NO_FUNCTION}: m must be positive and finite at every age, and is not at age "
            f"{round(age, 6):.6g}. If the formula is meant for later ages only, give "
            f"{setting('start')}."
        )


def _require_divergent_integral(rate: Piecewise) -> None:
    start, total = rate.breaks[0], rate.totals[-1]
    years = floats(min(limits.SERIES_TERMS, rate.stop - start))
    reached = float(rate.integral(floats(start), years))
    if reached >= _SUMMED_INTEGRAL and total >= 2 * _SUMMED_INTEGRAL:
        return
    if total - rate.totals[-2] <= 1e-12 * total:
        raise LifecalcError(
            f"{_NO_FUNCTION}: condition (a) fails, as the integral of m from age {start:g} "
            f"converges (to {total:.6g}), so some lives would never die."
        )
    raise LifecalcError(
        f"the integral of m grows too slowly to decide conditions (a) and (b): it is only "
        f"{reached:.4g} at the limit of {limits.SERIES_TERMS:,} terms."
    )


def _require_continuous(central_rate: Differentiable, rate: Piecewise) -> None:
    ages = rate.breaks[1:-1][rate.totals[1:-1] < NEGLIGIBLE]
    step = 1e-11 * ages
    (before, slope_before), (after, slope_after) = map(central_rate, (ages - step, ages + step))
    smooth_change = 4 * step * (np.abs(slope_before) + np.abs(slope_after)) + 1e-12 * before
    jumps = np.flatnonzero(np.abs(after - before) > smooth_change)
    if jumps.size:
        rises = after[jumps[0]] > before[jumps[0]]
        effect = "condition (c) fails, as lx is not decreasing" if rises else "lx would jump"
        raise LifecalcError(
            f"{_NO_FUNCTION}: {effect} where m jumps, at age {ages[jumps[0]]:.6g}. Join its pieces "
            f"continuously, or convert with {setting('method', 'standard')}."
        )
