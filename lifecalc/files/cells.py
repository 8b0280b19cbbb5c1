"""Read the text of one cell as a number, as an age or an age group, or as a missing value."""

import re
import unicodedata
from functools import lru_cache
from math import inf, isfinite
from typing import NamedTuple

from lifecalc.files.sheet import StoredNumber

MISSING = frozenset((
    "", ".", "..", "...", "…", "-", "--", "–", "—", ":",
    "na", "n/a", "n.a.", "#n/a", "nan", "null", "none",
    "not applicable", "not available", "unreliable", "suppressed", "missing", "x", "*", "n.d.", "/",
    "···", "－", "―",
))  # fmt: skip
DECIMAL_MARKS = {"point": ".", "comma": ","}

# A cell is asked about many times while its table is located, so the answers are kept.
_CACHED_CELLS = 65_536
_DASHES = str.maketrans("−–—‐‑’", "-----'")
_ZERO_WIDTH_SPACE = "\u200b"

# A number in any spelling, such as "-1 234,5", "1.5e-3", "4 ‰" or "12*".
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)"
    r"(?P<digits>[0-9.,' ]{1,400}?)"
    r"(?:[eE](?P<exponent>[-+]?[0-9]{1,3}))?"
    r" ?(?P<unit>[%‰]?)"
    r"(?:[*†]| ?[(\[][a-z][)\]])?"  # This is the mark of a footnote.
)
# After a decimal, a raised digit marks a footnote. It must not become one more decimal place.
_RAISED_FOOTNOTE = re.compile(r"([.,][0-9]+) ?⁽?[¹²³⁴-⁹]+[⁾)]?\s*$")
_PLACES_IN_UNIT = {"": 0, "%": 2, "‰": 3}
# Most cells are like "65" or "0.0123", where a point cannot separate thousands as in "1.234".
_SIMPLE_NUMBER = re.compile(r"[0-9]{1,15}(?:\.(?:[0-9]{1,2}|[0-9]{4,20}))?|0\.[0-9]{3}")
_ROUNDING_BY_PLACES = [float(f"5e{-places - 1}") for places in range(21)]


def _digits_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    """Return the pattern of "1234.5", "1,234.5", the Indian "1,23,456" and "0.123 45"."""
    grouped = rf"[1-9][0-9]{{0,2}}(?P<gap>[{thousands_mark}' ])(?:[0-9]{{2,3}}(?P=gap))*[0-9]{{3}}"
    fraction = r"[0-9]*(?: [0-9]{1,3})*"
    return re.compile(rf"(?P<whole>[0-9]*|{grouped})(?:[{decimal_mark}](?P<fraction>{fraction}))?")


_DIGITS_BY_MARK = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}

_AGE = r"[0-9]{1,3}(?:[.,][0-9]+)?"
_YEARS = r"(?: ?(?:years?(?: old)?|yrs?\.?|y|jahren?|jahr|ans?|a[nñ]os?|anni))?"
_AND_OVER = (
    r"\+|-$|(?:and|or|&) (?:over|older|above|more|up)|plus|(?:et|ou) plus"
    r"|(?:und|oder|u\.) (?:älter|mehr)|y m[aá]s|e oltre"
)
# The end of "1-4", or of the German "1 bis unter 5".
_RANGE_END = rf" ?(?:-|to|à|bis(?P<below> unter)?) ?(?P<last>{_AGE}){_YEARS}"
# The end of "85+" or "85 and over".
_OPEN_END = rf" ?(?P<over>{_AND_OVER}){_YEARS}"
_FROM_AGE = rf"(?:>=|≥|_?ge|ab|over) ?(?P<from>{_AGE}){_YEARS}"
_UNDER_AGE = rf"(?:<|under|less than|unter|moins d[e'’]|_?lt) ?(?P<under>{_AGE}|un|one){_YEARS}"
AGE_PHRASE = rf"(?P<first>{_AGE}){_YEARS}(?:{_RANGE_END}|{_OPEN_END})?|{_FROM_AGE}|{_UNDER_AGE}"
# The phrase may follow a word, as in "age 65", and end with leading dots or a footnote's mark.
_AGE_CELL = rf"(?:(?:ages?|âge|alter|y|x|≤|<=) ?=? ?)?(?:{AGE_PHRASE})(?: ?\.{{2,}}| ?[*†])?"
# Programs write ages as intervals, such as "[1,5)", and with exponents, such as "6.5e+01".
_AGE_INTERVAL = re.compile(r"\[([0-9]{1,3})(?:\.0)? ?[,;-] ?(?:([0-9]{1,3})(?:\.0)?|\+?inf|∞)[)\[]")
_AGE_WITH_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]*)?e[-+]0{1,2}[0-2]")
# A cell of this length is a sentence, and is not worth matching.
_TOO_LONG_FOR_AN_AGE = 60


