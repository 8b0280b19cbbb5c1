"""Where each trial starts. Unlike starts find unlike fits, and any second solution."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lifecalc.core.numerics.arrays import Array
from lifecalc.errors import LifecalcError
from lifecalc.given.plan import Levels, Plan
from lifecalc.given.problem import Problem
from lifecalc.given.trial import Trial
from lifecalc.notation.scope import Scope

USUAL = (
    Levels(hazard=0.02, lone_hazard=0.02, delta=0.05, amount=0.06),
    Levels(hazard=0.008, lone_hazard=0.1, delta=0.08, amount=0.4),
    Levels(hazard=0.05, lone_hazard=0.005, delta=0.03, amount=30),
    Levels(hazard=0.015, lone_hazard=1.5, delta=0.12, amount=0.85),
    Levels(hazard=0.03, lone_hazard=0.4, delta=0.01, amount=-3),
    Levels(hazard=0.004, lone_hazard=2.5, delta=0.2, amount=5000),
)
EXTREMES = (
    Levels(hazard=1e-7, lone_hazard=1e-7, delta=0.001, amount=1e-4),
    Levels(hazard=1.0, lone_hazard=6.0, delta=0.5, amount=1e7),
)
TERMS = (10, 5, 17, 2, 3, 24, 1, 35)
SOLVED_TERMS = (1, 10, 0, 4, 20, 2)
_AGES = (41, 58, 33, 66, 27, 49, 72, 21)
_TERMS_COMPARED = (1, 2, 3, 5, 7, 10, 12, 14, 16, 18, 20, 23, 26, 30, 35, 45)
# Sizes that the constants of laws and adjustments have.
_CONSTANTS = (1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.05, 0.3, 0.8, 2, 6, 20, 50, 80, 105, 140, 400, 5000)
_GROWTHS = (0.02, 0.06, 0.12)
_BLIND_TRIES = 60


def plan_for(
    problem: Problem,
    known: Scope,
    number: int,
    levels: Levels,
    held: frozenset[str],
    whole: Mapping[str, float],
    near: Mapping[str, Array] | None = None,
) -> Plan:
    """`near` has values for a table's constants that are known to fit."""
    random = np.random.default_rng(number)
    names = {name: levels.amount * random.uniform(0.85, 1.15) for name in problem.unknowns}
    for position, name in enumerate(problem.ages):
        names[name] = _AGES[number] + 13 * position
    names |= dict.fromkeys(problem.terms, TERMS[0]) | dict(whole)
    solved = {*problem.ages, *problem.terms} - held
    plan = Plan(number, levels, {n: x + 0.37 * (n in solved) for n, x in names.items()}, held)
    constants = [field.strip() for field in problem.fields]
    if constants and near:
        nearby = {name: float(near[name]) * random.uniform(1, 1.1) for name in constants}
        return replace(plan, names={**plan.names, **nearby})
    if constants:
        # A constant that may be negative is left to the later starts.
        plan = replace(plan, in_logs=frozenset(constants * (number < 4)))
        return _searched(problem, known, plan, constants, random)
    others = [name for name in names if name not in held and name not in problem.terms]
    if others and _miss(problem, known, plan) == np.inf:
        return _searched(problem, known, plan, others, random)
    return plan


def likely_terms(problem: Problem, known: Scope, held: frozenset[str]) -> Sequence[int]:
    """Those at which an ordinary table comes nearest to the facts, the nearest first."""
    if len(problem.terms) > 1:
        return list(TERMS)
    plan, (name,) = (
        plan_for(problem, known, 0, USUAL[1]._replace(lone_hazard=0.01), held, {}),
        problem.terms,
    )
    plans = {n: replace(plan, names={**plan.names, name: n}) for n in _TERMS_COMPARED}
    best, *others = sorted(plans, key=lambda n: _miss(problem, known, plans[n]))
    return list(dict.fromkeys([best, best + 1, max(best - 1, 1), *others]))


def _searched(
    problem: Problem, known: Scope, plan: Plan, names: list[str], random: np.random.Generator
) -> Plan:
    """Values at which the facts have a value at all, and then nearer ones, a name at a time."""
    sizes = np.append(_CONSTANTS, _GROWTHS)
    sizes *= random.uniform(0.9, 1.1, sizes.size)
    sizes[-len(_GROWTHS) :] += 1
    if not plan.in_logs:
        sizes = np.append(sizes, -sizes[3:10])

    def with_values(values: Mapping[str, float]) -> Plan:
        return replace(plan, names={**plan.names, **values})

    least = np.inf
    for _ in range(_BLIND_TRIES * (len(names) > 1)):
        blind = with_values(
            dict(zip(names, random.choice(sizes, len(names)).tolist(), strict=True))
        )
        if (least := _miss(problem, known, blind)) < np.inf:
            plan = blind
            break
    for name in names * min(len(names), 2):
        # The later starts see fewer sizes, and so end near other solutions.
        for size in sizes[plan.seed % 3 :: 1 + 2 * (plan.seed > 1)].tolist():
            if (miss := _miss(problem, known, other := with_values({name: size}))) < least:
                plan, least = other, miss
    return plan


def _miss(problem: Problem, known: Scope, plan: Plan) -> float:
    try:
        trial = Trial(problem, known, plan)
    except LifecalcError:
        return np.inf
    left, right = trial.sides(trial.start)
    # A probability near 1 is as far off as its complement is.
    is_chance = (left > 0) & (left <= 1) & (right > 0) & (right < 1)
    left, right = (np.where(is_chance, side / (1 - side + 1e-300), side) for side in (left, right))
    unit = 1e-9 * np.abs(right) + 1e-12
    miss = float(np.abs(np.arcsinh(left / unit) - np.arcsinh(right / unit)).clip(max=1e3).sum())
    return np.inf if np.isnan(miss) else miss
