"""Things that are described by an array for each of their numbers, with a row for each case."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index, Mask, spread

_NUMBERS = (np.ndarray, np.floating)


@dataclass(frozen=True, eq=False, repr=False)
class Rowwise:
    """Its fields that are arrays broadcast against each other, as do those of its parts."""

    def arrays(self) -> list[Array]:
        """The numbers that tell one row from another."""
        found: list[Array] = []
        for name in self.__dataclass_fields__:
            value = self.__dict__[name]
            if type(value) is np.ndarray:
                found.append(value)
            elif isinstance(value, Rowwise):
                found += value.arrays()
            elif isinstance(value, tuple):
                found += [array for part in value for array in part.arrays()]
            elif isinstance(value, _NUMBERS):
                found.append(np.asarray(value))
        return found

    def map(self, change: Callable[[Array], Array]) -> Self:
        """The same kind of thing, with each array reshaped or indexed."""
        fields, same = {}, True
        for name in self.__dataclass_fields__:
            value = self.__dict__[name]
            changed = change(value) if type(value) is np.ndarray else _mapped(value, change)
            fields[name] = changed
            same &= changed is value
        if same:
            # What it has worked out about itself is then kept.
            return self
        # As dataclasses.replace would, in a fraction of the time.
        copy = object.__new__(type(self))
        copy.__dict__.update(fields)
        return copy

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(array.shape for array in self.arrays()))

    def flattened(self, shape: tuple[int, ...]) -> Self:
        """What all rows have in common stays one number, which is far quicker for many rows."""
        return self.map(lambda a: spread(a, shape) if a.ndim else a)

    def take(self, rows: Index | slice) -> Self:
        """Some of the rows, once flattened."""
        return self.map(lambda a: a[rows] if a.ndim else a)

    def missing(self) -> Mask:
        """The rows with a NaN, which is what is left of a number that was refused."""
        rows = np.asarray(False)
        for array in self.arrays():
            rows = rows | np.isnan(array)
        return rows


def _mapped(value: Any, change: Callable[[Array], Array]) -> Any:
    if isinstance(value, _NUMBERS):
        return change(np.asarray(value))
    if isinstance(value, tuple):
        return tuple(_mapped(part, change) for part in value)
    return value.map(change) if isinstance(value, Rowwise) else value
