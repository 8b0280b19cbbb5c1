"""--each, which runs any command on every table of a file and stacks the answers."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import wraps
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from typer import Option

from lifecalc import limits
from lifecalc.cli.options import TableOptions, Text
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report
from lifecalc.cli.running import NO
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import floats
from lifecalc.core.remarks import note

Each = Annotated[
    Text, Option("--each", metavar="LABELS", help="Every table of the file, as by year,sex.")
]
Command = Callable[..., int | None]


def on_each_table(command: Command) -> Command:
    """For a command whose parameters include `table`, `reading` and `out`."""

    @wraps(command)
    def with_each(each: Text = None, **given: Any) -> int | None:
        return command(**given) if each is None else _stacked(command, each, **given)

    own = inspect.signature(command)
    added = inspect.Parameter("each", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Each)
    with_each.__signature__ = own.replace(parameters=[*own.parameters.values(), added])  # type: ignore[attr-defined]
    return with_each


def picking(reading: TableOptions, picks: dict[str, str]) -> TableOptions:
    return replace(reading, where=[*(reading.where or ()), *map("=".join, picks.items())])


def _stacked(
    command: Command, each: str, table: str, reading: TableOptions, out: OutputOptions, **given: Any
) -> int | None:
    from lifecalc.api.each import answers_for, picks_in

    kept: list[Report] = []

    class Keeping(OutputOptions):
        def emit(self, report: Report) -> None:
            kept.append(report)

    def run(picks: dict[str, str]) -> int | None:
        return command(table=table, reading=picking(reading, picks), out=keeping, **given)

    keeping = Keeping(**asdict(out))
    tables = picks_in(table, each, reading.reading())
    answers = answers_for(tables, run)
    whole = _as_one(kept, [picks for picks, _ in answers])
    out.emit(whole)
    models = (one for report in kept for one in report.basis if isinstance(one, Mortality))
    unclosed = sum(model.known_to < np.inf for model in models)
    shown = (whole.columns[name] for name in out.picked(list(whole.columns)) if name != "term")
    if unclosed and any(column.dtype.kind == "f" and np.isnan(column).any() for column in shown):
        note(f"{unclosed} tables stop with lives left, so cells are empty. Try --close last-age.")
    return NO if len(answers) < len(tables) or any(code for _, code in answers) else None


def _as_one(reports: list[Report], tables: list[dict[str, str]]) -> Report:
    first = reports[0]
    sizes = [next(iter(report.columns.values())).size for report in reports]
    limits.enforce(sum(sizes), limits.RESULT_ROWS, "rows in a result")
    labels = {
        f"table_{key}" if key in first.columns else key: np.repeat(
            _column([t[key] for t in tables]), sizes
        )
        for key in tables[0]
    }
    columns = {
        name: np.concatenate([r.columns[name].ravel() for r in reports]) for name in first.columns
    }
    by = f"each {' and '.join(tables[0])}"
    title = first.title
    if any(report.title != title for report in reports):
        # One table's own name is not that of all.
        for model in (one for one in first.basis if isinstance(one, Mortality) and one.title):
            title = title.replace(model.title, model.name)
    return replace(
        first,
        title=title,
        columns=labels | columns,
        keys=[*labels, *first.keys],
        lead=[line for report in reports for line in report.lead],
        caption=[f"For {by}. The first: {' '.join(first.caption)}"],
        basis=[("Tables", f"{by}, of which this is the first"), *first.basis],
    )


def _column(labels: list[str]) -> NDArray[Any]:
    are_numbers = all(
        text.isascii() and text.isdecimal() and text[0] != "0" and len(text) < 16 for text in labels
    )
    return floats([int(text) for text in labels]) if are_numbers else np.array(labels, dtype=object)
