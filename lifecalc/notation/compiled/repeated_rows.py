"""Calculating each distinct row once, however many blocks of the file it appears in.

The rows that have been met are kept in a hash table of fixed size, so the memory does not grow with
the file. A row that loses its slot to another is simply calculated again.
"""

from collections.abc import Callable

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index

_SLOT_BITS = 18
# This odd number is 2^64 divided by the golden ratio. Multiplying by it mixes the bits well.
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# If more than this share of the rows are distinct, keeping them would not repay its cost.
_MOSTLY_DISTINCT = 0.98
_MOST_NUMBERS_KEPT = 3_000_000


class RepeatedRows:
    """The results of the rows met so far. The arrays have one line for each input or result."""

    def __init__(self, input_count: int, result_count: int) -> None:
        most_slots = _MOST_NUMBERS_KEPT // (input_count + result_count)
        self._bits = min(_SLOT_BITS, most_slots.bit_length() - 1)
        self._result_count = result_count
        self._kept: tuple[Array, Array] | None = None

    def results(self, inputs: Array, calculate: Callable[[Index], Array]) -> Array:
        """Return the results of all the rows, passing to `calculate` only those that are new."""
        slots = self._slots_of(inputs)
        if self._kept:
            kept_inputs, kept_results = self._kept
            results = kept_results.take(slots, axis=1)
            new = np.flatnonzero((kept_inputs.take(slots, axis=1) != inputs).any(axis=0))
        else:
            results = np.empty((self._result_count, slots.size))
            new = np.arange(slots.size)
        if not new.size:
            return results

        # One new row takes each slot, and stands for the others there that are equal to it.
        owner_of_slot = np.empty(2**self._bits, dtype=np.intp)
        owner_of_slot[slots[new]] = new
        owners = owner_of_slot[slots[new]]
        is_like_owner = (inputs.take(owners, axis=1) == inputs.take(new, axis=1)).all(axis=0)
        examples = np.where(is_like_owner, owners, new)
        distinct = new[examples == new]
        results[:, distinct] = calculate(distinct)
        if self._kept or distinct.size <= _MOSTLY_DISTINCT * slots.size:
            owners = new[owners == new]
            self._keep(slots[owners], inputs[:, owners], results[:, owners])
        results[:, new] = results.take(examples, axis=1)
        return results

    def _keep(self, slots: Index, inputs: Array, results: Array) -> None:
        if self._kept is None:
            # NaN equals nothing, so it marks an empty slot.
            size = 2**self._bits
            self._kept = np.full((len(inputs), size), np.nan), np.zeros((len(results), size))
        kept_inputs, kept_results = self._kept
        kept_inputs[:, slots] = inputs
        kept_results[:, slots] = results

    def _slots_of(self, inputs: Array) -> Index:
        hashes = np.zeros(inputs.shape[1], dtype=np.uint64)
        for values in inputs:
            hashes ^= values.view(np.uint64)
            hashes ^= hashes >> np.uint64(32)
            hashes *= _MIXER
        return (hashes >> np.uint64(64 - self._bits)).astype(np.intp)
