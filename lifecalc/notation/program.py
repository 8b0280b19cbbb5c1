"""A list of expressions, each a column, in which later ones may use the names of earlier ones."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from lifecalc.core import dates
from lifecalc.core.numerics.arrays import Array
from lifecalc.core.valuation import interest
from lifecalc.errors import LifecalcError, alternatives, quote
from lifecalc.notation.arithmetic import CONSTANTS, LOGIC
from lifecalc.notation.evaluator import (
    CALLABLE,
    OF_CELLS,
    TOTALS,
    evaluate,
    is_infinity,
    means_continuously,
    unknown_name,
)
from lifecalc.notation.functions import CHOICES, INTEREST_SYMBOLS
from lifecalc.notation.linking import STATISTICS, lifetimes_in, linked, same_life, within_limits
from lifecalc.notation.misreadings import note_misreadings
from lifecalc.notation.scope import Scope, variable_named
from lifecalc.notation.syntax.parser import NAME, normalised, parse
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
)

if TYPE_CHECKING:
    from lifecalc.notation.kinds import Lexicon

_NAMED = re.compile(rf"\s*(?:({NAME})|`([^`]+)`)\s*=(?!=)")
_TEXT_OR_DATE = re.compile(rf"[\"'“”]|\b(?:{'|'.join(OF_CELLS)})\s*\(")
_LIFETIME = re.compile(r"\b[TK]\b")
_STATISTIC = re.compile(rf"\b(?:{'|'.join(STATISTICS)})\s*\(.*,")
# Rows evaluated at a time: few enough that the working arrays stay in the processor's cache.
_ROWS_AT_ONCE = 40_000
# Release 1.0 let a life have these names, so such a life hides the function.
_HIDDEN_BY_A_LIFE = {"v", "certain", "if", "ceil", "roll", *TOTALS, *STATISTICS, *OF_CELLS}


@dataclass(frozen=True, eq=False, repr=False)
class Expression:
    header: str
    tree: Node
    named: bool
    kind: Kind = "number"

    @property
    def is_claim(self) -> bool:
        return isinstance(self.tree, Comparison) or (
            isinstance(self.tree, Call) and self.tree.name in LOGIC
        )

    def shown(self, values: Array, lexicon: "Lexicon | None") -> np.ndarray:
        """As truths, text or dates, if that is what they stand for. None is no value."""
        if self.kind == "text" and lexicon:
            return lexicon.texts(values)
        if self.kind == "date":
            return dates.as_text(values)
        if self.is_claim:
            missing = np.isnan(values)
            return (
                np.where(missing, np.array(None), values == 1)
                if missing.any()
                else np.asarray(values == 1)
            )
        return values

    def added_to(self, scope: Scope, values: Array) -> Scope:
        """The scope of the expressions after this one."""
        return scope.defining(self.header, values) if self.named else scope


class Program:
    """Parsed expressions. One that defines a random variable is put into those that use it."""

    def __init__(
        self,
        texts: Sequence[str],
        variables: Collection[str],
        *,
        columns: Collection[str] = (),
        lives: Collection[str] = (),
    ) -> None:
        """`columns` are the variables that are cells of a file, and may be text or dates."""
        self.variables, self.names = list(variables), list(variables)
        self.expressions: list[Expression] = []
        self._random: dict[str, Node] = {}
        self._has_statistics = any(_STATISTIC.search(text) for text in texts)
        for text in map(normalised, texts):
            self._add(text)
        if self._random and not self.expressions:
            name = list(self._random)[-1]
            raise LifecalcError(
                f"{name} depends on the lifetime T or K, so it is a random variable and makes no "
                f"column. Ask something of it, such as mean(45, {name})."
            )
        self.lexicon: Lexicon | None = None
        self.compared: dict[str, set[str]] = {}
        if columns or any(_TEXT_OR_DATE.search(text) for text in texts):
            self._resolve(columns, lives)

    def _resolve(self, columns: Collection[str], lives: Collection[str]) -> None:
        from lifecalc.notation.kinds import Resolver

        resolver = Resolver(self.names, columns, lives)
        resolved = resolver.resolve([(e.header * e.named, e.tree) for e in self.expressions])
        self.expressions = [
            replace(expression, tree=tree, kind=kind)
            for expression, (tree, kind) in zip(self.expressions, resolved, strict=True)
        ]
        self.lexicon, self.compared = resolver.lexicon, resolver.compared

    def tree_of(
        self, text: str, start: int = 0, *, random: bool = False, shown: str | None = None
    ) -> Node:
        tree = parse(text, [*self.names, *self._random, *unknowns_in(text)], start, shown)
        if not (self._random or _LIFETIME.search(text)):
            return tree
        # A variable t also answers to T, unless the command speaks of random variables.
        own = self.names if self._has_statistics or not random else self._in_any_case()
        tree = within_limits(linked(tree, self._random, own, random=random))
        if not random and lifetimes_in(tree):
            used = next(n for n in same_life(tree) if isinstance(n, Defined))
            raise NotationError(
                f"{used.span.text} is a random variable, and has no one value. It belongs inside "
                f"{alternatives(list(STATISTICS))}, as in mean(45, {used.span.text}).",
                used.span,
            )
        return tree

    def checked(self, unknowns: Collection[str] = ()) -> list[Expression]:
        known = [*self.variables, *unknowns]
        for expression in self.expressions:
            for name in undefined_names(expression.tree, known):
                raise NotationError(unknown_name(name.name, known), name.span)
            known += [expression.header] * expression.named
        return self.expressions

    def _in_any_case(self) -> list[str]:
        return [name for name in "TK" if variable_named(name, self.names)]

    def _add(self, text: str) -> None:
        named = _NAMED.match(text)
        header = (named[1] or named[2]) if named else text.strip()
        if named and header in (*self.names, *self._random):
            raise LifecalcError(
                f"there is already a column {quote(header)}, and a result never overwrites one. "
                "Give the result another name."
            )
        tree = self.tree_of(text, named.end() if named else 0, random=named is not None)
        if lifetimes_in(tree):
            self._random[header] = tree
        else:
            self.expressions.append(Expression(header, tree, named is not None))
            self.names += [header] if named else []


def undefined_names(tree: Node, known: list[str]) -> Iterator[Name]:
    keywords = (pair for node in tree.walk() if isinstance(node, Call) for pair in node.keywords)
    continuous = [node for key, node in keywords if means_continuously(key, node, known)]
    for name in _free_names(tree):
        built_in = name in continuous or name.name in INTEREST_SYMBOLS or name.name in CONSTANTS
        if not built_in and variable_named(name.name, known) is None:
            yield name


def unknowns_in(text: str) -> list[str]:
    return re.findall(rf"\b(?:solve|sum|integral)\s*\(\s*({NAME})", text)


def run(expressions: Sequence[Expression], scope: Scope) -> list[Array]:
    """Each expression's values, with the shape of the scope's rows."""
    shape = scope.shape
    count, flat = int(np.prod(shape)), scope.flattened(shape)
    results = [np.empty(count) for _ in expressions]
    for rows in blocks_of(count):
        for result, values in zip(results, run_block(expressions, flat.take(rows)), strict=True):
            result[rows] = values
    return [result.reshape(shape) for result in results]


def blocks_of(count: int) -> list[slice]:
    """Of equal size, since a small remainder would have too few rows to share their sums."""
    edges = np.linspace(0, count, 1 + ceil(count / _ROWS_AT_ONCE)).astype(int).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


def run_block(expressions: Sequence[Expression], scope: Scope) -> Iterator[Array]:
    for expression in expressions:
        name = expression.header if expression.named else None
        note_misreadings(expression.tree, name, with_interest=scope.rate is not None)
        values = evaluate(expression.tree, scope)
        if expression.header == "i" and expression.named and "%" not in expression.tree.span.text:
            values = interest.not_a_slip(values)
        yield np.asarray(values)
        if isinstance(expression.tree, Number):
            scope.note_if_mistaken_for_interest(expression.header, values)
        scope = expression.added_to(scope, values)


def check_life_name(name: str) -> str:
    if not re.fullmatch(NAME, name) or name in {*CALLABLE, "negative"} - _HIDDEN_BY_A_LIFE:
        raise LifecalcError(
            f"{quote(name)} cannot name a life: use a word that is not a function, such as wife."
        )
    return name


def _free_names(node: Node) -> Iterator[Name]:
    if isinstance(node, Name):
        yield from [node] * (not isinstance(node, Cell))
        return
    if isinstance(node, Call) and node.name in TOTALS and len(node.arguments) == 4:
        variable, first, last, body = node.arguments
        yield from (
            name for bound in (first, last) if not is_infinity(bound) for name in _free_names(bound)
        )
        yield from (name for name in _free_names(body) if name.name != variable.span.text)
        return
    children, unknown = node.children, None
    if isinstance(node, Call):
        children = (*node.arguments, *(v for name, v in node.keywords if name not in CHOICES))
        if node.name == "solve" and node.arguments and isinstance(node.arguments[0], Name):
            unknown = node.arguments[0].name
    for child in children:
        yield from (name for name in _free_names(child) if name.name != unknown)
