"""The limit on the total work of sums, integrals and equations.

Work is counted in terms. Each term of a sum is one, and so is each point at which an integrand or
an equation is evaluated. Nesting multiplies the terms, and so do the rows of a grid.

The work cannot be read from the expression, since a bound may depend on an outer variable and an
endless sum stops only when it has converged. So a large calculation is first tried on a small
sample, which may use only its own share of the limit. If that is not enough, the whole is refused
before it starts. The terms are also counted as they are used, in case the sample was misleading.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import prod

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import Array, Index
from lifecalc.core.remarks import refusals_as_nan
from lifecalc.errors import LifecalcError
from lifecalc.notation.random_variables import bound_variable, nodes_on_same_life
from lifecalc.notation.scope import Scope
from lifecalc.notation.syntax.tree import Node

_SAMPLE_SIZE = 32
# With fewer items than this, a sample would add too much to the time taken.
_FEWEST_TO_SAMPLE = 512
# Steps of the golden ratio spread a sample evenly, and never fall into step with a grid.
_SAMPLE_POSITIONS = np.sort(np.arange(1, _SAMPLE_SIZE + 1) * (np.sqrt(5) - 1) / 2 % 1)


@dataclass
class _Allowance:
    terms: float


_allowance: ContextVar[_Allowance | None] = ContextVar("allowance", default=None)


def has_terms(tree: Node) -> bool:
    """Return whether the expression holds a sum, an integral or an equation.

    Those inside a statistic are left out, because rows that are alike share their work.
    """
    return any(bound_variable(node) for node in nodes_on_same_life(tree))


@contextmanager
def limit_work() -> Iterator[None]:
    """Put the block under the limit. If an outer block is under it already, the two share it."""
    with _using(_current_allowance()):
        yield


def expect_terms(count: float) -> None:
    """Raise an error if this many more terms would pass the limit."""
    if count > _current_allowance().terms:
        raise LifecalcError(
            f"past the limit of {limits.TOTAL_TERMS:,} terms in all, for sums, integrals and "
            "equations. Nesting multiplies their terms, and so does each row."
        )


def count_work(terms: float) -> None:
    """Count terms that are about to be evaluated."""
    expect_terms(terms)
    _current_allowance().terms -= terms


def try_sample(item_count: float, calculate: Callable[[Array], object]) -> None:
    """Raise an error if a sample shows that calculating all the items would pass the limit.

    `calculate` is passed the positions of the sample, which lie between 0 and `item_count`.
    """
    if item_count < _FEWEST_TO_SAMPLE:
        return
    share = _Allowance(_current_allowance().terms * _SAMPLE_SIZE / item_count)
    with _using(share), refusals_as_nan():
        calculate(_SAMPLE_POSITIONS * item_count)


def try_sample_of_rows(scope: Scope, calculate: Callable[[Scope], object]) -> None:
    """Raise an error if a sample shows that calculating all the rows would pass the limit."""
    shape = scope.shape

    def calculate_rows(positions: Array) -> None:
        rows: Index = positions.astype(np.intp)
        calculate(scope.flattened(shape).take(rows))

    try_sample(prod(shape), calculate_rows)


def _current_allowance() -> _Allowance:
    return _allowance.get() or _Allowance(limits.TOTAL_TERMS)


@contextmanager
def _using(allowance: _Allowance) -> Iterator[None]:
    token = _allowance.set(allowance)
    try:
        yield
    finally:
        _allowance.reset(token)
