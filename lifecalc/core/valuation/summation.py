"""The expected present value of payments, term by term, for flat arrays with one frequency."""

from dataclasses import dataclass, replace

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import Array, Index, floats
from lifecalc.core.numerics.chebyshev import GREGORY, integrate
from lifecalc.core.numerics.piecewise import last_rough_age
from lifecalc.core.remarks import probing, refuse
from lifecalc.core.valuation.lives import NOW, Life
from lifecalc.core.valuation.payments import CONTINUOUS, Payments

# Terms this far below the largest, in natural logs, are left out: exp(-46) is 1e-20.
_NEGLIGIBLE = 46
# Past this many years a smooth sum is taken from its integral by Gregory's rule.
_SUMMED_YEARS = 1024
_CELLS_AT_ONCE = 200_000
_TRIAL_YEARS = np.concatenate([2 ** np.arange(3, 12, 0.5), 4.0 ** np.arange(6, 84)])


@dataclass(frozen=True)
class Terms:
    """One life's sum, laid out for the worked steps."""

    times: Array
    amounts: Array
    chances: Array
    values: Array


def sum_directly(life: Life, pay: Payments) -> Array:
    years = _horizon(life, pay)
    values = np.where(np.isnan(years), np.nan, 0.0)
    paying = np.flatnonzero((years >= pay.skip) & (pay.term > pay.skip))
    if not paying.size:
        return values
    continuous = pay.m[0] == CONTINUOUS
    if continuous:
        cells = 17 * (life.map(lambda a: a[paying[:1]]).kinks().shape[0] + 16)
    else:
        cells = int(pay.m[0] * (min(years[paying].max(), 4 * _SUMMED_YEARS) + 1))
    # Lives with like horizons go together, so that little of each block is padding.
    paying = paying[np.argsort(years[paying], kind="stable")]
    for rows in np.array_split(paying, min(paying.size, 1 + paying.size * cells // _CELLS_AT_ONCE)):
        values[rows] = (_integral if continuous else _sum)(*_take(life, pay, rows), years[rows])
    return refuse(values, np.isinf(values), lambda _: "the value is too large to hold.")


def list_terms(life: Life, pay: Payments) -> Terms:
    """The terms of one life's sum, as far as they are added one by one."""
    years = np.minimum(_horizon(life, pay), pay.skip + _SUMMED_YEARS)
    first, last = _periods(pay, years)
    year, part = np.divmod(np.arange(first[0], last[0]), pay.m[0])
    times, log_amounts, log_chances = _term_parts(life, pay, year, part)
    values = _term_values(life, pay, year, part)
    return Terms(times, np.exp(log_amounts), np.exp(log_chances), values)


def _take(life: Life, pay: Payments, rows: Index) -> tuple[Life, Payments]:
    return life.map(lambda a: a[rows]), pay.map(lambda a: a[rows])


def _horizon(life: Life, pay: Payments) -> Array:
    """The years after `defer` that count: to the term's end, the life's, or until nothing adds."""
    if pay.when == "dead":
        return pay.term
    # The year to spare holds deaths that fall at the life's very end.
    years = np.minimum(pay.term, life.end() + (pay.when == "death") - pay.defer)
    rows = np.flatnonzero(years - pay.skip > 200)
    with probing():
        peak = _log_size(*_take(life, pay, rows), floats(0))
        for trials in _TRIAL_YEARS.reshape(-1, 6, 1):
            if not rows.size:
                break
            these, their_pay = _take(life, pay, rows)
            sizes = _log_size(these, their_pay, trials)
            so_far = np.fmax.accumulate(np.vstack([peak, sizes]))
            spent = (sizes + np.log(trials) < so_far[1:] - _NEGLIGIBLE) | (sizes == -np.inf)
            peak = so_far[-1]
            if (their_pay.growth > their_pay.delta).any():
                # A fading force can lose to negative interest in the end.
                spent &= ~(_log_size(these, their_pay, floats(1e12)) > peak) | (years[rows] < 1e12)
            enough = their_pay.skip + np.where(spent, trials, np.inf).min(axis=0)
            years[rows] = np.minimum(years[rows], enough)
            going = ~np.isnan(sizes[-1]) & (their_pay.skip + trials[-1] < years[rows])
            rows, peak = rows[going], peak[going]
    endless = np.flatnonzero(years == np.inf)
    if endless.size:
        # A table that stops short refuses here, in its own words.
        life.map(lambda a: a[endless]).hazard(NOW, floats(_TRIAL_YEARS[-1]))
    why = (
        "the value diverges, or converges too slowly to sum: survival falls too slowly for it, "
        "against any interest and growth. Give a term."
    )
    return refuse(years, years == np.inf, lambda _: why)


def _log_size(life: Life, pay: Payments, years: Array) -> Array:
    """A bound, in logs, on a payment's value this long after the first."""
    year = pay.skip + years
    bound = replace(pay, base=np.abs(pay.base) + 1, slope=np.abs(pay.slope))
    t = pay.defer + year
    return bound.log_amount(year) - pay.delta * t - life.hazard(NOW, t)


def _periods(pay: Payments, years: Array) -> tuple[Array, Array]:
    """The first period that pays, and the one after the last."""
    last = np.minimum(np.rint(pay.term * pay.m), np.floor(years * pay.m + 1e-9) + 1)
    return np.rint(pay.skip * pay.m), last


def _term_parts(life: Life, pay: Payments, year: Array, part: Array) -> tuple[Array, Array, Array]:
    """The time, log amount and log chance of the payment for one period of one year."""
    start, end = pay.defer + (year + part / pay.m), pay.defer + (year + (part + 1) / pay.m)
    if pay.when == "death":
        dying = np.log(-np.expm1(-life.hazard(start, 1 / pay.m)))
        return end, pay.log_amount(year), dying - life.hazard(NOW, start)
    time = start if pay.when == "start" else end
    return time, pay.log_amount(year) - np.log(pay.m), -life.hazard(NOW, time)


def _term_values(life: Life, pay: Payments, year: Array, part: Array) -> Array:
    time, log_amount, log_chance = _term_parts(life, pay, year, part)
    return floats(np.exp(log_amount + log_chance - pay.delta * time))


def _sum(life: Life, pay: Payments, years: Array) -> Array:
    m = pay.m[0]
    first, last = _periods(pay, years)
    cut = np.ceil(pay.skip) + _SUMMED_YEARS
    long = (years > 2 * cut) & (years < pay.term)
    if long.any():
        cut = np.maximum(cut, [np.ceil(last_rough_age(np.sort(k))) for k in life.kinks().T])
        long &= years > 2 * cut
        last = np.where(long, cut * m, last)
    count = int((last - first).max())
    limits.enforce(count, limits.PAYMENTS, "payments in one value", "Shorten the term.")
    totals = np.zeros(years.size)
    step = max(_CELLS_AT_ONCE // years.size, 1)
    for offset in range(0, count, step):
        period = first + np.arange(offset, min(offset + step, count))[:, None]
        values = _term_values(life, pay, *np.divmod(np.minimum(period, last - 1), m))
        totals += np.where(period < last, values, 0.0).sum(axis=0)
    if long.any():
        rows = np.flatnonzero(long)
        totals[rows] += _smooth_remainder(*_take(life, pay, rows), cut[rows], years[rows])
    return totals


def _smooth_remainder(life: Life, pay: Payments, first_year: Array, years: Array) -> Array:
    def yearly(rows: Index, year: Array) -> Array:
        these = _take(life, pay, rows)
        return floats(sum(_term_values(*these, year, floats(j)) for j in range(int(pay.m[0]))))

    first_values = yearly(np.arange(years.size), first_year + np.arange(GREGORY.size)[:, None])
    breaks = _breaks(life.kinks() - pay.defer, first_year, years)
    return floats(integrate(yearly, breaks) + GREGORY @ first_values)


def _breaks(kinks: Array, low: Array, high: Array) -> Array:
    doublings = 2.0 ** np.arange(np.log2(max((high - low).max(), 1)))
    inner = np.vstack([kinks, low + doublings[:, None]])
    inner = inner[((inner > low) & (inner < high)).any(axis=1)]
    return np.sort(np.vstack([low, np.clip(inner, low, high), high]), axis=0)


def _integral(life: Life, pay: Payments, years: Array) -> Array:
    """Continuous payments. Only survival is integrated: a density can be infinite."""

    def integrand(rows: Index, year: Array) -> Array:
        these, pays = _take(life, pay, rows)
        t, start = pays.defer + year, pays.defer + pays.skip
        log_worth = pays.log_amount(year) - pays.delta * t
        if pays.when in ("start", "end"):
            return floats(np.exp(log_worth - these.hazard(NOW, t)))
        # An insurance by parts: over deaths before t, or after it if interest is negative.
        after = pays.delta < 0
        since = np.where(after, t, start)
        span = np.where(after, years[rows] - year, year - pays.skip)
        dying = -np.expm1(-these.hazard(since, span))
        return floats(np.exp(log_worth - these.hazard(NOW, since)) * dying)

    area = integrate(integrand, _breaks(life.kinks() - pay.defer, pay.skip, years))
    if pay.when != "death":
        return area
    edge = np.where(pay.delta < 0, pay.skip, years)
    worth = np.exp(pay.log_amount(edge) - pay.delta * (pay.defer + edge))
    deaths = life.death(years - pay.skip, pay.defer + pay.skip)
    return floats(worth * deaths + np.abs(pay.delta) * area)
