"""Actuarial notation on arrays: probabilities, annuities, insurances, premiums and reserves."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifecalc.api.loading import Spec, TableLike, as_interest
from lifecalc.api.public import public
from lifecalc.core.inputs import finite
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Array
from lifecalc.errors import LifecalcError
from lifecalc.notation import program
from lifecalc.notation.scope import Awaited, Scope
from lifecalc.readers.opener import opener
from lifecalc.readers.request import Request, request_for

if TYPE_CHECKING:
    from lifecalc.core.valuation.interest import Interest
    from lifecalc.readers.templates import Tables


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

    if evaluate(table, expression, interest=interest, lives=lives, **variables).ndim:
        raise LifecalcError("worked steps are for one value at a time, not an array.")
    scope = scope_for(table, interest, lives, variables)
    (compiled,) = program.compile_all([expression], scope.variables)
    return "\n".join(worked_steps(compiled, scope))


def scope_for(
    table: TableLike | Request,
    interest: ArrayLike | Spec | None,
    lives: Mapping[str, TableLike | Request] | None,
    variables: Mapping[str, ArrayLike],
) -> Scope:
    if interest is not None and "i" in variables:
        raise LifecalcError("the interest rate is given twice: as i, and on its own.")
    values = {name: finite(value, name) for name, value in variables.items()}
    given = values.get("i") if interest is None else interest
    rate = None if given is None else as_interest(given)
    named = {**{program.check_life_name(n): life for n, life in (lives or {}).items()}, "": table}
    requests = {
        name: one if isinstance(one, Mortality | Request) else request_for(os.fspath(one))
        for name, one in named.items()
    }
    if any(isinstance(one, Request) and one.has_braces for one in requests.values()):
        from lifecalc.readers.templates import Tables

        return scope_on(Tables(requests), values, rate)
    models = {n: opener().load(r) if isinstance(r, Request) else r for n, r in requests.items()}
    return Scope(models.pop(""), models, values, rate)


def scope_on(tables: "Tables", variables: Mapping[str, Array], rate: "Interest | None") -> Scope:
    """Tables that still have a {name} are loaded as the rows come to need them."""
    if not tables.fields:
        lives = tables.loaded()
        return Scope(lives.pop(""), lives, variables, rate)
    tables.load_fixed()
    lives = {
        name: Awaited(name=one.name + one.written) if isinstance(one, Request) else one
        for name, one in tables.requests.items()
    }
    return Scope(lives.pop(""), lives, variables, rate, tables)
