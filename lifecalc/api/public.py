"""What every public function shares: its notes become Python warnings."""

import re
import warnings
from collections.abc import Callable, Collection
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

from lifecalc.core.remarks import Remarks, being_gathered, gathering
from lifecalc.errors import LifecalcError, LifecalcWarning, unknown
from lifecalc.sources.opener import sharing_files

_Parameters = ParamSpec("_Parameters")
_Answer = TypeVar("_Answer")


class UnknownOption(LifecalcError, TypeError):
    """Python's own error for it is a TypeError, which a caller may be catching."""


def _in_plain_words(
    error: TypeError, function: Callable[..., object], given: Collection[str]
) -> TypeError:
    from inspect import signature

    from lifecalc.api.loading import Reading

    named = re.search(r"unexpected keyword argument '(\w+)'", str(error))
    if named is None or named[1] not in given:
        return error
    parameters = signature(function).parameters.values()
    known = [one.name for one in parameters if one.kind != one.VAR_KEYWORD]
    known += list(Reading.__annotations__) * (len(known) < len(parameters))
    if named[1] in Reading.__annotations__ and named[1] not in known:
        return UnknownOption(
            f"{named[1]} is an option of the table: write load(TABLE, {named[1]}=...)."
        )
    return UnknownOption(str(unknown(f"option of {function.__name__}", named[1], known)))


def public(function: Callable[_Parameters, _Answer]) -> Callable[_Parameters, _Answer]:
    """Called by the command line or by another of its kind, it leaves the notes to its caller."""

    @wraps(function)
    def answering(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Answer:
        if being_gathered():
            return function(*arguments, **keywords)
        # Infinite hazards and empty rows are ordinary here; results are checked as they come out.
        with gathering(Remarks()) as remarks, np.errstate(all="ignore"), sharing_files():
            try:
                answer = function(*arguments, **keywords)
            except TypeError as error:
                raise _in_plain_words(error, function, keywords) from None
        for text in remarks.texts():
            warnings.warn(text, LifecalcWarning, stacklevel=2)
        return answer

    return answering
