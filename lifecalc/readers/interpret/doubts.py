"""Columns whose figures belie their headers. Reading them as headed would be a silent misread."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from lifecalc.core.numerics.arrays import Array, median
from lifecalc.errors import quote
from lifecalc.readers.interpret.headings import BASES, holds_figures
from lifecalc.readers.interpret.vocabulary import key_named, may_be_yearly, unit_in
from lifecalc.readers.locate.finder import Found
from lifecalc.readers.raw import Finding, RawTable

_ENOUGH_ROWS = 5


def doubts_about(raw: RawTable, found: Found) -> Iterator[Finding]:
    """Nothing that the user named is doubted, nor a basis that other columns bear out."""
    if _ages_may_be_row_numbers(raw, found):
        message = (
            "the column of ages has no header, and could be row numbers. If it is the ages, head "
            "it age."
        )
        yield replace(raw.finding(0, "unheaded-ages", message), severity="warning")
    if any(heading.chosen for heading in found.columns.values()):
        return
    bases = [quantity for quantity in BASES if quantity in raw.columns]
    doubt = None if raw.select else _DOUBTS.get(tuple(bases))
    if doubt and (message := doubt(raw, found)):
        yield raw.finding(0, "ambiguous-column", message)


def _ages_may_be_row_numbers(raw: RawTable, found: Found) -> bool:
    """pandas and R write their index like this: no header, and counting from 0 or 1."""
    block, part = found.block, found.parts[0]
    unheaded = len(block.heading_rows) == 1 and not block.headings(part.age_column)
    counts = block.sheet.column(part.rows, part.age_column)
    first = int(raw.ages[0])
    return unheaded and first < 2 and counts == [str(first + k) for k in range(len(counts))]


def _known(raw: RawTable, quantity: str) -> Array:
    return raw[quantity][~np.isnan(raw[quantity])]


def _of_deaths(raw: RawTable, found: Found) -> str:
    if other := _possible_exposure(found):
        return (
            f"these could be a table's dx, or observed deaths with {other!r} as their exposure. "
            "Say which: --use dx, or --use deaths=COLUMN,exposure=COLUMN."
        )
    if unit := unit_in(found.columns["dx"].text):
        return (
            f"deaths per {unit:,.0f} could be a table's dx, or rates. Say which: --use dx, "
            f"--use {unit:.0f}qx=COLUMN or --use {unit:.0f}mx=COLUMN."
        )
    return ""


def _of_deaths_beside_rates(raw: RawTable, found: Found) -> str:
    """Observed deaths and commutation columns are also headed Dx and Mx."""
    from_deaths = raw["dx"] / np.cumsum(raw["dx"][::-1])[::-1]
    ratios = from_deaths / -np.expm1(-raw["mx"] * raw.widths)
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    if not ratios.size or abs(median(ratios) - 1) < 0.05:
        return ""
    return (
        "dx and mx do not describe one table; they may be observed deaths, or commutation "
        "columns. Say which to build on: --use mx, or --use dx."
    )


def _of_survival(raw: RawTable, found: Found) -> str:
    px = _known(raw, "px")
    if px.size < _ENOUGH_ROWS or not px[0] == 1 > px[1] or (np.diff(px) > 0).any():
        return ""
    return (
        "these fall steadily from 1, so they could be survival from the first age as well as px. "
        "Say which: --use lx=COLUMN, or --use px."
    )


def _of_central_rates(raw: RawTable, found: Found) -> str:
    mx = _known(raw, "mx")
    if mx.size < _ENOUGH_ROWS or median(mx) <= 2:
        return ""
    return (
        "most central rates are above 2, as if per mille. Say which: --use 1000mx=COLUMN, or "
        "--use mx."
    )


def _of_rates_on_bands(raw: RawTable, found: Found) -> str:
    heading = found.columns["qx"]
    width = heading.meaning.width if heading.meaning else None
    yearly = width == 1 or (width is None and may_be_yearly(heading.text))
    if not yearly or not ((raw.widths > 1) & (raw.widths < np.inf)).any():
        return ""
    return (
        f"{quote(heading.text)} could be a rate a year, or the chance of dying within the whole "
        "age group. Say which: --use nmx=COLUMN, or --use nqx=COLUMN."
    )


def _possible_exposure(found: Found) -> str | None:
    """The header of a column of figures that a table of dx would not explain."""
    block, columns = found.block, found.columns
    explained = {h.column for q, h in columns.items() if q in ("ax", "ex", "Tx") or h.text == "n"}
    explained |= {part.columns["dx"].column for part in found.parts}
    deaths = columns["dx"].text.lower()
    for column in range(block.age_columns[0] + 1, block.width):
        header = " ".join(block.headings(column)[:1])
        beside = column not in (*explained, *block.age_columns) and deaths != header.lower()
        if beside and holds_figures(block, column) and not key_named(header):
            return header
    return None


_DOUBTS: dict[tuple[str, ...], Callable[[RawTable, Found], str]] = {
    ("dx",): _of_deaths,
    ("dx", "mx"): _of_deaths_beside_rates,
    ("px",): _of_survival,
    ("mx",): _of_central_rates,
    ("qx",): _of_rates_on_bands,
}
