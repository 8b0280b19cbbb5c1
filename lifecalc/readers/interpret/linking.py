"""This module ties columns into life tables, by the identities that hold between them.

Each column that could be the survivors or a rate is tried as an anchor. The anchor fixes a whole
life table, and each other column is tested against the quantities of that table:

    Age   A       B     C        With A as lx, B fits dx and C fits qx.
    60    90000   900   0.010    With C as qx, A fits nothing, though B fits dx.
    61    89100   980   0.011    So A is the anchor, because it explains more columns.
    ...

The best candidate takes its columns first, and the others may have what is left.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from lifecalc.core.numerics.arrays import floats
from lifecalc.readers.interpret import identities, shapes
from lifecalc.readers.interpret.identities import Fit, Survival
from lifecalc.readers.interpret.reading import Evidence, Reading
from lifecalc.readers.interpret.series import FiguresByAge
from lifecalc.readers.interpret.shapes import Shape
from lifecalc.readers.vocabulary import IGNORED, RATES

ShapeOfColumn = Callable[[int], Shape | None]

# Publishers mix up the symbols in each pair, so any fit at all may exchange one for the other.
_OFTEN_CONFUSED = ({"lx", "Lx"}, {"ex", "ex_curtate"}, {"px", IGNORED})
# Otherwise a fit needs this many rows to name a column, and more to overrule its header.
_ROWS_TO_NAME = 3
_ROWS_TO_OVERRULE = 6
# No one table is wider than this, and the limit keeps a sheet of many columns quick to read.
_FARTHEST_COLUMN = 40
# These are added to a fit's score. Where two quantities fit about equally well, they favour the
# one that the header names, and then the one that is more often printed.
_BONUS_FOR_HEADER = 0.06
_BONUS_FOR_COMMON_QUANTITY = 0.03
# Two similar tables of qx also fit loosely as qx and mx. A true pair scores at least this.
_SCORE_OF_TRUE_QX_AND_MX = 0.95


class _Link(NamedTuple):
    reading: Reading
    fit: Fit

    @property
    def confirms_header(self) -> bool:
        return self.fit.quantity == self.reading.quantity


class _Candidate(NamedTuple):
    """This is a possible table: an anchor, what it is taken to be, and the columns that fit it."""

    anchor: Reading
    shape: Shape
    links: list[_Link]

    @property
    def confirms_anchor_header(self) -> bool:
        return self.anchor.quantity == self.shape.quantity

    def rank(self) -> tuple[float, ...]:
        """Return a key that is larger for a better table. Each item breaks ties in the last."""
        total_score = round(sum(link.fit.score for link in self.links), 1)
        headers = [self.confirms_anchor_header, *(link.confirms_header for link in self.links)]
        return (
            len(self.links),
            self.shape.quantity == "lx",
            total_score,
            headers.count(True),
            self.shape.quantity == "qx",
        )


def link_columns(
    readings: list[Reading], figures: FiguresByAge, shape_of_column: ShapeOfColumn
) -> None:
    """Set the quantity and the anchor of each column that an identity ties to another."""
    if len(readings) < 2 or figures.ages.size < _ROWS_TO_NAME:
        return
    candidates = list(_find_candidates(readings, figures, shape_of_column))
    candidates.sort(key=lambda candidate: _keep_best_links(candidate).rank(), reverse=True)
    for candidate in candidates:
        # The links are chosen again, because a better table may have taken some of the columns.
        table = _keep_best_links(candidate)
        if table.anchor.anchor is None and table.links:
            _accept(table)


def may_share_table(anchor: Reading, other: Reading) -> bool:
    """Return whether two different columns are near enough, and labelled alike, to be one table."""
    is_near = abs(other.column - anchor.column) <= _FARTHEST_COLUMN
    return other is not anchor and anchor.labels_agree(other) and (is_near or bool(anchor.labels))


def _find_candidates(
    readings: list[Reading], figures: FiguresByAge, shape_of_column: ShapeOfColumn
) -> Iterator[_Candidate]:
    columns = [figures.columns[reading.column] for reading in readings]
    values = floats([column.values for column in columns]).T
    rounding = floats([column.usual_rounding for column in columns]).T
    has_exposure = any(reading.quantity == "exposure" for reading in readings)
    for anchor in readings:
        near = [k for k, other in enumerate(readings) if may_share_table(anchor, other)]
        if not near or (anchor.quantity == "Lx" and any(readings[k].text == "lx" for k in near)):
            continue
        for shape, survival in _readings_as_anchor(anchor, figures, shape_of_column):
            links = []
            for fit in identities.find_fits(survival, values[:, near], rounding[:, near]):
                if fit.quantity == "dx" and has_exposure and shape.quantity != "lx":
                    continue  # Deaths beside an exposure are observed, however well they fit.
                link = _Link(readings[near[fit.column]], fit)
                if fit.quantity != shape.quantity and _header_allows(link):
                    links.append(link)
            yield _Candidate(anchor, shape, links)


def _readings_as_anchor(
    reading: Reading, figures: FiguresByAge, shape_of_column: ShapeOfColumn
) -> Iterator[tuple[Shape, Survival]]:
    """Yield each quantity that a column could be as an anchor, with the survival that follows."""
    ages, column, quantity = figures.ages, figures.columns[reading.column], reading.quantity
    if quantity in ("lx", "Lx"):
        yield Shape("lx", "its header allows survivors"), identities.survival_from_lx(ages, column)
    elif quantity in RATES:
        unit = reading.scale
        if unit == 1 and quantity != "px":
            unit = (
                shapes.unit_by_size(figures.series(reading.column), central=quantity == "mx") or 1
            )
        survival = identities.survival_from_rates(ages, column, quantity, unit)
        yield Shape(quantity, reading.why, unit), survival
    elif not quantity and (shape := shape_of_column(reading.column)):
        if shape.quantity == "lx":
            yield shape, identities.survival_from_lx(ages, column)
        else:
            # A column with the shape of qx could as well be mx.
            for rate in ("qx", "mx") if shape.quantity == "qx" else ("px",):
                survival = identities.survival_from_rates(ages, column, rate, shape.unit)
                yield shape._replace(quantity=rate), survival


def _same_or_often_confused(one: str, other: str) -> bool:
    return one == other or {one, other} in _OFTEN_CONFUSED


def _header_allows(link: _Link) -> bool:
    """Return whether a fit agrees with the column's header, or is strong enough to overrule it."""
    reading, fit = link
    if fit.quantity == IGNORED and reading.quantity not in ("", "px"):
        return False
    if reading.quantity == "ex_curtate":
        return link.confirms_header
    if _same_or_often_confused(reading.quantity, fit.quantity):
        return True
    if reading.quantity in ("exposure", "ax", "n"):
        return False
    if {reading.quantity, fit.quantity} == {"qx", "mx"}:
        # The two are almost equal at young ages, so a fit never overrules either symbol.
        return fit.rows >= _ROWS_TO_OVERRULE and reading.evidence < Evidence.SYMBOL
    return fit.rows >= (_ROWS_TO_OVERRULE if reading.evidence > Evidence.TITLE else _ROWS_TO_NAME)


