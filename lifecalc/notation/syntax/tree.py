"""The tree of a parsed expression, and errors that point into its text."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, NamedTuple

from lifecalc.errors import LifecalcError

# What a value is. A column can also be asked whether it is blank, or be compared with another:
# in order, as numbers or dates, or for equality, as either of those or text.
Kind = Literal["number", "text", "date", "blank", "ordered", "either"]


class Span(NamedTuple):
    source: str
    start: int
    stop: int

    @property
    def text(self) -> str:
        return self.source[self.start : self.stop]

    def through(self, other: "Span") -> "Span":
        return Span(self.source, self.start, other.stop)


class NotationError(LifecalcError):
    """An error with a place in an expression."""

    def __init__(self, reason: str, span: Span) -> None:
        self.reason = reason
        left = max(span.start - 40, 0)
        excerpt = "".join(c if c.isprintable() else " " for c in span.source[left : left + 76])
        marks = "^" * max(min(span.stop, left + 76) - span.start, 1)
        super().__init__(f"{reason}\n  {excerpt}\n  {' ' * (span.start - left)}{marks}")


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    span: Span

    @property
    def children(self) -> tuple["Node", ...]:
        return ()

    def walk(self) -> Iterator["Node"]:
        """Every node, children first."""
        for child in self.children:
            yield from child.walk()
        yield self


@dataclass(frozen=True, eq=False, repr=False)
class Number(Node):
    value: float


@dataclass(frozen=True, eq=False, repr=False)
class Name(Node):
    name: str


@dataclass(frozen=True, eq=False, repr=False)
class Text(Node):
    value: str


@dataclass(frozen=True, eq=False, repr=False)
class Cell(Name):
    """A column of a member file, read as one kind of thing. Each reading is a variable."""

    column: str
    kind: Kind

    @staticmethod
    def of(span: Span, column: str, kind: Kind) -> "Cell":
        return Cell(span, f"`{column}` as {kind}", column, kind)


@dataclass(frozen=True, eq=False, repr=False)
class Lifetime(Node):
    """T or K, of the life in the innermost statistic around it."""

    is_curtate: bool


@dataclass(frozen=True, eq=False, repr=False)
class Defined(Node):
    """The name of a random variable, with what it stands for."""

    tree: Node

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.tree,)


@dataclass(frozen=True, eq=False, repr=False)
class Call(Node):
    """A function, a shorthand symbol, or an operator, whose name is its sign."""

    name: str
    arguments: tuple[Node, ...]
    keywords: tuple[tuple[str, Node], ...] = ()

    @property
    def children(self) -> tuple[Node, ...]:
        return (*self.arguments, *(value for _, value in self.keywords))


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Node):
    """A chain of comparisons."""

    signs: tuple[str, ...]
    sides: tuple[Node, ...]

    @property
    def children(self) -> tuple[Node, ...]:
        return self.sides


@dataclass(frozen=True, eq=False, repr=False)
class Select(Node):
    """[age], with the duration that a shorthand such as q[60]+1 attaches to it."""

    age: Node
    duration: Node | None = None

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.age,) if self.duration is None else (self.age, self.duration)


@contextmanager
def pointing_at(node: Node) -> Iterator[None]:
    """An error that has no place yet is given this node's."""
    try:
        yield
    except NotationError:
        raise
    except LifecalcError as error:
        raise NotationError(str(error), node.span) from None


def names_in(node: Node) -> list[str]:
    """Return every name in the tree, in the order written."""
    return [part.name for part in node.walk() if isinstance(part, Name)]
