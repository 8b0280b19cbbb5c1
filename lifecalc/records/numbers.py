"""Columns of text as numbers, and results as text, in the file's own decimal mark."""

import numpy as np
import polars as pl

from lifecalc.core.numerics.arrays import Array, floats, tidy
from lifecalc.core.remarks import setting
from lifecalc.errors import quote
from lifecalc.files import cells
from lifecalc.records import money

_SAMPLED_CELLS = 300
# Cells such as 1,234, which are a number under either mark.
_EITHER_WAY = r"^\s*[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}\s*$"
_MARK_NAMES = {mark: name for name, mark in cells.DECIMAL_MARKS.items()}


def decimal_mark(frame: pl.DataFrame, used: list[str], separator: str) -> str | None:
    """The mark that a block shows. Once there is one, a cell with the other is a bad cell."""
    frame = frame.select(name for name, kind in frame.schema.items() if kind == pl.String)
    used = [name for name in used if name in frame.columns]
    has_points = any(
        frame[name].str.contains(r"^[^,\p{Sc}A-Z]*\.[0-9]*\s*$").any() for name in used
    )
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
        for mark, other in (".,", ",."):
            marked = column.filter(column.str.contains(mark, literal=True))
            plain = money.undressed(marked)
            either_way = plain.str.contains(_EITHER_WAY)
            shown |= cells.marks_shown(plain.filter(~either_way).head(_SAMPLED_CELLS))
            # Money does not have three decimals.
            shown |= set(other * (either_way & marked.str.contains(money.CURRENCY)).any())
    return shown


def need_a_mark(frame: pl.DataFrame, used: list[str]) -> bool:
    texts = (frame[name] for name in used if frame[name].dtype == pl.String)
    return any(column.str.contains("[0-9][.,][0-9]").any() for column in texts)


def without_doubtful_money(values: Array, column: pl.Series, mark: str | None) -> Array:
    """Where 65.5 shows a decimal point, €1.200 is still no sum of 1.2."""
    if column.dtype != pl.String or not mark:
        return values
    has_three_decimals = column.str.contains(
        rf"^[^0-9]*[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}[^0-9]*$"
    )
    is_doubtful = has_three_decimals & column.str.contains(money.CURRENCY)
    return np.where(is_doubtful.fill_null(False).to_numpy(), np.nan, values)


def as_numbers(
    column: pl.Series, mark: str | None, separator: str, currencies: set[str] | None = None
) -> Array:
    """NaN where a cell is no number. Polars reads the plain ones, and the table reader the rest."""
    if column.dtype != pl.String:
        is_number = column.dtype.is_numeric() or column.dtype == pl.Boolean
        values = floats(column.cast(pl.Float64)) if is_number else np.full(column.len(), np.nan)
        return np.where(np.isinf(values), np.nan, values)
    values = _plainly(column, mark, separator)
    if np.isfinite(values).all():
        return values
    values = np.where(np.isinf(values), np.nan, values)
    rows = np.flatnonzero(np.isnan(values) & column.is_not_null().to_numpy())
    texts = column.gather(rows)
    if currencies is not None:
        currencies |= money.currencies_in(texts)
    texts = money.undressed(texts).str.strip_chars()
    if mark:
        thousands = {".": ",", ",": "."}[mark]
        grouped = rf"^-?[1-9][0-9]{{0,2}}(?:[{thousands}][0-9]{{3}})+(?:[{mark}][0-9]+)?$"
        ungrouped = texts.str.replace_all(thousands, "", literal=True)
        texts = ungrouped.zip_with(texts.str.contains(grouped), texts)
    values[rows] = _plainly(texts, mark, separator)
    if (others := np.flatnonzero(~np.isfinite(values[rows]))).size:
        texts = texts.gather(others)
        known = {text: _number(text, mark) for text in texts.unique()}
        values[rows[others]] = texts.replace_strict(known, return_dtype=pl.Float64).to_numpy()
    return values


def _plainly(column: pl.Series, mark: str | None, separator: str) -> Array:
    if mark == "," or (mark is None and separator == ";"):
        doubtful = column.str.contains(".", literal=True).fill_null(False)
        plain = column.str.replace(",", ".", literal=True) if mark else column
        return floats(plain.cast(pl.Float64, strict=False).set(doubtful, None).to_numpy())
    return floats(column.cast(pl.Float64, strict=False).to_numpy())


def _number(text: str, mark: str | None) -> float:
    reading = cells.readings(text).get(mark or ".")
    return np.nan if reading is None or (not mark and cells.is_ambiguous(text)) else reading.value


def why_no_number(text: str, mark: str | None) -> str:
    figures = money.undressed(pl.Series([text])).item()
    if cells.is_ambiguous(figures):
        return f"is {quote(text)}, which is ambiguous; give {setting('decimal', 'point', 'comma')}"
    if mark and cells.readings(figures):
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
