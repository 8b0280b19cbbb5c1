"""This module reads select tables, whose columns are durations since selection.

A row may be for one age at selection, as on the left, or for one age attained, as on the right:

    Issue age   1       2        Ultimate      Attained age   0      1          2+
    x           q[x]    q[x]+1   qx+2          x              q[x]   q[x-1]+1   qx

Either way, the result is an ultimate table that carries the select rates by age at selection.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, median
from lifecalc.core.remarks import setting
from lifecalc.files.label_words import words_of
from lifecalc.readers.interpret.reading import Evidence, Reading
from lifecalc.readers.interpret.rows import fill_in_widths, trim_unused_rows
from lifecalc.readers.interpret.series import FiguresByAge
from lifecalc.readers.interpret.shapes import FEWEST_FIGURES_FOR_SHAPE, shape_of
from lifecalc.readers.locate.blocks import Block
from lifecalc.readers.locate.labels import HeadingSpans
from lifecalc.readers.raw import Column, RawTable
from lifecalc.readers.vocabulary import Meaning, duration_of, is_by_attained_age, is_select

# This matches a header such as "1", "Dur. 2", "Year 3", "2+" or "5 and over".
_DURATION_HEADER = re.compile(
    r"(?:(?:dur[a-z]*|year|select)\.? ?)?(?P<years>[0-9]{1,2}) ?(?P<open>\+|and over|or more)?"
)
# Select rates may fall with duration in childhood, but in few rows beside those where they rise.
_MOST_FALLS_PER_RISE = 0.2
# One ratio is clearly steadier than another if it changes this many times less from row to row.
_STEADIER = 5


class _Duration(NamedTuple):
    years: int | None
    is_ultimate: bool


def identify_select_columns(
    block: Block, spans: HeadingSpans, readings: list[Reading], figures: FiguresByAge
) -> None:
    """Read as select each run of columns that is headed 0, 1, ... or 1, 2, ....

    The run must end with an ultimate column, or stand under a word such as "Duration". Failing
    those, its rates must rise from each column to the next, and the reading is a guess.
    """
    durations = [_duration_in_header(block, reading.column) for reading in readings]
    start = 0
    while start < len(readings):
        first = durations[start].years
        stop = start + 1
        if first in (0, 1):
            while stop < len(readings) and durations[stop] == _Duration(
                first + stop - start, False
            ):
                stop += 1
            run = readings[start:stop]
            above = " ".join(spans.headings_over(run[0].column))
            if stop < len(readings) and durations[stop].is_ultimate:
                _read_as_select(block, run, readings[stop], figures)
            elif len(run) > 1 and re.search("dur|select", above, re.IGNORECASE):
                _read_as_select(block, run, None, figures)
            elif len(run) + (first == 0) > 2 and _rates_rise_across(run, figures):
                _read_bare_durations(block, run, figures)
        start = stop


def _duration_in_header(block: Block, column: int) -> _Duration:
    headings = block.headings(column)
    text = headings[0] if headings else ""
    if match := _DURATION_HEADER.fullmatch(" ".join(text.lower().split())):
        return _Duration(int(match["years"]), is_ultimate=bool(match["open"]))
    return _Duration(None, is_ultimate=words_of(text).startswith("ult"))


def _rates_rise_across(run: list[Reading], figures: FiguresByAge) -> bool:
    """Return whether these are rates that rise along their rows, as selection wears off."""
    shape = shape_of(figures.series(run[-1].column))
    steps = np.diff([figures.columns[reading.column].values for reading in run], axis=0)
    rises, falls = (steps > 0).sum(axis=1), (steps < 0).sum(axis=1)
    rise_in_every_column = bool((falls < _MOST_FALLS_PER_RISE * rises).all())
    return shape is not None and shape.quantity == "qx" and rise_in_every_column


def _read_bare_durations(block: Block, run: list[Reading], figures: FiguresByAge) -> None:
    """Read columns that are headed only by numbers as durations, of which the last is ultimate."""
    attained, reason = _rows_are_attained_ages(block, run, figures)
    if reason is None:
        attained = _are_multiples_along_rows(run, figures)
    _name_select_columns(run, run[-1], figures, attained, reason)
    for reading in run:
        reading.may_stand_alone = True
    run[0].note = (
        f"has columns headed only by the numbers {run[0].text} to {run[-1].text}. They are taken "
        f"as the durations of a select table by {'attained' if attained else 'issue'} age, with "
        "the last as ultimate. To settle it, head the last Ultimate, and the ages Issue age or "
        f"Attained age. If they are separate tables, pick one, as in "
        f"{setting('where', f'column={run[0].text}')}"
    )


def _are_multiples_along_rows(run: list[Reading], figures: FiguresByAge) -> bool:
    """Return whether two durations keep a steadier ratio in one row than a row apart.

    Select rates are usually multiples of the ultimate rate at the same attained age.
    """
    first, second = (figures.columns[reading.column].values for reading in run[:2])
    in_one_row, a_row_apart = np.log(second / first)[1:], np.log(second[:-1] / first[1:])
    known = np.isfinite(in_one_row + a_row_apart)
    if known.sum() < FEWEST_FIGURES_FOR_SHAPE:
        return False
    changes = [median(np.abs(np.diff(ratios[known]))) for ratios in (in_one_row, a_row_apart)]
    return bool(changes[0] < changes[1] / _STEADIER)


def separate_tables_in(columns: dict[str, Reading]) -> list[Reading]:
    """Return the other reading of columns that were guessed to be durations: a table in each."""
    return [
        Reading(reading.column, reading.text, Meaning("qx"), why="it has the size of a death rate")
        for reading in columns.values()
        if reading.may_stand_alone and reading.evidence < Evidence.USER
    ]


def _read_as_select(
    block: Block, run: list[Reading], ultimate: Reading | None, figures: FiguresByAge
) -> None:
    columns = [*run, ultimate] if ultimate else run
    attained, reason = _rows_are_attained_ages(block, columns, figures)
    _name_select_columns(columns, ultimate, figures, attained, reason)
    if reason is None:
        run[0].note = (
            "does not say whether its rows are ages at selection or ages attained, and they are "
            "taken as ages at selection. To settle it, head them Issue age or Attained age"
        )


def _name_select_columns(
    columns: list[Reading],
    ultimate: Reading | None,
    figures: FiguresByAge,
    attained: bool,
    reason: str | None,
) -> None:
    shape = shape_of(figures.series(columns[-1].column))
    letter = "l" if shape and shape.quantity == "lx" else "q"
    for k, reading in enumerate(columns):
        if reading is ultimate:
            age = "x" if attained else f"x+{k}"
        else:
            age = f"[x-{k}]+{k}" if attained and k > 0 else f"[x]+{k}"
        reading.meaning, reading.evidence = Meaning(letter + age), Evidence.SYMBOL
        rows = "ages attained" if attained else "ages at selection"
        reading.why = f"its header is a duration, and {reason or f'rows are taken as {rows}'}"


def _rows_are_attained_ages(
    block: Block, columns: list[Reading], figures: FiguresByAge
) -> tuple[bool, str | None]:
    """Return whether the rows are ages attained, and the reason, which is None if nothing tells."""
    header = " ".join(block.headings(block.age_column_of(columns[0].column))).lower()
    if re.search(r"\batt", header) or "[x-t]" in "".join(block.prose).replace(" ", ""):
        return True, "the text says that rows are ages attained"
    if re.search(r"\biss|entry|select|\[x\]", header):
        return False, "the header says that rows are ages at selection"
    filled_ages = [figures.series(reading.column).known().ages for reading in columns]
    filled_ages = [ages for ages in filled_ages if ages.size]
    if len(filled_ages) > 1:
        first, second = filled_ages[:2]
        starts_later = second[0] == first[0] + 1
        ends_later = len(filled_ages) > 2 and second[-1] == first[-1] + 1
        if starts_later or ends_later:
            return True, "each duration's ages are a year later, so rows are ages attained"
    return False, None


def split_select(raw: RawTable) -> RawTable:
    """Return the ultimate table, with the select columns as its `select`."""
    select = _select_table(raw)
    for quantity, column in raw.columns.items():
        name = quantity.partition("+")[0]
        if name in ("lx", "qx") and np.isfinite(column.values).any():
            ultimate = replace(raw, ages=raw.ages + duration_of(quantity), columns={name: column})
            return replace(
                trim_unused_rows(fill_in_widths(ultimate), warn_of_late_start=False), select=select
            )
    return replace(raw, columns={}, widths=np.ones(raw.ages.size), select=select)


def _select_table(raw: RawTable) -> RawTable:
    """Return the select columns alone, with a row for each age at selection."""
    columns = {quantity: c for quantity, c in raw.columns.items() if is_select(quantity)}
    ages, places = raw.ages, raw.places
    if any(map(is_by_attained_age, columns)):
        longest = max(map(duration_of, columns))
        ages = np.unique(raw.ages[:, None] - np.arange(longest + 1))
        columns = {f"{q[0]}[x]+{duration_of(q)}": _by_selection_age(raw, q, ages) for q in columns}
        nearest_rows = np.minimum(np.searchsorted(raw.ages, ages), raw.ages.size - 1)
        places = [raw.places[row] for row in nearest_rows]
    select = RawTable(raw.name, ages, np.ones(ages.size), columns, places)
    if any(map(is_by_attained_age, raw.columns)):
        return select.take(np.flatnonzero(ages >= 0))  # Nobody is selected before birth.
    # Rows at negative ages are printed only for the sake of their ultimate column.
    has_figures = np.isfinite([column.values for column in columns.values()]).any(axis=0)
    return select.take(np.flatnonzero((ages >= 0) | has_figures))


def _by_selection_age(raw: RawTable, quantity: str, selection_ages: Array) -> Column:
    """Return a column in which each q[x-k]+k has moved to the row for selection at age x - k."""
    shift = duration_of(quantity) if is_by_attained_age(quantity) else 0
    rows = np.searchsorted(selection_ages, raw.ages - shift)
    values, rounding = np.full(selection_ages.size, np.nan), np.zeros(selection_ages.size)
    values[rows] = raw[quantity]
    rounding[rows] = raw.columns[quantity].rounding
    return Column(values, rounding)
