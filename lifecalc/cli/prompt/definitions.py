"""The names of a session, each kept as the text that defined it.

No value is ever stored. A question is sent to `Program` together with the definitions that it
needs, so a name follows every change of the rate, the table, the facts or another name, as a cell
of a spreadsheet does. A definition that the question does not need cannot make it fail.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

from lifecalc.cli.eval_question import Basis
from lifecalc.core.remarks import isolate_remarks
from lifecalc.errors import LifecalcError
from lifecalc.given.facts import Fact, parse_fact, split_facts
from lifecalc.given.question_tables import QuestionTables
from lifecalc.notation.catalogue import parse_expression
from lifecalc.notation.functions import INTEREST_SYMBOLS
from lifecalc.notation.names import undefined_names, unknowns_in
from lifecalc.notation.operations import CONSTANTS
from lifecalc.notation.program import NAMING, Program
from lifecalc.notation.scope import MAIN_TABLE, variable_named
from lifecalc.notation.syntax.tree import Node, names_in
from lifecalc.sources.spec import TableSpec

_LIFETIMES = ("T", "K")


def name_defined_by(text: str) -> str | None:
    naming = NAMING.match(text)
    return naming[1].strip("`") if naming else None


@dataclass(frozen=True)
class Definitions:
    """The texts of the definitions, by name. A change returns a new instance."""

    texts: dict[str, str] = field(default_factory=dict)

    def with_definition(self, name: str, text: str) -> "Definitions":
        return Definitions({**self.texts, name: text})

    def without(self, name: str) -> "Definitions":
        return Definitions({other: text for other, text in self.texts.items() if other != name})

    def program_for(self, text: str, basis: Basis) -> list[str]:
        """Return the definitions that `text` needs, in an order that works, and then `text`."""
        with isolate_remarks():
            variables = list(basis.variables())
            own_name = name_defined_by(text)
            # The rate and the tables' names come first, since any other value may rest on them.
            groups = [
                self._names_giving_rate(basis, variables),
                self._names_in_basis(basis, variables),
                [own_name] if own_name else self._names_used_by(text, variables),
            ]
            order = [name for group in groups for name in self._in_order(group, variables)]
        texts = [self.texts[name] for name in dict.fromkeys(order)]
        if own_name is None:
            return [*texts, text]
        # The rate or a fact may need this very name. It then comes early, and is asked for last.
        return texts if texts[-1] == text else [*texts, _as_typed(own_name)]

    def users_of(self, name: str, variables: Collection[str]) -> list[str]:
        """Return the other names whose values depend on this one, directly or not."""
        others = [other for other in self.texts if other != name]
        with isolate_remarks():
            uses = {other: self._names_used_by(self.texts[other], variables) for other in others}
        reached = {name}
        while new := {other for other in others if reached & set(uses[other])} - reached:
            reached |= new
        return [other for other in others if other in reached]

    def _in_order(self, names: Iterable[str], variables: Collection[str]) -> list[str]:
        """Return these names and all that they need, with each after those that it uses."""
        uses: dict[str, list[str]] = {}
        waiting = list(names)
        while waiting:
            name = waiting.pop(0)
            if name not in uses:
                uses[name] = self._names_used_by(self.texts[name], variables)
                waiting += uses[name]
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = " uses ".join(reversed(error.args[1]))
            raise LifecalcError(
                f"a name stands for its formula, so it cannot depend on itself: {circle}. "
                "Give the new value another name."
            ) from None

    def _names_giving_rate(self, basis: Basis, variables: Collection[str]) -> list[str]:
        if "i" in self.texts:
            return ["i"]
        has_rate = basis.interest is not None or "i" in variables
        return ["delta"] if "delta" in self.texts and not has_rate else []

    def _names_in_basis(self, basis: Basis, variables: Collection[str]) -> list[str]:
        """Return the defined names that the facts use, or that fill the braces of a table."""
        tables = basis.tables()
        facts = [fact for text in basis.facts for fact in split_facts(text)]
        names = []
        specs = [table for table in tables.values() if isinstance(table, TableSpec)]
        if self.texts and any(spec.has_facts or spec.has_braces for spec in specs):
            question_tables = QuestionTables(tables, basis.reading.opener)
            names += question_tables.constants
            facts += [text for text, _ in question_tables.stated_facts]
        program = Program([], [*variables, *self.texts])
        for text in facts:
            for statement in parse_fact(text, MAIN_TABLE, program):
                trees = statement.sides if isinstance(statement, Fact) else [statement.comparison]
                names += [name for tree in trees for name in _names_from_outside(tree)]
        return self._defined_among(names, [*variables, *self.texts])

    def _names_used_by(self, text: str, variables: Collection[str]) -> list[str]:
        """Return the defined names that an expression or a definition uses directly."""
        naming, own_name = NAMING.match(text), name_defined_by(text)
        others = [name for name in (*variables, *self.texts) if name != own_name]
        bound = unknowns_in(text)
        tree = parse_expression(text, [*others, *bound], naming.end() if naming else 0)
        names = _names_from_outside(tree)
        used = self._defined_among([name for name in names if name != own_name], others)
        # In G=solve(G, ...), the second G is the unknown of the equation.
        if own_name is not None and own_name in names and own_name not in bound:
            used.append(own_name)
        return used

    def _defined_among(self, names: Iterable[str], known: Collection[str]) -> list[str]:
        # Letter case is usually forgiven, but an earlier t=5 must not take over the lifetime T.
        meant = [name if name in _LIFETIMES else variable_named(name, known) for name in names]
        return [name for name in dict.fromkeys(meant) if name in self.texts]


def _names_from_outside(tree: Node) -> list[str]:
    """Return the names that a definition could give a value to. One may hide a built-in name."""
    built_in = [name for name in names_in(tree) if name in INTEREST_SYMBOLS or name in CONSTANTS]
    return [*(node.name for node in undefined_names(tree, ())), *built_in]


def _as_typed(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
