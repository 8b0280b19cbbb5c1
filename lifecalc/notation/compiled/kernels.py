"""The functions that the steps of a graph apply to arrays, which are called kernels.

Each gives the plain evaluator's values, rounding allowances included. Their arguments are always
finite or NaN, and a NaN must reach the result whenever the plain evaluator would have used it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecalc.core.numerics.arrays import EPSILON, Array, floats
from lifecalc.core.remarks import refusals_as_nan
from lifecalc.notation import claims
from lifecalc.notation.evaluator import evaluate
from lifecalc.notation.operations import OPERATIONS, TYPED_PLACES, without_cancellation_error
from lifecalc.notation.scope import Scope
from lifecalc.notation.syntax.tree import Node, Number, Span

Kernel = Callable[..., NDArray[Any]]

# Below this size, it is quicker to apply the allowance for cancellation than to rule it out.
_FEWEST_TO_SCREEN = 512
# The allowance is 1.5 last bits. The screen is wider, to cover its own rounding errors.
_BITS_SCREENED = 8
_ANY_FIGURE = Number(Span("", 0, 0), 0)


def add(left: Array, right: Array) -> Array:
    return _allow_for_cancellation(left + right, left, right)


def subtract(left: Array, right: Array) -> Array:
    return _allow_for_cancellation(left - right, left, right)


def _allow_for_cancellation(total: Array, left: Array, right: Array) -> Array:
    """Apply `without_cancellation_error`, which is slow, to just the rows that it could change."""
    if total.size < _FEWEST_TO_SCREEN:
        return without_cancellation_error(total, left, right)
    largest = max(_largest_magnitude(left), _largest_magnitude(right))
    if 2 * np.fmin.reduce(total) >= largest:
        return total
    scaled = total * 10.0**TYPED_PLACES
    scaled -= np.rint(scaled)
    reach = _BITS_SCREENED * EPSILON * largest * 10.0**TYPED_PLACES
    rows = np.flatnonzero(np.abs(scaled, out=scaled) <= reach)
    if rows.size:
        operands = (side[rows] if side.ndim else side for side in (left, right))
        total[rows] = without_cancellation_error(total[rows], *operands)
    return total


def _largest_magnitude(values: Array) -> float:
    if not values.ndim:
        return abs(float(values))
    return float(max(np.fmax.reduce(values), -np.fmin.reduce(values)))


def power(base: Array, exponent: Array) -> Array:
    # Only NaN^0 and 1^NaN lose a NaN, and one constant operand can rule out both.
    has_safe_exponent = not exponent.ndim and abs(exponent) > 0
    has_safe_base = not base.ndim and abs(base - 1) > 0
    if has_safe_exponent or has_safe_base:
        return floats(np.power(base, exponent))
    return OPERATIONS["^"].value(base, exponent)


def for_operation(name: str) -> Kernel:
    """Return the kernel of an operator or a mathematical function."""
    return _OWN_KERNELS.get(name) or OPERATIONS[name].value


_OWN_KERNELS: dict[str, Kernel] = {"+": add, "-": subtract, "^": power}


@cache
def for_comparison(sign: str) -> Kernel:
    """Return the kernel of any comparison but ~, which needs to see how its figure was written."""
    return lambda left, right: claims.holds(sign, left, right, (_ANY_FIGURE, _ANY_FIGURE))


@dataclass(frozen=True, eq=False)
class PlainCall:
    """A kernel that hands one call, such as q(x) or a lookup, to the plain evaluator."""

    tree: Node
    """This is the call, with a placeholder for each number that it is passed."""
    placeholders: tuple[str, ...]
    takes_rate: bool
    """If this is true, the rate of interest differs by row and follows the other numbers."""

    def __call__(self, basis: Scope, *numbers: Array) -> Array:
        scope = replace(basis, variables=dict(zip(self.placeholders, numbers, strict=False)))
        if self.takes_rate:
            scope = replace(scope, rate=numbers[-1])
        values = evaluate_without_remarks(self.tree, scope)
        return values if values.shape == scope.shape else values + np.zeros(scope.shape)


def evaluate_without_remarks(tree: Node, scope: Scope) -> Array:
    """Evaluate the tree plainly, and give NaN for each row that is refused, noted or infinite."""
    with refusals_as_nan() as remarks, np.errstate(all="ignore"):
        values = evaluate(tree, scope)
    for rows in [each.rows for each in remarks.notes] + [each.rows for each in remarks.refusals]:
        values = np.where(rows, np.nan, values)
    return without_infinities(values)


def without_infinities(values: Array) -> Array:
    is_infinite = np.isinf(values)
    return np.where(is_infinite, np.nan, values) if is_infinite.any() else floats(values)
