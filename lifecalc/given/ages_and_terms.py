"""Telling which names stand for ages and which for terms, from where they are used.

In A(x+n) and E(x,n), x is an age and n is a term. The search treats such names differently from
amounts: a question about "a life aged x" usually has the same answer whatever x is.
"""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from lifecalc.notation.catalogue import has_trait
from lifecalc.notation.evaluator import arguments_by_name
from lifecalc.notation.functions import FUNCTIONS
from lifecalc.notation.operations import OPERATORS
from lifecalc.notation.random_variables import is_statistic
from lifecalc.notation.switches import written_out
from lifecalc.notation.syntax.tree import Call, Comparison, Lifetime, Name, Node, Select
from lifecalc.notation.traits import Trait

_PARAMETERS_IN_YEARS = ("n", "t", "k", "defer", "certain", "pay")


class AgesAndTerms(NamedTuple):
    ages: set[str]
    terms: set[str]


class _Time(NamedTuple):
    """A formula that is either an age or a number of years."""

    node: Node
    is_age: bool


def find_ages_and_terms(trees: Iterable[Node], lives: Collection[str]) -> AgesAndTerms:
    """Return the names used as ages and as terms. A name that is used as both is an age."""
    ages: set[str] = set()
    terms: set[str] = set()
    nodes = [node for tree in trees for node in written_out(tree).walk()]
    for node in nodes:
        for time in _times_in(node, lives):
            for name, is_age in _names_in_time(time, lives):
                if is_age:
                    ages.add(name)
                else:
                    terms.add(name)
    return AgesAndTerms(ages, terms - ages)


def _times_in(node: Node, lives: Collection[str]) -> Iterator[_Time]:
    """Yield those of a node's own arguments that are ages or numbers of years."""
    if isinstance(node, Call) and node.name in FUNCTIONS and node.name not in lives:
        for parameter, argument in arguments_by_name(node).items():
            if parameter == "x" or parameter in _PARAMETERS_IN_YEARS:
                yield _Time(argument, is_age=parameter == "x")
    elif is_statistic(node):
        yield _Time(node.children[0], is_age=True)
    elif isinstance(node, Call) and node.name == "sum" and len(node.arguments) == 4:
        _, first, last, _ = node.arguments
        yield _Time(first, is_age=False)
        yield _Time(last, is_age=False)
    elif isinstance(node, Comparison) and any(isinstance(side, Lifetime) for side in node.sides):
        # In T < n, for example, n is a number of years.
        for side in node.sides[:2]:
            yield _Time(side, is_age=False)


def _names_in_time(time: _Time, lives: Collection[str]) -> Iterator[tuple[str, bool]]:
    """Yield each name in an age or a term, and whether that name is itself an age."""
    node = time.node
    function = node.name if isinstance(node, Call) else None
    if isinstance(node, Name):
        yield node.name, time.is_age
    elif has_trait(node, Trait.STATUS):
        for member in node.children:
            yield from _names_in_time(_Time(member, time.is_age), lives)
    elif function == "certain":
        for years in node.children:
            yield from _names_in_time(_Time(years, is_age=False), lives)
    elif isinstance(node, Select) or function in OPERATORS or function in lives:
        # In an age such as x+n, only the first name is an age.
        for position, child in enumerate(node.children):
            yield from _names_in_time(_Time(child, time.is_age and position == 0), lives)
