"""Linting tables."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from lifecalc.api.loading import Reading, Spec
from lifecalc.api.public import public
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Columns, floats
from lifecalc.core.remarks import gathering_apart, set_aside
from lifecalc.errors import LifecalcError, quote, show, unknown
from lifecalc.readers.checks.errors import errors_of
from lifecalc.readers.checks.scales import spikes_in
from lifecalc.readers.checks.warnings import holes_in, warnings_of
from lifecalc.readers.picking import distinguishing_keys, options_for
from lifecalc.readers.raw import Column, Finding, Place, RawTable
from lifecalc.sources.building import Unreadable, built
from lifecalc.sources.inline import raw_table
from lifecalc.sources.opener import opener
from lifecalc.sources.scales import ScaleFault, scale_and_columns, scales_in
from lifecalc.sources.spec import ADJUSTMENTS, TableSpec, parse_spec

_NOWHERE = Place(None, "")
# All but `unreadable`, since a file that was not read was not checked.
_RULES = (
    *("bad-number", "bad-age", "ragged-row", "ambiguous-number", "ambiguous-column", "implausible"),
    *("out-of-range", "rising-lx", "no-lives", "repeated-age", "overlapping-rows", "gap"),
    *(f"inconsistent-{name}" for name in ("dx", "qx", "px", "mx", "Lx", "Tx", "ex", "ex_curtate")),
    *("unusable", "unclosed", "spike", "slipped-decimal", "jump", "per-mille", "shifted-column"),
    *("select-above-ultimate", "unheaded-ages", "late-start", "rows-after-end", "row-left-out"),
    "not-mortality",
)


@public
def check(*tables: Spec, ignore: str | Sequence[str] = (), **options: Unpack[Reading]) -> Columns:
    """Every fault in these tables, and in every table of a file unless one is picked.

    Improvement scales are checked too. `ignore` names rules to leave out.

    Columns: `file`, `line`, `age`, `severity` (`error` or `warning`), `rule`, `message`.
    """
    ignored = [rule.strip() for rule in (ignore.split(",") if isinstance(ignore, str) else ignore)]
    for rule in (rule for rule in ignored if rule not in _RULES):
        raise unknown("rule to ignore", rule, _RULES)
    requests = [parse_spec(os.fspath(table), **options) for table in tables]
    rows = [
        (request.table, finding)
        for request in requests
        for finding in _findings(request)
        if finding.rule not in ignored
    ]
    return {
        "file": np.array([file for file, _ in rows], dtype=object),
        "line": floats([np.nan if f.place.line is None else f.place.line for _, f in rows]),
        "age": floats([finding.age for _, finding in rows]),
        **{
            name: np.array([getattr(finding, name) for _, finding in rows], dtype=object)
            for name in ("severity", "rule", "message")
        },
    }


def _findings(request: TableSpec) -> Iterator[Finding]:
    try:
        request = opener().resolved(request)
        source = replace(request, steps=()) if _is_derived(request) else request
        if scales := scales_in(request, opener()):
            yield from (finding for scale in scales for finding in _in_scale(scale, scales))
            return
        findings = list(_in_file(source) if request.is_file else _in_source(source))
        if source is not request and all(finding.severity != "error" for finding in findings):
            # How its source ends no longer matters, but how the table made from it does.
            findings = [finding for finding in findings if finding.rule != "unclosed"]
            with gathering_apart():
                findings += _unclosed(opener().load(request), _NOWHERE)
        yield from findings
    except Unreadable as error:
        yield Finding(_NOWHERE, np.nan, "unreadable", str(error))


def _is_derived(request: TableSpec) -> bool:
    return any(step.keys() & set(ADJUSTMENTS) for step in request.steps)


def _in_scale(request: TableSpec, among: list[TableSpec]) -> Iterator[Finding]:
    label = f"[{' '.join(request.labels.values())}] " * (len(among) > 1)
    try:
        scale, columns = scale_and_columns(request, opener())
        findings = list(
            spikes_in(columns, floats([column["qx"] for column in columns]).T, scale.first_year)
        )
    except ScaleFault as fault:
        findings = [fault.finding]
    except LifecalcError as error:
        findings = [Finding(_NOWHERE, np.nan, "unusable", str(error))]
    yield from (replace(finding, message=label + finding.message) for finding in findings)


def _in_file(request: TableSpec) -> Iterator[Finding]:
    files = opener()
    tables = files.tables_in(request)
    tables = [table for table in tables if not table.spare] or tables
    if all(table.doubt for table in tables):
        message = f"this is marked {quote(tables[0].doubt)}, so it is not checked as a life table."
        yield Finding(_NOWHERE, np.nan, "not-mortality", message, "warning")
    keys = distinguishing_keys(tables)
    for table in (table for table in tables if not table.doubt):
        sheet = table.block.sheet.name
        label = options_for(table, ["sheet", *keys] if sheet and "sheet" not in keys else keys)
        for finding in _in_figures(files.figures_of(table, request), request):
            yield replace(finding, message=f"[{label}] {finding.message}") if label else finding


def _in_source(request: TableSpec) -> Iterator[Finding]:
    source = opener().open(request)
    if isinstance(source, RawTable):
        yield from _in_figures(source, request)
        return
    model = opener().made_from(built(source, request), request)
    ages = model.listed_ages()
    with set_aside():
        q = -np.expm1(-model.hazard(ages[:-1], np.diff(ages)))
    if np.isfinite(q).any():
        raw = raw_table(
            model.name, ages[:-1], {"qx": Column.exact(q), "n": Column.exact(np.diff(ages))}
        )
        yield from (finding for finding in warnings_of(raw) if finding.rule != "per-mille")
    yield from _unclosed(model, _NOWHERE)


def _in_figures(raw: RawTable, request: TableSpec) -> list[Finding]:
    findings = [*errors_of(raw), *holes_in(raw), *warnings_of(raw)]
    if not any(finding.fatal and finding.severity == "error" for finding in findings):
        try:
            with set_aside():
                findings += _unclosed(
                    opener().made_from(built(raw, request), request), raw.places[-1]
                )
        except LifecalcError as error:
            findings.append(Finding(raw.places[0], np.nan, "unusable", str(error)))
    findings = [replace(finding, message=raw.with_advice(finding)) for finding in findings]
    return sorted(findings, key=lambda finding: finding.place.line or 0)


def _unclosed(model: Mortality, place: Place) -> Iterator[Finding]:
    if model.known_to < np.inf:
        message = (
            f"the table stops at age {show(model.known_to)} with lives left. It should end with "
            "qx = 1, lx = 0, or an open row that gives its remaining life."
        )
        yield Finding(place, model.known_to, "unclosed", message, "warning")
