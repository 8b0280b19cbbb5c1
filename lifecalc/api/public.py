"""What every public function shares: its notes become Python warnings."""

import warnings
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

from lifecalc.core.remarks import Remarks, being_gathered, gathering
from lifecalc.errors import LifecalcWarning
from lifecalc.readers.opener import sharing_files

_Parameters = ParamSpec("_Parameters")
_Answer = TypeVar("_Answer")


def public(function: Callable[_Parameters, _Answer]) -> Callable[_Parameters, _Answer]:
    """Called by the command line or by another of its kind, it leaves the notes to its caller."""

    @wraps(function)
    def answering(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Answer:
        if being_gathered():
            return function(*arguments, **keywords)
        # Infinite hazards and empty rows are ordinary here; results are checked as they come out.
        with gathering(Remarks()) as remarks, np.errstate(all="ignore"), sharing_files():
            answer = function(*arguments, **keywords)
        for text in remarks.texts():
            warnings.warn(text, LifecalcWarning, stacklevel=2)
        return answer

    return answering
