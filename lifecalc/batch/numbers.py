"""Columns of text as numbers, and results as text, in the file's own decimal mark."""

import numpy as np
import polars as pl

from lifecalc.core.arrays import Array, floats, tidy
from lifecalc.errors import quote
from lifecalc.readers import cells

_SAMPLED_ROWS = 300


def decimal_mark(frame: pl.DataFrame, used: list[str], separator: str) -> str | None:
    """The mark that the first rows show: in the columns used, or failing that in any."""
    for names in (used, [] if separator == "," else frame.columns):
        sample = [cell for name in names for cell in frame[name].head(_SAMPLED_ROWS).drop_nulls()]
        if shown := cells.marks_shown(sample):
            # Between commas, a point is a decimal point unless the user says otherwise.
            has_points = separator == "," and any("." in cell for cell in sample)
            return shown.pop() if len(shown) == 1 and not (has_points and shown == {","}) else None
    return None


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
    known = {text: _number(text, mark, separator) for text in texts.unique()}
    values[rows] = texts.replace_strict(known, return_dtype=pl.Float64).to_numpy()
    return values


def _number(text: str, mark: str | None, separator: str) -> float:
    found = cells.readings(text)
    if not cells.is_ambiguous(text):
        return next((reading.value for reading in found.values()), np.nan)
    if mark is None and ("," in text or separator == ";"):
        return np.nan
    return found[mark or "."].value


def why_no_number(text: str | None) -> str:
    if not (text or "").strip():
        return "is empty"
    if cells.is_ambiguous(str(text)):
        return f"is {quote(str(text))}, which is ambiguous; give --decimal point or --decimal comma"
    return f"is {quote(str(text))}, which is not a number"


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
