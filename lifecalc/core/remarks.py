"""Refusals and notes: data about the rows of a question, gathered in one place.

The mathematics never makes a remark. It gives NaN for what it cannot know, and the function that
put the question says why, from the question alone. So a row's remarks depend neither on the other
rows nor on how its sum was taken. The command line and the Python API only differ in how they
show them.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.core.numerics.arrays import Array, Index, Mask, floats
from lifecalc.errors import LifecalcError, alternatives, show

# A long run repeats its notes for each block, and need not keep them all.
_RECENT_NOTES = 100
# From any array that broadcasts to the rows, the number of one row.
Pick = Callable[[ArrayLike], Array]
# How the user writes a setting, with any of these values.
Spelling = Callable[[str, Sequence[str]], str]


def as_keyword(name: str, values: Sequence[str]) -> str:
    if name == "where" and values:
        return f"where={dict([values[0].partition('=')[::2]])}"
    name = "grid" if name == "for" else name
    return f"{name.replace('-', '_')}={alternatives([repr(value) for value in values])}"


class Note(NamedTuple):
    text: str
    rows: Mask


class Refusal(NamedTuple):
    rows: Mask
    why: Callable[[Pick], str]
    """Worded only when asked for, since a million rows may be refused."""


class Remarks:
    """If `by_row`, a refusal turns its own rows into NaN and the others go on. Else it raises."""

    def __init__(self, *, by_row: bool = False, spelling: Spelling = as_keyword) -> None:
        self.by_row, self.spelling = by_row, spelling
        self.notes: list[Note] = []
        self.refusals: list[Refusal] = []

    def refused(self, count: int) -> Mask:
        rows = np.zeros(count, dtype=bool)
        for refusal in self.refusals:
            rows |= refusal.rows
        return rows

    def reason(self, row: int, count: int) -> str | None:
        """The first reason for which one of `count` rows was refused."""

        def pick(values: ArrayLike) -> Array:
            return floats(np.broadcast_to(values, count)[row])

        return next((r.why(pick) for r in self.refusals if pick(r.rows)), None)

    def texts(self, rows: ArrayLike = True) -> list[str]:
        """The notes on these rows, each once."""
        return list(dict.fromkeys(n.text for n in self.notes if np.any(n.rows & np.asarray(rows))))


_open: ContextVar[Remarks | None] = ContextVar("remarks", default=None)


def being_gathered() -> bool:
    return _open.get() is not None


def _current() -> Remarks:
    return _open.get() or Remarks()


@contextmanager
def gathering(remarks: Remarks) -> Iterator[Remarks]:
    token = _open.set(remarks)
    try:
        yield remarks
    finally:
        _open.reset(token)


def gathering_apart() -> AbstractContextManager[Remarks]:
    """A refusal raises, and no note goes further unless the caller passes it on."""
    return gathering(Remarks(spelling=_current().spelling))


def set_aside() -> AbstractContextManager[Remarks]:
    """Refused rows become NaN, and no remark goes further unless the caller passes it on."""
    return gathering(Remarks(by_row=True, spelling=_current().spelling))


@contextmanager
def gaps_allowed() -> Iterator[None]:
    """For cells that are left empty where they have no answer. The others keep their notes."""
    with set_aside() as remarks:
        yield
    for text in remarks.texts():
        note(text)


@contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    """For settings that the user wrote somewhere else than usual."""
    with gathering(Remarks(spelling=spelling)) as remarks:
        yield
    for text in remarks.texts():
        note(text)


@contextmanager
def about_rows(rows: Index, shape: tuple[int, ...]) -> Iterator[None]:
    """For work on some of the rows, flattened. Its remarks go to those rows of the whole."""
    outer = _current()
    if not outer.by_row:
        yield
        return
    with set_aside() as inner:
        yield
    places = np.full(shape, -1)
    places.flat[rows] = np.arange(rows.size)

    def among_all(some: Mask) -> Mask:
        return np.asarray(np.append(np.broadcast_to(some, rows.size), False)[places])

    def why(pick: Pick) -> str:
        return inner.reason(int(pick(places)), rows.size) or ""

    outer.notes += [Note(text, among_all(some)) for text, some in inner.notes]
    if inner.refusals:
        outer.refusals.append(Refusal(among_all(inner.refused(rows.size)), why))


def setting(name: str, *values: str) -> str:
    """A setting as this user writes it: an option of the command line, or a keyword in Python."""
    return _current().spelling(name, values)


def note(text: str, rows: ArrayLike = True) -> None:
    if not np.any(rows):
        return
    remarks = _current()
    if remarks.by_row:
        remarks.notes.append(Note(text, np.asarray(rows)))
    elif all(known.text != text for known in remarks.notes[-_RECENT_NOTES:]):
        remarks.notes.append(Note(text, np.asarray(True)))


def refuse(values: ArrayLike, bad: ArrayLike, why: Callable[..., str], *about: ArrayLike) -> Array:
    """`values`, but for the `bad` rows. `why` gets such a row's `about`, or its value, as text."""
    subjects = about or (values,)
    return refuse_rows(values, bad, lambda pick: why(*(show(float(pick(s))) for s in subjects)))


def refuse_rows(values: ArrayLike, bad: ArrayLike, why: Callable[[Pick], str]) -> Array:
    """The same, for a reason that needs more of its row than a few figures."""
    if not np.any(bad):
        return floats(values)
    remarks, rows = _current(), np.asarray(bad)
    if remarks.by_row:
        remarks.refusals.append(Refusal(rows, why))
        return np.where(rows, np.nan, floats(values))

    def first_bad(array: ArrayLike) -> Array:
        mask, numbers = np.broadcast_arrays(rows, array)
        return floats(numbers[mask][0])

    raise LifecalcError(why(first_bad))
