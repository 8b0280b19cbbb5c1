"""Bytes from a file or standard input, and the text in them."""

import codecs
import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO, cast

from lifecalc import limits
from lifecalc.errors import LifecalcError, quote

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def display_name(path: str) -> str:
    return "standard input" if path == "-" else path


class Source:
    """A stream whose read errors are lifecalc's own."""

    def __init__(self, stream: BinaryIO, name: str, size: int | None = None) -> None:
        self.stream, self.name, self.size, self.position = stream, name, size, 0

    def read(self, size: int) -> bytes:
        import zlib

        try:
            data = self.stream.read(size)
        except (OSError, EOFError, zlib.error) as error:
            raise LifecalcError(f"{self.name} is damaged or cut short: {error}.") from None
        self.position += len(data)
        return data


@contextmanager
def opened(path: str) -> Iterator[Source]:
    """The file, or standard input for -, unpacked if it is gzip."""
    with ExitStack() as stack:
        if path != "-":
            try:
                stream = stack.enter_context(open(path, "rb"))
            except (OSError, ValueError) as error:
                reason = getattr(error, "strerror", None) or error
                raise LifecalcError(f"cannot read {quote(path, 200)}: {reason}.") from None
        elif sys.stdin is None or sys.stdin.isatty():
            state = "closed" if sys.stdin is None else "a terminal"
            raise LifecalcError(
                f"this reads standard input, which is {state}. Pipe a file in, or name one."
            )
        else:
            stream = io.BufferedReader(cast(io.RawIOBase, sys.stdin.buffer))
            stack.callback(stream.detach)
        if stream.peek(2)[:2] == b"\x1f\x8b":
            import gzip

            yield Source(cast(BinaryIO, gzip.GzipFile(fileobj=stream)), display_name(path))
        else:
            size = os.path.getsize(path) if os.path.isfile(path) else None
            yield Source(stream, display_name(path), size)


def read_bytes(path: str) -> bytes:
    with opened(path) as source:
        data = source.read(limits.FILE_BYTES + 1)
    limits.enforce(len(data), limits.FILE_BYTES, f"bytes in a table's file, in {source.name}")
    return data


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, by a byte-order mark or by the zero bytes of Latin text."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if sample[offset::2].count(0) > len(sample) / 4 and 0 not in sample[1 - offset :: 2]:
            return encoding
    return None


def decode_legacy(data: bytes) -> str:
    """Text that is not UTF-8: from Windows, or from an old Mac if its lines end in a bare CR."""
    try:
        windows = data.decode("cp1252")
    except UnicodeDecodeError:
        windows = data.decode("latin-1")
    if b"\n" in data or b"\r" not in data:
        return windows
    # Accents are mostly on small letters, so the right reading has more of those.
    return max(data.decode("mac_roman"), windows, key=lambda text: sum(map(str.islower, text)))


def decode(data: bytes, name: str) -> str:
    encoding = wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise LifecalcError(
                f"{name} is damaged or cut short: it is not whole UTF-16."
            ) from None
        text = decode_legacy(data.removeprefix(codecs.BOM_UTF8))
    if "\0" in text:
        raise LifecalcError(
            f"{name} is not a table that lifecalc reads: it is damaged, or is none of text, JSON, "
            "XTbML, .xlsx, .xls and .ods."
        )
    return text.lstrip("\ufeff")
