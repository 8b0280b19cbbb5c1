"""What the names in an expression refer to."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Array, Index, floats, spread
from lifecalc.core.remarks import note
from lifecalc.core.valuation.discounting import Curve
from lifecalc.core.valuation.interest import Interest
from lifecalc.core.valuation.lives import Life
from lifecalc.errors import LifecalcError
from lifecalc.notation.arithmetic import CONSTANTS
from lifecalc.notation.functions import INTEREST_SYMBOLS
from lifecalc.notation.syntax.tree import Call

# The variable that holds T while a random variable is evaluated. No user's name has a backtick.
LIFETIME = "`T`"
# Is told of each function as it is applied: its life, and its other arguments by name.
Watcher = Callable[[Call, Life, Mapping[str, Array]], None]


class TableTemplate(Protocol):
    """Tables that await the values of some variables. The main one is named ""."""

    fields: list[str]

    def loaded(self, numbers: Mapping[str, float]) -> dict[str, Mortality]: ...


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PendingTable(Mortality):
    """Stands for a table of a family, by name alone, or for one that could not be loaded."""

    fault: str = ""

    def hazard(self, x: Array, t: Array) -> Array:
        return floats(np.nan * x * t)

    def force(self, x: Array) -> Array:
        return floats(np.nan * x)


@dataclass(frozen=True, eq=False, repr=False)
class Scope:
    table: Mortality
    lives: Mapping[str, Mortality] = field(default_factory=dict)
    variables: Mapping[str, Array] = field(default_factory=dict)
    rate: Interest | None = None
    family: TableTemplate | None = None
    watcher: Watcher | None = None

    def fills(self) -> dict[str, Array]:
        """The values that its family awaits."""
        names = (
            {f: variable_named(f.strip(), self.variables) for f in self.family.fields}
            if self.family
            else {}
        )
        if missing := [field for field, name in names.items() if name is None]:
            raise LifecalcError(
                f"nothing here gives a value to the table's {{{missing[0]}}}. It takes a variable, "
                "an earlier NAME=EXPR, or the unknown of solve."
            )
        return {field: self.variables[name] for field, name in names.items() if name}

    def settled(self) -> "Scope":
        """With the tables of its first row."""
        if self.family is None:
            return self
        lives = self.family.loaded({f: float(v.flat[0]) for f, v in self.fills().items()})
        return replace(self, table=lives.pop(""), lives=lives, family=None)

    def defining(self, name: str, value: Array) -> "Scope":
        """With one more variable. One named i is the interest rate, as delta is failing that."""
        rate = value if name == "i" else self.rate
        if name == "delta" and rate is None:
            rate = np.expm1(value)
        return replace(self, variables={**self.variables, name: value}, rate=rate)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of its rows."""
        rates = [] if self.rate is None or isinstance(self.rate, Curve) else [self.rate]
        return np.broadcast_shapes(*map(np.shape, [*self.variables.values(), *rates]))

    def flattened(self, shape: tuple[int, ...]) -> "Scope":
        return self._with_each_array(lambda a: spread(a, shape))

    def take(self, rows: Index | slice | int) -> "Scope":
        """Some of its rows, once flattened."""
        return self._with_each_array(lambda a: floats(a[rows]))

    def only(self, names: Collection[str]) -> "Scope":
        """With the other variables emptied, so that they cost nothing but still hide symbols."""
        needed = [*names, LIFETIME, *(self.family.fields if self.family else ())]
        used = {variable_named(name, self.variables) for name in needed}
        kept = {n: v if n in used else floats(np.nan) for n, v in self.variables.items()}
        return replace(self, variables=kept)

    def note_if_mistaken_for_interest(self, name: str, value: Array) -> None:
        # These two are also common names for other things, such as a deferment.
        like_a_rate = name in ("d", "I") and ((value > 0) & (value < 1)).all()
        if (name in ("v", "delta") or like_a_rate) and self.rate is not None:
            note(f"{name} is only a variable here: present values go by the interest rate i.")

    def _with_each_array(self, change: Callable[[Array], Array]) -> "Scope":
        """What all rows have in common stays one number."""
        variables = {n: change(v) if np.ndim(v) else v for n, v in self.variables.items()}
        varies = isinstance(self.rate, np.ndarray) and self.rate.ndim
        rate = change(floats(self.rate)) if varies else self.rate  # type: ignore[arg-type]
        return replace(self, variables=variables, rate=rate)


def variable_named(name: str, variables: Mapping[str, object] | list[str]) -> str | None:
    """The variable that a name means. The exact letter case wins, for built-in names too."""
    if name in variables:
        return name
    alike = [known for known in variables if known.lower() == name.lower()]
    built_in = name in INTEREST_SYMBOLS or name in CONSTANTS
    return alike[0] if len(alike) == 1 and not built_in else None
