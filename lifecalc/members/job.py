"""Evaluating the expressions on each block, and saying why a row is bad."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from lifecalc.core.numerics.arrays import Array, Index, Mask, floats, runs
from lifecalc.core.remarks import Remarks, note, set_aside, setting
from lifecalc.core.valuation.interest import Interest
from lifecalc.errors import LifecalcError, in_full, quote, show, unknown
from lifecalc.members.blocks import Block, Members, at_most, of_size
from lifecalc.members.cells import CellReader, distinct
from lifecalc.members.stages import Stage, stages_of
from lifecalc.members.total_rows import TotalRows
from lifecalc.notation import program
from lifecalc.notation.evaluator import names_in
from lifecalc.notation.kinds import Lexicon, folded
from lifecalc.notation.parser import NAME, normalised
from lifecalc.notation.scope import Awaited, Scope, variable_named
from lifecalc.notation.tree import Cell
from lifecalc.readers.templates import Tables

# Rows that pick among tables come many at a time, so that those of each table can share their sums.
_MOST_ROWS, _GRID_ROWS = 200_000, 40_000
_CELLS_AT_ONCE, _VALUES_AT_ONCE = 1_500_000, 1_500_000


@dataclass(frozen=True)
class Question:
    """What is asked of every row."""

    texts: Sequence[str]
    tables: Tables
    rate: Interest | None = None
    grid: Mapping[str, Array] = field(default_factory=dict)
    """Each row is taken at each combination of these variables' values, which are spelled out."""
    by: Sequence[str] | None = None
    """For totals in place of the rows: what they are grouped by, which may be nothing."""
    mark: str | None = None
    date_order: str | None = None

    def words(self) -> set[str]:
        """Any of which may name a column."""
        unquoted = re.sub(r'"[^"]*"', "", normalised(" ".join(self.texts)))
        found = [
            a or b for a, b in re.findall(rf"`([^`]+)`|({NAME})\b(?!\s*(?:\(|=[^=]))", unquoted)
        ]
        return set(map(folded, [*found, *(self.by or ()), *self.tables.fields]))


