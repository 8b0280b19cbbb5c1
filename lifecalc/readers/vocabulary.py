"""What the words of a header suggest. The figures need none of this, and may overrule it.

Patterns are matched against text in lower case, without accents, and with spaces for punctuation.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from lifecalc.files.label_words import YEAR, unaccented, without_sexes, words_of

IGNORED = "ignored"

# Quantity, its symbol's letters, and its wordy names. The first row that matches wins.
VOCABULARY: tuple[tuple[str, str, str], ...] = (
    (
        IGNORED,
        "",
        r"margin|\berror|\btrend|\b(ci|se|sd|lower|upper|flag|ratio|annuity|cumulative)\b"
        r"|confidence|^m e |^deaths per|^expected (n?[qm] ?x?|deaths?|mortality)\b",
    ),
    ("mx", "", r"(mortality|death) rates? .*(population|inhabitants|person years)"),
    ("ex_curtate", "", r"curtate"),
    ("ex", "e", r"expecta|esperance|lebenserwartung|^e ?x? complete|^ecirc|^eo ?x$|^lifexp$"),
    ("ax", "a", r"average (number of years|years|time|length).*(lived|survival)|separation factor"),
    (
        "Tx",
        "T",
        r"total.*years|years.*(above|after|remaining)|noch zu durchleb|total.*annees|^totpylived$",
    ),
    ("Lx", "L", r"(person|life) years|years lived|stationa|annees vecues|durchlebte|^pylived$"),
    ("Lx", "", r"average number (alive|living)"),
    ("px", "p", r"surviv\w* (prob|rate)|prob\w* (of|de) surv|uberlebenswahrsch|^probsurv$"),
    ("mx", "m", r"central|death ?rates?|taux de (mortalite|deces)|sterbe(rate|ziffer)"),
    ("qx", "q", r"prob\w* (of|de) (dy|death|deces)|(death|mortality) prob|quotient|sterbewahrsch"),
    ("qx", "", r"mortality rates?|rates? of mortality|^mortality$|^probdeath$"),
    ("lx", "l", r"surviv(ors|ing|ant)|\blives\b|\bliving\b|\balive\b|(uber)?lebende|^ix$"),
    ("dx", "d", r"\bdying|\bdeaths?\b|\bdeces|gestorbene|sterbefalle"),
    ("exposure", "", r"exposure|exposed|^(mid year )?pop(ulation)?$|exposition|bevolkerung$"),
    ("n", "n", r"^(width|interval( length| width)?|age ?(int|grp ?span|interval n))$"),
)
BASES = ("lx", "qx", "px", "dx", "mx")
RATES = ("qx", "px", "mx")
QUANTITIES = (*BASES, "Lx", "Tx", "ex", "ax", "n", "deaths", "exposure")
# What looks like a column of qx, and is not one.
_NOT_MORTALITY = (
    r"improvement|projection scale|\bscale (aa|bb|mp|g2?)\b|lapse|withdrawal|surrender|"
    r"persistency|turnover|incidence|fertility|termination|retirement rates|entrada em invalidez|"
    r"auxilio doenca"
)
_RATE_WORDS = r"\b(units?|rates?|prob\w*|quotients?|taux|n?[qm] ?x)\b|wahrsch|ziffer"

_UNIT = (
    r"(?:\b(?:per|por|pour|je|pro|par|na|in|x)|[*×/]) ?(?P<count>1[ ,.]?0(?:[ ,.]?0){1,5})\b"
    r"|(?<![0-9])10\^(?P<power>[2-6])(?![0-9])|(?P<n1000000>\bper million\b)"
    r"|(?<![0-9])(?<![0-9] )(?P<n100>%|\bper ?cent\b|\bpct\b|prozent)"
    r"|(?P<n1000>‰|\b(?:per|pro|pour|por) ?(?:mil(?:le?)?|thousand)\b)"
)
# A symbol that runs into a table's name, as in qx2001G or qy(2012).
_LEADING = re.compile(r"([lq])[xy](?![a-z])")
_STATED_YEARS = re.compile(r"\b(?:within|over|next) ([2-9]|[1-9][0-9]) years\b")
_COMPLEMENT = re.compile(r"1 ?- ?(n?[pq]_?\(?x\)?)", re.IGNORECASE)
_SECOND_LIFE = re.compile(r"((?:10+ ?)?[lq][_(]?)y(\)?)", re.IGNORECASE)
_SYMBOL = re.compile(
    r"(?P<prefix>[0-9]*)(?P<n>n?)(?P<letter>[a-w])(?:\(x(?:,[x+n0-9]+)?\)|x)?(?P<suffix>100+)?",
    re.IGNORECASE,
)
_SELECT = re.compile(
    r"(?P<prefix>10+)?(?P<letter>[lq])\(?(?P<age>\[x(?:-[0-9]{1,3})?\]|x(?=\+))"
    r"(?:\+(?P<k>[0-9]{1,3}))?\)?",
    re.IGNORECASE,
)
_EMBEDDED = re.compile(
    r"(?<![^\W_])(?:[0-9]*|n)[a-z](?:\(x(?:, ?[x+n0-9 ]+)?\)|x)(?![^\W_])", re.IGNORECASE
)


class Meaning(NamedTuple):
    quantity: str
    letter: str = ""
    """The symbol's letter as it was written, if a symbol and not words gave the meaning."""
    scale: float = 1.0
    width: float | None = None
    """The years that a row covers; NaN for 'to the next age'."""


