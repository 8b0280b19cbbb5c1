from contextlib import suppress
from dataclasses import replace
from typing import Annotated

import numpy as np
from typer import Option

from lifecalc import limits
from lifecalc.api.eval import Answers, answered, known_from, specs_for
from lifecalc.cli.each import on_each_table
from lifecalc.cli.notation_help import crib_sheet
from lifecalc.cli.options import (
    Expressions,
    Grid,
    Interest,
    Lives,
    TableName,
    TableOptions,
    combinations,
    grid_values,
    named_lives,
)
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report
from lifecalc.cli.running import NO, say
from lifecalc.core.numerics.arrays import Columns
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, show
from lifecalc.notation.scope import Scope
from lifecalc.notation.syntax.tree import Comparison
from lifecalc.sources.spec import parse_spec

EPILOG = crib_sheet()
_EXPLAINED_FAILURES = 3


@on_each_table
def command(
    table: TableName,
    expressions: Expressions,
    reading: TableOptions,
    out: OutputOptions,
    interest: Interest = None,
    grid: Grid = None,
    life: Lives = None,
    given: Annotated[
        list[str] | None,
        Option("--given", metavar="FACT", help="A fact, as in 'A50 = 0.25'; repeat it for more."),
    ] = None,
    steps: Annotated[bool, Option("--steps", help="Show the working.")] = False,
) -> int | None:
    """Evaluate actuarial notation, or check a claimed answer.

    Each expression is a column, and NAME=EXPR names it for later ones. A false claim exits with 1.

    \b
    Examples:
      lifecalc eval cdc2004 '25|15q25' --steps
      lifecalc eval sssm 'adue[50]:20 ~ 12.8456' -i 5%
      lifecalc eval sult 'V=reserve(50,k,20)' --for k=0:20:5 -i 5%
      lifecalc eval given:A50=0.25,A60=0.37,10E50=0.58 Aterm50:10
    """
    lists = grid_values(grid)
    variables = dict(zip(lists, combinations(*lists.values()), strict=True))
    if interest is not None and "i" in variables:
        raise LifecalcError("-i and --for i= both give the interest rate. Give one of them.")
    lives = {
        name: parse_spec(spec, **reading.for_other_tables())
        for name, spec in named_lives(life).items()
    }
    known = known_from(interest, {})
    for name, column in variables.items():
        known.note_if_mistaken_for_interest(name, column)
        known = known.defining(name, column)
    requests = specs_for(parse_spec(table, **reading.reading()), lives)
    answers = answered(requests, expressions, known, given or ())
    scope, columns = answers.scope, dict(variables)
    for expression, shown in zip(answers.expressions, answers.shown(), strict=True):
        columns[_unused(expression.header, columns)] = np.atleast_1d(shown)
    subject = "Values" if interest is None else f"Values at i = {interest}"
    report = Report.on(
        scope.table, columns, subject, keys=list(variables), headers={c: c for c in columns}
    )
    if scope.family:
        report = _on_a_family(report, subject, scope)
    others = [(f"Table of {name}", one.label) for name, one in scope.lives.items()]
    others += [("Given", fact) for fact in given or ()]
    report = replace(report, basis=[*report.basis, *others]).at_interest(interest)
    _emit(report, answers, out, steps)
    results = zip(answers.expressions, answers.values, strict=True)
    return NO if any(e.is_claim and not value.all() for e, value in results) else None


def _on_a_family(report: Report, subject: str, scope: Scope) -> Report:
    """The first row's table speaks for all, unless it hangs on the unknown of an equation."""
    name = scope.table.name
    report = replace(report, title=f"{subject}: {name}", caption=[], basis=[("Tables", name)])
    with suppress(LifecalcError):
        first = scope.settled().table
        caption = [f"In the first row: {'; '.join(first.details)}"]
        return replace(report, caption=caption, basis=[*report.basis, first])
    return report


def _unused(header: str, columns: Columns) -> str:
    """An expression typed twice still gets two columns."""
    return _unused(f"{header} ", columns) if header in columns else header


def _emit(report: Report, answers: Answers, out: OutputOptions, steps: bool) -> None:
    chosen, rows = out.chosen_format(), answers.values[0].size
    if not steps:
        _note_false_claims(answers)
        if chosen == "table":
            report = replace(report, caption=[*_restated(answers), *report.caption])
        out.emit(report)
        return
    limits.enforce(rows, limits.EXPLAINED_ROWS, "rows with --steps", "Give fewer --for values.")
    working = ["\n".join(_working(answers, row, report)) for row in range(rows)]
    if chosen == "table":
        out.emit(replace(report, lead=[f"\n{text}" for text in working]))
    elif chosen == "json":
        name = _unused("steps", report.columns)
        out = replace(out, columns=out.columns and f"{out.columns},{name}")
        out.emit(replace(report, columns=report.columns | {name: np.array(working, dtype=object)}))
    else:
        out.emit(report)
        say("\n\n".join(working))


def _working(answers: Answers, row: int, report: Report) -> list[str]:
    settings = ", ".join(f"{key} = {show(report.columns[key][row])}" for key in report.keys)
    return [f"For {settings}:"] * bool(settings) + answers.steps(row)


def _restated(answers: Answers) -> list[str]:
    from lifecalc.notation.explain.words import in_words, symbols_in

    lives = answers.scope.lives
    calls = (call for e in answers.expressions for call in symbols_in(e.tree, lives))
    return list(dict.fromkeys(f"{call.span.text}: {in_words(call, lives)}" for call in calls))


def _note_false_claims(answers: Answers) -> None:
    for position, expression in enumerate(answers.expressions):
        if isinstance(expression.tree, Comparison):
            for row in np.flatnonzero(answers.values[position] == 0)[:_EXPLAINED_FAILURES]:
                note(answers.why_false(position, int(row)))
