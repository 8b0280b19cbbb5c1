"""Evaluating a parsed expression on arrays."""

from collections.abc import Callable, Collection
from functools import reduce
from itertools import pairwise

import numpy as np

from lifecalc.core import dates
from lifecalc.core.numerics.arrays import Array, Index, Mask, floats, spread
from lifecalc.core.remarks import about_rows, note, refuse, set_aside
from lifecalc.core.valuation import interest
from lifecalc.core.valuation.lives import (
    Life,
)
from lifecalc.errors import LifecalcError, alternatives, listing, quote, suggest
from lifecalc.notation import claims, statuses
from lifecalc.notation.arguments import Arguments, flat_rate
from lifecalc.notation.arithmetic import (
    CONSTANTS,
    MATHEMATICS,
    OPERATIONS,
    as_written,
    operation_of,
)
from lifecalc.notation.functions import CHOICES, CONTINUOUSLY, FUNCTIONS, INTEREST_SYMBOLS
from lifecalc.notation.linking import STATISTICS
from lifecalc.notation.scope import LIFETIME, Scope, variable_named
from lifecalc.notation.syntax.tree import (
    Call,
    Cell,
    Comparison,
    Defined,
    Lifetime,
    Name,
    Node,
    NotationError,
    Number,
    Text,
    pointing_at,
)

BRANCHING = ("if", "and", "or")
TOTALS = ("sum", "integral")
_OF_DATES: dict[str, Callable[..., Array]] = {"years": dates.years_between, "year": dates.year_of}
OF_CELLS = (*_OF_DATES, "blank")
CALLABLE = (
    *FUNCTIONS,
    *MATHEMATICS,
    *statuses.STATUSES,
    "certain",
    "solve",
    *TOTALS,
    *STATISTICS,
    *OF_CELLS,
)
_RATES = {"i": "interest rate", "growth": "growth rate"}


def evaluate(node: Node, scope: Scope) -> Array:
    if isinstance(node, Number):
        return floats(node.value)
    with pointing_at(node):
        if isinstance(node, Cell):
            # Its reader says what is wrong with it, by this name.
            values = scope.variables[node.name]
            return refuse(values, np.isnan(values), lambda _: node.name)
        if isinstance(node, Text):
            raise LifecalcError("this is text, where a number is needed.")
        if isinstance(node, Name):
            return _look_up(node.name, scope)
        if isinstance(node, Defined):
            return evaluate(node.tree, scope)
        if isinstance(node, Lifetime):
            years = scope.variables[LIFETIME]
            return OPERATIONS["floor"].value(years) if node.is_curtate else years
        if isinstance(node, Comparison):
            return reduce(np.minimum, comparisons(node, scope))
        if not isinstance(node, Call) or statuses.is_life(node, scope):
            raise LifecalcError("this is a life, not a number. It stands where x does, as in p(x).")
        if node.name in OPERATIONS:
            return _operate(node, scope)
        if node.name in FUNCTIONS or node.name in STATISTICS:
            return _apply(node, scope)
        if node.name in TOTALS:
            return _total(node, scope)
        if node.name in _OF_DATES:
            return _OF_DATES[node.name](*(evaluate(date, scope) for date in node.arguments))
        if node.name == "solve":
            return _solve(node, scope)
        hint = suggest(node.name, [*CALLABLE, *scope.lives])
        if node.name == "i" or node.name in scope.variables:
            hint = " Did you mean inom?" if node.name == "i" else " To multiply, write *."
        raise LifecalcError(f"unknown function {quote(node.name)}.{hint}")


def comparisons(claim: Comparison, scope: Scope) -> list[Array]:
    """Whether each link of a chain holds."""
    values = [evaluate(side, scope) for side in claim.sides]
    links = zip(claim.signs, pairwise(values), pairwise(claim.sides), strict=True)
    return [claims.holds(sign, left, right, sides) for sign, (left, right), sides in links]


def bind(call: Call) -> dict[str, Node]:
    """An actuarial function's arguments, by name."""
    function = FUNCTIONS[call.name]
    usage = f"It is written {function.signature(call.name)}."
    if len(call.arguments) > len(function.positional):
        raise NotationError(f"too many arguments for {call.name}. {usage}", call.span)
    bound = dict(zip(function.positional, call.arguments, strict=False))
    allowed = [*function.positional, *function.named.split()]
    for name, value in call.keywords:
        if name not in allowed or name in bound:
            fault = (
                f"has {name} twice."
                if name in bound
                else f"takes no {name}.{suggest(name, allowed)}"
            )
            raise NotationError(f"{call.name} {fault} {usage}", call.span)
        bound[name] = value
    if missing := [name for name in function.required.split() if name not in bound]:
        raise NotationError(f"{call.name} needs {listing(missing)}. {usage}", call.span)
    return bound


