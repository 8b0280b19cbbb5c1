"""What each column is. The figures decide, and the words choose among what the figures allow.

Words that the figures refute are dropped. Then the identities gather columns round the survivors
or a rate. What is left goes by its words or, failing those, by its shape.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import floats
from lifecalc.readers.interpret import identities, shapes
from lifecalc.readers.interpret.identities import Fit, Survival
from lifecalc.readers.interpret.observed import pair_deaths_with_exposure
from lifecalc.readers.interpret.reading import Evidence, Reading
from lifecalc.readers.interpret.sample import Sample, Series
from lifecalc.readers.interpret.shapes import TELLING, Shape
from lifecalc.readers.vocabulary import IGNORED, RATES, unit_in

# Symbols that publishers mix up. Two rows are enough to tell these apart; others take more.
_KIN = ({"lx", "Lx"}, {"ex", "ex_curtate"}, {"px", IGNORED})
_ROWS_TO_NAME, _ROWS_TO_OVERRULE = 3, 6
_FARTHEST_PARTNER = 40


class _Table(NamedTuple):
    anchor: Reading
    shape: Shape
    """What the anchor is taken for."""
    links: list[tuple[Reading, Fit]]

    @property
    def merit(self) -> tuple[float, ...]:
        as_said = sum(fit.quantity == reading.quantity for reading, fit in self.links)
        return (
            len(self.links),
            self.shape.quantity == "lx",
            round(sum(fit.merit for _, fit in self.links), 1),
            as_said + (self.anchor.quantity == self.shape.quantity),
            self.shape.quantity == "qx",
        )


def decide(readings: list[Reading], sample: Sample) -> None:
    """For the columns that share one column of ages."""
    readings = [r for r in readings if r.quantity != IGNORED and "+" not in r.quantity]
    for reading in readings:
        if reading.said < Evidence.SYMBOL and shapes.follows_the_ages(
            sample.series(reading.column)
        ):
            reading.become(IGNORED, "it goes up with the ages, as row numbers or mid-points do")
    readings = [reading for reading in readings if reading.quantity != IGNORED]
    shaped = _Shapes(sample)
    for reading in readings:
        _drop_refuted_words(reading, sample.series(reading.column), shaped)
    _link(readings, sample, shaped)
    pair_deaths_with_exposure([r for r in readings if r.anchor is None], sample)
    for reading in (reading for reading in readings if reading.anchor is None):
        _go_by_shape(reading, readings, sample, shaped)


class _Shapes(dict[int, Shape | None]):
    """Each column's shape, worked out when first asked for."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    def __missing__(self, column: int) -> Shape | None:
        return self.setdefault(column, shapes.shape_of(self.sample.series(column)))


def _drop_refuted_words(reading: Reading, series: Series, shaped: _Shapes) -> None:
    quantity, values = reading.quantity, series.known().values
    if not quantity or not values.size:
        return
    if quantity in ("ex", "n", "px") and values.max() > shapes.LARGEST_YEARS and reading.meaning:
        near_a_unit = any(0.9 * unit < values.max() <= unit for unit in shapes.UNITS)
        scaled = quantity == "px" and (reading.meaning.scale > 1 or near_a_unit)
        if not scaled or (values.size >= TELLING and shapes.share_falling(series) < 0.7):
            # Demographers write exposure as Ex, and population as Px.
            reading.become("exposure" if quantity != "n" else IGNORED, "it is a count of people")
    elif quantity == "ax" and np.sum(values > np.fmax(series.known().gaps, 1)) > values.size / 2:
        reading.become(IGNORED, "it is longer than its rows, as an annuity is")
    elif (
        values.size >= TELLING
        and reading.said < Evidence.SYMBOL
        and quantity in ("lx", "dx", *RATES)
    ):
        shape = shaped[reading.column]
        kind = "qx" if quantity == "mx" else quantity
        if shape and shape.quantity != kind:
            refuted = quantity != "dx" or (shape.quantity == "qx" and _is_no_count(reading, shape))
        else:
            refuted = not shape and reading.said is Evidence.AROUND and _is_unlike(kind, series)
        if refuted:
            reading.forget(f"its figures are not those of {quantity}")


