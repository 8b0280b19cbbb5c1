"""Whether a comparison holds."""

from decimal import Decimal

import numpy as np

from lifecalc.core.numerics.arrays import SAME, Array, floats
from lifecalc.notation.syntax.tree import Node, NotationError, Number


def holds(sign: str, left: Array, right: Array, sides: tuple[Node, Node]) -> Array:
    """1 where it holds, 0 where not, and NaN where a side is unknown."""
    size = np.minimum(np.abs(left), np.abs(right))
    allowed = SAME * size + (half_last_digit(figure_of(sides)) if sign == "~" else 0)
    equal = (np.abs(left - right) <= allowed) | (left == right)
    if sign in ("~", "=="):
        true = equal
    elif sign == "!=":
        true = ~equal
    else:
        beyond = left < right if sign[0] == "<" else left > right
        true = beyond | equal if sign.endswith("=") else beyond & ~equal
    return np.where(np.isnan(left) | np.isnan(right), np.nan, floats(true))


def figure_of(sides: tuple[Node, Node]) -> Number:
    """The written figure of a ~ claim."""
    for side in reversed(sides):
        if isinstance(side, Number):
            return side
    raise NotationError(
        "~ checks against a figure, to the digits written, so one side must be a plain number. "
        "To compare two values, use ==.",
        sides[0].span.through(sides[1].span),
    )


def half_last_digit(figure: Number) -> float:
    text = figure.span.text
    digits = Decimal(text.strip("+-−–()% \t\n").replace("−", "-").replace("–", "-"))
    return float(f"5e{int(digits.as_tuple().exponent) - 1 - 2 * ('%' in text)}")
