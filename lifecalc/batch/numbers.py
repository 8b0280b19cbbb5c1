"""Columns of text as numbers, and results as text, in the file's own decimal mark."""

import numpy as np
import polars as pl

from lifecalc.core.numerics.arrays import Array, floats, tidy
from lifecalc.errors import quote
from lifecalc.readers.formats import cells

_SAMPLED_CELLS = 300
# Cells such as 1,234, which are a number under either mark.
_EITHER_WAY = r"^\s*[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}\s*$"
_MARK_NAMES = {mark: name for name, mark in cells.DECIMAL_MARKS.items()}


def decimal_mark(frame: pl.DataFrame, used: list[str], separator: str) -> str | None:
    """The mark that a block shows. Once there is one, a cell with the other is a bad cell."""
    has_points = any(frame[name].str.contains(".", literal=True).any() for name in used)
    if separator == "," and has_points:
        return "."
    shown = _marks_in(frame, used)
    if len(shown) == 1:
        return shown.pop()
    if shown:
        return "," if separator == ";" else "."
    # A point elsewhere proves nothing, since dates and codes have them too.
    if separator != "," and _marks_in(frame.head(_SAMPLED_CELLS), frame.columns) == {","}:
        return ","
    return "." if has_points and separator != ";" else None


def _marks_in(frame: pl.DataFrame, names: list[str]) -> set[str]:
    shown: set[str] = set()
    for column in (frame[name] for name in names):
        for mark in ".,":
            marked = column.filter(column.str.contains(mark, literal=True))
            telling = marked.filter(~marked.str.contains(_EITHER_WAY))
            shown |= cells.marks_shown(telling.head(_SAMPLED_CELLS))
    return shown


def as_numbers(column: pl.Series, mark: str | None, separator: str) -> Array:
    """NaN where a cell is no number. Polars reads the plain ones, and the table reader the rest."""
    if mark == "," or (mark is None and separator == ";"):
        doubtful = column.str.contains(".", literal=True)
        plain = column.str.replace(",", ".", literal=True) if mark else column
        quick = plain.cast(pl.Float64, strict=False).set(doubtful.fill_null(False), None)
    else:
        quick = column.cast(pl.Float64, strict=False)
    values = floats(quick.to_numpy())
    if np.isfinite(values).all():
        return values
    rows = np.flatnonzero(~np.isfinite(values))
    texts = column.gather(rows).fill_null("")
    stripped = floats(texts.str.strip_chars().cast(pl.Float64, strict=False).to_numpy())
    values = values.copy()
    if mark != "," and separator != ";" and np.isfinite(stripped).all():
        values[rows] = stripped
        return values
    known = {text: _number(text, mark) for text in texts.unique()}
    values[rows] = texts.replace_strict(known, return_dtype=pl.Float64).to_numpy()
    return values


def _number(text: str, mark: str | None) -> float:
    reading = cells.readings(text).get(mark or ".")
    return np.nan if reading is None or (not mark and cells.is_ambiguous(text)) else reading.value


def why_no_number(text: str | None, mark: str | None) -> str:
    if not text or not text.strip():
        return "is empty"
    if cells.is_ambiguous(text):
        return f"is {quote(text)}, which is ambiguous; give --decimal point or --decimal comma"
    if mark and cells.readings(text):
        return f"is {quote(text)}, but this file's numbers have a decimal {_MARK_NAMES[mark]}"
    return f"is {quote(text)}, which is not a number"


def as_cells(values: Array, digits: int | None, decimal_comma: bool) -> pl.Series:
    """Results ready for Polars to write. They stay floats where its own text for them is right."""
    values = tidy(values)
    series = pl.Series(values, nan_to_null=True)
    whole = values == np.rint(values)
    if digits is None and not decimal_comma and not whole.any():
        return series
    texts = series.cast(pl.String).str.strip_suffix(".0")
    if digits is not None:
        texts = texts.zip_with(pl.Series(whole | np.isnan(values)), _with_places(values, digits))
    return texts.str.replace(".", ",", literal=True) if decimal_comma else texts


def _with_places(values: Array, digits: int) -> pl.Series:
    """Polars pads to fixed places only when it writes CSV, so the column makes a round trip."""
    unsigned_zeros = np.where(np.abs(values) < 0.5 * 10.0**-digits, 0.0, values)
    frame = pl.DataFrame({"cell": unsigned_zeros})
    text = frame.write_csv(float_precision=digits, float_scientific=False)
    return pl.read_csv(text.encode(), schema={"cell": pl.String}).to_series()
