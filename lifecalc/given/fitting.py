"""Making one fit: moving a trial's unknowns from a start until the facts hold.

Some facts may be redundant, since the earlier ones already fix their values. Newton's method leaves
those out, and they are checked afterwards. A redundant fact may be off by as much as the rounding
of the figures explains. If it is off by more, it contradicts the others.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, Mask, floats
from lifecalc.core.numerics.newton import EXACT, NewtonSolution, solve_equations
from lifecalc.core.remarks import refusals_as_nan
from lifecalc.errors import LifecalcError, listing, show
from lifecalc.given.problem import Problem
from lifecalc.given.trial import Trial
from lifecalc.given.trial_setup import TrialSetup
from lifecalc.notation.evaluator import evaluate
from lifecalc.notation.scope import Scope
from lifecalc.notation.syntax.tree import Call, Number

# The allowance for rounding is widened by this share, since it rests on slopes found numerically.
_SLOPE_ERROR = 1e-6
# A statistic is slow to evaluate and has about this much rounding, so a fit stops there.
_STATISTIC_ACCURACY = 5e-14
# A redundant fact that is off by less than this share of its value is not worth a note.
_SLIGHT = 1e-3
# A message lists at most this many of the facts that a redundant fact contradicts.
_MOST_LISTED = 5


class Discrepancy(NamedTuple):
    """A redundant fact that does not hold exactly."""

    description: str
    is_within_rounding: bool
    is_slight: bool


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Values for all the unknowns at which the facts hold."""

    trial: Trial
    result: NewtonSolution

    @property
    def point(self) -> Array:
        return self.result.point

    @property
    def setup(self) -> TrialSetup:
        return self.trial.setup

    def scope(self) -> Scope:
        return self.trial.scope_for_question(self.point)

    def name_values(self) -> dict[str, Array]:
        return self.trial.name_values(self.point)

    def scalars(self) -> dict[str, float]:
        return self.trial.scalars(self.point)

    def redundant_gaps(self) -> Array:
        """Return left - right for each redundant fact, and 0 for each other fact."""
        left, right = self.result.sides
        return np.where(self.result.unsatisfied, left - right, 0.0)

    def discrepancies(self) -> Iterator[Discrepancy]:
        facts = self.trial.facts
        roundings = floats([fact.rounding for fact in facts])
        for row in np.flatnonzero(self.result.unsatisfied):
            fact = facts[row]
            left, right = self.result.sides[:, row]
            # The weights say how far this fact's value moves with each other fact's figure.
            weights = self.result.weights[row]
            others = [other.text for other, weight in zip(facts, weights, strict=True) if weight]
            source = listing(others, _MOST_LISTED) if others else "what is already known"
            if isinstance(fact.right, Number):
                implied = f"{fact.left.span.text} = {show(left)}"
            else:
                implied = f"its sides are {show(left)} and {show(right)}"
            allowance = (fact.rounding + np.abs(weights) @ roundings) * (1 + _SLOPE_ERROR)
            yield Discrepancy(
                f"{fact.text} contradicts {source}, by which {implied}",
                is_within_rounding=abs(left - right) <= allowance,
                is_slight=abs(left - right) < _SLIGHT * abs(left),
            )

    def meets_conditions(self) -> bool:
        """Say whether the fit's tables are valid, and every stated inequality is true."""
        problem = self.trial.problem
        with refusals_as_nan():
            try:
                self.scope()
            except LifecalcError:
                # The fitted constants make a formula that is not a survival function.
                return False
            if not problem.conditions:
                return True
            scope, tables = self.trial.basis_for_facts(self.point)
            scope = problem.add_definitions(scope)
            return all(
                evaluate(condition.comparison, replace(scope, table=tables[condition.table])) == 1
                for condition in problem.conditions
            )


class Fitter:
    """Makes fits one at a time, and keeps what the attempts showed, to explain a failure."""

    def __init__(self, problem: Problem, rows: Scope) -> None:
        self._problem = problem
        self._rows = rows
        self.contradictions: list[str] = []
        """This describes the first contradiction in each attempt that had one."""
        self.facts_had_values = False
        """This becomes true once every fact has had a value at some start."""
        self.has_guessed_tables = False

    def fit(self, setup: TrialSetup, start: Array | None = None) -> Fit | None:
        """Return the fit that is reached from `start`, or from the setup's own start, if any is."""
        try:
            trial = Trial(self._problem, self._rows, setup)
        except LifecalcError:
            if self._problem.unknown_constants:
                # These constants give no table, but those of another start may.
                return None
            raise
        self.has_guessed_tables = trial.has_guessed_tables
        if start is None or start.size != trial.start.size:
            start = trial.start
        if not self.facts_had_values and np.isfinite(trial.sides(start)).all():
            self.facts_had_values = True
        in_logs = _facts_to_solve_in_logs(trial)
        tolerance = _STATISTIC_ACCURACY if self._problem.has_statistic_in_facts else EXACT
        result = solve_equations(trial.sides, start, trial.unscaled, in_logs, tolerance)
        if result is None:
            return None
        fit = Fit(trial, result)
        for discrepancy in fit.discrepancies():
            if not discrepancy.is_within_rounding:
                self._record_contradiction(fit, discrepancy)
                return None
        return fit

    def _record_contradiction(self, fit: Fit, discrepancy: Discrepancy) -> None:
        # If a law's constants are so far off that nobody survives, the facts are not to blame.
        left_sides = fit.result.sides[0]
        if not (self._problem.unknown_constants and (left_sides == 0).any()):
            self.contradictions.append(discrepancy.description)


def _facts_to_solve_in_logs(trial: Trial) -> Mask:
    """Mark the facts for which log(left / right) is nearer to linear than left - right is.

    That is so for a probability or a present value, provided that the unknowns are logarithms too.
    """
    setup = trial.setup
    has_linear_constants = bool(trial.problem.unknown_constants) and not setup.in_logs
    if setup.survivors_may_rise or has_linear_constants:
        return np.zeros(len(trial.facts), dtype=bool)
    is_symbol = [fact.is_simple and isinstance(fact.left, Call) for fact in trial.facts]
    return np.array(is_symbol, dtype=bool)
