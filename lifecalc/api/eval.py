"""Actuarial notation on arrays: probabilities, annuities, insurances, premiums and reserves."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifecalc.api.loading import Reading, Spec, TableLike, as_interest
from lifecalc.api.public import public
from lifecalc.core.inputs import finite
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Array, Index
from lifecalc.errors import LifecalcError
from lifecalc.notation import program
from lifecalc.notation.program import Expression, Program
from lifecalc.notation.scope import PendingTable, Scope
from lifecalc.notation.syntax.tree import Comparison
from lifecalc.sources.opener import opener
from lifecalc.sources.spec import TableSpec, parse_spec

if TYPE_CHECKING:
    from lifecalc.given.answers import Solution
    from lifecalc.notation.kinds import Lexicon

Requests = Mapping[str, TableSpec | Mortality]


@public
def evaluate(
    table: TableLike,
    expression: str | Sequence[str],
    /,
    *,
    interest: ArrayLike | Spec | None = None,
    lives: Mapping[str, TableLike] | None = None,
    given: str | Sequence[str] = (),
    **variables: ArrayLike,
) -> NDArray[np.float64] | NDArray[np.bool_]:
    """An expression in the notation of `eval`. Other keywords are its variables, and broadcast.

    `interest` is a rate, `spot:` or `forward:` bands, or the file of a curve. `lives` names further
    tables, as `--life` does, and `given` states facts. Of a list of expressions the last is the
    answer, and may use the names of the others. A claim gives booleans.
    """
    answers = _asked(table, expression, interest, lives, given, variables)
    return np.asarray(answers.shown()[-1])


@public
def explain(
    table: TableLike,
    expression: str | Sequence[str],
    /,
    *,
    interest: float | Spec | None = None,
    lives: Mapping[str, TableLike] | None = None,
    given: str | Sequence[str] = (),
    **variables: float,
) -> str:
    """The worked steps that `eval --steps` prints. Their wording may change."""
    answers = _asked(table, expression, interest, lives, given, variables)
    if answers.values[-1].ndim:
        raise LifecalcError("worked steps are for one value at a time, not an array.")
    return "\n".join(answers.steps(0))


def _asked(
    table: TableLike,
    expression: str | Sequence[str],
    interest: ArrayLike | Spec | None,
    lives: Mapping[str, TableLike] | None,
    given: Any,
    variables: Mapping[str, ArrayLike],
) -> "Answers":
    facts = [given] if isinstance(given, str) else given
    if not (isinstance(facts, list | tuple) and all(isinstance(fact, str) for fact in facts)):
        # Numbers make it a variable like any other.
        facts, variables = (), {**variables, "given": given}
    texts = [expression] if isinstance(expression, str) else expression
    if not texts:
        raise LifecalcError("there is no expression to evaluate.")
    return answered(specs_for(table, lives), texts, known_from(interest, variables), facts)


@dataclass(frozen=True, eq=False, repr=False)
class Answers:
    expressions: list[Expression]
    values: list[Array]
    scope: Scope
    lexicon: "Lexicon | None"
    solutions: "Sequence[tuple[Index, Solution]]" = ()
    """If there were facts to solve, each set of rows that share them."""

    def shown(self) -> list[np.ndarray]:
        return [
            e.shown(v, self.lexicon) for e, v in zip(self.expressions, self.values, strict=True)
        ]

    def steps(self, row: int) -> list[str]:
        if self.solutions:
            from lifecalc.given.explaining import worked_steps as from_facts

            solution, place = self._solution(row)
            return [line for e in self.expressions for line in from_facts(solution, e, place)]
        from lifecalc.notation.explain.steps import worked_steps

        blocks = [worked_steps(e, scope) for e, scope in self._scopes(row)]
        # The last line is the basis, which is said once while it stays the same.
        return [
            line
            for block, later in zip(blocks, [*blocks[1:], [""]], strict=True)
            for line in (block[:-1] if block[-1] == later[-1] else block)
        ]

    def why_false(self, position: int, row: int) -> str:
        claim = self.expressions[position].tree
        assert isinstance(claim, Comparison)
        if self.solutions:
            from lifecalc.given.explaining import why_false

            return why_false(*self._solution(row), claim)
        from lifecalc.notation.explain.mistakes import verdict

        return " ".join(verdict(claim, self._scopes(row)[position][1]))

    def _scopes(self, row: int) -> list[tuple[Expression, Scope]]:
        scope, found = self.scope, []
        for expression, values in zip(self.expressions, self.values, strict=True):
            found.append((expression, scope.take(row)))
            scope = expression.added_to(scope, values)
        return found

    def _solution(self, row: int) -> tuple["Solution", int]:
        rows, solution = next(pair for pair in self.solutions if row in pair[0])
        return solution, int(np.searchsorted(rows, row))


def answered(
    requests: Requests, texts: Sequence[str], known: Scope, given: Sequence[str] = ()
) -> Answers:
    """`known` has the variables and the rate. The main table's request is named ""."""
    parsed = Program(texts, known.variables, lives=requests)
    unknown = [one for one in requests.values() if isinstance(one, TableSpec) and one.has_facts]
    if given or any(one.needs_solving for one in unknown):
        return _from_facts(requests, parsed, known, given)
    expressions = parsed.checked()
    scope = None
    try:
        scope = _with_tables(requests, known)
        return Answers(expressions, program.run(expressions, scope), scope, parsed.lexicon)
    except LifecalcError:
        # Cells are solved exactly, and may fix more as facts than they do as a table.
        if unknown and (scope or any(one.steps for one in unknown)):
            with suppress(LifecalcError):
                return _from_facts(requests, parsed, known, given)
        raise


