"""Where output goes. A file is replaced only once its new content is whole."""

import os
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from lifecalc.errors import LifecalcError, quote


@contextmanager
def writing_to(path: str | None) -> Iterator[TextIO]:
    if path is None or path == "-":
        yield sys.stdout
        return
    with (
        replacing(path) as draft,
        open(draft, "w", encoding="utf-8", errors="backslashreplace", newline="") as stream,
    ):
        yield stream


@contextmanager
def replacing(path: str) -> Iterator[str]:
    """A draft to write, which takes the place of `path` if all goes well."""
    # A device or a pipe, such as /dev/stdout, must not be replaced by a file.
    in_place = os.path.exists(path) and not os.path.isfile(path)
    target = os.path.realpath(path)
    draft = os.path.join(
        os.path.dirname(target), f".lifecalc-{os.urandom(6).hex()}{os.path.splitext(path)[1]}"
    )
    stopping = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        if in_place:
            yield path
            return
        with open(draft, "x"):
            if os.path.exists(target):
                shutil.copymode(target, draft)
        yield draft
        os.replace(draft, target)
    except BrokenPipeError:
        raise
    except OSError as error:
        reason = error.strerror or error
        raise LifecalcError(
            f"cannot write {quote(path, 200)}: {reason}. It is left as it was."
        ) from None
    finally:
        signal.signal(signal.SIGTERM, stopping)
        with suppress(OSError):
            os.unlink(draft)
