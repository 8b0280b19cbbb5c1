"""The tables that are bundled, or that a file holds."""

import os
from dataclasses import replace
from typing import Unpack

import numpy as np

from lifecalc.api.loading import Reading, Spec
from lifecalc.api.public import public
from lifecalc.core.numerics.arrays import Columns
from lifecalc.readers import bundled
from lifecalc.readers.spec import Opener, not_a_table, request_for

_COLUMNS = ("name", "ages", "description", "source")


@public
def list_tables(file: Spec | None = None, **options: Unpack[Reading]) -> Columns:
    """The bundled tables, or those in a file, where `name` is the options that pick each.

    Columns: `name`, `ages`, `description`, `source`.
    """
    only = None if file is None else bundled.bundled_name(os.fspath(file))
    if file is None or only:
        entries = [{"name": n, **e} for n, e in bundled.index().items() if only in (None, n)]
        rows = [[entry[column] for column in _COLUMNS] for entry in entries]
    else:
        rows = _tables_in(os.fspath(file), options)
    return dict(zip(_COLUMNS, np.array(rows, dtype=object).T, strict=True))


def _tables_in(file: str, options: Reading) -> list[list[str]]:
    from lifecalc.readers.formats.cells import age_label
    from lifecalc.readers.locate.picking import distinguishing_keys, options_for

    request = request_for(file, **options)
    if not request.is_file:
        raise not_a_table(request.table)
    opener = Opener()
    tables = opener.tables_in(request)
    keys, rows = distinguishing_keys(opener.tables_in(replace(request, labels={}))), []
    for table in tables:
        sheet = table.block.sheet
        cells = (cell for part in table.parts for cell in sheet.column(part.rows, part.age_column))
        labels = sorted(filter(None, map(age_label, cells)), key=lambda label: label.first)
        ages = f"{labels[0].first:g}-{labels[-1].first:g}{'+' * (labels[-1].last == np.inf)}"
        quantities = [q for q in table.columns if "[" not in q]
        select = table.select or len(quantities) < len(table.columns)
        about = [
            *(title[:100] for title in table.block.titles[:1]),
            *(
                f"{key} {value}"
                for key, value in table.labels.items()
                if key in ("sex", "year") and key not in keys
            ),
            ", ".join(["select rates"] * bool(select) + quantities),
            *([f"not mortality ({table.doubt})"] if table.doubt else []),
        ]
        name = options_for(table, keys) or request.name
        rows.append(
            [name, ages, "; ".join(about), f"{request.name}, {sheet.place(table.parts[0].rows[0])}"]
        )
    return rows
