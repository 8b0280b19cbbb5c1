"""Repeating a costly step only for the rows whose operands have changed since its last use.

A monthly rate such as (1 - q)^(1/12) changes once a year. For business in force that happens in a
different month on each row, so the graph cannot merge the twelve steps. Each step is given the
previous month's operands and result instead, and finds the few rows that differ as it runs.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifecalc.core.numerics.arrays import Array
from lifecalc.notation.compiled import kernels
from lifecalc.notation.compiled.graph import Graph, Value, values_behind
from lifecalc.notation.compiled.kernels import Kernel

_COSTLY = (kernels.power, np.exp, np.log)


@dataclass(frozen=True, eq=False)
class _OnChangedRows:
    """A kernel that is passed an earlier result, that result's operands, and the new operands."""

    kernel: Kernel
    are_per_row: tuple[bool, ...]

    def __call__(self, earlier_result: Array, *both: Any) -> Array:
        count = len(self.are_per_row)
        earlier, operands = both[:count], both[count:]
        has_changed = np.zeros(earlier_result.size, dtype=bool)
        for old, new, is_per_row in zip(earlier, operands, self.are_per_row, strict=True):
            if is_per_row:
                has_changed |= old != new
        rows = np.flatnonzero(has_changed)
        if 2 * rows.size > has_changed.size:
            return self.kernel(*operands)
        result = earlier_result.copy()
        if rows.size:
            pairs = zip(operands, self.are_per_row, strict=True)
            result[rows] = self.kernel(*[new[rows] if per_row else new for new, per_row in pairs])
        return result


def reuse_unchanged_rows(graph: Graph, results: list[list[Value]]) -> list[list[Value]]:
    """Return the results, with each costly step linked to the previous one of the same formula."""
    # A formula is a calculation with its constants left out, and is known by a number.
    formula_numbers: dict[Hashable, int] = {}
    formula_of: dict[Value, int] = {}
    latest: dict[Hashable, tuple[Value, ...]] = {}
    new: dict[Value, Value] = {}
    for value in values_behind(each for values in results for each in values):
        if value.kernel is None:
            formula_of[value] = 0 if value.number is not None else -value.serial
            new[value] = value
            continue
        formula = value.kernel, *[formula_of[each] for each in value.operands]
        formula_of[value] = formula_numbers.setdefault(formula, len(formula_numbers) + 1)
        operands = [new[each] for each in value.operands]
        if not (value.is_per_row and _is_costly(value.kernel)):
            new[value] = graph.step(value.kernel, *operands)
            continue
        key = formula, *[each for each in operands if not each.is_per_row]
        if key in latest:
            kernel = _OnChangedRows(value.kernel, tuple(each.is_per_row for each in operands))
            new[value] = graph.step(kernel, *latest[key], *operands)
        else:
            new[value] = graph.step(value.kernel, *operands)
        latest[key] = new[value], *operands
    return [[new[value] for value in values] for values in results]


def _is_costly(kernel: Kernel) -> bool:
    return kernel in _COSTLY or isinstance(kernel, kernels.PlainCall)
