"""The options that shape an answer, and its way out in each format."""

import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from typer import Option

from lifecalc.cli.options import Text
from lifecalc.cli.output import text
from lifecalc.cli.output.destination import replacing, writing_to
from lifecalc.cli.output.report import Report
from lifecalc.core.mortality.model import Mortality
from lifecalc.errors import LifecalcError, quote, unknown

FORMATS = ("table", "csv", "json", "markdown")
_BY_ENDING = {".json": "json", ".md": "markdown", ".markdown": "markdown", ".xlsx": "xlsx"}
_NOT_WRITTEN = (".xls", ".ods", ".tsv", ".parquet", ".gz", ".xml", ".html", ".pdf", ".png")
_MOST_DIGITS = 30


@dataclass(frozen=True, eq=False, repr=False)
class OutputOptions:
    format: Annotated[
        Text,
        Option(
            metavar="FORMAT",
            help="table, csv, json or markdown. Default: table on a terminal, else csv.",
        ),
    ] = None
    columns: Annotated[
        Text, Option("-c", "--columns", metavar="A,B", help="Show only these columns.")
    ] = None
    pivot: Annotated[
        Text, Option(metavar="COLUMN", help="Of three columns, spread this one across the top.")
    ] = None
    no_header: Annotated[bool, Option("--no-header", help="Leave out the header.")] = False
    digits: Annotated[Text, Option(metavar="N", help="Round to N decimal places.")] = None
    output: Annotated[
        Text,
        Option("-o", "--output", metavar="FILE", help="Write here, in the format of its ending."),
    ] = None

    def chosen_format(self, *others: str) -> str:
        if self.format is not None:
            if self.format.lower() not in (*FORMATS, *others):
                raise unknown("format", self.format, (*FORMATS, *others))
            return self.format.lower()
        if self.output in (None, "-"):
            return "table" if sys.stdout.isatty() else "csv"
        ending = os.path.splitext(str(self.output))[1].lower()
        if ending in _NOT_WRITTEN:
            raise LifecalcError(
                f"lifecalc does not write {ending} files. Use .csv, .json, .md or .xlsx."
            )
        return _BY_ENDING.get(ending, "csv")

    @property
    def places(self) -> int | None:
        if self.digits is None:
            return None
        if self.digits not in map(str, range(_MOST_DIGITS + 1)):
            raise LifecalcError(
                f"--digits takes a whole number from 0 to {_MOST_DIGITS}, not {quote(self.digits)}."
            )
        return int(self.digits)

    def picked(self, names: Sequence[str]) -> list[str]:
        """The columns to show. A name in its exact letter case wins over one in another."""
        if self.columns is None:
            return list(names)
        from lifecalc.notation.syntax.values import split_outside_brackets

        chosen = []
        for typed in map(str.strip, split_outside_brackets(self.columns)):
            alike = [n for n in names if n.strip() == typed] or [
                n for n in names if n.strip().lower() == typed.lower()
            ]
            if not alike or len(set(alike)) > 1:
                raise unknown("column", typed, names)
            chosen.append(alike[0])
        return chosen

    def check(self, names: Sequence[str]) -> None:
        """Refuse a mistyped option before a long run, and not after it."""
        _ = self.picked(names), self.chosen_format(), self.places

    def emit(self, report: Report) -> None:
        names = self.picked(list(report.columns))
        columns = {name: report.columns[name].ravel() for name in names}
        if self.pivot is not None:
            from lifecalc.api.pivot import pivot

            (across,) = replace(self, columns=self.pivot).picked(names)[:1]
            columns = pivot(columns, across)
            label, *spread = columns
            headers = {name: f"{across}\n{name}" for name in spread}
            report = replace(
                report, keys=[label] * (label in report.keys), headers={**report.headers, **headers}
            )
        if self.chosen_format() == "table":
            from lifecalc.cli.output.terminal import print_table

            with writing_to(self.output) as stream:
                print_table(
                    stream, replace(report, columns=columns), self.places, not self.no_header
                )
            return
        places = [None if name in report.keys else self.places for name in columns]
        right = [column.dtype.kind == "f" for column in columns.values()]
        header, rows = list(columns), text.rows_of(list(columns.values()), places)
        if self.chosen_format() == "csv":
            header = [name if name in names else str(text.no_formula(name)) for name in header]
            if any(column.dtype.kind != "f" for column in columns.values()):
                rows = (list(map(text.no_formula, row)) for row in rows)
        self.write_rows(header, rows, right, report.basis)

    def write_rows(
        self,
        names: Sequence[str],
        rows: Iterable[text.Row],
        right: Sequence[bool],
        basis: Sequence[Mortality | tuple[str, str]] = (),
    ) -> None:
        header, chosen = None if self.no_header else names, self.chosen_format()
        if chosen == "xlsx":
            from lifecalc.api.workbook import basis_of, write_workbook

            facts = [f for b in basis for f in (basis_of(b) if isinstance(b, Mortality) else [b])]
            with replacing(str(self.output)) as draft:
                write_workbook(draft, header, map(text.as_values, rows), facts)
            return
        with writing_to(self.output) as stream:
            if chosen == "json":
                text.write_json(stream, names, rows)
            elif chosen == "markdown":
                text.write_markdown(stream, header, rows, right)
            else:
                text.write_csv(stream, header, rows)
