from typing import Annotated

import numpy as np
from typer import Option

from lifecalc.api.prob import prob
from lifecalc.cli.each import on_each_table
from lifecalc.cli.options import (
    Ages,
    TableName,
    TableOptions,
    Text,
    Times,
    ages,
    combinations,
    not_together,
)
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report
from lifecalc.core.numerics.arrays import Array
from lifecalc.core.remarks import note, refuse
from lifecalc.errors import show
from lifecalc.notation.syntax import values

_HEADERS = {
    "age": "age\nx",
    "defer": "defer\nu",
    "years": "years\nt",
    "survive": "survive\nᵤ₊ₜpₓ",
    "die": "die\nᵤ|ₜqₓ",
    "deaths": "deaths\nₜdₓ₊ᵤ",
}


@on_each_table
def command(
    table: TableName,
    reading: TableOptions,
    out: OutputOptions,
    age: Ages = None,
    time: Times = None,
    defer: Annotated[Text, Option(metavar="YEARS", help="Years before the window opens.")] = None,
    from_age: Annotated[
        Text, Option(metavar="AGES", help="The age at which the window opens.")
    ] = None,
    to_age: Annotated[Text, Option(metavar="AGES", help="The age at which it closes.")] = None,
) -> None:
    """Probabilities of survival, death and deferred death.

    `survive` is the chance of outliving the window, and `die` that of dying within it. Without -x,
    the life is of the table's first age.

    \b
    Examples:
      lifecalc prob cdc2004 -x 20:80:20 -t 5
      lifecalc prob cdc2004 -x 25 --from-age 50 --to-age 65
    """
    not_together(defer=defer, from_age=from_age)
    not_together(time=time, to_age=to_age)
    model = reading.load(table)
    if age is None and (from_age or to_age):
        note(
            f"these are for a life aged {show(model.first_age)}, the table's first age. -x sets "
            "another."
        )
    x, opening, closing = combinations(
        ages(age, model),
        _either(from_age, "--from-age", "0" if defer is None else defer, "--defer"),
        _either(to_age, "--to-age", "1" if time is None else time, "-t"),
    )
    u = _years_until(opening, x, "--from-age") if from_age else opening
    t = _years_until(closing, x + u, "--to-age") if to_age else closing
    columns = prob(model, x, t, u)
    out.emit(Report.on(model, columns, "Probabilities", "defer", "years", headers=_HEADERS))


def _either(age: Text, age_option: str, years: str, years_option: str) -> Array:
    return values.numbers(years, years_option) if age is None else values.numbers(age, age_option)


def _years_until(age: Array, start: Array, option: str) -> Array:
    years = np.round(age - start, 12)
    return refuse(
        years, years < 0, f"{option} {{}} is before the start, at age {{}}.".format, age, start
    )
