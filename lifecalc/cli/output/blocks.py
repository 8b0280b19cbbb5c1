"""Writing `batch`'s blocks as they come, and showing how far it has got."""

import io
import re
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import copy_context
from typing import TYPE_CHECKING, Literal

import numpy as np
import polars as pl

from lifecalc.batch.job import Answered, Job
from lifecalc.batch.numbers import as_cells
from lifecalc.cli.output import text
from lifecalc.cli.output.destination import writing_to
from lifecalc.cli.output.options import OutputOptions, Report
from lifecalc.core.numerics.arrays import Columns
from lifecalc.errors import harmless
from lifecalc.readers.formats.source import Source

if TYPE_CHECKING:
    from lifecalc.api.workbook import Basis

_QUIET_SECONDS = 0.5
_PAGE_ROWS = 1_000
_PLAIN = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?")


def write(job: Job, answers: Iterator[Answered], out: OutputOptions, basis: "Basis") -> None:
    names = [*job.records.header, *(expression.header for expression in job.expressions)]
    shown = (
        list(range(len(names)))
        if out.columns is None
        else list(map(names.index, out.picked(names)))
    )
    header, chosen = [names[column] for column in shown], out.chosen_format()
    if chosen == "csv":
        _write_csv(job, answers, out, header, shown)
        return
    unique = [
        name if name not in header[:k] else f"{name}_{k + 1}" for k, name in enumerate(header)
    ]
    pages = (page for answered in answers for page in _pages(job, answered, unique, shown))
    if chosen == "table":
        from lifecalc.cli.output.terminal import print_table

        with writing_to(out.output) as stream:
            for page in pages:
                print_table(
                    stream,
                    Report(page, keys=(), headers={n: n for n in unique}),
                    out.places,
                    not out.no_header,
                )
        return
    rows = (
        row
        for page in pages
        for row in zip(*(text.cell_texts(c, out.places) for c in page.values()), strict=True)
    )
    if chosen == "xlsx":
        rows = (tuple(map(_plain_numbers_marked, row)) for row in rows)
    out.write_rows(unique, rows, [column >= len(job.names) for column in shown], basis)


def _plain_numbers_marked(cell: str | None) -> str | None:
    """An identifier with a leading zero, or with more digits than a sheet keeps, stays text."""
    return text.Figure(cell) if cell and len(cell) < 16 and _PLAIN.fullmatch(cell) else cell


def _write_csv(
    job: Job, answers: Iterator[Answered], out: OutputOptions, header: list[str], shown: list[int]
) -> None:
    separator, places = job.records.separator, out.places

    def write_block(answered: Answered) -> None:
        results = [
            pl.Series(values, nan_to_null=True).cast(pl.Boolean)
            if expression.is_claim
            else as_cells(values, places, decimal_comma=job.answers_with_commas)
            for expression, values in zip(job.expressions, answered.results, strict=True)
        ]
        columns = [*answered.block.cells.get_columns(), *results]
        frame = pl.DataFrame([columns[column].alias(str(k)) for k, column in enumerate(shown)])
        # Through Python's own stream, so that a closed pipe or a full disk is the usual error.
        written = io.BytesIO()
        # Looking through every cell for what needs quotes takes a sixth of the writing.
        bare = answered.block.bare and separator in ("\t;|" if job.answers_with_commas else "\t;|,")
        quoting: Literal["never", "necessary"] = "never" if bare else "necessary"
        frame.write_csv(written, include_header=False, separator=separator, quote_style=quoting)
        if stream.isatty() or not hasattr(stream, "buffer"):
            stream.write("\t".join(map(harmless, written.getvalue().decode().split("\t"))))
        else:
            stream.buffer.write(written.getbuffer())

    # One block is written while the next is read and evaluated.
    with writing_to(out.output) as stream, ThreadPoolExecutor(1) as writer:
        text.write_csv(stream, None if out.no_header else header, [], separator)
        writing = writer.submit(stream.flush)
        for answered in answers:
            writing.result()
            writing = writer.submit(copy_context().run, write_block, answered)
        writing.result()


def _pages(job: Job, answered: Answered, names: list[str], shown: list[int]) -> Iterator[Columns]:
    for start in range(0, answered.bad.size, _PAGE_ROWS):
        cells = answered.block.cells.slice(start, _PAGE_ROWS).fill_null("")
        columns = [np.array(column.to_list(), dtype=object) for column in cells.get_columns()]
        for expression, result in zip(job.expressions, answered.results, strict=True):
            values = result[start : start + _PAGE_ROWS]
            if expression.is_claim:
                truths = np.array(text.cell_texts(values == 1), dtype=object)
                truths[np.isnan(values)] = None
                values = truths
            columns.append(values)
        yield {name: columns[column] for name, column in zip(names, shown, strict=True)}


def with_progress(
    answers: Iterator[Answered], source: Source, out: OutputOptions
) -> Iterator[Answered]:
    """A bar on standard error once a run proves long, unless the rows go to the terminal too."""
    wanted = sys.stderr.isatty() and (out.output is not None or not sys.stdout.isatty())
    started, rows, bar = time.monotonic(), 0, None
    with ExitStack() as stack:
        for answered in answers:
            yield answered
            rows += answered.bad.size
            if wanted and bar is None and time.monotonic() - started > _QUIET_SECONDS:
                from rich.console import Console
                from rich.progress import Progress

                bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                task = stack.enter_context(bar).add_task("", total=source.size)
            if bar is not None:
                bar.update(task, description=f"{rows:,} rows", completed=source.position)