def is_rate(quantity: str) -> bool:
    return quantity in RATES or quantity.startswith("q")


def unit_in(text: str) -> float | None:
    """What a rate was multiplied by: 1000 for 'per mille'."""
    match = re.search(_UNIT, unaccented(text).lower())
    if match is None:
        return None
    if match["power"]:
        return float(10 ** int(match["power"]))
    return float(re.sub(r"\D", "", match["count"] or match.lastgroup or ""))


def rate_unit_in_title(text: str) -> float | None:
    about_rates = re.search(_RATE_WORDS, words_of(text)) and "interest" not in text.lower()
    return unit_in(text) if about_rates else None


def other_than_mortality(text: str) -> str:
    match = re.search(_NOT_MORTALITY, words_of(text))
    return match[0] if match and not re.search("(mortality|life) table", words_of(text)) else ""


def in_words(text: str) -> Meaning | None:
    words = words_of(text)
    quantity = next((name for name, _, said in VOCABULARY if re.search(said, words)), None)
    years = _STATED_YEARS.search(words) if quantity in ("qx", "px") else None
    return Meaning(quantity, width=float(years[1]) if years else None) if quantity else None


def may_be_yearly(text: str) -> bool:
    """Whether a header of qx speaks of a rate or of one year, and so not of a whole age group."""
    return re.search(r"\b(rates?|annual|yearly|(one|1|a|per) year)\b", words_of(text)) is not None


def is_of_second_life(text: str) -> bool:
    """Whether this is qy or ly, which stand beside qx and lx for the other sex or life."""
    return _SECOND_LIFE.fullmatch(text.strip()) is not None


@lru_cache(maxsize=4096)
def meaning_of(text: str) -> Meaning | None:
    """A header's quantity: by its symbol, by a symbol among its words, or by the words."""
    if is_of_second_life(text):
        return meaning_of(_SECOND_LIFE.sub(r"\1x\2", text.strip()))
    if (rest := _COMPLEMENT.fullmatch(unaccented(text))) and (other := _symbol(rest[1])):
        return other._replace(quantity="px" if other.quantity == "qx" else "qx")
    bare = re.sub(_UNIT, "", unaccented(text), flags=re.IGNORECASE).replace("_", " ")
    if symbol := _symbol(unaccented(text)) or _symbol(bare):
        return symbol
    worded = in_words(text)
    if worded and worded.quantity in (IGNORED, "ex_curtate"):
        return worded
    for embedded in _EMBEDDED.finditer(bare):
        if (symbol := _symbol(embedded[0])) and not (worded and embedded[0].lower() == "ex"):
            # Beside words, a symbol's letter case is no guide: "Survivors (Lx)".
            twins = worded and {worded.quantity, symbol.quantity} == {"lx", "Lx"}
            return (
                symbol._replace(quantity=worded.quantity, letter="") if worded and twins else symbol
            )
    leading = _LEADING.match(bare)
    named = leading[1] + "x" if leading else re.sub(YEAR, "", without_sexes(bare))
    return worded or _symbol(named)


def _symbol(text: str) -> Meaning | None:
    compact = re.sub(r"[\s_${}*×·°#\\]|(?<=[0-9]),(?=000)|\(\s*\)|\[\s*\]", "", text)
    if select := _SELECT.fullmatch(compact):
        name = f"{select['letter']}{select['age']}+{int(select['k'] or 0)}".lower()
        return Meaning(name, scale=float(select["prefix"] or 1))
    match = _SYMBOL.fullmatch(compact)
    if match is None or len(match["prefix"]) > 7 or len(match["suffix"] or "") > 7:
        return None
    letter, prefix = match["letter"], match["prefix"]
    named = {letters: name for name, letters, _ in VOCABULARY}
    quantity = named.get(letter) or named.get(letter.swapcase())
    if letter in "sS" and "," not in compact and len(compact) > 1:
        quantity = "Sx"
    elif letter in "nN" and len(compact) > 1:
        quantity = "exposure" if match["n"] else "Nx"
    is_unit = re.fullmatch("100+", prefix) is not None
    width = float("nan") if match["n"] or "," in compact else None
    if prefix and not is_unit:
        width = float(prefix)
    scale = float(prefix if is_unit else match["suffix"] or 1)
    return Meaning(quantity, letter, scale, width) if quantity else None
