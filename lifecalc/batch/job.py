"""Evaluating the expressions on each block, and saying why a row is bad."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lifecalc.api.eval import scope_on
from lifecalc.batch import numbers
from lifecalc.batch.records import Block, Records
from lifecalc.core.numerics.arrays import Array, Index, Mask, floats
from lifecalc.core.remarks import Remarks, note, refuse, set_aside
from lifecalc.core.valuation.interest import Interest
from lifecalc.errors import LifecalcError, quote, unknown
from lifecalc.notation import program
from lifecalc.notation.parser import normalised
from lifecalc.notation.scope import variable_named
from lifecalc.readers.templates import Tables

Rows = Index | slice


@dataclass(frozen=True)
class Answered:
    block: Block
    results: list[Array]
    """NaN throughout a bad row."""
    bad: Mask
    refusals: list[tuple[Rows, Remarks]]
    """For each part of the block in which rows were refused, its rows and what was said of them."""

    def reason(self, row: int) -> str | None:
        for rows, remarks in self.refusals:
            positions = np.arange(self.bad.size)[rows]
            if (found := np.flatnonzero(positions == row)).size:
                return remarks.reason(int(found[0]), positions.size)
        return None


class Job:
    def __init__(
        self,
        records: Records,
        texts: Sequence[str],
        tables: Tables,
        rate: Interest | None,
        mark: str | None,
    ) -> None:
        self.records, self.tables, self.rate, self.mark = records, tables, rate, mark
        self.answers_with_commas = False
        self.names = [normalised(name.strip()) for name in records.header]
        self._distinct_names = list(dict.fromkeys(self.names))
        self.expressions = program.compile_all(texts, self._distinct_names)
        headers = [expression.header for expression in self.expressions]
        if clash := next((h for h in headers if h in self.names or headers.count(h) > 1), None):
            raise LifecalcError(
                f"there would be two columns {quote(clash)}. Name the result, as in NAME={clash}."
            )
        used = program.variables_used(self.expressions, self._distinct_names)
        self.variables = {name: self._position(name) for name in used}
        # Any other {name} is that of an expression, or of the unknown in one.
        unknowns = (name for text in texts for name in program.unknowns_in(text))
        computed = {*headers, *unknowns}
        self.fields = {f: self._position(f) for f in tables.fields if f.strip() not in computed}
        if rate is not None and "i" in self.names:
            note(
                "the column i is only a variable here, and present values go by -i. For each row's "
                "own rate, write i=i, as in adue(age, i=i)."
            )
        tables.load_fixed()
        if not self.fields:
            # What is wrong for every row, such as a missing interest rate, is refused at once.
            with set_aside():
                self._evaluate({}, dict.fromkeys(self.variables, floats([np.nan])))

    def answers(self) -> Iterator[Answered]:
        for number, block in enumerate(self.records):
            if self.mark is None:
                used = list(self.variables.values())
                self.mark = numbers.decimal_mark(block.cells, used, self.records.separator)
            if not number:
                # A later block may yet show the mark, but the answers keep to one.
                self.answers_with_commas = self.mark == ","
            yield self._answer(block)

    def why_bad(self, answered: Answered, row: int) -> str:
        block = answered.block
        place = f"{self.records.name}, line {block.lines()[row]}"
        if row in block.too_long:
            return (
                f"{place}: the row has more cells than the header. Put quotes around a cell that "
                "holds the separator."
            )
        one = block.cells.slice(row, 1)
        variables = self._numbers(one)
        for name, position in self.variables.items():
            if np.isnan(variables[name]).any():
                cell = one[position].item()
                return f"{place}: {name} {numbers.why_no_number(cell, self.mark)}."
        cells = {
            name: one[position].item() or ""
            for name, position in (self.variables | self.fields).items()
        }
        given = ", ".join(f"{name} = {quote(cell)}" for name, cell in cells.items())
        return f"{place} ({given}): {answered.reason(row) or 'the result is not a number.'}"

    def _position(self, typed: str) -> str:
        name = variable_named(typed.strip(), self._distinct_names)
        if name is None:
            raise unknown("column", typed, self.names)
        if self.names.count(name) > 1:
            raise LifecalcError(
                f"{self.records.name} has two columns named {quote(name)}. Rename one."
            )
        return str(self.names.index(name))

    def _numbers(self, cells: pl.DataFrame) -> dict[str, Array]:
        return {
            name: numbers.as_numbers(cells[position], self.mark, self.records.separator)
            for name, position in self.variables.items()
        }

    def _answer(self, block: Block) -> Answered:
        variables = self._numbers(block.cells)
        results = np.full((len(self.expressions), block.cells.height), np.nan)
        bad, refusals = np.zeros(block.cells.height, dtype=bool), []
        for column in variables.values():
            bad |= np.isnan(column)
        bad[block.too_long] = True
        for cells, rows in self._groups(block.cells):
            with set_aside() as remarks:
                results[:, rows] = self._evaluate_or_refuse(cells, variables, rows)
            bad[rows] |= remarks.refused(bad[rows].size) | np.isnan(results[:, rows]).any(axis=0)
            for text in remarks.texts(~bad[rows]):
                note(text)
            if remarks.refusals:
                refusals.append((rows, remarks))
        if bad.any():
            results[:, bad] = np.nan
        return Answered(block, list(results), bad, refusals)

    def _evaluate_or_refuse(
        self, cells: dict[str, str], variables: dict[str, Array], rows: Rows
    ) -> Array:
        """A table that cannot be loaded makes its rows bad, and spares the others."""
        try:
            scope_on(self.tables.with_cells(cells), {}, None)
        except LifecalcError as error:
            reason = str(error)
            return refuse(np.nan, True, lambda _: reason)
        values = self._evaluate(cells, {name: column[rows] for name, column in variables.items()})
        return floats(np.broadcast_arrays(*map(np.atleast_1d, values)))

    def _groups(self, cells: pl.DataFrame) -> Iterator[tuple[dict[str, str], Rows]]:
        """The rows that share their tables, a cacheful at a time."""
        if not self.fields:
            yield from (({}, rows) for rows in program.blocks_of(cells.height))
            return
        positions = list(dict.fromkeys(self.fields.values()))
        grouped = (
            cells.select(positions)
            .with_row_index("row")
            .group_by(positions, maintain_order=True)
            .agg("row")
        )
        for number, key in enumerate(grouped.select(positions).iter_rows(named=True)):
            rows = grouped["row"][number].to_numpy().astype(np.intp)
            filled = {field: key[position] or "" for field, position in self.fields.items()}
            yield from ((filled, rows[some]) for some in program.blocks_of(rows.size))

    def _evaluate(self, cells: dict[str, str], variables: dict[str, Array]) -> list[Array]:
        scope = scope_on(self.tables.with_cells(cells), variables, self.rate)
        return list(program.run_block(self.expressions, scope))