def _from_facts(requests: Requests, parsed: Program, known: Scope, given: Sequence[str]) -> Answers:
    from lifecalc.given.answers import answer
    from lifecalc.given.problem import Problem

    problem = Problem(requests, parsed, given)
    values, solutions = answer(problem, known)
    first = solutions[0][1].scopes[0]
    tables = {
        life: replace(table, name=_name_of(requests[life]), title="", written="", details=())
        for life, table in {**first.lives, "": first.table}.items()
    }
    scope = replace(known, table=tables.pop(""), lives=tables)
    return Answers(problem.expressions, values, scope, parsed.lexicon, solutions)


def _name_of(request: TableSpec | Mortality) -> str:
    return request.name + request.written if isinstance(request, TableSpec) else request.name


def specs_for(
    table: TableLike | TableSpec, lives: Mapping[str, TableLike | TableSpec] | None
) -> Requests:
    named = {**{program.check_life_name(n): life for n, life in (lives or {}).items()}, "": table}
    return {
        name: one if isinstance(one, Mortality | TableSpec) else parse_spec(os.fspath(one))
        for name, one in named.items()
    }


def known_from(interest: ArrayLike | Spec | None, variables: Mapping[str, ArrayLike]) -> Scope:
    """The variables and the rate, with no table yet."""
    if interest is not None and "i" in variables:
        raise LifecalcError("the interest rate is given twice: as i, and on its own.")
    scope = Scope(PendingTable(), rate=None if interest is None else as_interest(interest))
    for name, value in variables.items():
        if name in Reading.__annotations__ and isinstance(value, str):
            raise LifecalcError(f"{name} is an option of the table: write load(TABLE, {name}=...).")
        values = finite(value, name)
        scope = scope.defining(name, values)
        scope = replace(scope, rate=as_interest(values)) if name == "i" else scope
    return scope


def _with_tables(requests: Requests, known: Scope) -> Scope:
    if any(isinstance(one, TableSpec) and one.has_braces for one in requests.values()):
        from lifecalc.sources.templates import Tables

        tables = Tables(requests)
        tables.load_fixed()
        return tables.scope(known.variables, known.rate)
    models = {n: opener().load(r) if isinstance(r, TableSpec) else r for n, r in requests.items()}
    return replace(known, table=models.pop(""), lives=models)
