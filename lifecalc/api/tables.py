"""The tables that are bundled, or that a file holds."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import numpy as np

from lifecalc.api.loading import Reading, Spec
from lifecalc.api.public import public
from lifecalc.core.numerics.arrays import Columns
from lifecalc.core.remarks import setting
from lifecalc.errors import LifecalcError
from lifecalc.sources import bundled
from lifecalc.sources.building import not_a_table
from lifecalc.sources.opener import opener
from lifecalc.sources.spec import parse_spec

if TYPE_CHECKING:
    from lifecalc.readers.tables import FoundTable

_COLUMNS = ("name", "ages", "description", "source")
_WHY_COLUMNS = ("name", "column", "header", "read_as", "why")


@public
def list_tables(
    file: Spec | None = None, *, why: bool = False, **options: Unpack[Reading]
) -> Columns:
    """The bundled tables, or those in a file, where `name` is the options that pick each.

    Columns: `name`, `ages`, `description`, `source`. With `why`, there is a row for each column
    of a file's tables instead: `name`, `column`, `header`, `read_as`, `why`.
    """
    only = None if file is None else bundled.bundled_name(os.fspath(file))
    if why:
        if file is None or only:
            raise LifecalcError(f"{setting('why')} explains how a file is read. Name one.")
        return _as_columns(_WHY_COLUMNS, _reasons(os.fspath(file), options))
    if file is None or only:
        entries = [{"name": n, **e} for n, e in bundled.index().items() if only in (None, n)]
        rows = [[entry[column] for column in _COLUMNS] for entry in entries]
    else:
        rows = _tables_in(os.fspath(file), options)
    return _as_columns(_COLUMNS, rows)


def _as_columns(names: Sequence[str], rows: list[list[str]]) -> Columns:
    return dict(zip(names, np.array(rows, dtype=object).T, strict=True))


def _named_tables(file: str, options: Reading) -> "Iterator[tuple[str, list[str], FoundTable]]":
    """Each table, after the shortest options that pick it and their keys."""
    from lifecalc.readers.picking import distinguishing_keys, options_for, shortest_keys

    files = opener()
    request = files.resolved(parse_spec(file, **options))
    if not request.is_file:
        raise not_a_table(request.table)
    tables, every = files.tables_in(request), files.tables_in(replace(request, labels={}))
    keys = distinguishing_keys(every)
    for table in tables:
        needed = shortest_keys(table, every, keys)
        yield options_for(table, needed) or request.name, needed, table


def _tables_in(file: str, options: Reading) -> list[list[str]]:
    rows = []
    for name, keys, table in _named_tables(file, options):
        quantities = [q for q in table.columns if "[" not in q]
        select = table.select or len(quantities) < len(table.columns)
        stated = [k for k in ("sex", "year", "born") if k in table.labels and k not in keys]
        about = [
            *(title[:100] for title in table.block.titles[:1]),
            *(f"{key} {table.labels[key]}" for key in stated),
            ", ".join(["select rates"] * bool(select) + quantities),
            *([f"not mortality ({table.doubt})"] if table.doubt else []),
            *["only used if picked"] * table.spare,
        ]
        place = table.block.sheet.place(table.parts[0].rows[0])
        rows.append([name, _ages_of(table), "; ".join(about), f"{parse_spec(file).name}, {place}"])
    return rows


def _ages_of(table: "FoundTable") -> str:
    """From the first with a figure to the last."""
    from lifecalc.files.cells import is_missing

    labels = [
        label
        for part in table.parts
        for row in part.rows
        if (label := part.block.age(row, part.age_column))
        and not all(is_missing(part.block.sheet.cell(row, r.column)) for r in part.columns.values())
    ]
    if not labels:
        return ""
    last = max(labels, key=lambda label: (label.first, label.last or 0))
    return f"{min(label.first for label in labels):g}-{last.first:g}{'+' * (last.last == np.inf)}"


def _reasons(file: str, options: Reading) -> list[list[str]]:
    from lifecalc.readers.interpret.units import unit_in_words

    rows = []
    for name, _, table in _named_tables(file, options):
        part = table.parts[0]
        header = " ".join(" ".join(reversed(part.block.headings(part.age_column))).split())
        rows.append([name, str(part.age_column + 1), header, "age", "its cells are ages"])
        for reading in sorted([*part.columns.values(), *part.unused], key=lambda r: r.column):
            unit = reading.meaning.scale if reading.meaning else 1
            read_as = reading.quantity + f" {unit_in_words(unit)}" * (unit > 1)
            used = reading not in part.unused
            header = " ".join(reading.text.split())
            rows.append(
                [name, str(reading.column + 1), header, read_as if used else "nothing", reading.why]
            )
    return rows
