"""Evaluating the expressions on one block, stage by stage and table by table."""

from collections.abc import Iterator, Mapping, Sequence
from math import ceil

import numpy as np

from lifecalc.core.numerics.arrays import Array, Index, runs
from lifecalc.core.remarks import note, set_aside
from lifecalc.errors import in_full
from lifecalc.notation import program
from lifecalc.notation.evaluator import names_in
from lifecalc.notation.kinds import Lexicon
from lifecalc.notation.program import Expression
from lifecalc.notation.scope import PendingTable, Scope
from lifecalc.records.answered import Answered
from lifecalc.records.blocks import Block
from lifecalc.records.cells import distinct
from lifecalc.records.question import Question
from lifecalc.records.stages import Stage

_GRID_ROWS = 40_000


class Evaluation:
    """`fields` has, for each {name} that picks a table, a column's position or an expression's."""

    def __init__(
        self,
        question: Question,
        staged: Sequence[tuple[Expression, Stage]],
        fields: Mapping[str, str | int],
        block: Block,
        lexicon: Lexicon,
    ) -> None:
        self._question, self._staged, self._fields = question, staged, fields
        self._count, self._values = len(block), question.values
        widths = [self._values if stage == Stage.GRID else 1 for _, stage in staged]
        results = [np.full((self._count, width), np.nan) for width in widths]
        bad = np.repeat(block.too_long[:, None], self._values, axis=1)
        self._answered = Answered(block, results, bad, lexicon, [])
        self._notes: list[tuple[str, Index]] = []

    def of(self, variables: Mapping[str, Array]) -> Answered:
        everyone = Scope(PendingTable(), {}, variables, self._question.rate)
        everyone = self._run(Stage.ROW, everyone, np.arange(self._count))
        for cells, rows in self._groups():
            these, tables = everyone.take(_as_slice(rows)), self._question.tables.with_cells(cells)
            scope = tables.scope(these.variables, these.rate, sparing=bool(cells))
            self._run_the_grid(self._run(Stage.TABLE, scope, rows), rows)
        for text, rows in self._notes:
            note(text, not self._answered.bad[rows].all())
        return self._answered

    def _run_the_grid(self, scope: Scope, rows: Index) -> None:
        later = [expression for expression, stage in self._staged if stage == Stage.GRID]
        if not later:
            return
        scope = scope.only([name for expression in later for name in names_in(expression.tree)])
        across = min(self._values, _GRID_ROWS)
        for some in np.array_split(np.arange(rows.size), ceil(rows.size * across / _GRID_ROWS)):
            for first in range(0, self._values, across):
                values = slice(first, min(first + across, self._values))
                spread = scope.take(np.repeat(some, values.stop - first))
                for name, each in self._question.grid.items():
                    spread = spread.defining(name, np.tile(each[values], some.size))
                self._run(Stage.GRID, spread, rows[some], values)

    def _run(self, stage: Stage, scope: Scope, rows: Index, values: slice | None = None) -> Scope:
        """Fills in the results of one stage, and gives the scope after it."""
        chosen = {k: expression for k, (expression, own) in enumerate(self._staged) if own == stage}
        shape = rows.size, values.stop - values.start if values else 1
        places, answered = (_as_slice(rows), values or slice(None)), self._answered
        with set_aside() as remarks:
            found = list(program.run_block(list(chosen.values()), scope))
        bad = remarks.refused(shape[0] * shape[1])
        for (number, expression), result in zip(chosen.items(), found, strict=True):
            scope, bad = expression.added_to(scope, result), bad | np.isnan(result)
            answered.results[number][places] = np.broadcast_to(result, bad.size).reshape(shape)
        if bad.any():
            answered.bad[places] |= bad.reshape(shape)
        if remarks.refusals:
            answered.refusals.append((rows, values, remarks))
        for text, noted in remarks.notes:
            self._notes.append((text, rows[(noted & ~bad).reshape(shape).any(axis=1)]))
        return scope

    def _groups(self) -> Iterator[tuple[dict[str, str], Index]]:
        """The rows that share their tables, a cacheful at a time."""
        fills = {name: self._distinct(place) for name, place in self._fields.items()}
        keys = np.zeros(self._count, dtype=np.intp)
        for texts, which in fills.values():
            keys = keys * len(texts) + which
            # Small keys sort faster, and cannot overflow.
            keys = np.unique(keys, return_inverse=True)[1] if keys.max() > 2**14 else keys
        order, starts = runs(keys) if fills else (np.arange(self._count), np.zeros(0, np.intp))
        for rows in np.split(order, starts[1:-1]):
            cells = {name: texts[which[rows[0]]] for name, (texts, which) in fills.items()}
            yield from ((cells, rows[some]) for some in program.blocks_of(rows.size))

    def _distinct(self, place: str | int) -> tuple[list[str], Index]:
        if isinstance(place, str):
            return distinct(self._answered.block.cells[place])
        values, which = np.unique(self._answered.results[place][:, 0], return_inverse=True)
        shown = self._staged[place][0].shown(values, self._answered.lexicon)
        return list(map(_as_cell, shown.tolist())), which


def _as_slice(rows: Index) -> Index | slice:
    """Rows in order with none left out are taken without a copy."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] == rows.size - 1 else rows


def _as_cell(value: float | bool | str | None) -> str:
    if isinstance(value, float | bool):
        return "" if np.isnan(value) else in_full(float(value))
    return value or ""
