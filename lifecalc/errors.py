"""The one error and the one warning that lifecalc raises, and help in wording them."""

import re
from collections.abc import Iterable, Sequence

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class LifecalcError(ValueError):
    """Unusable input, or a question that the table cannot answer."""


class LifecalcWarning(UserWarning):
    """An answer that rests on something the user should know of."""


def show(number: float) -> str:
    """A number as it reads best in a message."""
    return f"{number:.10g}"


def in_full(number: float) -> str:
    """With all its digits, and no .0 after a whole one."""
    return repr(number).removesuffix(".0")


def harmless(text: str) -> str:
    """With control characters spelled out, so that no text can steer a terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def quote(text: str, limit: int = 60) -> str:
    """A user's text for a message: short, and with no control character."""
    return repr(text if len(text) <= limit else text[:limit] + "...")


def listing(names: Iterable[str], limit: int = 12) -> str:
    """Names joined by commas, with the middle of a long list left out."""
    items = list(names)
    if len(items) > limit:
        items = [*items[: limit - 2], f"... ({len(items)} in all)", items[-1]]
    return ", ".join(items)


def alternatives(names: Sequence[str]) -> str:
    """'a, b or c'."""
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def suggest(word: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' for the nearest known name, or nothing if none is near."""
    from difflib import get_close_matches

    by_lower = {name.lower(): name for name in known}
    near = get_close_matches(word.lower(), by_lower, n=1)
    near = near or [name for name in by_lower if len(word) > 2 and name.startswith(word.lower())]
    return f" Did you mean {by_lower[near[0]]}?" if near else ""


def unknown(kind: str, word: str, known: Iterable[str]) -> LifecalcError:
    """The error for a mistyped name, with the near one and the choices."""
    names = list(known)
    return LifecalcError(
        f"unknown {kind} {quote(word)}.{suggest(word, names)} The choices are {listing(names, 20)}."
    )
