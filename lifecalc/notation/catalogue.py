"""Everything that an expression may call, gathered from the three lists of entries.

The lists are the actuarial functions, the operations and the special forms. This file answers
questions about their traits, and tells the parser which of them have a shorthand symbol.
"""

from collections.abc import Collection

from lifecalc.notation.functions import FUNCTIONS
from lifecalc.notation.operations import MATHEMATICS, OPERATIONS
from lifecalc.notation.special_forms import SPECIAL_FORMS
from lifecalc.notation.syntax.parser import parse
from lifecalc.notation.syntax.tree import Call, Node
from lifecalc.notation.traits import Trait

CALLABLE = (*FUNCTIONS, *MATHEMATICS, *SPECIAL_FORMS)
_TRAITS = {name: entry.traits for name, entry in (FUNCTIONS | OPERATIONS | SPECIAL_FORMS).items()}


def traits_of(name: str) -> Trait:
    """Return the traits of the function, operator or special form with this name, if any."""
    return _TRAITS.get(name, Trait.NONE)


def has_trait(node: Node, traits: Trait) -> bool:
    """Return whether the node calls something that has this trait, or any of `A | B`."""
    return isinstance(node, Call) and bool(traits_of(node.name) & traits)


def parse_expression(
    text: str, variables: Collection[str] = (), start: int = 0, shown: str | None = None
) -> Node:
    """Parse an expression that may use actuarial shorthand. The arguments are those of `parse`."""
    return parse(text, variables, start, shown)
