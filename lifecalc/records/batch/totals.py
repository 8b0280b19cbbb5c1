"""Add up the results by group, for `--sum` and `--by`.

The groups come out in the order in which they first appear. Each total is kept as the sum of two
floats, the second of which collects what rounding lost, so that the order of the rows and the size
of the blocks cannot change it.
"""

import re
from collections.abc import Hashable, Iterable
from math import prod
from typing import Any, NamedTuple

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import Array, Columns, Index, Mask, floats
from lifecalc.errors import LifecalcError, quote, unknown_choice
from lifecalc.notation.lexicon import fold_case
from lifecalc.notation.scope import variable_named
from lifecalc.records.batch.job import Job
from lifecalc.records.batch.results import Results
from lifecalc.records.cells import distinct_texts
from lifecalc.records.spellings import note_garbled_groups

# About this many values are added at once, so that the arrays stay in cache.
_VALUES_AT_ONCE = 32_768
# Each pass also touches every group, so it takes at least this many values for each.
_VALUES_PER_GROUP = 4
# Keys are rounded to this many places, so that ages that differ in their last bits are one age.
_KEY_PLACES = 10
# With a leading zero, or more digits than a float keeps, a cell is an identifier and no number.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?")
# A float can hold 2**1023, and this leaves room to add to it.
_LARGEST_EXPONENT = 1020


class _Key(NamedTuple):
    """One of the names to group by, in one block."""

    values: list[Any]
    indices: Index
    """This broadcasts to members by points of the grid, and gives the index among `values`."""


class Totals:
    def __init__(self, job: Job) -> None:
        self._job = job
        self.by = list(dict.fromkeys(map(self._resolve_name, job.question.by or ())))
        self._summed = [
            index
            for index, expression in enumerate(job.expressions)
            if expression.kind == "number" and expression.header not in self.by
        ]
        """The expressions with these indices are added up."""
        self.header = [*self.by, "rows", *(job.headers[index] for index in self._summed)]
        if self.header.count("rows") > 1:
            raise LifecalcError("the totals have a column 'rows' already. Give yours another name.")
        self._group_numbers: dict[tuple[Hashable, ...], int] = {}
        self._labels: list[tuple[Any, ...]] = []
        """Each group is labelled with its keys as they were first written."""
        self._counts = np.zeros(0)
        self._sums = np.zeros((len(self._summed), 0))
        self._rounding_errors = np.zeros((len(self._summed), 0))

    def _resolve_name(self, typed: str) -> str:
        job = self._job
        known = [*job.records.distinct_names, *job.question.grid, *job.headers]
        name = variable_named(typed.strip().strip("`"), known)
        if name is None:
            raise unknown_choice("name to group by", typed, known)
        return name

    def add_up(self, all_results: Iterable[Results]) -> Columns:
        """Return the columns of `header`, with a row for each group."""
        for results in all_results:
            self._add_block(results)
        if not self.by:
            # The grand total has its row even if there are no members.
            self._number_groups([()])
        keys = [_as_column([label[k] for label in self._labels]) for k in range(len(self.by))]
        for name, column in zip(self.by, keys, strict=True):
            if column.dtype == object:
                note_garbled_groups(name, [key for key in column if isinstance(key, str)])
        totals = self._sums + self._rounding_errors
        for index, column in zip(self._summed, totals, strict=True):
            if not np.isfinite(column).all():
                name = self._job.headers[index]
                raise LifecalcError(f"the total of {quote(name)} is too large to hold.")
        return dict(zip(self.header, [*keys, self._counts, *totals], strict=True))

    def _add_block(self, results: Results) -> None:
        shape = results.bad.shape
        keys = [self._read_key(name, results) for name in self.by]
        codes, code_count = _group_codes(keys, results.bad)
        counts = np.bincount(codes.ravel(), minlength=code_count)[:code_count]

        # Find the codes that occur, in the order of their first rows, and the keys in those rows.
        first_places = np.full(code_count + 1, codes.size)
        np.minimum.at(first_places, codes.ravel(), np.arange(codes.size))
        present = np.argsort(first_places[:code_count])[: np.count_nonzero(counts)]
        examples = np.unravel_index(first_places[present], codes.shape)
        key_columns = []
        for key in keys:
            indices = np.broadcast_to(key.indices, shape)[examples]
            key_columns.append([key.values[index] for index in indices.tolist()])
        labels = list(zip(*key_columns, strict=True)) if keys else [()] * present.size
        groups = self._number_groups(labels)

        # A code stands for several rows if no key varies with the member, or with the grid.
        rows_per_code = results.bad.size // codes.size
        self._counts[groups] += counts[present] * rows_per_code

        step = max(_VALUES_AT_ONCE, _VALUES_PER_GROUP * code_count) // shape[1] + 1
        for start in range(0, shape[0], step):
            rows = slice(start, start + step)
            row_codes = np.broadcast_to(codes, shape)[rows].ravel()
            for total, index in enumerate(self._summed):
                values = np.where(results.bad[rows], 0.0, results.values[index][rows]).ravel()
                for part in _split_for_exact_sums(values):
                    sums = np.bincount(row_codes, weights=part, minlength=code_count)
                    self._accumulate(total, groups, floats(sums[present]))

    def _read_key(self, name: str, results: Results) -> _Key:
        job = self._job
        values: list[Any]
        if name in job.question.grid and job.question.grid[name].dtype == object:
            values = job.question.grid[name].tolist()
            indices = np.arange(len(values))[None, :]
        elif name in job.question.grid:
            numbers, indices = _distinct_numbers(job.question.grid[name][None, :])
            values = numbers.tolist()
        elif name in job.headers:
            index = job.headers.index(name)
            numbers, indices = _distinct_numbers(results.values[index])
            values = job.expressions[index].values_for_output(numbers, results.lexicon).tolist()
        else:
            texts, indices = distinct_texts(results.block.cells[job.records.position(name)])
            values = [text.strip() for text in texts]
            indices = indices[:, None]
        # Spellings such as "Male" and "male" all take the index of the first.
        first_index: dict[Hashable, int] = {}
        merged = [first_index.setdefault(_identity(value), k) for k, value in enumerate(values)]
        return _Key(values, np.array(merged, dtype=np.intp)[indices])

    def _number_groups(self, labels: list[tuple[Any, ...]]) -> Index:
        """Return the number of each label's group, making room for the groups that are new."""
        numbers = []
        for label in labels:
            identity = tuple(map(_identity, label))
            if identity not in self._group_numbers:
                self._group_numbers[identity] = len(self._labels)
                self._labels.append(label)
            numbers.append(self._group_numbers[identity])
        limits.enforce(len(self._labels), limits.RESULT_ROWS, "groups in the totals")
        added = len(self._labels) - self._counts.size
        self._counts = np.pad(self._counts, (0, added))
        self._sums = np.pad(self._sums, ((0, 0), (0, added)))
        self._rounding_errors = np.pad(self._rounding_errors, ((0, 0), (0, added)))
        return np.array(numbers, dtype=np.intp)

    def _accumulate(self, total: int, groups: Index, amounts: Array) -> None:
        """Add amounts to one total by Knuth's two-sum, which also gives the rounding error."""
        before = self._sums[total, groups]
        after = before + amounts
        increase = after - before
        self._sums[total, groups] = after
        self._rounding_errors[total, groups] += (before - (after - increase)) + (amounts - increase)


