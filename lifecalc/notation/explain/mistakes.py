"""Why a claimed figure is wrong: the neighbouring convention or assumption that would give it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lifecalc.core.mortality.assumptions import CLASSICAL, IN_WORDS
from lifecalc.core.mortality.table import assuming
from lifecalc.core.remarks import set_aside, setting
from lifecalc.errors import LifecalcError, show
from lifecalc.notation import claims
from lifecalc.notation.evaluator import bind, comparisons, evaluate
from lifecalc.notation.explain.words import in_words, symbols_in
from lifecalc.notation.functions import FUNCTIONS
from lifecalc.notation.scope import Scope
from lifecalc.notation.syntax.parser import parse
from lifecalc.notation.syntax.tree import Call, Comparison, Node, Number, Select


def verdict(claim: Comparison, scope: Scope) -> list[str]:
    """For one row, what is false in a claim and by how much."""
    lines = []
    links = zip(claim.signs, pairwise(claim.sides), comparisons(claim, scope), strict=True)
    for sign, sides, holds in links:
        if holds:
            continue
        left, right = (float(evaluate(side, scope)) for side in sides)
        if sign != "~":
            lines.append(
                f"{show(left)} {sign} {show(right)} is false: they differ by {left - right:.6g}."
            )
            continue
        figure = claims.figure_of(sides)
        subject, value = (sides[0], left) if figure is sides[1] else (sides[1], right)
        lines.append(
            f"{subject.span.text} is {show(value)}, not {figure.span.text}: "
            f"the claim is off by {figure.value - value:+.6g}."
        )
        lines += [f"{figure.span.text} is {cause}." for cause in _causes(subject, figure, scope)]
    return lines


def _causes(subject: Node, figure: Number, scope: Scope) -> list[str]:
    def gives_figure(tree: Node, trial: Scope) -> bool:
        try:
            value = evaluate(tree, trial)
        except LifecalcError:
            return False
        return bool(claims.holds("~", value, np.asarray(figure.value), (tree, figure)) == 1)

    with set_aside():
        causes = [
            cause for cause, trial in _other_assumptions(scope) if gives_figure(subject, trial)
        ]
        for call in symbols_in(subject, scope.lives):
            for other in _neighbours(call):
                if gives_figure(_swapped(subject, call, other), scope):
                    causes.append(
                        f"what {_as_text(other)} gives in place of {call.span.text}: "
                        f"{in_words(other, scope.lives, _written)}"
                    )
    return causes[:3]


def _as_text(call: Call) -> str:
    positional = FUNCTIONS[call.name].positional
    parts = (_written(v) if k in positional else f"{k}={_written(v)}" for k, v in call.keywords)
    return f"{call.name}({', '.join(parts)})"


def _written(node: Node) -> str:
    if isinstance(node, Call) and node.name == "+":
        return "+".join(map(_written, node.arguments))
    return show(node.value) if isinstance(node, Number) else node.span.text


def _other_assumptions(scope: Scope) -> Iterator[tuple[str, Scope]]:
    for name in (*CLASSICAL, "exact"):
        try:
            scope = scope.settled()
            lives = {life: assuming(table, name) for life, table in scope.lives.items()}
            trial = replace(scope, table=assuming(scope.table, name), lives=lives)
        except LifecalcError:
            continue
        yield f"the value under {IN_WORDS[name]} ({setting('assume', name)})", trial


def _neighbours(call: Call) -> Iterator[Call]:
    """The same symbol with one thing misread."""
    function, bound = FUNCTIONS[call.name], bind(call)

    def changed(name: str = call.name, /, **changes: Node | None) -> Call:
        keywords = tuple((k, v) for k, v in (bound | changes).items() if v is not None)
        return Call(call.span, name, (), keywords)

    yield from (changed(name) for name in function.neighbours.split())
    if "m" in bound and "x" in bound:
        yield changed(m=None)
    if function.group == "Annuity" and ("m" in bound or call.name == "abar"):
        for approximation in ("woolhouse2", "woolhouse3"):
            yield changed(approx=parse(approximation))
        yield changed(approx=None)
    if isinstance(life := bound.get("x"), Select):
        attained = Call(life.span, "+", life.children) if life.duration else life.age
        yield changed(x=attained)
    for name in ("n", "t", "defer"):
        if isinstance(years := bound.get(name), Number):
            yield from (changed(**{name: replace(years, value=years.value + by)}) for by in (-1, 1))


def _swapped(node: Node, old: Call, new: Call) -> Node:
    if not isinstance(node, Call | Comparison):
        return node
    if node.span.text == old.span.text:
        return new
    if isinstance(node, Comparison):
        return replace(node, sides=tuple(_swapped(side, old, new) for side in node.sides))
    return replace(node, arguments=tuple(_swapped(a, old, new) for a in node.arguments))
