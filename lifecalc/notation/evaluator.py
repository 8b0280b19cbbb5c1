"""Evaluating a parsed expression on arrays."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.select import selection_of
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import note, refuse
from lifecalc.core.valuation import interest
from lifecalc.core.valuation.lives import NOW, Joint, Last, Life, Single, aged, selected_life
from lifecalc.errors import LifecalcError, listing, quote, suggest
from lifecalc.notation import claims, roots
from lifecalc.notation.arguments import NO_INTEREST, Arguments
from lifecalc.notation.arithmetic import CONSTANTS, MATHEMATICS, OPERATIONS, operation_of
from lifecalc.notation.functions import CHOICES, FUNCTIONS, INTEREST_SYMBOLS
from lifecalc.notation.tree import Call, Claim, Name, Node, NotationError, Number, Select

STATUSES = {"joint": Joint, "last": Last}
CALLABLE = (*FUNCTIONS, *MATHEMATICS, *STATUSES, "solve")
_RATES = {"i": "interest rate", "growth": "growth rate"}


@dataclass(frozen=True)
class Scope:
    """What an expression's names refer to."""

    table: Mortality
    lives: Mapping[str, Mortality] = field(default_factory=dict)
    variables: Mapping[str, Array] = field(default_factory=dict)
    rate: Array | None = None

    def defining(self, name: str, value: Array) -> "Scope":
        """With one more variable. One named i is the interest rate, as delta is failing that."""
        rate = value if name == "i" else self.rate
        if name == "delta" and rate is None:
            rate = np.expm1(value)
        return replace(self, variables={**self.variables, name: value}, rate=rate)

    def note_if_mistaken_for_interest(self, name: str, value: Array) -> None:
        # These two are also common names for other things, such as a deferment.
        like_a_rate = name in ("d", "I") and ((value > 0) & (value < 1)).all()
        if (name in ("v", "delta") or like_a_rate) and self.rate is not None:
            note(f"{name} is only a variable here: present values go by the interest rate i.")


def variable_named(name: str, variables: Mapping[str, object] | list[str]) -> str | None:
    """The variable that a name means. The exact letter case wins, for built-in names too."""
    if name in variables:
        return name
    alike = [known for known in variables if known.lower() == name.lower()]
    built_in = name in INTEREST_SYMBOLS or name in CONSTANTS
    return alike[0] if len(alike) == 1 and not built_in else None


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


def arguments_of(call: Call, scope: Scope) -> Arguments:
    subject, numbers, words = None, {}, {}
    for name, node in bind(call).items():
        if name == "x":
            subject = _life(node, scope, scope.table, NOW)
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
        if scope.rate is None:
            raise LifecalcError(NO_INTEREST)
        return INTEREST_SYMBOLS[name](scope.rate + 0 * interest.force_of(scope.rate))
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
    arguments = arguments_of(call, scope)
    result = FUNCTIONS[call.name].compute(arguments)
    # A constant force has the same answer at every age, but a refused age must have none.
    for ages in arguments.subject.arrays() if arguments.subject else ():
        if np.isnan(ages).any():
            result = np.where(np.isnan(ages), np.nan, result)
    return result


def _operate(call: Call, scope: Scope) -> Array:
    values = [evaluate(argument, scope) for argument in call.arguments]
    result = floats(operation_of(call).value(*values))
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
    named = isinstance(node, Call) and (node.name in STATUSES or node.name in scope.lives)
    return named or isinstance(node, Select)


def _life(node: Node, scope: Scope, table: Mortality, later: Array) -> Life:
    """The life that a node stands for, `later` years on."""
    with _pointing_at(node):
        if not _is_life(node, scope):
            age = evaluate(node, scope)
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
            raise LifecalcError(
                f"{node.name} takes {'two or more lives' if is_status else 'one age'}."
            )
        if not is_status:
            return _life(node.arguments[0], scope, scope.lives[node.name], later)
        members = [_life(argument, scope, table, later) for argument in node.arguments]
        return STATUSES[node.name](
            tuple(m.living() if isinstance(m, Single) else m for m in members)
        )


def _duration(select: Select, scope: Scope, table: Mortality) -> Array:
    if select.duration is None:
        return NOW
    years, period = evaluate(select.duration, scope), selection_of(table).period
    age, duration = f"[{select.age.span.text}]", select.duration.span.text
    why = (
        f"{age}+{duration} with no spaces is a duration, and is past the select period of {period} "
        f"years. For a sum, write {age} + {duration}. For that duration, use the function form, "
        f"as in p({age}+{duration})."
    )
    return refuse(years, years > period, lambda _: why)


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
    left, right = equation.sides

    def sides(value: Array) -> tuple[Array, Array]:
        trial = scope.defining(unknown.name, value)
        return evaluate(left, trial), evaluate(right, trial)

    bounds = [evaluate(bound, scope) for bound in call.arguments[2:]]
    return roots.solve(sides, unknown.name, (bounds[0], bounds[1]) if bounds else None)
