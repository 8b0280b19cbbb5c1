"""This module tests columns of figures against the identities of a life table.

One column, the anchor, gives the chance q of dying in each row, and p = 1 - q. A row is n years
wide, up to the next age. With ' for the next row, the other columns must then satisfy:

    qx = q            dx = lx q               Tx - Tx' = Lx
    px = p            Lx = lx n (1 + p) / 2   ex - p ex' = n (1 + p) / 2
    mx = -ln(p) / n                           curtate ex - p ex' = p, for single years

Those for mx, Lx, Tx and ex depend on when in the row the deaths fall, so they have more tolerance.
A row counts only if it is decisive, which means that its tolerance is too small for some other
quantity to pass as well.

Every array here has a row for each age. The anchor's arrays have one column, so that they
broadcast against all the tested columns at once.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.readers.interpret.shapes import UNITS, without_leading_zeros
from lifecalc.readers.raw import Column
from lifecalc.readers.vocabulary import IGNORED

# An identity holds if it does in this share of the decisive rows. The rest may be mistyped.
_SHARE_AGREEING = 0.8
# This relative error is allowed beyond rounding, because publishers round in several steps and
# some smooth their columns separately.
_RELATIVE_TOLERANCE = 0.002
# A row can tell quantities apart if its tolerance is less than a third of what it measures.
_DECISIVE_DIVISOR = 3
# A fit that uses all of its tolerance loses a twentieth of its score, so the closer fit wins.
_CLOSENESS_DIVISOR = 20
# On average, deaths fall within this share of a row's width from its middle.
_OFF_CENTRE_IN_YEAR = 0.15
_OFF_CENTRE_IN_GROUP = 0.25
# A survival ratio is allowed this share of q, for the way that its years lived were worked out.
_SURVIVAL_RATIO_TOLERANCE = 0.01

REASONS = {
    "dx": "it is the fall in {anchor}",
    "qx": "it is the chance of dying by {anchor}",
    "px": "it is the chance of surviving by {anchor}",
    "mx": "it is deaths over years lived, by {anchor}",
    "Lx": "it is the years lived in each row, by {anchor}",
    "Tx": "it falls by the years lived in each row, by {anchor}",
    "ex": "it is the years left to live by {anchor}",
    "ex_curtate": "it is the whole years left to live by {anchor}",
    IGNORED: "it is a ratio of years lived, by {anchor}, which no table is built from",
}


class Survival(NamedTuple):
    """This is what the anchor says of each row. It has lx only if the anchor is the survivors."""

    n: Array
    q: Array
    q_error: Array
    lx: Array | None = None
    lx_error: Array | None = None

    @property
    def p(self) -> Array:
        return 1 - self.q

    @property
    def years_lived(self) -> Array:
        """Return the years lived in the row by each life that enters it, if deaths are uniform."""
        return self.n * (1 + self.p) / 2

    @property
    def years_lived_error(self) -> Array:
        return self.n * self.q * np.where(self.n > 1, _OFF_CENTRE_IN_GROUP, _OFF_CENTRE_IN_YEAR)


class Fit(NamedTuple):
    """This says that one of the tested columns satisfies the identity for a quantity."""

    quantity: str
    column: int
    """This is its position among the tested columns."""
    unit: float
    rows: int
    """This many rows were decisive."""
    score: float
    """This is the share of those rows that agree, less a little if they only just agree."""


class _Test(NamedTuple):
    """This compares every cell of the tested columns with one identity."""

    quantity: str
    error: Array
    tolerance: Array
    decisive_below: Array
    """A cell is decisive if its tolerance is less than this."""
    unit: Array | float = 1.0


def survival_from_lx(ages: Array, column: Column) -> Survival:
    lx = without_leading_zeros(column.values)[:, None]
    rounding = column.usual_rounding[:, None]
    return Survival(_row_widths(ages), 1 - _next_row(lx) / lx, 2 * rounding / lx, lx, rounding)


def survival_from_rates(ages: Array, column: Column, quantity: str, unit: float) -> Survival:
    """Return the survival that follows from a column of qx, px or mx in the given unit."""
    n = _row_widths(ages)
    rate, rounding = column.values[:, None] / unit, column.usual_rounding[:, None] / unit
    if quantity == "mx":
        q = -np.expm1(-n * rate)
        # This takes the force as constant. Other assumptions differ by a small part of q squared.
        return Survival(n, q, n * rounding + q * q / 10)
    return Survival(n, 1 - rate if quantity == "px" else rate, rounding)


def find_fits(survival: Survival, values: Array, rounding: Array) -> list[Fit]:
    """Return every identity that any column of `values` satisfies, given each cell's rounding."""
    fits = []
    for test in _all_tests(survival, values, rounding):
        error = np.abs(test.error)
        decisive = np.isfinite(error) & (test.tolerance < test.decisive_below)
        agrees = decisive & (error <= test.tolerance)
        rows, agreeing = decisive.sum(axis=0), agrees.sum(axis=0)
        tolerance_used = np.where(agrees, error / test.tolerance, 0).sum(axis=0)
        score = (agreeing - tolerance_used / _CLOSENESS_DIVISOR) / rows
        for k in np.flatnonzero((rows > 1) & (agreeing >= _SHARE_AGREEING * rows)):
            unit = float(np.broadcast_to(test.unit, rows.shape)[k])
            fits.append(Fit(test.quantity, int(k), unit, int(rows[k]), float(score[k])))
    return fits


