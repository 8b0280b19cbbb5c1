"""Load the data that lookups use, and scenarios, from a file or from columns in Python."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from lifecalc.core.numerics.arrays import Columns, floats
from lifecalc.core.remarks import note_guess
from lifecalc.errors import LifecalcError, quote, show_in_full
from lifecalc.files.cells import is_missing, numbers_by_mark
from lifecalc.files.named_file import parse_named_file
from lifecalc.files.sheet import filled_cells
from lifecalc.notation.lookups import DataColumn, DataTable
from lifecalc.notation.syntax import values
from lifecalc.notation.syntax.parser import compose_accents
from lifecalc.notation.syntax.scanner import NAME
from lifecalc.readers.data_tables import READING_OPTIONS, read_data_table

# A variable with one of these names is a rate, which messages call by these words.
_RATES = {"i": "interest rate", "delta": "force of interest"}

# This is the name of a file, or columns by their names.
Source = str | os.PathLike[str] | Mapping[Any, Any]


def load_data(name: str, source: Source) -> DataTable:
    """Return the table that the lookup `name` uses."""
    if isinstance(source, Mapping):
        table = _from_columns(f"the data for {name}", source)
    else:
        file = parse_named_file(os.fspath(source), (*READING_OPTIONS, "column"))
        table = read_data_table(file, _may_head_data, "that names its keys and its value")
    return replace(table, columns=[table.columns[0], *map(_with_gaps, table.columns[1:])])


def _may_head_data(cells: Sequence[str], below: Sequence[str]) -> bool:
    """Return whether a row has a word or an empty corner, and the one below it has a figure."""
    is_all_figures = cells[0].strip() and all(map(numbers_by_mark, filled_cells(cells)))
    has_value = any(numbers_by_mark(cell) or is_missing(cell) for cell in below)
    return not is_all_figures and (has_value or len(below) == 1)


def _with_gaps(column: DataColumn) -> DataColumn:
    """Empty the cells such as NA or -, in a column whose other cells are all numbers."""
    rows = column.text_rows
    if np.isnan(column.numbers).all() or not all(is_missing(column.texts[row]) for row in rows):
        return column
    gaps = set(rows)
    return column._replace(texts=["" if k in gaps else text for k, text in enumerate(column.texts)])


def load_scenarios(source: Source) -> Columns:
    """Return each variable's value in every scenario. A column of text is an array of objects."""
    if isinstance(source, Mapping):
        table = _from_columns("the scenarios", source)
    else:
        file = parse_named_file(os.fspath(source), READING_OPTIONS)
        table = read_data_table(
            file, _may_head_scenarios, "with a name, such as i or load, for each variable"
        )
    variables: Columns = {}
    # A first column with no heading only numbers the rows, as pandas and R do.
    for column in filter(lambda column: column.name, table.columns):
        name = compose_accents(column.name)
        if not _is_name(name):
            raise LifecalcError(
                f"{table.name} has a column {quote(name)}, but a variable needs a name such as "
                "load or lapse_rate."
            )
        if name in variables:
            raise LifecalcError(f"{table.name} has two columns named {quote(name)}. Rename one.")
        variables[name] = _scenario_values(table, column)
    return variables


def _is_name(text: str) -> bool:
    return re.fullmatch(NAME, compose_accents(text)) is not None


def _may_head_scenarios(cells: Sequence[str], _below: Sequence[str]) -> bool:
    # One wrong name does not rule a row out, or the first scenario could be taken as the header.
    names = filled_cells(cells)
    return any(map(_is_name, names)) and not any(map(numbers_by_mark, names))


def _scenario_values(table: DataTable, column: DataColumn) -> np.ndarray:
    if "" in column.texts:
        raise table.error_at(column.texts.index(""), f"{column.name} is empty.")
    if column.name in _RATES:
        _check_rates(table, column)
        return column.numbers
    text_rows = column.text_rows
    if not text_rows:
        return column.numbers
    if len(text_rows) < len(column.texts):
        row = text_rows[0]
        note_guess(
            f"{table.name}, {table.place(row)}: {quote(column.texts[row])} is not a number, so "
            f"every value of {column.name} is read as text."
        )
    return np.array(column.texts, dtype=object)


def _check_rates(table: DataTable, column: DataColumn) -> None:
    """Check each rate as one that is typed is checked, in case it has lost its % sign."""
    what = _RATES[column.name]
    for row, (text, rate) in enumerate(zip(column.texts, column.numbers.tolist(), strict=True)):
        if np.isnan(rate):
            raise table.error_at(row, f"the {what} is a number such as 5%, not {quote(text)}.")
        if "%" not in text:
            try:
                values.rate(show_in_full(rate), what)
            except LifecalcError as error:
                raise table.error_at(row, str(error)) from None


def _from_columns(name: str, columns: Mapping[Any, Any]) -> DataTable:
    cells = {key: np.asarray(column, dtype=object) for key, column in columns.items()}
    shapes = {column.shape for column in cells.values()}
    if len(shapes) != 1 or any(len(shape) != 1 or shape == (0,) for shape in shapes):
        raise LifecalcError(f"{name} must be columns of one length, with at least one row.")
    headings = [str(key).strip() for key in cells]
    header_numbers = [
        float(text) if re.fullmatch(r"-?\d+(\.\d+)?", text) else np.nan for text in headings
    ]
    data_columns = [
        _column_of(heading, column.tolist())
        for heading, column in zip(headings, cells.values(), strict=True)
    ]
    return DataTable(name, data_columns, floats(header_numbers), lambda row: f"row {row}")


def _column_of(name: str, cells: list[Any]) -> DataColumn:
    texts, numbers = [], []
    for cell in cells:
        number = float(cell) if isinstance(cell, Real) else np.nan
        if isinstance(cell, Real):
            texts.append("" if np.isnan(number) else show_in_full(number))
        else:
            texts.append("" if cell is None else str(cell).strip())
        numbers.append(number if np.isfinite(number) else np.nan)
    return DataColumn(name, texts, floats(numbers))
