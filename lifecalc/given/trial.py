"""One trial: a start for every unknown, and the tables and names at any point from there."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from lifecalc import limits
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Array, Mask, floats
from lifecalc.core.remarks import set_aside
from lifecalc.errors import LifecalcError
from lifecalc.given.facts import Fact, read_fact
from lifecalc.given.movable import Movable, flat, laid_out
from lifecalc.given.plan import Plan
from lifecalc.given.problem import RATES, Problem
from lifecalc.given.sources import Opening, links_across_holes
from lifecalc.given.survey import Survey, Surveyor
from lifecalc.notation.program import run_block
from lifecalc.notation.scope import Scope, variable_named

RATE = RATES[0]
# A force of interest moves by this much in a step of 1.
_RATE_UNIT = 0.05


class Trial:
    """`known` has the variables and the rate of the rows that are asked about."""

    def __init__(self, problem: Problem, known: Scope, plan: Plan) -> None:
        self.problem, self.plan, self._rows = problem, plan, known
        self._known = known.take(0) if known.shape else known
        self.names = [name for name in problem.unknowns if name not in plan.held]
        self.rate_is_unknown = known.rate is None and not set(RATES) & set(problem.program.names)
        self.facts: list[Fact] = problem.facts
        self._count = len(self.names) + self.rate_is_unknown
        self._movables: dict[str, Movable] = {}
        self._wide_rows: dict[str, list[tuple[int, int]]] = {}
        self._last: tuple[object, dict[str, Mortality]] = None, {}
        self._lay_out()

    @property
    def start(self) -> Array:
        names = [0 if n in self.plan.in_logs else self.plan.names[n] for n in self.names]
        return np.append(floats(names), np.zeros(self._count - len(names)))

    @property
    def unscaled(self) -> Mask:
        names = [name not in self.plan.in_logs for name in self.names]
        return np.array(names + [False] * (self._count - len(names)), dtype=bool)

    @property
    def has_open_tables(self) -> bool:
        return bool(self._movables)

    def values(self, point: Array) -> dict[str, Array]:
        """Of the unknown names."""
        values = dict(self.plan.names)
        for name, move in zip(self.names, point.tolist(), strict=False):
            values[name] = values[name] * np.exp(move) if name in self.plan.in_logs else move
        return {name: floats(value) for name, value in values.items()}

    def scalars(self, point: Array) -> dict[str, float]:
        """The unknowns that are solved for and are no part of a table: names, and the rate."""
        values = self.values(point)
        rate = {RATE: self._rate(point)} if self.rate_is_unknown else {}
        return {name: float(values[name]) for name in self.names} | rate

    def moved(self, point: Array, name: str, value: float) -> Array:
        """With one of the scalars changed."""
        point = point.copy()
        if name not in self.names:
            point[len(self.names)] = (np.log1p(value) - self.plan.levels.delta) / _RATE_UNIT
        else:
            in_logs = name in self.plan.in_logs
            point[self.names.index(name)] = (
                np.log(value / self.plan.names[name]) if in_logs else value
            )
        return point

    def _rate(self, point: Array) -> float:
        return float(np.expm1(self.plan.levels.delta + _RATE_UNIT * point[len(self.names)]))

    def world(self, point: Array, *, all_rows: bool = False) -> tuple[Scope, dict[str, Mortality]]:
        scope = self._rows if all_rows else self._known
        scope = replace(scope, variables={**scope.variables, **self.values(point)})
        if self.rate_is_unknown:
            scope = replace(scope, rate=floats(self._rate(point)))
        tables = self._tables(point, scope, sketched=not all_rows)
        lives = {life: tables[life] for life in self.problem.sources.requests if life}
        return replace(scope, table=tables[""], lives=lives), tables

    def sides(self, point: Array) -> Array:
        with set_aside():
            try:
                world = self.world(point)
            except LifecalcError:
                # Such as a law with a constant out of its range.
                return np.full((2, len(self.facts)), np.nan)
            return self.problem.sides(*world, self.facts)

    def is_real(self, point: Array) -> bool:
        guesses = (movable.at(point, self.plan.may_rise) for movable in self._movables.values())
        return all(guess.hazards.min() > -1e-10 for guess in guesses)

    def _tables(self, point: Array, scope: Scope, *, sketched: bool) -> dict[str, Mortality]:
        numbers = {}
        if fields := self.problem.sources.fields:
            if len(self.problem.fields) < len(fields):
                with set_aside():
                    scope = self.problem.with_named(scope)
            names = {
                field: variable_named(field.strip(), scope.variables) or "" for field in fields
            }
            numbers = {field: float(scope.variables[name].flat[0]) for field, name in names.items()}
        sources, moves = self.problem.sources, point[len(self.names) + self.rate_is_unknown :]
        # A step in a name or in the rate leaves the tables as they were.
        if (key := (sketched and sources.have_formulas, numbers, moves.tobytes())) != self._last[0]:
            guesses = {k: m.at(point, self.plan.may_rise) for k, m in self._movables.items()}
            self._last = key, sources.loaded(numbers, guesses, self._wide_rows, sketched=sketched)
        return self._last[1]

    def _lay_out(self) -> None:
        """Evaluate everything once on flat tables, to see which ages are asked for."""
        sources = self.problem.sources
        self._guess_flat(sources.blanks)
        with set_aside():
            tables = self.world(self.start)[1]
        gaps = list(sources.gaps_in(tables))
        if not (openings := [*sources.blanks, *gaps]):
            return
        links = [(text, gap.key) for gap in gaps for text in links_across_holes(tables[gap.key])]
        exact = (fact for link in links for fact in read_fact(*link, self.problem.program))
        self.facts = [*(fact for fact in exact if isinstance(fact, Fact)), *self.facts]
        self._guess_flat(gaps)
        surveys = self._surveyed({opening.key: opening.life for opening in openings})
        random = np.random.default_rng(self.plan.seed)
        columns, with_forces = count(self._count), self.problem.has_woolhouse3
        for opening in openings:
            survey, known_to = surveys[opening.life], tables[opening.life].known_to
            if known_to < np.inf:
                survey.oldest_asked = max(survey.oldest_asked, known_to)
            self._movables[opening.key] = laid_out(
                opening, survey, self.plan, random, columns, with_forces=with_forces
            )
        self._count = next(columns)
        self._wide_rows = {life: survey.wide_rows() for life, survey in surveys.items()}
        self._last = None, {}
        limits.enforce(self._count, limits.UNKNOWNS, "facts and unknowns in one question")

    def _guess_flat(self, openings: list[Opening]) -> None:
        self._movables |= {opening.key: flat(opening) for opening in openings}
        self._last = None, {}

    def _surveyed(self, lives_by_key: Mapping[str, str]) -> dict[str, Survey]:
        with set_aside():
            scope, tables = self.world(self.start)
            surveyor = Surveyor({id(t): lives_by_key.get(key, key) for key, t in tables.items()})
            self.problem.sides(replace(scope, watcher=surveyor.fact), tables, self.facts)
            for fact in (fact for fact in self.facts if fact.certain_hazard is not None):
                watcher = partial(surveyor.certainty, fact.certain_hazard or 0.0)
                self.problem.sides(replace(scope, watcher=watcher), tables, [fact])
            with suppress(LifecalcError):
                variables = {**self._rows.variables, **self.values(self.start)}
                rows = replace(scope, variables=variables, watcher=surveyor.question)
                list(run_block(self.problem.expressions, rows))
        return {life: surveyor.surveys.get(life, Survey()) for life in lives_by_key.values()}
