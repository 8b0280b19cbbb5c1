"""The pension job on NumPy and Polars alone: a baseline for speed, and a check of the totals.

Each pension is paid monthly from 65, on a table that improves by 1% a year from 2004, at three
segment rates. Members with one date of birth share one plain sum of payments.
"""

import sys
from datetime import date

import numpy as np
import polars as pl

VALUED_ON = date(2025, 12, 31)


def age_of(born: date) -> float:
    def birthday(year: int) -> date:
        return date(year, born.month, 1) + (born - born.replace(day=1))

    last = VALUED_ON.year - (birthday(VALUED_ON.year) > VALUED_ON)
    return last - born.year + (VALUED_ON - birthday(last)) / (birthday(last + 1) - birthday(last))


def annuities(lx: np.ndarray, year_of_birth: int, ages: np.ndarray) -> np.ndarray:
    q = (1 - lx[1:] / lx[:-1]) * 0.99 ** (year_of_birth + np.arange(lx.size - 1) - 2004)
    q[-1] = 1
    first = int(ages.min())
    table = np.arange(first, lx.size), np.append(1, np.cumprod(1 - q[first:]))
    times = np.maximum(65 - ages, 0)[:, None] + np.arange(12 * (lx.size - 65)) / 12
    rates = np.select([times < 5 - 1e-9, times < 20 - 1e-9], [0.045, 0.05], 0.055)
    paid = np.interp(ages[:, None] + times, *table) * (1 + rates) ** -times
    return paid.sum(axis=1) / 12 / np.interp(ages, *table)


def main(table: str, census: str) -> None:
    lx = pl.read_csv(table)["lx"].to_numpy()
    members = pl.read_csv(census, columns=["dob", "pension", "status"], try_parse_dates=True)
    births = members.select(pl.col("dob").unique()).with_columns(year=pl.col("dob").dt.year())
    factors = pl.concat(
        cohort.with_columns(factor=annuities(lx, year, np.array([*map(age_of, cohort["dob"])])))
        for (year,), cohort in births.group_by("year")
    )
    valued = members.join(factors, on="dob", maintain_order="left")
    value = (pl.col("pension") * pl.col("factor")).sum()
    print(*valued.group_by("status", maintain_order=True).agg(value)["pension"], sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
