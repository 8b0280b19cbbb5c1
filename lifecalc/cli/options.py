"""The options that several commands take, each declared once. All arrive as text."""

import os
from dataclasses import dataclass, field
from math import prod
from typing import Annotated

import numpy as np
from typer import Argument, Option

from lifecalc import limits
from lifecalc.api.loading import Reading, load
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.errors import LifecalcError
from lifecalc.notation.syntax import values
from lifecalc.sources.opener import Opener, opener

Text = str | None

TABLE_HELP = (
    "A bundled name, a file, - for standard input, a column, given: facts, a law or a formula."
)
TableName = Annotated[str, Argument(metavar="TABLE", help=TABLE_HELP, show_default=False)]
TableNames = Annotated[list[str], Argument(metavar="TABLE", help=TABLE_HELP, show_default=False)]
Expressions = Annotated[
    list[str], Argument(metavar="EXPR", help="An expression, or NAME=EXPR.", show_default=False)
]
Ages = Annotated[
    Text,
    Option("-x", "--age", metavar="AGES", help="An age, a list (20,40) or a range (50:51:1/6)."),
]
Times = Annotated[Text, Option("-t", "--time", metavar="YEARS", help="Years ahead. Default: 1.")]
Terms = Annotated[Text, Option("-n", "--term", metavar="YEARS", help="Cut the lifetime off here.")]
Groups = Annotated[
    Text, Option("--groups", metavar="AGES", help="Start rows at these ages, as in 0,1,5:85:5.")
]
Radix = Annotated[Text, Option("--radix", metavar="LIVES", help="Lives at the first age.")]
Interest = Annotated[
    Text,
    Option(
        "-i",
        "--interest",
        metavar="RATE",
        help="Yearly rate: 0.05 or 5%; spot: or forward: bands; or a curve's file.",
    ),
]
Grid = Annotated[
    list[str] | None,
    Option("--for", metavar="NAME=VALUES", help="A variable's values; repeat it for a grid."),
]
Lives = Annotated[
    list[str] | None,
    Option("--life", metavar="NAME=TABLE", help="Another table, for lives written NAME(age)."),
]


@dataclass(frozen=True, eq=False, repr=False)
class FileOptions:
    sex: Annotated[
        Text, Option(metavar="SEX", help="male, female or total; also sets the infant rule.")
    ] = None
    year: Annotated[Text, Option(metavar="YEAR", help="Pick a year from a file of several.")] = None
    sheet: Annotated[Text, Option(metavar="NAME", help="Pick a workbook's sheet.")] = None
    where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Pick by any other column.")
    ] = None
    use: Annotated[
        Text, Option(metavar="COLUMNS", help="Columns to build from: qx, or age=1,lx=3, or nqx=qx.")
    ] = None
    decimal: Annotated[
        Text, Option(metavar="MARK", help="point or comma, where a file's 1,234 could be either.")
    ] = None
    opener: Opener = field(default_factory=opener)

    def reading(self) -> Reading:
        where = dict(values.pair(item, "--where", "country=France") for item in self.where or ())
        return Reading(
            sex=self.sex,
            year=self.year,
            sheet=self.sheet,
            where=where,
            use=self.use,
            decimal=self.decimal,
        )


@dataclass(frozen=True, eq=False, repr=False)
class TableOptions(FileOptions):
    assume: Annotated[
        Text,
        Option(metavar="NAME", help="Between ages: udd, constant, balducci, exact or published."),
    ] = None
    close: Annotated[
        Text,
        Option(metavar="HOW", help="End a table with lives left: last-age, constant or kannisto."),
    ] = None
    selected_at: Annotated[
        Text, Option(metavar="AGE", help="Follow one life through a select table.")
    ] = None

    def reading(self) -> Reading:
        selected_at = number(self.selected_at, "--selected-at")
        return super().reading() | Reading(
            assume=self.assume, close=self.close, selected_at=selected_at
        )

    def for_other_tables(self) -> Reading:
        """A table of --life or --blend shares these two, and is picked after its #."""
        return Reading(assume=self.assume, close=self.close)

    def load(self, table: str) -> Mortality:
        return load(table, **self.reading())


def with_wildcards(tables: list[str]) -> list[str]:
    """The shells of Windows leave * and ? to the program."""
    from glob import glob

    expanded = []
    for table in tables:
        pattern, mark, steps = table.partition("#")
        has_wildcards = ("*" in pattern or "?" in pattern) and not os.path.exists(pattern)
        files = sorted(glob(pattern.replace("[", "[[]"))) if has_wildcards else []
        expanded += [file + mark + steps for file in files] or [table]
    return expanded


def number(text: Text, what: str) -> float | None:
    return None if text is None else values.number(text, what)


def numbers(text: Text, what: str) -> Array | None:
    return None if text is None else values.numbers(text, what)


def ages(text: Text, model: Mortality) -> Array:
    return floats([model.first_age]) if text is None else values.numbers(text, "-x")


def combinations(*lists: Array) -> list[Array]:
    """Every combination of the lists, the first outermost."""
    limits.enforce(prod(a.size for a in lists), limits.RESULT_ROWS, "rows in a result")
    return [grid.ravel() for grid in np.meshgrid(*lists, indexing="ij")]


def ages_and_terms(age: Text, term: Text, model: Mortality) -> list[Array]:
    """The ages, and the terms too if there are any."""
    return combinations(ages(age, model), *([] if term is None else [values.numbers(term, "-n")]))


def grid_values(grid: list[str] | None) -> dict[str, Array]:
    from lifecalc.notation.syntax.parser import check_variable_name

    rates = {"i": "interest rate", "delta": "force of interest"}
    return {
        check_variable_name(name): (
            values.rates(text, rates[name])
            if name in rates
            else values.numbers(text, f"--for {name}")
        )
        for name, text in named_once(grid, "--for", "x=60:70").items()
    }


def named_lives(lives: list[str] | None) -> dict[str, str]:
    return named_once(lives, "--life", "wife=sult")


def named_once(items: list[str] | None, option: str, example: str) -> dict[str, str]:
    pairs = [values.pair(item, option, example) for item in items or ()]
    if len(dict(pairs)) < len(pairs):
        raise LifecalcError(f"{option} gives one name twice.")
    return dict(pairs)


def not_together(**given: object) -> None:
    """Refuse options that say the same thing, or that contradict each other."""
    names = [f"--{name.replace('_', '-')}" for name, value in given.items() if value]
    if len(names) > 1:
        raise LifecalcError(f"{' and '.join(names)} cannot be used together. Give one of them.")
