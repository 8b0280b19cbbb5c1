"""Taking out of a sum each column that multiplies all its terms, such as the sum assured.

What is left depends on fewer columns, so more rows are alike and more can be tabulated. The factor
may lie at the start of a recursion, as the number of policies does.
"""

import numpy as np

from lifecalc.notation.compiled import kernels
from lifecalc.notation.compiled.graph import Graph, Value, values_behind

_IF = kernels.for_operation("if")
_LINEAR = (kernels.add, kernels.subtract, np.add, np.negative)


def take_out_factors(graph: Graph, terms: list[Value]) -> tuple[list[Value], list[Value]]:
    """Return the columns that multiply every term, and the terms without them."""
    factors = []
    values = values_behind(terms)
    for column in [value for value in values if value.is_column]:
        quotients = _quotients(graph, values, column)
        if all(term in quotients for term in terms):
            factors.append(column)
            terms = [quotients[term] for term in terms]
            values = values_behind(terms)
    return factors, terms


def _quotients(graph: Graph, values: list[Value], column: Value) -> dict[Value, Value]:
    """Return each value that is a multiple of the column, with what the column multiplies."""
    zero = graph.constant(0)
    quotients = {column: graph.constant(1), zero: zero, graph.unknown: graph.unknown}
    for value in values:
        if value.kernel is np.multiply:
            left, right = value.operands
            if left in quotients:
                quotients[value] = graph.operation("*", quotients[left], right)
            elif right in quotients:
                quotients[value] = graph.operation("*", left, quotients[right])
        elif value.kernel is np.divide and value.operands[0] in quotients:
            dividend, divisor = value.operands
            quotients[value] = graph.operation("/", quotients[dividend], divisor)
        elif value.kernel in _LINEAR and all(each in quotients for each in value.operands):
            assert value.kernel
            quotients[value] = graph.apply(value.kernel, *[quotients[x] for x in value.operands])
        elif value.kernel is _IF and all(each in quotients for each in value.operands[1:]):
            condition, *branches = value.operands
            quotients[value] = graph.step(_IF, condition, *[quotients[x] for x in branches])
    return quotients