class Number(NamedTuple):
    value: float
    rounding: float
    """The true value may differ by this much, which is half a unit of the last digit written."""


class AgeLabel(NamedTuple):
    """An age such as 65, an age group such as 1-4, or an open group such as 85+."""

    first: float
    last: float | None = None
    """This is the second number of a range, or infinity for an open group."""
    excludes_last: bool = False


def plain_text(text: str) -> str:
    """Replace typographic spaces, dashes and digits with ordinary ones, and trim the spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        text = text.translate(_DASHES).replace(_ZERO_WIDTH_SPACE, "")
    return " ".join(text.split())


def is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING


@lru_cache(maxsize=_CACHED_CELLS, typed=True)
def numbers_by_mark(text: str) -> dict[str, Number]:
    """Return the cell's number under each decimal mark, "." or ",", with which it can be read.

    "0,5" has one reading, "65" has two that agree, "1,234" has two that differ, and a word has
    none.
    """
    if _SIMPLE_NUMBER.fullmatch(text):
        places = len(text.partition(".")[2])
        number = Number(float(text), _ROUNDING_BY_PLACES[places])
        if places and not isinstance(text, StoredNumber):
            return {".": number}
        return {".": number, ",": number}
    # A spreadsheet puts an apostrophe before a number that it keeps as text.
    match = _NUMBER.fullmatch(plain_text(_RAISED_FOOTNOTE.sub(r"\1", text)).lstrip("'"))
    if match is None:
        return {}
    numbers = {}
    for mark in _DIGITS_BY_MARK:
        if reading := _read_number(match, mark):
            numbers[mark] = reading
    if isinstance(text, StoredNumber) and "." in numbers:
        numbers[","] = numbers["."]
    return numbers


def _read_number(match: re.Match[str], mark: str) -> Number | None:
    """Return the number that `_NUMBER` matched, or None if it cannot have this decimal mark."""
    digits = _DIGITS_BY_MARK[mark].fullmatch(match["digits"])
    if digits is None or not (digits["whole"] or digits["fraction"]):
        return None
    whole = re.sub(r"\D", "", digits["whole"])
    fraction = re.sub(r"\D", "", digits["fraction"] or "")
    power = int(match["exponent"] or 0) - _PLACES_IN_UNIT[match["unit"]] - len(fraction)
    value = float(f"{match['sign']}{whole}{fraction}e{power}")
    return Number(value, float(f"5e{power - 1}")) if isfinite(value) else None


def is_ambiguous(text: str) -> bool:
    """Return whether the cell's value depends on the decimal mark, as that of "1,234" does."""
    numbers = numbers_by_mark(text)
    return len(numbers) > 1 and numbers["."].value != numbers[","].value


@lru_cache(maxsize=_CACHED_CELLS)
def age_label(text: str) -> AgeLabel | None:
    """Return the age or the age group that a cell names, or None if it names neither."""
    if len(text) >= _TOO_LONG_FOR_AN_AGE:
        return None
    if len(text) <= 3 and text.isascii() and text.isdigit():
        return AgeLabel(float(text))
    text = plain_text(text).lower().lstrip("'")
    match = re.fullmatch(_AGE_CELL, text)
    if match is None:
        return _age_written_by_a_program(text)
    if match["under"]:
        return AgeLabel(0.0, _read_age(match["under"]), excludes_last=True)
    if match["from"]:
        return AgeLabel(_read_age(match["from"]), inf)
    first = _read_age(match["first"])
    if match["over"]:
        return AgeLabel(first, inf)
    if not match["last"]:
        return AgeLabel(first)
    last = _read_age(match["last"])
    return AgeLabel(first, last, excludes_last=bool(match["below"])) if last >= first else None


def _read_age(text: str) -> float:
    if text in ("one", "un"):
        return 1.0
    return float(text.replace(",", "."))


def _age_written_by_a_program(text: str) -> AgeLabel | None:
    if interval := _AGE_INTERVAL.fullmatch(text):
        first, last = float(interval[1]), float(interval[2] or inf)
        return AgeLabel(first, last, excludes_last=True) if last > first else None
    if _AGE_WITH_EXPONENT.fullmatch(text):
        return AgeLabel(_read_age(text))
    return None


def is_figure(text: str) -> bool:
    """Return whether a cell holds a number or an age."""
    return bool(numbers_by_mark(text) or age_label(text))