def means_continuously(name: str, node: Node, variables: Collection[str]) -> bool:
    word = node.name if isinstance(node, Name) else ""
    return word == CONTINUOUSLY.get(name) and word not in variables


def arguments_of(call: Call, scope: Scope) -> Arguments:
    subject, numbers, words = None, {}, {}
    bound = bind(call)
    for name, node in bound.items():
        if name == "x":
            subject = life_of(node, scope)
        elif "x" in bound and means_continuously(name, node, scope.variables):
            words[name] = CONTINUOUSLY[name]
        elif name in CHOICES:
            if not isinstance(node, Name) or node.name not in CHOICES[name]:
                raise NotationError(f"{name} is one of {listing(CHOICES[name])}.", node.span)
            words[name] = node.name
        else:
            numbers[name] = evaluate(node, scope)
            if name in _RATES and "%" not in node.span.text:
                numbers[name] = interest.not_a_slip(numbers[name], _RATES[name])
    return Arguments(subject, numbers, words, numbers.get("i", scope.rate))


def _look_up(name: str, scope: Scope) -> Array:
    if variable := variable_named(name, scope.variables):
        return scope.variables[variable]
    if name in CONSTANTS:
        return floats(CONSTANTS[name])
    if name in INTEREST_SYMBOLS:
        rate = flat_rate(scope.rate)
        return INTEREST_SYMBOLS[name](rate + 0 * interest.force_of(rate))
    raise LifecalcError(unknown_name(name, list(scope.variables)))


def unknown_name(name: str, variables: list[str]) -> str:
    letters = name.rstrip("0123456789")
    function = name if name in FUNCTIONS else letters.removesuffix("x")
    if name in ("T", "K"):
        hint = f" As a lifetime it belongs inside {alternatives(list(STATISTICS))}."
        hint += " The person-years are T(x)." * (name == "T")
    elif function in FUNCTIONS:
        hint = f" The function is written {FUNCTIONS[function].signature(function)}."
    elif letters != name and (near := suggest(letters, FUNCTIONS)):
        hint = f"{near[:-1]}{name[len(letters) :]}?"
    else:
        hint = suggest(name, [*variables, *INTEREST_SYMBOLS, *CONSTANTS])
    known = f" The variables are {listing(variables)}." if variables else ""
    return f"unknown name {quote(name)}.{hint}{known}"


def _apply(call: Call, scope: Scope) -> Array:
    if scope.family and (call.name in STATISTICS or "x" in FUNCTIONS[call.name].positional):
        from lifecalc.notation.families import table_by_table

        return table_by_table(lambda settled: _apply(call, settled), scope)
    if call.name in STATISTICS:
        from lifecalc.notation.statistics import statistic

        return statistic(call, scope)
    arguments = arguments_of(call, scope)
    if scope.watcher and arguments.subject:
        scope.watcher(call, arguments.subject, arguments.numbers)
    result = FUNCTIONS[call.name].compute(arguments)
    # A constant force has the same answer at every age, but a refused age must have none.
    if arguments.subject and (missing := arguments.subject.missing()).any():
        return np.where(missing, np.nan, result)
    return result


def operands_taken(call: Call, first: Array) -> list[Mask]:
    """For an operation that its first value may settle, the rows on which each other one counts."""
    holds, fails = (first != 0) & ~np.isnan(first), first == 0
    return {"if": [holds, fails], "and": [holds], "or": [fails]}[call.name]


def _on_rows(node: Node, scope: Scope, taken: Mask) -> Array:
    """What is not taken is not evaluated, so it can neither be refused nor give a note."""
    if taken.all():
        return evaluate(node, scope)
    shape = np.broadcast_shapes(scope.shape, taken.shape)
    rows, values = np.flatnonzero(np.broadcast_to(taken, shape)), np.zeros(shape)
    if rows.size:
        with about_rows(rows, shape):
            values.flat[rows] = evaluate(node, scope.flattened(shape).take(rows))
    return values