def _group_codes(keys: list[_Key], bad: Mask) -> tuple[Index, int]:
    """Return a code for each row's combination of keys, and the number of possible codes.

    Bad rows get one further code, equal to that number, which is never added up.
    """
    codes = np.zeros((1, 1), dtype=np.intp)
    are_sparse = prod(len(key.values) for key in keys) > bad.size
    for key in keys:
        codes = codes * len(key.values) + key.indices
        if are_sparse:
            codes = np.unique(codes, return_inverse=True)[1].reshape(codes.shape)
    code_count = int(codes.max()) + 1
    if bad.any():
        codes = np.where(bad, code_count, codes)
    return codes, code_count


def _distinct_numbers(numbers: Array) -> tuple[Array, Index]:
    distinct, indices = np.unique(np.round(numbers, _KEY_PLACES), return_inverse=True)
    return distinct, indices.reshape(numbers.shape)


def _split_for_exact_sums(values: Array) -> tuple[Array, Array]:
    """Split each value into a leading part and a small remainder.

    Adding and then subtracting a number larger than any sum rounds every value to one fixed unit.
    The leading parts are multiples of that unit, so they add up without any rounding error.
    """
    largest = max(values.max(initial=0), -values.min(initial=0))
    _, exponent = np.frexp(largest)
    shift = np.ldexp(1.5, min(exponent + values.size.bit_length() + 1, _LARGEST_EXPONENT))
    leading = (values + shift) - shift
    return leading, values - leading


def _identity(value: Any) -> Hashable:
    """Return the form in which keys are compared, where a text's case makes no difference."""
    return fold_case(value) if isinstance(value, str) else value


def _as_column(keys: list[Any]) -> np.ndarray:
    """Return keys as numbers if all are plain ones and stay distinct, and otherwise as they are."""
    if keys and all(isinstance(key, bool) for key in keys):
        return np.array(keys)
    texts = [key for key in keys if isinstance(key, str) and key]
    if all(map(_PLAIN_NUMBER.fullmatch, texts)):
        numbers = {key: float(key) for key in keys if key != ""}
        if len(set(numbers.values())) == len(numbers):
            return floats([numbers.get(key, np.nan) for key in keys])
    return np.array([key or None for key in keys], dtype=object)
