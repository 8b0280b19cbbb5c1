"""One trial: a start for every unknown, and the tables and names at any point from there."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lifecalc import limits
from lifecalc.core.mortality.guessed import Guess
from lifecalc.core.mortality.model import DEFAULT_RADIX, Mortality
from lifecalc.core.numerics.arrays import Array, Mask, floats
from lifecalc.core.remarks import set_aside
from lifecalc.errors import LifecalcError
from lifecalc.given.facts import Fact, read_fact
from lifecalc.given.problem import RATES, Problem
from lifecalc.given.sources import Opening, links_across_holes
from lifecalc.given.survey import Survey, Surveyor
from lifecalc.notation.program import run_block
from lifecalc.notation.scope import Scope, variable_named

_SURVEYED_AGES = 400
# A guessed table goes on for about this long after the last age that anything speaks of.
_YEARS_AFTER = 90
# A force of interest moves by this much in a step of 1.
_RATE_UNIT = 0.05


class Levels(NamedTuple):
    """Where a trial starts."""

    hazard: float
    lone_hazard: float
    """For a year that a fact singles out, which may hold most of the deaths."""
    delta: float
    amount: float


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    seed: int
    levels: Levels
    names: Mapping[str, float]
    """The start of each unknown name."""
    held: frozenset[str] = frozenset()
    """The ages and terms that stay at their start."""
    in_logs: frozenset[str] = frozenset()
    may_rise: bool = False
    """Survivors are free to rise."""
    shake: tuple[int, float] = (0, 0.0)
    """For a near copy of a trial: its number, and how far each guessed rate is moved."""


@dataclass(eq=False, repr=False)
class _Movable:
    """A table's guess, and the unknown that moves each of its parts."""

    hazards: Array
    columns: np.ndarray
    radix: float | None
    radix_column: int = -1
    forces: dict[float, tuple[float, int]] = field(default_factory=dict)

    def at(self, point: Array, may_rise: bool) -> Guess:
        moves = np.append(point, 0.0)
        shifts = moves[self.columns]
        # Along a straight line a hazard can pass through 0, and along an exponential it cannot.
        hazards = self.hazards + shifts * 0.02 if may_rise else self.hazards * np.exp(shifts)
        radix = self.radix and self.radix * float(np.exp(moves[self.radix_column]))
        forces = {x: mu * float(np.exp(moves[column])) for x, (mu, column) in self.forces.items()}
        return Guess(hazards, radix, forces)


class Trial:
    """`known` has the variables and the rate of the rows that are asked about."""

    def __init__(self, problem: Problem, known: Scope, plan: Plan) -> None:
        self.problem, self.plan, self._rows = problem, plan, known
        self._known = known.take(0) if known.shape else known
        self.names = [name for name in problem.unknowns if name not in plan.held]
        self.rate_is_unknown = known.rate is None and not set(RATES) & set(problem.program.names)
        self.facts: list[Fact] = problem.facts
        self._count = len(self.names) + self.rate_is_unknown
        self._movables: dict[str, _Movable] = {}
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

    def world(self, point: Array, *, all_rows: bool = False) -> tuple[Scope, dict[str, Mortality]]:
        scope = self._rows if all_rows else self._known
        scope = replace(scope, variables={**scope.variables, **self.values(point)})
        if self.rate_is_unknown:
            delta = self.plan.levels.delta + _RATE_UNIT * point[len(self.names)]
            scope = replace(scope, rate=floats(np.expm1(delta)))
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
        key = (
            sketched and self.problem.sources.have_formulas,
            numbers,
            point[len(self.names) + self.rate_is_unknown :].tobytes(),
        )
        if key != self._last[0]:
            guesses = {k: m.at(point, self.plan.may_rise) for k, m in self._movables.items()}
            self._last = (
                key,
                self.problem.sources.loaded(numbers, guesses, self._wide_rows, sketched=sketched),
            )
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
        for opening in openings:
            survey = surveys[opening.life]
            survey.oldest_asked = max(
                [survey.oldest_asked, *_finite(tables[opening.life].known_to)]
            )
            self._movables[opening.key] = self._movable(opening, survey, random)
        self._wide_rows = {life: survey.wide_rows() for life, survey in surveys.items()}
        self._last = None, {}
        limits.enforce(self._count, limits.UNKNOWNS, "facts and unknowns in one question")

    def _guess_flat(self, openings: list[Opening]) -> None:
        for opening in openings:
            shape = _SURVEYED_AGES, 1 + opening.select_period
            self._movables[opening.key] = _Movable(np.full(shape, 0.02), np.full(shape, -1), None)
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

    def _movable(self, opening: Opening, survey: Survey, random: np.random.Generator) -> _Movable:
        period, levels = opening.select_period, self.plan.levels
        oldest = int(max([survey.oldest_asked, *survey.knots(period)]))
        limits.enforce(oldest, _SURVEYED_AGES - 1, "years of age in a table that is not known")
        end = oldest + _YEARS_AFTER + self.plan.seed % 8
        hazards = levels.hazard * np.exp(random.normal(0, 0.25, (end, 1 + period)))
        hazards[oldest:, 0] *= 1.03 ** np.arange(end - oldest)
        copy, reach = self.plan.shake
        shaken = np.random.default_rng([self.plan.seed, copy, self._count])
        hazards *= np.exp(shaken.normal(0, reach, hazards.shape))
        columns = np.full(hazards.shape, -1)
        cells = [(age, 1 + year) for age in sorted(survey.selected_at) for year in range(period)]
        for start, stop in survey.blocks(period, end, spare=self.plan.may_rise):
            cells += [(start, 0)] * (stop == start + 1)
            if stop > start + 1:
                columns[start:stop, 0] = self._new_column()
        for cell in cells:
            columns[cell] = self._new_column()
            # Many years of heavy deaths in a row would leave nobody to speak of.
            hazards[cell] *= (levels.lone_hazard / levels.hazard) ** min(1, 3 / len(cells))
        for year, hazard in survey.certain.items():
            hazards[year, 0], columns[year, 0] = hazard, -1
        lives = DEFAULT_RADIX * float(np.exp(random.normal() + shaken.normal(0, reach)))
        radix = None if opening.has_radix else lives
        movable = _Movable(hazards, columns, radix)
        if radix and survey.counts_lives:
            movable.radix_column = self._new_column()
        for x in sorted(survey.forces) if self.problem.has_woolhouse3 else ():
            movable.forces[x] = float(hazards[int(x), 0]), self._new_column()
        return movable

    def _new_column(self) -> int:
        self._count += 1
        return self._count - 1


def _finite(age: float) -> list[float]:
    return [age] * (age < np.inf)
