"""Guarding against answers that move in steps, on which fits can agree by chance.

Given only A45 = 0.3, every fit may make "A46 > 0.01" true and round(A46, 0) zero, though the facts
fix neither. So whatever is compared or rounded has to be fixed as well, or to have only a few
possible values. Where that cannot be checked, as inside a percentile, the search adds fits with
extreme rates.
"""

from collections.abc import Iterator

from lifecalc.notation.catalogue import has_trait
from lifecalc.notation.functions import FUNCTIONS
from lifecalc.notation.random_variables import is_statistic
from lifecalc.notation.special_forms import is_infinity
from lifecalc.notation.switches import written_out
from lifecalc.notation.syntax.tree import (
    Call,
    Comparison,
    Definition,
    Node,
    Number,
    UserCall,
    calls_in,
    functions_used_by,
    names_in,
)
from lifecalc.notation.traits import Trait

# A sum to infinity is checked over this many of its first terms.
_TERMS_CHECKED = 30


def inputs_to_steps(node: Node) -> Iterator[Node]:
    """Yield the formulas that are compared or rounded within a formula."""
    if isinstance(node, Call) and has_trait(node, Trait.TOTAL):
        yield from _inputs_within_total(node)
    if is_statistic(node) or has_trait(node, Trait.BINDS_VARIABLE):
        # What is inside has a variable of its own, so it cannot be evaluated alone.
        return
    if isinstance(node, UserCall) and (body := written_out(node)).span != node.span:
        yield from inputs_to_steps(body)
        return
    if isinstance(node, Comparison) and node.signs in (("==",), ("!=",)):
        # The facts may fix that two values are equal without fixing either of them.
        yield Call(node.span, "-", node.sides)
    elif _is_step(node):
        yield from node.children
    for child in node.children:
        yield from inputs_to_steps(child)


def _inputs_within_total(total: Call) -> Iterator[Node]:
    """Yield the total of each input's square, which is fixed only if every term of it is."""
    variable, first, last, body = total.arguments
    if is_infinity(last):
        last = Call(last.span, "+", (first, Number(last.span, _TERMS_CHECKED)))
    for part in inputs_to_steps(body):
        square = Call(part.span, "*", (part, part))
        yield Call(
            part.span,
            "sum" if total.name == "product" else total.name,
            (variable, first, last, square),
        )


def has_hidden_steps(tree: Node) -> bool:
    """Say whether a formula has a step whose input `inputs_to_steps` cannot reach."""
    for node in tree.walk():
        if has_trait(node, Trait.QUANTILE):
            return True
        hides_its_parts = is_statistic(node) or (isinstance(node, Call) and node.name == "solve")
        if hides_its_parts and has_steps(node):
            return True
        if isinstance(node, UserCall) and _has_steps_beyond_parameters(node.definition):
            return True
    return False


def _has_steps_beyond_parameters(function: Definition) -> bool:
    """Say whether a function has a step, other than a test of its parameters such as t == 20."""
    steps = filter(_is_step, function.body.own_nodes())
    return any(_may_depend_on_unknowns(step, function.parameters) for step in steps)


def has_kinks(tree: Node) -> bool:
    """Say whether a formula's slope jumps as the unknowns vary, as that of abs(g - 100) does."""
    kinks = [node for node in tree.walk() if has_trait(node, Trait.KINK_AT_ZERO)]
    return any(map(_may_depend_on_unknowns, kinks))


def has_steps(tree: Node) -> bool:
    """Say whether a formula compares or rounds something that may be unknown."""
    if _arguments_are_known(tree):
        # A test such as t == 20 then goes the same way in every fit.
        if any(map(_has_steps_beyond_parameters, functions_used_by(tree))):
            return True
        nodes = tree.own_nodes()
    else:
        nodes = tree.walk()
    return any(_is_step(node) and _may_depend_on_unknowns(node) for node in nodes)


def _arguments_are_known(tree: Node) -> bool:
    """Say whether every call of a user's function is given only figures and parameters."""
    formulas: list[tuple[Node, tuple[str, ...]]] = [(tree, ())]
    formulas += [(function.body, function.parameters) for function in functions_used_by(tree)]
    return not any(
        _may_depend_on_unknowns(argument, parameters)
        for formula, parameters in formulas
        for call in calls_in(formula)
        for argument in call.arguments
    )


def _is_step(node: Node) -> bool:
    return isinstance(node, Comparison) or has_trait(node, Trait.ROUNDS | Trait.PICKS_EXTREME)


def _may_depend_on_unknowns(node: Node, known: tuple[str, ...] = ()) -> bool:
    has_symbol = any(isinstance(part, Call) and part.name in FUNCTIONS for part in node.walk())
    return has_symbol or bool(set(names_in(node)) - set(known))
