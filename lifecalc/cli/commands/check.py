import os
import shutil
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from typer import Option

from lifecalc.api.check import check
from lifecalc.cli.options import TableNames, TableOptions, Text, with_wildcards
from lifecalc.cli.output.destination import writing_to
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report
from lifecalc.cli.output.text import inert, wrapped
from lifecalc.cli.running import NO, UNUSABLE, say
from lifecalc.core.numerics.arrays import Columns
from lifecalc.errors import harmless, show

# As GitHub's toolkit escapes a workflow command's message, and then its properties.
_IN_MESSAGE = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_IN_PROPERTY = _IN_MESSAGE | str.maketrans({":": "%3A", ",": "%2C"})


def command(
    tables: TableNames,
    reading: TableOptions,
    out: OutputOptions,
    strict: Annotated[bool, Option("--strict", help="Exit with 1 on warnings too.")] = False,
    ignore: Annotated[Text, Option(metavar="RULES", help="Leave these rules out.")] = None,
) -> int | None:
    """Lint tables and improvement scales, and exit with 1 on an error.

    It lists every fault of every table in each file, unless one is picked. `--format github` writes
    workflow annotations.

    \b
    Examples:
      lifecalc check cdc2004 sult
      lifecalc check qx@60:0.010,0.011,0.12,0.013,0.014,1
    """
    chosen = out.chosen_format("github")
    columns = check(*with_wildcards(tables), ignore=ignore or (), **reading.reading())
    errors, count = int((columns["severity"] == "error").sum()), columns["severity"].size
    if chosen == "github" or (chosen == "table" and out.columns is out.pivot is None):
        lines = (
            _annotations(columns) if chosen == "github" else map(inert, _listing(columns, errors))
        )
        with writing_to(out.output) as stream:
            stream.writelines(f"{harmless(line)}\n" for line in lines)
    else:
        out.emit(Report(columns, "Faults", ("file", "line", "age")))
    if (unreadable := columns["message"][columns["rule"] == "unreadable"]).size:
        say(f"Error: {unreadable[0]}")
        return UNUSABLE
    return NO if errors or (strict and count) else None


def _findings(columns: Columns) -> Iterator[tuple[str, str, str, str, str]]:
    """The file, line, severity, rule and message, which starts with the age."""
    for file, line, age, severity, rule, message in zip(*columns.values(), strict=True):
        at_age = "" if np.isnan(age) else f"age {show(age)}: "
        yield file, "" if np.isnan(line) else show(line), severity, rule, at_age + message


def _annotations(columns: Columns) -> Iterator[str]:
    """Errors come first, since GitHub shows only the first few of a step's annotations."""
    by_severity = sorted(_findings(columns), key=lambda finding: finding[2] != "error")
    for file, line, severity, rule, message in by_severity:
        properties = {"file": file.replace(os.sep, "/"), "line": line, "title": rule}
        listed = ",".join(f"{k}={v.translate(_IN_PROPERTY)}" for k, v in properties.items() if v)
        yield f"::{severity} {listed}::{message.translate(_IN_MESSAGE)}"


def _listing(columns: Columns, errors: int) -> Iterator[str]:
    """As compilers list faults, so that a terminal or an editor can jump to them."""
    for file, line, severity, rule, message in _findings(columns):
        yield f"{file}{':' * bool(line)}{line}: {severity} [{rule}]"
        yield wrapped(f"  {message}", shutil.get_terminal_size().columns)
    yield f"Errors: {errors}. Warnings: {columns['severity'].size - errors}."
