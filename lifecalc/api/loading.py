"""Getting a table."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.api.public import public
from lifecalc.core.inputs import finite
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Array, Columns, floats
from lifecalc.errors import LifecalcError, show
from lifecalc.notation.syntax import values
from lifecalc.sources.building import built, finished
from lifecalc.sources.opener import opener
from lifecalc.sources.spec import TableSpec, parse_spec

if TYPE_CHECKING:
    from lifecalc.core.valuation.interest import Interest

Spec: TypeAlias = str | os.PathLike[str]
TableLike: TypeAlias = Mortality | Spec


class Reading(TypedDict, total=False):
    """The options that every command with a TABLE takes."""

    assume: str | None
    close: str | None
    sex: str | None
    year: str | int | None
    sheet: str | None
    where: Mapping[str, str] | None
    use: str | None
    decimal: str | None
    selected_at: float | None


@public
def load(table: Spec, **options: Unpack[Reading]) -> Mortality:
    """A table from any TABLE of the command line: a bundled name, a file, a law or a formula.

    The options are those of the command line: `assume`, `close`, `sex`, `year`, `sheet`, `where`
    (a mapping), `use`, `decimal` and `selected_at`.
    """
    return opener().load(parse_spec(os.fspath(table), **options))


@public
def from_columns(
    columns: Any,
    *,
    assume: str | None = None,
    close: str | None = None,
    sex: str | None = None,
) -> Mortality:
    """A table from `age` and any of `lx`, `qx`, `px`, `dx` and `mx`, such as `complete` returns.

    `n`, `Lx`, `Tx`, `ax`, `ex`, `deaths` and `exposure` are used as in a file.
    NaN is a missing cell. `columns` is a mapping of arrays, or a pandas or Polars DataFrame.
    """
    from lifecalc.readers.raw import Column
    from lifecalc.readers.vocabulary import QUANTITIES
    from lifecalc.sources.inline import raw_table

    columns = columns_of(columns)
    if "age" not in columns:
        raise LifecalcError("the columns need one named age.")
    ages = np.atleast_1d(finite(columns["age"], "each age"))
    named = {str(name).removesuffix("_complete"): column for name, column in columns.items()}
    used = {name: np.atleast_1d(floats(named[name])) for name in named if name in QUANTITIES}
    if (
        not ages.size
        or ages.ndim > 1
        or any(column.shape != ages.shape for column in used.values())
    ):
        raise LifecalcError("the columns must be flat arrays of one length, and not empty.")
    if any(np.isinf(column).any() for name, column in used.items() if name not in ("mx", "n")):
        raise LifecalcError("a column holds an infinite value.")
    order = np.argsort(ages, kind="stable")
    request = TableSpec("the columns", {"sex": sex} if sex else {}, assume=assume, close=close)
    raw = raw_table(request.name, ages[order], {q: Column.exact(c[order]) for q, c in used.items()})
    return finished(built(raw, request), request)


def columns_of(table: Any) -> Mapping[Any, Any]:
    """Of a mapping, a DataFrame or a structured array."""
    if isinstance(table, Mapping):
        return table
    if hasattr(table, "collect"):
        raise LifecalcError("the columns are a lazy query. Collect it first.")
    names = getattr(getattr(table, "dtype", None), "names", None)
    if (names := names or getattr(table, "column_names", getattr(table, "columns", None))) is None:
        raise LifecalcError(
            f"the columns must be a DataFrame or a mapping of arrays, not {type(table).__name__}."
        )
    if len(set(names)) < len(names):
        raise LifecalcError("two columns have one name. Rename one.")
    return {name: table[name] for name in names}


def as_mortality(table: TableLike) -> Mortality:
    return table if isinstance(table, Mortality) else load(table)


def ages_or_first(model: Mortality, age: ArrayLike | None) -> ArrayLike:
    return model.first_age if age is None else age


def as_rate(rate: ArrayLike | str, what: str = "interest rate") -> Array:
    """A rate as a number below 1, or as text such as '5%'."""
    from lifecalc.core.valuation.interest import not_a_slip

    return floats(values.rate(rate, what)) if isinstance(rate, str) else not_a_slip(rate, what)


def as_interest(interest: ArrayLike | Spec) -> "Interest":
    """A rate above -100%, or a curve."""
    from lifecalc.core.valuation.interest import discount_at
    from lifecalc.sources.interest import read_interest

    is_text = isinstance(interest, str | os.PathLike)
    rate = read_interest(os.fspath(interest)) if is_text else as_rate(interest)  # type: ignore[arg-type]
    discount_at(rate)
    return rate


def positive(number: float, what: str) -> float:
    if not 0 < number < 1e300:
        raise LifecalcError(f"{what} must be above 0, but is {show(number)}.")
    return float(number)


def as_columns(**columns: ArrayLike) -> Columns:
    """The columns of an answer, broadcast to one shape."""
    spread = np.broadcast_arrays(*columns.values())
    return {name: array.copy() for name, array in zip(columns, spread, strict=True)}
