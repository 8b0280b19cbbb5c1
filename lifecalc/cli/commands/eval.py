"""`lifecalc eval` evaluates actuarial notation, and can show its working."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from typer import Option

from lifecalc import limits
from lifecalc.api.eval import Answers, answer_expressions, scope_from, tables_by_life
from lifecalc.cli.each import on_each_table
from lifecalc.cli.notation_help import notation_summary
from lifecalc.cli.options import (
    Expressions,
    Grid,
    Interest,
    Lives,
    TableName,
    TableOptions,
    combinations,
    parse_grid,
    parse_lives,
)
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report, report_on_table
from lifecalc.cli.running import ANSWER_IS_NO, print_message
from lifecalc.core.numerics.arrays import Columns
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, show
from lifecalc.notation.scope import Scope
from lifecalc.notation.syntax.tree import Comparison
from lifecalc.sources.spec import MAIN_TABLE

EPILOG = notation_summary()
# A claim that is false in many rows is usually false for one reason, so only a few are explained.
_FALSE_ROWS_EXPLAINED = 3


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
        Option(
            "--given", metavar="FACT", help="State a fact, as in 'A50 = 0.25'. Repeat it for more."
        ),
    ] = None,
    steps: Annotated[bool, Option("--steps", help="Show the working.")] = False,
) -> int | None:
    """Value an annuity, insurance or premium, or check an answer.

    Each expression gives a column. NAME=EXPR names it, so that later expressions can use it. The
    exit code is 1 if a claim is false.

    \b
    Examples:
      lifecalc eval cdc2004 '25|15q25' --steps
      lifecalc eval sssm 'adue[50]:20 ~ 12.8456' -i 5%
      lifecalc eval sult 'V=reserve(50,k,20)' --for k=0:20:5 -i 5%
      lifecalc eval given:A50=0.25,A60=0.37,10E50=0.58 Aterm50:10
    """
    lists = parse_grid(grid)
    variables = dict(zip(lists, combinations(*lists.values()), strict=True))
    known = _known_values(variables, interest)
    lives = {name: reading.spec_of_life(text) for name, text in parse_lives(life).items()}
    tables = tables_by_life(reading.spec(table), lives)
    facts = given or []
    answers = answer_expressions(tables, expressions, known, reading.opener, facts)
    report = _make_report(answers, variables, interest, facts)
    if steps:
        _emit_with_working(report, answers, out)
    else:
        _emit_values(report, answers, out)
    for expression, values in zip(answers.expressions, answers.values, strict=True):
        if expression.is_claim and not values.all():
            return ANSWER_IS_NO
    return None


def _known_values(variables: Columns, interest: str | None) -> Scope:
    """Return a scope with the rate of -i and the variables of --for, but no table yet."""
    if interest is not None and "i" in variables:
        raise LifecalcError("-i and --for i= both give the interest rate. Give one of them.")
    known = scope_from(interest, {})
    for name, values in variables.items():
        known.note_if_mistaken_for_interest(name, values)
        known = known.with_variable(name, values)
    return known


def _make_report(
    answers: Answers, variables: Columns, interest: str | None, facts: list[str]
) -> Report:
    """Return a report with a column for each variable of --for, and one for each expression."""
    columns = dict(variables)
    for expression, values in zip(answers.expressions, answers.as_shown(), strict=True):
        columns[_distinct_header(expression.header, columns)] = np.atleast_1d(values)
    used = answers.basis_used()
    is_only_rate = interest is not None and used.uses_rate and not used.uses_other_rates
    subject = f"Values at i = {interest}" if is_only_rate else "Values"
    # The headers stay as they were typed, even one such as qx that has a symbol of its own.
    headers = {name: name for name in columns}
    scope = answers.scope
    if MAIN_TABLE in used.tables:
        report = report_on_table(scope.table, columns, subject, list(variables), headers)
        if scope.template:
            report = _describe_template(report, subject, scope)
    else:
        report = Report(columns, subject, list(variables), headers=headers)
    lives = {name: model.label for name, model in scope.lives.items() if name in used.tables}
    caption = [*report.caption, *(f"{name} is on {label}." for name, label in lives.items())]
    basis = [*report.basis, *((f"Table of {name}", label) for name, label in lives.items())]
    basis += [("Given", fact) for fact in facts]
    return replace(report, caption=caption, basis=basis).with_interest(used.describe_rate(interest))


def _describe_template(report: Report, subject: str, scope: Scope) -> Report:
    """Retitle a report whose TABLE has a {name} in it, so that each row may have its own table."""
    name = scope.table.name
    report = replace(report, title=f"{subject}: {name}", caption=[], basis=[("Tables", name)])
    try:
        first_table = scope.with_tables_loaded().table
    except LifecalcError:
        # The table depends on the unknown of an equation, so the first row has no single table.
        return report
    caption = [f"In the first row: {'; '.join(first_table.details)}"]
    return replace(report, caption=caption, basis=[*report.basis, first_table])


def _distinct_header(header: str, columns: Columns) -> str:
    """Add spaces to a header that is taken, so that an expression typed twice gets two columns."""
    while header in columns:
        header += " "
    return header


def _emit_values(report: Report, answers: Answers, out: OutputOptions) -> None:
    is_terminal_table = out.chosen_format() == "table"
    _note_false_claims(answers)
    if is_terminal_table:
        report = replace(report, caption=[*_symbols_in_words(answers), *report.caption])
    out.emit(report)


def _note_false_claims(answers: Answers) -> None:
    for number, expression in enumerate(answers.expressions):
        if isinstance(expression.tree, Comparison):
            false_rows = np.flatnonzero(answers.values[number] == 0)
            for row in false_rows[:_FALSE_ROWS_EXPLAINED]:
                note(answers.why_false(number, int(row)))


def _symbols_in_words(answers: Answers) -> list[str]:
    """Return a line for each distinct actuarial symbol, which says how it was understood."""
    from lifecalc.notation.explain.words import in_words, symbols_in

    lives = answers.scope.lives
    lines = []
    for expression in answers.expressions:
        for symbol in symbols_in(expression.tree, lives):
            lines.append(f"{symbol.span.text}: {in_words(symbol, lives)}")
    return list(dict.fromkeys(lines))


def _emit_with_working(report: Report, answers: Answers, out: OutputOptions) -> None:
    """Put the working above a terminal's table, in a field of JSON, or else on standard error."""
    chosen = out.chosen_format()
    row_count = answers.values[0].size
    advice = "Give fewer --for values."
    limits.enforce(row_count, limits.EXPLAINED_ROWS, "rows with --steps", advice)
    workings = [_working_for_row(answers, report, row) for row in range(row_count)]
    if chosen == "table":
        out.emit(replace(report, lead=[f"\n{working}" for working in workings]))
    elif chosen == "json":
        name = _distinct_header("steps", report.columns)
        if out.columns:
            out = replace(out, columns=f"{out.columns},{name}")
        out.emit(replace(report, columns=report.columns | {name: np.array(workings, dtype=object)}))
    else:
        out.emit(report)
        print_message("\n\n".join(workings))


def _working_for_row(answers: Answers, report: Report, row: int) -> str:
    lines = answers.worked_steps(row)
    if report.keys:
        values = ", ".join(f"{key} = {show(report.columns[key][row])}" for key in report.keys)
        lines = [f"For {values}:", *lines]
    return "\n".join(lines)
