"""Evaluating a parsed expression on arrays."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import reduce
from itertools import pairwise

import numpy as np

from lifecalc.core.inputs import duration
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.select import selection_of
from lifecalc.core.numerics.arrays import SNAP, Array, Index, Mask, floats, spread
from lifecalc.core.remarks import about_rows, note, refuse, set_aside
from lifecalc.core.valuation import interest
from lifecalc.core.valuation.lives import (
    NOW,
    Certain,
    Joint,
    Last,
    Life,
    Single,
    aged,
    selected_life,
)
from lifecalc.errors import LifecalcError, listing, quote, suggest
from lifecalc.notation import claims
from lifecalc.notation.arguments import Arguments, flat_rate
from lifecalc.notation.arithmetic import (
    CONSTANTS,
    MATHEMATICS,
    OPERATIONS,
    as_written,
    operation_of,
)
from lifecalc.notation.functions import CHOICES, CONTINUOUSLY, FUNCTIONS, INTEREST_SYMBOLS
from lifecalc.notation.scope import Scope, variable_named
from lifecalc.notation.tree import Call, Claim, Name, Node, NotationError, Number, Select

STATUSES = {"joint": Joint, "last": Last}
BRANCHING = ("if", "and", "or")
TOTALS = ("sum", "integral")
CALLABLE = (*FUNCTIONS, *MATHEMATICS, *STATUSES, "certain", "solve", *TOTALS)
_RATES = {"i": "interest rate", "growth": "growth rate"}


def evaluate(node: Node, scope: Scope) -> Array:
    if isinstance(node, Number):
        return floats(node.value)
    with _pointing_at(node):
        if isinstance(node, Name):
            return _look_up(node.name, scope)
        if isinstance(node, Claim):
            return reduce(np.minimum, comparisons(node, scope))
        if not isinstance(node, Call) or _is_life(node, scope):
            raise LifecalcError("this is a life, not a number. It stands where x does, as in p(x).")
        if node.name in OPERATIONS:
            return _operate(node, scope)
        if node.name in FUNCTIONS:
            return _apply(node, scope)
        if node.name in TOTALS:
            return _total(node, scope)
        if node.name == "solve":
            return _solve(node, scope)
        hint = suggest(node.name, [*CALLABLE, *scope.lives])
        if node.name == "i" or node.name in scope.variables:
            hint = " Did you mean inom?" if node.name == "i" else " To multiply, write *."
        raise LifecalcError(f"unknown function {quote(node.name)}.{hint}")


def comparisons(claim: Claim, scope: Scope) -> list[Array]:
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
            subject = _life(node, settled := scope.settled(), settled.table, NOW)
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


@contextmanager
def _pointing_at(node: Node) -> Iterator[None]:
    try:
        yield
    except NotationError:
        raise
    except LifecalcError as error:
        raise NotationError(str(error), node.span) from None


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
    if function in FUNCTIONS:
        hint = f" The function is written {FUNCTIONS[function].signature(function)}."
    elif letters != name and (near := suggest(letters, FUNCTIONS)):
        hint = f"{near[:-1]}{name[len(letters) :]}?"
    else:
        hint = suggest(name, [*variables, *INTEREST_SYMBOLS, *CONSTANTS])
    known = f" The variables are {listing(variables)}." if variables else ""
    return f"unknown name {quote(name)}.{hint}{known}"


def _apply(call: Call, scope: Scope) -> Array:
    if scope.family and "x" in FUNCTIONS[call.name].positional:
        from lifecalc.notation.families import table_by_table

        return table_by_table(lambda settled: _apply(call, settled), scope)
    arguments = arguments_of(call, scope)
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


def _is_life(node: Node, scope: Scope) -> bool:
    if isinstance(node, Call) and node.name == "+":
        return _is_life(node.arguments[0], scope)
    named = isinstance(node, Call) and node.name in (*STATUSES, "certain", *scope.lives)
    return named or isinstance(node, Select)


def _life(node: Node, scope: Scope, table: Mortality, later: Array) -> Life:
    """The life that a node stands for, `later` years on."""
    with _pointing_at(node):
        if not _is_life(node, scope):
            age = evaluate(node, scope)
            if table.select:
                note(
                    f"{table.name} is a select table, and a plain age takes its ultimate rates. "
                    "A life just selected is written in square brackets, as in [60]."
                )
            return aged(table, age if later is NOW else age + later)
        if isinstance(node, Select):
            since = later + _duration(node, scope, table)
            return selected_life(table, evaluate(node.age, scope), since)
        assert isinstance(node, Call)
        if node.name == "+":
            return _life(
                node.arguments[0], scope, table, later + evaluate(node.arguments[1], scope)
            )
        is_status = node.name in STATUSES
        if node.keywords or not node.arguments or (len(node.arguments) > 1) != is_status:
            takes = "one age" if node.name in scope.lives else "one number of years"
            raise LifecalcError(f"{node.name} takes {'two or more lives' if is_status else takes}.")
        if node.name in scope.lives:
            return _life(node.arguments[0], scope, scope.lives[node.name], later)
        if not is_status:
            years = duration(evaluate(node.arguments[0], scope), "a certain term")
            return Certain(duration(years - later, "what is left of a certain term"))
        members = [_life(argument, scope, table, later) for argument in node.arguments]
        return STATUSES[node.name](
            tuple(m.living() if isinstance(m, Single) else m for m in members)
        )


def _duration(select: Select, scope: Scope, table: Mortality) -> Array:
    if select.duration is None:
        return NOW
    years, period = evaluate(select.duration, scope), selection_of(table).period
    age, since = f"[{select.age.span.text}]", select.duration.span.text
    why = (
        f"{age}+{since} with no spaces is a duration, and is past the select period of {period} "
        f"years. For a sum, write {age} + {since}. For that duration, use the function form, "
        f"as in p({age}+{since})."
    )
    return refuse(years, years > period + SNAP, lambda _: why)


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
        and isinstance(equation, Claim)
        and equation.signs == ("==",)
        and len(call.arguments) in (2, 4)
        and not call.keywords
    ):
        raise LifecalcError(
            "solve is written solve(G, LEFT == RIGHT), with bounds after it if needed."
        )
    return _root(unknown.name, equation, [evaluate(b, scope) for b in call.arguments[2:]], scope)


def _root(unknown: str, equation: Claim, bounds: list[Array], scope: Scope) -> Array:
    from lifecalc.notation.solving import solve

    scope = scope.only([node.name for node in equation.walk() if isinstance(node, Name)])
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
