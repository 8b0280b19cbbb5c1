"""Choosing one table from a file of several. None is ever taken by default."""

import shlex
from collections.abc import Iterable, Mapping

from lifecalc.core.remarks import note, setting
from lifecalc.errors import LifecalcError, listing, quote, suggest
from lifecalc.files import label_words as words
from lifecalc.readers.tables import FoundTable

_OWN_OPTIONS = ("sheet", "year", "sex")
_LAST = ("column", "table")
_SEARCHED_TABLES = 200


def _as_setting(key: str, value: str) -> tuple[str, str]:
    if key in _OWN_OPTIONS and (key != "sex" or value in ("male", "female", "total")):
        return key, value
    return "where", f"{key}={value}"


def distinguishing_keys(tables: list[FoundTable]) -> list[str]:
    """The fewest labels that tell these tables apart, the earlier ones preferred."""
    keys = list(dict.fromkeys([*_OWN_OPTIONS, *(key for table in tables for key in table.labels)]))

    def kinds(keys: list[str]) -> int:
        return len({tuple(map(table.labels.get, keys)) for table in tables})

    needed: list[str] = []
    distinct = 1
    for key in keys:
        if (count := kinds([*needed, key])) > distinct:
            needed, distinct = [*needed, key], count
    return needed


def options_for(table: FoundTable, keys: list[str]) -> str:
    """As the command line takes them, which is how `tables` and `check` name a table."""
    settings = (_as_setting(key, table.labels[key]) for key in keys if key in table.labels)
    return " ".join(f"--{name} {shlex.quote(value)}" for name, value in settings)


def shortest_keys(table: FoundTable, tables: list[FoundTable], keys: list[str]) -> list[str]:
    """Of these keys, those that this table needs to be picked."""
    if not table.spare and sum(not other.spare for other in tables) == 1:
        return []
    needed = [key for key in keys if key in table.labels]
    # With many tables, each needs them all but for a coincidence, which is not worth the search.
    for key in needed[::-1] if len(tables) <= _SEARCHED_TABLES and needed[1:] else ():
        fewer = [other for other in needed if other != key]
        alike = [t for t in tables if all(_has(t, k, table.labels[k]) for k in fewer)]
        if _preferred(alike) == [table]:
            needed = fewer
    return needed


def _has(table: FoundTable, key: str, value: str) -> bool:
    labels = [table.labels.get(key, ""), *(table.names if key == "column" else ())]
    return any(_same(label, value) for label in labels)


def _preferred(tables: list[FoundTable]) -> list[FoundTable]:
    return [table for table in tables if not table.spare] or tables


def narrowed(
    tables: list[FoundTable], wanted: Mapping[str, str], name: str, other_names: Iterable[str] = ()
) -> list[FoundTable]:
    """The tables with these labels. A sex that the file does not state is left to the caller."""
    # A column's name, or a table's number, is looked for among what the other labels leave.
    for typed, text in sorted(wanted.items(), key=lambda item: item[0].lower() in _LAST):
        key = _key(typed, tables)
        if key is None and typed == "sex":
            continue
        if typed == "table" and text in map(str, range(1, len(tables) + 1)):
            # It is a table's own number, if only one has it, or else its place among these.
            numbered = [table for table in tables if table.labels.get("table") == text]
            tables = numbered if len(numbered) == 1 else [tables[int(text) - 1]]
        elif key is None:
            keys = distinguishing_keys(tables)
            hint = f" Its tables differ in {listing(keys)}." if keys else " Leave it out."
            raise LifecalcError(
                f"{setting(*_as_setting(typed, text))} has no effect on {name}, which has no "
                f"{typed}.{suggest(typed, [*keys, *other_names])}{hint}"
            )
        else:
            tables = _labelled(tables, key, _spelled(key, text), name)
    return tables


def _labelled(tables: list[FoundTable], key: str, value: str, name: str) -> list[FoundTable]:
    exact = [table for table in tables if table.labels.get(key) == value]
    if found := exact or [table for table in tables if _has(table, key, value)]:
        return found
    if key == "column" and (found := [table for table in tables if _is_called(table, value)]):
        return found
    known = _values(tables, key) or [table.names[0] for table in tables if table.names]
    hint = suggest(value, known) if key == "column" else ""
    raise LifecalcError(
        f"{name} has no table for {setting(*_as_setting(key, value))}.{hint} "
        f"It has {key} {listing(map(quote, known))}."
    )


def _is_called(table: FoundTable, name: str) -> bool:
    """By its own header together with any of the words above it."""
    typed = f" {words.words_of(name)} "
    above = words.words_of(" ".join([*table.names, *(c for r in table.block.header for c in r)]))
    own = (words.words_of(text) for text in (*table.names[:1], table.labels.get("column", "")))
    return all(not text or f" {text} " in typed for text in own) and (
        set() < set(typed.split()) <= set(above.split())
    )


def each_by(tables: list[FoundTable], typed: list[str], name: str) -> list[dict[str, str]]:
    """The distinct values of these labels, in the file's order."""
    tables = _preferred([table for table in tables if not table.doubt] or tables)
    keys = [_key(text, tables) or text for text in typed]
    for key in (key for key in keys if not _values(tables, key)):
        known = distinguishing_keys(tables)
        hint = f" Its tables differ in {listing(known)}." if known else ""
        raise LifecalcError(f"{name} has no tables by {quote(key)}.{suggest(key, known)}{hint}")
    if unlabelled := sum(not all(key in table.labels for key in keys) for table in tables):
        note(f"{name} has tables that state no {' or no '.join(keys)}; {unlabelled} are left out.")
    values = (tuple(table.labels.get(key) for key in keys) for table in tables)
    return [
        {key: str(value) for key, value in zip(keys, those, strict=True)}
        for those in dict.fromkeys(values)
        if None not in those
    ]


def only_table(tables: list[FoundTable], name: str) -> FoundTable:
    tables = _preferred(tables)
    if len(tables) == 1:
        return tables[0]
    keys = distinguishing_keys(tables)
    choices = "; ".join(
        f"{setting(key) if key in _OWN_OPTIONS else setting('where', f'{key}=')} "
        f"({listing(_values(tables, key), 8)})"
        for key in keys
    )
    last = tables[-1].labels
    example = " ".join(setting(*_as_setting(key, last[key])) for key in keys if key in last)
    raise LifecalcError(
        f"{name} holds {len(tables)} tables. Pick one with {choices}, as in {example}. "
        "`lifecalc tables FILE` lists them all."
    )


def _spelled(key: str, text: str) -> str:
    """A label in the one spelling by which it is compared."""
    if key == "sex":
        return words.sex_named(text) or text
    return words.years_in(text)[0] if key == "year" and words.is_year(text) else text


def _key(typed: str, tables: list[FoundTable]) -> str | None:
    if tables and typed in tables[0].labels:
        return typed
    keys = {key for table in tables for key in table.labels}
    keys |= {"column"} if any(table.names for table in tables) else set()
    spellings = [typed, *sorted(key for key in keys if _same(key, typed)), words.key_named(typed)]
    return next((key for key in spellings if key in keys), None)


def _same(left: str, right: str) -> bool:
    return left.lower().split() == right.lower().split()


def _values(tables: list[FoundTable], key: str) -> list[str]:
    return list(dict.fromkeys(table.labels[key] for table in tables if key in table.labels))
