from dataclasses import replace
from typing import Annotated

import numpy as np
from typer import Option

from lifecalc.api.adjust import adjust
from lifecalc.api.complete import complete
from lifecalc.api.loading import load
from lifecalc.cli.commands.complete import table_report
from lifecalc.cli.each import on_each_table
from lifecalc.cli.options import Ages, Groups, Radix, TableName, TableOptions, Text, number, numbers
from lifecalc.cli.output.options import OutputOptions
from lifecalc.core.mortality.closing import close
from lifecalc.core.remarks import note
from lifecalc.errors import show
from lifecalc.sources.spec import parse_spec
from lifecalc.sources.steps import year_in


@on_each_table
def command(
    table: TableName,
    reading: TableOptions,
    out: OutputOptions,
    then: Annotated[
        Text, Option(metavar="TABLE", help="Take this table's rates --from on.")
    ] = None,
    from_age: Annotated[Text, Option("--from", metavar="AGE", help="Where --then starts.")] = None,
    age_shift: Annotated[
        Text, Option(metavar="YEARS", help="+3 rates a life three years older.")
    ] = None,
    blend: Annotated[Text, Option(metavar="TABLE", help="Mix in this table's qx.")] = None,
    weight: Annotated[
        Text, Option(metavar="SHARE", help="The share of --blend, from 0 to 1.")
    ] = None,
    improve: Annotated[
        Text, Option(metavar="RATE|FILE", help="A yearly improvement, or a scale.")
    ] = None,
    base_year: Annotated[Text, Option(metavar="YEAR", help="The year of TABLE's rates.")] = None,
    born: Annotated[Text, Option(metavar="YEAR", help="Make the table of this cohort.")] = None,
    project_to: Annotated[
        Text, Option(metavar="YEAR", help="Make the table of this period.")
    ] = None,
    scale: Annotated[
        Text, Option(metavar="FACTOR", help="Multiply qx by this, or a formula in x.")
    ] = None,
    add_force: Annotated[Text, Option(metavar="FORCE", help="Add this to the force.")] = None,
    only: Annotated[
        Text, Option(metavar="AGES", help="Limit --scale and --add-force to these.")
    ] = None,
    age: Ages = None,
    groups: Groups = None,
    radix: Radix = None,
) -> None:
    """Make a new table: loaded, rated, blended or improved.

    It joins, shifts, blends, improves, scales and adds force, in that order. The output pipes
    into any other command. All of it can also follow a # on any TABLE: sult#scale=80%.

    \b
    Examples:
      lifecalc adjust sult --scale 80% --age-shift -2 | lifecalc prob - -x 65
      lifecalc adjust cdc2004 --improve 1.5% --base-year 2004 --born 1960 -x 65:70
    """
    if born is not None and improve is base_year is None:
        table, born = (
            f"{table}{',' if parse_spec(table).written else '#'}born={year_in(born, '--born')}",
            None,
        )
    model = adjust(
        # A made-up ending must not hide a gap at a join.
        replace(reading, close=None if then else reading.close).load(table),
        then=None if then is None else load(then, **reading.for_other_tables()),
        from_age=number(from_age, "--from"),
        age_shift=number(age_shift, "--age-shift"),
        blend=None if blend is None else load(blend, **reading.for_other_tables()),
        weight=number(weight, "--weight"),
        improve=improve,
        base_year=_year(base_year, "--base-year"),
        born=_year(born, "--born"),
        project_to=_year(project_to, "--project-to"),
        scale=scale,
        add_force=add_force,
        only=numbers(only, "--only"),
    )
    if model.select:
        note("only the ultimate rates are written. TABLE#scale=... keeps a table select.")
    if model.known_to < np.inf and reading.close:
        model = close(model, reading.close)
    elif model.known_to < np.inf and blend is not None:
        note(f"the blend stops at age {show(model.known_to)} with lives left. --close ends it.")
    columns = complete(
        model,
        numbers(age, "-x"),
        radix=number(radix, "--radix"),
        groups=numbers(groups, "--groups"),
    )
    out.emit(table_report(model, columns, "Life table"))


def _year(text: Text, what: str) -> int | None:
    return None if text is None else year_in(text, what)
