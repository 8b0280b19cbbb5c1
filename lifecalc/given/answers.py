"""The answers on which every fit agrees. Any other is refused."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import Array, Index, Mask, distinct_rows, floats, spread
from lifecalc.core.remarks import note, set_aside, setting
from lifecalc.errors import LifecalcError, alternatives, show
from lifecalc.given.fitting import ENOUGH, Fit, Search
from lifecalc.given.problem import Problem
from lifecalc.notation import program
from lifecalc.notation.evaluator import TOTALS, evaluate, is_infinity, names_in
from lifecalc.notation.functions import FUNCTIONS
from lifecalc.notation.linking import BINDING, is_statistic
from lifecalc.notation.program import Expression
from lifecalc.notation.scope import Scope
from lifecalc.notation.syntax.tree import Call, Comparison, Node, Number

# Fits that agree this closely agree by necessity: their starts differ in the first digit.
_AGREEMENT = 1e-9
_STEPS = ("floor", "ceil", "round", "min", "max")


class NotFixed(LifecalcError):
    """An answer that the facts leave open."""


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """For rows that have the same facts."""

    search: Search
    fits: list[Fit]
    scopes: list[Scope]
    """Each fit's, with the values of all the expressions."""

    def each_value(self, node: Node) -> Array:
        """A row for each fit."""
        with set_aside():
            return floats([evaluate(node, scope) + np.zeros(scope.shape) for scope in self.scopes])

    def value(self, node: Node) -> Array:
        """NaN where the facts do not fix it."""
        return agreed(self.each_value(node), self.noise(node))

    def noise(self, node: Node) -> float:
        """Below this, a value is what is left of terms that cancel."""
        trees = [node]
        if not isinstance(node, Call) or node.name == "+" or node.name == "-":
            trees += [tree for fact in self.search.problem.facts for tree in fact.trees]
        figures = (abs(n.value) for tree in trees for n in tree.walk() if isinstance(n, Number))
        return 1e-14 * max([100, *figures])


