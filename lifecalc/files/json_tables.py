"""JSON: as records, as columns, as rows, keyed by age, one record a line, or nested in more."""

import json
import re
from collections.abc import Iterator
from typing import Any

from lifecalc import limits
from lifecalc.errors import LifecalcError, quote
from lifecalc.files.cells import age_label
from lifecalc.files.label_words import is_age_header
from lifecalc.files.sheet import Exact, Sheet, enforce_size, transposed

_CONTENT = re.compile(r"\S")


def read_json(text: str, name: str) -> list[Sheet]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(record := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            twice = next(key for key in record if keys.count(key) > 1)
            raise LifecalcError(f"{name} has the key {quote(twice)} twice in one object.")
        return record

    decoder = json.JSONDecoder(
        parse_float=Exact, parse_int=Exact, parse_constant=str, object_pairs_hook=without_repeats
    )
    limits.enforce(text.count(",") + text.count("{"), limits.FILE_CELLS, "cells in a file")
    documents, position = [], 0
    try:
        while start := _CONTENT.search(text, position):
            document, position = decoder.raw_decode(text, start.start())
            documents.append(document)
        return list(_sheets(documents if documents[1:] else documents[0], (), []))
    except json.JSONDecodeError as error:
        raise LifecalcError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}.") from None
    except RecursionError:
        raise LifecalcError(
            f"{name} is nested past the limit of {limits.NESTING} levels."
        ) from None


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _text(value: Any) -> str:
    return value if isinstance(value, str) else "" if value is None else str(value)[:40]


def _by_age(value: Any) -> bool:
    return isinstance(value, dict) and bool(value) and all(map(age_label, value))


def _sheets(value: Any, path: tuple[str, ...], titles: list[list[str]]) -> Iterator[Sheet]:
    if _is_scalar(value) or len(path) > limits.NESTING:
        return
    if isinstance(value, dict) and not _by_age(value):
        titles = titles + [[f"{k}: {_text(v)}"] for k, v in value.items() if _is_scalar(v)][:20]
    if rows := _rows(value, path):
        yield Sheet([*titles, *rows], range(-len(titles), len(rows)), ".".join(path), unit="record")
        return
    for key, child in value.items() if isinstance(value, dict) else enumerate(value, 1):
        yield from _sheets(child, (*path, str(key)), titles)


def _rows(value: Any, path: tuple[str, ...]) -> list[list[str]]:
    """A header and the rows under it, if this value is a table."""
    if isinstance(value, list):
        if all(isinstance(item, list) and all(map(_is_scalar, item)) for item in value):
            return [list(map(_text, item)) for item in value]
        is_records = all(isinstance(item, dict) and not _holds_table(item) for item in value)
        return _records(value) if is_records else []
    if _by_age(value):
        cells = (v if isinstance(v, dict) else {"".join(path[-1:]): v} for v in value.values())
        return _records([{"age": age, **row} for age, row in zip(value, cells, strict=True)])
    return _header_and_rows(value) or _columns(value) or _keyed_columns(value)


def _header_and_rows(value: dict[str, Any]) -> list[list[str]]:
    names = next((value[key] for key in ("columns", "header", "fields") if key in value), "")
    body = value.get("data", value.get("rows"))
    if isinstance(body, list) and all(isinstance(row, list) for row in (names, *body)):
        return [list(map(_text, row)) for row in (names, *body)]
    return []


def _columns(value: dict[str, Any]) -> list[list[str]]:
    lists = {k: v for k, v in value.items() if isinstance(v, list) and all(map(_is_scalar, v))}
    if len(lists) < 2 or (_holds_table(value, lists) and not any(map(is_age_header, lists))):
        return []
    enforce_size(max(map(len, lists.values())), len(lists))
    return transposed([[key, *map(_text, column)] for key, column in lists.items()])


def _keyed_columns(value: dict[str, Any]) -> list[list[str]]:
    """Columns whose cells are keyed by age, or by row number beside a column of ages."""
    keyed = {k: v for k, v in value.items() if _by_age(v) and all(map(_is_scalar, v.values()))}
    keys = dict.fromkeys(key for column in keyed.values() for key in column)
    if keyed and not any(map(is_age_header, keyed)):
        keyed = {"age": {key: key for key in keys}, **keyed}
    return _records([{name: column.get(key) for name, column in keyed.items()} for key in keys])


def _holds_table(record: dict[str, Any], besides: Any = ()) -> bool:
    """Whether rows or columns are nested in this object."""
    return any(
        (isinstance(v, list) and len(v) > 1)
        or (isinstance(v, dict) and (_by_age(v) or _holds_table(v)))
        for key, v in record.items()
        if key not in besides
    )


def _records(records: list[dict[str, Any]]) -> list[list[str]]:
    header = list(dict.fromkeys(key for record in records for key in record))
    enforce_size(len(records), len(header))
    rows = [[_text(record.get(key)) for key in header] for record in records]
    return [header, *rows] if rows else []
