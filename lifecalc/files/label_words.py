"""The words that label figures: ages, sexes, years, totals, and what stands between pages.

Patterns are matched against text in lower case, without accents, and with spaces for punctuation.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from lifecalc.files.cells import plain

_AGE_WORD = (
    r"ages?|alter|edad(es)?|eta|leeftijd|idades?|wiek|alder|ika|vek|varsta|yas|возраст|вік"
    r"|年齢|年龄|年齡|연령별?|나이"
)
_AGE = (
    r"x|a[ln]b|years old|(exacte? |att(ained)? |iss(ue)? |entry |select |vollendetes |groupe d "
    rf"|start(ing)? ?)?({_AGE_WORD})"
    r"( ?(groups?|grp|gruppe|sgruppe|interval|class|band|range|start|from|at|selection|in|years?"
    r"|yrs|jahren|jahre|annees|revolu|exact|atteint|last|nearest|next|birthday|x|to x [1n]))*"
)
# Columns that count up as ages do.
_OTHER_COUNTS = (
    r"\b(dur\w*|policy|term|years?|months?|weeks?|days?|service|period|id|index|no|nr|row|obs)\b"
)
_SEXES = {
    "female": r"females?|wom[ae]n|femmes?|fem[ei]nin[eoa]?s?|weiblich\w*|frauen|mujer(es)?"
    r"|mulher(es)?|femmin(e|il[ei])|donne|vrouw(en)?|kvinnor|kvin[dn]er|naiset|konur|kobiety|zeny"
    r"|zenske|nok|femei|kad[iı]n|moterys|sievietes|naised|perempuan|wanita|женщин\w*|женск\w*|жінки"
    r"|жени|γυναικες|θηλεις",
    "male": r"males?|m[ae]n|hommes?|masculin[eo]?s?|ma(e?)nnlich\w*|ma(e?)nner|hombres?|varones"
    r"|home(m|ns)|maschi(l[ei])?|uomini|mannen|mænd|menn|miehet|karlar|mezczyzni|muzi|m[ou]ski"
    r"|ferfi(ak)?|barbati|erkek|vyrai|viriesi|mehed|laki laki|pria|мужчин\w*|мужск\w*|чоловіки|мъже"
    r"|ανδρες|αρρενες",
    "total": r"both( sexes)?|total(?! (number|person|years|data))|persons|unisex|ensemble"
    r"|insgesamt|zusammen|gesamt|ambos|total[et]|totaal|beide gesl?ch?\w+|beide geslachten"
    r"|ogo[lł]em"
    r"|razem|celkem|spolu|yhteensa|osszesen|toplam|i alt|begge|bada konen|оба пола|всего|συνολο",
}
# These scripts put no spaces between words.
_SEXES_UNSPACED = {
    "female": "女|여자|여성|หญิง",
    "male": "男|남자|남성|ชาย",
    "total": "전체|남녀|総数|合計|合计|总计|總計|全體|两性|兩性|รวม",
}
_FEMALE_CODES = ("f", "w", "v", "k", "z", "ж")
_SEX_CODES = {"m": "male", "h": "male", "м": "male", "t": "total", "b": "total", "u": "total"}
_BLEND = r"blend|[0-9] ?% ?(fe)?male"
_KEYS = {
    "year": r"(calendar )?(years?|period|time|annee|jahr|ref date|time period)",
    "sex": r"sex|gender|sexe|geschlecht",
}
_BY_BIRTH = (
    r"generation(?!al)|cohort|birth ?year|year of birth|\byob\b|naissance|geburtsjahr|jahrgang"
)
_NO_ONE_AGE = (
    r"(grand |sub ?)?total\w*|sum|summe|gesamt|insgesamt|all( ages)?|mean|average|totaal"
    r"|всего|итого|[合总總総][計计数]|[총합]?계"
    r"|not (stated|specified|reported|known)|unknown( age)?|unk|ns|inconnu"
    r"|unbekannt|ignorad[oa]|不[詳详明]|미상"
)
_ASIDE = (
    r"\b(page|seite|pagina|con|cont|contd|continu\w*|conclus\w*|suite|fortsetzung|segue|vervolg"
    r"|sources?|quelle|f(o|ue)nte|bron|not[ae]s?|see)\b|続|续|續|계속"
)
YEAR = (
    r"(?<![0-9.])((?:1[6-9]|2[0-2])[0-9]{2})(?: ?(?:-|/|to|a|bis) ?([0-9]{4}|[0-9]{2}))?(?![0-9])"
)
_DATE = re.compile(r"(?<![0-9])([0-9]{4})-[01][0-9]-[0-3][0-9](?: 00:00:00)?(?![0-9])")


def unaccented(text: str) -> str:
    text = plain(text[:400])
    if text.isascii():
        return text
    letters = (c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    return unicodedata.normalize("NFC", "".join(letters))


@lru_cache(maxsize=4096)
def words_of(text: str) -> str:
    return re.sub(r"[\W_]+", " ", unaccented(text).lower()).strip()


@lru_cache(maxsize=4096)
def is_age_header(text: str) -> bool:
    return re.fullmatch(_AGE, words_of(text)) is not None


def mentions_age(text: str) -> bool:
    return re.search(rf"\b({_AGE_WORD}|x)\b", words_of(text)) is not None


def counts_something_else(text: str) -> bool:
    return not mentions_age(text) and re.search(_OTHER_COUNTS, words_of(text)) is not None


def key_named(text: str) -> str | None:
    return next((key for key, said in _KEYS.items() if re.fullmatch(said, words_of(text))), None)


@lru_cache(maxsize=4096)
def sexes_in(text: str) -> tuple[str, ...]:
    if len(text) < 3 and text.isascii():
        return ()
    if re.search(_BLEND, text, re.IGNORECASE):
        return ("total",)
    words = words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    return tuple(
        sex
        for sex, said in _SEXES.items()
        if re.search(rf"\b({said})\b", words)
        or (
            not text.isascii()
            and re.search(_SEXES_UNSPACED[sex], unicodedata.normalize("NFC", text))
        )
    )


def without_sexes(text: str) -> str:
    if not sexes_in(text):
        return text
    return re.sub(rf"\b({'|'.join(_SEXES.values())})\b", "", text, flags=re.IGNORECASE)


def sex_in(text: str) -> str | None:
    """The sex that a label names. Men and women together are the total."""
    named = [sex for sex in sexes_in(text) if sex != "total"]
    return named[0] if len(named) == 1 else "total" if sexes_in(text) else None


def sex_named(text: str) -> str | None:
    """The sex that a whole cell or option names, in words or by a letter."""
    letter = words_of(text)
    return "female" if letter in ("f", "w") else _SEX_CODES.get(letter) or sex_in(text)


def sexes_coded(letters: Iterable[str]) -> dict[str, str]:
    """Letters are sexes only as a pair. Beside H, for hombres, M is for mujeres."""
    found = set(letters)
    if female := found.intersection(_FEMALE_CODES):
        paired = "f" in female or "w" in female or found & {"m", "м"}
        return _SEX_CODES | dict.fromkeys(female, "female") if paired else {}
    return _SEX_CODES | {"m": "female"} if {"h", "m"} <= found else {}


@lru_cache(maxsize=4096)
def years_in(text: str) -> tuple[str, ...]:
    """Years and periods, spelled 2019 and 2018-2020."""
    return tuple(_period(first, last) for first, last in re.findall(YEAR, _undated(text)))


def _period(first: str, last: str) -> str:
    if not last:
        return first
    end = int(first[: 4 - len(last)] + last)
    return f"{first}-{end + 100 * (len(last) == 2 and end < int(first) - 80)}"


def is_year(text: str) -> bool:
    return len(text) > 3 and re.fullmatch(YEAR, _undated(text)) is not None


def _undated(text: str) -> str:
    """A date stands for its year: 2013-01-01 is no period from 2013 to 2001."""
    return _DATE.sub(r"\1", unaccented(text).lower())


def speaks_of_birth(text: str) -> bool:
    """Whether the years here are years of birth."""
    return re.search(_BY_BIRTH, words_of(text)) is not None


def is_no_one_age(text: str) -> bool:
    """A total, or the row for those whose age is not known."""
    return re.fullmatch(_NO_ONE_AGE, words_of(text)) is not None


def is_aside(text: str) -> bool:
    """A note, a source, or what stands between two pages of one table. It labels nothing."""
    marked = text.lstrip().startswith(("*", "†"))
    return marked or not words_of(text) or re.search(_ASIDE, words_of(text)) is not None


def base_year_in(text: str) -> int | None:
    match = re.search(r"base (?:table for the )?year\D{0,12}([12][0-9]{3})", text, re.IGNORECASE)
    return int(match[1]) if match else None