def _is_no_count(deaths: Reading, shape: Shape) -> bool:
    return shape.unit in (1, unit_in(deaths.text))


def _is_unlike(quantity: str, series: Series) -> bool:
    if quantity == "qx":
        return not shapes.rise(series) > 0 and series.known().ages[-1] > 40
    return not shapes.share_falling(series) > 0.5


def _link(readings: list[Reading], sample: Sample, shaped: _Shapes) -> None:
    if len(readings) < 2 or sample.ages.size < 3:
        return
    columns = [sample.columns[reading.column] for reading in readings]
    values = floats([column.values for column in columns]).T
    slack = floats([column.usual_rounding for column in columns]).T
    proposed = []
    for anchor in readings:
        near = [k for k, other in enumerate(readings) if _may_join(anchor, other)]
        if anchor.quantity == "Lx" and any(readings[k].text == "lx" for k in near):
            continue
        for shape, survival in _as_an_anchor(anchor, sample, shaped) if near else ():
            found = identities.fits(survival, values[:, near], slack[:, near])
            if shape.quantity != "lx" and any(r.quantity == "exposure" for r in readings):
                # Deaths beside an exposure are observed, however well they fit a rate.
                found = [fit for fit in found if fit.quantity != "dx"]
            links = [(readings[near[fit.column]], fit) for fit in found]
            proposed.append(
                _Table(anchor, shape, [link for link in links if _may_be(*link, shape)])
            )
    # The table that explains most is settled first, and takes its columns from the others.
    for best in sorted(proposed, key=lambda table: _settled(table).merit, reverse=True):
        anchor, shape, links = _settled(best)
        if anchor.anchor is None and links:
            _name_the_anchor(anchor, shape, links)
            for reading, fit in links:
                why = identities.IN_WORDS[fit.quantity].format(anchor.name)
                if fit.quantity != reading.quantity and not _are_kin(
                    reading.quantity, fit.quantity
                ):
                    reading.forget(why)
                reading.become(fit.quantity, why, fit.unit)
                reading.anchor = anchor.column


def _name_the_anchor(anchor: Reading, shape: Shape, links: list[tuple[Reading, Fit]]) -> None:
    why = f"{shape.why}, and {links[0][0].name} bears that out"
    if shape.quantity != anchor.quantity and not _are_kin(anchor.quantity, shape.quantity):
        anchor.forget(why)
    anchor.become(shape.quantity, why, shape.unit if shape.unit > 1 else None)
    anchor.anchor = anchor.column


def _may_join(anchor: Reading, other: Reading) -> bool:
    agree = all(anchor.labels.get(key, value) == value for key, value in other.labels.items())
    far = abs(other.column - anchor.column) > _FARTHEST_PARTNER
    return other is not anchor and agree and not (far and not anchor.labels)


def _as_an_anchor(
    reading: Reading, sample: Sample, shaped: _Shapes
) -> Iterator[tuple[Shape, Survival]]:
    column, quantity = sample.columns[reading.column], reading.quantity
    if quantity in ("lx", "Lx"):
        yield (
            Shape("lx", "its header allows survivors"),
            identities.from_survivors(sample.ages, column),
        )
    elif quantity in RATES and reading.meaning:
        found = shapes.unit_of(sample.series(reading.column), central=quantity == "mx")
        unit = (
            reading.meaning.scale
            if reading.meaning.scale > 1
            else (quantity != "px" and found) or 1
        )
        yield (
            Shape(quantity, reading.why, unit),
            identities.from_rates(sample.ages, column, quantity, unit),
        )
    elif not quantity and (shape := shaped[reading.column]):
        if shape.quantity == "lx":
            yield shape, identities.from_survivors(sample.ages, column)
        for rate in {"qx": ("qx", "mx"), "px": ("px",)}.get(shape.quantity, ()):
            survival = identities.from_rates(sample.ages, column, rate, shape.unit)
            yield shape._replace(quantity=rate), survival


