"""What every command shares: groups of options, notes, errors and exit codes."""

import dataclasses
import errno
import inspect
import os
import shutil
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TextIO

import numpy as np
import typer

from lifecalc.cli.output.text import inert, wrapped
from lifecalc.core.remarks import Remarks, gathering
from lifecalc.errors import LifecalcError, alternatives, harmless
from lifecalc.sources.opener import sharing_files

ANSWERED, NO, UNUSABLE, PIPE_CLOSED = 0, 1, 2, 141
_MOST_NOTES = 20


def as_command(function: Callable[..., int | None]) -> Callable[..., None]:
    """A Typer command. A parameter whose type is a dataclass stands for that class's options."""
    groups: dict[str, type] = {}
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(
            parameter.annotation
        ):
            groups[parameter.name] = parameter.annotation
        else:
            parameters.append(parameter)
    for group in groups.values():
        parameters += [
            one for one in inspect.signature(group).parameters.values() if one.name != "opener"
        ]

    def command(**given: Any) -> None:
        def work() -> int | None:
            for name, group in groups.items():
                fields = [f.name for f in dataclasses.fields(group) if f.name in given]
                given[name] = group(**{field: given.pop(field) for field in fields})
            return function(**given)

        raise typer.Exit(_reporting(work))

    by_keyword = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in parameters]
    command.__signature__ = inspect.Signature(by_keyword)  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    command.__doc__ = function.__doc__
    return command


def say(text: str) -> None:
    """On standard error. If that is closed or full, the exit code must still come through."""
    if sys.stderr is None:
        return
    width = shutil.get_terminal_size().columns
    try:
        print(
            inert(wrapped(text, width) if sys.stderr.isatty() else harmless(text)), file=sys.stderr
        )
    except OSError:
        _discard(sys.stderr)


def as_option(name: str, values: Sequence[str]) -> str:
    from shlex import quote as quoted

    option = "-i" if name == "interest" else f"--{name}"
    return f"{option} {alternatives([quoted(value) for value in values])}".rstrip()


def _reporting(work: Callable[[], int | None]) -> int:
    """Notes come once each, after the answer. A refusal is the only message of its run."""
    with (
        gathering(Remarks(spelling=as_option)) as remarks,
        np.errstate(all="ignore"),
        sharing_files(),
    ):
        try:
            code = work() or ANSWERED
            sys.stdout.flush()
        except LifecalcError as error:
            say(f"Error: {error}")
            return UNUSABLE
        except ModuleNotFoundError as error:
            say(f"Error: the library {error.name} is missing. Install lifecalc again.")
            return UNUSABLE
        except (OSError, MemoryError) as error:
            return unfinished(error)
    notes = remarks.texts()
    for text in notes[:_MOST_NOTES]:
        say(f"Note: {text}")
    if len(notes) > _MOST_NOTES:
        say(f"Note: and {len(notes) - _MOST_NOTES} more.")
    return code


def unfinished(error: OSError | MemoryError) -> int:
    """The exit code of a run that the system cut short, after saying why."""
    _discard(sys.stdout)
    # Windows reports a write to a closed pipe as an invalid argument.
    is_invalid = sys.platform == "win32" and getattr(error, "errno", None) == errno.EINVAL
    if isinstance(error, BrokenPipeError) or is_invalid:
        return PIPE_CLOSED
    say(f"Error: the run could not finish: {getattr(error, 'strerror', 'out of memory')}.")
    return UNUSABLE


def _discard(stream: TextIO) -> None:
    """Python flushes again on exit, and would report the same failure there."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
