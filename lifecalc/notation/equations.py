"""Evaluating solve(G, LEFT == RIGHT). The search for a root is in `solving.py`."""

from collections.abc import Callable
from math import prod

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index, broadcast_flat
from lifecalc.core.remarks import note_guess, refusals_as_nan, refuse
from lifecalc.errors import LifecalcError
from lifecalc.notation.functions import INTEREST_SYMBOLS
from lifecalc.notation.names import names_needed_by
from lifecalc.notation.scope import Evaluate, Scope
from lifecalc.notation.solving import solve
from lifecalc.notation.special_forms import SPECIAL_FORMS
from lifecalc.notation.syntax.tree import Call, Comparison, Name, calls_in, names_in
from lifecalc.notation.work import count_work

# This could be a rate, a probability, a time or an amount, so it is seldom refused for itself.
_HARMLESS_TRIAL = 0.5


def evaluate_solve(call: Call, scope: Scope, evaluate: Evaluate) -> Array:
    """Return each row's root, and refuse the rows that have none."""
    unknown, equation = _unknown_and_equation(call)
    bounds = [evaluate(bound, scope) for bound in call.arguments[2:]]
    with_unknown_as = binding_of(unknown, equation, scope)
    scope = scope.with_only_variables(names_in(equation))
    shape = np.broadcast_shapes(scope.shape, *(bound.shape for bound in bounds))
    all_rows = scope.flattened(shape)

    def sides(rows: Scope, value: Array) -> tuple[Array, Array]:
        with_unknown = with_unknown_as(rows, unknown, value)
        left, right = equation.sides
        return evaluate(left, with_unknown), evaluate(right, with_unknown)

    def sides_without_remarks(rows: Index, value: Array) -> tuple[Array, Array]:
        count_work(rows.size)
        with refusals_as_nan():
            return sides(all_rows.take(rows), value)

    row_bounds = (
        (broadcast_flat(bounds[0], shape), broadcast_flat(bounds[1], shape)) if bounds else None
    )
    found = solve(sides_without_remarks, prod(shape), row_bounds)
    roots = found.roots.reshape(shape)
    unsolved = np.isnan(roots)

    give_bounds = f"give bounds: solve({unknown}, LEFT == RIGHT, low, high)."
    note_guess(
        f"the equation has more than one solution for {unknown}. To choose another, {give_bounds}",
        found.has_several.reshape(shape),
    )
    no_root = f"no value of {unknown} was found that makes the two sides equal"
    no_root += " within these bounds." if bounds else f". If there is one, {give_bounds}"
    refuse(roots, unsolved & found.was_ever_defined.reshape(shape), lambda _: no_root)
    # The search made no remarks. Evaluating the sides once more gives their notes at the root, or
    # the reason why they were refused at every trial.
    left, right = sides(scope, np.where(unsolved, _HARMLESS_TRIAL, roots))
    roots = refuse(roots, unsolved, lambda _: no_root)
    # Adding zero turns -0.0 into 0.0.
    return np.where(np.isfinite(left - right), roots + 0.0, np.nan)


def binding_of(
    unknown: str, equation: Comparison, scope: Scope
) -> Callable[[Scope, str, Array], Scope]:
    """Return the method that gives the unknown a value, with or without the user's functions.

    In solve(G, V(0) == 0), the G is the one in V. But if a name has a value outside, and the
    equation uses it too, as solve(k, g(k) == 6) does, the functions keep that value.
    """
    functions = [call.definition for call in calls_in(equation)]
    spellings = set(INTEREST_SYMBOLS) if unknown == "i" else {unknown}
    has_value = scope.outside is not None and scope.outside.has_value(unknown)
    own_names = {node.name for node in equation.own_nodes() if isinstance(node, Name)}
    if not (functions and has_value and spellings & own_names):
        return Scope.with_variable
    if unknown == "i" or any(unknown in names_needed_by(function) for function in functions):
        note_guess(
            f"your functions keep the value that {unknown} has outside this solve. To make them "
            f"follow the unknown, give them {unknown} as a parameter."
        )
    return Scope.with_local_variable


def _unknown_and_equation(call: Call) -> tuple[str, Comparison]:
    if len(call.arguments) in (2, 4) and not call.keywords:
        unknown, equation = call.arguments[:2]
        if (
            isinstance(unknown, Name)
            and isinstance(equation, Comparison)
            and equation.signs == ("==",)
        ):
            return unknown.name, equation
    usage = SPECIAL_FORMS["solve"].usage
    raise LifecalcError(f"solve is written {usage}, with bounds after it if needed.")
