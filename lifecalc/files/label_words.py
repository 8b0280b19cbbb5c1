"""This module recognises the words that label figures: ages, sexes, years, totals and notes.

Most patterns are matched against the result of `words_of`, which is in lower case, has no accents,
and has a space in the place of any punctuation. So "Âge (années)" is matched as "age annees".
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

from lifecalc.files.cells import plain_text

# A label is never this long, so the rest of a longer cell is not searched.
_SEARCHED_CHARACTERS = 400
# 1998-02 ends in 2002. An end that is only a little before the start is left as it was written.
_YEARS_BACK_FOR_NEXT_CENTURY = 80

_AGE_WORD = (
    r"ages?|alter|edad(es)?|eta|leeftijd|idades?|wiek|alder|ika|vek|varsta|yas|возраст|вік"
    r"|年齢|年龄|年齡|연령별?|나이"
)
_BEFORE_AGE_WORD = (
    r"exacte? |att(ained)? |iss(ue)? |entry |select |vollendetes |groupe d |start(ing)? ?"
)
_AFTER_AGE_WORD = (
    r"groups?|grp|gruppe|sgruppe|interval|class|band|range|start|from|at|selection|in|years?"
    r"|yrs|jahren|jahre|annees|revolu|exact|atteint|last|nearest|next|birthday|x|to x [1n]"
)
# This matches a whole header, such as "x", "ALB", "Attained age" or "Age last birthday".
_AGE_HEADER = rf"x|a[ln]b|years old|({_BEFORE_AGE_WORD})?({_AGE_WORD})( ?({_AFTER_AGE_WORD}))*"
# These words head other columns that count up as ages do.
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
# These are the initials of female, weiblich, vrouw, kvinna, zena and женщина.
_FEMALE_CODES = ("f", "w", "v", "k", "z", "ж")
_SEX_CODES = {"m": "male", "h": "male", "м": "male", "t": "total", "b": "total", "u": "total"}
# A blended table, such as "50% male", is for both sexes.
_BLEND = r"blend|[0-9] ?% ?(fe)?male"
_LABEL_KEYS = {
    "year": r"(calendar )?(years?|period|time|annee|jahr|ref date|time period)",
    "sex": r"sex|gender|sexe|geschlecht",
}
_BIRTH_WORDS = (
    r"generation(?!al)|cohort|birth ?year|year of birth|\byob\b|naissance|geburtsjahr|jahrgang"
)
_TOTAL_OR_UNKNOWN = (
    r"(grand |sub ?)?total\w*|sum|summe|gesamt|insgesamt|all( ages)?|mean|average|totaal"
    r"|всего|итого|[合总總総][計计数]|[총합]?계"
    r"|not (stated|specified|reported|known)|unknown( age)?|unk|ns|inconnu"
    r"|unbekannt|ignorad[oa]|不[詳详明]|미상"
)
_SIDE_NOTE_WORDS = (
    r"\b(page|seite|pagina|con|cont|contd|continu\w*|conclus\w*|suite|fortsetzung|segue|vervolg"
    r"|sources?|quelle|f(o|ue)nte|bron|not[ae]s?|see)\b|続|续|續|계속"
)
# This matches a year from 1600 to 2299, or a period such as 2018-2020, 2018/20 or 2018 to 2020.
YEAR = (
    r"(?<![0-9.])(?P<first>(?:1[6-9]|2[0-2])[0-9]{2})"
    r"(?: ?(?:-|/|to|a|bis) ?(?P<last>[0-9]{4}|[0-9]{2}))?(?![0-9])"
)
_ISO_DATE = re.compile(r"(?<![0-9])([0-9]{4})-[01][0-9]-[0-3][0-9](?: 00:00:00)?(?![0-9])")


def unaccented(text: str) -> str:
    text = plain_text(text[:_SEARCHED_CHARACTERS])
    if text.isascii():
        return text
    letters = (c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    return unicodedata.normalize("NFC", "".join(letters))


@lru_cache(maxsize=4096)
def words_of(text: str) -> str:
    """Return the text in lower case, without accents, and with single spaces for punctuation."""
    return re.sub(r"[\W_]+", " ", unaccented(text).lower()).strip()


@lru_cache(maxsize=4096)
def is_age_header(text: str) -> bool:
    return re.fullmatch(_AGE_HEADER, words_of(text)) is not None


def mentions_age(text: str) -> bool:
    return re.search(rf"\b({_AGE_WORD}|x)\b", words_of(text)) is not None


def counts_something_else(text: str) -> bool:
    """Return whether a header names a count that is not age, such as a duration or a row number."""
    return not mentions_age(text) and re.search(_OTHER_COUNTS, words_of(text)) is not None


def label_key(header: str) -> str | None:
    """Return "year" or "sex" if the header is a word for one of them, or else None."""
    for key, pattern in _LABEL_KEYS.items():
        if re.fullmatch(pattern, words_of(header)):
            return key
    return None


@lru_cache(maxsize=4096)
def sexes_in(text: str) -> tuple[str, ...]:
    """Return those of "female", "male" and "total" that the text names in words."""
    if len(text) < 3 and text.isascii():
        return ()
    if re.search(_BLEND, text, re.IGNORECASE):
        return ("total",)
    # A capital in the middle of a word starts a new one, as in qxMale.
    words = words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    composed = unicodedata.normalize("NFC", text)
    return tuple(
        sex
        for sex, pattern in _SEXES.items()
        if re.search(rf"\b({pattern})\b", words)
        or (not text.isascii() and re.search(_SEXES_UNSPACED[sex], composed))
    )


def without_sexes(text: str) -> str:
    if not sexes_in(text):
        return text
    return re.sub(rf"\b({'|'.join(_SEXES.values())})\b", "", text, flags=re.IGNORECASE)


def sex_in(text: str) -> str | None:
    """Return the one sex that a label names in words. Men and women together are "total"."""
    sexes = sexes_in(text)
    if not sexes:
        return None
    single = [sex for sex in sexes if sex != "total"]
    return single[0] if len(single) == 1 else "total"


def parse_sex(text: str) -> str | None:
    """Return the sex that a word or a letter stands for, where it is known to stand for one."""
    letter = words_of(text)
    if letter in ("f", "w"):
        return "female"
    return _SEX_CODES.get(letter) or sex_in(text)


def sex_codes(letters: Iterable[str], *, in_spanish: bool = False) -> dict[str, str]:
    """Return the sex for each code if these letters are codes for the sexes, or else nothing.

    A letter is judged among its neighbours. M alone may be a central rate. It is male beside F,
    and female (for mujeres) beside H (for hombres) or a Spanish V (for varones). W is female beside
    M, but beside other letters, such as D for deaths, it may be for withdrawals.
    """
    # The letters x and y stand for ages.
    present = {letter for letter in letters if len(letter) == 1 and letter.isalpha()} - {"x", "y"}
    female = present.intersection(_FEMALE_CODES)
    if "m" in present and (("h" in present and not female) or (in_spanish and female == {"v"})):
        return _SEX_CODES | {"m": "female", "v": "male"}
    are_all_codes = present <= {*_SEX_CODES, *female}
    if "f" in present or (female and present & {"m", "м"} and are_all_codes):
        return _SEX_CODES | dict.fromkeys(female, "female")
    return {}


def sexes_by_letter(headings: Sequence[str]) -> dict[int, str]:
    """Return the sex of each heading in a row that gives it by a letter, keyed by its position.

    The letter may end the heading, as in qx_F. It may also stand anywhere in headings that differ
    in nothing else, as in "M 2020" and "F 2020".
    """
    letters_by_pattern: dict[tuple[str, ...], dict[int, str]] = defaultdict(dict)
    last_letters = {}
    for position, heading in enumerate(headings):
        parts = words_of(heading).split()
        for k, part in enumerate(parts):
            if len(part) == 1:
                pattern = (*parts[:k], "#", *parts[k + 1 :])
                letters_by_pattern[pattern][position] = part
        if parts:
            last_letters[position] = parts[-1]
    alike = [group for group in letters_by_pattern.values() if len(set(group.values())) > 1]
    sexes: dict[int, str] = {}
    in_spanish = is_spanish(headings)
    for letters in (last_letters, *alike):
        codes = sex_codes(letters.values(), in_spanish=in_spanish)
        sexes |= {k: codes[letter] for k, letter in letters.items() if letter in codes}
    return sexes


def is_spanish(headings: Iterable[str]) -> bool:
    """Return whether a row of headings has the Spanish word for age or for sex."""
    return re.search(r"\b(edad|edades|sexo)\b", " ".join(map(words_of, headings))) is not None


@lru_cache(maxsize=4096)
def years_in(text: str) -> tuple[str, ...]:
    """Return the years and periods in the text, spelled as 2019 and 2018-2020."""
    periods = re.findall(YEAR, _with_dates_as_years(text))
    return tuple(_spell_period(first, last) for first, last in periods)


def _spell_period(first: str, last: str) -> str:
    if not last:
        return first
    if len(last) == 4:
        return f"{first}-{int(last)}"
    end = int(first[:2] + last)
    if end < int(first) - _YEARS_BACK_FOR_NEXT_CENTURY:
        end += 100
    return f"{first}-{end}"


def is_year(text: str) -> bool:
    """Return whether the whole text is a year, a period or a date."""
    return len(text) >= 4 and re.fullmatch(YEAR, _with_dates_as_years(text)) is not None


def _with_dates_as_years(text: str) -> str:
    """Replace each date by its year, so that 2013-01-01 is not read as 2013 to 2001."""
    return _ISO_DATE.sub(r"\1", unaccented(text).lower())


def speaks_of_birth(text: str) -> bool:
    """Return whether the text says that its years are years of birth."""
    return re.search(_BIRTH_WORDS, words_of(text)) is not None


def is_total_or_unknown(text: str) -> bool:
    """Return whether the text labels a total, or the row for people whose age is not known."""
    return re.fullmatch(_TOTAL_OR_UNKNOWN, words_of(text)) is not None


def is_side_note(text: str) -> bool:
    """Return whether the text labels nothing, as a footnote, a source or a page number does."""
    if text.lstrip().startswith(("*", "†")) or not words_of(text):
        return True
    return re.search(_SIDE_NOTE_WORDS, words_of(text)) is not None


def base_year_in(text: str) -> int | None:
    """Return the year in a phrase such as "base year 2012", if the text has one."""
    match = re.search(r"base (?:table for the )?year\D{0,12}([12][0-9]{3})", text, re.IGNORECASE)
    return int(match[1]) if match else None
