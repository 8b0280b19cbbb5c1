"""Totals by group, in place of the rows."""

import re
from collections.abc import Hashable, Iterable
from math import prod
from typing import Any

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import Array, Columns, Index, floats
from lifecalc.errors import LifecalcError, quote, unknown
from lifecalc.notation.kinds import folded
from lifecalc.notation.scope import variable_named
from lifecalc.records.answered import Answered
from lifecalc.records.cells import distinct
from lifecalc.records.job import Job

_VALUES_AT_ONCE = 32_768
# With a leading zero, or more digits than a double keeps, it is an identifier.
_PLAIN = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?")


class Totals:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._headers = [expression.header for expression in job.expressions]
        self.by = list(dict.fromkeys(map(self._named, job.question.by or ())))
        self._summed = [
            number
            for number, expression in enumerate(job.expressions)
            if expression.kind == "number" and expression.header not in self.by
        ]
        self.header = [*self.by, "rows", *(self._headers[number] for number in self._summed)]
        if self.header.count("rows") > 1:
            raise LifecalcError("the totals have a column 'rows' already. Give yours another name.")
        self._slots: dict[tuple[Hashable, ...], int] = {}
        self._shown: list[tuple[Any, ...]] = []
        self._counts = np.zeros(0)
        # Each total is the sum of two doubles, so that no order of adding can change it.
        self._sums = np.zeros((2, len(self._summed), 0))

    def _named(self, typed: str) -> str:
        known = [*dict.fromkeys(self._job.names), *self._job.grid, *self._headers]
        if (name := variable_named(typed.strip().strip("`"), known)) is None:
            raise unknown("name to group by", typed, known)
        return name

    def of(self, answers: Iterable[Answered]) -> Columns:
        for answered in answers:
            self._add(answered)
        if not self.by and not self._slots:
            self._slots_for([()])
        keys = [_typed([shown[k] for shown in self._shown]) for k in range(len(self.by))]
        sums = self._sums.sum(axis=0)
        for name, column in zip(self.header[len(self.by) + 1 :], sums, strict=True):
            if not np.isfinite(column).all():
                raise LifecalcError(f"the total of {quote(name)} is too large to hold.")
        return dict(zip(self.header, [*keys, self._counts, *sums], strict=True))

    def _add(self, answered: Answered) -> None:
        shape, keys = answered.bad.shape, [self._key(name, answered) for name in self.by]
        groups, sizes = np.zeros((1, 1), dtype=np.intp), [len(values) for values, _ in keys]
        for count, (_, which) in zip(sizes, keys, strict=True):
            groups = groups * count + which
            if prod(sizes) > answered.bad.size:
                groups = np.unique(groups, return_inverse=True)[1].reshape(groups.shape)
        count = int(groups.max()) + 1
        if answered.bad.any():
            # Bad rows make a group of their own, which is never looked at.
            groups = np.where(answered.bad, count, groups)
        counts = np.bincount(groups.ravel(), minlength=count)[:count]
        firsts = np.full(count + 1, groups.size)
        np.minimum.at(firsts, groups.ravel(), np.arange(groups.size))
        present = np.argsort(firsts[:count])[: np.count_nonzero(counts)]
        examples = np.unravel_index(firsts[present], groups.shape)
        shown = [
            [values[k] for k in np.broadcast_to(which, shape)[examples].tolist()]
            for values, which in keys
        ]
        slots = self._slots_for(list(zip(*shown, strict=True)) if keys else [()] * present.size)
        self._counts[slots] += counts[present] * (answered.bad.size // groups.size)
        step = max(_VALUES_AT_ONCE, 4 * count) // shape[1] + 1
        for rows in (slice(start, start + step) for start in range(0, shape[0], step)):
            these, bad = np.broadcast_to(groups, shape)[rows].ravel(), answered.bad[rows]
            for total, number in enumerate(self._summed):
                for part in _split(np.where(bad, 0.0, answered.results[number][rows]).ravel()):
                    self._accumulate(total, slots, floats(np.bincount(these, part, count)[present]))

    def _key(self, name: str, answered: Answered) -> tuple[list[Any], Index]:
        """Its distinct values, and which of them each member or each value of the grid has."""
        if name in self._job.grid or name in self._headers:
            number = None if name in self._job.grid else self._headers.index(name)
            values = self._job.grid[name][None, :] if number is None else answered.results[number]
            # Ages that differ in their last bits are one age.
            found, which = np.unique(np.round(values, 10), return_inverse=True)
            if number is not None:
                found = self._job.expressions[number].shown(found, answered.lexicon)
            texts, which = found.tolist(), which.reshape(values.shape)
        else:
            texts, which = distinct(answered.block.cells[self._job.position(name)])
            texts, which = [text.strip() for text in texts], which[:, None]
        first: dict[Hashable, int] = {}
        same = np.array(
            [first.setdefault(_identity(t), k) for k, t in enumerate(texts)], dtype=np.intp
        )
        return texts, same[which]

    def _slots_for(self, groups: list[tuple[Any, ...]]) -> Index:
        slots = []
        for shown in groups:
            slots.append(self._slots.setdefault(tuple(map(_identity, shown)), len(self._slots)))
            self._shown += [shown] * (len(self._slots) - len(self._shown))
        limits.enforce(len(self._slots), limits.RESULT_ROWS, "groups in the totals")
        added = len(self._slots) - self._counts.size
        self._counts = np.pad(self._counts, (0, added))
        self._sums = np.pad(self._sums, ((0, 0), (0, 0), (0, added)))
        return np.array(slots, dtype=np.intp)

    def _accumulate(self, total: int, slots: Index, added: Array) -> None:
        """Knuth's sum of two doubles, which also gives what rounding lost."""
        before = self._sums[0, total, slots]
        after = before + added
        taken = after - before
        self._sums[0, total, slots] = after
        self._sums[1, total, slots] += (before - (after - taken)) + (added - taken)


def _split(values: Array) -> tuple[Array, Array]:
    """Into leading parts, any sum of which is exact, and what is left of each."""
    largest = max(values.max(initial=0), -values.min(initial=0))
    shift = np.ldexp(1.5, min(np.frexp(largest)[1] + values.size.bit_length() + 1, 1020))
    leading = (values + shift) - shift
    return leading, values - leading


def _identity(value: Any) -> Hashable:
    return folded(value) if isinstance(value, str) else value


def _typed(values: list[Any]) -> np.ndarray:
    """Texts are numbers if all are plain ones, and no two of them then the same."""
    if values and all(isinstance(value, bool) for value in values):
        return np.array(values)
    if all(not isinstance(v, str) or not v or _PLAIN.fullmatch(v) for v in values):
        numbers = {value: float(value) for value in values if value != ""}
        if len(set(numbers.values())) == len(numbers):
            return floats([numbers.get(value, np.nan) for value in values])
    return np.array([value or None for value in values], dtype=object)
