"""Write the rows of `batch` block by block, as they are worked out.

An output row has the member's own cells, then the variables of the grid, and then the results.
"""

import io
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from itertools import chain, islice
from typing import TYPE_CHECKING, TextIO

import numpy as np
import polars as pl

from lifecalc.cli.output import text
from lifecalc.cli.output.destination import writing_to
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report
from lifecalc.core.numerics.arrays import Array, Columns
from lifecalc.errors import escape_controls
from lifecalc.files.decimal_marks import COMMA, POINT
from lifecalc.records.batch.job import Job
from lifecalc.records.batch.results import Results
from lifecalc.records.csv_stream import CsvRows
from lifecalc.records.numbers import format_numbers

if TYPE_CHECKING:
    from lifecalc.api.workbook import Basis

# These bound the memory for the rows that are held in Polars, and for those held as Python objects.
_ROWS_IN_A_PART = 100_000
_ROWS_IN_A_PAGE = 1_000
# A spreadsheet has no dates before 1900, and keeps 15 digits of a number.
_SHEET_DATE = re.compile(r"(?:19|2[0-9])[0-9]{2}-[0-9]{2}-[0-9]{2}")
_SHEET_DIGITS = 15
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?")
# Digits with a leading zero, or more than a spreadsheet keeps, must stay text.
_IDENTIFIER = rf"^0[0-9]+$|^[0-9]{{{_SHEET_DIGITS + 1},}}$"


def write_results(job: Job, blocks: Iterator[Results], out: OutputOptions, basis: "Basis") -> None:
    # The first block is worked out before anything is written, so an early error leaves no output.
    blocks = chain(list(islice(blocks, 1)), blocks)
    names = [*job.source.header, *job.question.grid, *job.headers]
    if out.columns is None:
        shown = list(range(len(names)))
    else:
        shown = [names.index(name) for name in out.chosen_columns(names)]
    header = [names[position] for position in shown]
    output_format = out.chosen_format()
    if output_format == "csv":
        _write_csv(job, blocks, out, header, shown)
        return
    header = _without_repeats(header)
    parts = chain.from_iterable(results.parts(_ROWS_IN_A_PART) for results in blocks)
    is_workbook = output_format == "xlsx"
    pages = _pages(job, parts, dict(zip(header, shown, strict=True)), is_workbook)
    if output_format == "table":
        _print_pages(job, pages, out)
    else:
        are_added = [position >= len(job.source.header) for position in shown]
        out.write_rows(header, _text_rows(job, pages, out.places, is_workbook), are_added, basis)


def _without_repeats(header: list[str]) -> list[str]:
    """Add its column's number to a name that has been used already."""
    return [name if name not in header[:k] else f"{name}_{k + 1}" for k, name in enumerate(header)]


def _member_cells(job: Job, results: Results) -> pl.DataFrame:
    """Return each member's cells, once for each point of the grid."""
    cells = results.block.cells
    if not job.question.grid:
        return cells
    return cells[np.repeat(np.arange(cells.height), job.question.grid_size)]


def _grid_columns(job: Job, results: Results) -> list[Array]:
    return [np.tile(values, len(results.block)) for values in job.question.grid.values()]


def _write_csv(
    job: Job, blocks: Iterator[Results], out: OutputOptions, header: list[str], shown: list[int]
) -> None:
    source = job.source

    def write_block(results: Results) -> None:
        for part in results.parts(_ROWS_IN_A_PART):
            _write_bytes(stream, _as_csv(job, part, shown, out.places))

    # One block is written while the next is read and evaluated.
    with writing_to(out.output) as stream, ThreadPoolExecutor(1) as writer:
        if isinstance(source, CsvRows) and out.output not in (None, "-"):
            # Excel needs these two to open the output as it did the input.
            if source.has_byte_order_mark:
                stream.write("\ufeff")
            if source.declares_separator and not out.no_header:
                stream.write(f"sep={source.separator}\n")
        text.write_csv(stream, None if out.no_header else header, [], source.separator)
        writing = writer.submit(stream.flush)
        for results in blocks:
            writing.result()
            writing = writer.submit(copy_context().run, write_block, results)
        writing.result()


def _as_csv(job: Job, results: Results, shown: list[int], places: int | None) -> io.BytesIO:
    columns = _member_cells(job, results).get_columns()
    for values in _grid_columns(job, results):
        columns.append(format_numbers(values, None, job.writes_decimal_commas))
    for index in range(len(job.expressions)):
        columns.append(_result_series(job, results, index, places))
    frame = pl.DataFrame([columns[position].alias(str(k)) for k, position in enumerate(shown)])
    output = io.BytesIO()
    frame.write_csv(
        output,
        include_header=False,
        separator=job.source.separator,
        # Looking through every cell for what needs quotes takes a sixth of the time to write.
        quote_style="necessary" if _may_need_quotes(job, results) else "never",
    )
    return output


