"""`lifecalc plot` draws tables, in the terminal or to a file."""

from dataclasses import replace
from functools import partial
from typing import Annotated

from typer import Option

from lifecalc.api.arguments import as_names
from lifecalc.api.each import Labels, answer_for_each, labels_of_each_table
from lifecalc.api.plot import plot
from lifecalc.cli.completion import any_of
from lifecalc.cli.each import Each, with_labels
from lifecalc.cli.options import (
    Ages,
    TableNames,
    TableOptions,
    Text,
    expand_wildcards,
    parse_numbers,
)
from lifecalc.cli.output.destination import replacing
from lifecalc.cli.running import ANSWER_IS_NO
from lifecalc.core.mortality.model import Mortality


def command(
    tables: TableNames,
    reading: TableOptions,
    show: Annotated[
        str,
        Option(
            metavar="WHAT",
            help="Draw lx, qx, mu, dx or ex.",
            autocompletion=any_of(("lx", "qx", "mu", "dx", "ex")),
        ),
    ] = "lx",
    age: Ages = None,
    output: Annotated[
        Text, Option("-o", "--output", metavar="FILE", help="Save as .png, .svg or .pdf.")
    ] = None,
    each: Each = None,
) -> int | None:
    """Draw survival or mortality curves, on screen or to a file.

    qx and mu are drawn on a logarithmic axis. --assume takes a list here, to show how the
    assumptions differ within each year.

    \b
    Examples:
      lifecalc plot cdc2004 sult --show qx
      lifecalc plot cdc2004 --show mu -x 100:103 --assume udd,constant,balducci
    """
    # The tables are loaded with no assumption, because `plot` applies each one in turn.
    without_assumption = replace(reading, assume=None)
    models, all_loaded = _load_tables(expand_wildcards(tables), without_assumption, each)
    assumptions = as_names(reading.assume) if reading.assume else []
    ages = parse_numbers(age, "-x")
    if output is None:
        print(plot(*models, show=show, age=ages, assumptions=assumptions), end="")
    else:
        with replacing(output) as draft:
            plot(*models, show=show, age=ages, assumptions=assumptions, file=draft)
    return None if all_loaded else ANSWER_IS_NO


def _load_tables(
    tables: list[str], reading: TableOptions, each: Text
) -> tuple[list[Mortality], bool]:
    """Return the tables to draw, and whether every table that --each names could be loaded."""
    if each is None:
        return [reading.load(table) for table in tables], True

    def load_labelled(table: str, labels: Labels) -> Mortality:
        model = with_labels(reading, labels).load(table)
        legend = " ".join(labels.values())
        if len(tables) > 1:
            legend = f"{model.label} {legend}"
        return replace(model, written=legend)

    models: list[Mortality] = []
    wanted = 0
    for table in tables:
        all_labels = labels_of_each_table(reading.spec(table), reading.opener, each)
        wanted += len(all_labels)
        loaded = answer_for_each(all_labels, partial(load_labelled, table))
        models += [model for _, model in loaded]
    return models, len(models) == wanted
