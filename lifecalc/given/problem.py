"""A question with its facts: what is stated, what is asked, and which names are unknown."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from lifecalc import limits
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.given.facts import Condition, Fact, ages_and_terms, listed, read_fact
from lifecalc.given.sources import Sources
from lifecalc.notation.evaluator import evaluate, names_in
from lifecalc.notation.program import Expression, Program, undefined_names
from lifecalc.notation.scope import Scope, variable_named
from lifecalc.notation.syntax.tree import Call, Node
from lifecalc.sources.opener import Opener
from lifecalc.sources.opener import opener as ambient_opener
from lifecalc.sources.spec import TableSpec

RATES = ("i", "delta")
_BY_WHOLE_YEARS = ("A", "Aterm", "IA", "IAterm", "DAterm", "a", "adue", "e", "premium", "reserve")
_TAKEN = {"pi": "3.14159", "d": "the rate of discount", "v": "the discount factor"}


class Problem:
    def __init__(
        self,
        requests: Mapping[str, TableSpec | Mortality],
        program: Program,
        given: Sequence[str],
        opener: Opener | None = None,
    ) -> None:
        self.sources, self.program = Sources(requests, opener or ambient_opener()), program
        self.facts: list[Fact] = []
        self.conditions: list[Condition] = []
        stated = [*self.sources.facts, *((fact, "") for text in given for fact in listed(text))]
        limits.enforce(len(stated), limits.UNKNOWNS, "facts and unknowns in one question")
        for text, table in stated:
            for found in read_fact(text, table, program):
                (self.facts if isinstance(found, Fact) else self.conditions).append(found)  # type: ignore[arg-type]
        trees = [tree for fact in self.facts for tree in fact.trees]
        trees += [condition.claim for condition in self.conditions]
        self.named = self._named_for(trees)
        """The expressions that the facts rest on."""
        self._trees = [*trees, *(expression.tree for expression in self.named)]
        asked = [expression.tree for expression in program.expressions]
        ages, terms = ages_and_terms([*trees, *asked], requests)
        in_facts, in_questions = (self._undefined(some) for some in (self._trees, asked))
        self.fields = [
            f for f in self.sources.fields if not variable_named(f.strip(), program.names)
        ]
        unknown = [*map(str.strip, self.fields), *in_facts]
        unknown += [name for name in in_questions if name in ages | terms]
        # Asked for on its own, pi is a premium.
        unknown += ["pi"] * any(tree.span.text == "pi" for tree in asked)
        self.unknowns = list(dict.fromkeys(unknown))
        self.ages = [n for n in self.unknowns if n in ages and n not in self.fields]
        self.terms = [n for n in self.unknowns if n in terms and n not in self.fields]
        calls = (n for tree in (*trees, *asked) for n in tree.walk() if isinstance(n, Call))
        yearly = [call for call in calls if call.name in _BY_WHOLE_YEARS]
        self.counted = {*self.ages, *ages_and_terms(yearly, requests)[1]}
        """The ages and terms that ought to be whole."""
        self.expressions = program.checked(self.unknowns)
        nodes = (node for tree in (*self._trees, *asked) for node in tree.walk())
        self.has_woolhouse3 = any(
            value.span.text == "woolhouse3"
            for node in nodes
            if isinstance(node, Call)
            for _, value in node.keywords
        )

    @property
    def may_have_two_solutions(self) -> bool:
        """It cannot if each fact is one figure for one symbol, or gives an amount of its own."""
        amounts = set(self.unknowns) - {*self.ages, *self.terms}
        spoken = [{n for tree in fact.trees for n in names_in(tree)} for fact in self.facts]
        for fact, names in zip(self.facts, spoken, strict=True):
            own = (n for n in names & amounts if sum(n in others for others in spoken) == 1)
            if not (fact.is_plain or any(fact.is_linear_in(name) for name in own)):
                return True
        return bool(self.fields or self.conditions or self.named)

    def reminder(self) -> str:
        """Of a name that may have been meant otherwise."""
        names = {name for tree in self._trees for name in names_in(tree)}
        asked = {name for e in self.expressions for name in names_in(e.tree)}
        taken = sorted(names & _TAKEN.keys() - {*self.unknowns, *self.program.names})
        if running := [name for name in self.terms if name not in asked]:
            return f" Here {running[0]} is one number. State a fact for each value, or as a law."
        return f" Here {taken[0]} is {_TAKEN[taken[0]]}, and no unknown." if taken else ""

    def _named_for(self, trees: Sequence[Node]) -> list[Expression]:
        names = [*RATES, *map(str.strip, self.sources.fields)]
        names += [name for tree in trees for name in names_in(tree)]
        needed = []
        for expression in reversed(self.program.expressions):
            wanted = {variable_named(name, self.program.names) for name in names}
            if expression.named and expression.header in wanted:
                needed.append(expression)
                names += names_in(expression.tree)
        return needed[::-1]

    def _undefined(self, trees: Sequence[Node]) -> list[str]:
        return [name.name for tree in trees for name in undefined_names(tree, self.program.names)]

    def variables_used(self) -> set[str | None]:
        """Those of the rows that bear on the facts."""
        names = [*RATES, *map(str.strip, self.sources.fields)]
        names += [name for tree in self._trees for name in names_in(tree)]
        return {variable_named(name, self.program.variables) for name in names}

    def with_named(self, scope: Scope) -> Scope:
        for expression in self.named:
            scope = expression.added_to(scope, evaluate(expression.tree, scope))
        return scope

    def sides(self, scope: Scope, tables: Mapping[str, Mortality], facts: Sequence[Fact]) -> Array:
        values = [list(pair) for pair in _sides(self.with_named(scope), tables, facts)]
        return floats(values).reshape(-1, 2).T if values else np.zeros((2, 0))


def _sides(
    scope: Scope, tables: Mapping[str, Mortality], facts: Sequence[Fact]
) -> Iterator[list[float]]:
    for fact in facts:
        about = replace(scope, table=tables[fact.table]) if fact.table else scope
        yield [float(evaluate(tree, about)) for tree in fact.trees]
