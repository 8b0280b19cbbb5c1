"""Several tables, rates and names that all fit the facts, and are as unlike as those allow."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.numerics.newton import Settled, settle
from lifecalc.core.remarks import gathering_apart, note, set_aside
from lifecalc.errors import LifecalcError, listing, show
from lifecalc.given.plan import Plan
from lifecalc.given.problem import Problem
from lifecalc.given.starts import EXTREMES, SOLVED_TERMS, TERMS, USUAL, likely_terms, plan_for
from lifecalc.given.sweeping import far_starts
from lifecalc.given.trial import Trial
from lifecalc.notation.evaluator import evaluate
from lifecalc.notation.scope import Scope
from lifecalc.notation.syntax.tree import Call, Number

ENOUGH = 3
# A search that has failed so often before its first fit is given up.
_HOPELESS = 4
_OLDEST = 130


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    trial: Trial
    settled: Settled

    @property
    def point(self) -> Array:
        return self.settled.point

    def scope(self) -> Scope:
        return self.trial.world(self.point, all_rows=True)[0]

    def names(self) -> dict[str, Array]:
        return self.trial.values(self.point)

    def disagreements(self) -> Iterator[tuple[str, bool, bool]]:
        """For each spare fact: what is wrong, whether rounding excuses it, and if it is slight."""
        facts, (left, right) = self.trial.facts, self.settled.sides
        roundings = floats([fact.rounding for fact in facts])
        for row in np.flatnonzero(self.settled.spare):
            fact, weights, gap = facts[row], self.settled.weights[row], abs(left[row] - right[row])
            others = [other.text for other, w in zip(facts, weights, strict=True) if w]
            source = listing(others, 5) if others else "what is already known"
            values = (
                f"{fact.left.span.text} = {show(left[row])}"
                if isinstance(fact.right, Number)
                else f"its sides are {show(left[row])} and {show(right[row])}"
            )
            allowed = (fact.rounding + np.abs(weights) @ roundings) * (1 + 1e-6)
            text = f"{fact.text} contradicts {source}, by which {values}"
            yield text, gap <= allowed, gap < 1e-3 * abs(left[row])


class Search:
    """`thorough` asks for fits at the extremes too, since a stepped answer can agree by chance."""

    def __init__(self, problem: Problem, known: Scope, *, thorough: bool) -> None:
        self.problem, self.known = problem, known
        self._levels = (*USUAL, *EXTREMES) if thorough else USUAL
        self.wanted = len(self._levels) if thorough or problem.may_have_two_solutions else ENOUGH
        self._terms: Sequence[int] = TERMS
        self._contradictions: list[str] = []
        self._has_open_tables = self._has_started = False

    def fits(self) -> list[Fit]:
        """Real tables come first, and ages and terms that may be any come before solved ones."""
        whole = [*self.problem.terms, *self.problem.ages]
        # On a table that is wholly unknown, one age is as good as another.
        sought = self.problem.terms if self.problem.sources.blanks else whole
        solved = [[], *([name] for name in sought), *[sought] * (len(sought) > 1)]
        for may_rise in (False, True):
            for names in solved if self._has_open_tables or not may_rise else ():
                fits = self._with_any_whole(frozenset(whole) - set(names), may_rise)
                if fits and all(_recurs(fits, name) for name in names):
                    return self._noted(self._with_far_solutions(self._at_whole_ages(fits, names)))
        if len(whole) == 1 and not self._has_open_tables and (fits := self._scanned(whole[0])):
            return self._noted(fits)
        raise self._failure(whole)

    def _with_any_whole(self, held: frozenset[str], may_rise: bool) -> list[Fit]:
        if self._terms is TERMS and self.known.rate is not None and held & set(self.problem.terms):
            # At a known rate, a real table may allow only a few terms.
            self._terms = likely_terms(self.problem, self.known, held)
        fits = self._from_each_start(held, may_rise)
        if fits and _stuck(fits, held) and not may_rise and self._has_open_tables:
            fits += self._from_each_start(held, may_rise=True)
        if held and not _spare_alike(fits):
            # A fact that only holds within its rounding, and differently at each term, fixes it.
            return []
        return [] if _stuck(fits, held) else self._topped_up(fits)

    def _from_each_start(
        self, held: frozenset[str], may_rise: bool, fixed: Mapping[str, float] | None = None
    ) -> list[Fit]:
        fits: list[Fit] = []
        for number, levels in enumerate(self._levels):
            has_enough = number >= self.wanted and len(fits) >= ENOUGH and not _stuck(fits, held)
            if has_enough or (number >= _HOPELESS and not fits and not self.problem.conditions):
                break
            terms = {
                name: ladder[(number + 2 * position) % len(ladder)]
                for position, name in enumerate(self.problem.terms)
                for ladder in [self._terms if name in held else SOLVED_TERMS]
            }
            # A table from a formula is slow to make, so its constants are searched for only once.
            near = fits[0].names() if fits and self.problem.sources.have_formulas else None
            plan = plan_for(
                self.problem, self.known, number, levels, held, {**terms, **(fixed or {})}, near
            )
            plan = replace(plan, may_rise=may_rise)
            fits += self._tried(plan) or (
                self._tried(replace(plan, in_logs=frozenset())) if plan.in_logs else []
            )
        return fits

    def _tried(self, plan: Plan, start: Array | None = None) -> list[Fit]:
        for fit in self._settled(plan, start):
            if self._meets_the_conditions(fit):
                return [fit]
            if self.problem.conditions:
                return list(islice(self._far_from(fit, fit.trial.scalars(fit.point)), 1))
        return []

    def _far_from(self, fit: Fit, names: Iterable[str]) -> Iterator[Fit]:
        starts = (start for name in names for start in far_starts(fit.trial, fit.point, name))
        found = (far for start in starts for far in self._settled(fit.trial.plan, start))
        return filter(self._meets_the_conditions, found)

    def _settled(self, plan: Plan, start: Array | None) -> list[Fit]:
        try:
            trial = Trial(self.problem, self.known, plan)
        except LifecalcError:
            if self.problem.fields:
                return []
            raise
        self._has_open_tables = trial.has_open_tables
        start = trial.start if start is None or start.size != trial.start.size else start
        self._has_started |= bool(np.isfinite(trial.sides(start)).all())
        # A probability or a present value is nearly a straight line in the logs of the hazards.
        in_logs = [fact.is_plain and isinstance(fact.left, Call) for fact in trial.facts]
        is_straight = plan.may_rise or (bool(self.problem.fields) and not plan.in_logs)
        by_ratio = np.array(in_logs, dtype=bool) & (not is_straight)
        settled = settle(trial.sides, start, trial.unscaled, by_ratio)
        if settled is None:
            return []
        fit = Fit(trial, settled)
        wrong = [text for text, excused, _ in fit.disagreements() if not excused]
        # Constants so far off that nobody is left say nothing about the facts.
        self._contradictions += (
            wrong[:1] if settled.sides[0].all() or not self.problem.fields else []
        )
        return [] if wrong else [fit]

    def _meets_the_conditions(self, fit: Fit) -> bool:
        with set_aside():
            try:
                fit.scope()
            except LifecalcError:
                # Its constants make a formula that is no survival function.
                return False
            scope, tables = fit.trial.world(fit.point)
            scope = self.problem.with_named(scope) if self.problem.conditions else scope
            return all(
                evaluate(condition.claim, replace(scope, table=tables[condition.table])) == 1
                for condition in self.problem.conditions
            )

    def near(self, fit: Fit, count: int, reach: float) -> Iterator[Fit]:
        """Other fits, from starts a little way off."""
        plan = fit.trial.plan
        for copy in range(1, count + 1):
            random = np.random.default_rng([plan.seed, copy])
            sizes = np.where(fit.trial.unscaled, np.abs(fit.point) + 1e-3, 1)
            start = fit.point + reach * sizes * random.normal(size=sizes.size)
            yield from self._tried(replace(plan, shake=(copy, reach)), start)

    def _topped_up(self, fits: list[Fit]) -> list[Fit]:
        for reach in (0.1, 0.003):
            if fits and len(fits) < ENOUGH:
                fits = [*fits, *islice(self.near(fits[0], 4, reach), ENOUGH - len(fits))]
        return fits if len(fits) >= ENOUGH else []

    def _at_whole_ages(self, fits: list[Fit], solved: list[str]) -> list[Fit]:
        """An age, or a term of payments, that is whole but for the facts' rounding is whole."""
        sought = (name for name in solved if name in self.problem.counted)
        found = {name: floats([fit.names()[name] for fit in fits]) for name in sought}
        ages = {n: round(x[0]) for n, x in found.items() if np.abs(x - round(x[0])).max() < 0.01}
        if not ages:
            return fits
        held = fits[0].trial.plan.held | set(ages)
        return (
            self._topped_up(self._from_each_start(held, fits[0].trial.plan.may_rise, ages)) or fits
        )

    def _with_far_solutions(self, fits: list[Fit]) -> list[Fit]:
        """An unknown on which every start agrees may have another value, beyond their reach."""
        found = [fit.trial.scalars(fit.point) for fit in fits]
        agreed = [
            name
            for name, value in found[0].items()
            if np.allclose([other[name] for other in found], value, rtol=1e-7, atol=0)
        ]
        return [*fits, *self._far_from(fits[0], agreed)]

    def _scanned(self, name: str) -> list[Fit]:
        """A term that must be whole has no slope to follow."""
        if len(self.problem.unknowns) > 1:
            return []
        held = frozenset([name])
        plans = (
            plan_for(self.problem, self.known, 0, USUAL[0], held, {name: years})
            for years in range(_OLDEST + 1)
        )
        found = [fit for plan in plans for fit in self._tried(plan)]
        values = [float(fit.names()[name]) for fit in found[:ENOUGH]]
        fits = [fit for x in values for fit in self._from_each_start(held, False, {name: x})]
        return self._topped_up(fits)

    def _noted(self, fits: list[Fit]) -> list[Fit]:
        for text, _, is_slight in fits[0].disagreements():
            if not is_slight:
                note(f"{text}, though only within the rounding of the figures. It is not used.")
        if not any(fit.trial.is_real(fit.point) for fit in fits):
            note(
                "no real table was found that fits these facts: in each that does, the survivors "
                "rise somewhere. This is the answer that the identities give."
            )
        return fits

    def _failure(self, whole: list[str]) -> LifecalcError:
        if not self._has_started:
            # Asked again in earnest, to hear why the facts have no value.
            plan = plan_for(self.problem, self.known, 0, USUAL[0], frozenset(whole), {})
            with gathering_apart():
                trial = Trial(self.problem, self.known, plan)
                self.problem.sides(*trial.world(trial.start), trial.facts)
        repeated = [text for text in self._contradictions if self._contradictions.count(text) > 1]
        if repeated or (self._contradictions and not self.problem.unknowns):
            first = (repeated or self._contradictions)[0]
            return LifecalcError(f"{first}. Correct or drop one of them.{self.problem.reminder()}")
        stated = [one.text for one in self.problem.facts]
        stated += [one.text for one in self.problem.conditions]
        return LifecalcError(
            f"no values were found that meet all of {listing(dict.fromkeys(stated), 8)}. They may "
            f"contradict each other.{self.problem.reminder()}"
        )


def _spare_alike(fits: list[Fit]) -> bool:
    gaps = [np.subtract(*fit.settled.sides) * fit.settled.spare for fit in fits]
    return all(np.allclose(gap, gaps[0], rtol=1e-4, atol=0) for gap in gaps)


def _recurs(fits: list[Fit], name: str) -> bool:
    """An age or a term is only solved for where the facts fix it."""
    values = np.sort([fit.names()[name] for fit in fits])
    return bool((np.diff(values) < 1e-8 * values[1:]).any())


def _stuck(fits: list[Fit], held: frozenset[str]) -> bool:
    """An age or a term that fits at one value alone is not one that may be any."""
    return any(len({fit.trial.plan.names[name] for fit in fits}) < 2 for name in held)
