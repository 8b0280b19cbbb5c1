"""Keep a record of the files that a command has read, so that its output does not destroy one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import BinaryIO, NamedTuple


class Inputs(NamedTuple):
    files: list[os.stat_result]
    """A file is known by its status, which is the same by any path, link or redirection."""
    encoding: str | None
    """This is the encoding that the user named, if any."""
    protected: list[str]
    """The output may not replace these files, even if it would keep all that is in them."""

    def protect(self, path: str) -> bool:
        return any(os.path.samefile(path, file) for file in self.protected)

    def include(self, path: str) -> bool:
        status = os.stat(path)
        return any(os.path.samestat(status, file) for file in self.files)


_recorded: ContextVar[Inputs | None] = ContextVar("inputs", default=None)


@contextmanager
def recording_inputs(encoding: str | None) -> Iterator[None]:
    """Record each file that is opened inside the block."""
    token = _recorded.set(Inputs([], encoding, []))
    try:
        yield
    finally:
        _recorded.reset(token)


def recorded_inputs() -> Inputs:
    """Return the record so far. Outside `recording_inputs` it is always empty."""
    return _recorded.get() or Inputs([], None, [])


def protect_input(path: str) -> None:
    """Record a file of arguments, data or scenarios, which no output may replace."""
    if os.path.isfile(path):
        recorded_inputs().protected.append(path)


def record_input(stream: BinaryIO) -> None:
    # A stream in memory has no file behind it.
    with suppress(OSError):
        recorded_inputs().files.append(os.fstat(stream.fileno()))
