from typing import Annotated

from typer import Option

from lifecalc.api import lifetime
from lifecalc.cli.each import on_each_table
from lifecalc.cli.options import (
    Ages,
    TableName,
    TableOptions,
    Terms,
    Text,
    ages,
    ages_and_terms,
    combinations,
    number,
)
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report
from lifecalc.notation.syntax.values import numbers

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
    quantile: Annotated[
        Text, Option(metavar="LEVELS", help="Give these quantiles instead.")
    ] = None,
) -> None:
    """The complete lifetime T: its moments, median and quantiles.

    With -n it is min(T, n).

    \b
    Examples:
      lifecalc lifetime gompertz:B=0.0003,c=1.07 -x 0,50,100
      lifecalc lifetime ilt -x 40 --quantile 0.25,0.5,0.75
    """
    model = reading.load(table)
    if quantile is None:
        columns = lifetime.lifetime(model, *ages_and_terms(age, term, model))
    else:
        x, level = combinations(ages(age, model), numbers(quantile, "--quantile"))
        columns = lifetime.quantile(model, x, level, number(term, "with --quantile, -n"))
    out.emit(Report.on(model, columns, "Complete lifetime", "term", "level", headers=_HEADERS))
