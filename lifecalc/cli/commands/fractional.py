"""`lifecalc fractional` shows the assumptions for fractional ages side by side."""

from dataclasses import replace

from lifecalc.api.arguments import as_names
from lifecalc.api.fractional import fractional
from lifecalc.cli.each import on_each_table
from lifecalc.cli.options import Ages, TableName, TableOptions, Times, combinations, parse_ages
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import report_on_table
from lifecalc.notation.syntax import values

COLUMNS = ("age", "years", "assumption", "survive", "die", "force", "density")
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
    """Compare UDD, constant force and Balducci at fractional ages.

    --assume takes a list here. The default is udd,constant,balducci, with exact too for a law or a
    formula. The force and the density are at age x + t. At a whole age, they are those of the year
    that starts there.

    \b
    Examples:
      lifecalc fractional cdc2004 -x 90.25 -t 1.5
      lifecalc fractional ilt -x 100 -t 1/3:1:1/3 --assume udd,exact
    """
    model = replace(reading, assume=None).load(table)
    x, t = combinations(parse_ages(age, model), values.numbers("1" if time is None else time, "-t"))
    assumptions = None if reading.assume is None else as_names(reading.assume)
    columns = fractional(model, x, t, assumptions)
    subject = "Fractional ages"
    report = report_on_table(model, columns, subject, ("age", "years", "assumption"), _HEADERS)
    # The usual title names one assumption, and here each row has its own.
    out.emit(replace(report, title=f"{subject}: {model.name}"))
