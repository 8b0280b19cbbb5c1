"""What the shell offers when Tab is pressed. An option names one of these as its `autocompletion`.

Typer keeps only the offers that start with what has been typed. If none is left, the shell offers
files by itself. Nothing here runs a command or reads standard input.
"""

import os
import re
from collections.abc import Callable, Iterable
from importlib import import_module
from itertools import pairwise

from typer import Context

# An expression or a variable of --for that starts like this gives its name to a column.
_NAMED = re.compile(r"\s*(\w+)\s*=(?!=)")


def rejoin_words(words: list[str]) -> list[str]:
    """Undo the splitting of words at = and :, which bash does before it asks for completions."""
    joined: list[str] = []
    for previous, word in pairwise(["", *words]):
        if joined and {previous, word} & {"=", ":"}:
            joined[-1] += word
        else:
            joined.append(word)
    return joined


def any_of(choices: Iterable[str]) -> Callable[[str], list[str]]:
    """Return the completion of an option that takes these values, with commas between them."""

    def complete(incomplete: str) -> list[str]:
        return _continue_list(incomplete, choices)

    return complete


def table_names(incomplete: str) -> list[str]:
    """Offer the bundled tables, and the files that the shell would otherwise have offered."""
    from glob import escape, glob

    from lifecalc.sources.bundled import index

    names = [name for name in index() if name.startswith(incomplete)]
    if not names:
        # The shell is better at files alone, since it quotes their names and enters folders.
        return []
    paths = sorted(glob(escape(incomplete) + "*"))
    return names + [path + os.sep if os.path.isdir(path) else path for path in paths]


def column_names(ctx: Context, incomplete: str) -> list[str]:
    """Offer the `COLUMNS` of the command's module, and the columns that the command line names."""
    module = import_module(f"lifecalc.cli.commands.{str(ctx.info_name).replace('-', '_')}")
    names = list(getattr(module, "COLUMNS", ()))
    if each := ctx.params.get("each"):
        names = each.split(",") + names
    if members := ctx.params.get("input_file"):
        names += _member_columns(members, ctx.params.get("encoding"))
    if "expressions" in ctx.params:
        # While an option still lacks its value, Typer leaves the arguments in `ctx.args`.
        texts = [*(ctx.params.get("grid") or ()), *(ctx.params["expressions"] or ctx.args[1:])]
        names += [match[1] for match in map(_NAMED.match, texts) if match]
    return _continue_list(incomplete, names)


def _member_columns(input_file: str, encoding: str | None) -> list[str]:
    """Return the names in the header of a member file, or none if it cannot be read."""
    from lifecalc.core.remarks import Remarks, gather_remarks
    from lifecalc.errors import LifecalcError
    from lifecalc.files.stream import open_bytes
    from lifecalc.records.cells import CellFormats
    from lifecalc.records.sources import open_rows, split_sheet_from_path

    try:
        path, sheet = split_sheet_from_path(input_file)
        if path == "-" or not os.path.isfile(path):
            return []
        with gather_remarks(Remarks()), open_bytes(path) as stream:
            header = open_rows(stream, (), CellFormats(), sheet=sheet, encoding=encoding).header
    except (LifecalcError, OSError):
        return []
    # A shell puts an offer on the command line unquoted, so only plain names are offered.
    return [name for name in header if name.isidentifier()]


def _continue_list(incomplete: str, choices: Iterable[str]) -> list[str]:
    """Return the list typed so far, followed by each choice that is not yet in it."""
    *chosen, _ = incomplete.split(",")
    return [",".join([*chosen, one]) for one in dict.fromkeys(choices) if one not in chosen]
