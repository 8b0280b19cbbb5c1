"""Worked steps for the mean, variance, probability or percentile of a random variable."""

from dataclasses import replace

import numpy as np

from lifecalc.core.valuation.distribution import chance_between, distribution
from lifecalc.errors import LifecalcError, show
from lifecalc.notation.evaluator import evaluate, life_of
from lifecalc.notation.scope import Scope
from lifecalc.notation.statistics import variable_of
from lifecalc.notation.syntax.parser import parse
from lifecalc.notation.syntax.tree import Call, Defined, Node, Number

_MEANINGS = {
    "mean": "the expected value of",
    "var": "the variance of",
    "sd": "the standard deviation of",
    "Pr": "the probability that",
    "percentile": "a percentile of",
}
_LISTED = 4


def statistic_steps(call: Call, scope: Scope, life_in_words: str) -> list[str]:
    scope, variable = scope.settled(), call.arguments[1]
    value = float(evaluate(call, scope))
    lines = [f"{call.span.text}: {_MEANINGS[call.name]} {variable.span.text}, for {life_in_words}"]
    names = {node.span.text: node.tree for node in variable.walk() if isinstance(node, Defined)}
    lines += [f"  where {name} = {tree.span.text}" for name, tree in names.items()]
    if call.name == "Pr":
        lines += _spans_of_death(call, scope)
    elif call.name in ("var", "sd"):
        lines += _from_moments(call, scope, value**2 if call.name == "sd" else value)
    elif call.name == "mean":
        lines += _first_terms(call, scope)
    return [*lines, f"  = {show(value)}"]


def _mean(call: Call, variable: Node, scope: Scope) -> float:
    return float(
        evaluate(replace(call, name="mean", arguments=(call.arguments[0], variable)), scope)
    )


def _from_moments(call: Call, scope: Scope, variance: float) -> list[str]:
    variable = call.arguments[1]
    square = Call(variable.span, "^", (variable, Number(variable.span, 2)))
    if not (lines := _by_insurances(call, scope, variance)):
        first, second = _mean(call, variable, scope), _mean(call, square, scope)
        name = variable.span.text if isinstance(variable, Defined) else f"({variable.span.text})"
        lines = [f"E[{name}^2] - E[{name}]^2", f"{show(second)} - ({show(first)})^2"]
    return [f"  = sqrt({line})" if call.name == "sd" else f"  = {line}" for line in lines]


def _by_insurances(call: Call, scope: Scope, variance: float) -> list[str]:
    """A variable that is a + b v^t for a time of payment t has the variance b^2 (2A - A^2)."""
    life, variable = call.arguments[0].span.text, variable_of(call.arguments[1], scope)
    terms = {n.span.text for n in call.arguments[1].walk() if isinstance(n, Number) and n.value > 1}
    times = np.append(np.arange(0.3, 100, 0.7), 0.1)
    values = variable.at(times)
    for symbol, paid in (("A", np.floor(times) + 1), ("Abar", times)):
        for term in ["", *sorted(terms)]:
            try:
                cover = f"{symbol}({life}{f',{term}' * bool(term)}"
                first, second = (
                    float(evaluate(parse(cover + end, scope.variables), scope))
                    for end in (")", ",moment=2)")
                )
                v = float(evaluate(parse("v(1)"), scope))
            except LifecalcError:
                continue
            worth = v ** np.minimum(paid, float(term) if term and "%" not in term else np.inf)
            slope = (values[-2] - values[0]) / (worth[-2] - worth[0])
            if not abs(slope**2 * (second - first**2) - variance) <= 1e-9 * variance:
                continue
            is_annuity = abs(abs(slope) * (1 - v if symbol == "A" else -np.log(v)) - 1) < 1e-9
            over = f" / {'d' if symbol == 'A' else 'delta'}^2" * bool(is_annuity)
            times_by = "" if is_annuity else f"{show(abs(slope))}^2 * "
            return [
                f"{times_by}({cover},moment=2) - {cover})^2){over}",
                f"{show(abs(slope))}^2 * ({show(second)} - {show(first)}^2)",
            ]
    return []


def _spans_of_death(call: Call, scope: Scope) -> list[str]:
    life = life_of(call.arguments[0], scope)
    found = distribution(life, variable_of(call.arguments[1], scope))
    holds = np.flatnonzero((found.values[0] == 1) & (found.high - found.low > 1e-9))
    spans = [
        f"T >= {show(low)}" if high == np.inf else f"{show(low)} <= T < {show(high)}"
        for low, high in zip(found.low[holds], found.high[holds], strict=True)
    ]
    return [f"  = Pr({' or '.join(spans)})"] if 0 < len(spans) <= _LISTED else []


def _first_terms(call: Call, scope: Scope) -> list[str]:
    life, variable = life_of(call.arguments[0], scope), variable_of(call.arguments[1], scope)
    if not variable.is_curtate:
        return ["  = the integral of its value for a death at T, times the density of T"]
    years = np.arange(_LISTED, dtype=float)
    terms = zip(variable.at(years), chance_between(life, years, years + 1), strict=True)
    return [
        "  = the sum over K of its value, times the chance of death in that year",
        f"  = {' + '.join(f'{value:.6g} * {chance:.6g}' for value, chance in terms)} + ...",
    ]
