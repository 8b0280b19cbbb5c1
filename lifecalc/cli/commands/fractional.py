from dataclasses import replace

from lifecalc.api.fractional import fractional
from lifecalc.cli.each import on_each_table
from lifecalc.cli.options import Ages, TableName, TableOptions, Times, ages, combinations
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report
from lifecalc.notation.syntax.values import numbers

_HEADERS = {
    "age": "age\nx",
    "years": "years\nt",
    "survive": "survive\nₜpₓ",
    "die": "die\nₜqₓ",
    "force": "force\nμₓ₊ₜ",
    "density": "density\nₜpₓ μₓ₊ₜ",
}


@on_each_table
def command(
    table: TableName,
    reading: TableOptions,
    out: OutputOptions,
    age: Ages = None,
    time: Times = None,
) -> None:
    """The assumptions for fractional ages, side by side.

    --assume takes a list here. The default is udd,constant,balducci, with exact too for a law or
    formula. The force and the density are at x + t, from the right at a whole age.

    \b
    Examples:
      lifecalc fractional cdc2004 -x 90.25 -t 1.5
      lifecalc fractional ilt -x 100 -t 1/3:1:1/3 --assume udd,exact
    """
    model = replace(reading, assume=None).load(table)
    x, t = combinations(ages(age, model), numbers("1" if time is None else time, "-t"))
    columns = fractional(model, x, t, None if reading.assume is None else reading.assume.split(","))
    title = f"Fractional ages: {model.name}"
    out.emit(Report.on(model, columns, "", "years", "assumption", title=title, headers=_HEADERS))
