"""Life tables and the questions that actuaries ask of them, on NumPy arrays.

    >>> import lifecalc
    >>> lifecalc.prob("cdc2004", [20, 60], 5)["survive"].round(5)
    array([0.99531, 0.94407])

The names in `__all__` are the public API. Each is loaded when first used, so that the command
line starts without what it does not need.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lifecalc.errors import LifecalcError, LifecalcWarning

if TYPE_CHECKING:
    from lifecalc.api.adjusting import adjust
    from lifecalc.api.checking import check
    from lifecalc.api.comparing import diff
    from lifecalc.api.completing import complete
    from lifecalc.api.converting import compare_mx, from_mx
    from lifecalc.api.expressions import evaluate, explain
    from lifecalc.api.lifetimes import curtate, curtate_pmf, lifetime, quantile
    from lifecalc.api.listing import list_tables
    from lifecalc.api.loading import from_columns, load
    from lifecalc.api.plotting import plot
    from lifecalc.api.probabilities import fractional, prob
    from lifecalc.core.mortality.model import Mortality

__version__ = "1.0.0"
__all__ = [
    "LifecalcError",
    "LifecalcWarning",
    "Mortality",
    "adjust",
    "check",
    "compare_mx",
    "complete",
    "curtate",
    "curtate_pmf",
    "diff",
    "evaluate",
    "explain",
    "fractional",
    "from_columns",
    "from_mx",
    "lifetime",
    "list_tables",
    "load",
    "plot",
    "prob",
    "quantile",
]

_HOMES = {
    "api.adjusting": ("adjust",),
    "api.checking": ("check",),
    "api.comparing": ("diff",),
    "api.completing": ("complete",),
    "api.converting": ("compare_mx", "from_mx"),
    "api.expressions": ("evaluate", "explain"),
    "api.lifetimes": ("curtate", "curtate_pmf", "lifetime", "quantile"),
    "api.listing": ("list_tables",),
    "api.loading": ("from_columns", "load"),
    "api.plotting": ("plot",),
    "api.probabilities": ("fractional", "prob"),
    "core.mortality.model": ("Mortality",),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"lifecalc.{home}"), name)
    raise AttributeError(f"module 'lifecalc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
