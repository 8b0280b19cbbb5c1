import signal
from collections.abc import Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated

import numpy as np
from typer import Option

from lifecalc.api.loading import as_interest
from lifecalc.cli.options import Expressions, Interest, Lives, TableName, TableOptions, named_lives
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.running import NO, say
from lifecalc.errors import LifecalcError, unknown
from lifecalc.notation.program import check_life_name
from lifecalc.readers.formats.cells import DECIMAL_MARKS
from lifecalc.readers.formats.source import opened
from lifecalc.readers.request import request_for

if TYPE_CHECKING:
    from lifecalc.batch.job import Answered, Job

_EXPLAINED_ROWS = 20
_LISTED_ROWS = 1_000


def command(
    table: TableName,
    expressions: Expressions,
    reading: TableOptions,
    out: OutputOptions,
    input_file: Annotated[
        str, Option("--input", metavar="FILE", help="The CSV; - is standard input.")
    ] = "-",
    interest: Interest = None,
    life: Lives = None,
    on_error: Annotated[
        str, Option(metavar="WHAT", help="stop at a bad row, or leave its results blank.")
    ] = "stop",
) -> int | None:
    """Append expressions to each row of a CSV of any size.

    The notation is that of eval, with the columns as variables; `backticks` quote odd names, and
    i=COLUMN gives a row its own interest. {column} in TABLE, --sex, --year, --sheet, --where or
    --life picks the table row by row. --decimal is about the CSV here.

    \b
    Example:
      printf 'age,pension\\n65,1000\\n70.5,800\\n' |
        lifecalc batch sult 'value=pension*adue(age,m=12)' -i 4%
    """
    from lifecalc.batch.job import Job
    from lifecalc.batch.records import Records
    from lifecalc.cli.output.blocks import with_progress, write
    from lifecalc.readers.templates import Tables

    # Polars sets a handler that resumes a blocked read, which would make Ctrl-C wait for input.
    signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))
    if on_error not in ("stop", "blank"):
        raise unknown("value for --on-error", on_error, ("stop", "blank"))
    if reading.decimal not in (None, *DECIMAL_MARKS):
        raise unknown("value for --decimal", str(reading.decimal), DECIMAL_MARKS)
    requests = {"": request_for(table, **reading.reading() | {"decimal": None})}
    for name, spec in named_lives(life).items():
        requests[check_life_name(name)] = request_for(spec, **reading.for_other_tables())
    if input_file == "-" and any(request.table == "-" for request in requests.values()):
        raise LifecalcError(
            "the table and the rows cannot both come from standard input. Give --input FILE."
        )
    if out.pivot is not None:
        raise LifecalcError("batch writes its rows as they come, so it cannot --pivot them.")
    facts = {"Table": table, "Assumption": reading.assume, "Interest": interest}
    facts |= {f"Table of {name}": spec for name, spec in named_lives(life).items()}
    basis = [(name, fact) for name, fact in facts.items() if fact]
    basis += [("Expression", text) for text in expressions]
    rate = None if interest is None else as_interest(interest)
    mark, tally = DECIMAL_MARKS.get(reading.decimal or ""), _Tally(stop=on_error == "stop")
    with opened(input_file) as source:
        job = Job(
            Records(source, decimal_comma=mark == ","), expressions, Tables(requests), rate, mark
        )
        answers = with_progress(tally.counting(job), source, out)
        # Nothing is written until the first block has been answered.
        write(job, chain(list(islice(answers, 1)), answers), out, basis)
    return tally.report()


class _Tally:
    """The bad rows and false claims of a run."""

    def __init__(self, stop: bool) -> None:
        self.stop = stop
        self.rows = self.bad = self.false = 0
        self.reasons: list[str] = []
        self.lines: list[int] = []

    def counting(self, job: "Job") -> Iterator["Answered"]:
        for answered in job.answers():
            block, bad = answered.block, np.flatnonzero(answered.bad)
            if bad.size and self.stop:
                raise LifecalcError(
                    f"{job.why_bad(answered, int(bad[0]))} --on-error blank would go on past it."
                )
            explained = _EXPLAINED_ROWS - len(self.reasons)
            self.reasons += [job.why_bad(answered, int(row)) for row in bad[:explained]]
            self.lines += [
                block.lines()[row] for row in bad[explained:][: _LISTED_ROWS - len(self.lines)]
            ]
            self.rows, self.bad = self.rows + answered.bad.size, self.bad + bad.size
            claims = zip(job.expressions, answered.results, strict=True)
            self.false += sum(int((values == 0).sum()) for e, values in claims if e.is_claim)
            yield answered

    def report(self) -> int | None:
        for reason in self.reasons:
            say(reason)
        if self.lines:
            more = self.bad - len(self.reasons) - len(self.lines)
            lines = ", ".join(map(str, self.lines))
            say(f"Also bad: lines {lines}" + (f", and {more:,} more." if more else "."))
        if self.bad:
            say(f"{self.bad:,} of {self.rows:,} rows are bad, and have empty results.")
        if self.false:
            say(f"False claims: {self.false:,}.")
        return NO if self.bad or self.false else None
