"""Find the rows in which a table's columns contradict each other by more than their rounding.

Each printed figure stands for a range: a qx of 0.0123 is anything from 0.01225 to 0.01235. The
identities of the life table, such as dx = lx - l(x+n), are worked out on those ranges. A figure is
reported only if its own range lies wholly outside the range that an identity gives it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, Mask
from lifecalc.errors import show
from lifecalc.readers.raw import (
    SINGLE_PRECISION,
    Advice,
    Finding,
    RawTable,
    next_row_values,
    rows_where,
)

# A table can be built on dx, qx or px, so it is not loaded if one of them is out by this share.
_GROSS_ERROR = 0.02
# Publishers have methods of their own for infancy and for the open age group. These are the shares
# by which a figure may differ from the identities there.
_INFANT_TX_OR_EX_ALLOWANCE = 2e-5
_INFANT_MX_ALLOWANCE = 0.05
_OPEN_GROUP_MX_ALLOWANCE = 0.1
# Publishers cut digits off, or work from figures that they have already rounded. So the figure
# under test may be out by a whole last digit, which is twice its rounding.
_ROUNDINGS_ALLOWED = 2


@dataclass(frozen=True, eq=False, repr=False)
class _Range:
    """For each row, a quantity's value and its least and greatest. NaN means no constraint."""

    value: Array
    low: Array
    high: Array

    @staticmethod
    def exact(values: Array) -> "_Range":
        return _Range(values, values, values)

    @staticmethod
    def between(least: "_Range", greatest: "_Range") -> "_Range":
        return _Range((least.value + greatest.value) / 2, least.low, greatest.high)

    def __add__(self, other: "_Range") -> "_Range":
        return _Range(self.value + other.value, self.low + other.low, self.high + other.high)

    def __sub__(self, other: "_Range") -> "_Range":
        return _Range(self.value - other.value, self.low - other.high, self.high - other.low)

    # No quantity of a life table is negative, which keeps products and quotients simple.
    def __mul__(self, other: "_Range") -> "_Range":
        low = np.maximum(self.low, 0) * np.maximum(other.low, 0)
        return _Range(self.value * other.value, low, self.high * other.high)

    def __truediv__(self, other: "_Range") -> "_Range":
        high = np.where(other.low > 0, self.high / other.low, np.inf)
        return _Range(self.value / other.value, np.maximum(self.low, 0) / other.high, high)

    def of_next_row(self, is_adjacent: Mask) -> "_Range":
        """Return the next row's range, in the rows where `is_adjacent` is true."""
        parts = (self.value, self.low, self.high)
        return _Range(*(np.where(is_adjacent, next_row_values(part), np.nan) for part in parts))


class _Identity(NamedTuple):
    quantity: str
    source: str
    """The columns that give the expected range, in the words of the message."""
    expected: _Range


def contradictions_in(raw: RawTable) -> Iterator[Finding]:
    """Yield an error for each figure that breaks an identity, naming the first that it breaks."""
    if len(raw.columns) < 2:
        return
    reported: set[tuple[str, int]] = set()
    for quantity, source, expected in _identities(raw):
        stated = _range_of(raw, quantity, _ROUNDINGS_ALLOWED)
        distance = np.maximum(stated.low - expected.high, expected.low - stated.high)
        for row in rows_where(distance > 0):
            if (quantity, row) in reported:
                continue
            message = (
                f"{quantity} is {show(stated.value[row])}, but by {source} it should be about "
                f"{expected.value[row]:.7g}."
            )
            is_gross = bool(distance[row] > _GROSS_ERROR * abs(expected.value[row]))
            fatal = is_gross and quantity in ("dx", "qx", "px")
            finding = raw.finding(row, f"inconsistent-{quantity}", message, fatal)
            if fatal and not reported:
                finding = replace(finding, advice=_advice_to_use_one_column(raw))
            reported.add((quantity, row))
            yield finding


