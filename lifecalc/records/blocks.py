"""Some rows of a member file, and the ways in which a stream of them is cut and held."""

import pickle
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from tempfile import TemporaryFile
from typing import IO, Protocol

import numpy as np
import polars as pl

from lifecalc.core.numerics.arrays import Array, Index, Mask


@dataclass(frozen=True)
class Block:
    cells: pl.DataFrame
    """The columns are named by position, since headers can repeat. A file's are all text."""
    lines: Index
    """Where each row starts."""
    too_long: Mask
    bare: bool = False
    """No cell holds a separator, a quote or a line end."""
    numbers: Mapping[str, Array] = field(default_factory=dict)
    """The columns that are used as numbers, once they have been read."""

    def __len__(self) -> int:
        return self.lines.size

    def part(self, start: int, stop: int) -> "Block":
        return self._with(self.cells.slice(start, stop - start), slice(start, stop))

    def without(self, rows: Sequence[int]) -> "Block":
        kept = np.ones(len(self), dtype=bool)
        kept[list(rows)] = False
        return self._with(self.cells.filter(kept), kept)

    def _with(self, cells: pl.DataFrame, rows: slice | Mask) -> "Block":
        numbers = {position: values[rows] for position, values in self.numbers.items()}
        return Block(cells, self.lines[rows], self.too_long[rows], self.bare, numbers)


class Members(Protocol):
    """A source of rows."""

    name: str
    header: list[str]
    separator: str
    unit: str
    """What its rows are counted in."""

    def __iter__(self) -> Iterator[Block]: ...


def joined(blocks: Sequence[Block]) -> Block:
    return Block(
        pl.concat([block.cells for block in blocks]),
        np.concatenate([block.lines for block in blocks]),
        np.concatenate([block.too_long for block in blocks]),
        all(block.bare for block in blocks),
        {p: np.concatenate([block.numbers[p] for block in blocks]) for p in blocks[0].numbers},
    )


def of_size(blocks: Iterable[Block], rows: int) -> Iterator[Block]:
    """The same rows, so many at a time however they were read."""
    waiting: list[Block] = []
    for block in blocks:
        waiting.append(block)
        if (count := sum(map(len, waiting))) >= rows:
            whole, used = joined(waiting), count - count % rows
            waiting = [whole.part(used, count)]
            yield from (whole.part(start, start + rows) for start in range(0, used, rows))
    if sum(map(len, waiting)):
        yield joined(waiting)


def at_most(blocks: Iterable[Block], rows: int) -> Iterator[Block]:
    """As they were read, unless that is too many at a time."""
    for block in blocks:
        yield from (block.part(start, start + rows) for start in range(0, len(block), rows))


class Held:
    """Blocks that wait on disk for something that a later one will show."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self.count = 0

    def add(self, block: Block) -> None:
        self._file = self._file or TemporaryFile()  # noqa: SIM115
        pickle.dump(block, self._file)
        self.count += 1

    def released(self) -> Iterator[Block]:
        file, count, self._file, self.count = self._file, self.count, None, 0
        if file is not None:
            with file:
                file.seek(0)
                yield from (pickle.load(file) for _ in range(count))
