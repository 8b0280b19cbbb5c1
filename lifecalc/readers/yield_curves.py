"""Read a yield curve, as yearly effective spot rates by term, from the sheets of a file.

`curve_columns.py` finds the columns that could be the curve. This module picks one of them, reads
every row of it, and settles whether the rates are decimals, percentages or basis points.
"""

import re
from typing import NamedTuple

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, listing, quote, show, unknown_choice
from lifecalc.files.cells import is_missing, plain_text
from lifecalc.files.sheet import Sheet, StoredNumber
from lifecalc.readers.curve_columns import (
    PERIODS_IN_A_YEAR,
    TERM_WORDS,
    CurveColumn,
    count_filled,
    find_curve_columns,
    parse_number,
    parse_term,
)

# A rate in each of these units is divided by so much.
UNITS = {"percent": 100, "decimal": 1, "bp": 10_000}
# A curve that reaches this is too high to be in decimals, and one below it too low for per cent.
_HIGHEST_DECIMAL = 0.25
# A longer term is more likely to be in months or days, or to be a calendar year.
_LONGEST_TERM = 200

_PERIODS = r"y(?:ea)?rs?|jahren?|ans|quarters?|qtrs?|months?|mths?|mos?|monaten?|mois|weeks?|days?"
# The period of the terms is named as in "Months" or "Term (m)", or in a title as "in months".
_PERIOD_IN_HEADER = re.compile(rf"\b({_PERIODS}|(?<=\()[yqmwd](?=\)))\b")
_PERIOD_IN_TITLE = re.compile(rf"\bin ({_PERIODS})\b")
_SPOT_WORDS = re.compile(r"spot|zero|zéro|kassa")
_OTHER_COMPOUNDING = re.compile(r"continuous|semi-?annual")
_OTHER_RATES = re.compile(rf"forward|\bfwd|\bpar\b|factor|price|{_OTHER_COMPOUNDING.pattern}")
_UNIT_WORDS = {
    # A % sign after a number, as in "UFR 3.3%", says nothing about the column.
    "percent": re.compile(r"(?<![0-9])(?<![0-9] )%|per ?cent|prozent|pour ?cent|\bpct"),
    "bp": re.compile(r"\bbps?\b|basis point"),
}


class _Figures(NamedTuple):
    terms: Array
    """The terms in years, in the file's order."""
    rates: Array
    have_percent_signs: bool
    """Whether each rate has its own % sign, in which case it has been divided already."""


def read_spot_rates(
    sheets: list[Sheet],
    name: str,
    *,
    sheet_name: str | None = None,
    column: str | None = None,
    unit: str | None = None,
) -> tuple[Array, Array]:
    """Return the terms after 0 in rising order, and the spot rate of each as a decimal.

    The keyword arguments are what the user wrote after the file's #.
    """
    if sheet_name is not None:
        sheets = _sheets_named(sheets, sheet_name)
    columns = [found for sheet in sheets for found in find_curve_columns(sheet)]
    curve = _pick_column(columns, name, column)
    _note_other_rates_in_titles(curve, name, user_picked=column is not None)

    figures = _read_figures(curve, name)
    if figures.have_percent_signs:
        spot_rates = figures.rates
    elif unit is not None:
        spot_rates = figures.rates / UNITS[unit]
    else:
        spot_rates = figures.rates / UNITS[_find_unit(curve, figures.rates, name)]
    if (spot_rates <= -1).any():
        raise LifecalcError(f"{name} has a rate of -100% or less.")
    order = np.argsort(figures.terms)
    order = order[figures.terms[order] > 0]
    if not order.size:
        raise LifecalcError(f"{name} has no rate for any term after 0.")
    return figures.terms[order], spot_rates[order]


def _sheets_named(sheets: list[Sheet], wanted: str) -> list[Sheet]:
    named = [sheet for sheet in sheets if sheet.name.lower() == wanted.lower()]
    if not named:
        raise unknown_choice("sheet", wanted, [sheet.name for sheet in sheets])
    return named


