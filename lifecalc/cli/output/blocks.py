"""Writing `batch`'s blocks as they come, and showing how far it has got."""

import io
import re
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import copy_context
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np
import polars as pl

from lifecalc.cli.output import text
from lifecalc.cli.output.destination import writing_to
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report
from lifecalc.core.numerics.arrays import Array, Columns
from lifecalc.errors import harmless
from lifecalc.files.stream import Source
from lifecalc.records.answered import Answered
from lifecalc.records.csv_stream import Records
from lifecalc.records.frames import Frame
from lifecalc.records.job import Job
from lifecalc.records.numbers import as_cells

if TYPE_CHECKING:
    from lifecalc.api.workbook import Basis

_QUIET_SECONDS = 0.5
_PAGE_ROWS, _WRITTEN_ROWS = 1_000, 100_000
_ISO_DATE = re.compile(r"(?:19|2[0-9])[0-9]{2}-[0-9]{2}-[0-9]{2}")
_PLAIN = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?")


def write(job: Job, answers: Iterator[Answered], out: OutputOptions, basis: "Basis") -> None:
    names = [*job.members.header, *job.grid, *(expression.header for expression in job.expressions)]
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
    parts = (part for answered in answers for part in answered.parts(_WRITTEN_ROWS))
    if chosen == "xlsx":
        parts = (_with_cells_as_read(job, part) for part in parts)
    pages = (page for part in parts for page in _pages(job, part, unique, shown))
    if chosen == "table":
        from lifecalc.cli.output.terminal import print_table

        with writing_to(out.output) as stream:
            for page in pages:
                print_table(
                    stream,
                    Report(page, keys=list(job.grid), headers={n: n for n in unique}),
                    out.places,
                    not out.no_header,
                )
        return
    places = [None if name in job.grid else out.places for name in unique]
    rows = (
        row
        for page in pages
        for row in zip(*map(text.cell_texts, page.values(), places), strict=True)
    )
    if chosen == "xlsx":
        rows = (tuple(_typed_for_a_sheet(cell, job) for cell in row) for row in rows)
    out.write_rows(unique, rows, [column >= len(job.names) for column in shown], basis)


def _with_cells_as_read(job: Job, answered: Answered) -> Answered:
    """Money and dates in the plain forms that a sheet takes as such."""
    cells = answered.block.cells
    for position, values in job.reader.as_read(answered.block).items():
        typed = cells[:, position]
        if values.dtype == object:
            plain = pl.Series(values.tolist(), dtype=pl.String)
        else:
            plain = as_cells(values, None, job.reader.mark == ",").cast(pl.String)
        is_kept = plain.is_null() | (typed.str.contains("^0[0-9]+$|^[0-9]{16,}$").fill_null(True))
        cells = cells.with_columns(typed.zip_with(is_kept, plain))
    return replace(answered, block=replace(answered.block, cells=cells))


def _typed_for_a_sheet(cell: str | None, job: Job) -> str | None:
    """An identifier with a leading zero, or with more digits than a sheet keeps, stays text."""
    if not cell or isinstance(cell, text.Figure):
        return cell
    if _ISO_DATE.fullmatch(cell):
        return text.Day(cell)
    has_commas = job.reader.mark == ","
    figures = cell.replace(".", "?").replace(",", ".") if has_commas else cell
    is_plain = _PLAIN.fullmatch(figures) and (len(figures) < 16 or repr(float(figures)) == figures)
    return text.Figure(figures) if is_plain else cell


def _input_cells(job: Job, answered: Answered) -> pl.DataFrame:
    """Each member's, once for each value of the grid."""
    cells = answered.block.cells
    return cells[np.repeat(np.arange(cells.height), job.values)] if job.grid else cells


def _grid_columns(job: Job, answered: Answered) -> list[Array]:
    return [np.tile(values, len(answered.block)) for values in job.grid.values()]


