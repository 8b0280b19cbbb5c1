"""Where output goes. A file is replaced only once its new content is whole."""

import os
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import TextIO

from lifecalc.errors import LifecalcError, quote

# Signals that ask a program to stop. Each must leave no draft behind.
_STOPPING = [getattr(signal, n) for n in ("SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, n)]
_STREAM_FOLDERS = ("/dev/fd", "/proc/self/fd")
_MOST_LINKS = 40


@contextmanager
def writing_to(path: str | None) -> Iterator[TextIO]:
    if path is None or path == "-":
        yield sys.stdout
        return
    descriptor = _descriptor_named(path)
    with (
        _errors_in_words(path),
        replacing(path) if descriptor is None else nullcontext(os.dup(descriptor)) as draft,
        open(draft, "w", encoding="utf-8", errors="backslashreplace", newline="") as stream,
    ):
        yield stream


@contextmanager
def replacing(path: str) -> Iterator[str]:
    """A draft to write, which takes the place of `path` if all goes well."""
    if os.path.basename(path) in ("", ".", "..") or os.path.isdir(path):
        raise LifecalcError(f"cannot write {quote(path, 200)}: it names a folder, not a file.")
    with _errors_in_words(path):
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a pipe must not be replaced by a file.
            yield path
            return
        target, ending = os.path.realpath(path), os.path.splitext(path)[1]
        draft = os.path.join(os.path.dirname(target), f".lifecalc-{os.urandom(6).hex()}{ending}")
        with _exiting_on_signals():
            try:
                with open(draft, "x"):
                    if os.path.exists(target):
                        shutil.copymode(target, draft)
                yield draft
                os.replace(draft, target)
            finally:
                with suppress(OSError):
                    os.unlink(draft)


def _descriptor_named(path: str) -> int | None:
    """The open stream behind a name such as /dev/stdout. Its file belongs to the shell."""
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) in map(os.path.realpath, _STREAM_FOLDERS):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


@contextmanager
def _errors_in_words(path: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        reason = error.strerror or error
        is_held = sys.platform == "win32" and isinstance(error, PermissionError)
        hint = " It is most likely open in Excel: close it there." * (
            is_held and os.path.isfile(path)
        )
        raise LifecalcError(
            f"cannot write {quote(path, 200)}: {reason}. It is left as it was.{hint}"
        ) from None


@contextmanager
def _exiting_on_signals() -> Iterator[None]:
    # One that is ignored, as under nohup, stays so.
    heeded = [number for number in _STOPPING if signal.getsignal(number) == signal.SIG_DFL]
    for number in heeded:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for number in heeded:
            signal.signal(number, signal.SIG_DFL)
