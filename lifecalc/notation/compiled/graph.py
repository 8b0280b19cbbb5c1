"""The graph of a traced model, in which each distinct calculation is one value.

The graph does the arithmetic of constants at once. It also keeps each sum of whole-number columns
in a standard form. So when t is `duration + 3`, it knows that `t - 1` is `duration + 2`, and that
`t == duration` is false. That is what ends a recursion that starts at each row's own time.
"""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass
from math import isfinite
from typing import NamedTuple

import numpy as np

from lifecalc.notation.compiled import kernels
from lifecalc.notation.compiled.kernels import Kernel

# Whole numbers up to this size are added, multiplied and compared without any rounding allowance.
_LARGEST_WHOLE = 1_000_000


class Term(NamedTuple):
    """A multiple of a column, whose whole numbers lie between `low` and `high`."""

    column: "Value"
    multiple: int
    low: int
    high: int


class Whole(NamedTuple):
    """A whole number, written as a sum of multiples of columns plus a constant shift."""

    terms: tuple[Term, ...]
    shift: int

    def bounds(self) -> tuple[int, int]:
        """Return the least and the greatest value that any row can have."""
        low = high = self.shift
        for term in self.terms:
            ends = term.multiple * term.low, term.multiple * term.high
            low, high = low + min(ends), high + max(ends)
        return low, high

    def times(self, factor: int) -> "Whole":
        terms = [term._replace(multiple=term.multiple * factor) for term in self.terms if factor]
        return Whole(tuple(terms), self.shift * factor)

    def plus(self, other: "Whole") -> "Whole":
        if not other.terms:
            return Whole(self.terms, self.shift + other.shift)
        by_column = {term.column: term for term in self.terms}
        for term in other.terms:
            earlier = by_column[term.column].multiple if term.column in by_column else 0
            by_column[term.column] = term._replace(multiple=earlier + term.multiple)
        terms = [term for term in by_column.values() if term.multiple]
        terms.sort(key=lambda term: term.column.serial)
        return Whole(tuple(terms), self.shift + other.shift)


@dataclass(eq=False, repr=False, slots=True)
class Value:
    """A constant, an input that is supplied for each replay, or a kernel applied to operands."""

    serial: int
    """Values are numbered as they are made, so each comes after its operands."""
    is_per_row: bool = False
    number: float | None = None
    kernel: Kernel | None = None
    operands: tuple["Value", ...] = ()
    whole: Whole | None = None
    height: int = 0
    """This is the length of the longest chain of steps that leads to the value."""

    @property
    def is_column(self) -> bool:
        return self.is_per_row and self.kernel is None


class Graph:
    """Makes values. Asked twice for the same calculation, it returns the same value."""

    def __init__(self) -> None:
        self.size = 0
        self._values: dict[Hashable, Value] = {}
        self.unknown = self.new_input(is_per_row=False)
        """This NaN stands for whatever only the plain evaluator can work out."""
        self.unknown.number = np.nan
        self.basis = self.new_input(is_per_row=False)
        """This input is the scope that holds the life tables and the rate of interest."""

    def new_input(self, *, is_per_row: bool) -> Value:
        self.size += 1
        return Value(self.size, is_per_row)

    def new_whole_column(self, low: int, high: int) -> Value:
        column = self.new_input(is_per_row=True)
        column.whole = Whole((Term(column, 1, low, high),), 0)
        self._values[column.whole] = column
        return column

    def constant(self, number: float) -> Value:
        if not isfinite(number):
            return self.unknown
        if number not in self._values:
            value = self._values[number] = self.new_input(is_per_row=False)
            value.number = float(number)
            if number == int(number) and abs(number) <= _LARGEST_WHOLE:
                value.whole = Whole((), int(number))
        return self._values[number]

    def step(self, kernel: Kernel, *operands: Value) -> Value:
        """Return the kernel applied to the operands, with no attempt to simplify it."""
        key = kernel, operands
        if (value := self._values.get(key)) is None:
            value = self._values[key] = self.new_input(is_per_row=False)
            value.kernel, value.operands = key
            for operand in operands:
                value.is_per_row |= operand.is_per_row
                if operand.height >= value.height:
                    value.height = operand.height + 1
        return value

    def apply(self, kernel: Kernel, *operands: Value) -> Value:
        """Return the kernel applied to the operands, as a constant if they are all constants."""
        key = kernel, operands
        numbers = [each.number for each in operands]
        if None in numbers or key in self._values:
            return self.step(kernel, *operands)
        result = kernel(*map(np.float64, numbers))
        self._values[key] = self.constant(float(result))
        return self._values[key]

    def operation(self, name: str, *operands: Value) -> Value:
        """Return the value of an operator or a mathematical function."""
        if len(operands) == 2:
            left, right = operands
            if name == "*" and 1 in (left.number, right.number):
                return right if left.number == 1 else left
            whole = _whole_result(name, left.whole, right.whole)
            if whole and max(map(abs, whole.bounds())) <= _LARGEST_WHOLE:
                return self.whole_number(whole)
        return self.apply(kernels.for_operation(name), *operands)

    def comparison(self, sign: str, left: Value, right: Value) -> Value:
        """Return whether a comparison holds, as a constant if it is the same for every row."""
        kernel = kernels.for_comparison(sign)
        difference = _whole_result("-", left.whole, right.whole)
        if difference is None:
            return self.apply(kernel, left, right)
        low, high = difference.bounds()
        zero = self.constant(0)
        signs = {(end > 0) - (end < 0) for end in (low, high, min(max(0, low), high))}
        outcomes = {self.apply(kernel, self.constant(each), zero) for each in signs}
        if len(outcomes) == 1:
            return outcomes.pop()
        return self.step(kernel, self.whole_number(difference), zero)

    def whole_number(self, whole: Whole) -> Value:
        if not whole.terms:
            return self.constant(whole.shift)
        if whole not in self._values:
            *others, last = whole.terms
            if whole.shift:
                unshifted = self.whole_number(Whole(whole.terms, 0))
                value = self.step(np.add, unshifted, self.constant(whole.shift))
            elif others:
                parts = [self.whole_number(Whole(part, 0)) for part in (tuple(others), (last,))]
                value = self.step(np.add, *parts)
            else:
                value = self.step(np.multiply, last.column, self.constant(last.multiple))
            value.whole = whole
            self._values[whole] = value
        return self._values[whole]


def _whole_result(name: str, left: Whole | None, right: Whole | None) -> Whole | None:
    """Return the result of an operator in the standard form, if it has one."""
    if left is None or right is None:
        return None
    if name in ("+", "step up"):
        return left.plus(right)
    if name in ("-", "step down"):
        return left.plus(right.times(-1))
    if name == "*" and not (left.terms and right.terms):
        return left.times(right.shift) if left.terms else right.times(left.shift)
    return None


def values_behind(results: Iterable[Value], stop_at: Collection[Value] = ()) -> list[Value]:
    """Return the results and all that they are calculated from, each after its operands."""
    found = set(results)
    waiting = list(found)
    while waiting:
        value = waiting.pop()
        if value not in stop_at:
            for operand in value.operands:
                if operand not in found:
                    found.add(operand)
                    waiting.append(operand)
    return sorted(found, key=lambda value: value.serial)