def _are_kin(said: str, found: str) -> bool:
    return any({said, found} <= kin for kin in _KIN)


def _may_be(reading: Reading, fit: Fit, anchor: Shape) -> bool:
    if fit.quantity == anchor.quantity or (
        fit.quantity == IGNORED and reading.quantity not in ("", "px")
    ):
        return False
    if reading.quantity == "ex_curtate":
        return fit.quantity == "ex_curtate"
    if fit.quantity == reading.quantity or _are_kin(reading.quantity, fit.quantity):
        return True
    if reading.quantity in ("exposure", "ax", "n") or {reading.quantity, fit.quantity} == {
        "qx",
        "mx",
    }:
        # In young ages nothing tells qx from mx, so only many old ones overrule a header.
        return (
            reading.quantity in RATES
            and fit.rows >= _ROWS_TO_OVERRULE
            and reading.said < Evidence.SYMBOL
        )
    return fit.rows >= (_ROWS_TO_OVERRULE if reading.said > Evidence.AROUND else _ROWS_TO_NAME)


def _settled(table: _Table) -> _Table:
    """With one free column for each quantity, and one quantity for each column."""

    def preference(link: tuple[Reading, Fit]) -> tuple[float, int]:
        reading, fit = link
        # Words, and then the usual reading, win where the figures fit both alike.
        bonus = 0.06 * (fit.quantity == reading.quantity) + 0.03 * (
            fit.quantity in ("qx", "ex", "px")
        )
        return -fit.merit - bonus, abs(reading.column - table.anchor.column)

    links: list[tuple[Reading, Fit]] = []
    for reading, fit in sorted(table.links, key=preference):
        taken = any(reading is other or fit.quantity == known.quantity for other, known in links)
        if reading.anchor is None and not taken:
            links.append((reading, fit))
    if table.shape.quantity in RATES:
        # Two rates that merely agree are two tables, unless their headers tell them apart.
        links = [link for link in links if not _is_a_twin(table, *link)]
    return table._replace(links=links)


def _is_a_twin(table: _Table, reading: Reading, fit: Fit) -> bool:
    both = {table.shape.quantity, fit.quantity} == {"qx", "mx"}
    as_said = table.anchor.quantity == table.shape.quantity and reading.quantity == fit.quantity
    return both and not as_said and fit.merit < 0.95


def _go_by_shape(
    reading: Reading, readings: list[Reading], sample: Sample, shaped: _Shapes
) -> None:
    if reading.quantity == "Tx" and len(reading.text) == 1 and not _falls(reading, sample):
        reading.become(IGNORED, "it does not fall with age, as a total of years does")
    elif reading.quantity == "Lx":
        if _lone_capital_is_survivors(reading, readings, sample):
            reading.become("lx", "no other column is the survivors")
    elif sample.ages.size < TELLING and any(r.said and r.in_use for r in readings):
        # A few figures are too little to set against a header.
        return
    elif not reading.quantity and (shape := shaped[reading.column]):
        reading.become(shape.quantity, shape.why, shape.unit if shape.unit > 1 else None)
        reading.doubt = "has no header that names the quantity"


def _falls(reading: Reading, sample: Sample) -> bool:
    return shapes.share_falling(sample.series(reading.column)) > 0.5


def _lone_capital_is_survivors(reading: Reading, readings: list[Reading], sample: Sample) -> bool:
    """Unless its header says years lived, or totals or rates beside it show that they are."""
    meaning, values = reading.meaning, sample.columns[reading.column].values
    others = {r.quantity: r for r in readings if r is not reading and _may_join(reading, r)}
    if meaning is None or not meaning.letter or meaning.width is not None or "lx" in others:
        return False
    if "Tx" in others:
        falls = -np.diff(sample.columns[others["Tx"].column].values)
        return bool(np.sum(np.abs(falls / values[:-1] - 1) > 0.002) > falls.size / 4)
    first = next(iter(values[values > 0]), 0)
    return float(f"{first:.2g}") == first or not others.keys() & {"dx", *RATES}
