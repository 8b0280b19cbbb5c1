"""How a life, an event, an amount or a discount declares that it can use the fast paths.

A fast path does not ask an object for every figure. It relies on what the class is known to mean:
the shared sums, for example, value a `Death` from the table's column of all deaths. That would be
wrong for a subclass that pays on death by one cause. So each class must declare for itself,

    class Death(Periods, fast_paths=True): ...

and a subclass that says nothing is valued by the plain sum, through its own methods.

The declaration is a promise. An event or a life promises the same chances as the standard class
that it derives from. An amount promises that `polynomial` agrees with `size`, and a discount that
`bands` agrees with `log_factor`.
"""

from typing import ClassVar

from lifecalc.core.numerics.rows import Rowwise


class ValuationPart(Rowwise):
    """The base class of lives, events, amounts and discounts."""

    _declares_fast_paths: ClassVar[bool] = False

    def __init_subclass__(cls, *, fast_paths: bool = False) -> None:
        super().__init_subclass__()
        # This is set on every subclass, so that none inherits the declaration of its parent.
        cls._declares_fast_paths = fast_paths

    @property
    def allows_fast_paths(self) -> bool:
        return self._declares_fast_paths
