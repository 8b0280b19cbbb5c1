"""A stream in any encoding as pieces of UTF-8."""

import codecs
from collections.abc import Iterator
from itertools import accumulate

from lifecalc import limits
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError
from lifecalc.files.stream import Source, decode_legacy, wide_encoding


def utf8_chunks(source: Source, block_bytes: int) -> Iterator[bytes]:
    """The stream in UTF-8, in pieces that end with a line end."""
    data = source.read(block_bytes)
    encoding = wide_encoding(data)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    rest, first = b"", True
    while data or rest:
        try:
            rest += decoder.decode(data, final=not data).encode() if decoder else data
        except UnicodeError:
            raise LifecalcError(
                f"{source.name} is damaged or cut short: it is not whole UTF-16."
            ) from None
        if first:
            rest, first = rest.removeprefix(codecs.BOM_UTF8), False
            if b"\0" in rest[:1000]:
                raise LifecalcError(
                    f"{source.name} is neither text nor a workbook. Save it as CSV."
                )
        more = source.read(block_bytes) if data else b""
        if not more:
            source.close()
        # A final CR may be half of a CRLF, so it waits for the next piece.
        size = (
            max(rest.rfind(b"\n"), rest.rfind(b"\r", 0, -1)) + 1
            if more or (data and decoder)
            else len(rest)
        )
        limits.enforce(len(rest) - size, limits.RECORD_BYTES, "bytes in one row")
        chunk, rest, data = rest[:size], rest[size:], more
        if chunk:
            chunk = _as_utf8(chunk, source.name)
            yield chunk if chunk.endswith((b"\n", b"\r")) else chunk + b"\n"


def _as_utf8(data: bytes, name: str) -> bytes:
    if _is_utf8(data):
        return data
    note(
        f"{name} is not UTF-8. It is read as Western European text and written as UTF-8; "
        "convert any other with iconv first."
    )
    # Files that were joined can mix the two. A legacy encoding has one character to a byte.
    legacy, lines = decode_legacy(data), data.splitlines(keepends=True)
    return b"".join(
        line if _is_utf8(line) else legacy[end - len(line) : end].encode()
        for line, end in zip(lines, accumulate(map(len, lines)), strict=True)
    )


def _is_utf8(data: bytes) -> bool:
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        return False
    return True
