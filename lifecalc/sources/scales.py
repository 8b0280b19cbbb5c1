"""Improvement scales, by age or by age and year, from any file that a table can come from."""

import re
from dataclasses import replace

import numpy as np

from lifecalc.core.mortality.improvement import Scale
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import note, setting
from lifecalc.errors import LifecalcError, quote, show, unknown
from lifecalc.files.cells import DECIMAL_MARKS
from lifecalc.files.label_words import base_year_in, is_year
from lifecalc.readers.checks.errors import enforce_rules, errors_of
from lifecalc.readers.figures import read_figures
from lifecalc.readers.picking import distinguishing_keys, only_table
from lifecalc.readers.raw import Finding, RawTable
from lifecalc.readers.tables import FoundTable
from lifecalc.readers.vocabulary import meaning_of, other_than_mortality
from lifecalc.sources.building import Unreadable
from lifecalc.sources.loader import TableLoader
from lifecalc.sources.spec import TableSpec

# No published scale comes near this, and percentages without their sign mostly pass it.
_LARGEST_RATE = 0.25
_USUAL_RATE = 0.01
# What may follow the # of a scale, besides what picks it.
_CONVENTIONS = {"negative": ("improvement", "worsening"), "form": ("rate", "exponent")}
_MOSTLY = 0.8
_SCALE = re.compile("improv|scale", re.IGNORECASE)
_EXPONENT = re.compile(r"lamb?da|λ|exponent(?!ial)|exp ?\(|\be ?\^|\btrend", re.IGNORECASE)


class ScaleFault(LifecalcError):
    """One that has a place in the file."""

    def __init__(self, name: str, finding: Finding) -> None:
        age = "" if np.isnan(finding.age) else f", age {show(finding.age)}"
        super().__init__(f"{name}, {finding.place.text}{age}: {finding.message}")
        self.finding = finding


def scales_in(request: TableSpec, files: TableLoader) -> list[TableSpec]:
    """Each improvement scale in a file that holds nothing else and says so, or has years across."""
    plain = _without_conventions(request)
    if request.use or not request.is_file:
        return []
    try:
        as_mortality = files.tables_in(replace(plain, labels={}))
    except Unreadable:
        as_mortality = []
    if not all(_SCALE.search(table.doubt) for table in as_mortality):
        return []
    try:
        tables = files.tables_in(replace(plain, use="qx"))
    except Unreadable:
        return []
    block = tables[0].block
    words = " ".join(
        [request.table, tables[0].doubt, block.sheet.doubt, *block.prose, *tables[0].names]
    )
    if not _SCALE.search(words) and len({table.labels.get("year") for table in tables}) < 2:
        return []
    keys = [key for key in distinguishing_keys(tables) if key != "year"]
    picks = dict.fromkeys(tuple((k, t.labels[k]) for k in keys if k in t.labels) for t in tables)
    return [replace(request, labels={**request.labels, **dict(pick)}) for pick in picks]


def read_scale(request: TableSpec, files: TableLoader) -> Scale:
    return scale_and_columns(request, files)[0]


def scale_and_columns(request: TableSpec, files: TableLoader) -> tuple[Scale, list[RawTable]]:
    """With the figures of each year, as they stand in the file."""
    stated = {key: value.lower() for key, value in request.labels.items() if key in _CONVENTIONS}
    for key, value in stated.items():
        if value not in _CONVENTIONS[key]:
            raise unknown(f"value for {key}", value, _CONVENTIONS[key])
    request = _without_conventions(request)
    if not request.is_file:
        raise LifecalcError(
            f"{setting('improve')} takes a rate such as 1.5% or a file, and "
            f"{quote(request.table, 200)} is neither."
        )
    picked = files.resolved(replace(request, use=request.use or "qx"))
    if any(picked.steps):
        raise LifecalcError(f"{request.name} is an improvement scale, which cannot be adjusted.")
    tables = files.tables_in(picked)
    by_year: dict[str, list[FoundTable]] = {}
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
    if not (request.labels or request.use):
        _require_no_unread_rates(tables, name)
    columns = [_column(by_year[year][0], name, mark) for year in years]
    every_age = np.unique(np.concatenate([column.ages for column in columns]))
    for year, column in zip(years, columns, strict=True):
        if (missing := np.setdiff1d(every_age, column.ages)).size:
            raise LifecalcError(
                f"{name} has no rate for age {show(missing[0])} in {year}, though it has in "
                "another year. Fill it in."
            )
    rates = _as_improvement(floats([column["qx"] for column in columns]).T, tables[0], stated, name)
    block = tables[0].block
    base_year = base_year_in(" ".join([block.sheet.about, *block.prose]))
    sex = tables[0].labels.get("sex")
    scale = Scale(columns[0].ages, rates, name + request.written, sex=sex, base_year=base_year)
    if len(years) == 1:
        return scale, columns
    if not years[0].isdecimal() or years != [str(int(years[0]) + k) for k in range(len(years))]:
        raise LifecalcError(
            f"{name} must have a rate for each single year from {years[0]} to {years[-1]}, headed "
            "by the one year in which that improvement ends."
        )
    return replace(scale, first_year=int(years[0])), columns


