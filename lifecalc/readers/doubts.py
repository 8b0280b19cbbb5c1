"""Columns whose figures belie their headers. Reading them as headed would be a silent misread."""

from collections.abc import Iterator

import numpy as np

from lifecalc.core.arrays import median
from lifecalc.readers.finder import Found
from lifecalc.readers.headings import BASES, holds_figures
from lifecalc.readers.raw import Finding, RawTable
from lifecalc.readers.vocabulary import key_named

_ENOUGH_ROWS = 5


def doubts_about(raw: RawTable, found: Found) -> Iterator[Finding]:
    """Only a table's one basis is doubted, and not if the user named it."""
    bases = [quantity for quantity in BASES if quantity in raw.columns]
    if len(bases) != 1 or any(heading.chosen for heading in found.columns.values()):
        return
    values = raw[bases[0]][~np.isnan(raw[bases[0]])]
    enough, message = values.size >= _ENOUGH_ROWS, ""
    if bases == ["dx"] and (other := _possible_exposure(found)):
        message = (
            f"these could be a table's dx, or observed deaths with {other!r} as their exposure. "
            "Say which: --use dx, or --use deaths=COLUMN,exposure=COLUMN."
        )
    elif bases == ["px"] and enough and values[0] == 1 > values[1] and (np.diff(values) <= 0).all():
        message = (
            "these fall steadily from 1, so they could be survival from the first age as well as "
            "px. Say which: --use lx=COLUMN, or --use px."
        )
    elif bases == ["mx"] and enough and median(values) > 2:
        message = (
            "most central rates are above 2, as if per mille. Say which: --use 1000mx=COLUMN, or "
            "--use mx."
        )
    if message:
        yield raw.finding(0, "ambiguous-column", message)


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