def _advice_to_use_one_column(raw: RawTable) -> list[Advice]:
    bases = [quantity for quantity in ("lx", "qx") if quantity in raw.columns]
    return [Advice(f"To use {basis} alone", {basis: basis}, alone=True) for basis in bases]


def _identities(raw: RawTable) -> list[_Identity]:
    """Return each identity of the life table. One that needs an absent column is all NaN."""
    lx, dx, qx = _range_of(raw, "lx"), _range_of(raw, "dx"), _range_of(raw, "qx")
    ax, ex, curtate = _range_of(raw, "ax"), _range_of(raw, "ex"), _range_of(raw, "ex_curtate")
    big_lx, big_tx = _range_of(raw, "Lx"), _range_of(raw, "Tx")

    # Only a row that reaches the next has a width here: the last may be an unlabelled open group.
    joined = raw.reaches_next_row
    n = _Range.exact(np.where(joined, raw.widths, np.nan))
    one = _Range.exact(np.ones(joined.size))
    # Multiplying by one of these limits an identity to the rows in which it holds.
    in_closed_rows = _Range.exact(np.where(joined, 1.0, np.nan))
    nobody_survives = (raw.widths == np.inf) | (raw["qx"] == 1)
    in_final_row = _Range.exact(np.where(nobody_survives, 1.0, np.nan))

    next_lx = lx.of_next_row(joined)
    next_big_tx = big_tx.of_next_row(joined)
    px = next_lx / lx if "lx" in raw.columns else one - qx
    if "qx" in raw.columns:
        identity_of_px = _Identity("px", "qx", one - qx)
    else:
        identity_of_px = _Identity("px", "lx", next_lx / lx)
    # The years lived in a row are fewest if every death is at its start, and most if at its end.
    possible_big_lx = _Range.between(n * next_lx, n * lx)
    possible_mx = _Range.between(qx / n, qx / n / (one - qx))
    possible_ex = _Range.between(n * px, n) + px * ex.of_next_row(joined)
    expected_curtate = px * (one + curtate.of_next_row(raw.age_steps == 1))
    return [
        _Identity("dx", "lx", lx - next_lx),
        _Identity("qx", "lx", one - next_lx / lx),
        identity_of_px,
        _Identity("dx", "lx and qx", lx * qx),
        _Identity("Lx", "lx", possible_big_lx),
        _Identity("Lx", "lx, dx and ax", n * next_lx + ax * dx),
        _Identity("Tx", "Lx and the next Tx", big_lx + next_big_tx),
        _Identity("Lx", "Tx, as nobody outlives this row,", in_final_row * big_tx),
        _Identity("Tx", "lx and the next Tx", possible_big_lx + next_big_tx),
        _Identity("mx", "dx and Lx", in_closed_rows * dx / big_lx),
        _Identity("mx", "lx and Tx", in_final_row * lx / big_tx),
        _Identity("mx", "qx", possible_mx),
        _Identity("ex", "Tx and lx", big_tx / lx),
        _Identity("ex", "survival and the next ex", possible_ex),
        _Identity("ex_curtate", "survival and the next one", expected_curtate),
    ]


def _range_of(raw: RawTable, quantity: str, roundings: int = 1) -> _Range:
    """Return the range of a column's figures. A negative one is left to the rule on ranges."""
    values = np.where(raw[quantity] < 0, np.nan, raw[quantity])
    rounding = raw.columns[quantity].rounding if quantity in raw.columns else 0.0
    # Some publishers store their figures in single precision.
    error = np.maximum(roundings * rounding, SINGLE_PRECISION * values)
    if quantity in ("Tx", "ex"):
        error = error + values * np.where(raw.ages == 0, _INFANT_TX_OR_EX_ALLOWANCE, 0)
    elif quantity == "mx":
        allowance = np.where(raw.ages == 0, _INFANT_MX_ALLOWANCE, 0)
        allowance[raw.widths == np.inf] = _OPEN_GROUP_MX_ALLOWANCE
        error = error + values * allowance
    return _Range(values, values - error, values + error)
