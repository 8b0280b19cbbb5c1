from typing import Annotated

from typer import Option

from lifecalc.api.curtate import curtate, curtate_pmf
from lifecalc.cli.each import on_each_table
from lifecalc.cli.options import Ages, TableName, TableOptions, Terms, ages, ages_and_terms, number
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report

_HEADERS = {
    "mean": "mean\nE[K]",
    "second_moment": "second moment\nE[K²]",
    "variance": "variance\nVar[K]",
    "pmf": "pmf\nP(K = k)",
    "cdf": "cdf\nP(K ≤ k)",
}


@on_each_table
def command(
    table: TableName,
    reading: TableOptions,
    out: OutputOptions,
    age: Ages = None,
    term: Terms = None,
    pmf: Annotated[bool, Option("--pmf", help="List the distribution itself.")] = False,
) -> None:
    """The curtate lifetime K: its moments, or its distribution.

    K counts the whole years left. With -n it is min(K, n).

    \b
    Examples:
      lifecalc curtate cdc2004 -x 65
      lifecalc curtate lx@80:250,217,161,107,62,28,0 -x 80 --pmf
    """
    model = reading.load(table)
    if pmf:
        columns = curtate_pmf(model, ages(age, model), number(term, "with --pmf, -n"))
    else:
        columns = curtate(model, *ages_and_terms(age, term, model))
    out.emit(Report.on(model, columns, "Curtate lifetime", "term", "k", "year", headers=_HEADERS))