def _result_series(job: Job, results: Results, index: int, places: int | None) -> pl.Series:
    expression, values = job.expressions[index], results.output_column(index)
    if expression.is_claim:
        return pl.Series(values, nan_to_null=True).cast(pl.Boolean)
    if expression.kind == "number":
        return format_numbers(values, places, job.writes_decimal_commas)
    texts = pl.Series(
        expression.values_for_output(values, results.lexicon).tolist(), dtype=pl.String
    )
    return texts.replace({cell: text.escape_formula(cell) for cell in texts.drop_nulls().unique()})


def _may_need_quotes(job: Job, results: Results) -> bool:
    if not results.block.needs_no_quotes:
        return True
    if any(expression.kind == "text" for expression in job.expressions):
        return True
    if job.source.separator == ",":
        return job.writes_decimal_commas
    return job.source.separator not in ("\t", ";", "|")


def _write_bytes(stream: TextIO, data: io.BytesIO) -> None:
    """Write through Python's own stream, so that a closed pipe or a full disk is a usual error."""
    if stream.isatty() or not hasattr(stream, "buffer"):
        # Tabs may separate the cells. No other control character may reach a terminal.
        stream.write("\t".join(map(escape_controls, data.getvalue().decode().split("\t"))))
    else:
        stream.buffer.write(data.getbuffer())


def _pages(
    job: Job, parts: Iterator[Results], shown: dict[str, int], is_workbook: bool
) -> Iterator[Columns]:
    """Yield the output a page at a time. `shown` gives the position of each column by its name."""
    for results in parts:
        if is_workbook:
            results = _with_plain_money_and_dates(job, results)
        cells = _member_cells(job, results)
        grid = _grid_columns(job, results)
        outputs = [results.output_column(index) for index in range(len(job.expressions))]
        for start in range(0, results.bad.size, _ROWS_IN_A_PAGE):
            page = slice(start, start + _ROWS_IN_A_PAGE)
            page_cells = cells.slice(start, _ROWS_IN_A_PAGE).fill_null("")
            columns = [np.array(column.to_list(), dtype=object) for column in page_cells]
            columns += [values[page] for values in grid]
            for expression, values in zip(job.expressions, outputs, strict=True):
                columns.append(expression.values_for_output(values[page], results.lexicon))
            yield {name: columns[position] for name, position in shown.items()}


def _print_pages(job: Job, pages: Iterator[Columns], out: OutputOptions) -> None:
    from lifecalc.cli.output.terminal import print_table

    with writing_to(out.output) as stream:
        for page in pages:
            headers = {name: name for name in page}
            report = Report(page, keys=list(job.question.grid), headers=headers)
            print_table(stream, report, out.places, not out.no_header)


def _text_rows(
    job: Job, pages: Iterator[Columns], places: int | None, is_workbook: bool
) -> Iterator[tuple[str | None, ...]]:
    for page in pages:
        columns = [
            text.cell_texts(values, None if name in job.question.grid else places)
            for name, values in page.items()
        ]
        mark = job.records.cells.decimal_mark
        for row in zip(*columns, strict=True):
            yield tuple(_as_sheet_cell(cell, mark) for cell in row) if is_workbook else row


def _with_plain_money_and_dates(job: Job, results: Results) -> Results:
    """Rewrite the cells that were read as numbers or dates, so that a sheet can hold them so."""
    reader, cells = job.records.cells, results.block.cells
    for position, values in reader.typed_columns(results.block).items():
        if values.dtype == object:
            plain = pl.Series(values.tolist(), dtype=pl.String)
        else:
            plain = format_numbers(values, None, reader.decimal_mark == COMMA).cast(pl.String)
        original = cells[position]
        are_kept = plain.is_null() | original.str.contains(_IDENTIFIER).fill_null(True)
        cells = cells.with_columns(original.zip_with(are_kept, plain))
    return replace(results, block=replace(results.block, cells=cells))


def _as_sheet_cell(cell: str | None, decimal_mark: str | None) -> str | None:
    """Mark a member's cell as a date or a number, if a sheet can hold it as one without loss."""
    if not cell or isinstance(cell, text.Figure):
        return cell
    if _SHEET_DATE.fullmatch(cell):
        return text.DateText(cell)
    number = cell
    if decimal_mark == COMMA:
        if POINT in cell:
            return cell
        number = cell.replace(COMMA, POINT)
    if not _PLAIN_NUMBER.fullmatch(number):
        return cell
    is_exact = len(number) <= _SHEET_DIGITS or repr(float(number)) == number
    return text.Figure(number) if is_exact else cell
