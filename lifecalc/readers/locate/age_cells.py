"""This module reads the cells of a column as ages, in any language.

`files.cells.age_label` knows the common spellings, such as 60, 60-64 and 85+. Any other cell is
read by its numbers, and its words are compared with those of the rest of the column:

    1세 미만      The words are unusual and it comes first, so this is "under 1".
    1세           Most cells have these words, so they only say "years", and this is age 1.
    ...
    100세 이상    The words are unusual and it comes last, so this is "100 and over".
"""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta
from math import inf
from typing import NamedTuple

from lifecalc.files import label_words as words
from lifecalc.files.cells import AgeLabel, age_label, plain_text
from lifecalc.files.sheet import Sheet

AgesByCell = dict[str, AgeLabel]

# Even a coarse table has no more years than this between one row and the next.
WIDEST_AGE_STEP = 25
# Unusual words after a number mean "and over" only in old age, or in a table's last row.
_YOUNGEST_OPEN_GROUP = 50
# A wording that this many cells share belongs to the column, and says nothing about one age.
_CELLS_FOR_USUAL_WORDING = 4
# Text of this length is a title or a footnote that happens to hold a number.
_SENTENCE_LENGTH = 40

# One or two numbers with any words around them, as in "de 5 a 9 anos".
_NUMBERS_AMONG_WORDS = re.compile(
    r"(?P<before>\D*?)(?P<first>[0-9]{1,3})"
    r"(?:(?P<between>\D+?)(?P<last>[0-9]{1,3}))?(?P<after>\D*)"
)
_FOOTNOTE_MARK = re.compile(r"[¹²³⁴-⁹⁰]+\)?$| ?\([0-9a-z]\)$")
# One Latin letter against a digit is a typing mistake, as in 6O for 60.
_MISTYPED_DIGIT = re.compile(r"(?<![a-z])[a-z]\d|\d[a-z](?![a-z])")
_LETTER = re.compile(r"[^\W\d]")
_LETTER_OR_RANGE_SIGN = re.compile(r"[^\W\d]|[~<>≤≥+〜-]")

# These are the age groups that a spreadsheet turns into dates, with the likeliest first.
_GROUPS_LIKE_DATES = ((10, 14), (5, 9), (1, 4), (1, 5), (5, 10), (10, 15))
_MONTHS = {"jan|ene|gen": 1, "a[pbv]r": 4, "ma[yijg]|mei": 5, "se[pt]": 9, "o[cktu]t": 10}
_DATE = re.compile(r"\w+[-/. ]+\w+\.?([-/. ]\w+)?( 00:00:00)?")
_SERIAL_DATE = re.compile(r"[345][0-9]{4}")
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)


class _WordedAge(NamedTuple):
    wording: str
    """This is the cell with # in the place of its numbers, as in "de # a # anos"."""
    age: AgeLabel


def read_age_column(sheet: Sheet, column: int, row_limit: int | None = None) -> AgesByCell:
    """Return the ages in a column. Words that are alone in their row are a title or a note."""
    has_neighbours = {
        row[column]: len(row) - row.count("") > 1
        for row in sheet.rows[:row_limit]
        if column < len(row)
    }
    return read_ages(text for text in has_neighbours if has_neighbours[text] or age_label(text))


def read_ages(cells: Iterable[str]) -> AgesByCell:
    """Return the age of each cell that holds one, keyed by the cell's text."""
    texts = [text for text in dict.fromkeys(cells) if text.strip()]
    ages = {text: age for text in texts if (age := age_label(text))}
    if len(ages) == len(texts):
        return ages
    has_age_groups = any(age.last for age in ages.values())
    worded: dict[str, _WordedAge] = {}
    for text in texts:
        if text in ages:
            continue
        if has_age_groups and (group := _age_group_from_date(text)):
            ages[text] = group
        elif cell := _read_worded_age(text):
            worded[text] = cell
    ages |= _ages_with_usual_wording(worded, ages)
    return ages | _ages_with_unusual_wording(worded, ages)


def _read_worded_age(text: str) -> _WordedAge | None:
    bare = plain_text(_FOOTNOTE_MARK.sub("", text.strip())).lower()
    if age := age_label(bare):
        return _WordedAge("", age)
    if len(text) >= _SENTENCE_LENGTH:
        return None
    match = _NUMBERS_AMONG_WORDS.fullmatch(bare)
    if match is None or words.is_side_note(bare) or words.is_age_header(re.sub(r"\d", "", bare)):
        return None
    before, first, between, last, after = match.groups(default="")
    is_decimal = between in (".", ",")
    runs_backwards = bool(last) and int(last) < int(first)
    if is_decimal or runs_backwards or _MISTYPED_DIGIT.search(bare):
        return None
    if not _LETTER_OR_RANGE_SIGN.search(before + between + after):
        return None
    age = AgeLabel(float(first), float(last) if last else None)
    return _WordedAge(f"{before}#{between}#{after}", age)


def _ages_with_usual_wording(worded: dict[str, _WordedAge], known: AgesByCell) -> AgesByCell:
    # Words around an age that also stands bare must say something more, as in "85 and over".
    bare_ages = {age.first for age in known.values()}
    counts = Counter(cell.wording for cell in worded.values() if cell.age.first not in bare_ages)
    return {
        text: cell.age
        for text, cell in worded.items()
        if counts[cell.wording] >= _CELLS_FOR_USUAL_WORDING
    }


def _ages_with_unusual_wording(worded: dict[str, _WordedAge], known: AgesByCell) -> AgesByCell:
    """Read the cells whose words the others lack: the open group, "under 1", or a singular."""
    if not known:
        return {}
    youngest = min(age.first for age in known.values())
    oldest = max(age.first for age in known.values())
    mostly_worded = sum(bool(_LETTER.search(text)) for text in known) > len(known) / 2
    ages = {}
    for text, (_, age) in worded.items():
        if text in known:
            continue
        if age.last is not None:
            ages[text] = age
        elif _could_start_open_group(age.first, oldest):
            if age.first <= oldest + WIDEST_AGE_STEP:
                ages[text] = AgeLabel(age.first, inf)
        elif age.first == youngest and age.first in (1, 5):
            ages[text] = AgeLabel(0.0, age.first, excludes_last=True)
        elif mostly_worded or age.first < youngest <= 5:
            ages[text] = age
    return ages


def _could_start_open_group(age: float, oldest: float) -> bool:
    """Return whether this is the table's last age, or a round old age shortly before it."""
    if age >= oldest:
        return True
    return age >= max(_YOUNGEST_OPEN_GROUP, oldest - WIDEST_AGE_STEP) and age % 5 == 0


def _age_group_from_date(text: str) -> AgeLabel | None:
    """Recover a group such as 1-4, which a spreadsheet saves as 04-Jan, 1/4/2019 or 43469."""
    text = text.strip().lower()
    if _SERIAL_DATE.fullmatch(text):
        text = str(_SPREADSHEET_DAY_ZERO + timedelta(int(text)))
    if not _DATE.fullmatch(text):
        return None
    without_time = text.partition(" 00:")[0]
    # The group 10-14 may have become October 2014, so centuries are dropped.
    numbers = {int(digits) % 100 for digits in re.findall("[0-9]+", without_time)}
    numbers |= {month for name, month in _MONTHS.items() if re.search(rf"\b({name})", text)}
    for first, last in _GROUPS_LIKE_DATES:
        if first in numbers and last in numbers:
            return AgeLabel(float(first), float(last))
    return None
