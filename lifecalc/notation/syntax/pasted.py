r"""Symbols pasted from a PDF or from LaTeX, such as ₅p₂₀ and \ddot{a}_{45:20}, as calls."""

import re
import unicodedata

_LETTERS = {
    **{letter: letter for letter in "pqdlmeEAaPVLT"},
    **dict.fromkeys(("ä", r"\ddot{a}", r"\ddot a"), "adue"),
    **dict.fromkeys(("Ā", r"\bar{A}", r"\bar A", r"\overline{A}"), "Abar"),
    **dict.fromkeys(("ā", r"\bar{a}", r"\bar a", r"\overline{a}"), "abar"),
    **dict.fromkeys(("e̊", "e°", r"\mathring{e}", r"\overset{\circ}{e}"), "ecirc"),
    **dict.fromkeys(("μ", "µ", r"\mu"), "mu"),
    **{name: name for name in ("adue", "Abar", "abar", "ecirc", "mu")},
}
_FUNCTIONS = {"P": "premium", "V": "reserve"}
_LOW = "₀-₉ₓₙₜₖ"
_BRACED = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_SCRIPT = (
    rf"(?:[_^](?:{_BRACED}|[0-9]+(?:\.[0-9]+)?|[a-z](?![a-z])|\([0-9]+\))"
    rf"|[{_LOW}](?:[{_LOW}₊₋.:|]*[{_LOW}|])?|[⁰¹²³⁴-⁹⁽⁾]+)"
)
_SYMBOL = re.compile(
    rf"(?:\{{\}})?(?P<before>{_SCRIPT}{{0,2}})"
    rf"(?P<letter>{'|'.join(map(re.escape, sorted(_LETTERS, key=len, reverse=True)))})"
    rf"(?P<after>{_SCRIPT}{{1,2}})(?!\w)"
)
_NOMINAL = re.compile(r"([id])(\^\{\([0-9]+\)\}|⁽[⁰¹²³⁴-⁹]+⁾)(?![\w_])")
_ANGLE = r"\\(?:overline|angl|enclose\{actuarial\})\{([^{}]*?)\|?\}\|?"


def pasted_at(text: str, start: int) -> tuple[str, int] | None:
    """The call that the symbol here stands for, and where the symbol ends."""
    if nominal := _NOMINAL.match(text, start):
        return f"{nominal[1]}nom{_scripts(nominal[2])[1]}", nominal.end()
    match = _SYMBOL.match(text, start)
    if match is None:
        return None
    name, before = _LETTERS[match["letter"]], _scripts(match["before"])
    # Failing that, the last script may be a power, as in A_45^2.
    for after in (match["after"], re.findall(_SCRIPT, match["after"])[0]):
        if call := _as_call(name, *before, *_scripts(after)):
            return call, match.start("after") + len(after)
    return None


def _scripts(text: str) -> tuple[str, str]:
    """The lower and the upper."""
    lower = upper = ""
    for script in re.findall(_SCRIPT, text):
        plain = unicodedata.normalize("NFKC", script.lstrip("_^"))
        plain = re.sub(_ANGLE, r"\1", plain[1:-1] if plain[0] == "{" else plain)
        if re.match(f"[_{_LOW}]", script):
            lower += plain
        else:
            upper += plain
    return lower, upper


def _as_call(name: str, years: str, moment: str, ages: str, mark: str) -> str | None:
    """None for what is no symbol, or one that could be read in two ways."""
    frequency = re.fullmatch(r"\((\w+)\)", mark)
    if not ages:
        return None
    age, _, term = ages.partition(":")
    defer, _, years = years.rpartition("|")
    if mark == "1" and term and name in ("A", "Abar"):
        name += "term"
    elif (mark and not frequency) or "\\" in ages:
        return None
    has_a_span = name in ("p", "q", "d", "E")
    if (term and has_a_span) or (not has_a_span and bool(years) != (name == "V")):
        return None
    named = {"defer": defer, "moment": moment, "m": frequency[1] if frequency else ""}
    given = [age, years, term, *(f"{key}={value}" for key, value in named.items() if value)]
    return f"{_FUNCTIONS.get(name, name)}({', '.join(filter(None, given))})"
