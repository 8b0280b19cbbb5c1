"""What is suspicious in a table without being impossible. Only `check` reports these."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifecalc.core.numerics.arrays import Array, median
from lifecalc.errors import LifecalcError, show
from lifecalc.readers.construct.select_rates import select_hazards
from lifecalc.readers.raw import Column, Finding, RawTable, following

# A rate this many times both of its neighbours, or as far below them, is a spike.
_SPIKE = 2.5
# Observed rates above this rest on a handful of lives, and jump about.
_NOISY_RATE = 0.4
# Chance is judged over this many rows on each side, and reaches this many times the usual bend.
_NEAR, _CHANCE = 6, 7


def warnings_of(raw: RawTable) -> Iterator[Finding]:
    for rule in (_spikes, _jumps, _per_mille, _shifted_columns, _of_select_rates):
        yield from (replace(finding, severity="warning") for finding in rule(raw))


def holes_in(raw: RawTable) -> Iterator[Finding]:
    """Empty cells amid a column. The table still loads, and refuses what needs them."""
    for quantity in (q for q in ("lx", "qx", "px", "mx") if q in raw.columns):
        known = np.flatnonzero(raw[quantity] > 0)
        for row in np.flatnonzero(np.isnan(raw[quantity])):
            if known.size and known[0] < row < known[-1]:
                message = f"{quantity} is missing; it should have a figure at every age."
                finding = raw.finding(int(row), "gap", message, fatal=False)
                # At the oldest ages an observed rate is missing where nobody was alive to observe.
                excusable = quantity == "lx" or (quantity == "mx" and raw.ages[row] >= 90)
                yield replace(finding, severity="warning") if excusable else finding


def _yearly_rates(raw: RawTable) -> tuple[str, Array, Array]:
    """The name of the column that gives the rates, each row's rate a year, and its rounding."""
    lx = raw["lx"]
    for quantity in ("qx", "mx", "px"):
        if quantity in raw.columns:
            rates = 1 - raw["px"] if quantity == "px" else raw[quantity]
            name = "qx" if quantity == "px" else quantity
            return name, rates / raw.widths, raw.columns[quantity].usual_rounding / raw.widths
    if "lx" in raw.columns:
        slack = 2 * raw.columns["lx"].usual_rounding / lx
        return "the qx from lx", (1 - following(lx) / lx) / raw.gaps, slack / raw.gaps
    return "", lx, lx


def _scatter(rates: Array) -> Array:
    """The factor by which chance alone can part a rate from its neighbours, going by those near.

    It is near 1 in a graduated table, and large where observed deaths are few.
    """
    bends = np.abs(np.diff(np.log(rates), 2)) / 2
    if bends.size < 2 * _NEAR:
        return np.ones(rates.size)
    windows = np.lib.stride_tricks.sliding_window_view(bends, 2 * _NEAR)
    return np.exp(_CHANCE * np.pad(np.median(windows, axis=1), (_NEAR, _NEAR + 1), mode="edge"))


def _spikes(raw: RawTable) -> Iterator[Finding]:
    name, rates, slack = _yearly_rates(raw)
    # Infancy falls steeply, and a closing q = 1 is no estimate.
    closing = (np.arange(rates.size) >= np.flatnonzero(rates >= 0).max(initial=0)) & (
        rates * raw.widths >= 1
    )
    rows = np.flatnonzero((rates > 0) & (raw.ages >= 1) & ~closing)
    scatter = _scatter(rates[rows])
    for k, row in enumerate(rows if rows.size > 2 else ()):
        at_an_end = k in (0, rows.size - 1)
        near = rows[[1, 2] if k == 0 else [k - 1, k - 2] if at_an_end else [k - 1, k + 1]]
        low, high = (rates - slack)[near].min(), (rates + slack)[near].max()
        factor = max(3 * _SPIKE if at_an_end else _SPIKE, scatter[k])
        stands_out = (
            rates[row] - slack[row] > factor * high or factor * (rates[row] + slack[row]) < low
        )
        steady = rates[near].max() < 2 * _SPIKE * rates[near].min() and (
            not at_an_end or (k == 0 and raw.widths[row] == 1) or raw.ages[row] > 5
        )
        if stands_out and steady and not (name == "mx" and rates[near].max() > _NOISY_RATE):
            expected = float(np.sqrt(np.prod(rates[near]))) * raw.widths[row]
            value = rates[row] * raw.widths[row]
            yield raw.finding(int(row), *spike(name, value, expected))


def spike(name: str, value: float, expected: float) -> tuple[str, str]:
    """The rule and the message for a figure that stands apart from its neighbours."""
    power = np.log10(value / expected)
    slipped = np.isfinite(power) and round(power) != 0 and abs(power - round(power)) < 0.12
    cause = "a slipped decimal point" if slipped else "a spike"
    message = f"{name} is {value:.6g}, and its neighbours suggest about {expected:.3g}: {cause}?"
    return "slipped-decimal" if slipped else "spike", message


