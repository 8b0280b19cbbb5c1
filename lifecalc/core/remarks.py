"""Refusals and notes for questions asked of many rows at once.

A refusal normally raises. Under `lenient()` it turns only the offending rows into NaN, which is
how `complete` leaves cells empty and `batch` finds its bad rows.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.errors import LifecalcError, LifecalcWarning, show

Topic = Literal["tail", "wide row", "other"]

_lenient = ContextVar("lenient", default=False)
_muted: ContextVar[tuple[Topic, ...]] = ContextVar("muted", default=())


@contextmanager
def lenient() -> Iterator[None]:
    token = _lenient.set(True)
    try:
        yield
    finally:
        _lenient.reset(token)


@contextmanager
def muted(*topics: Topic) -> Iterator[None]:
    token = _muted.set(_muted.get() + topics)
    try:
        yield
    finally:
        _muted.reset(token)


@contextmanager
def probing() -> Iterator[None]:
    """For trial values that the user did not ask for: no refusal and no note."""
    with lenient(), muted("tail", "wide row", "other"):
        yield


def note(text: str, topic: Topic = "other") -> None:
    if topic not in _muted.get():
        warnings.warn(text, LifecalcWarning, stacklevel=2)


def refuse(values: ArrayLike, bad: ArrayLike, why: Callable[..., str], *about: ArrayLike) -> Array:
    """`values`, unless some are `bad`. `why` gets the first bad row of `about`, or of `values`."""
    if not np.any(bad):
        return floats(values)
    if _lenient.get():
        return np.where(bad, np.nan, floats(values))
    mask, *subjects = np.broadcast_arrays(bad, *(about or (values,)))
    raise LifecalcError(why(*(show(subject[mask][0]) for subject in subjects)))


def finite(values: ArrayLike, what: str) -> Array:
    try:
        numbers = floats(values)
    except (TypeError, ValueError):
        raise LifecalcError(f"{what} must be a number or an array of numbers.") from None
    return refuse(numbers, ~np.isfinite(numbers), lambda v: f"{what} must be a number, not {v}.")


def duration(values: ArrayLike, what: str) -> Array:
    years = finite(values, what)
    return refuse(years, years < 0, lambda v: f"{what} cannot be negative, but is {v}.")


def term(years: ArrayLike | None) -> Array:
    """A term in years; none means for life."""
    return floats(np.inf) if years is None else duration(years, "the term")