def fit_as(quantity: str, survival: Survival, column: Column) -> Fit | None:
    """Return the fit of one column as this quantity, or None if its identity does not hold."""
    fits = find_fits(survival, column.values[:, None], column.usual_rounding[:, None])
    return next((fit for fit in fits if fit.quantity == quantity), None)


def _all_tests(survival: Survival, values: Array, rounding: Array) -> Iterator[_Test]:
    yield from _test_rates(survival, values, rounding)
    yield from _test_expectations(survival, values, rounding)
    if survival.lx is None:
        yield from _test_counts_by_ratio(survival, values, rounding)
    else:
        yield from _test_counts(survival, values, rounding)


def _test_rates(survival: Survival, values: Array, rounding: Array) -> Iterator[_Test]:
    """Test for qx, px and mx, each in the unit that suits the column best."""
    n, q, p, q_error = survival.n, survival.q, survival.p, survival.q_error

    unit = _nearest_unit(values, q)
    tolerance = rounding / unit + q_error + _RELATIVE_TOLERANCE * q
    yield _Test("qx", values / unit - q, tolerance, q / _DECISIVE_DIVISOR, unit)

    unit = _nearest_unit(values, p)
    tolerance = rounding / unit + q_error + _RELATIVE_TOLERANCE * q
    yield _Test("px", 1 - values / unit - q, tolerance, q / _DECISIVE_DIVISOR, unit)

    m = -np.log(p) / n
    unit = _nearest_unit(values, m)
    # The timing of deaths changes mx by a part of q, and by more in an age group than in a year.
    timing = np.where(n > 1, q / 3, q / 8)
    tolerance = rounding / unit + q_error / n + m * (_RELATIVE_TOLERANCE + timing)
    yield _Test("mx", values / unit - m, tolerance, m / _DECISIVE_DIVISOR, unit)


def _test_expectations(survival: Survival, values: Array, rounding: Array) -> Iterator[_Test]:
    """Test for the complete and the curtate expectation of life, by their recursions."""
    n, q, p = survival.n, survival.q, survival.p
    next_values = _next_row(values)
    gained_in_row = values - p * next_values
    leeway = survival.years_lived_error + next_values * (survival.q_error + _RELATIVE_TOLERANCE * q)
    whole_years_lived = np.where(n > 1, np.nan, p)
    for quantity, expected in (("ex", survival.years_lived), ("ex_curtate", whole_years_lived)):
        error = _with_accumulated_error(gained_in_row - expected, p, 2 * rounding, leeway)
        yield _Test(quantity, error, 2 * rounding + leeway, n / _DECISIVE_DIVISOR)


