"""Parsing definitions of the form NAME(a, b) = EXPR."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from lifecalc.errors import LifecalcError
from lifecalc.notation.catalogue import parse_expression
from lifecalc.notation.names import unknowns_in
from lifecalc.notation.syntax.parser import DEFINING
from lifecalc.notation.syntax.tree import (
    Call,
    Definition,
    Name,
    Node,
    NotationError,
    Number,
    Span,
    UserCall,
    functions_used_by,
)

_STEPS = {"+": "step up", "-": "step down"}
_OPERATOR_WORDS = ("and", "or", "not", "if")


def declare(text: str) -> Definition:
    """Return the function that the text defines, with a placeholder for its body."""
    head = DEFINING.match(text)
    assert head is not None
    name, span = head["name"], Span(text, head.start("name"), head.end())
    parameters = tuple(head["parameters"].replace(",", " ").split())
    if name in _OPERATOR_WORDS:
        raise NotationError(f"{name} is part of the notation, so it cannot name a function.", span)
    if len(set(parameters)) < len(parameters):
        raise NotationError(f"each parameter of {name} needs a different name.", span)
    return Definition(name, parameters, Number(span, 0))


def read_definitions(
    texts: Sequence[str], names: Collection[str], taken: Collection[str]
) -> dict[str, Definition]:
    """Parse functions that may call one another, and may use these `names`.

    `taken` holds the names of the lives and the lookups, which no function may have.
    """
    functions: dict[str, Definition] = {}
    for text in texts:
        function = declare(text)
        if function.name in functions:
            reason = f"the function {function.name} is defined twice. For its cases, use if."
            raise NotationError(reason, function.body.span)
        if function.name in taken:
            raise LifecalcError(
                f"{function.name} already names a life or some data. "
                "Give the function another name."
            )
        functions[function.name] = function
    for text, function in zip(texts, functions.values(), strict=True):
        known = [*names, *function.parameters, *unknowns_in(text)]
        start = function.body.span.stop
        function.body = parse_expression(text, known, start, functions=functions)
    recursive = [each for each in functions.values() if each in functions_used_by(each.body)]
    for function in recursive:
        function.body = _without_drift(function.body, function.parameters, recursive)
    return functions


def _without_drift(node: Node, parameters: Collection[str], recursive: list[Definition]) -> Node:
    """Mark the steps in calls such as V(t - h), so that 240 steps of 1/12 lead from 20 to 0."""

    def as_step(argument: Node) -> Node:
        if not isinstance(argument, Call) or argument.name not in _STEPS:
            return argument
        start, step = argument.arguments
        is_exact = isinstance(step, Number) and step.value.is_integer()
        if isinstance(start, Name) and start.name in parameters and not is_exact:
            return replace(argument, name=_STEPS[argument.name])
        return argument

    node = node.map_children(lambda child: _without_drift(child, parameters, recursive))
    is_recursive_call = isinstance(node, UserCall) and node.definition in recursive
    return node.map_children(as_step) if is_recursive_call else node