def _pick_column(columns: list[CurveColumn], name: str, wanted: str | None) -> CurveColumn:
    """Return the column that the user named, or else the only one that can hold spot rates."""
    if not columns:
        raise LifecalcError(
            f"{name} holds no curve. It needs a column of terms in years, then one of spot rates."
        )
    if wanted is None:
        picked = _columns_of_spot_rates(columns, name)
    else:
        picked = [
            column
            for column in columns
            if wanted.lower() in (column.label.lower(), str(column.rate_column + 1))
        ]
        if not picked:
            raise unknown_choice("column", wanted, _distinct_labels(columns))

    sheet_names = list(dict.fromkeys(column.sheet.name for column in picked))
    if len(sheet_names) > 1:
        raise LifecalcError(
            f"{name} has a curve on each of {listing(map(quote, sheet_names))}. Pick one after a "
            f"#, as in {name}#sheet={sheet_names[0]}."
        )
    if len(picked) > 1:
        labels = listing(quote(column.label) for column in picked)
        raise LifecalcError(
            f"{name} has several columns of rates: {labels}. Pick one after a #, by its header or "
            f"position, as in {name}#column={picked[0].rate_column + 1}."
        )
    return picked[0]


def _columns_of_spot_rates(columns: list[CurveColumn], name: str) -> list[CurveColumn]:
    """Return the columns headed as spot rates, or else those not headed as anything else."""
    possible = [column for column in columns if not _OTHER_RATES.search(column.label.lower())]
    if not possible:
        raise LifecalcError(
            f"{name} has {listing(map(quote, _distinct_labels(columns)))}, and a curve's file "
            f"holds yearly effective spot rates. If that is what they are, say so: {name}#column="
            f"{columns[0].rate_column + 1}. Forward rates are typed as in forward:4%@0,5%@1."
        )
    named = [column for column in possible if _SPOT_WORDS.search(column.label.lower())]
    return named or possible


def _distinct_labels(columns: list[CurveColumn]) -> list[str]:
    return list(dict.fromkeys(column.label for column in columns))


def _note_other_rates_in_titles(curve: CurveColumn, name: str, *, user_picked: bool) -> None:
    titles = curve.titles
    # Where the rates are known to be spot rates, only their compounding is still in doubt.
    are_spot_rates = user_picked or _SPOT_WORDS.search(f"{curve.label.lower()} {titles}")
    doubtful_words = _OTHER_COMPOUNDING if are_spot_rates else _OTHER_RATES
    if mention := doubtful_words.search(titles):
        note(
            f"{name} mentions {quote(mention[0])}, but its figures are taken as yearly "
            "effective spot rates."
        )


