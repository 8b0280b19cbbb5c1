"""A file of spot rates by term, as people save it."""

import os
import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import note
from lifecalc.core.valuation.discounting import Curve, spot_curve
from lifecalc.errors import LifecalcError, listing, quote, show, unknown
from lifecalc.files.cells import is_missing, plain, readings
from lifecalc.files.containers import read_sheets
from lifecalc.files.sheet import Exact, Sheet, transposed
from lifecalc.files.stream import read_bytes
from lifecalc.notation.syntax import brackets, values

_OPTIONS = ("sheet", "column", "unit")
_UNITS = {"percent": 100, "decimal": 1, "bp": 10_000}
# Rates without % that pass this are too high for decimals; below it, too low for percentages.
_HIGHEST_DECIMAL = 0.25
# Past this, terms are more likely months, days or calendar years.
_LONGEST_TERM = 200
# The terms are looked for among so many columns of figures.
_LEADING_COLUMNS = 4
_A_YEAR = {"y": 1, "j": 1, "a": 1, "q": 4, "m": 12, "w": 52, "d": 365}
_TERM = re.compile(
    r"(?:(?:year|yr|y) ?)?([0-9.,]+(?:e[-+]?[0-9]+)?)[ -]?"
    r"(y|yrs?|years?|j|jahre?|ans?|m|mos?|mths?|months?|monate?|mois|w|wks?|weeks?|d|days?)?\.?"
)
_TERM_NAMES = re.compile(r"term|maturit|tenor|durat|durée|laufzeit")
_TERM_WORDS = re.compile(rf"{_TERM_NAMES.pattern}|year|quarter|month|days?\b|time|\b[tn]\b")
_PERIODS = r"y(?:ea)?rs?|jahren?|ans|quarters?|qtrs?|months?|mths?|mos?|monaten?|mois|weeks?|days?"
_PERIOD_IN_HEADER = re.compile(rf"\b({_PERIODS}|(?<=\()[yqmwd](?=\)))\b")
_PERIOD_IN_TITLE = re.compile(rf"\bin ({_PERIODS})\b")
_SPOT_WORDS = re.compile(r"spot|zero|zéro|kassa")
_COMPOUNDING = re.compile(r"continuous|semi-?annual")
_OTHER_RATES = re.compile(rf"forward|\bfwd|\bpar\b|factor|price|{_COMPOUNDING.pattern}")
_UNIT_WORDS = {
    "percent": r"(?<![0-9])(?<![0-9] )%|per ?cent|prozent|pour ?cent|\bpct",
    "bp": r"\bbps?\b|basis point",
}


@dataclass(frozen=True)
class _Rates:
    """A column of rates beside a column of terms."""

    sheet: Sheet
    rows: list[int]
    terms: int
    column: int

    def heading(self, column: int) -> str:
        """The lines of titles, which have one cell, are no part of it."""
        above = (r for r in range(self.rows[0]) if _filled(self.sheet.rows[r]) > 1)
        return plain(" ".join(self.sheet.cell(row, column) for row in list(above)[-2:]))

    @property
    def label(self) -> str:
        return self.heading(self.column) or str(self.column + 1)

    @property
    def titles(self) -> str:
        lone = (row for row in self.sheet.rows if _filled(row) == 1)
        return plain(" ".join(cell for row in lone for cell in row))


def read_curve(spec: str) -> Curve:
    path, options = _split(spec)
    sheets = read_sheets(read_bytes(path), path)
    if "sheet" in options:
        names = [sheet.name for sheet in sheets]
        sheets = [sheet for sheet in sheets if sheet.name.lower() == options["sheet"].lower()]
        if not sheets:
            raise unknown("sheet", options["sheet"], names)
    rates = _picked([found for sheet in sheets for found in _columns_in(sheet)], path, options)
    terms, numbers, signed = _figures(rates, path)
    spots = numbers / _unit(rates, numbers, signed, path, options.get("unit"))
    if (spots <= -1).any():
        raise LifecalcError(f"{path} has a rate of -100% or less.")
    order = np.argsort(terms)
    order = order[terms[order] > 0]
    if not order.size:
        raise LifecalcError(f"{path} has no rate for any term after 0.")
    return spot_curve(spec, terms[order], np.log1p(spots[order]))


