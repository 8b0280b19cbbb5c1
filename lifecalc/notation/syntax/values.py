"""Numbers, lists, ranges and NAME=VALUE pairs, as typed in an option."""

import re
from fractions import Fraction
from math import lcm

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, quote
from lifecalc.notation.syntax.brackets import split_outside_brackets as split_outside_brackets

_PLAUSIBLE_RATE = 0.3
_DECIMAL = r"[-+]?(?:[0-9]{1,40}\.?[0-9]{0,60}|\.[0-9]{1,60})(?:[eE][-+]?[0-2]?[0-9]{1,2})?"
_NUMBER = re.compile(rf"\s*({_DECIMAL})\s*(?:/\s*({_DECIMAL})\s*)?(%?)\s*")


def exact_number(text: str, what: str) -> Fraction:
    """A decimal, a fraction such as 1/3, or a percentage."""
    match = _NUMBER.fullmatch(text.replace("−", "-"))
    if match and (divisor := Fraction(match[2] or 1) * (100 if match[3] else 1)):
        value = Fraction(match[1]) / divisor
        if abs(value) < 1e300:
            return value
    raise LifecalcError(f"{what} takes a number such as 65, 0.5, 1/3 or 5%, not {quote(text)}.")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def number(text: str, what: str) -> float:
    return float(exact_number(text, what))


def rate(text: str, what: str = "interest rate", plausible: float = _PLAUSIBLE_RATE) -> float:
    from lifecalc.core.valuation.interest import not_a_slip

    value = number(text, f"the {what}")
    if "%" not in text:
        not_a_slip(value, what)
        note_if_a_percentage(text, what, plausible)
    return value


def note_if_a_percentage(text: str, what: str, plausible: float) -> None:
    """cmd can drop a % sign, and people forget it."""
    if is_number(text) and not {"%", "/"} & set(text) and (size := number(text, what)) > plausible:
        typed = text.strip()
        note(f"the {what} {typed} is {100 * size:,.10g}%. For {typed}%, write {size / 100:.10g}.")


def numbers(text: str, what: str) -> Array:
    """A list such as 20,40,60, whose items may be inclusive ranges such as 50:51:1/6."""
    pieces, count = [], 0
    for item in text.split(","):
        pieces.append(_range(item, what) if ":" in item else floats([number(item, what)]))
        count += pieces[-1].size
        limits.enforce(count, limits.RESULT_ROWS, f"values for {what}")
    return np.concatenate(pieces)


def rates(text: str, what: str = "interest rate") -> Array:
    for item in re.split("[,:]", text):
        rate(item, what)
    return numbers(text, f"the {what}")


def _range(text: str, what: str) -> Array:
    parts = [exact_number(part, what) for part in text.split(":")]
    start, stop, step = (*parts, Fraction(1, 100 if "%" in text else 1))[:3]
    if len(parts) > 3 or step == 0 or (stop - start) / step < 0:
        raise LifecalcError(
            f"{what} has an empty range, {quote(text)}. A range is FIRST:LAST or FIRST:LAST:STEP, "
            "as in 20:80:5."
        )
    count = (stop - start) // step + 1
    limits.enforce(count, limits.RESULT_ROWS, f"values in a range for {what}", "Take larger steps.")
    # Whole numerators over one denominator: repeated addition of 0.1 would drift.
    scale = lcm(start.denominator, step.denominator)
    first, stride = int(start * scale), int(step * scale)
    return floats([(first + k * stride) / scale for k in range(count)])


def pair(text: str, what: str, example: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name.strip() or not value.strip():
        raise LifecalcError(f"{what} is written NAME=VALUE, as in {example}, not {quote(text)}.")
    return name.strip(), value.strip()
