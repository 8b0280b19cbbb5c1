"""Linting tables."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Unpack

import numpy as np

from lifecalc.api.loading import Reading, Spec
from lifecalc.api.public import public
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Columns, floats
from lifecalc.core.remarks import set_aside
from lifecalc.errors import LifecalcError, quote, show
from lifecalc.readers.checks.errors import errors_of
from lifecalc.readers.checks.warnings import holes_in, warnings_of
from lifecalc.readers.inline import raw_table
from lifecalc.readers.locate.picking import distinguishing_keys, options_for
from lifecalc.readers.raw import Column, Finding, Place, RawTable
from lifecalc.readers.spec import (
    Opener,
    Request,
    Unreadable,
    built,
    finished,
    request_for,
)

_NOWHERE = Place(None, "")


@public
def check(*tables: Spec, **options: Unpack[Reading]) -> Columns:
    """Every fault in these tables, and in every table of a file unless one is picked.

    Columns: `file`, `line`, `age`, `severity` (`error` or `warning`), `rule`, `message`.
    """
    requests = [request_for(os.fspath(table), **options) for table in tables]
    rows = [(request.table, finding) for request in requests for finding in _findings(request)]
    return {
        "file": np.array([file for file, _ in rows], dtype=object),
        "line": floats([np.nan if f.place.line is None else f.place.line for _, f in rows]),
        "age": floats([finding.age for _, finding in rows]),
        **{
            name: np.array([getattr(finding, name) for _, finding in rows], dtype=object)
            for name in ("severity", "rule", "message")
        },
    }


def _findings(request: Request) -> Iterator[Finding]:
    try:
        yield from _in_file(request) if request.is_file else _in_source(request)
    except Unreadable as error:
        yield Finding(_NOWHERE, np.nan, "unreadable", str(error))


def _in_file(request: Request) -> Iterator[Finding]:
    opener = Opener()
    tables = opener.tables_in(request)
    tables = [table for table in tables if not table.spare] or tables
    if all(table.doubt for table in tables):
        message = f"this is marked {quote(tables[0].doubt)}, so it is not checked as a life table."
        yield Finding(_NOWHERE, np.nan, "not-mortality", message, "warning")
    keys = distinguishing_keys(tables)
    for table in (table for table in tables if not table.doubt):
        sheet = table.block.sheet.name
        label = options_for(table, ["sheet", *keys] if sheet and "sheet" not in keys else keys)
        for finding in _in_figures(opener.figures_of(table, request), request):
            yield replace(finding, message=f"[{label}] {finding.message}") if label else finding


def _in_source(request: Request) -> Iterator[Finding]:
    source = Opener().open(request)
    if isinstance(source, RawTable):
        yield from _in_figures(source, request)
        return
    model = finished(built(source, request), request)
    ages = model.listed_ages()
    with set_aside():
        q = -np.expm1(-model.hazard(ages[:-1], np.diff(ages)))
    if np.isfinite(q).any():
        raw = raw_table(
            model.name, ages[:-1], {"qx": Column.exact(q), "n": Column.exact(np.diff(ages))}
        )
        yield from (finding for finding in warnings_of(raw) if finding.rule != "per-mille")
    yield from _unclosed(model, _NOWHERE)


def _in_figures(raw: RawTable, request: Request) -> list[Finding]:
    findings = [*errors_of(raw), *holes_in(raw), *warnings_of(raw)]
    if not any(finding.fatal and finding.severity == "error" for finding in findings):
        try:
            with set_aside():
                findings += _unclosed(finished(built(raw, request), request), raw.places[-1])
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
