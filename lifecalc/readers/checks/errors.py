"""The errors that a table can have. Loading stops at the first, and `check` lists them all."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lifecalc.core.numerics.arrays import Array, Mask
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, show
from lifecalc.readers.raw import Advice, Finding, RawTable, following, in_other_units

# Some publishers store single precision.
_STORED_PRECISION = 2e-7
# Columns that a table is built from stop its loading if they are this far apart, beyond rounding.
_GROSS = 0.02


def errors_of(raw: RawTable) -> Iterator[Finding]:
    yield from raw.faults
    for rule in (_repeated_ages, _ranges, _rising_survivors, _gaps, _contradictions):
        yield from rule(raw)
    if raw.select:
        yield from errors_of(raw.select)
        yield from _holes_in_select_rows(raw.select)


def _holes_in_select_rows(select: RawTable) -> Iterator[Finding]:
    names = sorted((q for q in select.columns if q[0] == "q"), key=lambda q: int(q.split("+")[-1]))
    known = ~np.isnan([select[name] for name in names]).reshape(len(names), select.ages.size)
    before, after = np.cumsum(known, axis=0) > 0, np.cumsum(known[::-1], axis=0)[::-1] > 0
    for year, row in np.argwhere(~known & before & after):
        name = names[year].replace("x", show(select.ages[row]))
        message = f"{name} is missing, so that life's later select rates cannot be used."
        yield select.finding(int(row), "gap", message, fatal=False)


def enforce_rules(raw: RawTable) -> None:
    for text in dict.fromkeys(raw.notes):
        note(f"{raw.name} {text}.")
    findings = list(errors_of(raw))
    fatal = [finding for finding in findings if finding.fatal and finding.severity == "error"]
    if not findings:
        return
    first, *others = fatal or sorted(findings, key=lambda finding: finding.rule != "implausible")
    age = "" if np.isnan(first.age) else f"age {show(first.age)}"
    where = ", ".join(filter(None, (raw.name, first.place.text, age)))
    more = f" `lifecalc check` lists {len(others)} more." if others else ""
    if fatal:
        raise LifecalcError(f"{where}: {raw.with_advice(first)}{more}")
    note(f"{where}: {raw.with_advice(first)}{more}")


def _rows(bad: Mask) -> list[int]:
    return [int(row) for row in np.flatnonzero(bad)]


def _repeated_ages(raw: RawTable) -> Iterator[Finding]:
    for row in _rows(raw.gaps == 0):
        first = raw.places[row].text
        message = f"the age is repeated{f' from {first}' if first else ''}; each should stand once."
        yield raw.finding(row + 1, "repeated-age", message)
    for row in _rows((raw.widths > raw.gaps + 1e-9) & (raw.gaps > 0)):
        covers = "is open" if raw.widths[row] == np.inf else f"covers {show(raw.widths[row])} years"
        message = f"the row {covers}, yet the next starts at {show(raw.ages[row + 1])}."
        yield raw.finding(row, "overlapping-rows", message)


def _ranges(raw: RawTable) -> Iterator[Finding]:
    for quantity, column in raw.columns.items():
        values, is_chance = column.values, quantity[0] in "qp"
        for row in _rows((values < 0) | ((values > 1) & is_chance)):
            expected = "from 0 to 1" if is_chance else "0 or more"
            hint = ""
            if quantity == "qx" and np.sum(values < 0) > 1:
                hint = " Is this an improvement scale? Those are for `adjust`."
            message = f"{quantity} is {show(values[row])}, and should be {expected}.{hint}"
            # Whether an open group's ax or the like makes sense does not bear on the rates.
            finding = raw.finding(row, "out-of-range", message, quantity not in ("ax", "ex", "Tx"))
            is_first_of_many = np.sum(values > 1) > 1 and row == np.argmax(values > 1)
            yield replace(finding, advice=_too_large(quantity)) if is_first_of_many else finding
    if raw["lx"][0] == 0 or ("dx" in raw.columns and len(raw.columns) == 1 and not raw["dx"].any()):
        yield raw.finding(0, "no-lives", "the table starts with no lives; it should have some.")
    for row in _rows((raw["deaths"] > 0) & (raw["exposure"] == 0)):
        yield raw.finding(row, "out-of-range", "there are deaths with no exposure.", fatal=False)


def _too_large(quantity: str) -> list[Advice]:
    return [Advice("If these are survivors", {quantity: "lx"}), *in_other_units(quantity)]


def _rising_survivors(raw: RawTable) -> Iterator[Finding]:
    known = np.flatnonzero(raw["lx"] >= 0)
    for before, row in pairwise(known):
        if raw["lx"][row] > raw["lx"][before] and raw.ages[row] > raw.ages[before]:
            message = (
                f"lx rises to {show(raw['lx'][row])}, and should be at most the "
                f"{show(raw['lx'][before])} of age {show(raw.ages[before])}."
            )
            yield raw.finding(int(row), "rising-lx", message)


def _gaps(raw: RawTable) -> Iterator[Finding]:
    rates = [q for q in ("qx", "px", "mx", "dx", "deaths") if q in raw.columns]
    if not rates:
        return
    for row in _rows(np.isnan(raw.widths) & (raw.gaps > 0)):
        expected, found = show(raw.ages[row] + 1), show(raw.ages[row + 1])
        message = (
            f"{rates[0]} is for single years, so age {expected} should come next, not {found}."
        )
        finding = raw.finding(row, "gap", message, fatal="lx" not in raw.columns)
        wide = Advice("If each row runs to the next age", {rates[0]: f"n{rates[0]}"})
        yield replace(finding, advice=[wide] if row == np.argmax(np.isnan(raw.widths)) else [])


@dataclass(frozen=True, eq=False, repr=False)
class _Range:
    """What a quantity can be, given how its cells were rounded."""

    value: Array
    low: Array
    high: Array

    def __add__(self, other: "_Range") -> "_Range":
        return _Range(self.value + other.value, self.low + other.low, self.high + other.high)

    def __sub__(self, other: "_Range") -> "_Range":
        return _Range(self.value - other.value, self.low - other.high, self.high - other.low)

    def __mul__(self, other: "_Range") -> "_Range":
        low = np.maximum(self.low, 0) * np.maximum(other.low, 0)
        return _Range(self.value * other.value, low, self.high * other.high)

    def __truediv__(self, other: "_Range") -> "_Range":
        high = np.where(other.low > 0, self.high / other.low, np.inf)
        return _Range(self.value / other.value, np.maximum(self.low, 0) / other.high, high)

    def up_to(self, other: "_Range") -> "_Range":
        return _Range((self.value + other.value) / 2, self.low, other.high)

    def next(self, joined: Mask) -> "_Range":
        parts = (self.value, self.low, self.high)
        return _Range(*(np.where(joined, following(part), np.nan) for part in parts))


def _own_method(raw: RawTable, quantity: str) -> Array:
    """The share by which a row may differ, where publishers work it out in ways of their own."""
    if quantity != "mx":
        return np.where(raw.ages == 0, 2e-5, 0)
    return np.where(raw.widths == np.inf, 0.1, np.where(raw.ages == 0, 0.05, 0))


def _contradictions(raw: RawTable) -> Iterator[Finding]:
    if len(raw.columns) < 2:
        return

    def cells(quantity: str, roundings: int = 1) -> _Range:
        values = np.where(raw[quantity] < 0, np.nan, raw[quantity])
        rounding = raw.columns[quantity].rounding if quantity in raw.columns else 0.0
        slack = np.maximum(roundings * rounding, _STORED_PRECISION * values)
        if quantity in ("Tx", "ex", "mx"):
            slack = slack + values * _own_method(raw, quantity)
        return _Range(values, values - slack, values + slack)

    lx, dx, qx, ax, big_l, big_t, ex = map(cells, ("lx", "dx", "qx", "ax", "Lx", "Tx", "ex"))
    # The last row may be an open group without a label.
    joined = raw.joined
    n, one = (_Range(v, v, v) for v in (np.where(joined, raw.widths, np.nan), np.ones(joined.size)))
    later, closed = lx.next(joined), one * n / n
    final = np.where((raw.widths == np.inf) | (raw["qx"] == 1), 1.0, np.nan)
    at_the_end = _Range(final, final, final)
    px = later / lx if "lx" in raw.columns else one - qx
    rough_years = (n * later).up_to(n * lx)
    identities = [
        ("dx", "lx", lx - later),
        ("qx", "lx", one - later / lx),
        (
            "px",
            "qx" if "qx" in raw.columns else "lx",
            one - qx if "qx" in raw.columns else later / lx,
        ),
        ("dx", "lx and qx", lx * qx),
        ("Lx", "lx", rough_years),
        ("Lx", "lx, dx and ax", n * later + ax * dx),
        ("Tx", "Lx and the next Tx", big_l + big_t.next(joined)),
        ("Lx", "Tx, as nobody outlives this row,", at_the_end * big_t),
        ("Tx", "lx and the next Tx", rough_years + big_t.next(joined)),
        ("mx", "dx and Lx", closed * dx / big_l),
        ("mx", "lx and Tx", at_the_end * lx / big_t),
        ("mx", "qx", (qx / n).up_to(qx / n / (one - qx))),
        ("ex", "Tx and lx", big_t / lx),
        ("ex", "survival and the next ex", (n * px).up_to(n) + px * ex.next(joined)),
        (
            "ex_curtate",
            "survival and the next one",
            px * (one + cells("ex_curtate").next(raw.gaps == 1)),
        ),
    ]
    reported: set[tuple[str, int]] = set()
    for quantity, source, expected in identities:
        # Publishers cut digits off, or work from figures that they have already rounded.
        stated = cells(quantity, roundings=2)
        miss = np.maximum(stated.low - expected.high, expected.low - stated.high)
        for row in _rows(miss > 0):
            if (quantity, row) not in reported:
                reported.add((quantity, row))
                gross = quantity in ("dx", "qx", "px") and miss[row] > _GROSS * abs(
                    expected.value[row]
                )
                message = (
                    f"{quantity} is {show(stated.value[row])}, but by {source} it should be about "
                    f"{expected.value[row]:.7g}."
                )
                finding = raw.finding(row, f"inconsistent-{quantity}", message, bool(gross))
                bases = [
                    q for q in ("lx", "qx") if q in raw.columns and len(reported) == 1 and gross
                ]
                yield replace(
                    finding, advice=[Advice(f"To use {q} alone", {q: q}, True) for q in bases]
                )
