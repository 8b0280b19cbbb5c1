"""Operators and mathematical functions, each with its slope, and formulas in x made of them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np

from lifecalc.core.numerics.arrays import (
    EPSILON,
    Array,
    Differentiable,
    Mask,
    floats,
    rounded,
    snapped,
)
from lifecalc.errors import listing, quote, suggest
from lifecalc.notation.syntax.parser import normalised, parse
from lifecalc.notation.syntax.tree import Call, Comparison, Name, Node, NotationError, Number

CONSTANTS = {"pi": math.pi}
_TOTALS = ("sum", "integral")
# The limit on the work of sums and integrals is for each such block of ages.
_AGES_AT_ONCE = 16_384
_SIGNS: dict[str, Callable[..., Mask]] = {
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "==": np.equal, "!=": np.not_equal, "~": np.isclose,
}  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Operation:
    value: Callable[..., Array]
    slopes: Callable[..., tuple[Array | float, ...]]
    """From the result and the arguments, the slope in each argument."""
    fewest: int = 1
    most: float = 1


def _elementwise(function: Callable[[float], float]) -> Callable[[Array], Array]:
    """For the standard library's special functions: SciPy's take longer to load than to run."""
    return lambda x: floats(np.frompyfunc(function, 1, 1)(x))


def _normal_quantile(level: float) -> float:
    from statistics import NormalDist

    return NormalDist().inv_cdf(level) if 0 < level < 1 else math.nan


def _normal_density(z: Array) -> Array:
    return floats(np.exp(-z * z / 2) / math.sqrt(2 * math.pi))


def _round(x: Array, digits: Array | float = 0) -> Array:
    """Halves go away from zero, as by hand. 2.675 is a half, as it is written."""
    scale = 10.0 ** np.rint(digits)
    return floats(np.sign(x) * _floor(np.abs(x) * scale * (1 + 4e-16) + 0.5) / scale)


def _floor(x: Array) -> Array:
    return floats(np.floor(snapped(x)))


def as_written(total: Array, left: Array, right: Array) -> Array:
    """A sum or difference of decimals, without the rounding that cancelling lays bare.

    So 65.1 - 60.1 is 5, and 0.1 + 0.2 - 0.3 is 0, for whatever then steps at that value.
    """
    short, noise = rounded(total, 9), EPSILON * np.maximum(np.abs(left), np.abs(right))
    cancelled = noise > 2 * EPSILON * np.abs(total)
    return np.where(cancelled & (np.abs(short - total) <= 1.5 * noise), short + 0.0, total)


def _branch(condition: Array, if_so: Array | float, if_not: Array | float) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, if_so, if_not))


def _chosen(result: Array, *arguments: Array) -> tuple[Array, ...]:
    """Slope 1 in the first argument that min or max picked."""
    slopes, taken = [], np.zeros(result.shape, dtype=bool)
    for argument in arguments:
        slopes.append(floats((argument == result) & ~taken))
        taken |= argument == result
    return tuple(slopes)


_erf, _erfc = _elementwise(math.erf), _elementwise(math.erfc)

OPERATORS = {
    "+": Operation(np.add, lambda y, a, b: (1, 1), 2, 2),
    "-": Operation(np.subtract, lambda y, a, b: (1, -1), 2, 2),
    "*": Operation(np.multiply, lambda y, a, b: (b, a), 2, 2),
    "/": Operation(np.divide, lambda y, a, b: (1 / b, -y / b), 2, 2),
    "^": Operation(np.power, lambda y, a, b: (b * a ** (b - 1), y * np.log(a)), 2, 2),
    "negative": Operation(np.negative, lambda y, a: (-1,)),
    "not": Operation(lambda a: _branch(a, 0, 1), lambda y, a: (0,)),
    "and": Operation(lambda a, b: _branch(a, _branch(b, 1, 0), 0), lambda y, a, b: (0, 0), 2, 2),
    "or": Operation(lambda a, b: _branch(a, 1, _branch(b, 1, 0)), lambda y, a, b: (0, 0), 2, 2),
}
LOGIC = ("not", "and", "or")
MATHEMATICS = {
    "exp": Operation(np.exp, lambda y, a: (y,)),
    "log": Operation(np.log, lambda y, a: (1 / a,)),
    "ln": Operation(np.log, lambda y, a: (1 / a,)),
    "sqrt": Operation(np.sqrt, lambda y, a: (0.5 / y,)),
    "sin": Operation(np.sin, lambda y, a: (np.cos(a),)),
    "cos": Operation(np.cos, lambda y, a: (-np.sin(a),)),
    "erf": Operation(_erf, lambda y, a: (2 / math.sqrt(math.pi) * np.exp(-a * a),)),
    "abs": Operation(np.abs, lambda y, a: (np.sign(a),)),
    "min": Operation(lambda *a: reduce(np.minimum, a), _chosen, 2, math.inf),
    "max": Operation(lambda *a: reduce(np.maximum, a), _chosen, 2, math.inf),
    "round": Operation(_round, lambda y, *a: (0,) * len(a), 1, 2),
    "floor": Operation(_floor, lambda y, a: (0,)),
    "ceil": Operation(lambda x: 0.0 - _floor(-x), lambda y, a: (0,)),
    "if": Operation(_branch, lambda y, c, a, b: (0, floats(c != 0), floats(c == 0)), 3, 3),
    "Phi": Operation(lambda z: _erfc(-z / math.sqrt(2)) / 2, lambda y, z: (_normal_density(z),)),
    "z": Operation(_elementwise(_normal_quantile), lambda y, a: (1 / _normal_density(y),)),
}
OPERATIONS = OPERATORS | MATHEMATICS


def operation_of(call: Call) -> Operation:
    operation = OPERATIONS[call.name]
    if call.keywords or not operation.fewest <= len(call.arguments) <= operation.most:
        count = {
            1.0: "one number",
            2.0: "one or two numbers",
            3.0: "a condition and two values",
        }.get(operation.most, "two or more numbers")
        raise NotationError(f"{call.name} takes {count}.", call.span)
    return operation


def formula(text: str, constants: Mapping[str, float] | None = None) -> Differentiable:
    """A formula in x as a function of age, which gives its values and its exact slopes."""
    compiled = _Formula(text, constants, ["x"])

    def function(x: Array) -> tuple[Array, Array]:
        if x.size <= _AGES_AT_ONCE:
            return compiled.at(x)
        blocks = np.array_split(x.ravel(), 1 + x.size // _AGES_AT_ONCE)
        value, slope = np.hstack([compiled.at(block) for block in blocks]).reshape(2, *x.shape)
        return value, slope

    return lambda x: function(floats(x))


def constant(text: str, constants: Mapping[str, float] | None = None) -> float:
    """The value of plain arithmetic, such as 10^0.04."""
    compiled = _Formula(text, constants, [])
    value = float(compiled.at(floats(0))[0])
    if not math.isfinite(value):
        raise NotationError("this is not a finite number.", compiled.tree.span)
    return value


def _check(node: Node, names: list[str]) -> None:
    if isinstance(node, Call) and node.name in _TOTALS:
        if len(node.arguments) != 4 or node.keywords or not isinstance(node.arguments[0], Name):
            raise NotationError(
                f"{node.name} is written {node.name}(k, FROM, TO, EXPR).", node.span
            )
        variable, low, high, body = node.arguments
        _check(low, names)
        if high.span.text != "inf":
            _check(high, names)
        _check(body, list(dict.fromkeys([*names, variable.span.text])))
        return
    for child in node.children:
        _check(child, names)
    if isinstance(node, Call) and node.name in OPERATIONS:
        operation_of(node)
    elif not isinstance(node, Number | Comparison) and not (
        isinstance(node, Name) and node.name in names
    ):
        word = node.name if isinstance(node, Name | Call) else node.span.text
        functions = [*MATHEMATICS, *_TOTALS]
        raise NotationError(
            f"{quote(word)} has no meaning in this formula.{suggest(word, functions)} "
            f"It may use numbers, {listing(names)} and {listing(functions, 20)}.",
            node.span,
        )


class _Formula:
    def __init__(self, text: str, constants: Mapping[str, float] | None, free: list[str]) -> None:
        known = {**CONSTANTS, **(constants or {})}
        self.tree = parse(normalised(text), [*free, *known])
        _check(self.tree, [*free, *known])
        self._constants = {name: (floats(value), floats(0)) for name, value in known.items()}
        self._totals = None
        if any(isinstance(node, Call) and node.name in _TOTALS for node in self.tree.walk()):
            from lifecalc.notation.formula_totals import Totals

            self._totals = Totals(self._differentiate, self._constants)

    def at(self, x: Array) -> tuple[Array, Array]:
        if self._totals:
            self._totals.operations = 0
        value, slope = self._differentiate(self.tree, {"x": (x, floats(1)), **self._constants})
        return value + np.zeros_like(x), slope + np.zeros_like(x)

    def _differentiate(
        self, node: Node, variables: Mapping[str, tuple[Array, Array]]
    ) -> tuple[Array, Array]:
        if isinstance(node, Number):
            return floats(node.value), floats(0)
        if isinstance(node, Name):
            return variables[node.name]
        if isinstance(node, Comparison):
            sides = [self._differentiate(side, variables)[0] for side in node.sides]
            links = zip(node.signs, pairwise(sides), strict=True)
            # Exactly, with no allowance for rounding, so that a jump falls on its own age.
            holds = reduce(np.logical_and, [floats(_SIGNS[s](*pair)) for s, pair in links])
            return floats(holds), floats(0)
        assert isinstance(node, Call)
        if self._totals and node.name in _TOTALS:
            return self._totals.of(node, variables)
        duals = [self._differentiate(argument, variables) for argument in node.arguments]
        values, slopes = zip(*duals, strict=True)
        operation = OPERATIONS[node.name]
        result = floats(operation.value(*values))
        if not any(slope.any() for slope in slopes):
            return result, floats(0)
        # A zero on either side wins over an infinity on the other: a saturated term has no slope.
        chained = [
            np.where((outer == 0) | (inner == 0), 0.0, outer * inner)
            for outer, inner in zip(operation.slopes(result, *values), slopes, strict=True)
        ]
        return result, floats(sum(chained))
