"""Interest as it is typed: one rate, spot or forward rates by band, or the file of a curve."""

import os

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import floats
from lifecalc.core.valuation.discounting import Curve, forward_rates, spot_bands
from lifecalc.core.valuation.interest import Interest, force_of
from lifecalc.errors import LifecalcError, quote, suggest
from lifecalc.notation.syntax import values

_BANDS = {"spot": spot_bands, "forward": forward_rates}


def read_interest(text: str) -> Interest:
    if values.is_number(text.replace("−", "-")):
        return floats(values.rate(text))
    kind, colon, bands = text.partition(":")
    if colon and kind.strip().lower() in _BANDS:
        return _bands(kind.strip().lower(), bands)
    if os.path.exists(text) or os.path.exists(text.rpartition("#")[0]):
        from lifecalc.readers.yield_curves import read_curve

        return read_curve(text)
    raise LifecalcError(
        "the interest rate is a number such as 5% or 0.05, bands such as spot:4%@0,5%@5 or "
        f"forward:4%@0,5%@1, or the file of a curve. {quote(text, 200)} is none of these."
        + (suggest(kind, _BANDS) if colon else "")
    )


def _bands(kind: str, text: str) -> Curve:
    items = [item.partition("@") for item in text.split(",")]
    limits.enforce(len(items), limits.CURVE_TERMS, "terms in a curve")
    if not all(at for _, at, _ in items):
        raise LifecalcError(
            f"each band is a rate and the time at which it starts, as in {kind}:4.5%@0,5%@5, "
            f"unlike {quote(text)}."
        )
    starts = floats([values.number(start, "the start of a band") for _, _, start in items])
    if starts[0] != 0 or (np.diff(starts) <= 0).any():
        raise LifecalcError(
            f"the first band starts at time 0, and each other later than the last, unlike in "
            f"{quote(text)}. The time after @ is where a band starts, not where it ends."
        )
    deltas = force_of([values.rate(rate.strip()) for rate, _, _ in items])
    return _BANDS[kind](f"{kind}:{text.strip()}", starts, deltas)
