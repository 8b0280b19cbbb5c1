"""Answers as an Excel workbook."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import chain, islice
from math import isfinite
from typing import TYPE_CHECKING

import numpy as np

from lifecalc import limits
from lifecalc.api.loading import Spec
from lifecalc.core.mortality.assumptions import IN_WORDS
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Columns

if TYPE_CHECKING:
    from xlsxwriter.worksheet import Worksheet

Cell = float | bool | str | date | None
Basis = Sequence[tuple[str, str]]
_ROWS_MEASURED = 200
_WIDEST_TEXT, _NUMBER_WIDTH = 60, 13


def save_workbook(
    columns: Columns, file: Spec, basis: Mortality | Mapping[str, str] | None = None
) -> None:
    """An answer as an .xlsx file. `basis`, a table or any facts, goes on a second sheet."""
    facts = basis_of(basis) if isinstance(basis, Mortality) else list((basis or {}).items())
    rows = zip(*(np.ravel(column).tolist() for column in columns.values()), strict=True)
    write_workbook(os.fspath(file), list(columns), rows, facts)


def basis_of(model: Mortality, name: str = "Table") -> list[tuple[str, str]]:
    read = "; ".join(detail for detail in model.details if detail not in model.derivation)
    return [
        (name, model.label),
        *[("Read as", read)] * bool(read),
        *(("Adjustment", step) for step in model.derivation),
        ("Assumption", IN_WORDS[model.assumption]),
    ]


class _InFull(float):
    """XlsxWriter formats a number to 16 digits, and some take 17."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self)


def write_workbook(
    path: str, header: Sequence[str] | None, rows: Iterable[Sequence[Cell]], basis: Basis
) -> None:
    """Nothing is written to `path` unless every row fits."""
    from tempfile import TemporaryDirectory

    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    rows = iter(rows)
    first = [*[header or ()] * bool(header), *islice(rows, _ROWS_MEASURED)]
    with TemporaryDirectory() as folder:
        book = Workbook(
            path,
            {
                "constant_memory": True,
                "tmpdir": folder,
                "use_zip64": True,
                "default_date_format": "yyyy-mm-dd",
            },
        )
        answer, bold = book.add_worksheet("Results"), book.add_format({"bold": True})
        if header:
            answer.freeze_panes(1, 0)
            answer.set_row(0, None, bold)
        try:
            _fill(answer, first, rows)
            if basis:
                _fill(book.add_worksheet("Basis"), list(basis), ())
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            # After a refusal these are still open, and Windows could not remove their folder.
            for sheet in book.worksheets():
                sheet.row_data_fh.close()


def _fill(sheet: "Worksheet", first: list[Sequence[Cell]], rest: Iterable[Sequence[Cell]]) -> None:
    for column, cells in enumerate(zip(*first, strict=True)):
        limits.enforce(column + 1, limits.SHEET_COLUMNS, "columns on a sheet", "Write a .csv.")
        widths = (
            min(len(str(cell)), _WIDEST_TEXT if isinstance(cell, str) else _NUMBER_WIDTH)
            for cell in cells
        )
        sheet.set_column(column, column, max(6, *widths) + 2)
    for row, cells_of_row in enumerate(chain(first, rest)):
        limits.enforce(row + 1, limits.SHEET_ROWS, "rows on a sheet", "Write a .csv.")
        for column, cell in enumerate(cells_of_row):
            if isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif isinstance(cell, float | int) and isfinite(cell):
                sheet.write_number(row, column, _InFull(cell))
            elif isinstance(cell, date):
                sheet.write_datetime(row, column, cell)
            elif cell and cell == cell:
                limits.enforce(len(str(cell)), limits.CELL_LENGTH, "characters in a cell")
                _write_text(sheet, row, column, str(cell))


def _write_text(sheet: "Worksheet", row: int, column: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy this into the file as its own markup.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