def _write_csv(
    job: Job, answers: Iterator[Answered], out: OutputOptions, header: list[str], shown: list[int]
) -> None:
    separator, places = job.members.separator, out.places

    def as_series(answered: Answered, number: int) -> pl.Series:
        expression, values = job.expressions[number], answered.values_of(number)
        if expression.is_claim:
            return pl.Series(values, nan_to_null=True).cast(pl.Boolean)
        if expression.kind == "number":
            return as_cells(values, places, job.answers_with_commas)
        texts = pl.Series(expression.shown(values, answered.lexicon).tolist(), dtype=pl.String)
        return texts.replace({cell: text.no_formula(cell) for cell in texts.drop_nulls().unique()})

    def write_block(answered: Answered) -> None:
        for part in answered.parts(_WRITTEN_ROWS):
            write_part(part)

    def write_part(answered: Answered) -> None:
        columns = [
            *_input_cells(job, answered).get_columns(),
            *(as_cells(v, None, job.answers_with_commas) for v in _grid_columns(job, answered)),
            *(as_series(answered, number) for number in range(len(job.expressions))),
        ]
        frame = pl.DataFrame([columns[column].alias(str(k)) for k, column in enumerate(shown)])
        # Through Python's own stream, so that a closed pipe or a full disk is the usual error.
        written = io.BytesIO()
        # Looking through every cell for what needs quotes takes a sixth of the writing.
        bare = answered.block.bare and separator in ("\t;|" if job.answers_with_commas else "\t;|,")
        bare = bare and all(expression.kind != "text" for expression in job.expressions)
        quoting: Literal["never", "necessary"] = "never" if bare else "necessary"
        frame.write_csv(written, include_header=False, separator=separator, quote_style=quoting)
        if stream.isatty() or not hasattr(stream, "buffer"):
            stream.write("\t".join(map(harmless, written.getvalue().decode().split("\t"))))
        else:
            stream.buffer.write(written.getbuffer())

    # One block is written while the next is read and evaluated.
    with writing_to(out.output) as stream, ThreadPoolExecutor(1) as writer:
        if isinstance(job.members, Records) and out.output not in (None, "-"):
            # Excel goes by these two to open the file as it did the input.
            stream.write("\ufeff" * job.members.has_byte_order_mark)
            stream.write(
                f"sep={separator}\n" * (job.members.declares_separator and not out.no_header)
            )
        text.write_csv(stream, None if out.no_header else header, [], separator)
        writing = writer.submit(stream.flush)
        for answered in answers:
            writing.result()
            writing = writer.submit(copy_context().run, write_block, answered)
        writing.result()


def _pages(job: Job, answered: Answered, names: list[str], shown: list[int]) -> Iterator[Columns]:
    inputs, grid = _input_cells(job, answered), _grid_columns(job, answered)
    results = [answered.values_of(number) for number in range(len(job.expressions))]
    for start in range(0, answered.bad.size, _PAGE_ROWS):
        cells, page = (
            inputs.slice(start, _PAGE_ROWS).fill_null(""),
            slice(start, start + _PAGE_ROWS),
        )
        columns = [np.array(column.to_list(), dtype=object) for column in cells.get_columns()]
        columns += [values[page] for values in grid]
        for expression, values in zip(job.expressions, results, strict=True):
            columns.append(expression.shown(values[page], answered.lexicon))
        yield {name: columns[column] for name, column in zip(names, shown, strict=True)}


def with_progress(
    answers: Iterator[Answered], source: Source, job: Job, out: OutputOptions
) -> Iterator[Answered]:
    """A bar on standard error once a run proves long, unless the rows go to the terminal too."""
    rows_are_shown = job.question.by is None and out.output is None and sys.stdout.isatty()
    wanted = sys.stderr.isatty() and not rows_are_shown
    count = job.members.lines.size if isinstance(job.members, Frame) else None
    started, rows, bar = time.monotonic(), 0, None
    with ExitStack() as stack:
        for answered in answers:
            yield answered
            rows += len(answered.block)
            if wanted and bar is None and time.monotonic() - started > _QUIET_SECONDS:
                from rich.console import Console
                from rich.progress import Progress

                bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                task = stack.enter_context(bar).add_task("", total=count or source.size)
            if bar is not None:
                bar.update(
                    task, description=f"{rows:,} rows", completed=rows if count else source.position
                )