def _jumps(raw: RawTable) -> Iterator[Finding]:
    """Where a run of wrong rates starts and ends, and zeros among rates far from them."""
    name, rates, slack = _yearly_rates(raw)
    low, high = rates - slack, rates + slack
    # Observed central rates can be 0, and jump, wherever deaths are few.
    graduated = (raw.ages >= 5) & (raw.widths == 1) & (name != "mx")
    steps = np.maximum(following(low) / high, low / following(high))
    lone = np.fmax(following(steps), np.append(np.nan, steps[:-1])) > _SPIKE
    for row in np.flatnonzero(
        graduated
        & (steps > 3 * _SPIKE)
        & ~lone
        & (rates > 0)
        & (following(rates) > 0)
        & (following(rates) < 1)
    ):
        message = (
            f"{name} jumps to {rates[row + 1]:.6g}, and should be near the {rates[row]:.6g} "
            "before it."
        )
        yield raw.finding(int(row) + 1, "jump", message)
    usual = np.minimum(_last_positive(rates), _last_positive(rates[::-1])[::-1])
    for row in np.flatnonzero(graduated & (rates == 0) & (usual > 40 * slack) & (usual < 1)):
        yield raw.finding(
            int(row), "spike", f"{name} is 0, and its neighbours suggest about {usual[row]:.3g}."
        )


def _last_positive(rates: Array) -> Array:
    """At each row, the nearest rate above 0 from there back."""
    rows = np.maximum.accumulate(np.where(rates > 0, np.arange(rates.size), -1))
    return np.append(rates, np.nan)[rows]


def _per_mille(raw: RawTable) -> Iterator[Finding]:
    for quantity in {"qx", "mx"} & raw.columns.keys() if "lx" not in raw.columns else ():
        rates = raw[quantity] / raw.widths
        young = np.flatnonzero((raw.ages >= 5) & (raw.ages <= 60) & (rates > 0) & (rates != 1))
        known = np.flatnonzero(rates > 0)
        if (young.size >= 3 and median(rates[young]) > 0.1) or (
            known.size and median(rates[known]) > 1
        ):
            row = int((young if young.size else known)[0])
            value = raw[quantity][row]
            like_px = quantity == "qx" and 0.9 < median(rates[young if young.size else known]) < 1
            looks, likelier = ("like px", 1 - value) if like_px else ("per mille", value / 1000)
            message = (
                f"{quantity} is {show(value)}, which looks {looks}; {show(likelier)} is likelier."
            )
            yield raw.finding(row, "per-mille", message)


def _shifted_columns(raw: RawTable) -> Iterator[Finding]:
    deaths = raw["lx"] - following(raw["lx"])
    for quantity, implied in (
        ("qx", deaths / raw["lx"]),
        ("px", 1 - deaths / raw["lx"]),
        ("dx", deaths),
    ):
        stated = raw[quantity]
        misses = [
            np.abs(stated - implied),
            np.abs(stated - following(implied)),
            np.abs(following(stated) - implied),
        ]
        if min(np.isfinite(miss).sum() for miss in misses) < 3:
            continue
        in_place, early, late = (median(miss[np.isfinite(miss)]) for miss in misses)
        if min(early, late) < in_place / 5:
            row = int(np.argmax(misses[0] > in_place / 2))
            message = (
                f"{quantity} fits the lx of one age {'later' if early < late else 'earlier'} "
                f"throughout; here it should be about {implied[row]:.6g}."
            )
            yield raw.finding(row, "shifted-column", message)


def _of_select_rates(raw: RawTable) -> Iterator[Finding]:
    if raw.select is None:
        return
    try:
        select = -np.expm1(-select_hazards(raw))
    except LifecalcError:
        return
    for years, rates in enumerate(select.T):
        # Each select year is a column of rates by age, and is held to the same rules as any.
        printed, lives = (raw.select.columns.get(f"{letter}[x]+{years}") for letter in "ql")
        rounding = (
            printed.rounding
            if printed
            else 2 * lives.usual_rounding / lives.values
            if lives
            else 0 * rates
        )
        column = replace(
            raw.select, columns={"qx": Column(rates, rounding)}, widths=np.ones(rates.size)
        )
        for finding in (*_spikes(column), *_jumps(column)):
            yield replace(
                finding, message=finding.message.replace("qx", f"q[{show(finding.age)}]+{years}", 1)
            )
    yield from _select_above_ultimate(raw, raw.select, select)


def _select_above_ultimate(raw: RawTable, rows: RawTable, select: Array) -> Iterator[Finding]:
    _, rates, slack = _yearly_rates(raw)
    ultimate = dict(zip(raw.ages, zip(rates, slack, strict=True), strict=True))
    for (row, years), rate in np.ndenumerate(select):
        age = float(rows.ages[row])
        expected, allowed = ultimate.get(age + years, (np.nan, 0))
        if rate > expected + 2 * allowed + 1e-12:
            message = (
                f"q[{show(age)}]+{years} is {rate:.6g}, and should be at most the ultimate "
                f"{expected:.6g}."
            )
            yield rows.finding(row, "select-above-ultimate", message)
