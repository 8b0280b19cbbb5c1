"""Bytes from a file or standard input, and the text in them."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, cast

from lifecalc import limits
from lifecalc.errors import LifecalcError, quote

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = (
    "cp1252", "cp1250", "cp1251", "koi8-r", "cp866", "cp1253", "cp874",
    "cp932", "euc-jp", "cp949", "gb18030", "big5",
)  # fmt: skip


def display_name(path: str) -> str:
    return "standard input" if path == "-" else path


class Source:
    """A stream whose read errors are lifecalc's own."""

    def __init__(self, stream: BinaryIO, name: str, size: int | None = None) -> None:
        self.stream, self.name, self.size, self.position = stream, name, size, 0
        self._ahead = b""

    def peek(self) -> bytes:
        """Its first bytes, which are still to be read."""
        if not self.position:
            self._ahead = self.read(400)
        return self._ahead

    def close(self) -> None:
        """Windows cannot replace a file while it is open, as an answer in its place must."""
        if self.size is not None:
            self.stream.close()

    def read(self, size: int) -> bytes:
        import zlib

        ahead, self._ahead = self._ahead[:size], self._ahead[size:]
        try:
            data = self.stream.read(size - len(ahead))
        except (OSError, EOFError, zlib.error) as error:
            raise LifecalcError(f"{self.name} is damaged or cut short: {error}.") from None
        self.position += len(data)
        return ahead + data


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


def _decode_other_scripts(data: bytes) -> str | None:
    """Text in a legacy encoding that is not Western, or None."""
    # Western text has its accents among plain letters, and other scripts run for whole words.
    high = re.findall(rb"[\x80-\xff]+", data[:200_000])
    central_european = re.search(
        rb"[a-z][\x8c\x8d\x8f\x9c\x9d\x9f\xb3\xb9\xbf][a-z]", data[:200_000]
    )
    in_runs = sum(len(run) for run in high if len(run) > 1)
    two_byte = len(
        re.findall(rb"(?<![A-Za-z\x80-\xff])(?:[\x81-\xfe][\x40-\x7e]){2}", data[:200_000])
    )
    if not central_european and not two_byte and 2 * in_runs < sum(map(len, high)):
        return None
    import chardet

    lines = [line for line in data[:200_000].splitlines() if not line.isascii()]
    words = re.sub(rb"(?<![\x81-\xfe])[0-9.,;\t]+", b" ", b" ".join(dict.fromkeys(lines[:500])))
    for guess in chardet.detect_all(words, ignore_threshold=True, include_encodings=_LEGACY):
        with suppress(UnicodeError, LookupError):
            return (
                None
                if guess["encoding"] == "Windows-1252"
                else data.decode(guess["encoding"] or "")
            )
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


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    encoding = encoding or wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise LifecalcError(
                f"{name} is damaged or cut short: it is not whole UTF-16."
            ) from None
        data = data.removeprefix(codecs.BOM_UTF8)
        text = _decode_other_scripts(data) or decode_legacy(data)
    if "\0" in text:
        raise LifecalcError(
            f"{name} is not a table that lifecalc reads: it is damaged, or is none of text, JSON, "
            "XTbML, .xlsx, .xls and .ods."
        )
    return text.lstrip("\ufeff")
