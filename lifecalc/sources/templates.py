"""Tables that are picked or made row by row, through {name} anywhere in a TABLE."""

import re
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Array
from lifecalc.core.valuation.interest import Interest
from lifecalc.errors import LifecalcError, in_full, quote
from lifecalc.files.cells import readings
from lifecalc.notation.scope import PendingTable, Scope
from lifecalc.notation.syntax import values
from lifecalc.sources import inline
from lifecalc.sources.opener import opener
from lifecalc.sources.spec import TableSpec

_FIELD = re.compile(r"\{([^{}]+)\}")
_ARITHMETIC = ("scale", "add-force", "age-shift", "weight", "from")
_PLAIN_NAME = re.compile(r"\w(?:[\w +-]|\.(?!\.))*")


class Tables:
    """The main table, under the name "", and those of --life."""

    def __init__(
        self, requests: Mapping[str, TableSpec | Mortality], cells: Mapping[str, str] | None = None
    ) -> None:
        self.requests, self._cells, self._opener = requests, cells or {}, opener()
        names = (name for request in requests.values() for name in fields_in(request))
        self.fields = [name for name in dict.fromkeys(names) if name not in self._cells]
        """Those that are still to be filled."""

    def with_cells(self, cells: Mapping[str, str]) -> "Tables":
        tables = copy(self)
        tables._cells = {**self._cells, **cells}
        tables.fields = [name for name in self.fields if name not in cells]
        return tables

    def scope(
        self, variables: Mapping[str, Array], rate: Interest | None, *, sparing: bool = False
    ) -> Scope:
        """Tables that still have a {name} are loaded as the rows come to need them.

        If `sparing`, one that cannot be loaded only refuses the rows that use it.
        """
        lives: dict[str, Mortality] = {}
        for name, one in self.requests.items():
            if not isinstance(one, TableSpec):
                lives[name] = one
            elif self.fields:
                lives[name] = PendingTable(name=one.name + one.written)
            else:
                try:
                    lives[name] = self._opener.load(_filled(one, self._cells))
                except LifecalcError as error:
                    if not sparing:
                        raise
                    lives[name] = PendingTable(name=one.name, fault=str(error))
        return Scope(lives.pop(""), lives, variables, rate, self if self.fields else None)

    def loaded(self, numbers: Mapping[str, float] | None = None) -> dict[str, Mortality]:
        cells = {**self._cells, **_as_cells(numbers or {})}
        return {
            name: self._opener.load(_filled(one, cells)) if isinstance(one, TableSpec) else one
            for name, one in self.requests.items()
        }

    def load_fixed(self) -> None:
        """Load now what no row can change, so that its errors are not blamed on a row."""
        for request in (one for one in self.requests.values() if isinstance(one, TableSpec)):
            if not fields_in(request):
                self._opener.load(request)
            elif not fields_in(unpicked := replace(request, labels={}, steps=())):
                self._opener.tables_in(unpicked) if request.is_file else self._opener.open(unpicked)


def with_numbers(request: TableSpec, numbers: Mapping[str, float]) -> TableSpec:
    return _filled(request, _as_cells(numbers))


def _as_cells(numbers: Mapping[str, float]) -> dict[str, str]:
    return {name: in_full(value) for name, value in numbers.items()}


def fields_in(request: TableSpec | Mortality) -> list[str]:
    texts = _texts(request) if isinstance(request, TableSpec) else ()
    return [name for text in texts for name in _FIELD.findall(text)]


def _texts(request: TableSpec) -> Iterator[str]:
    yield from [request.table] * (not request.is_file)
    yield from request.labels.values()
    for value in (value for step in request.steps for value in step.values()):
        yield from _texts(value) if isinstance(value, TableSpec) else [value]


def _filled(request: TableSpec, cells: Mapping[str, str]) -> TableSpec:
    """Part by part, after the TABLE was taken apart, so that no cell can add to it."""

    def as_text(text: str) -> str:
        return _FIELD.sub(lambda match: cells[match[1]].strip(), text)

    def in_step(key: str, value: str | TableSpec) -> str | TableSpec:
        if isinstance(value, TableSpec):
            is_rate = key == "improve" and _FIELD.fullmatch(value.table.removesuffix("%"))
            if is_rate and values.is_number(rate := as_text(value.table)):
                return replace(value, table=rate)
            return _filled(value, cells)
        if key in _ARITHMETIC and not _FIELD.fullmatch(value.removesuffix("%")):
            return _FIELD.sub(lambda match: f"({_number(match, cells)})", value)
        is_a_word = key in ("assume", "close") or _is_a_label(value, cells)
        return as_text(value) if is_a_word else _FIELD.sub(lambda m: _number(m, cells), value)

    # A label is only ever compared with the file's own, so any text is safe there.
    return replace(
        request,
        table=request.table if request.is_file else _source(request.table, cells),
        labels={key: as_text(text) for key, text in request.labels.items()},
        steps=tuple({k: in_step(k, v) for k, v in step.items()} for step in request.steps),
        written=_FIELD.sub(lambda match: cells.get(match[1], match[0]).strip(), request.written),
    )


def _is_a_label(value: str, cells: Mapping[str, str]) -> bool:
    """A file may have a column named as an adjustment is, such as scale, with words in it."""
    match = _FIELD.fullmatch(value)
    return bool(match and re.fullmatch(r"(?!x\b)[^\W\d][\w -]*", cells[match[1]].strip()))


def _number(field: re.Match[str], cells: Mapping[str, str]) -> str:
    cell = cells[field[1]].strip()
    if set(readings(cell)) == {","}:
        cell = repr(readings(cell)[","].value)
    if not values.is_number(cell):
        raise LifecalcError(
            f"{quote(cell)} is not a number, so it cannot fill {field[0]} in a formula."
        )
    return cell


def _source(source: str, cells: Mapping[str, str]) -> str:
    if inline.is_inline(source):
        is_list = "@" in source or source.lower().startswith("given")
        return _FIELD.sub(lambda m: ("{}" if is_list else "({})").format(_number(m, cells)), source)

    def plain_name(field: re.Match[str]) -> str:
        cell = cells[field[1]].strip()
        if not _PLAIN_NAME.fullmatch(cell) or cell.endswith("."):
            raise LifecalcError(f"{quote(cell)} is not a plain name, so it cannot fill {field[0]}.")
        return cell

    if inline.is_inline(filled := _FIELD.sub(plain_name, source)):
        raise LifecalcError(f"a cell cannot turn a table's name into the formula {quote(filled)}.")
    return filled