def _split(spec: str) -> tuple[str, dict[str, str]]:
    if os.path.exists(spec):
        return spec, {}
    path, _, own = spec.rpartition("#")
    items = brackets.split_outside_brackets(own)
    options = dict(values.pair(item, "what follows #", "curve.xlsx#sheet=2025") for item in items)
    for name in options.keys() - set(_OPTIONS):
        raise unknown("option for a curve", name, _OPTIONS)
    if options.get("unit", "percent") not in _UNITS:
        raise unknown("unit", options["unit"], _UNITS)
    return path, options


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _number(text: str) -> float | None:
    """Neither a term nor a rate reaches the thousands, so any comma is a decimal one."""
    reading = readings(text).get("," if "," in text else ".")
    return reading.value if reading else None


def _term(text: str, a_year: int = 1) -> float | None:
    match = _TERM.fullmatch(plain(text).lower())
    number = _number(match[1]) if match else None
    if match is None or number is None:
        return None
    return number / (_A_YEAR[match[2][0]] if match[2] else a_year)


def _columns_in(sheet: Sheet) -> list[_Rates]:
    """The terms run down the sheet or, if there are more of them that way, across it."""
    across = transposed(sheet.rows) if len(sheet.rows) <= limits.FILE_COLUMNS else []
    turned = replace(sheet, rows=across, lines=range(1, len(across) + 1), unit="column")
    down, along = _running_down(sheet), _running_down(turned)
    return along if _rows_in_order(along) > max(_rows_in_order(down), 1) else down


def _rows_in_order(found: list[_Rates]) -> int:
    if not found:
        return 0
    cells = found[0].sheet.column(found[0].rows, found[0].terms)
    steps = np.diff(floats([_term(cell) or 0 for cell in cells]))
    return 1 + int(max(np.sum(steps > 0), np.sum(steps < 0)))


def _running_down(sheet: Sheet) -> list[_Rates]:
    first = min(
        (c for cells in sheet.rows for c, cell in enumerate(cells) if _term(cell)), default=0
    )
    # A row of the curve has a term, and another number.
    pairs = [
        (r, c)
        for r, cells in enumerate(sheet.rows)
        for c, cell in enumerate(cells[: first + _LEADING_COLUMNS])
        if _term(cell) is not None
        and any(_number(other) is not None for other in cells[:c] + cells[c + 1 :])
    ]
    if not pairs:
        return []
    counts = Counter(c for _, c in pairs)
    candidates = [
        _Rates(sheet, [r for r, c in pairs if c == column], column, column)
        for column in sorted(counts)
        if 2 * counts[column] > max(counts.values())
    ]
    named = (
        candidate
        for words in (_TERM_NAMES, _TERM_WORDS)
        for candidate in candidates
        if words.search(candidate.heading(candidate.terms).lower())
    )
    terms = next(named, candidates[0])

    def holds_rates(column: int) -> bool:
        numbers = [_number(cell) is not None for cell in sheet.column(terms.rows, column)]
        # Before the terms, a column without a header only numbers the rows.
        beside = column > terms.terms or (column < terms.terms and bool(terms.heading(column)))
        return (
            beside
            and not _TERM_WORDS.fullmatch(terms.heading(column).lower())
            and 2 * sum(numbers) >= len(numbers)
        )

    width = max(len(sheet.rows[row]) for row in terms.rows)
    return [replace(terms, column=column) for column in range(width) if holds_rates(column)]


def _picked(found: list[_Rates], name: str, options: dict[str, str]) -> _Rates:
    if not found:
        raise LifecalcError(
            f"{name} holds no curve. It needs a column of terms in years, then one of spot rates."
        )
    labels = list(dict.fromkeys(rates.label for rates in found))
    if wanted := options.get("column", "").lower():
        found = [r for r in found if wanted in (r.label.lower(), str(r.column + 1))]
        if not found:
            raise unknown("column", options["column"], labels)
    else:
        possible = [r for r in found if not _OTHER_RATES.search(r.label.lower())]
        if not possible:
            raise LifecalcError(
                f"{name} has {listing(map(quote, labels))}, and a curve's file holds yearly "
                f"effective spot rates. If that is what they are, say so: {name}#column="
                f"{found[0].column + 1}. Forward rates are typed as in forward:4%@0,5%@1."
            )
        spots = [r for r in possible if _SPOT_WORDS.search(r.label.lower())]
        found = spots or possible
    if len(sheets := dict.fromkeys(rates.sheet.name for rates in found)) > 1:
        raise LifecalcError(
            f"{name} has a curve on each of {listing(map(quote, sheets))}. Pick one after a #, as "
            f"in {name}#sheet={next(iter(sheets))}."
        )
    if len(found) > 1:
        raise LifecalcError(
            f"{name} has several columns of rates: {listing(quote(r.label) for r in found)}. Pick "
            f"one after a #, by its header or position, as in {name}#column={found[0].column + 1}."
        )
    titles = found[0].titles.lower()
    settled = wanted or _SPOT_WORDS.search(f"{found[0].label.lower()} {titles}")
    if other := (_COMPOUNDING if settled else _OTHER_RATES).search(titles):
        note(
            f"{name} mentions {quote(other[0])}, but its figures are taken as yearly "
            "effective spot rates."
        )
    return found[0]


