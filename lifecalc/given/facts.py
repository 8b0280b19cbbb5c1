"""Facts as they are written, and the names in them that have no value."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

from lifecalc.errors import LifecalcError, quote
from lifecalc.notation.arithmetic import OPERATORS
from lifecalc.notation.claims import half_last_digit
from lifecalc.notation.evaluator import bind
from lifecalc.notation.functions import FUNCTIONS
from lifecalc.notation.linking import is_statistic
from lifecalc.notation.program import Program
from lifecalc.notation.syntax.parser import normalised
from lifecalc.notation.syntax.tree import Call, Comparison, Lifetime, Name, Node, Number, Select

_YEARS = ("n", "t", "k", "defer", "certain", "pay")
_FIELD = re.compile(r"(?<![_^\w}])\{([^\W\d]\w*)\}")
# These are not linear in the survivors, so one figure for them may have two solutions.
_QUADRATIC = ("var", "sd", "varK", "varT", "reserve")


@dataclass(frozen=True, eq=False, repr=False)
class Fact:
    text: str
    table: str
    """Whose table its plain ages are on."""
    left: Node
    right: Node
    rounding: float

    @property
    def trees(self) -> tuple[Node, Node]:
        return self.left, self.right

    @property
    def is_plain(self) -> bool:
        """One symbol has one figure."""
        symbol = self.left
        is_symbol = isinstance(symbol, Name) or (
            isinstance(symbol, Call) and symbol.name in FUNCTIONS and symbol.name not in _QUADRATIC
        )
        return is_symbol and isinstance(self.right, Number)

    @property
    def certain_hazard(self) -> float | None:
        """0 or infinity, if it says that nobody dies or that all do. No search would get there."""
        if not (isinstance(self.left, Call) and isinstance(self.right, Number)):
            return None
        stated = self.left.name, self.right.value
        if stated in (("p", 1), ("q", 0), ("d", 0)):
            return 0.0
        return float("inf") if stated in (("p", 0), ("q", 1), ("l", 0)) else None

    def is_linear_in(self, name: str) -> bool:
        return max(_degree(tree, name) for tree in self.trees) == 1


def _degree(node: Node, name: str) -> float:
    """As a polynomial in a name, or infinity if it is none."""
    if isinstance(node, Name):
        return node.name == name
    degrees = [_degree(child, name) for child in node.children]
    operation = node.name if isinstance(node, Call) else "+"
    if operation == "*":
        return sum(degrees)
    passes_through = operation in ("+", "-", "negative", "mean", "roll")
    if passes_through or (operation == "/" and not degrees[1]):
        return max(degrees, default=0)
    return float("inf") if any(degrees) else 0


@dataclass(frozen=True, eq=False, repr=False)
class Condition:
    """An inequality, which can only choose between the solutions of the facts."""

    text: str
    table: str
    claim: Comparison


def outside_brackets(text: str, mark: str) -> list[int]:
    depth, found = 0, []
    for position, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if character == mark and not depth:
            found.append(position)
    return found


def listed(text: str) -> list[str]:
    cuts = outside_brackets(text, ",")
    items = (text[a + 1 : b] for a, b in zip([-1, *cuts], [*cuts, None], strict=True))
    return [item.strip() for item in items if item.strip()]


def read_fact(text: str, table: str, program: Program) -> list[Fact | Condition]:
    """A chain such as A = B = 0.3 is several facts."""
    text = _FIELD.sub(r"\1", normalised(text).strip())
    signs = [
        k
        for k in outside_brackets(text, "=")
        if not re.search("[<>!=]=|==", text[max(k - 1, 0) : k + 2])
    ]
    # ~ has the length of =, so that an error points at the right place.
    tree = program.tree_of(
        "".join("~" if k in signs else c for k, c in enumerate(text)), shown=text
    )
    if not isinstance(tree, Comparison):
        hint = " Write numbers with no thousands separator." * text[:1].isdecimal()
        raise LifecalcError(
            f"{quote(text)} is not a fact, which is written as A50 = 0.25 is.{hint}"
        )
    if not set(tree.signs) <= {"~", "=="}:
        return [Condition(text, table, tree)]
    *others, last = sorted(tree.sides, key=lambda side: isinstance(side, Number))
    return [Fact(text, table, side, last, _rounding(last)) for side in others]


def _rounding(figure: Node) -> float:
    """Whole numbers and fractions are exact."""
    is_rounded = isinstance(figure, Number) and re.search(r"\.|e-", figure.span.text)
    return half_last_digit(figure) if isinstance(figure, Number) and is_rounded else 0.0


def ages_and_terms(trees: Iterable[Node], lives: Collection[str]) -> tuple[set[str], set[str]]:
    """The names that stand for an age, and those that stand for a number of years."""
    ages: set[str] = set()
    terms: set[str] = set()
    for node in (node for tree in trees for node in tree.walk()):
        places: dict[str, Node] = {}
        if isinstance(node, Call) and node.name in FUNCTIONS and node.name not in lives:
            places = bind(node)
        elif is_statistic(node):
            places = {"x": node.children[0]}
        elif isinstance(node, Call) and node.name == "sum" and len(node.arguments) == 4:
            places = dict(zip("nt", node.arguments[1:3], strict=True))
        elif isinstance(node, Comparison) and any(isinstance(s, Lifetime) for s in node.sides):
            places = dict(zip("nt", node.sides, strict=False))
        for place, argument in places.items():
            if place == "x" or place in _YEARS:
                for name, is_age in _names(argument, place == "x", lives):
                    (ages if is_age else terms).add(name)
    return ages, terms - ages


def _names(node: Node, is_age: bool, lives: Collection[str]) -> Iterator[tuple[str, bool]]:
    """In x+n, the first is the age."""
    name = node.name if isinstance(node, Call) else ""
    if isinstance(node, Name):
        yield node.name, is_age
    elif isinstance(node, Select) or name in (*OPERATORS, "certain", "joint", "last", *lives):
        for position, child in enumerate(node.children):
            leads = name in ("joint", "last") or (position == 0 and name != "certain")
            yield from _names(child, is_age and leads, lives)
