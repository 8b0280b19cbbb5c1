"""Find the rates of an improvement scale that look mistyped. Only `check` reports these."""

from collections.abc import Iterator

import numpy as np

from lifecalc.core.numerics.arrays import Array
from lifecalc.readers.checks.spikes import spike_finding
from lifecalc.readers.raw import Finding, RawTable

# Published scales move by far less than this from one age or year to the next.
_LARGEST_STEP = 0.005
# Where the neighbours differ among themselves, a spike must stand out by this many times as much.
_TIMES_THE_SPREAD = 2


def find_scale_spikes(
    columns: list[RawTable], rates: Array, first_year: int | None
) -> Iterator[Finding]:
    """Yield a warning for each rate that stands apart from those of the ages and years beside it.

    `rates` has a row for each age and a column for each year, and `columns` a table for each year.
    """
    padded = np.pad(rates, 1, constant_values=np.nan)
    younger, older = padded[:-2, 1:-1], padded[2:, 1:-1]
    earlier, later = padded[1:-1, :-2], padded[1:-1, 2:]
    neighbours = np.stack([younger, older, earlier, later])
    lowest, highest = np.fmin.reduce(neighbours), np.fmax.reduce(neighbours)

    distance = np.fmax(rates - highest, lowest - rates)
    stands_out = distance > np.maximum(_LARGEST_STEP, _TIMES_THE_SPREAD * (highest - lowest))
    has_two_neighbours = np.isfinite(neighbours).sum(axis=0) >= 2
    for row, year in np.argwhere(stands_out & has_two_neighbours):
        name = f"the rate for {first_year + year}" if first_year else "the rate"
        expected = (lowest[row, year] + highest[row, year]) / 2
        yield spike_finding(columns[year], int(row), name, rates[row, year], expected).as_warning()
