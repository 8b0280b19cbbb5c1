"""Which facts an answer needs, what they fix on the way, and what else would fix an open one."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.numerics.newton import independent, slopes_at, weights_of
from lifecalc.core.remarks import set_aside, setting
from lifecalc.errors import LifecalcError, alternatives, show
from lifecalc.given.answers import Solution
from lifecalc.given.facts import Fact
from lifecalc.notation.evaluator import bind, evaluate
from lifecalc.notation.functions import FUNCTIONS
from lifecalc.notation.linking import BINDING, is_statistic, lifetimes_in
from lifecalc.notation.program import Expression
from lifecalc.notation.syntax.tree import Call, Comparison, Name, Node, Number

_SUGGESTED, _BETWEEN = 3, 10
# Fits this near each other show which values move together.
_A_LITTLE = 1e-4


def would_fix(solution: Solution, node: Node, row: int) -> str:
    """A value that moves in step with the answer among nearby fits would fix it."""
    fit, problem = solution.fits[0], solution.search.problem
    scopes = [solution.scopes[0]]
    with set_aside():
        for near in solution.search.near(fit, 4, _A_LITTLE):
            scopes.append(near.scope())
            for expression in problem.expressions:
                scopes[-1] = expression.added_to(scopes[-1], evaluate(expression.tree, scopes[-1]))
    nearby = Solution(solution.search, [fit] * len(scopes), scopes)

    def moves(part: Node) -> Array:
        values = nearby.each_value(part).reshape(len(scopes), -1)[:, row]
        change = values[1:] - values[0]
        is_still = np.ptp(values) <= 1e-10 * abs(values[0])
        return floats(change / (np.nan if is_still else np.linalg.norm(change)))

    wanted, candidates = moves(node), _candidates(solution, node)
    enough = [text for text, part in candidates if abs(moves(part) @ wanted) > 1 - 1e-6]
    if enough and len(scopes) > 3:
        named = [f"the rate ({setting('interest', '5%')})" if t == "i" else t for t in enough]
        return f"A value for {alternatives(named[:_SUGGESTED])} would."
    parts = [p.span.text for p in _symbols(node) if np.isnan(solution.value(p)).any()]
    if parts and parts != [node.span.text]:
        return f"Values for {', '.join(dict.fromkeys(parts))} would."
    open_ones = [text for text, part in candidates if not np.isnan(moves(part)).any()]
    if not open_ones:
        return "It differs between their solutions."
    return (
        f"It takes its own value, or more than one further fact: they also leave open "
        f"{', '.join(open_ones[: 2 * _SUGGESTED])}."
    )


def _symbols(node: Node) -> Iterator[Node]:
    """The outermost symbols and names."""
    is_call = isinstance(node, Call) and node.name in (*FUNCTIONS, *BINDING)
    if is_call or isinstance(node, Name) or is_statistic(node):
        yield node
    else:
        yield from (symbol for child in node.children for symbol in _symbols(child))


def _candidates(solution: Solution, node: Node) -> list[tuple[str, Node]]:
    """The usual values of the lives that are spoken of, and the unknown names and rate."""
    problem, trial = solution.search.problem, solution.fits[0].trial
    trees = [node, *(tree for fact in problem.facts if not fact.table for tree in fact.trees)]
    calls = [
        n for tree in trees for n in tree.walk() if isinstance(n, Call) and not lifetimes_in(n)
    ]
    bound = [bind(call) for call in calls if call.name in FUNCTIONS]
    bound += [{"x": call.arguments[0]} for call in calls if is_statistic(call)]
    lives = [(b["x"].span.text, b.get("n", b.get("t"))) for b in bound if "x" in b]
    ages = sorted({int(life) for life, _ in lives if life.isdecimal()})
    texts = [*trial.names, *["i"] * trial.rate_is_unknown]
    texts += [f"q({life})" for life, _ in lives]
    texts += [f"p({a},{b - a})" for a, b in pairwise(ages) if b > a + 1]
    texts += [
        f"{f}({life},{n.span.text})" for life, n in lives if n for f in ("E", "Aterm", "adue")
    ]
    texts += [f"{f}({life})" for f in ("A", "adue", "e") for life, _ in lives]
    texts += [f"A({life},moment=2)" for life, _ in lives]
    found = []
    for text in dict.fromkeys(texts):
        with suppress(LifecalcError):
            part = problem.program.tree_of(text)
            solution.each_value(part)
            found += [(text, part)] * (_spelling(part) != _spelling(node))
    return found


def _spelling(node: Node) -> object:
    """The same for A45 and A(45)."""
    if isinstance(node, Number):
        return node.value
    return getattr(node, "name", ""), *map(_spelling, node.children)


def worked_steps(solution: Solution, expression: Expression, row: int) -> list[str]:
    """Only what the facts fix is shown, never the table that was guessed."""
    tree, stated = expression.tree, [_spelling(f.left) for f in solution.search.problem.facts]
    lines = [f"{tree.span.text}"]
    needed = _needed(solution, tree, row)
    if needed:
        lines += ["  From the facts:", *(f"    {text}" for text in dict.fromkeys(needed))]
    between: dict[object, str] = {}
    parts = [(part.span.text, part) for part in _symbols(tree) if part is not tree]
    for text, part in [*_candidates(solution, tree), *parts]:
        value = _in_row(solution, part, row)
        if not np.isnan(value) and _spelling(part) not in stated:
            between[_spelling(part)] = f"    {text} = {show(value)}"
    if between:
        lines += ["  These fix:", *list(between.values())[-_BETWEEN:]]
    value = _in_row(solution, tree, row)
    result = ("true" if value else "false") if expression.is_claim else show(value)
    return [*lines, "  is not fixed" if np.isnan(value) else f"  = {result}"]


def _needed(solution: Solution, tree: Node, row: int) -> list[str]:
    """The facts whose figures move the answer, or a part of it."""
    fit, problem = solution.fits[0], solution.search.problem
    facts: list[Fact] = fit.trial.facts
    parts = (
        list(tree.children)
        if any(e.tree is tree and e.is_claim for e in problem.expressions)
        else [tree]
    )

    def sides(point: Array) -> Array:
        with set_aside():
            scope = fit.trial.world(point, all_rows=True)[0]
            scope = scope.take(row) if scope.shape else scope
            for expression in problem.expressions:
                scope = expression.added_to(scope, evaluate(expression.tree, scope))
            asked = floats([[float(evaluate(part, scope)), 0] for part in parts])
        return np.hstack([fit.trial.sides(point), asked.T])

    left, right = slopes_at(sides, fit.point, sides(fit.point), fit.trial.unscaled)
    kept = independent(left - right) & (np.arange(len(left)) < len(facts))
    weights = weights_of(left - right, kept)[len(facts) :, : len(facts)]
    return [fact.text for fact, column in zip(facts, weights.T, strict=True) if column.any()]


def why_false(solution: Solution, row: int, claim: Comparison) -> str:
    sides = (side for side in claim.sides if not isinstance(side, Number))
    values = ((side, _in_row(solution, side, row)) for side in sides)
    found = [f"{side.span.text} is {show(value)}" for side, value in values if not np.isnan(value)]
    return f"{claim.span.text} is false{': ' * bool(found)}{', and '.join(found)}."


def _in_row(solution: Solution, node: Node, row: int) -> float:
    return float(solution.value(node).ravel()[row if solution.scopes[0].shape else 0])
