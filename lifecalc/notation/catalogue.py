"""Everything that an expression may call, gathered from the three lists of entries.

The lists are the actuarial functions, the operations and the special forms. This file answers
questions about their traits, and tells the parser which of them have a shorthand symbol.
"""

from collections.abc import Collection, Mapping

from lifecalc.notation.functions import FUNCTIONS, Function
from lifecalc.notation.operations import MATHEMATICS, OPERATIONS
from lifecalc.notation.special_forms import SPECIAL_FORMS
from lifecalc.notation.syntax.parser import parse
from lifecalc.notation.syntax.shorthand import Shorthand, SymbolParts
from lifecalc.notation.syntax.tree import Call, Comparison, Defined, Definition, Node, UserCall
from lifecalc.notation.traits import Trait

CALLABLE = (*FUNCTIONS, *MATHEMATICS, *SPECIAL_FORMS)
_TRAITS = {name: entry.traits for name, entry in (FUNCTIONS | OPERATIONS | SPECIAL_FORMS).items()}


def traits_of(name: str) -> Trait:
    """Return the traits of the function, operator or special form with this name, if any."""
    return _TRAITS.get(name, Trait.NONE)


def has_trait(node: Node, traits: Trait) -> bool:
    """Return whether the node calls something that has this trait, or any of `A | B`."""
    return isinstance(node, Call) and bool(traits_of(node.name) & traits)


def is_claim(node: Node) -> bool:
    """Return whether the node's value is true or false."""
    if isinstance(node, Defined):
        return is_claim(node.tree)
    if isinstance(node, UserCall):
        body = node.definition.body
        is_circular = isinstance(body, UserCall) and node.definition.is_recursive
        return not is_circular and is_claim(body)
    return isinstance(node, Comparison) or has_trait(node, Trait.LOGICAL)


def _symbol_parts(function: Function) -> SymbolParts:
    """Return the parts that a function's symbol may have, which follow from its arguments."""
    named = function.named.split()
    defer, m = "defer" in named, "m" in named
    if Trait.DURATION_PREFIX in function.traits:
        return SymbolParts("duration", defer, m, term=False)
    term = "n" in function.positional
    return SymbolParts("moment" if "moment" in named else None, defer, m, term)


SHORTHAND = Shorthand(
    {name: _symbol_parts(f) for name, f in FUNCTIONS.items() if Trait.SHORTHAND in f.traits}
)


def parse_expression(
    text: str,
    variables: Collection[str] = (),
    start: int = 0,
    shown: str | None = None,
    functions: Mapping[str, Definition] | None = None,
) -> Node:
    """Parse an expression that may use actuarial shorthand. The arguments are those of `parse`."""
    return parse(text, variables, start, shown, SHORTHAND, functions)
