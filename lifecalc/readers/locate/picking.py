"""Choosing one table from a file of several. None is ever taken by default."""

import shlex
from collections.abc import Mapping

from lifecalc.errors import LifecalcError, listing, quote, suggest
from lifecalc.readers.interpret.vocabulary import key_named
from lifecalc.readers.locate.finder import Found, label_value

_OWN_OPTIONS = ("sheet", "year", "sex")


def option_for(key: str, value: str) -> str:
    if key in _OWN_OPTIONS and (key != "sex" or value in ("male", "female", "total")):
        return f"--{key} {shlex.quote(value)}"
    return f"--where {shlex.quote(f'{key}={value}')}"


def distinguishing_keys(tables: list[Found]) -> list[str]:
    """The fewest labels, taken in order, that tell these tables apart."""
    every = dict.fromkeys([*_OWN_OPTIONS, *(key for table in tables for key in table.labels)])
    keys: list[str] = []
    distinct = 1
    for key in every:
        count = len({tuple(t.labels.get(k) for k in (*keys, key)) for t in tables})
        if count > distinct:
            keys.append(key)
            distinct = count
    return keys


def options_for(table: Found, keys: list[str]) -> str:
    return " ".join(option_for(key, table.labels[key]) for key in keys if key in table.labels)


def narrowed(tables: list[Found], wanted: Mapping[str, str], name: str) -> list[Found]:
    """The tables with these labels. A sex that the file does not state is left to the caller."""
    for typed, text in wanted.items():
        key = _key(typed, tables)
        if key is None and typed == "sex":
            continue
        if key is None:
            keys = distinguishing_keys(tables)
            hint = f" Its tables differ in {listing(keys)}." if keys else " Leave it out."
            raise LifecalcError(
                f"{option_for(typed, text)} has no effect on {name}, which has no {typed}."
                f"{suggest(typed, keys)}{hint}"
            )
        value, values = label_value(key, text), _values(tables, key)
        matches = [v for v in values if v == value] or [v for v in values if _same(v, value)]
        if not matches:
            raise LifecalcError(
                f"{name} has no table for {option_for(typed, value)}. "
                f"It has {key} {listing(map(quote, values))}."
            )
        tables = [table for table in tables if table.labels.get(key) in matches]
    return tables


def only_table(tables: list[Found], name: str) -> Found:
    if len(tables) == 1:
        return tables[0]
    keys = distinguishing_keys(tables)
    choices = "; ".join(
        f"{f'--{key}' if key in _OWN_OPTIONS else f'--where {key}='} "
        f"({listing(_values(tables, key), 8)})"
        for key in keys
    )
    raise LifecalcError(
        f"{name} holds {len(tables)} tables. Pick one with {choices}, as in "
        f"{options_for(tables[-1], keys)}. `lifecalc tables FILE` lists them all."
    )


def _key(typed: str, tables: list[Found]) -> str | None:
    keys = {key for table in tables for key in table.labels}
    spellings = [typed, *sorted(key for key in keys if _same(key, typed)), key_named(typed)]
    return next((key for key in spellings if key in keys), None)


def _same(left: str, right: str) -> bool:
    return left.strip().lower() == right.strip().lower()


def _values(tables: list[Found], key: str) -> list[str]:
    return list(dict.fromkeys(table.labels[key] for table in tables if key in table.labels))
