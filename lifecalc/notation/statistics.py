"""The mean, variance, probabilities and percentiles of an expression in T and K."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, pairwise
from math import lcm

import numpy as np

from lifecalc import limits
from lifecalc.core.inputs import finite
from lifecalc.core.numerics.arrays import Array, distinct_rows, floats, spread
from lifecalc.core.remarks import about_rows, note, refuse, set_aside
from lifecalc.core.valuation import questions
from lifecalc.core.valuation.distribution import (
    NoDistribution,
    OfTime,
    Switch,
    Variable,
    distribution,
)
from lifecalc.core.valuation.lives import NOW, Life, Single
from lifecalc.errors import LifecalcError
from lifecalc.notation.arithmetic import LOGIC
from lifecalc.notation.evaluator import evaluate, life_of, names_in
from lifecalc.notation.functions import CONTINUOUSLY, FUNCTIONS
from lifecalc.notation.linking import BINDING, STATISTICS, lifetimes_in, same_life
from lifecalc.notation.scope import LIFETIME, Scope
from lifecalc.notation.syntax.tree import (
    Call,
    Comparison,
    Defined,
    Name,
    Node,
    NotationError,
    Number,
)

_HIGHEST_MOMENT = {"mean": 1, "Pr": 1, "var": 2, "sd": 2, "percentile": 0}
_MOST_STEPS_A_YEAR = 400


def statistic(call: Call, scope: Scope) -> Array:
    variable, level = _checked(call, scope)
    life = life_of(call.arguments[0], scope)
    life = life.living() if isinstance(life, Single) else life
    if scope.watcher:
        scope.watcher(call, life, {})
    scope = scope.only(names_in(variable))
    shape = np.broadcast_shapes(scope.shape, life.shape, level.shape)
    count = int(np.prod(shape))
    lives, rows, levels = life.flattened(shape), scope.flattened(shape), spread(level, shape)
    numbers = [*lives.arrays(), *rows.variables.values(), rows.rate]
    varying = [a for a in numbers if isinstance(a, np.ndarray) and a.ndim]
    examples, kinds = distinct_rows([*varying, levels])
    limits.enforce(examples.size, limits.RANDOM_VARIABLES, f"different rows of {call.name} at once")
    values, refused = np.full(count, np.nan), np.broadcast_to(lives.missing(), count)
    for kind, row in enumerate(examples):
        if not (refused[row] or np.isnan(levels[row])):
            alike = np.flatnonzero(kinds == kind)
            one = lives.map(lambda a, row=row: floats(a[row]) if a.ndim else a)  # type: ignore[misc]
            with about_rows(alike, shape):
                values[alike] = _of_one(call.name, one, variable, rows.take(row), levels[row])
    return values.reshape(shape)


def _checked(call: Call, scope: Scope) -> tuple[Node, Array]:
    """The variable, and a percentile's level."""
    is_percentile = call.name == "percentile"
    given = [*call.arguments, *(v for name, v in call.keywords if name == "level")]
    if len(given) != len(call.children) or len(given) != 2 + is_percentile:
        raise LifecalcError(f"{call.name} is written {STATISTICS[call.name]}, where x is the life.")
    variable = given[1]
    if call.name == "Pr" and not _is_claim(variable):
        raise NotationError("Pr takes a comparison, as in Pr(45, T > 10).", variable.span)
    for name in {"T", "K"} & set(names_in(variable)) & set(scope.variables):
        note(f"{name} is your own variable here, and not the lifetime.")
    if not is_percentile:
        return variable, NOW
    level = finite(evaluate(given[2], scope), "the level")
    why = "a percentile's level must be between 0 and 1, as 0.9 or 90% is, and not {}."
    return variable, refuse(level, (level <= 0) | (level >= 1), why.format)


def _is_claim(node: Node) -> bool:
    if isinstance(node, Defined):
        return _is_claim(node.tree)
    return isinstance(node, Comparison) or (isinstance(node, Call) and node.name in LOGIC)


