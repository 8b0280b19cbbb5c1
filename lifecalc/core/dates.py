"""Dates as days since 1970, and the years between them."""

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats


def year_of(days: Array) -> Array:
    years = _as_dates(days).astype("M8[Y]").astype(np.int64) + 1970
    return np.where(np.isnan(days), np.nan, years)


def years_between(start: Array, stop: Array) -> Array:
    """Whole years, plus the days since the last anniversary over the days to the next."""
    if start.size > 10_000 and not stop.ndim and np.ptp(days := np.nan_to_num(start)) < start.size:
        # A census has more members than its dates of birth have days.
        each_day = years_between(np.arange(days.min(), days.max() + 1), stop + np.zeros(1))
        return floats(each_day.take((days - days.min()).astype(np.intp)) + 0 * start)
    first, last = _as_dates(start), _as_dates(stop)
    month = first.astype("M8[M]")
    into_the_month = first - month.astype("M8[D]")

    def anniversary(years: np.ndarray) -> np.ndarray:
        """That of 29 February falls on 1 March."""
        return np.asarray((month + 12 * years).astype("M8[D]") + into_the_month)

    whole = (last.astype("M8[Y]") - first.astype("M8[Y]")).astype(np.int64)
    whole = whole - (anniversary(whole) > last)
    before, after = anniversary(whole), anniversary(whole + 1)
    return floats(whole + (last - before) / (after - before) + 0 * (start + stop))


def as_text(days: Array) -> np.ndarray:
    """As 2025-12-31, or None."""
    texts = np.asarray(np.datetime_as_string(_as_dates(days))).astype(object)
    texts[np.isnan(days)] = None
    return texts


def _as_dates(days: Array) -> np.ndarray:
    return np.asarray(np.nan_to_num(days)).astype(np.int64).astype("M8[D]")
