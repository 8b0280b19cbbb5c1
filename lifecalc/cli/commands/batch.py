import os
import signal
from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated

from typer import Option

from lifecalc.api.batch import question_of
from lifecalc.api.eval import specs_for
from lifecalc.cli.options import (
    Expressions,
    Grid,
    Interest,
    Lives,
    TableName,
    TableOptions,
    Text,
    grid_values,
    named_lives,
)
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report
from lifecalc.cli.running import NO, say
from lifecalc.errors import LifecalcError
from lifecalc.files.stream import WORKBOOK_STARTS, Source, opened
from lifecalc.notation.syntax.values import split_outside_brackets
from lifecalc.sources.spec import parse_spec

if TYPE_CHECKING:
    from lifecalc.records.blocks import Members
    from lifecalc.records.question import Question


def command(
    table: TableName,
    expressions: Expressions,
    reading: TableOptions,
    out: OutputOptions,
    input_file: Annotated[
        str,
        Option(
            "--input",
            metavar="FILE",
            help="A CSV, or a workbook and any #sheet=NAME. Default: standard input.",
            show_default=False,
        ),
    ] = "-",
    interest: Interest = None,
    life: Lives = None,
    grid: Grid = None,
    totals: Annotated[bool, Option("--sum", help="Give totals in place of the rows.")] = False,
    by: Annotated[
        list[str] | None,
        Option("--by", metavar="NAMES", help="Totals for each value of these columns or names."),
    ] = None,
    dates: Annotated[
        Text, Option(metavar="ORDER", help="dmy or mdy, where no cell shows which comes first.")
    ] = None,
    on_error: Annotated[
        str, Option(metavar="WHAT", help="stop at a bad row, or leave its results blank.")
    ] = "stop",
) -> int | None:
    """Value each row of a member file of any size, or give totals.

    The notation is that of eval, with the columns as variables; `backticks` quote odd names, and
    i=COLUMN gives a row its own interest. {name} in TABLE, --sex, --year, --sheet, --where or
    --life picks the table row by row. Cells may be money, text, as in sex=="F" and blank(spouse),
    or dates, as in years(dob,"2025-12-31") and year(dob). --decimal is about the members here.

    \b
    Examples:
      printf 'age,pension\\n65,1000\\n70.5,800\\n' |
        lifecalc batch sult 'value=pension*adue(age,m=12)' -i 4%
      printf 'age,pension\\n65,1000\\n70.5,800\\n' |
        lifecalc batch sult 'paid=pension*p(age,t)' --for t=0:40:10 --by t
    """
    from lifecalc.cli.output.blocks import with_progress, write
    from lifecalc.records.job import Job
    from lifecalc.records.tally import Tally
    from lifecalc.records.totals import Totals
    from lifecalc.sources.templates import Tables

    # Polars sets a handler that resumes a blocked read, which would make Ctrl-C wait for input.
    signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))
    tally, lives = Tally(on_error), named_lives(life)
    main = parse_spec(table, **reading.reading() | {"decimal": None})
    others = {name: parse_spec(spec, **reading.for_other_tables()) for name, spec in lives.items()}
    path, sheet = _file_and_sheet(input_file)
    if path == "-" and any(request.table == "-" for request in (main, *others.values())):
        raise LifecalcError(
            "the table and the rows cannot both come from standard input. Give --input FILE."
        )
    groups = [name for text in by or () for name in split_outside_brackets(text)]
    if out.pivot is not None and not (totals or groups):
        raise LifecalcError("batch writes its rows as they come, so --pivot needs --sum or --by.")
    tables, grouping = Tables(specs_for(main, others)), groups or ([] if totals else None)
    question = question_of(
        tables, expressions, interest, grid_values(grid), grouping, dates, reading.decimal
    )
    facts = {"Table": table, "Assumption": reading.assume, "Interest": interest}
    facts |= {f"Table of {name}": spec for name, spec in lives.items()}
    basis = [(name, fact) for name, fact in facts.items() if fact]
    basis += [("Expression", text) for text in expressions]
    with opened(path) as source:
        job = Job(_members(source, sheet, question), question)
        answers = with_progress(tally.counting(job, job.answers()), source, job, out)
        if grouping is None:
            # Nothing is written until the first block has been answered.
            write(job, chain(list(islice(answers, 1)), answers), out, basis)
        else:
            sums = Totals(job)
            out.check(sums.header)
            headers = {name: name for name in sums.header}
            title = f"Totals of {job.members.name}"
            out.emit(Report(sums.of(answers), title, sums.by, headers=headers, basis=basis))
    for line in tally.about_bad_rows(job):
        say(line)
    if tally.false:
        say(f"False claims: {tally.false:,}.")
    return NO if tally.bad or tally.false else None


def _file_and_sheet(typed: str) -> tuple[str, str | None]:
    path, mark, sheet = typed.rpartition("#sheet=")
    return (path, sheet) if mark and not os.path.exists(typed) else (typed, None)


def _members(source: Source, sheet: str | None, question: "Question") -> "Members":
    from lifecalc.records.csv_stream import Records

    if source.peek().startswith(WORKBOOK_STARTS):
        from lifecalc.records.frames import read_sheet

        return read_sheet(source, sheet, question.words(), question.mark or ".")
    if sheet is not None:
        raise LifecalcError(f"{source.name} is not a workbook, so it has no sheet to pick.")
    return Records(source, question.words(), decimal_comma=question.mark == ",")
