"""This module reads the curve that a user asks for, and converts it to spot rates."""

from dataclasses import replace

import numpy as np

from lifecalc.core.numerics.arrays import Array
from lifecalc.core.remarks import note_guess
from lifecalc.core.valuation.quoted_rates import spot_forces
from lifecalc.errors import LifecalcError, quote, unknown_choice
from lifecalc.files.sheet import Sheet
from lifecalc.readers.curves import kinds
from lifecalc.readers.curves.figures import read_figures
from lifecalc.readers.curves.locating import FoundCurve, find_curves, is_date
from lifecalc.readers.curves.picking import pick_curve
from lifecalc.readers.curves.request import Request
from lifecalc.readers.curves.terms import terms_down


def read_curve(sheets: list[Sheet], request: Request) -> tuple[Array, Array]:
    """Return terms after 0 in rising order, and the spot rate of each as a force of interest."""
    name, rates = request.name, request.rates
    searched = sheets if request.sheet is None else _sheets_named(sheets, request.sheet)
    curves = [curve for sheet in searched for curve in find_curves(sheet)]
    curve = pick_curve(curves, request)
    curve = replace(curve, remarks=curve.remarks + _notes_on_compounding(sheets))
    if curve.doubt:
        note_guess(f"in {name}, {curve.doubt}. Write them with a unit, as in 5Y, to settle it.")
    if rates is None:
        _check_heading(curve, name)
    terms, figures = read_figures(curve, request)
    if rates is None and kinds.fall_like_factors(figures):
        raise _factors_error(name)

    dates = {text for other in curves for text in other.headings if is_date(text)}
    has_row_for_each_date = bool(dates) and curve.sheet.unit == "column"
    is_in_history = len(dates) > 1 or has_row_for_each_date
    quotation = kinds.settle_quotation(curve, request, is_in_history=is_in_history)
    if quotation.kind == "forward" and terms[0] == 0 and figures[0] != 0:
        note_guess(
            f"the forward rate at term 0 in {name} is left out, as no period ends there. If the "
            "terms are the starts of the periods, put their ends in their place."
        )
    terms, forces = spot_forces(terms, figures, quotation)
    if not np.isfinite(forces).all():
        raise LifecalcError(
            f"no curve has the par rates in {name}: they rise so steeply that a discount factor "
            "would be zero or less."
        )
    return terms, forces


def _sheets_named(sheets: list[Sheet], wanted: str) -> list[Sheet]:
    named = [sheet for sheet in sheets if sheet.name.strip().lower() == wanted.strip().lower()]
    if not named:
        raise unknown_choice("sheet", wanted, [sheet.name for sheet in sheets])
    return named


def _notes_on_compounding(sheets: list[Sheet]) -> list[str]:
    """Return the lines about compounding on a workbook's sheets of notes, which have no figures."""
    notes = [sheet for sheet in sheets if terms_down(sheet) is None]
    lines = (" ".join(row) for sheet in notes for row in sheet.rows)
    return [line for line in lines if "compound" in line.lower()]


def _check_heading(curve: FoundCurve, name: str) -> None:
    """Refuse a picked column of discount factors, and note one of spreads or the like."""
    if kinds.is_headed_as_factors(curve):
        raise _factors_error(name)
    if kinds.is_headed_as_other_figures(curve):
        note_guess(
            f"{quote(curve.headings[0])} in {name} is taken as rates of interest, though its "
            "header names something else. If it does hold rates, say so with #rates=spot."
        )


def _factors_error(name: str) -> LifecalcError:
    return LifecalcError(
        f"the figures in {name} seem to be discount factors or prices, and a curve is read from "
        "rates. If they are rates, say so with #rates=spot."
    )
