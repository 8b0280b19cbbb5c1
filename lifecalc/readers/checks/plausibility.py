"""Holding a reading against what mortality looks like, before anything is answered from it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifecalc.core.numerics.arrays import median
from lifecalc.readers.figures import is_vague_rate
from lifecalc.readers.interpret import shapes
from lifecalc.readers.interpret.reading import Evidence
from lifecalc.readers.interpret.rows import rate_of_groups
from lifecalc.readers.interpret.sample import Series
from lifecalc.readers.interpret.shapes import TELLING
from lifecalc.readers.raw import Advice, Finding, RawTable, in_other_units
from lifecalc.readers.tables import FoundTable
from lifecalc.readers.vocabulary import BASES, unit_in

_ENOUGH_ROWS = 5
# No population has lost this share of its young or middle-aged lives each year.
_RUINOUS_RATE = 0.5


def implausible(raw: RawTable, *, chosen: bool) -> Iterator[Finding]:
    """A short table may be invented, so only a long one is held to this.

    A reading that the user has `chosen`, or typed, gets a warning and is never refused.
    """
    quantity = next((q for q in ("lx", "qx", "mx", "px") if q in raw.columns), None)
    if quantity is None or np.isfinite(raw[quantity]).sum() < TELLING:
        return
    figures = Series(raw.ages, raw[quantity])
    rates = shapes.rates_of(figures) if quantity == "lx" else figures
    rates = Series(raw.ages, raw.q) if quantity == "px" else rates
    young = rates.values[(rates.ages < 60) & (raw.ages[0] < 50) & np.isfinite(rates.values)]
    if (young.size > 2 and median(young[:5]) > _RUINOUS_RATE) or (
        quantity == "qx" and raw.q[0] > 0.95
    ):
        fault = "nearly everyone dies at once"
    elif shapes.rise(rates) < -0.005 and np.sum(rates.ages >= 30) >= TELLING:
        fault = "the death rate falls through adult life"
    else:
        return
    shape = shapes.shape_of(figures)
    likelier = shape if shape and shape.quantity != quantity else None
    message = f"read as {quantity}, {fault}."
    advice = in_other_units(quantity) if quantity in ("qx", "mx") else []
    if likelier:
        message += f" It is likelier {likelier.quantity}: {likelier.why}."
        advice = [Advice("If so", {quantity: likelier.quantity})]
    elif "falls" in fault:
        message += (
            " It may be an expectation, an annuity, an improvement scale or another decrement."
        )
    refused = likelier and not chosen
    finding = replace(raw.finding(0, "implausible", message), advice=advice)
    yield finding if refused else replace(finding, severity="warning")


def ambiguities(raw: RawTable, found: FoundTable) -> Iterator[Finding]:
    """Columns that could be read in two ways. Nothing that the user named is doubted."""
    if _ages_may_be_row_numbers(raw, found):
        message = (
            "the column of ages has no header, and could be row numbers. If it is the ages, head "
            "it age."
        )
        yield replace(raw.finding(0, "unheaded-ages", message), severity="warning")
    if raw.select or any(reading.said is Evidence.USER for reading in found.columns.values()):
        return
    bases = tuple(quantity for quantity in BASES if quantity in raw.columns)
    doubt = _DOUBTS[bases](raw, found) if bases in _DOUBTS else None
    if doubt:
        yield replace(raw.finding(0, "ambiguous-column", doubt[0]), advice=doubt[1])


def _ages_may_be_row_numbers(raw: RawTable, found: FoundTable) -> bool:
    """pandas and R write their index like this: no header, and counting from 0 or 1."""
    block, part = found.block, found.parts[0]
    unheaded = len(block.heading_rows) == 1 and not block.headings(part.age_column)
    counts, first = block.sheet.column(part.rows, part.age_column), int(raw.ages[0])
    return unheaded and first < 2 and counts == [str(first + k) for k in range(len(counts))]


Doubt = tuple[str, list[Advice]] | None


def _of_deaths(raw: RawTable, found: FoundTable) -> Doubt:
    as_deaths = Advice("If they are a table's", {"dx": "dx"})
    others = [r for q, r in found.columns.items() if q not in ("dx", "ax", "ex", "Tx", "n")]
    if other := next(iter([*others, *found.parts[0].unused]), None):
        observed = {"dx": "deaths", f"#{other.column}": "exposure"}
        message = (
            f"these could be a table's dx, or observed deaths with {other.name} as their exposure."
        )
        return message, [
            as_deaths._replace(alone=True),
            Advice("If they are observed", observed, True),
        ]
    if unit := unit_in(found.columns["dx"].text):
        rates = [Advice(f"If they are {q}", {"dx": f"{unit:.0f}{q}"}) for q in ("qx", "mx")]
        return f"deaths per {unit:,.0f} could be a table's dx, or rates.", [as_deaths, *rates]
    return None


def _of_deaths_beside_rates(raw: RawTable, found: FoundTable) -> Doubt:
    """Observed deaths and commutation columns are also headed Dx and Mx."""
    from_deaths = raw["dx"] / np.cumsum(raw["dx"][::-1])[::-1]
    ratios = from_deaths / -np.expm1(-raw["mx"] * raw.widths)
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    if not ratios.size or abs(median(ratios) - 1) < 0.05:
        return None
    message = (
        "dx and mx do not describe one table; they may be observed deaths, or commutation columns."
    )
    return message, [Advice(f"To build on {q}", {q: q}, alone=True) for q in ("mx", "dx")]


def _of_survival(raw: RawTable, found: FoundTable) -> Doubt:
    px = raw["px"][~np.isnan(raw["px"])]
    if px.size < _ENOUGH_ROWS or not px[0] == 1 > px[1] or (np.diff(px) > 0).any():
        return None
    message = (
        "these fall steadily from 1, so they could be survival from the first age as well as px."
    )
    return message, [Advice("For the first", {"px": "lx"}), Advice("For px", {"px": "px"})]


def _of_central_rates(raw: RawTable, found: FoundTable) -> Doubt:
    mx = raw["mx"][~np.isnan(raw["mx"])]
    if mx.size < _ENOUGH_ROWS or median(mx) <= 2:
        return None
    message = "most central rates are above 2, as if they had been multiplied."
    return message, [*in_other_units("mx"), Advice("If they are as written", {"mx": "mx"})]


def _of_rates_for_groups(raw: RawTable, found: FoundTable) -> Doubt:
    reading = found.columns["qx"]
    yearly = reading.meaning is not None and reading.meaning.width == 1
    undecided = is_vague_rate(reading) and reading.anchor is None and rate_of_groups(raw) is None
    if not (yearly or undecided) or not ((raw.widths > 1) & (raw.widths < np.inf)).any():
        return None
    message = (
        f"{reading.name} could be a rate a year, or the chance of dying within the whole group."
    )
    ways = {"If it is a rate a year": "nmx", "If it is that chance": "nqx"}
    return message, [Advice(condition, {"qx": name}) for condition, name in ways.items()]


_DOUBTS = {
    ("dx",): _of_deaths,
    ("dx", "mx"): _of_deaths_beside_rates,
    ("px",): _of_survival,
    ("mx",): _of_central_rates,
    ("qx",): _of_rates_for_groups,
}
