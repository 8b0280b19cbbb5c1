"""Telling which T and K are lifetimes, and which names stand for random variables."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from lifecalc import limits
from lifecalc.notation.syntax.tree import Call, Comparison, Defined, Lifetime, Name, Node, Select

# The functions of a life and a random variable, as they are written.
STATISTICS = {
    "mean": "mean(x, Y)",
    "var": "var(x, Y)",
    "sd": "sd(x, Y)",
    "Pr": "Pr(x, CLAIM)",
    "percentile": "percentile(x, Y, level)",
}
BINDING = ("sum", "integral", "solve")


def is_statistic(node: Node) -> bool:
    """A life of the same name takes one argument, which tells them apart."""
    return isinstance(node, Call) and node.name in STATISTICS and len(node.arguments) > 1


def linked(
    node: Node, definitions: Mapping[str, Node], own: Collection[str], *, random: bool
) -> Node:
    """`own` names hide T and K. Outside a statistic these are lifetimes only if `random`."""
    if isinstance(node, Name):
        if node.name in definitions:
            return Defined(node.span, definitions[node.name])
        if random and node.name in ("T", "K") and node.name not in own:
            return Lifetime(node.span, is_curtate=node.name == "K")
        return node
    if isinstance(node, Call) and node.name in BINDING and node.arguments:
        bound = node.arguments[0].span.text
        own, definitions = [*own, bound], {n: t for n, t in definitions.items() if n != bound}

    def link(child: Node, is_variable: bool = False) -> Node:
        return linked(child, definitions, own, random=random or is_variable)

    if isinstance(node, Call):
        arguments = (link(a, is_statistic(node) and k == 1) for k, a in enumerate(node.arguments))
        keywords = tuple((name, link(value)) for name, value in node.keywords)
        return replace(node, arguments=tuple(arguments), keywords=keywords)
    if isinstance(node, Comparison):
        return replace(node, sides=tuple(map(link, node.sides)))
    if isinstance(node, Select):
        return replace(node, age=link(node.age), duration=node.duration and link(node.duration))
    return node


def within_limits(tree: Node) -> Node:
    """Names within names can multiply a short text many times over."""
    layer, depth, count = [tree], 0, 0
    while layer := [child for parent in layer for child in parent.children]:
        depth, count = depth + 1, count + len(layer)
        limits.enforce(depth, limits.FORMULA_DEPTH, "levels of operations in a formula")
        limits.enforce(count, limits.FORMULA_LENGTH, "parts in a formula with its names put in")
    return tree


def same_life(node: Node) -> Iterator[Node]:
    """Its nodes, children first, but for the variables of statistics, which have their own life."""
    for position, child in enumerate(node.children):
        if not (is_statistic(node) and position == 1):
            yield from same_life(child)
    yield node


def lifetimes_in(node: Node) -> list[Lifetime]:
    """Those that are left free."""
    return [part for part in same_life(node) if isinstance(part, Lifetime)]
