"""What is suspicious in an improvement scale."""

from collections.abc import Iterator

import numpy as np

from lifecalc.core.numerics.arrays import Array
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
        value, expected = rates[row, year], (low + high)[row, year] / 2
        power = np.log10(value / expected)
        slipped = np.isfinite(power) and round(power) != 0 and abs(power - round(power)) < 0.12
        cause = "a slipped decimal point" if slipped else "a spike"
        when = f" for {first_year + year}" if first_year else ""
        message = (
            f"the rate{when} is {value:.6g}, and its neighbours suggest about {expected:.3g}: "
            f"{cause}?"
        )
        rule = "slipped-decimal" if slipped else "spike"
        place = columns[year].places[row]
        yield Finding(place, float(columns[year].ages[row]), rule, message, "warning")
