import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Annotated

import numpy as np
from typer import Option

from lifecalc import limits
from lifecalc.api.eval import scope_for
from lifecalc.cli.each import on_each_table
from lifecalc.cli.notation_help import crib_sheet
from lifecalc.cli.options import (
    Expressions,
    Interest,
    Lives,
    TableName,
    TableOptions,
    combinations,
    named_lives,
    named_once,
)
from lifecalc.cli.output.options import OutputOptions, Report
from lifecalc.cli.running import NO, say
from lifecalc.core.numerics.arrays import Array, Columns
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, show
from lifecalc.notation import program
from lifecalc.notation.parser import NAME
from lifecalc.notation.program import Expression
from lifecalc.notation.scope import Scope
from lifecalc.notation.tree import Claim
from lifecalc.readers import values
from lifecalc.readers.request import request_for

EPILOG = crib_sheet()
_EXPLAINED_FAILURES = 3
_RATES = {"i": "interest rate", "delta": "force of interest"}

Results = list[tuple[Expression, Scope, Array]]


@on_each_table
def command(
    table: TableName,
    expressions: Expressions,
    reading: TableOptions,
    out: OutputOptions,
    interest: Interest = None,
    grid: Annotated[
        list[str] | None,
        Option("--for", metavar="NAME=VALUES", help="A variable's values; repeat it for a grid."),
    ] = None,
    life: Lives = None,
    steps: Annotated[bool, Option("--steps", help="Show the working.")] = False,
) -> int | None:
    """Evaluate actuarial notation, or check a claimed answer.

    Each expression is a column, and NAME=EXPR names it for later ones. A false claim exits with 1.

    \b
    Examples:
      lifecalc eval cdc2004 '25|15q25' --steps
      lifecalc eval sssm 'adue[50]:20 ~ 12.8456' -i 5%
      lifecalc eval sult 'V=reserve(50,k,20)' --for k=0:20:5 -i 5%
    """
    variables = _variables(grid)
    if interest is not None and "i" in variables:
        raise LifecalcError("-i and --for i= both give the interest rate. Give one of them.")
    compiled = program.compile_all(expressions, variables)
    lives = {
        name: request_for(spec, **reading.for_other_tables())
        for name, spec in named_lives(life).items()
    }
    scope = scope_for(request_for(table, **reading.reading()), interest, lives, {})
    for name, column in variables.items():
        scope.note_if_mistaken_for_interest(name, column)
        scope = scope.defining(name, column)
    results: Results = []
    for expression, value in zip(compiled, program.run(compiled, scope), strict=True):
        results.append((expression, scope, np.atleast_1d(value)))
        scope = expression.added_to(scope, value)
    columns: Columns = dict(variables)
    for expression, _, value in results:
        columns[_unused(expression.header, columns)] = value == 1 if expression.is_claim else value
    subject = "Values" if interest is None else f"Values at i = {interest}"
    report = Report.on(
        scope.table, columns, subject, keys=list(variables), headers={c: c for c in columns}
    )
    if scope.family:
        report = _on_a_family(report, subject, scope)
    others = [(f"Table of {name}", one.label) for name, one in scope.lives.items()]
    report = replace(report, basis=[*report.basis, *others]).at_interest(interest)
    _emit(report, results, out, steps)
    return NO if any(e.is_claim and not value.all() for e, _, value in results) else None


def _on_a_family(report: Report, subject: str, scope: Scope) -> Report:
    """The first row's table speaks for all, unless it hangs on the unknown of an equation."""
    name = scope.table.name
    report = replace(report, title=f"{subject}: {name}", caption=[], basis=[("Tables", name)])
    with suppress(LifecalcError):
        first = scope.settled().table
        caption = [f"In the first row: {'; '.join(first.details)}"]
        return replace(report, caption=caption, basis=[*report.basis, first])
    return report


def _variables(grid: list[str] | None) -> dict[str, Array]:
    named = named_once(grid, "--for", "x=60:70")
    for name in named:
        if not re.fullmatch(NAME, name):
            raise LifecalcError(f"--for needs a name such as x or rate before the =, not {name!r}.")
    lists = [
        values.rates(text, _RATES[name])
        if name in _RATES
        else values.numbers(text, f"--for {name}")
        for name, text in named.items()
    ]
    return dict(zip(named, combinations(*lists), strict=True))


def _unused(header: str, columns: Columns) -> str:
    """An expression typed twice still gets two columns."""
    return _unused(f"{header} ", columns) if header in columns else header


def _emit(report: Report, results: Results, out: OutputOptions, steps: bool) -> None:
    chosen, rows = out.chosen_format(), results[0][2].size
    if not steps:
        _note_false_claims(results)
        if chosen == "table":
            report = replace(report, caption=[*_restated(results), *report.caption])
        out.emit(report)
        return
    limits.enforce(rows, limits.EXPLAINED_ROWS, "rows with --steps", "Give fewer --for values.")
    working = ["\n".join(_working(results, row, report)) for row in range(rows)]
    if chosen == "table":
        out.emit(replace(report, lead=[f"\n{text}" for text in working]))
    elif chosen == "json":
        name = _unused("steps", report.columns)
        out = replace(out, columns=out.columns and f"{out.columns},{name}")
        out.emit(replace(report, columns=report.columns | {name: np.array(working, dtype=object)}))
    else:
        out.emit(report)
        say("\n\n".join(working))


def _working(results: Results, row: int, report: Report) -> Iterator[str]:
    from lifecalc.notation.explain.steps import worked_steps

    if report.keys:
        settings = (f"{key} = {show(report.columns[key][row])}" for key in report.keys)
        yield f"For {', '.join(settings)}:"
    blocks = [worked_steps(expression, scope.take(row)) for expression, scope, _ in results]
    for block, later in zip(blocks, [*blocks[1:], [""]], strict=True):
        # The last line is the basis, which is said once while it stays the same.
        yield from block[:-1] if block[-1] == later[-1] else block


def _restated(results: Results) -> list[str]:
    from lifecalc.notation.explain.words import in_words, symbols_in

    calls = [
        (call, scope)
        for expression, scope, _ in results
        for call in symbols_in(expression.tree, scope.lives)
    ]
    return list(dict.fromkeys(f"{c.span.text}: {in_words(c, scope.lives)}" for c, scope in calls))


def _note_false_claims(results: Results) -> None:
    for expression, scope, value in results:
        if isinstance(expression.tree, Claim) and not value.all():
            from lifecalc.notation.explain.mistakes import verdict

            for row in np.flatnonzero(value == 0)[:_EXPLAINED_FAILURES]:
                note(" ".join(verdict(expression.tree, scope.take(int(row)))))
