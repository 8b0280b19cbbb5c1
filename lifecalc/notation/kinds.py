"""Text and dates in expressions. Each becomes a number, so that one evaluator serves for all.

A date is its days since 1970, and a text its code in a `Lexicon`. A column has no kind of its own:
it is read as whatever its place in the expression calls for.
"""

import re
import unicodedata
from collections.abc import Collection, Sequence
from copy import deepcopy
from dataclasses import replace
from datetime import date

import numpy as np

from lifecalc.core.numerics.arrays import Array
from lifecalc.notation.functions import CHOICES
from lifecalc.notation.linking import BINDING
from lifecalc.notation.scope import variable_named
from lifecalc.notation.syntax.tree import (
    Call,
    Cell,
    Comparison,
    Defined,
    Kind,
    Name,
    Node,
    NotationError,
    Number,
    Select,
    Text,
)

_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_SPELLINGS = 2**20
_USAGE = {"years": "years(FROM, TO)", "year": "year(DATE)", "blank": "blank(COLUMN)"}
_IN_WORDS = {"number": "a number", "text": "text", "date": "a date"}


class Lexicon:
    """Texts that differ only in letter case or outer spaces have codes in one block."""

    def __init__(self) -> None:
        self._codes: dict[str, float] = {}
        self._blocks: dict[str, list[int]] = {}

    def code(self, text: str) -> float:
        if text not in self._codes:
            block = self._blocks.setdefault(folded(text), [len(self._blocks), 0])
            self._codes[text] = float(block[0] * _SPELLINGS + block[1])
            block[1] += 1
        return self._codes[text]

    def texts(self, codes: Array) -> np.ndarray:
        """None where there is no value."""
        by_code = {code: text for text, code in self._codes.items()}
        texts = [by_code.get(code) for code in codes.ravel().tolist()]
        return np.array(texts, dtype=object).reshape(codes.shape)

    def copy(self) -> "Lexicon":
        return deepcopy(self)


def folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().casefold()