def _without_conventions(request: TableSpec) -> TableSpec:
    return replace(
        request, labels={k: v for k, v in request.labels.items() if k not in _CONVENTIONS}
    )


def _as_improvement(figures: Array, table: FoundTable, stated: dict[str, str], name: str) -> Array:
    """The share by which each rate falls in a year, whatever the publisher's convention."""
    if "negative" not in stated and np.sum(figures < 0) > _MOSTLY * np.count_nonzero(figures):
        raise LifecalcError(
            f"{name} is negative at nearly every age, which is ambiguous: some publishers write a "
            f"fall in mortality so, and others a rise. Say which: {name}#negative=improvement, or "
            "#negative=worsening."
        )
    rates = -figures if stated.get("negative") == "improvement" else figures
    words = " ".join([*table.block.titles, table.block.sheet.name, *table.names])
    if "form" not in stated and (found := _EXPONENT.search(words)):
        note(
            f"{name} speaks of {quote(found[0])}, so its figures may be exponents, as in "
            "q exp(-λt). They are taken as yearly rates; after the file's name, #form=exponent or "
            "#form=rate says which."
        )
    return floats(-np.expm1(-rates)) if stated.get("form") == "exponent" else rates


def _require_no_unread_rates(tables: list[FoundTable], name: str) -> None:
    """Rates to the right of the years would be passed over, and the last year's used for them."""
    block = tables[0].block
    read = {table.columns["qx"].column for table in tables if "year" in table.labels}
    for column in range(max(read) + 1, block.width) if read else ():
        header = " ".join(block.headings(column)[:1])
        if is_year(header):
            raise LifecalcError(f"{name} has no rates under {header}. Fill them in, or remove it.")
        is_extra = header and column not in block.age_columns and block.holds_figures(column)
        if is_extra and len(read) > 1:
            raise LifecalcError(
                f"{name} has a column {quote(header)} after its years. Head it with a year, or "
                "remove it."
            )


def _is_mortality(table: FoundTable) -> bool:
    block, heading = table.block, table.columns["qx"]
    marked = block.sheet.doubt or other_than_mortality(" ".join([*block.titles, heading.text]))
    return meaning_of(heading.text) is not None and not marked


def _column(table: FoundTable, name: str, mark: str | None) -> RawTable:
    raw = read_figures(table, name, mark, lambda ages: np.full(ages.size, _USUAL_RATE))
    # Negative rates are ordinary here, so only the rules on cells and ages apply.
    cells = replace(raw, columns={})
    for finding in errors_of(cells):
        if finding.fatal and finding.severity == "error":
            raise ScaleFault(name, finding)
    enforce_rules(cells)
    rates = raw["qx"]
    too_large = "the rate is too large for a yearly improvement. Write 0.015 or 1.5%."
    for wrong, rule, fault in (
        (np.isnan(rates), "gap", "the rate is missing."),
        (
            np.append(~raw.joined[:-1], False),
            "gap",
            "a gap in the ages follows; a scale needs each age.",
        ),
        (np.abs(rates) > _LARGEST_RATE, "out-of-range", too_large),
    ):
        if wrong.any():
            raise ScaleFault(name, raw.finding(int(np.argmax(wrong)), rule, fault))
    return raw
