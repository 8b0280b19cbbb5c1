"""Some rows of a member file, and the ways in which a stream of them is cut and held."""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import IO, Protocol

import numpy as np
import polars as pl

from lifecalc.core.numerics.arrays import Index, Mask


@dataclass(frozen=True)
class Block:
    cells: pl.DataFrame
    """The columns are named by position, since headers can repeat. A file's are all text."""
    lines: Index
    """Where each row starts."""
    too_long: Mask
    bare: bool = False
    """No cell holds a separator, a quote or a line end."""

    def __len__(self) -> int:
        return self.lines.size

    def part(self, start: int, stop: int) -> "Block":
        cells = self.cells.slice(start, stop - start)
        return Block(cells, self.lines[start:stop], self.too_long[start:stop], self.bare)

    def without(self, rows: Sequence[int]) -> "Block":
        kept = np.ones(len(self), dtype=bool)
        kept[list(rows)] = False
        return Block(self.cells.filter(kept), self.lines[kept], self.too_long[kept], self.bare)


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
