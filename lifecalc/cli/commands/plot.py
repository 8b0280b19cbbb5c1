from dataclasses import replace
from typing import Annotated

from typer import Option

from lifecalc.api.plot import plot
from lifecalc.cli.options import Ages, TableNames, TableOptions, Text, numbers
from lifecalc.cli.output.destination import replacing


def command(
    tables: TableNames,
    reading: TableOptions,
    show: Annotated[str, Option(metavar="WHAT", help="lx, qx, mu, dx or ex.")] = "lx",
    age: Ages = None,
    output: Annotated[
        Text, Option("-o", "--output", metavar="FILE", help="Save as .png, .svg or .pdf.")
    ] = None,
) -> None:
    """Draw tables, in the terminal or to a file.

    Rates and the force are on a log axis. --assume takes a list here, to show how the assumptions
    differ within the year.

    \b
    Examples:
      lifecalc plot cdc2004 sult --show qx
      lifecalc plot cdc2004 --show mu -x 100:103 --assume udd,constant,balducci
    """
    models = [replace(reading, assume=None).load(table) for table in tables]
    assumptions, ages = reading.assume.split(",") if reading.assume else [], numbers(age, "-x")
    if output is None:
        print(plot(*models, show=show, age=ages, assumptions=assumptions), end="")
        return
    with replacing(output) as draft:
        plot(*models, show=show, age=ages, assumptions=assumptions, file=draft)
