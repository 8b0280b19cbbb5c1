from typing import Annotated

from typer import Option

from lifecalc.api.complete import complete
from lifecalc.api.from_mx import compare_mx, from_mx
from lifecalc.cli.commands.complete import table_report
from lifecalc.cli.each import on_each_table
from lifecalc.cli.options import (
    Ages,
    Groups,
    Radix,
    TableName,
    TableOptions,
    Text,
    not_together,
    number,
    numbers,
)
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report

_METHODS = "exact, quadratic, standard, udd, constant, greville or reed-merrell."


@on_each_table
def command(
    table: TableName,
    reading: TableOptions,
    out: OutputOptions,
    age: Ages = None,
    start: Annotated[Text, Option(metavar="AGE", help="The table's first age.")] = None,
    groups: Groups = None,
    radix: Radix = None,
    method: Annotated[Text, Option(metavar="NAME", help=_METHODS)] = None,
    compare: Annotated[
        bool, Option("--compare", help="Every method beside the exact one.")
    ] = False,
) -> None:
    """The life table behind a central death rate.

    For a formula the default method is exact: McCutcheon's series, which gives the one survival
    function with that rate, or says which of its three conditions fails and where. For tabulated
    rates the default is standard, as demographers convert them.

    \b
    Examples:
      lifecalc from-mx elt12-female -x 20:100:10
      lifecalc from-mx 'mx:0.00005*1.1^x' -x 90 --compare
    """
    not_together(method=method, compare=compare)
    not_together(groups=groups, compare=compare)
    x, first, lives = numbers(age, "-x"), number(start, "--start"), number(radix, "--radix")
    if compare:
        columns = compare_mx(table, x, start=first, radix=lives, **reading.reading())
        caption = ["The error is that of qₓ, relative to the exact method."]
        out.emit(Report(columns, f"Methods compared: {table}", ("age", "method"), caption=caption))
        return
    model = from_mx(table, method, start=first, **reading.reading())
    columns = complete(model, x, radix=lives, force=True, groups=numbers(groups, "--groups"))
    out.emit(table_report(model, columns, "Life table from mₓ"))