def _with_accumulated_error(error: Array, p: Array, rounding: Array, leeway: Array) -> Array:
    """Return each row's error in an expectation, raised if the later rows all err the same way.

    One row's error can hide in the rounding, even when the column is for the other sex. But such
    errors add up over the later ages, and rounding does not. So the total error from each row on
    is taken as a share of what it may be, and the row is charged that share of its own tolerance.
    """
    tolerance = rounding + leeway
    passes = np.abs(error) <= tolerance
    alive = np.cumprod(np.where(p > 0, p, 1), axis=0) / p

    def total_from_each_row(terms: Array) -> Array:
        weighted = np.where(passes, terms * alive, 0)
        return floats(np.cumsum(weighted[::-1], axis=0)[::-1] / alive)

    share = total_from_each_row(error) / (2 * rounding + total_from_each_row(leeway))
    return np.where(passes, np.fmax(np.abs(error), np.abs(share) * tolerance), error)


def _test_counts(survival: Survival, values: Array, rounding: Array) -> Iterator[_Test]:
    """Test for dx, Lx, Tx and the survival ratio Lx'/Lx, against the survivors."""
    n, q, q_error, lx, lx_error = survival
    assert lx is not None and lx_error is not None

    dx = lx * q
    tolerance = rounding + 2 * lx_error + _RELATIVE_TOLERANCE * dx
    yield _Test("dx", values - dx, tolerance, dx / _DECISIVE_DIVISOR)

    person_years = lx * survival.years_lived
    timing = lx * survival.years_lived_error
    # Lx must be told from n lx, which is larger by n dx / 2.
    yield _Test("Lx", values - person_years, rounding + n * lx_error + timing, n * dx / 2)

    fall = values - _next_row(values)
    tolerance = 2 * rounding + n * lx_error + timing
    yield _Test("Tx", fall - person_years, tolerance, n * lx / _DECISIVE_DIVISOR)

    # The survival ratio is recognised only so that it is not taken for px.
    ratio = _next_row(person_years) / person_years
    tolerance = rounding + q_error + _SURVIVAL_RATIO_TOLERANCE * q
    yield _Test(IGNORED, values - ratio, tolerance, np.abs(ratio - survival.p))


def _test_counts_by_ratio(survival: Survival, values: Array, rounding: Array) -> Iterator[_Test]:
    """Test for Lx, Tx and dx against a rate, which fixes only the ratio of each row to the last."""
    n, q, p, q_error = survival.n, survival.q, survival.p, survival.q_error

    years_lived = survival.years_lived
    ratio = p * _next_row(years_lived) / years_lived
    # The timing of deaths is much alike in neighbouring rows, so most of its effect cancels.
    leeway = 2 * q_error + q * np.where(n > 1, 0.1, _RELATIVE_TOLERANCE + q / 20)
    for quantity, person_years, error in (
        ("Lx", values, rounding),
        ("Tx", values - _next_row(values), 2 * rounding),
    ):
        found = _next_row(person_years) / person_years
        tolerance = 2 * error / np.abs(person_years) + leeway
        # The survivors have the ratio p, and must not pass for the years lived.
        yield _Test(quantity, found - ratio, tolerance, np.abs(ratio - p))

    ratio = p * _next_row(q) / q
    tolerance = 2 * (rounding / values + q_error / q) + _RELATIVE_TOLERANCE
    # Another column of rates would have nearly this ratio too, differing by about the next q.
    yield _Test("dx", _next_row(values) / values - ratio, tolerance, _next_row(q) / 2)


def _row_widths(ages: Array) -> Array:
    return _next_row(ages[:, None]) - ages[:, None]


def _next_row(values: Array) -> Array:
    """Return the values moved up by one row, with NaN in the last."""
    return np.vstack([values[1:], np.full((1, values.shape[1]), np.nan)])


def _nearest_unit(values: Array, expected: Array) -> Array:
    """Return, for each column, the unit that brings it nearest to the expected values."""
    powers = np.log10(values / expected)
    usable = np.isfinite(powers)
    mean_power = np.nan_to_num(np.where(usable, powers, 0).sum(axis=0) / usable.sum(axis=0))
    units = floats(UNITS)
    return floats(units[np.abs(mean_power[:, None] - np.log10(units)).argmin(axis=1)])
