"""Tables that are picked row by row, through {column} in their names and options."""

import re
from collections.abc import Mapping
from dataclasses import replace

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.remarks import gathering_apart, note
from lifecalc.errors import LifecalcError, quote
from lifecalc.readers import inline, values
from lifecalc.readers.formats.cells import readings
from lifecalc.readers.spec import Opener, Request

_KEPT_TABLES = 2_000
_FIELD = re.compile(r"\{([^{}]+)\}")
_PLAIN_NAME = re.compile(r"\w(?:[\w +-]|\.(?!\.))*")


class Tables:
    """The main table, under the name "", and those of --life. Each is loaded once."""

    def __init__(self, requests: Mapping[str, Request]) -> None:
        self.requests = requests
        texts = (
            t for request in requests.values() for t in (request.table, *request.labels.values())
        )
        self.fields = list(dict.fromkeys(name for text in texts for name in _FIELD.findall(text)))
        self._opener = Opener()
        self._loaded: dict[tuple[str, ...], tuple[Mortality, list[str]] | LifecalcError] = {}

    def for_cells(self, cells: Mapping[str, str]) -> dict[str, Mortality]:
        return {
            name: self._load(name, _filled(request, cells))
            for name, request in self.requests.items()
        }

    def load_fixed(self) -> None:
        """Load now what no row can change, so that its errors are not blamed on a row."""
        for name, request in self.requests.items():
            if not _FIELD.search(" ".join([request.table, *request.labels.values()])):
                self._load(name, request)
            elif not _FIELD.search(request.table):
                unpicked = replace(request, labels={})
                self._opener.tables_in(unpicked) if request.is_file else self._opener.open(unpicked)

    def _load(self, name: str, request: Request) -> Mortality:
        key = (name, request.table, *request.labels.values())
        if key not in self._loaded:
            if len(self._loaded) >= _KEPT_TABLES:
                self._loaded.clear()
            try:
                with gathering_apart() as remarks:
                    self._loaded[key] = self._opener.load(request), remarks.texts()
            except LifecalcError as error:
                self._loaded[key] = error
        if isinstance(loaded := self._loaded[key], LifecalcError):
            raise LifecalcError(str(loaded))
        # Said for all the rows that use the table, whichever of them was the first.
        for text in loaded[1]:
            note(text)
        return loaded[0]


def _filled(request: Request, cells: Mapping[str, str]) -> Request:
    is_formula = inline.is_inline(request.table)
    is_list = "@" in request.table or request.table.lower().startswith("given")

    def in_table(match: re.Match[str]) -> str:
        cell = cells[match[1]].strip()
        if is_formula and set(readings(cell)) == {","}:
            cell = repr(readings(cell)[","].value)
        if is_formula and not values.is_number(cell):
            raise LifecalcError(
                f"{quote(cell)} is not a number, so it cannot fill {match[0]} in a formula."
            )
        if not is_formula and (not _PLAIN_NAME.fullmatch(cell) or cell.endswith(".")):
            raise LifecalcError(f"{quote(cell)} is not a plain name, so it cannot fill {match[0]}.")
        return f"({cell})" if is_formula and not is_list else cell

    # A label is only ever compared with the file's own, so any text is safe there.
    labels = {
        key: _FIELD.sub(lambda m: cells[m[1]].strip(), text) for key, text in request.labels.items()
    }
    table = _FIELD.sub(in_table, request.table)
    if not is_formula and inline.is_inline(table):
        raise LifecalcError(f"a cell cannot turn a table's name into the formula {quote(table)}.")
    return replace(request, table=table, labels=labels)
