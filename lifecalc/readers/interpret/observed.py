"""Observed deaths and their exposure, told by their ratio."""

import numpy as np

from lifecalc.readers.interpret import identities, shapes
from lifecalc.readers.interpret.reading import Evidence, Reading
from lifecalc.readers.interpret.sample import Sample, Series
from lifecalc.readers.interpret.shapes import TELLING
from lifecalc.readers.raw import Column
from lifecalc.readers.vocabulary import IGNORED

# Symbols that publishers mix up. Two rows are enough to tell these apart; others take more.


def pair_deaths_with_exposure(free: list[Reading], sample: Sample) -> None:
    """Counts whose ratio is a human death rate. Headers that say so need no such proof."""

    def agree(one: Reading, other: Reading) -> bool:
        return all(one.labels.get(key, value) == value for key, value in other.labels.items())

    for deaths in sorted(free, key=lambda reading: reading.quantity != "dx"):
        counted = sample.columns[deaths.column].values
        if (
            deaths.anchor is not None
            or deaths.quantity not in ("dx", "")
            or not np.nanmax(counted, initial=0) > 1
        ):
            continue
        others = (r for r in free if r.anchor is None and r is not deaths and agree(deaths, r))
        possible = [
            r
            for r in others
            if r.quantity in ("exposure", "") or (r.quantity == "lx" and r.said < Evidence.SYMBOL)
        ]
        for exposure in sorted(
            possible, key=lambda r: (not r.quantity, abs(r.column - deaths.column))
        )[:8]:
            rates = Series(sample.ages, counted / sample.columns[exposure.column].values)
            if _are_observed(deaths, exposure, rates, sample):
                why = f"{deaths.name} over {exposure.name} is a death rate"
                deaths.become("deaths", why)
                exposure.become("exposure", why)
                deaths.anchor = exposure.anchor = exposure.column
                _set_their_ratio_aside(
                    rates, exposure, [r for r in free if r.anchor is None], sample
                )
                break


def _are_observed(deaths: Reading, exposure: Reading, rates: Series, sample: Sample) -> bool:
    if rates.known().ages.size < TELLING:
        return False
    if not (shapes.is_human(rates) and shapes.rise(rates) > 0.04 and 0.1 < shapes.level(rates) < 8):
        return False
    people = sample.series(exposure.column)
    # A column that is survivors or a rate by its own shape is not a count of those observed.
    own_shape = shapes.shape_of(people)
    if exposure.quantity != "exposure" and (
        own_shape or np.nanmax(people.values) < shapes.LARGEST_YEARS
    ):
        return False
    whole = not np.nansum(sample.columns[deaths.column].values % 1)
    return (
        deaths.quantity == "dx"
        or (whole and exposure.quantity == "exposure")
        or (whole and shapes.share_falling(people) != 1)
    )


def _set_their_ratio_aside(
    rates: Series, exposure: Reading, free: list[Reading], sample: Sample
) -> None:
    """A crude rate beside its deaths is no second table, and its header may omit its unit."""
    survival = identities.from_rates(sample.ages, Column.exact(rates.values), "mx", 1)
    for reading in (reading for reading in free if reading.quantity in ("", "mx")):
        column = sample.columns[reading.column]
        found = identities.fits(survival, column.values[:, None], column.usual_rounding[:, None])
        if fit := next((fit for fit in found if fit.quantity == "mx"), None):
            why = f"it is the deaths over {exposure.name}"
            reading.become(reading.quantity or IGNORED, why, fit.unit)
            reading.anchor = exposure.column