class Resolver:
    """Rewrites trees so that they hold numbers alone."""

    def __init__(self, names: list[str], columns: Collection[str], lives: Collection[str]) -> None:
        self._names, self._columns, self._lives = names, columns, lives
        self.lexicon = Lexicon()
        self.compared: dict[str, set[str]] = {}
        """For each column, the texts that it is compared with."""
        self._kinds: dict[str, Kind | None] = {}

    def resolve(self, trees: Sequence[tuple[str, Node]]) -> list[tuple[Node, Kind]]:
        """Each has its name, or none. One made of columns alone takes its kind from later ones."""
        for name, tree in trees:
            self._kinds[name] = self._kind(tree, ())
        resolved: list[tuple[Node, Kind]] = []
        for name, tree in reversed(trees):
            if isinstance(tree, Text) and not name:
                raise NotationError("this is text in quotes, and no expression.", tree.span)
            kind = (self._kinds[name] if name else self._kind(tree, ())) or "number"
            resolved.append((self._as(kind, tree, ()), kind))
        return resolved[::-1]

    def _kind(self, node: Node, bound: Collection[str]) -> Kind | None:
        if isinstance(node, Text):
            return "date" if _ISO_DATE.fullmatch(node.value.strip()) else "text"
        if isinstance(node, Name):
            name = None if node.name in bound else variable_named(node.name, self._names)
            return None if name in self._columns else self._kinds.get(name or " ", "number")
        if isinstance(node, Call) and node.name in ("if", "min", "max"):
            return self._common(node.arguments[node.name == "if" :], bound)
        return "number"

    def _common(self, nodes: Sequence[Node], bound: Collection[str]) -> Kind | None:
        kinds = {self._kind(node, bound) for node in nodes}
        order: tuple[Kind, ...] = ("text", "date", "number")
        return next((kind for kind in order if kind in kinds), None)

    def _as(self, kind: Kind, node: Node, bound: Collection[str]) -> Node:
        if isinstance(node, Text) and kind != "number":
            return Number(
                node.span, self.lexicon.code(node.value) if kind == "text" else _days(node)
            )
        if isinstance(node, Name) and node.name not in bound:
            name = variable_named(node.name, self._names)
            if name is None:
                return node
            if name in self._columns:
                return Cell.of(node.span, name, kind)
            if self._kinds.get(name, "number") is None:
                self._kinds[name] = kind
        if (found := self._kind(node, bound) or kind) != kind:
            hint = ' A date is a column, or is written as "2025-12-31" is.' * (kind == "date")
            raise NotationError(
                f"this is {_IN_WORDS[found]}, where {_IN_WORDS[kind]} is needed.{hint}", node.span
            )
        if isinstance(node, Call):
            return self._call(kind, node, bound)
        if isinstance(node, Comparison):
            return self._claim(node, bound)
        if isinstance(node, Defined):
            return replace(node, tree=self._as(kind, node.tree, bound))
        if isinstance(node, Select):
            age, *duration = (self._as(kind, child, bound) for child in node.children)
            return replace(node, age=age, duration=next(iter(duration), None))
        return node

    def _call(self, kind: Kind, call: Call, bound: Collection[str]) -> Node:
        kinds: list[Kind] = ["number"] * len(call.arguments)
        if call.name in _USAGE and call.name not in self._lives:
            if call.keywords or len(call.arguments) != 1 + (call.name == "years"):
                raise NotationError(f"{call.name} is written {_USAGE[call.name]}.", call.span)
            if call.name == "blank":
                return self._cell(call.arguments[0], "blank")
            kinds = ["date"] * len(kinds)
        elif call.name in ("if", "min", "max"):
            if kind == "text" and call.name != "if":
                raise NotationError(f"text has no {call.name}.", call.span)
            kinds = [kind if k or call.name != "if" else "number" for k in range(len(kinds))]
        elif call.name in BINDING and call.arguments:
            bound = [*bound, call.arguments[0].span.text]
        return replace(
            call,
            arguments=tuple(
                self._as(k, a, bound) for k, a in zip(kinds, call.arguments, strict=True)
            ),
            keywords=tuple(
                (name, value if name in CHOICES else self._as("number", value, bound))
                for name, value in call.keywords
            ),
        )

    def _column(self, node: Node) -> str | None:
        name = variable_named(node.name, self._names) if isinstance(node, Name) else None
        return name if name in self._columns else None

    def _cell(self, node: Node, kind: Kind) -> Node:
        if name := self._column(node):
            return Cell.of(node.span, name, kind)
        if isinstance(node, Name) and not variable_named(node.name, self._names):
            # To be refused as an unknown name, with the near ones.
            return node
        raise NotationError("blank takes the name of a column.", node.span)

    def _claim(self, claim: Comparison, bound: Collection[str]) -> Node:
        kind, is_equality = self._common(claim.sides, bound), set(claim.signs) <= {"==", "!="}
        if kind == "text" and not is_equality:
            raise NotationError("text is compared with == or != alone.", claim.span)
        columns = [name for side in claim.sides if (name := self._column(side))]
        texts = [side.value for side in claim.sides if isinstance(side, Text)]
        if kind == "text" and len(claim.sides) == 2 and columns and texts:
            if not texts[0].strip():
                is_blank = Cell.of(claim.span, columns[0], "blank")
                return replace(claim, sides=(is_blank, Number(claim.span, 1)))
            self.compared.setdefault(columns[0], set()).add(texts[0])
        if kind is None and len(columns) == len(claim.sides):
            sides = tuple(
                self._cell(s, "either" if is_equality else "ordered") for s in claim.sides
            )
        else:
            sides = tuple(self._as(kind or "number", side, bound) for side in claim.sides)
        return replace(claim, sides=tuple(map(_block_of, sides)) if kind == "text" else sides)


def _block_of(code: Node) -> Node:
    return Call(code.span, "floor", (Call(code.span, "/", (code, Number(code.span, _SPELLINGS))),))


def unlike_any_number(codes: Array) -> Array:
    """For text that is compared with what may be a number."""
    return np.asarray(-1e290 * (1 + np.floor(codes / _SPELLINGS)))


def _days(text: Text) -> float:
    try:
        if _ISO_DATE.fullmatch(text.value.strip()):
            return float((date.fromisoformat(text.value.strip()) - date(1970, 1, 1)).days)
    except ValueError:
        pass
    raise NotationError('this is not a date that is written as "2025-12-31" is.', text.span)
