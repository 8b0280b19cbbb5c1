"""Putting a graph's steps in order of time, and replaying them on rows.

A schedule works out several series, such as the running totals of some sums. Each row wants one
place in each series, which for a sum is its number of terms. The rows are sorted so that those that
go furthest come first. Each step then works on a leading part of the arrays, and needs no mask.
"""

from dataclasses import dataclass, field
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecalc.core.numerics.arrays import Array, Index, sort_into_runs
from lifecalc.notation.compiled.graph import Value
from lifecalc.notation.compiled.kernels import without_infinities

Inputs = dict[Value, Any]
Places = NDArray[np.int16]

# A chunk is large enough to hide the cost of calling NumPy, and small enough to stay in the cache.
_ROWS_IN_A_CHUNK = 40_000
# A model that must keep many values at once gets smaller chunks, to hold it to 32 MB.
_NUMBERS_KEPT = 4_000_000


@dataclass(eq=False, slots=True)
class _Step:
    value: Value
    place: int
    """This is the first place that needs the value. Rows that stop before it are left out."""
    results: list[tuple[int, int]] = field(default_factory=list)
    """The value is the result at each of these series and places."""
    last_uses: list[Value] = field(default_factory=list)
    """No later step needs these values, so their memory can be used again."""


class Schedule:
    def __init__(self, series: list[list[Value]]) -> None:
        steps: dict[Value, _Step] = {}
        for place in range(max(map(len, series))):
            for number, values in enumerate(series):
                if place < len(values):
                    _add_steps(steps, values[place], place)
                    steps[values[place]].results.append((number, place))
        self._steps = list(steps.values())
        self.columns = [value for value in steps if value.is_column]

        last_users = {each: step for step in self._steps for each in step.value.operands}
        for step in self._steps:
            if step.value.is_per_row:
                last_users.get(step.value, step).last_uses.append(step.value)
        kept = np.cumsum([step.value.is_per_row - len(step.last_uses) for step in self._steps])
        self._rows_in_a_chunk = min(_ROWS_IN_A_CHUNK, ceil(_NUMBERS_KEPT / (1 + kept.max())))

    def replay(self, shared: Inputs, columns: Inputs, places: list[Places]) -> Array:
        """Return each series' results for the rows. `shared` are the inputs that all rows share."""
        furthest = np.max(places, axis=0)
        order = np.argsort(-furthest, kind="stable")
        results = np.empty((len(places), order.size))
        for rows in np.array_split(order, ceil(order.size / self._rows_in_a_chunk)):
            inputs = shared | {column: values[rows] for column, values in columns.items()}
            wanted = [_rows_by_place(each[rows]) for each in places]
            results[:, rows] = self._replay_chunk(inputs, wanted, furthest[rows])
        return results

    def _replay_chunk(
        self, known: Inputs, wanted: list[dict[int, Index]], furthest: Places
    ) -> Array:
        results = np.empty((len(wanted), furthest.size))
        rows_reaching = np.cumsum(np.bincount(furthest)[::-1])[::-1].tolist()
        # NumPy reports each infinity as it is made, which saves searching every result for one.
        faults: list[str] = []
        with np.errstate(
            all="ignore", over="call", divide="call", call=lambda fault, _: faults.append(fault)
        ):
            for step in self._steps:
                if step.place >= len(rows_reaching):
                    break
                value, count = step.value, rows_reaching[step.place]
                if value.kernel:
                    operands = [
                        known[each][:count] if each.is_per_row else known[each]
                        for each in value.operands
                    ]
                    known[value] = value.kernel(*operands)
                    if faults:
                        known[value] = without_infinities(known[value])
                        faults.clear()
                elif value.number is not None:
                    known[value] = np.float64(value.number)
                for series, place in step.results:
                    if (rows := wanted[series].get(place)) is not None:
                        found = known[value]
                        results[series, rows] = found[rows] if value.is_per_row else found
                for finished in step.last_uses:
                    del known[finished]
        return results


def _add_steps(steps: dict[Value, _Step], result: Value, place: int) -> None:
    """Add the steps that a result still needs, each after its operands.

    The operand with the longest chain comes first, so that few values wait for it in memory.
    """
    waiting = [result]
    while waiting:
        value = waiting[-1]
        if missing := [operand for operand in value.operands if operand not in steps]:
            waiting.append(max(missing, key=lambda operand: operand.height))
        elif waiting.pop() not in steps:
            steps[value] = _Step(value, place)


def _rows_by_place(places: Places) -> dict[int, Index]:
    order, bounds = sort_into_runs(places)
    starts, stops = bounds[:-1].tolist(), bounds[1:].tolist()
    return {
        int(places[order[start]]): order[start:stop]
        for start, stop in zip(starts, stops, strict=True)
    }
