"""Select tables: columns by duration, with rows by the age at selection or by the age attained."""

import re
from dataclasses import replace

import numpy as np

from lifecalc.core.numerics.arrays import Array
from lifecalc.readers.interpret.headers import duration_in
from lifecalc.readers.interpret.reading import Evidence, Reading
from lifecalc.readers.interpret.rows import with_widths, without_idle_rows
from lifecalc.readers.interpret.sample import Sample
from lifecalc.readers.interpret.shapes import shape_of
from lifecalc.readers.locate.blocks import Block
from lifecalc.readers.locate.labels import Cover
from lifecalc.readers.raw import Column, RawTable
from lifecalc.readers.vocabulary import Meaning


def read_durations(block: Block, cover: Cover, readings: list[Reading], sample: Sample) -> None:
    """Columns 1, 2, ..., and then "Ultimate" or "2+", are select rates by duration."""
    run: list[Reading] = []
    first = 0
    for reading in (*readings, None):
        headers = block.headings(reading.column) if reading else []
        duration, ultimate = duration_in(headers[0]) if headers else (None, False)
        if run and not ultimate and duration == first + len(run):
            assert reading
            run.append(reading)
            continue
        said = run and re.search("dur|select", " ".join(cover.over(run[0].column)), re.IGNORECASE)
        if run and (ultimate or (said and len(run) > 1)):
            _as_select(block, run, reading if ultimate else None, sample)
        run, first = ([reading], duration or 0) if reading and duration in (0, 1) else ([], 0)


def _as_select(block: Block, run: list[Reading], ultimate: Reading | None, sample: Sample) -> None:
    attained, why = _is_by_attained_age(block, run, ultimate, sample)
    last = sample.series((ultimate or run[-1]).column)
    shape = shape_of(last)
    letter = "l" if shape and shape.quantity == "lx" else "q"
    names = [f"[x-{k}]+{k}" if attained and k else f"[x]+{k}" for k in range(len(run))]
    names.append("x" if attained else f"x+{len(run)}")
    for reading, name in zip((*run, ultimate), names, strict=True):
        if reading:
            reading.meaning, reading.said = Meaning(letter + name), Evidence.SYMBOL
            reading.why = (
                f"its header is a duration, and {why or 'rows are taken as ages at selection'}"
            )
    if not why and ultimate and "+" in ultimate.text:
        run[0].doubt = (
            "does not say whether its rows are ages at selection or ages attained, and they are "
            "taken as ages at selection"
        )


def _is_by_attained_age(
    block: Block, run: list[Reading], ultimate: Reading | None, sample: Sample
) -> tuple[bool, str]:
    """With the reason, which is empty where nothing tells."""
    header = " ".join(block.headings(block.age_column_of(run[0].column))).lower()
    if re.search(r"\batt", header) or "[x-t]" in "".join(block.prose).replace(" ", ""):
        return True, "the text says that rows are ages attained"
    if re.search(r"\biss|entry|selection", header):
        return False, "the header says that rows are ages at selection"
    known = [sample.series(r.column).known().ages for r in (*run, *filter(None, [ultimate]))]
    known = [ages for ages in known if ages.size]
    if len(known) > 1 and (
        known[1][0] == known[0][0] + 1 or (known[2:] and known[1][-1] == known[0][-1] + 1)
    ):
        return True, "each duration's ages are a year later, so rows are ages attained"
    return False, ""


def split_select(raw: RawTable) -> RawTable:
    """A select table's ultimate column, carrying the select columns by age at selection."""
    select = {q: c for q, c in raw.columns.items() if "[" in q}
    ages = raw.ages
    if any("-" in quantity for quantity in select):
        # Rows by attained age: q[x-k]+k belongs to the life selected k years before.
        longest = max(int(quantity.rpartition("+")[2]) for quantity in select)
        ages = np.unique(raw.ages[:, None] - np.arange(longest + 1))
        select = dict(_by_selection_age(raw, quantity, ages) for quantity in select)
    nearest = np.minimum(np.searchsorted(raw.ages, ages), raw.ages.size - 1)
    places = raw.places if ages is raw.ages else [raw.places[row] for row in nearest]
    selection = RawTable(raw.name, ages, np.ones(ages.size), select, places)
    for quantity, column in raw.columns.items():
        name, _, later = quantity.partition("+")
        if name in ("lx", "qx") and np.isfinite(column.values).any():
            ultimate = replace(raw, ages=raw.ages + int(later or 0), columns={name: column})
            return replace(without_idle_rows(with_widths(ultimate), noted=False), select=selection)
    return replace(raw, columns={}, widths=np.ones(raw.ages.size), select=selection)


def _by_selection_age(raw: RawTable, quantity: str, ages: Array) -> tuple[str, Column]:
    years = int(quantity.rpartition("+")[2])
    rows = np.searchsorted(ages, raw.ages - (years if "-" in quantity else 0))
    values, rounding = np.full(ages.size, np.nan), np.zeros(ages.size)
    values[rows], rounding[rows] = raw[quantity], raw.columns[quantity].rounding
    return f"{quantity[0]}[x]+{years}", Column(values, rounding)
