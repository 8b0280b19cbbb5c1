"""What is suspicious in an improvement scale."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifecalc.core.numerics.arrays import Array
from lifecalc.readers.checks.warnings import spike
from lifecalc.readers.raw import Finding, RawTable

# Published scales move by far less than this from one age or year to the next.
_STEP = 0.005


def spikes_in(columns: list[RawTable], rates: Array, first_year: int | None) -> Iterator[Finding]:
    """Rates that stand apart from those on all sides. `rates` has a column for each year."""
    around = np.pad(rates, 1, constant_values=np.nan)
    sides = np.stack([around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]])
    low, high = np.fmin.reduce(sides), np.fmax.reduce(sides)
    apart = np.fmax(rates - high, low - rates)
    is_between = np.isfinite(sides).sum(axis=0) > 1
    for row, year in np.argwhere(is_between & (apart > np.maximum(_STEP, 2 * (high - low)))):
        name = f"the rate for {first_year + year}" if first_year else "the rate"
        rule, message = spike(name, rates[row, year], (low + high)[row, year] / 2)
        yield replace(columns[year].finding(int(row), rule, message), severity="warning")
