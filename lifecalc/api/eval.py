"""Actuarial notation on arrays: probabilities, annuities, insurances, premiums and reserves."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifecalc.api.loading import Spec, TableLike, as_interest, as_mortality
from lifecalc.api.public import public
from lifecalc.core.inputs import finite
from lifecalc.errors import LifecalcError
from lifecalc.notation import program
from lifecalc.notation.scope import Scope


@public
def evaluate(
    table: TableLike,
    expression: str,
    /,
    *,
    interest: ArrayLike | Spec | None = None,
    lives: Mapping[str, TableLike] | None = None,
    **variables: ArrayLike,
) -> NDArray[np.float64] | NDArray[np.bool_]:
    """An expression in the notation of `eval`. Other keywords are its variables, and broadcast.

    `interest` is a rate, `spot:` or `forward:` bands, or the file of a curve. `lives` names further
    tables, as `--life` does. A claim gives booleans.
    """
    scope = scope_for(table, interest, lives, variables)
    (compiled,) = program.compile_all([expression], scope.variables)
    (values,) = program.run([compiled], scope)
    return np.asarray(values == 1 if compiled.is_claim else values)


@public
def explain(
    table: TableLike,
    expression: str,
    /,
    *,
    interest: float | Spec | None = None,
    lives: Mapping[str, TableLike] | None = None,
    **variables: float,
) -> str:
    """The worked steps that `eval --steps` prints. Their wording may change."""
    from lifecalc.notation.explain.steps import worked_steps

    if evaluate(
        table := as_mortality(table), expression, interest=interest, lives=lives, **variables
    ).ndim:
        raise LifecalcError("worked steps are for one value at a time, not an array.")
    scope = scope_for(table, interest, lives, variables)
    (compiled,) = program.compile_all([expression], scope.variables)
    return "\n".join(worked_steps(compiled, scope))


def scope_for(
    table: TableLike,
    interest: ArrayLike | Spec | None,
    lives: Mapping[str, TableLike] | None,
    variables: Mapping[str, ArrayLike],
) -> Scope:
    if interest is not None and "i" in variables:
        raise LifecalcError("the interest rate is given twice: as i, and on its own.")
    values = {name: finite(value, name) for name, value in variables.items()}
    given = values.get("i") if interest is None else interest
    rate = None if given is None else as_interest(given)
    named = {program.check_life_name(n): as_mortality(life) for n, life in (lives or {}).items()}
    return Scope(as_mortality(table), named, values, rate)
