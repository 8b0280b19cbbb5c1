"""This module has the base class of objects that describe many rows at once.

One life object, for example, holds an array of ages with an entry for each member of a file. The
base class can reshape or index all such arrays together, however deeply they are nested.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index, Mask, broadcast_flat

_NUMPY_NUMBERS = (np.ndarray, np.floating)


@dataclass(frozen=True, eq=False, repr=False)
class Rowwise:
    """This is a dataclass whose array fields broadcast against each other to form rows.

    A field may also be another such object, or a tuple of them. Any other field is the same for
    all rows.
    """

    def arrays(self) -> list[Array]:
        """Return all the arrays of this object and of the objects inside it."""
        found: list[Array] = []
        for name in self.__dataclass_fields__:
            value = self.__dict__[name]
            if isinstance(value, _NUMPY_NUMBERS):
                found.append(np.asarray(value))
            elif isinstance(value, Rowwise):
                found += value.arrays()
            elif isinstance(value, tuple):
                for part in value:
                    found += part.arrays()
        return found

    def map(self, change: Callable[[Array], Array]) -> Self:
        """Return a copy in which `change` has been applied to every array."""
        fields, is_unchanged = {}, True
        for name in self.__dataclass_fields__:
            value = self.__dict__[name]
            fields[name] = _map_field(value, change)
            if fields[name] is not value:
                is_unchanged = False
        if is_unchanged:
            # Returning the same object keeps its cached properties.
            return self
        # This does what dataclasses.replace would, in a fraction of the time.
        copy = object.__new__(type(self))
        copy.__dict__.update(fields)
        return copy

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(array.shape for array in self.arrays()))

    def flattened(self, shape: tuple[int, ...]) -> Self:
        """Broadcast each array to `shape` and flatten it. A scalar stays a scalar, for speed."""
        return self.map(lambda array: broadcast_flat(array, shape) if array.ndim else array)

    def take(self, rows: Index | slice) -> Self:
        """Return the given rows of an object that has been flattened."""
        return self.map(lambda array: array[rows] if array.ndim else array)

    def missing(self) -> Mask:
        """Return which rows hold a NaN, which means that one of their inputs was refused."""
        rows = np.asarray(False)
        for array in self.arrays():
            rows = rows | np.isnan(array)
        return rows


def _map_field(value: Any, change: Callable[[Array], Array]) -> Any:
    if isinstance(value, _NUMPY_NUMBERS):
        return change(np.asarray(value))
    if isinstance(value, Rowwise):
        return value.map(change)
    if isinstance(value, tuple):
        return tuple(_map_field(part, change) for part in value)
    return value