def agreed(values: Array, noise: float) -> Array:
    """To the digits on which the fits agree."""
    spread, size = np.ptp(values, axis=0), np.abs(values).max(axis=0)
    digits = np.clip(np.floor(np.log10(size / spread)), 9, 12)
    middles = np.sort(values, axis=0)[len(values) // 2]
    rounded = [
        float(f"{value:.{count:.0f}g}")
        for value, count in zip(middles.ravel(), np.nan_to_num(digits, nan=12).ravel(), strict=True)
    ]
    fixed = np.where(spread <= _AGREEMENT * size, np.reshape(rounded, middles.shape), np.nan)
    return np.where(spread == 0, middles, np.where(size <= noise, 0.0, fixed))


def answer(problem: Problem, known: Scope) -> tuple[list[Array], list[tuple[Index, Solution]]]:
    """Each expression's values, in the shape of the rows, and how each set of rows was solved."""
    shape = known.shape
    count, flat = int(np.prod(shape)), known.flattened(shape)
    used = problem.variables_used()
    numbers = [flat.rate, *(values for name, values in flat.variables.items() if name in used)]
    varying = [values for values in numbers if isinstance(values, np.ndarray) and values.ndim]
    examples, kinds = distinct_rows(varying or [np.zeros(count)])
    limits.enforce(examples.size, limits.FITTED_ROWS, "rows with different facts")
    results, solutions = np.empty((len(problem.expressions), count)), []
    for kind in range(examples.size):
        rows = np.flatnonzero(kinds == kind)
        solution = _solved(problem, flat.take(rows))
        for result, values in zip(results, _values(solution), strict=True):
            result[rows] = spread(values, rows.shape)
        solutions.append((rows, solution))
    return [result.reshape(shape) for result in results], solutions


def _solved(problem: Problem, known: Scope) -> Solution:
    trees = [expression.tree for expression in problem.expressions]
    only_constants = set(problem.unknowns) == set(problem.fields) and not problem.sources.blanks
    search = Search(
        problem,
        known,
        thorough=any(map(_has_hidden_steps, trees)) and not (only_constants and problem.fields),
    )
    found = search.fits()
    scopes = [_with_answers(problem, fit) for fit in found]
    # An age or a term that may be any can still be too small for the question.
    kept = [(fit, scope) for fit, scope in zip(found, scopes, strict=True) if scope]
    heard = kept[0][0] if len(kept) >= ENOUGH else found[scopes.index(None)]
    program.run(problem.expressions, heard.scope())
    solution = Solution(search, [fit for fit, _ in kept], [scope for _, scope in kept])
    return _preferring_positive(solution)


def _with_answers(problem: Problem, fit: Fit) -> Scope | None:
    with set_aside():
        scope = fit.scope()
        for expression in problem.expressions:
            values = evaluate(expression.tree, scope)
            if np.isnan(values).any():
                return None
            scope = expression.added_to(scope, values)
    return scope


def _preferring_positive(solution: Solution) -> Solution:
    """Of two solutions, the one with positive amounts is taken, and the other is named."""
    signs = [all(value > 0 for value in fit.names().values()) for fit in solution.fits]
    if all(signs) or sum(signs) < ENOUGH or not len(solution.fits[0].trial.names):
        return solution
    kept = np.flatnonzero(signs).tolist()
    fits, scopes = [solution.fits[k] for k in kept], [solution.scopes[k] for k in kept]
    other = solution.fits[signs.index(False)]
    name = next(name for name, value in other.names().items() if value <= 0)
    ours = floats([fit.names()[name] for fit in fits])
    if np.isnan(agreed(ours, 0)):
        return solution
    positive = Solution(solution.search, fits, scopes)
    last = solution.search.problem.expressions[-1].tree
    if np.isnan(solution.value(last)).any():
        note(
            f"the facts also hold with {name} = {show(float(other.names()[name]))}. This is the "
            f"answer for {name} = {show(ours[0])}."
        )
    return positive


def _values(solution: Solution) -> Iterator[Array]:
    problem = solution.search.problem
    trees = [*(e.tree for e in problem.expressions), *(t for f in problem.facts for t in f.trees)]
    used = {name for tree in trees for name in names_in(tree)}
    for expression in problem.expressions:
        values = solution.value(expression.tree)
        if expression.is_claim or not np.isnan(values).any():
            for part in _stepped_parts(expression.tree):
                _require_fixed(solution, part)
        is_a_step = expression.named and expression.header in used and not expression.is_claim
        if not (is_a_step and expression is not problem.expressions[-1]):
            _require_fixed(solution, expression.tree, expression)
        elif np.isnan(values).any():
            note(f"the facts do not fix {expression.header}, so it is left empty.")
        yield values


def _stepped_parts(node: Node) -> Iterator[Node]:
    """What a comparison or a rounding rests on must be fixed too, or fits could agree by chance."""
    if isinstance(node, Call) and node.name in TOTALS:
        # Inside a sum, its squares are added up over the first of the terms.
        variable, first, last, body = node.arguments
        last = Call(last.span, "+", (first, Number(last.span, 30))) if is_infinity(last) else last
        for part in _stepped_parts(body):
            square = Call(part.span, "*", (part, part))
            yield Call(part.span, node.name, (variable, first, last, square))
    if is_statistic(node) or (isinstance(node, Call) and node.name in BINDING):
        return
    if isinstance(node, Comparison) and node.signs in (("==",), ("!=",)):
        yield Call(node.span, "-", node.sides)
    elif isinstance(node, Comparison) or (isinstance(node, Call) and node.name in _STEPS):
        yield from node.children
    for child in node.children:
        yield from _stepped_parts(child)


def _has_hidden_steps(tree: Node) -> bool:
    """Those that cannot be looked at on their own."""
    for node in (n for n in tree.walk() if isinstance(n, Call)):
        if node.name in ("percentile", "quantile"):
            return True
        if is_statistic(node) or node.name == "solve":
            steps = (
                n
                for n in node.walk()
                if isinstance(n, Comparison) or getattr(n, "name", "") in _STEPS
            )
            if any(names_in(step) or _asks_a_table(step) for step in steps):
                return True
    return False


def _asks_a_table(node: Node) -> bool:
    return any(isinstance(part, Call) and part.name in FUNCTIONS for part in node.walk())


def _require_fixed(solution: Solution, node: Node, whole: Expression | None = None) -> None:
    values = solution.each_value(node).reshape(len(solution.fits), -1)
    is_open: Mask = np.isnan(agreed(values, solution.noise(node))) & ~np.isnan(values).all(axis=0)
    if not is_open.any():
        return
    from lifecalc.given.explaining import would_fix

    row = int(np.argmax(is_open))
    text = whole.header if whole else node.span.text
    if not _has_hidden_steps(node) and (several := _several(values[:, row])):
        example = setting("given", f"{text} < {np.mean(several[:2]):.3g}")
        raise NotFixed(
            f"the facts allow more than one answer for {text}: "
            f"{alternatives([show(value) for value in several])}. Choose one, as with {example}."
        )
    problem = solution.search.problem
    reminder = problem.reminder() if problem.terms else ""
    raise NotFixed(f"the facts do not fix {text}. {would_fix(solution, node, row)}{reminder}")


def _several(values: Array) -> Sequence[float]:
    """The values, if they are a few that recur and not a spread of any."""
    ordered = np.sort(values)
    distinct = ordered[np.append(True, np.diff(ordered) > 10 * _AGREEMENT * np.abs(ordered[1:]))]
    return distinct.tolist() if 1 < distinct.size <= min(3, values.size - 2) else []
