"""A question fitted to a file's columns: its answers block by block, and why a row is bad."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from lifecalc.core.numerics.arrays import floats
from lifecalc.core.remarks import note, set_aside, setting
from lifecalc.errors import LifecalcError, quote, show, unknown
from lifecalc.notation import program
from lifecalc.notation.kinds import Lexicon, folded
from lifecalc.notation.scope import variable_named
from lifecalc.notation.syntax.parser import normalised
from lifecalc.notation.syntax.tree import Cell
from lifecalc.records.answered import Answered
from lifecalc.records.blocks import Members, at_most, of_size
from lifecalc.records.cells import CellReader
from lifecalc.records.evaluation import Evaluation
from lifecalc.records.question import Question
from lifecalc.records.stages import Stage, stages_of
from lifecalc.records.total_rows import TotalRows

# Rows that pick among tables come many at a time, so that those of each table can share their sums.
_MOST_ROWS = 150_000
_CELLS_AT_ONCE, _VALUES_AT_ONCE = 1_500_000, 1_500_000


class Job:
    def __init__(self, members: Members, question: Question) -> None:
        self.members, self.question, self.grid = members, question, question.grid
        self.values = question.values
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
            scope = replace(scope, variables=self._hiding | nothing)
            list(program.run_block(self.expressions, scope))

    def answers(self) -> Iterator[Answered]:
        blocks = TotalRows(self.members).left_out(self.reader.settled(self.members))
        fitting = min(_CELLS_AT_ONCE // len(self.names), _VALUES_AT_ONCE // self.values)
        rows = max(min(fitting, _MOST_ROWS), 1)
        # How the rows are cut can move a value's last digit, and a total must not depend on it.
        cut = of_size if self._fields or self.question.by is not None else at_most
        staged = list(zip(self.expressions, self._stages, strict=True))
        for number, block in enumerate(cut(blocks, rows)):
            if not number:
                # A later block may yet show the mark, but the answers keep to one.
                self.answers_with_commas = self.reader.mark == ","
            lexicon = (self.program.lexicon or Lexicon()).copy()
            evaluation = Evaluation(self.question, staged, self._fields, block, lexicon)
            yield evaluation.of(self._hiding | self.reader.variables(block, lexicon))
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
