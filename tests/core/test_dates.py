"""Exact ages are compared with those from Python's own calendar."""

from datetime import date, timedelta

import numpy as np

from lifecalc.core.dates import years_between
from tests.support import close_to

EPOCH = date(1970, 1, 1)


def birthday(born, year):
    return date(year, born.month, 1) + timedelta(born.day - 1)


def exact_age(born, today):
    year = today.year if birthday(born, today.year) <= today else today.year - 1
    last, following = birthday(born, year), birthday(born, year + 1)
    return year - born.year + (today - last) / (following - last)


def test_ages_are_the_same_in_a_small_file_and_a_large_one():
    today = date(2025, 2, 28)
    births = [date(1959, 12, 1) + timedelta(days) for days in range(500)]
    days = np.array([(born - EPOCH).days for born in births] + [np.nan])
    expected = [exact_age(born, today) for born in births] + [np.nan]
    stop = np.asarray(float((today - EPOCH).days))
    assert years_between(days, stop) == close_to(expected)
    assert years_between(np.tile(days, 30), stop) == close_to(expected * 30)


def test_a_missing_second_date_gives_no_age():
    for count in (3, 20_000):
        assert np.isnan(years_between(np.zeros(count), np.asarray(np.nan))).all()
