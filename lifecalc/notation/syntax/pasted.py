r"""Reading symbols pasted from a PDF or from LaTeX, such as ₅p₂₀ and \ddot{a}_{45:20}.

A pasted symbol is a letter with up to two scripts (a subscript and a superscript) on each side.
It is rewritten as the text of a function call, such as p(20, 5), which the parser then reads.
"""

import re
import unicodedata
from typing import NamedTuple

# Each printed letter maps to the name of its function.
_LETTERS = {
    **{letter: letter for letter in "pqdlmeEAaLT"},
    **dict.fromkeys(("adue", "ä", r"\ddot{a}", r"\ddot a"), "adue"),
    **dict.fromkeys(("Abar", "Ā", r"\bar{A}", r"\bar A", r"\overline{A}"), "Abar"),
    **dict.fromkeys(("abar", "ā", r"\bar{a}", r"\bar a", r"\overline{a}"), "abar"),
    **dict.fromkeys(("ecirc", "e̊", "e°", r"\mathring{e}", r"\overset{\circ}{e}"), "ecirc"),
    **dict.fromkeys(("mu", "μ", "µ", r"\mu"), "mu"),
    "P": "premium",
    "V": "reserve",
}
_LETTER = "|".join(map(re.escape, sorted(_LETTERS, key=len, reverse=True)))

_SUBSCRIPT_CHARACTERS = "₀-₉ₓₙₜₖ"
# Braces may hold one more level of braces, as in {45:\overline{20}|}.
_BRACED = r"\{(?:[^{}]|\{[^{}]*\})*\}"
# These are scripts such as _{x+1}, _45, _x and ^(12).
_LATEX_SCRIPT = rf"[_^](?:{_BRACED}|[0-9]+(?:\.[0-9]+)?|[a-z](?![a-z])|\([0-9]+\))"
_UNICODE_SUBSCRIPT = (
    rf"[{_SUBSCRIPT_CHARACTERS}](?:[{_SUBSCRIPT_CHARACTERS}₊₋.:|]*[{_SUBSCRIPT_CHARACTERS}|])?"
)
_UNICODE_SUPERSCRIPT = "[⁰¹²³⁴-⁹⁽⁾]+"
_SCRIPT = f"(?:{_LATEX_SCRIPT}|{_UNICODE_SUBSCRIPT}|{_UNICODE_SUPERSCRIPT})"
_SYMBOL = re.compile(
    r"(?:\{\})?"  # LaTeX hangs the scripts on the left from an empty pair of braces.
    rf"(?P<before>{_SCRIPT}{{0,2}})(?P<letter>{_LETTER})(?P<after>{_SCRIPT}{{1,2}})(?!\w)"
)
# These are nominal rates such as i^{(12)} and d⁽⁴⁾.
_NOMINAL_RATE = re.compile(r"(?P<rate>[id])(?P<m>\^\{\([0-9]+\)\}|⁽[⁰¹²³⁴-⁹]+⁾)(?!\w)")
# This is the actuarial angle around a term, as in \overline{20}| and \angl{20}.
_ANGLE = r"\\(?:overline|angl|enclose\{actuarial\})\{([^{}]*?)\|?\}\|?"


class _Scripts(NamedTuple):
    """The scripts on one side of a letter, as plain text. A missing script is empty."""

    lower: str
    upper: str


def read_pasted_symbol(text: str, start: int) -> tuple[str, int] | None:
    """Return the call that the symbol at `start` stands for, and where the symbol ends."""
    if nominal := _NOMINAL_RATE.match(text, start):
        return f"{nominal['rate']}nom{_read_scripts(nominal['m']).upper}", nominal.end()
    match = _SYMBOL.match(text, start)
    if match is None:
        return None
    name = _LETTERS[match["letter"]]
    before = _read_scripts(match["before"])
    # If the scripts make no symbol together, the second may be a power, as in A_45^2.
    first_script = re.findall(_SCRIPT, match["after"])[0]
    for after in (match["after"], first_script):
        if call := _as_call(name, before, _read_scripts(after)):
            return call, match.start("after") + len(after)
    return None


def _read_scripts(text: str) -> _Scripts:
    lower = upper = ""
    for script in re.findall(_SCRIPT, text):
        plain = unicodedata.normalize("NFKC", script.lstrip("_^"))
        if plain.startswith("{"):
            plain = plain[1:-1]
        plain = re.sub(_ANGLE, r"\1", plain)
        if re.match(f"[_{_SUBSCRIPT_CHARACTERS}]", script):
            lower += plain
        else:
            upper += plain
    return _Scripts(lower, upper)


def _as_call(name: str, before: _Scripts, after: _Scripts) -> str | None:
    """Return the text of the call, or None if this is no symbol or could be read in two ways."""
    if not after.lower:
        return None
    age, _, term = after.lower.partition(":")
    deferment, _, duration = before.lower.rpartition("|")
    frequency = re.fullmatch(r"\((\w+)\)", after.upper)
    if after.upper == "1" and term and name in ("A", "Abar"):
        name += "term"
    elif (after.upper and not frequency) or "\\" in after.lower:
        return None
    if not _has_right_periods(name, has_duration=bool(duration), has_term=bool(term)):
        return None
    arguments = [argument for argument in (age, duration, term) if argument]
    if deferment:
        arguments.append(f"defer={deferment}")
    if before.upper:
        arguments.append(f"moment={before.upper}")
    if frequency:
        arguments.append(f"m={frequency[1]}")
    return f"{name}({', '.join(arguments)})"


def _has_right_periods(name: str, *, has_duration: bool, has_term: bool) -> bool:
    """Return whether the printed letter may have this duration in front and term behind."""
    if name in ("p", "q", "d", "E"):
        return not has_term
    if name == "reserve":
        return has_duration
    return not has_duration
