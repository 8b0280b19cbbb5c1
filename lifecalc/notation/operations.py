"""The operators and mathematical functions, each with its derivatives and traits.

Expressions in `eval` and the formulas of tables both compute through `apply_operation`, so an
operation means the same in both.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import (
    EPSILON,
    Array,
    Mask,
    floats,
    round_halves_up,
    round_to_places,
    snap_to_whole,
)
from lifecalc.notation.syntax.tree import Call, NotationError
from lifecalc.notation.traits import Trait

CONSTANTS = {"pi": math.pi}
# People seldom type more decimal places than this, and rounding errors lie far beyond them.
TYPED_PLACES = 9
# Each term is out by up to half of its last bit, and so is the result.
_ERRORS_IN_A_SUM = 1.5
# The rounding errors of a recursion's steps, from one whole number to the next, stay below this.
MOST_DRIFT = 1e-10


class Arity(NamedTuple):
    """The number of arguments that an operation takes."""

    fewest: int
    most: float
    in_words: str


_ONE = Arity(1, 1, "one number")
_TWO = Arity(2, 2, "two numbers")
_ONE_OR_TWO = Arity(1, 2, "one or two numbers")
_TWO_OR_MORE = Arity(2, math.inf, "two or more numbers")
_CONDITION_AND_TWO = Arity(3, 3, "a condition and two values")
_PLACE_AND_VALUES = Arity(2, math.inf, "a place, counted from 0, and then the values")


class Operation(NamedTuple):
    value: Callable[..., Array]
    slopes: Callable[..., tuple[Array | float, ...]]
    """Given the result y and the arguments, this returns the derivative in each argument."""
    arity: Arity = _ONE
    traits: Trait = Trait.NONE
    whole_at_steps: Callable[..., Array] = floats
    """If the operation rounds, this function of its arguments is whole wherever it steps."""


def without_cancellation_error(total: Array, left: Array, right: Array) -> Array:
    """Remove the rounding error that shows when two decimals nearly cancel.

    So 65.1 - 60.1 is exactly 5, and 0.1 + 0.2 - 0.3 is exactly 0. This matters to whatever steps
    at that value, such as floor or a number of payments.
    """
    last_bit = EPSILON * np.maximum(np.abs(left), np.abs(right))
    has_cancelled = last_bit > 2 * EPSILON * np.abs(total)
    if not has_cancelled.any():
        return total
    # Adding zero turns -0.0 into 0.0.
    decimal = round_to_places(total, TYPED_PLACES) + 0.0
    is_rounding_error = np.abs(decimal - total) <= _ERRORS_IN_A_SUM * last_bit
    return np.where(has_cancelled & is_rounding_error, decimal, total)


def _after_step(start: Array, step: Array) -> Array:
    """Add a recursion's step, and land on a whole number that is missed only by drift."""
    total = start + step
    nearest = np.rint(total) + 0.0
    has_drifted = np.abs(total - nearest) <= np.minimum(MOST_DRIFT, 1e-6 * np.abs(step))
    return np.where(has_drifted, nearest, total)


def _power(base: Array, exponent: Array) -> Array:
    # NumPy takes NaN^0 and 1^NaN to be 1, which would give a value to a row that has none.
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, np.power(base, exponent))


def floor(x: Array) -> Array:
    """Round down, but take a number that is whole apart from rounding error as whole."""
    return floats(np.floor(snap_to_whole(x)))


def _ceil(x: Array) -> Array:
    # Subtracting from zero avoids the result -0.0.
    return 0.0 - floor(-x)


def _whole_at_halves(x: Array, digits: Array | float = 0) -> Array:
    return floats(x * 10.0 ** np.rint(digits) + 0.5)


def _if(condition: Array, if_true: Array | float, if_false: Array | float) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, if_true, if_false))


def _places_picked(place: Array, count: int) -> list[Mask]:
    whole = snap_to_whole(place)
    return [np.asarray(whole == position) for position in range(count)]


def _pick(place: Array, *values: Array) -> Array:
    return np.select(_places_picked(place, len(values)), values, np.nan)


def _elementwise(function: Callable[[float], float]) -> Callable[[Array], Array]:
    """Apply a standard-library function to arrays. SciPy's take longer to load than to run."""
    return lambda x: floats(np.frompyfunc(function, 1, 1)(x))


def _normal_distribution(z: Array) -> Array:
    return _elementwise(math.erfc)(-z / math.sqrt(2)) / 2


def _normal_density(z: Array) -> Array:
    return floats(np.exp(-z * z / 2) / math.sqrt(2 * math.pi))


def _normal_quantile(level: float) -> float:
    from statistics import NormalDist

    return NormalDist().inv_cdf(level) if 0 < level < 1 else math.nan


def _no_slopes(result: Array, *arguments: Array) -> tuple[float, ...]:
    return tuple(0.0 for _ in arguments)


def _slopes_of_extreme(result: Array, *arguments: Array) -> tuple[Array, ...]:
    """Return 1 for the first argument that equals the minimum or maximum, and 0 for the others."""
    slopes = []
    already_found = np.zeros(result.shape, dtype=bool)
    for argument in arguments:
        slopes.append(floats((argument == result) & ~already_found))
        already_found |= argument == result
    return tuple(slopes)