def _of_one(name: str, life: Life, tree: Node, scope: Scope, level: float) -> Array:
    notes: list[str] = []
    try:
        found = distribution(life, variable_of(tree, scope, notes), _HIGHEST_MOMENT[name])
    except NoDistribution as fault:
        reason = str(fault)
        return refuse(np.nan, True, lambda _: reason)
    lacking = ~np.isfinite(found.values).all(axis=0)
    if notes or lacking.any():
        # Asked again in earnest, for its notes, or for the reason that it has no value.
        piece = np.argmax(lacking) if lacking.any() else np.argmax(np.nan_to_num(found.masses))
        span = min(found.high[piece] - found.low[piece], 1)
        time = floats(found.low[piece] + span / 2 * (span > 1e-9))
        evaluate(tree, scope.defining(LIFETIME, time))
    if lacking.any():
        why = f"this variable has no value for a death near time {found.low[piece]:.6g}."
        return refuse(np.nan, True, lambda _: why)
    if name == "percentile":
        from lifecalc.core.valuation.percentiles import percentile

        value = percentile(found, level)
    else:
        value = found.variance() if name in ("var", "sd") else found.mean()
    values = questions.with_caveats(floats(value), life, NOW, floats(found.last_asked()))
    values = refuse(values, np.isinf(values), lambda _: "the value is too large to hold.")
    if name == "sd":
        values = np.sqrt(refuse(values, values < 0, "the variance comes out at {}.".format))
    return values


def random_variable(tree: Node, scope: Scope, evaluate: object) -> Variable:
    return variable_of(tree, scope)


def variable_of(tree: Node, scope: Scope, notes: list[str] | None = None) -> Variable:
    """`notes` gathers those that its values come with."""
    switches, steps_a_year, is_curtate, compares = _shape_of(tree)
    found = [switch for node in switches for switch in _switches(node, scope)]
    return Variable(_of_time(tree, scope, notes), found, steps_a_year, is_curtate, compares)


@lru_cache(maxsize=64)
def _shape_of(tree: Node) -> tuple[list[Node], int, bool, bool]:
    random = [node for node in _evaluable(tree) if lifetimes_in(node)]
    calls = [n for n in same_life(tree) if isinstance(n, Call) and lifetimes_in(n)]
    frequencies = [
        int(value.value)
        for call in calls
        for name, value in call.keywords
        if name in CONTINUOUSLY and isinstance(value, Number) and value.value >= 1
    ]
    lifetimes = lifetimes_in(tree)
    is_stepped = any(lifetime.is_curtate for lifetime in lifetimes) or any(
        call.name in ("floor", "ceil", "round", *FUNCTIONS.keys() - {"abar", "Abar", "v", "p", "q"})
        for call in calls
    )
    return (
        [node for node in random if not all(one.is_curtate for one in lifetimes_in(node))],
        min(lcm(*frequencies), _MOST_STEPS_A_YEAR) * is_stepped,
        all(lifetime.is_curtate for lifetime in lifetimes),
        any(isinstance(node, Comparison) for node in random),
    )


def _evaluable(tree: Node) -> Iterator[Node]:
    """The parts that have a value outside the sums around them. Halving finds the others' jumps."""
    binders = (n for n in tree.walk() if isinstance(n, Call) and n.name in BINDING and n.arguments)
    bound = {call.arguments[0].span.text for call in binders}
    for node in same_life(tree):
        if not any(isinstance(part, Name) and part.name in bound for part in node.walk()):
            yield node


def _of_time(node: Node, scope: Scope, notes: list[str] | None = None) -> OfTime:
    def at(times: Array) -> Array:
        with set_aside() as remarks:
            values = evaluate(node, scope.defining(LIFETIME, times))
        if notes is not None:
            notes.extend(remarks.texts())
        return floats(values + np.zeros(times.shape))

    return at


def _switches(node: Node, scope: Scope) -> Iterator[Switch]:
    name, parts = node.name if isinstance(node, Call) else "", node.children
    if isinstance(node, Comparison) or name in ("min", "max"):
        for pair in pairwise(parts) if isinstance(node, Comparison) else combinations(parts, 2):
            yield Switch(_of_time(Call(node.span, "-", pair), scope))
    elif name in ("abs", "floor", "ceil"):
        yield Switch(_of_time(parts[0], scope), at_every_whole=name != "abs")
    elif name == "round":
        first, *digits = (_of_time(part, scope) for part in parts)
        yield Switch(lambda t: first(t) * 10 ** (digits[0](t) if digits else 0) + 0.5, True)
