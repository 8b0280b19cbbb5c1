"""The identities of a life table, as tests of which columns belong together and what each is."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.readers.interpret.shapes import UNITS, without_leading_zeros
from lifecalc.readers.raw import Column
from lifecalc.readers.vocabulary import IGNORED

# An identity holds if it does in this share of the rows that can tell. The rest may be spoilt.
_AGREEING = 0.8
# Publishers round in several steps, and some smooth their columns apart.
_LOOSENESS = 0.002
IN_WORDS = {
    "dx": "it is the fall in {}",
    "qx": "it is the chance of dying by {}",
    "px": "it is the chance of surviving by {}",
    "mx": "it is deaths over years lived, by {}",
    "Lx": "it is the years lived in each row, by {}",
    "Tx": "it falls by the years lived in each row, by {}",
    "ex": "it is the years left to live by {}",
    "ex_curtate": "it is the whole years left to live by {}",
    IGNORED: "it is a ratio of years lived, by {}, which no table is built from",
}


class Survival(NamedTuple):
    """What one column says of each row, taking it to run to the next age. All are columns."""

    years: Array
    q: Array
    q_slack: Array
    lx: Array | None = None
    lx_slack: Array | None = None


class Fit(NamedTuple):
    quantity: str
    column: int
    """Its position among those tested."""
    unit: float
    rows: int
    """How many could tell."""
    merit: float
    """The share of them that agree, less a little for how narrowly."""


def _next(values: Array) -> Array:
    return np.vstack([values[1:], np.full((1, values.shape[1]), np.nan)])


def from_survivors(ages: Array, column: Column) -> Survival:
    lx, slack = without_leading_zeros(column.values)[:, None], column.usual_rounding[:, None]
    return Survival(
        _next(ages[:, None]) - ages[:, None], 1 - _next(lx) / lx, 2 * slack / lx, lx, slack
    )


def from_rates(ages: Array, column: Column, quantity: str, unit: float) -> Survival:
    years = _next(ages[:, None]) - ages[:, None]
    rate, slack = column.values[:, None] / unit, column.usual_rounding[:, None] / unit
    if quantity == "mx":
        q = -np.expm1(-years * rate)
        return Survival(years, q, years * slack + q * q / 10)
    return Survival(years, 1 - rate if quantity == "px" else rate, slack)


def fits(survival: Survival, values: Array, slack: Array) -> list[Fit]:
    """Every identity that holds between `survival` and any of these columns."""
    found = []
    for quantity, miss, allowed, size, units in _tests(survival, values, slack):
        telling = np.isfinite(miss) & (allowed < size)
        agreeing = telling & (np.abs(miss) <= allowed)
        rows = telling.sum(axis=0)
        narrowness = np.where(agreeing, np.abs(miss) / allowed, 0).sum(axis=0) / 20
        merit = (agreeing.sum(axis=0) - narrowness) / rows
        for k in np.flatnonzero((rows > 1) & (agreeing.sum(axis=0) >= _AGREEING * rows)):
            unit = float(np.broadcast_to(units, rows.shape)[k])
            found.append(Fit(quantity, int(k), unit, int(rows[k]), float(merit[k])))
    return found


def _unit_between(values: Array, expected: Array) -> Array:
    """For each column, the unit that brings it nearest to what is expected."""
    logs = np.log10(values / expected)
    usable = np.isfinite(logs)
    power = np.where(usable, logs, 0).sum(axis=0) / usable.sum(axis=0)
    units = floats(UNITS)
    return floats(units[np.abs(np.nan_to_num(power)[:, None] - np.log10(units)).argmin(axis=1)])


def _drift(miss: Array, p: Array, rounding: Array, loose: Array) -> Array:
    """An expectation's miss in each row, or its share of what all later rows miss by, if more.

    Rounding hides a row's own miss, even for the other sex's expectation, but it does not add up.
    """
    sound, alive = np.abs(miss) <= rounding + loose, np.cumprod(np.where(p > 0, p, 1), axis=0) / p

    def from_here_on(terms: Array) -> Array:
        return floats(np.cumsum(np.where(sound, terms * alive, 0)[::-1], axis=0)[::-1] / alive)

    share = from_here_on(miss) / (2 * rounding + from_here_on(loose))
    return np.where(sound, np.fmax(np.abs(miss), np.abs(share) * (rounding + loose)), miss)


def _tests(
    survival: Survival, x: Array, slack: Array
) -> Iterator[tuple[str, Array, Array, Array, Array | float]]:
    """Each quantity; by how much each cell misses it, may miss it, and would if it were another."""
    n, q, q_slack, lx, lx_slack = survival
    p, wide = 1 - q, n > 1
    unit = _unit_between(x, q)
    yield "qx", x / unit - q, slack / unit + q_slack + _LOOSENESS * q, q / 3, unit
    unit = _unit_between(x, p)
    yield "px", 1 - x / unit - q, slack / unit + q_slack + _LOOSENESS * q, q / 3, unit
    m = -np.log(p) / n
    unit = _unit_between(x, m)
    allowed = slack / unit + q_slack / n + m * (_LOOSENESS + np.where(wide, q / 3, q / 8))
    yield "mx", x / unit - m, allowed, m / 3, unit
    lived, leeway = n * (1 + p) / 2, n * q * np.where(wide, 0.25, 0.15)
    gained, loose = x - p * _next(x), leeway + _next(x) * (q_slack + _LOOSENESS * q)
    for name, share in (("ex", lived), ("ex_curtate", np.where(wide, np.nan, p))):
        yield name, _drift(gained - share, p, 2 * slack, loose), 2 * slack + loose, n / 3, 1
    if lx is None or lx_slack is None:
        # Without a radix, only the ratio of each row to the one before can be tested.
        later = p * _next(lived) / lived
        loose = 2 * q_slack + q * np.where(wide, 0.1, _LOOSENESS + q / 20)
        for name, lives, rounding in (("Lx", x, slack), ("Tx", x - _next(x), 2 * slack)):
            allowed = 2 * rounding / np.abs(lives) + loose
            yield name, _next(lives) / lives - later, allowed, np.abs(later - p), 1
        allowed = 2 * (slack / x + q_slack / q) + _LOOSENESS
        yield "dx", _next(x) / x - p * _next(q) / q, allowed, _next(q) / 2, 1
        return
    deaths = lx * q
    yield "dx", x - deaths, slack + 2 * lx_slack + _LOOSENESS * deaths, deaths / 3, 1
    yield "Lx", x - lx * lived, slack + n * lx_slack + lx * leeway, n * deaths / 2, 1
    yield "Tx", x - _next(x) - lx * lived, 2 * slack + n * lx_slack + lx * leeway, n * lx / 3, 1
    later = _next(lx * lived) / (lx * lived)
    yield IGNORED, x - later, slack + q_slack + 0.01 * q, np.abs(later - p), 1
