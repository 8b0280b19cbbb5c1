"""This module defines lifecalc's error and warning, and helpers for wording their messages."""

import re
from collections.abc import Iterable, Sequence

_CONTROL_CHARACTER = re.compile(
    "["
    "\x00-\x09\x0b-\x1f\x7f-\x9f"  # These are all the control codes except the newline.
    "\u202a-\u202e\u2066-\u2069"  # These change the direction in which text is displayed.
    "]"
)
# A shorter word is the start of too many names to suggest any one of them.
_SHORTEST_PREFIX = 3


class LifecalcError(ValueError):
    """The input is unusable, or the table cannot answer the question."""


class LifecalcWarning(UserWarning):
    """The answer rests on something that the user should know about."""


def show(number: float) -> str:
    """Format a number for a message, to at most ten significant digits."""
    return f"{number:.10g}"


def show_value(value: float | str) -> str:
    """Format the value of a variable, which in a scenario may be text."""
    return quote(value) if isinstance(value, str) else show(value)


def show_in_full(number: float) -> str:
    """Format a number with all its digits. A whole number is written without '.0'."""
    return repr(number).removesuffix(".0")


def escape_controls(text: str) -> str:
    """Replace control characters with escapes, so that the text cannot control a terminal."""
    return _CONTROL_CHARACTER.sub(lambda match: repr(match[0])[1:-1], text)


def quote(text: str, limit: int = 60) -> str:
    """Quote a user's text for a message, cutting it short and escaping control characters."""
    if len(text) > limit:
        text = text[:limit] + "..."
    return repr(text)


def listing(names: Iterable[str], limit: int = 12) -> str:
    """Join names with commas, leaving out the middle of a list that is longer than `limit`."""
    items = list(names)
    if len(items) > limit:
        items = [*items[: limit - 2], f"... ({len(items)} in all)", items[-1]]
    return ", ".join(items)


def alternatives(names: Sequence[str]) -> str:
    """Join names in the form 'a, b or c'."""
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} or {names[-1]}"


def suggest(word: str, known: Iterable[str]) -> str:
    """Return ' Did you mean ...?' with the nearest known name, or '' if no name is near."""
    from difflib import get_close_matches

    spellings = {name.lower(): name for name in known}
    # A slip is rarely in the first letter, so a name with another one must be much closer.
    same_start = [name for name in spellings if name[:1] == word[:1].lower()]
    near = get_close_matches(word.lower(), spellings, n=1, cutoff=0.85)
    near = near or get_close_matches(word.lower(), same_start, n=1)
    if not near and len(word) >= _SHORTEST_PREFIX:
        near = [name for name in spellings if name.startswith(word.lower())]
    return f" Did you mean {spellings[near[0]]}?" if near else ""


def unknown_choice(kind: str, word: str, known: Iterable[str]) -> LifecalcError:
    """Return the error for a mistyped name. It suggests the nearest name and lists the choices."""
    names = list(known)
    return LifecalcError(
        f"unknown {kind} {quote(word)}.{suggest(word, names)} The choices are {listing(names, 20)}."
    )
