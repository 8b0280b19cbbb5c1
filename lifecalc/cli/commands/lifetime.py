"""`lifecalc lifetime` gives the moments or the quantiles of the complete lifetime."""

from typing import Annotated

from typer import Option

from lifecalc.api.lifetime import lifetime, quantile
from lifecalc.cli.each import on_each_table
from lifecalc.cli.options import (
    Ages,
    TableName,
    TableOptions,
    Terms,
    Text,
    combinations,
    parse_ages,
    parse_ages_and_terms,
    parse_number,
)
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import report_on_table
from lifecalc.notation.syntax import values

_HEADERS = {
    "mean": "mean\nE[T]",
    "second_moment": "second moment\nE[T²]",
    "variance": "variance\nVar[T]",
}


@on_each_table
def command(
    table: TableName,
    reading: TableOptions,
    out: OutputOptions,
    age: Ages = None,
    term: Terms = None,
    levels: Annotated[
        Text, Option("--quantile", metavar="LEVELS", help="Give these quantiles of T instead.")
    ] = None,
) -> None:
    """Give the moments or quantiles of the complete lifetime.

    The complete lifetime T is the exact time left, in years. With -n, the figures are for
    min(T, n).

    \b
    Examples:
      lifecalc lifetime gompertz:B=0.0003,c=1.07 -x 0,50,100
      lifecalc lifetime ilt -x 40 --quantile 0.25,0.5,0.75
    """
    model = reading.load(table)
    if levels is None:
        columns = lifetime(model, *parse_ages_and_terms(age, term, model))
    else:
        x, level = combinations(parse_ages(age, model), values.numbers(levels, "--quantile"))
        columns = quantile(model, x, level, parse_number(term, "with --quantile, -n"))
    keys = ("age", "term", "level")
    out.emit(report_on_table(model, columns, "Complete lifetime", keys, _HEADERS))
