"""Columns of text as dates, with one order of day and month for each column."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from lifecalc.core.numerics.arrays import Array, Index, floats
from lifecalc.core.remarks import note, setting
from lifecalc.errors import LifecalcError, quote

ORDERS = {"dmy": "the day first", "mdy": "the month first"}
_CLOCK = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?"
_TIME = rf"[ t,]+{_CLOCK} ?(?:[ap]m)? ?(?:z|utc|[-+][0-9:]{{4,5}})?$"
_YEAR, _SMALL, _WORD = "(?P<year>[0-9]{4})", "[0-9]{1,2}", r"(?P<month>\p{L}{3,10})\.?"
_DAY = rf"(?P<day>{_SMALL})(?:st|nd|rd|th|er)?"
_YEAR_LAST = rf"^(?P<day>{_SMALL})(?:[-/ ]|\. ?)(?P<month>{_SMALL})(?:[-/ ]|\. ?){_YEAR}$"
_UNAMBIGUOUS = (
    rf"^{_YEAR}[-/.](?P<month>{_SMALL})[-/.](?P<day>{_SMALL})$",
    rf"^{_DAY}[-/. ]*{_WORD}[-/, ]*{_YEAR}$",
    rf"^{_WORD}[-/ ]*{_DAY}[-/, ]+{_YEAR}$",
    rf"^{_YEAR}[-/ ]{_WORD}[-/ ]{_DAY}$",
    rf"^{_YEAR}(?P<month>[0-9]{{2}})(?P<day>[0-9]{{2}})$",
)
_MONTH_NAMES = (
    "january januar janvier enero janv ene", "february februar février febrero févr",
    "march märz mars marzo mär mrz", "april avril abril avr abr", "may mai mayo",
    "june juni juin junio", "july juli juillet julio juil", "august août agosto ago",
    "september septembre septiembre sept", "october oktober octobre octubre okt",
    "november novembre noviembre", "december dezember décembre diciembre dez déc dic",
)  # fmt: skip
_MONTHS = {
    name: str(number)
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in (names[:3], *names.split())
}
_YEARS = (1800, 2300)
# Days from 30 December 1899. A smaller number is more likely an age or a year than a day of 1905.
_SERIALS, SERIAL_OF_1970 = (2_500, 99_999), 25_569


@dataclass(eq=False, repr=False)
class DateColumn:
    file: str
    unit: str
    name: str
    order: str | None
    is_stated: bool
    settled_by: str = ""
    doubtful: str = ""
    """The first cell that could be read either way, while the order is not settled."""

    def observe(self, column: pl.Series, lines: Index) -> None:
        """Let the cells settle the order, or contradict it."""
        if self.is_stated or column.dtype != pl.String or _are_iso(column):
            return
        texts = column.filter(column.cast(pl.Float64, strict=False).is_null())
        texts = texts.drop_nulls().unique(maintain_order=True)
        by_order = dict(zip(ORDERS, _either_way(_tidied(texts)), strict=True))
        dmy, mdy = by_order.values()

        def first(among: np.ndarray) -> tuple[int, str]:
            text = texts[int(np.argmax(among))]
            line = int(lines[column.index_of(text) or 0])
            return line, f"{self.unit} {line} ({quote(text)})"

        shown = {
            order: first(only)
            for order, days in by_order.items()
            if (only := ~np.isnan(days) & np.isnan(dmy + mdy)).any()
        }
        for order in sorted(shown, key=shown.__getitem__):
            if self.order is None:
                self.order, self.settled_by = order, shown[order][1]
            elif order != self.order:
                raise LifecalcError(
                    f"{self.file}: {self.settled_by} has {ORDERS[self.order]} in {self.name}, but "
                    f"{shown[order][1]} has {ORDERS[order]}. Correct one, or give "
                    f"{setting('dates', *ORDERS)} to take the others as bad."
                )
        if self.order is None and not self.doubtful and (unclear := np.abs(dmy - mdy) > 0).any():
            self.doubtful = first(unclear)[1]

    @property
    def is_open(self) -> bool:
        return self.order is None and bool(self.doubtful)

    def require_settled(self) -> None:
        if self.is_open:
            raise LifecalcError(
                f"{self.file}, {self.doubtful}: no cell of {self.name} shows whether the day or "
                f"the month comes first. Give {setting('dates', *ORDERS)}."
            )

    def days(self, column: pl.Series) -> Array:
        """NaN where a cell is no date."""
        if isinstance(column.dtype, pl.Date | pl.Datetime):
            return _days_of(column if column.dtype == pl.Date else column.dt.date())
        is_float, column = column.dtype.is_float(), column.cast(pl.String)
        column = column.str.strip_suffix(".0") if is_float else column
        if _are_iso(column):
            return _days_of(column.str.to_date("%Y-%m-%d", strict=False, cache=False))
        texts = column.drop_nulls().unique()
        days = self._days_of_distinct(_tidied(texts))
        return floats(column.replace_strict(texts, days, default=np.nan, return_dtype=pl.Float64))

    def _days_of_distinct(self, texts: pl.Series) -> Array:
        days = _either_way(texts)[self.order == "mdy"].copy()
        for pattern in _UNAMBIGUOUS:
            if (rows := np.flatnonzero(np.isnan(days))).size:
                days[rows] = _days_from(
                    texts.gather(rows).str.extract_groups(pattern).struct.unnest()
                )
        rows = np.flatnonzero(np.isnan(days))
        figures = texts.gather(rows).str.extract(r"^([0-9]{4,5})(?:[.,][0-9]+)?$")
        serials = floats(figures.cast(pl.Float64).to_numpy())
        if (are_serial := (serials >= _SERIALS[0]) & (serials <= _SERIALS[1])).any():
            note(f"the plain numbers in {self.name} are read as a spreadsheet's days from 1900.")
            days[rows[are_serial]] = serials[are_serial] - SERIAL_OF_1970
        return days

    def why_no_date(self, text: str) -> str:
        tidy = _tidied(pl.Series([text]))
        if not np.isnan(_either_way(tidy)).all():
            return f"is {quote(text)}, but this column's dates have {ORDERS[self.order or 'dmy']}"
        if tidy.str.contains(r"^(?:[0-9]{1,2}|\p{L}+)[-/. ]+\w+[-/., ]+[0-9]{2}$").item():
            return f"is {quote(text)}, whose year has two digits and so could be in either century"
        return f"is {quote(text)}, which is not a date"


def _are_iso(column: pl.Series) -> bool:
    return bool(column.str.contains(r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$").all())


def _tidied(texts: pl.Series) -> pl.Series:
    plain = texts.str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_chars(" '")
    return plain.str.replace(_TIME, "")


def _either_way(texts: pl.Series) -> tuple[Array, Array]:
    """With the day first, and with the month first."""
    parts = texts.str.extract_groups(_YEAR_LAST).struct.unnest()
    return _days_from(parts), _days_from(parts.rename({"day": "month", "month": "day"}))


def _days_from(parts: pl.DataFrame) -> Array:
    written = pl.concat_str("year", pl.col("month").replace(_MONTHS), "day", separator="-")
    return _days_of(parts.select(written.str.to_date("%Y-%m-%d", strict=False)).to_series())


def _days_of(dates: pl.Series) -> Array:
    days = floats(dates.cast(pl.Int32).cast(pl.Float64).to_numpy())
    first, last = (float(np.datetime64(f"{year}-01-01").astype(int)) for year in _YEARS)
    return np.where((days >= first) & (days < last), days, np.nan)