def _keep_best_links(table: _Candidate) -> _Candidate:
    """Keep one column for each quantity and one quantity for each column that is still free."""

    def best_then_nearest(link: _Link) -> tuple[float, int]:
        bonus = 0.0
        if link.confirms_header:
            bonus += _BONUS_FOR_HEADER
        if link.fit.quantity in ("qx", "ex", "px"):
            bonus += _BONUS_FOR_COMMON_QUANTITY
        return -link.fit.score - bonus, abs(link.reading.column - table.anchor.column)

    kept: list[_Link] = []
    for link in sorted(table.links, key=best_then_nearest):
        taken = any(link.reading is k.reading or link.fit.quantity == k.fit.quantity for k in kept)
        if link.reading.anchor is None and not taken:
            kept.append(link)
    return table._replace(links=[link for link in kept if not _is_a_similar_table(table, link)])


def _is_a_similar_table(table: _Candidate, link: _Link) -> bool:
    """Return whether a column fits as qx or mx only because it is another table of like rates."""
    if {table.shape.quantity, link.fit.quantity} != {"qx", "mx"}:
        return False
    headers_agree = table.confirms_anchor_header and link.confirms_header
    return not headers_agree and link.fit.score < _SCORE_OF_TRUE_QX_AND_MX


def _accept(table: _Candidate) -> None:
    anchor, shape, links = table
    why = f"{shape.why}, and {links[0].reading.name} bears that out"
    _tie(anchor, anchor, shape.quantity, why, shape.unit if shape.unit > 1 else None)
    for reading, fit in links:
        why = identities.REASONS[fit.quantity].format(anchor=anchor.name)
        _tie(reading, anchor, fit.quantity, why, fit.unit)


def _tie(reading: Reading, anchor: Reading, quantity: str, why: str, unit: float | None) -> None:
    if not _same_or_often_confused(reading.quantity, quantity):
        reading.discard_header(why)
    reading.read_as(quantity, why, unit)
    reading.anchor = anchor.column
