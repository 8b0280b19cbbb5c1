"""Read the tables in a JSON file, however deeply they are nested.

These shapes are tables, and so is a file with one record on each line:

    records          [{"age": 60, "qx": 0.01}, ...]
    rows             [["age", "qx"], [60, 0.01], ...]
    header and rows  {"columns": ["age", "qx"], "data": [[60, 0.01], ...]}
    columns          {"age": [60, ...], "qx": [0.01, ...]}
    keyed by age     {"60": 0.01, ...} or {"60": {"qx": 0.01}, ...}
    keyed columns    {"qx": {"60": 0.01, ...}}
"""

import json
import re
from collections.abc import Collection, Iterator
from typing import Any

from lifecalc import limits
from lifecalc.errors import LifecalcError, quote
from lifecalc.files.cells import age_label
from lifecalc.files.label_words import is_age_header
from lifecalc.files.sheet import Sheet, StoredNumber, enforce_size, transposed

_Rows = list[list[str]]

_NOT_A_SPACE = re.compile(r"\S")
# An object's single values become titles over the tables in it. Only the first few can be labels.
_MOST_TITLES = 20
# A list or an object in a cell is no figure, so only enough of it is kept to show in a message.
_LONGEST_NESTED_TEXT = 40


def read_json(text: str, name: str) -> list[Sheet]:
    limits.enforce(text.count(",") + text.count("{"), limits.FILE_CELLS, "cells in a file")
    try:
        return list(_find_sheets(_parse(text, name), (), []))
    except json.JSONDecodeError as error:
        raise LifecalcError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}.") from None
    except RecursionError:
        raise LifecalcError(
            f"{name} is nested past the limit of {limits.NESTING} levels."
        ) from None


def _parse(text: str, name: str) -> Any:
    """Return the JSON value, or a list if there are several. Numbers are kept as written."""

    def make_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            keys = [key for key, _ in pairs]
            repeated = next(key for key in record if keys.count(key) > 1)
            raise LifecalcError(f"{name} has the key {quote(repeated)} twice in one object.")
        return record

    decoder = json.JSONDecoder(
        parse_float=StoredNumber,
        parse_int=StoredNumber,
        parse_constant=str,
        object_pairs_hook=make_object,
    )
    values = []
    position = 0
    while start := _NOT_A_SPACE.search(text, position):
        value, position = decoder.raw_decode(text, start.start())
        values.append(value)
    return values if len(values) > 1 else values[0]


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _is_flat_list(value: Any) -> bool:
    return isinstance(value, list) and all(map(_is_scalar, value))


def _is_keyed_by_age(value: Any) -> bool:
    return isinstance(value, dict) and bool(value) and all(map(age_label, value))


def _cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    return str(value)[:_LONGEST_NESTED_TEXT]


def _find_sheets(value: Any, path: tuple[str, ...], titles: _Rows) -> Iterator[Sheet]:
    """Yield a sheet for each table in `value`, named by the keys that lead to it."""
    if _is_scalar(value) or len(path) > limits.NESTING:
        return
    if isinstance(value, dict) and not _is_keyed_by_age(value):
        facts = [[f"{key}: {_cell_text(item)}"] for key, item in value.items() if _is_scalar(item)]
        titles = titles + facts[:_MOST_TITLES]
    if rows := _table_rows(value, path):
        # The header is numbered 0, so that the first record is number 1.
        numbers = range(-len(titles), len(rows))
        yield Sheet([*titles, *rows], numbers, ".".join(path), unit="record")
        return
    children = value.items() if isinstance(value, dict) else enumerate(value, 1)
    for key, child in children:
        yield from _find_sheets(child, (*path, str(key)), titles)


def _table_rows(value: Any, path: tuple[str, ...]) -> _Rows:
    """Return a header and the rows under it, or an empty list if `value` is not a table."""
    if isinstance(value, list):
        if all(map(_is_flat_list, value)):
            return [list(map(_cell_text, row)) for row in value]
        if all(isinstance(item, dict) and not _holds_table(item) for item in value):
            return _from_records(value)
        return []
    if _is_keyed_by_age(value):
        return _from_ages(value, heading=path[-1] if path else "")
    return _from_header_and_rows(value) or _from_columns(value) or _from_keyed_columns(value)


def _from_records(records: list[dict[str, Any]]) -> _Rows:
    if not records:
        return []
    header = list(dict.fromkeys(key for record in records for key in record))
    enforce_size(len(records), len(header))
    return [header, *([_cell_text(record.get(key)) for key in header] for record in records)]


def _from_ages(value: dict[str, Any], heading: str) -> _Rows:
    records = []
    for age, item in value.items():
        cells = item if isinstance(item, dict) else {heading: item}
        records.append({"age": age, **cells})
    return _from_records(records)


def _from_header_and_rows(value: dict[str, Any]) -> _Rows:
    header = next((value[key] for key in ("columns", "header", "fields") if key in value), None)
    body = value.get("data", value.get("rows"))
    if isinstance(body, list) and all(isinstance(row, list) for row in (header, *body)):
        return [list(map(_cell_text, row or [])) for row in (header, *body)]
    return []


def _from_columns(value: dict[str, Any]) -> _Rows:
    columns = {key: item for key, item in value.items() if _is_flat_list(item)}
    if len(columns) < 2:
        return []
    # Lists that stand beside a table only describe it, unless one of them holds ages.
    if _holds_table(value, ignoring=columns) and not any(map(is_age_header, columns)):
        return []
    enforce_size(max(map(len, columns.values())), len(columns))
    return transposed([[key, *map(_cell_text, column)] for key, column in columns.items()])


def _from_keyed_columns(value: dict[str, Any]) -> _Rows:
    """Read columns whose cells are keyed by age, or by row number if there is a column of ages."""
    columns = {
        name: column
        for name, column in value.items()
        if _is_keyed_by_age(column) and all(map(_is_scalar, column.values()))
    }
    keys = dict.fromkeys(key for column in columns.values() for key in column)
    if columns and not any(map(is_age_header, columns)):
        columns = {"age": {key: key for key in keys}, **columns}
    records = [{name: column.get(key) for name, column in columns.items()} for key in keys]
    return _from_records(records)


def _holds_table(record: dict[str, Any], ignoring: Collection[str] = ()) -> bool:
    """Return whether rows or columns are nested in this object."""
    for key, item in record.items():
        if key in ignoring:
            continue
        if isinstance(item, list) and len(item) > 1:
            return True
        if isinstance(item, dict) and (_is_keyed_by_age(item) or _holds_table(item)):
            return True
    return False
