"""Improvement scales, by age or by age and year, from any file that a table can come from."""

from dataclasses import replace

import numpy as np

from lifecalc.core.arrays import Array, floats
from lifecalc.core.improvement import Scale
from lifecalc.errors import LifecalcError, quote, show
from lifecalc.readers.cells import DECIMAL_MARKS
from lifecalc.readers.figures import read_figures
from lifecalc.readers.finder import Found
from lifecalc.readers.layout import filled
from lifecalc.readers.picking import only_table
from lifecalc.readers.rules import enforce_rules
from lifecalc.readers.spec import Opener, request_for
from lifecalc.readers.vocabulary import meaning_of, other_than_mortality

# No published scale comes near this, and percentages without their sign mostly pass it.
_LARGEST_RATE = 0.25


def read_scale(spec: str) -> Scale:
    request = request_for(spec)
    if not request.is_file:
        raise LifecalcError(
            f"--improve takes a rate such as 1.5% or a file, and {quote(spec, 200)} is neither."
        )
    tables = Opener().tables_in(replace(request, use=request.use or "qx"))
    by_year: dict[str, list[Found]] = {}
    for table in tables:
        by_year.setdefault(table.labels.get("year", ""), []).append(table)
    name, mark = request.name, DECIMAL_MARKS.get(request.decimal or "")
    if any(len(alike) > 1 for alike in by_year.values()):
        try:
            only_table(next(iter(by_year.values())), name)
        except LifecalcError as error:
            raise LifecalcError(
                f"{error} For a scale, write it after a #, as in FILE#sex=male."
            ) from None
    if not request.use and _is_mortality(tables[0]):
        raise LifecalcError(f"{name} holds rates of death, not an improvement scale.")
    years = sorted(by_year)
    block = tables[0].block
    read = {table.columns["qx"].column for table in tables}
    if (
        len(read) > 1
        and (later := filled(block.heading_rows[0][max(read) + 1 :]))
        and not request.labels
    ):
        raise LifecalcError(
            f"{name} has a column {quote(later[0])} after its years. Head it with a year, or "
            "remove it."
        )
    columns = [_column(by_year[year][0], name, mark) for year in years]
    if any(not np.array_equal(ages, columns[0][0]) for ages, _ in columns):
        raise LifecalcError(f"{name} must have the same ages in every year.")
    rates = floats([rates for _, rates in columns]).T
    if len(years) == 1:
        return Scale(columns[0][0], rates)
    if not years[0].isdecimal() or years != [str(int(years[0]) + k) for k in range(len(years))]:
        raise LifecalcError(
            f"{name} must have a rate for each single year from {years[0]} to {years[-1]}."
        )
    return Scale(columns[0][0], rates, int(years[0]))


def _is_mortality(table: Found) -> bool:
    block, heading = table.block, table.columns["qx"]
    marked = block.sheet.doubt or other_than_mortality(" ".join([*block.titles, heading.text]))
    return meaning_of(heading.text) is not None and not marked


def _column(table: Found, name: str, mark: str | None) -> tuple[Array, Array]:
    raw = read_figures(table, name, mark)
    # Negative rates are ordinary here, so only the rules on cells and ages apply.
    enforce_rules(replace(raw, columns={}))
    rates = raw["qx"]
    for wrong, fault in (
        (np.isnan(rates), "the rate is missing."),
        (np.append(~raw.joined[:-1], False), "a gap in the ages follows; a scale needs each age."),
        (
            np.abs(rates) > _LARGEST_RATE,
            "the rate is too large for a yearly improvement. Write 0.015 or 1.5%.",
        ),
    ):
        if wrong.any():
            row = int(np.argmax(wrong))
            raise LifecalcError(
                f"{name}, {raw.places[row].text}, age {show(raw.ages[row])}: {fault}"
            )
    return raw.ages, rates
