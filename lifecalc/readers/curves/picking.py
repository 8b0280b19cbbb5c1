"""This module chooses one of a file's curves, or raises an error that shows how to choose."""

import re

from lifecalc.core.remarks import note_guess
from lifecalc.errors import LifecalcError, listing, quote, unknown_choice
from lifecalc.readers.curves import kinds
from lifecalc.readers.curves.locating import FoundCurve
from lifecalc.readers.curves.request import Request
from lifecalc.readers.curves.terms import header_words

_RATE_WORDS = re.compile(r"rate|yield|interest|zins|taux|curve")


def pick_curve(curves: list[FoundCurve], request: Request) -> FoundCurve:
    """Return the curve that the user named, or else the only one that is likely to be meant."""
    name, column = request.name, request.column
    if not curves:
        raise LifecalcError(
            f"{name} holds no curve, as no terms were found with rates beside them. It needs a "
            "column of terms in years, then one of spot rates."
        )
    picked = _likeliest(curves, request) if column is None else _named(curves, column)
    sheet_names = list(dict.fromkeys(curve.sheet.name for curve in picked))
    if len(sheet_names) > 1:
        raise LifecalcError(
            f"{name} has a curve on each of {listing(map(quote, sheet_names))}. Pick one after a "
            f"#, as in {request.typed_with(sheet=sheet_names[0])}."
        )
    if len(picked) > 1:
        labels = _labels(picked, [c for c in curves if c.sheet.name == sheet_names[0]])
        raise LifecalcError(
            f"{name} has several curves: {listing(map(quote, labels))}. Pick one after a #, by "
            f"its header or position, as in {request.typed_with(column=labels[0])}."
        )
    return picked[0]


def _named(curves: list[FoundCurve], wanted: str) -> list[FoundCurve]:
    """Return the curves with this name, or else at this position, or else with all these names."""
    typed = _plain(wanted)
    matching = (
        [curve for curve in curves if typed in map(_plain, curve.headings)]
        or [curve for curve in curves if typed == str(curve.position)]
        or [curve for curve in curves if _is_described_by(curve, typed)]
    )
    if not matching:
        raise unknown_choice("column", wanted, dict.fromkeys(_labels(curves, curves)))
    if len(matching) == 1:
        return matching
    # A date or a currency may head spot rates, with their discount factors beside them.
    return [curve for curve in matching if not kinds.is_headed_as_other_figures(curve)] or matching


def _is_described_by(curve: FoundCurve, typed: str) -> bool:
    """Return whether a text is made of the curve's names, as "2025-12-31 spot" may be."""
    rest = f" {typed} "
    for name in sorted(map(_plain, curve.names), key=len, reverse=True):
        rest = rest.replace(f" {name} ", " ", 1)
    return bool(typed) and not rest.strip()


def _plain(text: str) -> str:
    return " ".join(text.lower().split())


def _likeliest(curves: list[FoundCurve], request: Request) -> list[FoundCurve]:
    """Return the curves headed as spot rates, or else those of no stated kind, or else the rest."""
    name = request.name
    rates = [curve for curve in curves if not kinds.is_headed_as_other_figures(curve)]
    if not rates:
        labels = _labels(curves, curves)
        raise LifecalcError(
            f"{name} has {listing(map(quote, labels))}, and no column of rates of interest. If "
            f"one does hold rates, say so: {request.typed_with(column=labels[0], rates='spot')}."
        )
    spot: list[FoundCurve] = []
    unstated: list[FoundCurve] = []
    for curve in rates:
        statement = kinds.read_statement(curve.headings)
        if statement.quotation == kinds.RATES["spot"]:
            (spot if statement.kind else unstated).append(curve)
    if not spot and len(unstated) == 1 < len(rates):
        label = _labels(unstated, curves)[0]
        if not _RATE_WORDS.search(header_words(label)):
            note_guess(
                f"{quote(label)} is taken as the curve in {name}, which has other columns of "
                f"rates too. Pick one as in {request.typed_with(column=label)}."
            )
    return spot or unstated or rates


def _labels(curves: list[FoundCurve], among: list[FoundCurve]) -> list[str]:
    """Return for each curve the shortest text that tells it from the others in `among`."""
    owners: dict[str, set[int]] = {}
    for index, curve in enumerate(among):
        for name in curve.names:
            owners.setdefault(name, set()).add(index)
    labels = []
    for curve in curves:
        own = [name for name in curve.headings if len(owners[name]) == 1]
        distinctive = [name for name in curve.names if len(owners[name]) < len(among)]
        label = min(own, key=len) if own else " ".join(reversed(dict.fromkeys(distinctive)))
        labels.append(" ".join(label.split()) or str(curve.position))
    return labels
