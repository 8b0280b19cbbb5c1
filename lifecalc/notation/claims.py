"""Deciding whether a comparison holds.

Values that differ only by rounding error count as equal, so 0.1 + 0.2 <= 0.3 holds. The sign ~
asks whether a value rounds to the figure written, as in adue65 ~ 13.5498.
"""

from collections.abc import Sequence
from decimal import Decimal
from functools import reduce
from itertools import pairwise

import numpy as np

from lifecalc.core.numerics.arrays import RELATIVE_TOLERANCE, Array, floats
from lifecalc.notation.syntax.tree import Comparison, Node, NotationError, Number


def chain_holds(
    comparison: Comparison, values: Sequence[Array], rounding: float = RELATIVE_TOLERANCE
) -> Array:
    """Return 1 where every link of a chain holds, given the values of its sides."""
    return reduce(np.minimum, links_hold(comparison, values, rounding))


def links_hold(
    comparison: Comparison, values: Sequence[Array], rounding: float = RELATIVE_TOLERANCE
) -> list[Array]:
    """Return whether each link of a chain holds, given the values of its sides."""
    links = zip(comparison.signs, pairwise(values), pairwise(comparison.sides), strict=True)
    return [holds(sign, left, right, sides, rounding) for sign, (left, right), sides in links]


def holds(
    sign: str,
    left: Array,
    right: Array,
    sides: tuple[Node, Node],
    rounding: float = RELATIVE_TOLERANCE,
) -> Array:
    """Return 1 where the comparison holds, 0 where it does not, and NaN where a side is unknown.

    Sides that differ by no more than the share `rounding` count as equal.
    """
    tolerance = rounding * np.minimum(np.abs(left), np.abs(right))
    if sign == "~":
        tolerance = tolerance + half_last_digit(figure_of(sides))
    # The second test is for two infinities, whose difference is NaN.
    equal = (np.abs(left - right) <= tolerance) | (left == right)
    match sign:
        case "<":
            is_true = (left < right) & ~equal
        case "<=":
            is_true = (left < right) | equal
        case ">":
            is_true = (left > right) & ~equal
        case ">=":
            is_true = (left > right) | equal
        case "!=":
            is_true = ~equal
        case _:
            is_true = equal
    return np.where(np.isnan(left) | np.isnan(right), np.nan, floats(is_true))


def figure_of(sides: tuple[Node, Node]) -> Number:
    """Return the side of a ~ that is a written figure. If both are, return the right one."""
    for side in reversed(sides):
        if isinstance(side, Number):
            return side
    raise NotationError(
        "~ checks against a figure, to the digits written, so one side must be a plain number. "
        "To compare two values, use ==.",
        sides[0].span.through(sides[1].span),
    )


def half_last_digit(figure: Number) -> float:
    """Return half a unit in the last place that was written: 0.005 for 1.20, and also for 3%."""
    text = figure.span.text
    unsigned = text.strip("+-−–()% \t\n").replace("−", "-").replace("–", "-")
    last_place = int(Decimal(unsigned).as_tuple().exponent)
    if "%" in text:
        last_place -= 2
    return float(f"0.5e{last_place}")