def _read_figures(curve: CurveColumn, name: str) -> _Figures:
    limits.enforce(len(curve.rows), limits.CURVE_TERMS, "terms in a curve")
    sheet = curve.sheet
    periods_in_a_year = _periods_in_a_year(curve)
    header_rows = curve.header_rows
    rate_by_term: dict[float, float] = {}
    places_with_sign, places_without_sign = [], []
    for row, cells in enumerate(sheet.rows):
        place = f"{name}, {sheet.place(row)}"
        if not _is_part_of_curve(curve, row, place):
            continue
        term_text = sheet.cell(row, curve.term_column)
        rate_text = sheet.cell(row, curve.rate_column)
        term, rate = parse_term(term_text, periods_in_a_year), parse_number(rate_text)
        if term is None:
            raise LifecalcError(f"{place}: {quote(term_text)} is not a term, such as 5, 0.5 or 6M.")
        if rate is None:
            raise LifecalcError(
                f"{place}: the rate for term {term_text} is {quote(rate_text)}, not a number."
            )
        if header_rows and sheet.separator == ",":
            header_width = len(sheet.rows[header_rows[-1]])
            if count_filled(cells[header_width:]):
                raise LifecalcError(
                    f"{place}: the row has more cells than the header. Is a comma a decimal one?"
                )
        if rate_by_term.setdefault(term, rate) != rate:
            raise LifecalcError(f"{place}: the term {term_text} comes twice, with two rates.")
        if rate == 0:
            # Zero is the same in every unit.
            continue
        if re.search("[%‰]", plain_text(rate_text)):
            places_with_sign.append(place)
        else:
            places_without_sign.append(place)

    if places_with_sign and places_without_sign:
        raise LifecalcError(
            f"{places_without_sign[0]}: this rate has no % sign, and others have. Write them all "
            "one way."
        )
    if max(rate_by_term) > _LONGEST_TERM:
        raise LifecalcError(
            f"{name} has a term of {show(max(rate_by_term))}. Terms are years from the valuation, "
            "or other periods under a header that says so."
        )
    terms, rates = floats(list(rate_by_term)), floats(list(rate_by_term.values()))
    return _Figures(terms, rates, have_percent_signs=bool(places_with_sign))


def _periods_in_a_year(curve: CurveColumn) -> int:
    """Return 12 if the header or a title says that the terms are months, and so on."""
    header = curve.header(curve.term_column).lower()
    period = _PERIOD_IN_HEADER.search(header) or _PERIOD_IN_TITLE.search(curve.titles)
    return PERIODS_IN_A_YEAR[period[1][0]] if period else 1


def _is_part_of_curve(curve: CurveColumn, row: int, place: str) -> bool:
    """Return whether a row is meant as a point of the curve, even if a cell of it is mistyped."""
    term = curve.sheet.cell(row, curve.term_column).strip()
    rate = curve.sheet.cell(row, curve.rate_column).strip()
    has_term, has_rate = parse_term(term) is not None, parse_number(rate) is not None
    if curve.rows[0] <= row <= curve.rows[-1]:
        both_have_digits = all(re.search("[0-9]", text) for text in (term, rate))
        return has_term or has_rate or both_have_digits
    is_header = row < curve.rows[0] and not has_term and TERM_WORDS.search(term.lower())
    if is_header or not (has_term or has_rate):
        return False
    # Publishers put parameters such as "UFR" beside the curve, and leave end terms with no rate.
    is_parameter = re.fullmatch(r"\D{2,}", term) and not is_missing(term)
    if is_parameter or is_missing(rate):
        note(f"{place} is left out, as it has no {'rate' if has_term else 'term'}.")
        return False
    return True


def _find_unit(curve: CurveColumn, rates: Array, name: str) -> str:
    """Return the unit of rates that have no % sign, if their size agrees with the file's words."""
    largest = np.abs(rates).max()
    stated = _stated_unit(curve)
    if largest == 0:
        return "decimal"
    if stated is None and largest < _HIGHEST_DECIMAL:
        return "decimal"
    if stated is not None and largest >= _HIGHEST_DECIMAL:
        return stated
    is_from_workbook = isinstance(curve.sheet.cell(curve.rows[0], curve.rate_column), StoredNumber)
    if stated == "percent" and is_from_workbook:
        # A workbook's cell that shows 4.5% holds 0.045.
        note(
            f"the rates in {name} are taken to be shown as per cent: "
            f"{show(largest)} is {show(100 * largest)}%."
        )
        return "decimal"
    raise LifecalcError(
        f"the unit of the rates in {name} is ambiguous: {show(largest)} could be "
        f"{show(largest)}% or {show(100 * largest)}%. Say which: {name}#unit=percent, or "
        "#unit=decimal."
    )


def _stated_unit(curve: CurveColumn) -> str | None:
    for text in (curve.header(curve.rate_column).lower(), curve.titles):
        for unit, words in _UNIT_WORDS.items():
            if words.search(text):
                return unit
    return None
