"""The options that choose an answer's columns and format, and the writing of it in that format."""

import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from typer import Option

from lifecalc.api.arguments import as_names
from lifecalc.cli.completion import any_of, column_names
from lifecalc.cli.option_groups import option_group
from lifecalc.cli.output import text
from lifecalc.cli.output.destination import replacing, writing_to
from lifecalc.cli.output.report import Report
from lifecalc.core.mortality.model import Mortality
from lifecalc.errors import LifecalcError, quote, unknown_choice

FORMATS = ("table", "csv", "json", "markdown")
_FORMAT_BY_ENDING = {".json": "json", ".md": "markdown", ".markdown": "markdown", ".xlsx": "xlsx"}
# A file with any other ending gets CSV, but with one of these its name would then mislead.
_REFUSED_ENDINGS = (".xls", ".ods", ".tsv", ".parquet", ".gz", ".xml", ".html", ".pdf", ".png")
# This is enough to show all 17 significant digits of a probability as small as 1e-13.
_MOST_DIGITS = 30


@option_group("Output")
@dataclass(frozen=True, eq=False, repr=False)
class OutputOptions:
    """These options say what is written and where. `emit` writes a report as they ask."""

    format: Annotated[
        str | None,
        Option(
            metavar="FORMAT",
            autocompletion=any_of(FORMATS),
            help="Write table, csv, json or markdown. Default: table on a terminal, else csv.",
        ),
    ] = None
    columns: Annotated[
        str | None,
        Option(
            "-c",
            "--columns",
            metavar="A,B",
            help="Show only these columns.",
            autocompletion=column_names,
        ),
    ] = None
    pivot: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="Make three columns a two-way table, with this one across.",
            autocompletion=column_names,
        ),
    ] = None
    no_header: Annotated[bool, Option("--no-header", help="Leave out the header.")] = False
    digits: Annotated[str | None, Option(metavar="N", help="Round to N decimal places.")] = None
    output: Annotated[
        str | None,
        Option(
            "-o", "--output", metavar="FILE", help="Write to this file, in its ending's format."
        ),
    ] = None

    def chosen_format(self, *own_formats: str) -> str:
        """Return the format to write. A command may allow some of its own besides the usual."""
        if self.format is not None:
            allowed = (*FORMATS, *own_formats)
            if self.format.lower() not in allowed:
                raise unknown_choice("format", self.format, allowed)
            return self.format.lower()
        if self.output is None or self.output == "-":
            return "table" if sys.stdout.isatty() else "csv"
        ending = os.path.splitext(self.output)[1].lower()
        if ending in _REFUSED_ENDINGS:
            raise LifecalcError(
                f"lifecalc does not write {ending} files. Use .csv, .json, .md or .xlsx."
            )
        return _FORMAT_BY_ENDING.get(ending, "csv")

    @property
    def places(self) -> int | None:
        """Return the decimal places of --digits, or None for the usual ones."""
        if self.digits is None:
            return None
        if self.digits not in map(str, range(_MOST_DIGITS + 1)):
            raise LifecalcError(
                f"--digits takes a whole number from 0 to {_MOST_DIGITS}, not {quote(self.digits)}."
            )
        return int(self.digits)

    def chosen_columns(self, names: Sequence[str]) -> list[str]:
        """Return those of `names` that --columns asks for, in its order, or else all of them."""
        if self.columns is None:
            return list(names)
        return [_find_column(typed, names) for typed in as_names(self.columns)]

    def check(self, names: Sequence[str]) -> None:
        """Raise the error for any mistyped option now, so that it does not follow a long run."""
        self.chosen_columns(names)
        self.chosen_format()
        _ = self.places

    def emit(self, report: Report) -> None:
        """Write the chosen columns of the report, in the chosen format, to the chosen place."""
        names = self.chosen_columns(list(report.columns))
        report = replace(report, columns={name: report.columns[name].ravel() for name in names})
        if self.columns is not None:
            report = report.with_every_column_shown()
        if self.pivot is not None:
            report = _pivot_report(report, _find_column(as_names(self.pivot)[0], names))
        if self.chosen_format() == "table":
            from lifecalc.cli.output.terminal import print_table

            with writing_to(self.output) as stream:
                print_table(stream, report, self.places, not self.no_header)
            return
        header, columns = list(report.columns), list(report.columns.values())
        places = [None if name in report.keys else self.places for name in header]
        is_number = [column.dtype.kind == "f" for column in columns]
        rows = text.text_rows(columns, places)
        if self.chosen_format() == "csv":
            # Labels come from users' files, and so do the new headers of a pivot.
            header = [name if name in names else str(text.escape_formula(name)) for name in header]
            if not all(is_number):
                rows = ([text.escape_formula(cell) for cell in row] for row in rows)
        self.write_rows(header, rows, is_number, report.basis)

    def write_rows(
        self,
        names: Sequence[str],
        rows: Iterable[text.Row],
        right_aligned: Sequence[bool],
        basis: Sequence[Mortality | tuple[str, str]] = (),
    ) -> None:
        """Write rows of text as they come, in any format but a terminal's table."""
        header = None if self.no_header else names
        chosen = self.chosen_format()
        if chosen == "xlsx":
            _write_workbook(str(self.output), header, rows, basis)
            return
        with writing_to(self.output) as stream:
            if chosen == "json":
                text.write_json(stream, names, rows)
            elif chosen == "markdown":
                text.write_markdown(stream, header, rows, right_aligned)
            else:
                text.write_csv(stream, header, rows)


def _find_column(typed: str, names: Sequence[str]) -> str:
    """Return the column that was typed. Letter case matters only between two such as lx and Lx."""
    matches = {name for name in names if name.strip() == typed}
    if not matches:
        matches = {name for name in names if name.strip().lower() == typed.lower()}
    if len(matches) != 1:
        raise unknown_choice("column", typed, names)
    return matches.pop()


def _pivot_report(report: Report, across: str) -> Report:
    """Return the report as a two-way table, with the values of the column `across` as headers."""
    from lifecalc.api.pivot import pivot

    columns = pivot(report.columns, across)
    label, *new_names = columns
    headers = {name: f"{across}\n{name}" for name in new_names}
    keys = [label] if label in report.keys else []
    return replace(report, columns=columns, keys=keys, headers={**report.headers, **headers})


def _write_workbook(
    path: str,
    header: Sequence[str] | None,
    rows: Iterable[text.Row],
    basis: Sequence[Mortality | tuple[str, str]],
) -> None:
    from lifecalc.api.workbook import describe_basis, write_workbook

    facts = []
    for item in basis:
        facts += describe_basis(item) if isinstance(item, Mortality) else [item]
    with replacing(path) as draft:
        write_workbook(draft, header, map(text.workbook_values, rows), facts)