def _operate(call: Call, scope: Scope) -> Array:
    operation_of(call)
    first, others = evaluate(call.arguments[0], scope), call.arguments[1:]
    if call.name in BRANCHING:
        taken = operands_taken(call, first)
        values = [first, *map(_on_rows, others, [scope, scope], taken)]
    else:
        values = [first, *(evaluate(argument, scope) for argument in others)]
    result = floats(operation_of(call).value(*values))
    if call.name in ("+", "-"):
        result = as_written(result, *values)
    if call.name == "^":
        # NaN^0 and 1^NaN are 1, which would let a refused row through.
        result = np.where(np.isnan(values[0]) | np.isnan(values[1]), np.nan, result)
    if np.isfinite(result).all():
        return result
    were_finite = reduce(np.logical_and, map(np.isfinite, values))
    were_numbers = ~reduce(np.logical_or, map(np.isnan, values))
    undefined = (np.isnan(result) & were_numbers) | (np.isinf(result) & were_finite)

    def why(*shown: str) -> str:
        if call.name in MATHEMATICS:
            return f"{call.name}({', '.join(shown)}) has no finite value."
        return f"{f' {call.name} '.join(shown)} has no finite value."

    return refuse(result, undefined, why, *values)


def life_of(node: Node, scope: Scope) -> Life:
    settled = scope.settled()
    return statuses.life(node, settled, lambda part: evaluate(part, settled))


def names_in(node: Node) -> list[str]:
    return [part.name for part in node.walk() if isinstance(part, Name)]


def is_infinity(node: Node) -> bool:
    return isinstance(node, Name) and node.name == "inf"


def _total(call: Call, scope: Scope) -> Array:
    from lifecalc.notation.totals import total

    if len(call.arguments) != 4 or call.keywords or not isinstance(call.arguments[0], Name):
        raise LifecalcError(f"{call.name} is written {call.name}(k, FROM, TO, EXPR).")
    _, first, last, body = call.arguments
    bounds = evaluate(first, scope), floats(np.inf) if is_infinity(last) else evaluate(last, scope)
    return total(call.name, call.arguments[0].name, bounds, lambda at: evaluate(body, at), scope)


def _solve(call: Call, scope: Scope) -> Array:
    unknown, equation = (*call.arguments, None, None)[:2]
    if not (
        isinstance(unknown, Name)
        and isinstance(equation, Comparison)
        and equation.signs == ("==",)
        and len(call.arguments) in (2, 4)
        and not call.keywords
    ):
        raise LifecalcError(
            "solve is written solve(G, LEFT == RIGHT), with bounds after it if needed."
        )
    return _root(unknown.name, equation, [evaluate(b, scope) for b in call.arguments[2:]], scope)


def _root(unknown: str, equation: Comparison, bounds: list[Array], scope: Scope) -> Array:
    from lifecalc.notation.solving import solve

    scope = scope.only(names_in(equation))
    shape = np.broadcast_shapes(scope.shape, *(bound.shape for bound in bounds))
    every_row, limits = scope.flattened(shape), [spread(b, shape) for b in bounds]

    def sides(at: Scope, value: Array) -> tuple[Array, Array]:
        left, right = (evaluate(side, at.defining(unknown, value)) for side in equation.sides)
        return left, right

    def on_trial(rows: Index, value: Array) -> tuple[Array, Array]:
        with set_aside():
            return sides(every_row.take(rows), value)

    found = solve(on_trial, int(np.prod(shape)), (limits[0], limits[1]) if bounds else None)
    roots, unsolved = found.roots.reshape(shape), np.isnan(found.roots).reshape(shape)
    with_bounds = f"give bounds: solve({unknown}, LEFT == RIGHT, low, high)."
    note(
        f"the equation has more than one solution for {unknown}. To choose another, {with_bounds}",
        found.several.reshape(shape),
    )
    why = f"no value of {unknown} was found that makes the two sides equal" + (
        " within these bounds." if bounds else f". If there is one, {with_bounds}"
    )
    refuse(roots, unsolved & found.defined.reshape(shape), lambda _: why)
    # Asked again in earnest, for its notes. An equation refused at every trial says why here.
    left, right = sides(scope, np.where(unsolved, 0.5, roots))
    return refuse(roots, unsolved, lambda _: why) + 0 * (left - right)
