"""The decorator that every public function wears, and the errors that it makes clearer."""

import inspect
import re
import warnings
from collections.abc import Callable, Collection
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

from lifecalc.api.arguments import READ_OPTION_NAMES, misplaced_read_option
from lifecalc.core.remarks import GuessRefused, Remarks, gather_remarks, is_gathering_remarks
from lifecalc.errors import LifecalcError, LifecalcWarning, unknown_choice

_Parameters = ParamSpec("_Parameters")
_Answer = TypeVar("_Answer")


class UnknownOption(LifecalcError, TypeError):
    """A keyword is mistyped. This is also a TypeError, which is what Python itself would raise."""


def public(function: Callable[_Parameters, _Answer]) -> Callable[_Parameters, _Answer]:
    """Make `function` issue its notes as `LifecalcWarning`s when it returns.

    If a command or another public function calls it, the notes are left for that caller to show.

    With `strict=True`, a guess about the input raises `LifecalcError`. The function only declares
    that keyword, and it is acted on here.
    """

    @wraps(function)
    def with_warnings(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Answer:
        if is_gathering_remarks():
            return function(*arguments, **keywords)
        remarks = Remarks(strict=_is_true(keywords.get("strict")))
        # Infinite hazards and empty rows are ordinary here, so NumPy need not warn of them.
        with gather_remarks(remarks), np.errstate(all="ignore"):
            try:
                answer = function(*arguments, **keywords)
            except GuessRefused as guess:
                raise LifecalcError(f"strict=True refuses this guess: {guess}") from None
            except TypeError as error:
                raise _explain_unknown_keyword(error, function, keywords) from None
        for text in remarks.texts():
            warnings.warn(text, LifecalcWarning, stacklevel=2)
        return answer

    return with_warnings


def _is_true(value: object) -> bool:
    """Return whether the value is True itself. In `evaluate`, numbers would be a variable."""
    return isinstance(value, bool | np.bool_) and bool(value)


def _explain_unknown_keyword(
    error: TypeError, function: Callable[..., object], keywords: Collection[str]
) -> TypeError:
    """Return a clearer error if one of the caller's `keywords` caused `error`, or else `error`."""
    match = re.search(r"unexpected keyword argument '(\w+)'", str(error))
    if match is None or match[1] not in keywords:
        return error
    keyword = match[1]
    accepted: list[str] = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind == parameter.VAR_KEYWORD:
            accepted.extend(READ_OPTION_NAMES)
        else:
            accepted.append(parameter.name)
    if keyword in READ_OPTION_NAMES and keyword not in accepted:
        return UnknownOption(misplaced_read_option(keyword))
    return UnknownOption(str(unknown_choice(f"option of {function.__name__}", keyword, accepted)))
