"""The fits to one set of facts, and the value that they give to any formula."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import refusals_as_nan
from lifecalc.given.agreement import agreed_values
from lifecalc.given.double_roots import move_to_double_root
from lifecalc.given.fitting import Fit
from lifecalc.given.problem import Problem, add_values
from lifecalc.given.search import Search
from lifecalc.notation.evaluator import evaluate
from lifecalc.notation.scope import Scope
from lifecalc.notation.syntax.tree import Call, Node, Number

# Terms that should cancel exactly leave a remainder of up to this share of their size.
_CANCELLATION_ERROR = 1e-14
# Those terms are taken to be at least this large, since a life annuity of 1 may come near it.
_USUAL_TERM_SIZE = 100
# Fits that differ by this share are close enough for every value to change linearly between them.
_NEARBY = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The result of a search, for a set of rows that all have the same facts."""

    search: Search
    fits: list[Fit]
    scopes: list[Scope]
    """This has a scope for each fit, which includes the values of the named expressions."""
    has_double_root: bool = False
    """If so, the fits were moved onto a double root, and any new fit must be moved too."""
    _nearby: dict[int, list[Scope]] = field(default_factory=dict)

    @property
    def problem(self) -> Problem:
        return self.search.problem

    def values_by_fit(self, node: Node) -> Array:
        return evaluate_in_each(node, self.scopes)

    def value(self, node: Node) -> Array:
        """Return a formula's value on each row, or NaN where the facts do not fix it."""
        return agreed_values(self.values_by_fit(node), self.noise(node))

    def nearby_scopes(self, position: int) -> list[Scope]:
        """Return the scopes of a few new fits that are very near to the fit in this position."""
        if position not in self._nearby:
            with refusals_as_nan():
                fits = self.search.nearby_fits(self.fits[position], _NEARBY)
                if self.has_double_root:
                    fits = map(move_to_double_root, fits)
                scopes = [add_values(self.problem.expressions, fit.scope()) for fit in fits]
            self._nearby[position] = scopes
        return self._nearby[position]

    def noise(self, node: Node) -> float:
        """Return the size below which a formula's value is only the remainder of a cancellation."""
        trees = [node]
        if not isinstance(node, Call) or node.name in ("+", "-"):
            # A name, a sum or a difference may take its size from the figures in the facts.
            # The figure in a nonlinear fact is no guide, since it may be the cube of that size.
            linear = [
                fact for fact in self.problem.facts if fact not in self.problem.nonlinear_facts
            ]
            trees += [side for fact in linear for side in fact.sides]
        parts = [part for tree in trees for part in tree.walk()]
        figures = [abs(part.value) for part in parts if isinstance(part, Number)]
        return _CANCELLATION_ERROR * max([_USUAL_TERM_SIZE, *figures])


def evaluate_in_each(node: Node, scopes: Sequence[Scope]) -> Array:
    """Return a formula's values in each scope, stacked. NaN stands for a value that is refused."""
    with refusals_as_nan():
        return floats([evaluate(node, scope) + np.zeros(scope.shape) for scope in scopes])
