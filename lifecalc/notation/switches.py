"""Finding where an integrand jumps or has a kink, for `eval` and for the formulas of tables.

Quadrature sees a function only at its nodes, so it could miss all of if(t>70 and t<70.01, 1, 0).
But the expression says where to look: its switches t - 70 and t - 70.01 are smooth, and their roots
are easily found. An integral is cut at the roots of all its switches before it is worked out.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations, pairwise

import numpy as np

from lifecalc.core.numerics import chebyshev
from lifecalc.core.numerics.arrays import Array, Index
from lifecalc.core.numerics.roots import first_crossing
from lifecalc.notation.operations import OPERATIONS
from lifecalc.notation.special_forms import SPECIAL_FORMS
from lifecalc.notation.syntax.tree import Call, Comparison, Name, Node, UserCall, calls_in, names_in
from lifecalc.notation.traits import Trait

# Two roots that are within this share of their panel are one.
_SAME_ROOT = 1e-11
# No more calls than this are written out, since functions within functions multiply quickly.
_MOST_CALLS_WRITTEN_OUT = 40


def written_out(tree: Node) -> Node:
    """Return the tree with the bodies of the user's functions in place of their calls.

    This shows where the value may jump, and how its names are used. It is not for finding the
    value, since a name in a body could be taken for a sum's variable. A recursion stays a call.
    """
    calls_left = _MOST_CALLS_WRITTEN_OUT

    def write(node: Node, arguments: Mapping[str, Node]) -> Node:
        nonlocal calls_left
        if isinstance(node, Name):
            return arguments.get(node.name, node)
        node = node.map_children(lambda child: write(child, arguments))
        if not isinstance(node, UserCall) or node.definition.is_recursive or not calls_left:
            return node
        if "i" in node.definition.parameters:
            # The rate that this parameter sets would be lost.
            return node
        calls_left -= 1
        function = node.definition
        return write(function.body, dict(zip(function.parameters, node.arguments, strict=True)))

    return write(tree, {}) if calls_in(tree) else tree


def switches_of(node: Node) -> list[Node]:
    """Return expressions that are zero where this node's own operation jumps or has a kink."""
    if isinstance(node, Comparison):
        return [Call(node.span, "-", sides) for sides in pairwise(node.sides)]
    if not isinstance(node, Call) or node.name not in OPERATIONS:
        return []
    traits = OPERATIONS[node.name].traits
    if Trait.PICKS_EXTREME in traits:
        return [Call(node.span, "-", rivals) for rivals in combinations(node.children, 2)]
    return list(node.children[:1]) if Trait.KINK_AT_ZERO in traits else []


def switches_in(node: Node, variable: str) -> Iterator[Node]:
    """Yield the switches of an integrand that depend on its variable, the innermost first."""
    if isinstance(node, Call) and node.name in SPECIAL_FORMS:
        # The parts of an inner sum or statistic cannot be evaluated without its own variable.
        return
    for child in node.children:
        yield from switches_in(child, variable)
    yield from (switch for switch in switches_of(node) if variable in names_in(switch))


def cut_at_switches(
    breaks: Array, switches: Sequence[Node], evaluate: Callable[[Node, Index, Array], Array]
) -> Array:
    """Return the breaks, which have a sorted column for each integral, with the switches' roots.

    `evaluate(switch, columns, times)` returns a switch's values, each for one of the integrals.
    """
    for switch in switches:
        columns, roots = _roots(partial(evaluate, switch), breaks)
        order = np.argsort(columns)
        columns, roots = columns[order], roots[order]
        rank = np.arange(columns.size) - np.searchsorted(columns, columns)
        # An integral that has fewer roots than the others repeats its upper bound.
        cuts = np.tile(breaks[-1], (rank.max(initial=-1) + 1, 1))
        cuts[rank, columns] = roots
        breaks = np.sort(np.vstack([breaks, cuts]), axis=0)
    return breaks


def _roots(switch: Callable[[Index, Array], Array], breaks: Array) -> tuple[Index, Array]:
    """Return the column and the time of each point at which the switch reaches or leaves zero."""
    position, column = np.nonzero(breaks[1:] > breaks[:-1])
    if not column.size:
        return column, np.zeros(0)
    low, high = breaks[position, column], breaks[position + 1, column]
    times = chebyshev.sample_points(low, high)
    values = switch(np.tile(column, len(times)), times.ravel()).reshape(times.shape)
    signs = np.sign(values)
    node, panel = np.nonzero(np.abs(np.diff(signs, axis=0)) > 0)
    # A switch such as floor(t) - 70 stays at zero for a while, so each end is sought separately.
    start, other = np.append(node, node + 1), np.append(node + 1, node)
    panel = np.tile(panel, 2)
    is_off_zero = signs[start, panel] != 0
    start, other, panel = start[is_off_zero], other[is_off_zero], panel[is_off_zero]
    flip = -signs[start, panel]
    roots = first_crossing(
        lambda some, t: flip[some] * switch(column[panel[some]], t),
        (times[start, panel], times[other, panel]),
        (flip * values[start, panel], flip * values[other, panel]),
    )
    # Usually the two ends are one root, found from either side.
    order = np.lexsort([roots, panel])
    panel, roots = panel[order], roots[order]
    is_new = np.ones(roots.size, dtype=bool)
    is_new[1:] = (np.diff(panel) > 0) | (np.diff(roots) > _SAME_ROOT * (high - low)[panel[1:]])
    return column[panel[is_new]], roots[is_new]
