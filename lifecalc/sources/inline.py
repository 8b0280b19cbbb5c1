"""Tables that are typed on the command line: a column, scattered cells, a law or a formula."""

import re
from typing import TYPE_CHECKING

import numpy as np

from lifecalc import limits
from lifecalc.core.mortality.laws import LAWS, make_law
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.errors import LifecalcError, quote
from lifecalc.files import cells
from lifecalc.notation.syntax import brackets, values
from lifecalc.readers.interpret.rows import with_widths, without_idle_rows
from lifecalc.readers.raw import Column, Place, RawTable

if TYPE_CHECKING:
    from lifecalc.readers.construct.central_rates import RateFormula

KINDS = (*LAWS, "s", "mu", "mx", "given")
_COLUMN = re.compile(r"(lx|qx|px|dx|mx)@([^:]*):(.*)", re.IGNORECASE | re.DOTALL)
_SIZE = r"[0-9]{1,6}(?:\.[0-9]+)?"
_CELL = re.compile(rf"(?:({_SIZE})\|)?({_SIZE})?([ldpq])_?({_SIZE})")


def is_on_a_drive(spec: str) -> bool:
    """As S:\\men.csv is, which is no formula for s."""
    return bool(re.match(r"(?i)[a-z]:(?:[\\/]|[\w -]+\.[a-z]{3,4}$)", spec))


def is_inline(spec: str) -> bool:
    if is_on_a_drive(spec):
        return False
    return bool(_COLUMN.match(spec)) or (
        ":" in spec and spec.partition(":")[0].strip().lower() in KINDS
    )


def is_given(spec: str) -> bool:
    return ":" in spec and spec.partition(":")[0].strip().lower() == "given"


def has_only_cells(spec: str) -> bool:
    """Whether a given: table is figures for l, d, p and q alone, which are solved exactly."""
    items = (item.partition("=") for item in spec.partition(":")[2].split(","))
    return all(
        _CELL.fullmatch(name.strip()) and values.is_number(re.sub(r"^ *\{[^{}]*\} *$", "1", text))
        for name, _, text in items
    )


def read_inline(spec: str, name: str) -> "RawTable | RateFormula | Mortality":
    if column := _COLUMN.match(spec):
        return _column(name, column[1].lower(), column[2], column[3].split(","))
    kind, _, body = spec.partition(":")
    kind = kind.strip().lower()
    if kind == "given":
        return _given(body)
    from lifecalc.notation.arithmetic import constant, formula

    if kind in LAWS:
        example = f"{kind}:{LAWS[kind].example}"
        items = filter(str.strip, brackets.split_outside_brackets(body))
        pairs = [values.pair(item, "a constant", example) for item in items]
        if len(dict(pairs)) < len(pairs):
            raise LifecalcError(f"{quote(spec)} gives a constant twice.")
        return make_law(kind, {letter: constant(text) for letter, text in pairs})
    from lifecalc.core.mortality.formulas import from_force, from_survival
    from lifecalc.readers.construct.central_rates import RateFormula

    function = formula(body)
    if kind == "mx":
        return RateFormula(function)
    return from_survival(function) if kind == "s" else from_force(lambda x: function(x)[0])


def raw_table(name: str, ages: Array, columns: dict[str, Column]) -> RawTable:
    """A table that has no file behind it."""
    limits.enforce(ages.size, limits.TABLE_ROWS, "rows in a table")
    if not ((ages >= 0) & (ages <= limits.TABLE_AGE)).all():
        raise LifecalcError(
            f"ages run from 0 to the limit of {limits.TABLE_AGE:,}, unlike those of {name}."
        )
    raw = RawTable(name, ages, np.full(ages.size, np.nan), columns, [Place(None, "")] * ages.size)
    return without_idle_rows(with_widths(raw))


def _column(name: str, quantity: str, first: str, items: list[str]) -> RawTable:
    ages = values.number(first, f"the first age, after {quantity}@,") + floats(range(len(items)))
    numbers = [
        values.number(item, f"{quantity} at age {age:g}")
        for age, item in zip(ages, items, strict=True)
    ]
    column = Column(floats(numbers), floats([_rounding(item) for item in items]))
    return raw_table(name, ages, {quantity: column})


def _rounding(text: str) -> float:
    reading = cells.readings(text).get(".")
    return reading.rounding if reading else 0.0


def _given(body: str) -> Mortality:
    from lifecalc.core.mortality.scattered import Cell, solve_cells

    found = []
    for item in body.split(","):
        name, text = values.pair(item, "a cell", "given:l90=1000,q90=0.1")
        match = _CELL.fullmatch(name)
        if match is None or (match[1] and match[3] != "q") or (match[2] and match[3] == "l"):
            raise LifecalcError(
                f"{quote(name)} is not a cell. given: takes l90, d90, p90 and q90, and longer "
                "spans such as 5p90, 3d90 and 2|3q90. Other facts are for `eval`."
            )
        value, years = values.number(text, name), float(match[2] or 1)
        is_chance = match[3] in "pq"
        if value < 0 or (is_chance and value > 1) or years == 0:
            raise LifecalcError(
                f"{name} is {text}, and should be {'from 0 to 1' if is_chance else '0 or more'}."
            )
        # A probability of exactly 0 or 1 is not a rounded one.
        rounding = 0.0 if is_chance and value in (0, 1) else _rounding(text)
        found.append(
            Cell(
                match[3],
                float(match[4]),
                value,
                f"{name}={text}",
                years,
                float(match[1] or 0),
                rounding,
            )
        )
    return solve_cells(found)
