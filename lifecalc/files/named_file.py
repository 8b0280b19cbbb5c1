"""Take apart the name of a file with options after a #, as in `rates.xlsx#sheet=2025,column=B`.

Files of arguments, of data and of scenarios are all named in this way.
"""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

from lifecalc.core.remarks import spell_settings_with
from lifecalc.errors import LifecalcError, alternatives, listing, quote, unknown_choice
from lifecalc.files.cells import plain_text
from lifecalc.files.sheet import Sheet, filled_cells

# A comma or a # starts an option only if NAME= follows it, so a sheet's name may hold either.
_START_OF_OPTION = re.compile(r"[#,](?=\s*[\w-]+\s*=)")


class NamedFile(NamedTuple):
    path: str
    options: Mapping[str, str]

    def pick_sheet(self, sheets: Sequence[Sheet]) -> Sheet:
        """Return the sheet that `#sheet=` names, or else the only sheet that is not empty."""
        filled = [sheet for sheet in sheets if any(map(filled_cells, sheet.rows))]
        if not filled:
            raise LifecalcError(f"{self.path} is empty.")
        names = [sheet.name for sheet in filled]
        wanted = self.options.get("sheet")
        if wanted is None:
            if len(filled) > 1:
                raise LifecalcError(
                    f"{self.path} has the sheets {listing(map(quote, names))}. Pick one with "
                    "#sheet=NAME after the file's name."
                )
            return filled[0]
        if not any(names):
            raise LifecalcError(f"{self.path} is not a workbook, so it has no sheet to pick.")
        for sheet in filled:
            if plain_text(sheet.name).casefold() == plain_text(wanted).casefold():
                return sheet
        raise unknown_choice(f"sheet of {self.path}", wanted, names)


def path_in(text: str) -> str:
    """Return the path without the options. A file's own name may hold a # too."""
    if os.path.exists(text):
        return text
    marks = [mark.start() for mark in _START_OF_OPTION.finditer(text) if mark[0] == "#"]
    paths = [text[:mark] for mark in marks] or [text]
    return next(filter(os.path.exists, reversed(paths)), paths[0])


def parse_named_file(text: str, allowed: Sequence[str]) -> NamedFile:
    """Return the path and its options, each of which must be among those `allowed`."""
    path = path_in(text)
    options: dict[str, str] = {}
    for item in _START_OF_OPTION.split(text[len(path) :])[1:]:
        name, _, value = (part.strip() for part in item.partition("="))
        if name not in allowed:
            raise unknown_choice(f"option after {path}#", name, allowed)
        if name in options:
            raise LifecalcError(f"#{name}= is given twice for {path}.")
        options[name] = value
    return NamedFile(path, options)


def advising_after_name() -> AbstractContextManager[None]:
    """Return a context whose messages advise `#encoding=`, since `--encoding` is about a table."""

    def spell(name: str, values: Sequence[str]) -> str:
        return f"#{name}={alternatives(values)} after the file's name"

    return spell_settings_with(spell)