_AND_OR = Trait.LOGICAL | Trait.BRANCHES

OPERATORS = {
    "+": Operation(np.add, lambda y, a, b: (1, 1), _TWO, Trait.LINEAR),
    "-": Operation(np.subtract, lambda y, a, b: (1, -1), _TWO, Trait.LINEAR),
    "*": Operation(np.multiply, lambda y, a, b: (b, a), _TWO),
    "/": Operation(np.divide, lambda y, a, b: (1 / b, -y / b), _TWO),
    "^": Operation(_power, lambda y, a, b: (b * a ** (b - 1), y * np.log(a)), _TWO),
    "negative": Operation(np.negative, lambda y, a: (-1,), _ONE, Trait.LINEAR),
    "not": Operation(lambda a: _if(a, 0, 1), _no_slopes, _ONE, Trait.LOGICAL),
    "and": Operation(lambda a, b: _if(a, _if(b, 1, 0), 0), _no_slopes, _TWO, _AND_OR),
    "or": Operation(lambda a, b: _if(a, 1, _if(b, 1, 0)), _no_slopes, _TWO, _AND_OR),
}
MATHEMATICS = {
    "exp": Operation(np.exp, lambda y, a: (y,)),
    "log": Operation(np.log, lambda y, a: (1 / a,)),
    "ln": Operation(np.log, lambda y, a: (1 / a,)),
    "sqrt": Operation(np.sqrt, lambda y, a: (0.5 / y,)),
    "sin": Operation(np.sin, lambda y, a: (np.cos(a),)),
    "cos": Operation(np.cos, lambda y, a: (-np.sin(a),)),
    "erf": Operation(
        _elementwise(math.erf), lambda y, a: (2 / math.sqrt(math.pi) * np.exp(-a * a),)
    ),
    "abs": Operation(np.abs, lambda y, a: (np.sign(a),), _ONE, Trait.KINK_AT_ZERO),
    "min": Operation(
        lambda *a: reduce(np.minimum, a), _slopes_of_extreme, _TWO_OR_MORE, Trait.PICKS_EXTREME
    ),
    "max": Operation(
        lambda *a: reduce(np.maximum, a), _slopes_of_extreme, _TWO_OR_MORE, Trait.PICKS_EXTREME
    ),
    "round": Operation(round_halves_up, _no_slopes, _ONE_OR_TWO, Trait.ROUNDS, _whole_at_halves),
    "floor": Operation(floor, _no_slopes, _ONE, Trait.ROUNDS),
    "ceil": Operation(_ceil, _no_slopes, _ONE, Trait.ROUNDS | Trait.LIFE_MAY_HIDE),
    "if": Operation(
        _if,
        lambda y, condition, a, b: (0, floats(condition != 0), floats(condition == 0)),
        _CONDITION_AND_TWO,
        Trait.BRANCHES | Trait.LIFE_MAY_HIDE,
    ),
    "pick": Operation(
        _pick,
        lambda y, place, *values: (0, *map(floats, _places_picked(place, len(values)))),
        _PLACE_AND_VALUES,
        Trait.BRANCHES | Trait.LIFE_MAY_HIDE,
    ),
    "Phi": Operation(_normal_distribution, lambda y, z: (_normal_density(z),)),
    "z": Operation(_elementwise(_normal_quantile), lambda y, a: (1 / _normal_density(y),)),
}
# These cannot be typed. They stand for the + and - of a recursion's calls, such as V(t - h).
_STEPS = {
    "step up": Operation(_after_step, lambda y, a, b: (1, 1), _TWO, Trait.LINEAR),
    "step down": Operation(
        lambda a, b: _after_step(a, -b), lambda y, a, b: (1, -1), _TWO, Trait.LINEAR
    ),
}
OPERATIONS = OPERATORS | MATHEMATICS | _STEPS


def check_argument_count(call: Call) -> None:
    """Raise an error if an operation has too few arguments, too many, or a named one."""
    arity = OPERATIONS[call.name].arity
    if call.keywords or not arity.fewest <= len(call.arguments) <= arity.most:
        raise NotationError(f"{call.name} takes {arity.in_words}.", call.span)


def apply_operation(call: Call, arguments: Sequence[Array], *, keep_bits: bool = False) -> Array:
    """Return an operation's value. With `keep_bits`, a sum keeps its rounding error."""
    result = floats(OPERATIONS[call.name].value(*arguments))
    if call.name in ("+", "-") and not keep_bits:
        return without_cancellation_error(result, *arguments)
    return result


def operands_taken(call: Call, first: Array) -> list[Mask]:
    """Return the rows on which each later argument of `if`, `pick`, `and` or `or` is needed."""
    if call.name == "pick":
        return _places_picked(first, len(call.arguments) - 1)
    is_true = (first != 0) & ~np.isnan(first)
    is_false = first == 0
    return {"if": [is_true, is_false], "and": [is_true], "or": [is_false]}[call.name]