def _figures(rates: _Rates, name: str) -> tuple[Array, Array, bool]:
    """The terms in years, the rates as written, and whether those carry their own % sign."""
    sheet, heading = rates.sheet, rates.heading(rates.terms).lower()
    limits.enforce(len(rates.rows), limits.CURVE_TERMS, "terms in a curve")
    period = _PERIOD_IN_HEADER.search(heading) or _PERIOD_IN_TITLE.search(rates.titles.lower())
    a_year = _A_YEAR[period[1][0]] if period else 1
    headed = [row for row in sheet.rows[: rates.rows[0]] if _filled(row) > 1]
    spots: dict[float, float] = {}
    signs: dict[bool, str] = {}
    for row, cells in enumerate(sheet.rows):
        term_text, rate_text = sheet.cell(row, rates.terms), sheet.cell(row, rates.column)
        term, rate, place = (
            _term(term_text, a_year),
            _number(rate_text),
            f"{name}, {sheet.place(row)}",
        )
        if not _belongs(rates, row, place):
            continue
        if term is None:
            raise LifecalcError(f"{place}: {quote(term_text)} is not a term, such as 5, 0.5 or 6M.")
        if rate is None:
            raise LifecalcError(
                f"{place}: the rate for term {term_text} is {quote(rate_text)}, not a number."
            )
        if headed and sheet.separator == "," and _filled(cells[len(headed[-1]) :]):
            raise LifecalcError(
                f"{place}: the row has more cells than the header. Is a comma a decimal one?"
            )
        if spots.setdefault(term, rate) != rate:
            raise LifecalcError(f"{place}: the term {term_text} comes twice, with two rates.")
        if rate:
            signs.setdefault(bool(re.search("[%‰]", plain(rate_text))), place)
    if len(signs) > 1:
        raise LifecalcError(
            f"{signs[False]}: this rate has no % sign, and others have. Write them all one way."
        )
    if max(spots) > _LONGEST_TERM:
        raise LifecalcError(
            f"{name} has a term of {show(max(spots))}. Terms are years from the valuation, or "
            "other periods under a header that says so."
        )
    return floats(list(spots)), floats(list(spots.values())), True in signs


def _belongs(rates: _Rates, row: int, place: str) -> bool:
    """Whether a row is meant as part of the curve, even if it is spoilt."""
    term, rate = (rates.sheet.cell(row, c).strip() for c in (rates.terms, rates.column))
    has_term, has_rate = _term(term) is not None, _number(rate) is not None
    if rates.rows[0] <= row <= rates.rows[-1]:
        return has_term or has_rate or all(re.search("[0-9]", text) for text in (term, rate))
    is_header = row < rates.rows[0] and not has_term and _TERM_WORDS.search(term.lower())
    if is_header or not (has_term or has_rate):
        return False
    # Publishers put parameters beside the curve, and leave terms at its ends without a rate.
    if is_missing(rate) or (re.fullmatch(r"\D{2,}", term) and not is_missing(term)):
        note(f"{place} is left out, as it has no {'rate' if has_term else 'term'}.")
        return False
    return True


def _unit(rates: _Rates, numbers: Array, signed: bool, name: str, stated: str | None) -> int:
    """What the rates are to be divided by."""
    if signed or stated:
        return 1 if signed else _UNITS[str(stated)]
    largest = np.abs(numbers).max()
    texts = (rates.heading(rates.column).lower(), rates.titles.lower())
    said = next((u for t in texts for u, words in _UNIT_WORDS.items() if re.search(words, t)), None)
    if not largest or (said is None) == (largest < _HIGHEST_DECIMAL):
        return _UNITS[said or "decimal"]
    if said == "percent" and isinstance(rates.sheet.cell(rates.rows[0], rates.column), Exact):
        # A cell that shows 4.5% holds 0.045.
        note(
            f"the rates in {name} are taken to be shown as per cent: "
            f"{show(largest)} is {show(100 * largest)}%."
        )
        return 1
    raise LifecalcError(
        f"the unit of the rates in {name} is ambiguous: {show(largest)} could be "
        f"{show(largest)}% or {show(100 * largest)}%. Say which: {name}#unit=percent, or "
        "#unit=decimal."
    )
