"""Values that carry their derivative with respect to age, which are known as dual numbers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.notation.operations import OPERATIONS, apply_operation
from lifecalc.notation.syntax.tree import Call

ZERO = floats(0)


class Dual(NamedTuple):
    value: Array
    slope: Array = ZERO


Variables = Mapping[str, Dual]


def apply_chain_rule(call: Call, arguments: Sequence[Dual], *, keep_bits: bool) -> Dual:
    """Return the value and the slope of an operation, from those of its arguments."""
    values = [argument.value for argument in arguments]
    result = apply_operation(call, values, keep_bits=keep_bits)
    is_moving = [argument.slope.any() for argument in arguments]
    if not any(is_moving):
        return Dual(result)
    slope = ZERO
    partial_slopes = OPERATIONS[call.name].slopes(result, *values)
    for outer, argument, moves in zip(partial_slopes, arguments, is_moving, strict=True):
        if moves:
            # Zero times infinity is taken as zero, since a term that has levelled off has no slope.
            is_flat = (outer == 0) | (argument.slope == 0)
            slope = slope + np.where(is_flat, 0.0, outer * argument.slope)
    return Dual(result, floats(slope))
