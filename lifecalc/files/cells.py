"""What one cell holds: a number in any spelling, an age or an age group, or nothing."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from math import inf, isfinite
from typing import NamedTuple

from lifecalc.files.sheet import Exact

MISSING = frozenset((
    "", ".", "..", "...", "…", "-", "--", "–", "—", ":",
    "na", "n/a", "n.a.", "#n/a", "nan", "null", "none",
    "not applicable", "not available", "unreliable", "suppressed", "missing", "x", "*", "n.d.", "/",
    "···", "－", "―",
))  # fmt: skip
DECIMAL_MARKS = {"point": ".", "comma": ","}

_NUMBER = re.compile(r"([-+]?)([0-9.,' ]{1,400}?)(?:[eE]([-+]?[0-9]{1,3}))? ?([%‰]?)[*†]?")
# Most cells are of this kind, which no thousands separator could have made.
_PLAIN_NUMBER = re.compile(r"[0-9]{1,15}(?:\.(?:[0-9]{1,2}|[0-9]{4,20}))?|0\.[0-9]{3}")
_DIGITS = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<by>[{other}' ])(?:[0-9]{{2,3}}(?P=by))*[0-9]{{3}})"
        rf"(?:[{mark}](?P<part>[0-9]*(?: [0-9]{{1,3}})*))?"
    )
    for mark, other in (".,", ",.")
}
_HALF_DIGITS = [float(f"5e{-places - 1}") for places in range(21)]
_UNITS = {"": 0, "%": 2, "‰": 3}

_AGE = r"[0-9]{1,3}(?:[.,][0-9]+)?"
_YEARS = r"(?: ?(?:years?(?: old)?|yrs?\.?|y|jahren?|jahr|ans?|a[nñ]os?|anni))?"
_AND_OVER = (
    r"\+|-$|(?:and|or|&) (?:over|older|above|more|up)|plus|(?:et|ou) plus"
    r"|(?:und|oder|u\.) (?:älter|mehr)|y m[aá]s|e oltre"
)
AGE_PHRASE = (
    rf"(?P<first>{_AGE}){_YEARS}(?: ?(?:-|to|à|bis(?P<below> unter)?) ?(?P<last>{_AGE}){_YEARS}"
    rf"| ?(?P<over>{_AND_OVER}){_YEARS})?"
    rf"|(?:>=|≥|_?ge|ab|over) ?(?P<from>{_AGE}){_YEARS}"
    rf"|(?:<|under|less than|unter|moins d[e'’]|_?lt) ?(?P<under>{_AGE}|un|one){_YEARS}"
)
_AGE_CELL = rf"(?:(?:ages?|âge|alter|y|x|≤|<=) ?=? ?)?(?:{AGE_PHRASE})(?: ?\.{{2,}}| ?[*†])?"
# Ages as programs write them: an interval such as [1,5), or a float with an exponent.
_AGE_INTERVAL = re.compile(r"\[([0-9]{1,3})(?:\.0)? ?[,;-] ?(?:([0-9]{1,3})(?:\.0)?|\+?inf|∞)[)\[]")
_AGE_WITH_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]*)?e[-+]0{1,2}[0-2]")
_DASHES = str.maketrans("−–—‐‑’", "-----'")


class Number(NamedTuple):
    value: float
    rounding: float
    """Half the last digit written."""


class AgeLabel(NamedTuple):
    first: float
    last: float | None = None
    """The second number of a range, or infinity for an open group."""
    excludes_last: bool = False


def plain(text: str) -> str:
    """Without typographic spaces, dashes and digits."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DASHES).replace("\u200b", "")
    return " ".join(text.split())


def is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING


@lru_cache(maxsize=65_536, typed=True)
def readings(text: str) -> dict[str, Number]:
    """The number under each decimal mark that can give one. 1,234 has two that differ."""
    if _PLAIN_NUMBER.fullmatch(text):
        places = len(text.partition(".")[2])
        number = Number(float(text), _HALF_DIGITS[places])
        return (
            {".": number} if places and not isinstance(text, Exact) else {".": number, ",": number}
        )
    match = _NUMBER.fullmatch(plain(text).lstrip("'"))
    found = {}
    for mark, pattern in _DIGITS.items():
        digits = pattern.fullmatch(match[2]) if match else None
        if match and digits and (digits["whole"] or digits["part"]):
            whole, part = (re.sub(r"\D", "", digits[group] or "") for group in ("whole", "part"))
            power = int(match[3] or 0) - _UNITS[match[4]] - len(part)
            value = float(f"{match[1]}{whole}{part}e{power}")
            if isfinite(value):
                found[mark] = Number(value, float(f"5e{power - 1}"))
    if isinstance(text, Exact) and "." in found:
        return dict.fromkeys(".,", found["."])
    return found


def is_ambiguous(text: str) -> bool:
    found = readings(text)
    return len(found) > 1 and found["."].value != found[","].value


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    return {mark for found in map(readings, texts) if len(found) == 1 for mark in found}


@lru_cache(maxsize=65_536)
def age_label(text: str) -> AgeLabel | None:
    if len(text) >= 60:
        return None
    if len(text) < 4 and text.isascii() and text.isdigit():
        return AgeLabel(float(text))
    text = plain(text).lower().lstrip("'")
    match = re.fullmatch(_AGE_CELL, text)
    if match is None:
        return _age_from_a_program(text)

    def age(group: str) -> float:
        return 1.0 if match[group].isalpha() else float(match[group].replace(",", "."))

    if match["under"]:
        return AgeLabel(0.0, age("under"), excludes_last=True)
    if match["from"] or match["over"]:
        return AgeLabel(age("from" if match["from"] else "first"), inf)
    if match["last"] and age("last") < age("first"):
        return None
    return AgeLabel(age("first"), age("last") if match["last"] else None, bool(match["below"]))


def _age_from_a_program(text: str) -> AgeLabel | None:
    if interval := _AGE_INTERVAL.fullmatch(text):
        first, last = float(interval[1]), float(interval[2] or inf)
        return AgeLabel(first, last, excludes_last=True) if last > first else None
    return AgeLabel(float(text.replace(",", "."))) if _AGE_WITH_EXPONENT.fullmatch(text) else None
