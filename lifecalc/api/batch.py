"""Expressions on every row of a member table, or their totals."""

import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifecalc import limits
from lifecalc.api.eval import specs_for
from lifecalc.api.loading import Spec, TableLike, as_interest, columns_of
from lifecalc.api.public import public
from lifecalc.core.inputs import finite
from lifecalc.core.numerics.arrays import Array, Columns
from lifecalc.core.remarks import note, setting
from lifecalc.errors import LifecalcError, unknown
from lifecalc.files.cells import DECIMAL_MARKS
from lifecalc.notation.syntax.parser import check_variable_name

if TYPE_CHECKING:
    from lifecalc.records.answered import Answered
    from lifecalc.records.job import Job
    from lifecalc.records.question import Question
    from lifecalc.sources.templates import Tables


@public
def batch(
    table: TableLike,
    expressions: str | Sequence[str],
    members: Any,
    *,
    interest: float | Spec | None = None,
    lives: Mapping[str, TableLike] | None = None,
    grid: Mapping[str, ArrayLike] | None = None,
    sum: bool = False,
    by: str | Sequence[str] | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    on_error: str = "stop",
) -> Any:
    """The members with a column for each expression, or with `sum` or `by` their totals.

    `members` is a pandas or Polars DataFrame, or a mapping of arrays, and the answer is of the same
    kind. `grid` takes every row at each value of its variables. A bad row is named by its position
    from 0; with `on_error="blank"` its results are missing, and a warning counts them.
    """
    from lifecalc.records.frames import frame_of
    from lifecalc.records.job import Job
    from lifecalc.records.tally import Tally
    from lifecalc.records.totals import Totals
    from lifecalc.sources.templates import Tables

    question = question_of(
        Tables(specs_for(table, lives)),
        [expressions] if isinstance(expressions, str) else list(expressions),
        interest,
        {name: finite(values, name).ravel() for name, values in (grid or {}).items()},
        [by] if isinstance(by, str) else by or ([] if sum else None),
        dates,
        decimal,
    )
    columns = columns_of(members)
    job, tally = Job(frame_of(columns), question), Tally(on_error)
    answers = tally.counting(job, job.answers())
    if question.by is None:
        answer = _with_results(members, columns, job, list(answers))
    else:
        totals = Totals(job).of(answers)
        answer = _like(members, totals | {"rows": totals["rows"].astype(np.int64)})
    if about := tally.about_bad_rows(job):
        note("\n".join(about))
    return answer


def question_of(
    tables: "Tables",
    texts: Sequence[str],
    interest: float | Spec | None,
    grid: Mapping[str, Array],
    by: Sequence[str] | None,
    dates: str | None,
    decimal: str | None,
) -> "Question":
    from lifecalc.records.dates import ORDERS
    from lifecalc.records.question import Question

    for option, value, choices in (("decimal", decimal, DECIMAL_MARKS), ("dates", dates, ORDERS)):
        if value not in (None, *choices):
            raise unknown(f"value for {setting(option)}", str(value), choices)
    if interest is not None and "i" in grid:
        raise LifecalcError(f"{setting('interest')} and {setting('for')} both give the rate i.")
    count = float(np.prod([values.size for values in grid.values()], dtype=float))
    limits.enforce(count, limits.RESULT_ROWS, "values at which each row is taken")
    if not count:
        raise LifecalcError(f"{setting('for')} has a variable with no values.")
    spread = (values.ravel() for values in np.meshgrid(*grid.values(), indexing="ij"))
    rate = None if interest is None else as_interest(interest)
    if isinstance(rate, np.ndarray) and rate.ndim:
        raise LifecalcError("interest is one rate here. For each row's own, write i=COLUMN.")
    named = dict(zip(map(check_variable_name, grid), spread, strict=True))
    return Question(texts, tables, rate, named, by, DECIMAL_MARKS.get(decimal or ""), dates)


def _with_results(
    members: Any, columns: Mapping[Any, Any], job: "Job", answers: list["Answered"]
) -> Any:
    rows = np.concatenate([np.zeros(0, dtype=np.intp), *(a.block.lines for a in answers)])
    added: Columns = {name: np.tile(values, rows.size) for name, values in job.grid.items()}
    for number, expression in enumerate(job.expressions):
        parts = [expression.shown(a.values_of(number), a.lexicon) for a in answers]
        added[expression.header] = np.concatenate(parts) if parts else np.zeros(0)
    rows = np.repeat(rows, job.values)
    if _library_of(members) == "pandas":
        return members.iloc[rows].assign(**added)
    if _library_of(members) == "polars":
        return members[rows].hstack(_like(members, added))
    return {name: np.asarray(column)[rows] for name, column in columns.items()} | added


def _library_of(members: Any) -> str:
    """One that the caller has not imported cannot have made it."""
    for library in ("pandas", "polars"):
        if library in sys.modules and isinstance(members, sys.modules[library].DataFrame):
            return library
    return ""


def _like(members: Any, columns: Columns) -> Any:
    library = _library_of(members)
    if library == "polars":
        lists = {n: c.tolist() if c.dtype == object else c for n, c in columns.items()}
        return sys.modules[library].DataFrame(lists, nan_to_null=True)
    return sys.modules[library].DataFrame(columns) if library else columns
