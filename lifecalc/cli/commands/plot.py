from dataclasses import replace
from functools import partial
from typing import Annotated

from typer import Option

from lifecalc.api.each import answers_for, picks_in
from lifecalc.api.plot import plot
from lifecalc.cli.each import Each, picking
from lifecalc.cli.options import Ages, TableNames, TableOptions, Text, numbers, with_wildcards
from lifecalc.cli.output.destination import replacing
from lifecalc.cli.running import NO
from lifecalc.core.mortality.model import Mortality


def command(
    tables: TableNames,
    reading: TableOptions,
    show: Annotated[str, Option(metavar="WHAT", help="lx, qx, mu, dx or ex.")] = "lx",
    age: Ages = None,
    output: Annotated[
        Text, Option("-o", "--output", metavar="FILE", help="Save as .png, .svg or .pdf.")
    ] = None,
    each: Each = None,
) -> int | None:
    """Draw tables, in the terminal or to a file.

    Rates and the force are on a log axis. --assume takes a list here, to show how the assumptions
    differ within the year.

    \b
    Examples:
      lifecalc plot cdc2004 sult --show qx
      lifecalc plot cdc2004 --show mu -x 100:103 --assume udd,constant,balducci
    """
    models: list[Mortality] = []
    tables = with_wildcards(tables)
    unassumed, wanted = replace(reading, assume=None), 0
    for table in tables:
        picks = [{}] if each is None else picks_in(table, each, reading.reading())
        loaded = answers_for(picks, partial(_labelled, unassumed, table, len(tables) > 1))
        models, wanted = [*models, *(model for _, model in loaded)], wanted + len(picks)
    assumptions, ages = reading.assume.split(",") if reading.assume else [], numbers(age, "-x")
    if output is None:
        print(plot(*models, show=show, age=ages, assumptions=assumptions), end="")
    else:
        with replacing(output) as draft:
            plot(*models, show=show, age=ages, assumptions=assumptions, file=draft)
    return NO if len(models) < wanted else None


def _labelled(reading: TableOptions, table: str, named: bool, picks: dict[str, str]) -> Mortality:
    model = picking(reading, picks).load(table)
    label = " ".join([*[model.label] * named, *picks.values()])
    return replace(model, written=label) if picks else model
