"""Worked steps for one row of an expression."""

from collections.abc import Iterator
from contextlib import suppress

from lifecalc.core.mortality.assumptions import IN_WORDS
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.remarks import set_aside
from lifecalc.core.valuation.discounting import Curve
from lifecalc.errors import LifecalcError, show
from lifecalc.notation.evaluator import BRANCHING, TOTALS, evaluate, operands_taken
from lifecalc.notation.explain.derivation import derivation, with_numbers
from lifecalc.notation.explain.mistakes import verdict
from lifecalc.notation.explain.words import in_words, life_in_words
from lifecalc.notation.functions import FUNCTIONS
from lifecalc.notation.linking import is_statistic
from lifecalc.notation.program import Expression
from lifecalc.notation.scope import Scope
from lifecalc.notation.syntax.tree import Call, Comparison, Name, Node


def worked_steps(expression: Expression, scope: Scope) -> list[str]:
    """The lines for an expression whose variables each hold one number."""
    tree = expression.tree
    with set_aside():
        value = float(evaluate(tree, scope))
        parts = list(_parts(tree, scope))
        symbols = {node.span.text: (node, inner) for node, inner in parts if isinstance(node, Call)}
        lines = [line for call, inner in symbols.values() for line in _symbol(call, inner)]
        if [node for node, _ in parts] != [tree] or not symbols:
            result = ("true" if value else "false") if expression.is_claim else show(value)
            put_in = with_numbers(tree, [(n, float(evaluate(n, inner))) for n, inner in parts])
            lines += [tree.span.text, *_equalities([put_in] * bool(parts) + [result])]
        if isinstance(tree, Comparison) and not value:
            lines += verdict(tree, scope)
    with suppress(LifecalcError):
        scope = [scope, *(inner for _, inner in symbols.values())][-1].settled()
    tables = {"": scope.table, **{f"{name}: ": table for name, table in scope.lives.items()}}
    basis = [f"{who}{_described(table)}" for who, table in tables.items()]
    if isinstance(scope.rate, Curve):
        basis.append(f"interest by {scope.rate.name}")
    elif scope.rate is not None:
        basis.append(f"i = {show(float(scope.rate) * 100)}%")
    return [*lines, f"Basis: {'; '.join(basis)}"]


def _described(table: Mortality) -> str:
    steps = f" ({'; '.join(table.derivation)})" if table.derivation else ""
    return f"{table.name}{steps}, {IN_WORDS[table.assumption]}"


def _equalities(lines: list[str]) -> list[str]:
    return [f"  = {line}" for line in dict.fromkeys(lines)]


def _parts(node: Node, scope: Scope) -> Iterator[tuple[Node, Scope]]:
    """The outermost symbols and variables, each with the scope that gives its value."""
    if (
        isinstance(node, Name)
        or (isinstance(node, Call) and node.name in FUNCTIONS)
        or is_statistic(node)
    ):
        yield node, scope
    elif isinstance(node, Call) and node.name in TOTALS:
        return
    elif isinstance(node, Call) and node.name == "solve":
        unknown = node.arguments[0].span.text
        for part, inner in _parts(
            node.arguments[1], scope.defining(unknown, evaluate(node, scope))
        ):
            if part.span.text != unknown:
                yield part, inner
    elif isinstance(node, Call) and node.name in BRANCHING:
        first, *others = node.arguments
        yield from _parts(first, scope)
        for other, taken in zip(others, operands_taken(node, evaluate(first, scope)), strict=True):
            yield from _parts(other, scope) if taken else ()
    else:
        for child in node.children:
            yield from _parts(child, scope)


def _symbol(call: Call, scope: Scope) -> list[str]:
    def render(node: Node) -> str:
        try:
            return node.span.text if "%" in node.span.text else show(float(evaluate(node, scope)))
        except LifecalcError:
            return node.span.text

    if is_statistic(call):
        from lifecalc.notation.explain.statistics import statistic_steps

        return statistic_steps(call, scope, life_in_words(call.arguments[0], scope.lives, render))
    return [f"{call.span.text}: {in_words(call, scope.lives, render)}", *derivation(call, scope)]