@dataclass(frozen=True)
class Answered:
    block: Block
    results: list[Array]
    """A row for each member, and a column for each value of the grid or one for all."""
    bad: Mask
    lexicon: Lexicon
    refusals: list[tuple[Index, slice | None, Remarks]]
    """For each part in which some were refused: its rows, its values of the grid, and why."""

    def parts(self, size: int) -> Iterator["Answered"]:
        """Of about so many rows of the answer each, and without their reasons."""
        step = max(size // self.bad.shape[1], 1)
        for start in range(0, len(self.block), step):
            results = [values[start : start + step] for values in self.results]
            block, bad = self.block.part(start, start + step), self.bad[start : start + step]
            yield Answered(block, results, bad, self.lexicon, [])

    def values_of(self, expression: int) -> Array:
        """One for each row of the answer, and NaN in a bad one."""
        values = self.results[expression]
        if values.shape == self.bad.shape and not self.bad.any():
            return values.ravel()
        return np.where(self.bad, np.nan, values).ravel()

    def reason(self, row: int, value: int) -> str | None:
        for rows, values, remarks in self.refusals:
            taken = range(self.bad.shape[1])[values] if values else [value]
            if (found := np.flatnonzero(rows == row)).size and value in taken:
                place = int(found[0]) * len(taken) + taken.index(value)
                if reason := remarks.reason(place, rows.size * len(taken)):
                    return reason
        return None


class Job:
    def __init__(self, members: Members, question: Question) -> None:
        self.members, self.question, self.grid = members, question, question.grid
        self.values = max((values.size for values in self.grid.values()), default=1)
        self.names = [normalised(name.strip()) for name in members.header]
        columns, tables = list(dict.fromkeys(self.names)), question.tables
        for name in set(self.grid) & set(columns):
            raise LifecalcError(f"{quote(name)} is a column, so {setting('for')} cannot set it.")
        self.program = program.Program(
            question.texts, [*columns, *self.grid], columns=columns, lives=tables.requests
        )
        self.expressions = self.program.checked()
        headers = [expression.header for expression in self.expressions]
        taken = [*self.names, *self.grid]
        if clash := next((h for h in headers if h in taken or headers.count(h) > 1), None):
            raise LifecalcError(
                f"there would be two columns {quote(clash)}. Name the result, as in NAME={clash}."
            )
        cells = (n for e in self.expressions for n in e.tree.walk() if isinstance(n, Cell))
        uses = {cell: self.position(cell.column) for cell in cells}
        self.reader = CellReader(members, uses, question.mark, question.date_order)
        self._stages = stages_of(self.expressions, self.program.names, self.grid, tables.fields)
        self._fields = dict(self._picking_fields())
        # A column hides a symbol of its name, though its values go by the names of its uses.
        self._hiding = dict.fromkeys(columns, floats(np.nan))
        self.answers_with_commas = False
        if question.rate is not None and "i" in self.names:
            note(
                f"the column i is only a variable here, and present values go by "
                f"{setting('interest')}. For each row's own rate, write i=i, as in adue(age, i=i)."
            )
        tables.load_fixed()
        if not self._fields:
            self._try_with_no_row()

    def position(self, typed: str) -> str:
        name = variable_named(typed.strip(), list(dict.fromkeys(self.names)))
        if name is None:
            raise unknown("column", typed, self.names)
        if self.names.count(name) > 1:
            raise LifecalcError(
                f"{self.members.name} has two columns named {quote(name)}. Rename one."
            )
        return str(self.names.index(name))

    def is_grouped_by(self, expression: program.Expression) -> bool:
        return folded(expression.header) in map(folded, self.question.by or ())

    def _picking_fields(self) -> Iterator[tuple[str, str | int]]:
        """Each {name} that is known before any table: a column's position, or an expression's."""
        headers = [expression.header for expression in self.expressions]
        unknowns = [name for text in self.question.texts for name in program.unknowns_in(text)]
        for typed in self.question.tables.fields:
            name = variable_named(typed.strip(), self.program.names)
            if name in headers and self._stages[number := headers.index(name)] == Stage.ROW:
                yield typed, number
            elif name in headers and self.expressions[number].kind != "number":
                raise LifecalcError(f"{name} picks a table, so it must come from the row alone.")
            elif name not in (*headers, *self.grid) and typed.strip() not in unknowns:
                yield typed, self.position(typed)

    def _try_with_no_row(self) -> None:
        """What is wrong for every row, such as a missing interest rate, is refused at once."""
        nothing = dict.fromkeys([*self.reader.uses, *self.grid], floats([np.nan]))
        with set_aside():
            scope = self.question.tables.scope({}, self.question.rate)
            for name, values in nothing.items():
                scope = scope.defining(name, values) if name in self.grid else scope
            list(
                program.run_block(
                    self.expressions, replace(scope, variables=self._hiding | nothing)
                )
            )

    def answers(self) -> Iterator[Answered]:
        blocks = TotalRows(self.members).left_out(self.reader.settled(self.members))
        rows = (
            min(_CELLS_AT_ONCE // len(self.names), _VALUES_AT_ONCE // self.values, _MOST_ROWS) or 1
        )
        # How the rows are cut can move a value's last digit, and a total must not depend on it.
        cut = of_size if self._fields or self.question.by is not None else at_most
        for number, block in enumerate(cut(blocks, rows)):
            if not number:
                # A later block may yet show the mark, but the answers keep to one.
                self.answers_with_commas = self.reader.mark == ","
            yield self._answer(block)
        self.reader.note_doubts(self.program.compared)

    def why_bad(self, answered: Answered, row: int, value: int) -> str:
        block = answered.block
        place = f"{self.members.name}, {self.members.unit} {block.lines[row]}"
        if block.too_long[row]:
            return (
                f"{place}: the row has more cells than the header. Put quotes around a cell that "
                "holds the separator."
            )
        reason = answered.reason(row, value) or "the result is not a number."
        if reason in self.reader.uses:
            return f"{place}: {self.reader.why_unusable(reason, block.cells, row)}."
        used = {cell.column: position for cell, position in self.reader.uses.values()}
        used |= {name: at for name, at in self._fields.items() if isinstance(at, str)}
        texts = {
            name: block.cells[at].slice(row, 1).cast(pl.String).item() for name, at in used.items()
        }
        given = [f"{name} = {quote(text or '')}" for name, text in texts.items()]
        given += [f"{name} = {show(values[value])}" for name, values in self.grid.items()]
        return f"{place} ({', '.join(given)}): {reason}"

    def _answer(self, block: Block) -> Answered:
        count, lexicon = len(block), (self.program.lexicon or Lexicon()).copy()
        widths = [self.values if stage == Stage.GRID else 1 for stage in self._stages]
        results = [np.full((count, width), np.nan) for width in widths]
        bad = np.repeat(block.too_long[:, None], self.values, axis=1)
        answered, notes = Answered(block, results, bad, lexicon, []), []
        variables = self.reader.variables(block, lexicon)
        everyone = Scope(Awaited(), {}, self._hiding | variables, self.question.rate)
        everyone, said = self._run(Stage.ROW, everyone, answered, np.arange(count), None)
        notes += said
        for cells, rows in self._groups(answered):
            tables = self.question.tables.with_cells(cells)
            these = everyone.take(rows if self._fields else slice(rows[0], rows[-1] + 1))
            scope = tables.scope(these.variables, these.rate, sparing=bool(cells))
            scope, said = self._run(Stage.TABLE, scope, answered, rows, None)
            notes += said + self._on_the_grid(scope, answered, rows)
        for text, rows in notes:
            note(text, not bad[rows].all())
        return answered

    def _on_the_grid(
        self, scope: Scope, answered: Answered, rows: Index
    ) -> list[tuple[str, Index]]:
        later = [e for e, s in zip(self.expressions, self._stages, strict=True) if s == Stage.GRID]
        if not later:
            return []
        scope, notes = scope.only([name for e in later for name in names_in(e.tree)]), []
        across = min(self.values, _GRID_ROWS)
        for some in np.array_split(np.arange(rows.size), -(-rows.size * across // _GRID_ROWS)):
            for values in (slice(k, k + across) for k in range(0, self.values, across)):
                grid = {name: each[values] for name, each in self.grid.items()}
                spread = scope.take(np.repeat(some, len(range(self.values)[values])))
                for name, each in grid.items():
                    spread = spread.defining(name, np.tile(each, some.size))
                notes += self._run(Stage.GRID, spread, answered, rows[some], values)[1]
        return notes

    def _run(
        self, stage: Stage, scope: Scope, answered: Answered, rows: Index, values: slice | None
    ) -> tuple[Scope, list[tuple[str, Index]]]:
        """Fills in the results of one stage. Gives the scope after it, and its notes with rows."""
        numbers = [number for number, own in enumerate(self._stages) if own == stage]
        columns = values or slice(None)
        shape = rows.size, len(range(self.values)[values]) if values else 1
        places = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] == rows.size - 1 else rows
        with set_aside() as remarks:
            expressions = [self.expressions[number] for number in numbers]
            found = list(program.run_block(expressions, scope))
        bad = remarks.refused(shape[0] * shape[1])
        for number, expression, result in zip(numbers, expressions, found, strict=True):
            scope, bad = expression.added_to(scope, result), bad | np.isnan(result)
            answered.results[number][places, columns] = np.broadcast_to(result, bad.size).reshape(
                shape
            )
        if bad.any():
            answered.bad[places, columns] |= bad.reshape(shape)
        if remarks.refusals:
            answered.refusals.append((rows, values, remarks))
        noted = ((text, (some & ~bad).reshape(shape).any(axis=1)) for text, some in remarks.notes)
        return scope, [(text, rows[some]) for text, some in noted]

    def _groups(self, answered: Answered) -> Iterator[tuple[dict[str, str], Index]]:
        """The rows that share their tables, a cacheful at a time."""
        count = len(answered.block)
        texts, keys = {}, np.zeros(count, dtype=np.intp)
        for name, place in self._fields.items():
            if isinstance(place, str):
                texts[name] = distinct(answered.block.cells[place])
            else:
                values, which = np.unique(answered.results[place][:, 0], return_inverse=True)
                shown = self.expressions[place].shown(values, answered.lexicon).tolist()
                texts[name] = [_as_cell(value) for value in shown], which
            keys = keys * len(texts[name][0]) + texts[name][1]
            keys = np.unique(keys, return_inverse=True)[1] if keys.max() > 2**14 else keys
        order, starts = runs(keys) if texts else (np.arange(count), np.array([0, count]))
        for rows in np.split(order, starts[1:-1]):
            cells = {name: each[which[rows[0]]] for name, (each, which) in texts.items()}
            yield from ((cells, rows[some]) for some in program.blocks_of(rows.size))


def _as_cell(value: float | str | None) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else in_full(value)
    return value or ""
