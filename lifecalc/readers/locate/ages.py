"""Which columns hold the ages, and the age in each of their cells, in any language."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import pairwise
from math import inf

from lifecalc.files import label_words as words
from lifecalc.files.cells import AgeLabel, age_label, plain, readings
from lifecalc.files.sheet import Sheet, filled
from lifecalc.readers.vocabulary import is_of_second_life

Ages = dict[str, AgeLabel]

HEADER_DEPTH = 12
SEARCHED_ROWS = 300
# Enough rows to see the ages climb, though each may be repeated for many years and places.
_ROWS_FOR_ORDER = 20_000
_OLDEST_UNNAMED = 160
_WIDEST_STEP = 25
# Words after a number make an open group only in old age.
_YOUNGEST_OPEN = 50
_WORDED = re.compile(r"(\D*?)([0-9]{1,3})(?:(\D+?)([0-9]{1,3}))?(\D*)")
_FOOTNOTE_MARK = re.compile(r"[¹²³⁴-⁹⁰]+\)?$| ?\([0-9a-z]\)$")
# The age groups that a spreadsheet takes for dates, and the months in them.
_LIKE_DATES = ((1, 4), (5, 9), (10, 14), (1, 5), (5, 10), (10, 15))
_MONTHS = {"jan|ene|gen": 1, "a[pbv]r": 4, "ma[yijg]|mei": 5, "se[pt]": 9, "o[cktu]t": 10}


def ages_in(cells: Iterable[str]) -> Ages:
    """An age is the number in its cell. The words around it count only where they stand out."""
    texts = [text for text in dict.fromkeys(cells) if text.strip()]
    ages = {text: label for text in texts if (label := age_label(text))}
    if len(ages) == len(texts):
        return ages
    others = [text for text in texts if text not in ages]
    if any(label.last for label in ages.values()):
        ages |= {text: label for text in others if (label := _from_a_date(text))}
    worded = {text: found for text in others if text not in ages and (found := _worded(text))}
    # Words around an age that also stands bare say something more, as in "85 and over".
    bare = {label.first for label in ages.values()}
    frames = Counter(frame for frame, label in worded.values() if label.first not in bare)
    usual = {frame for frame, count in frames.items() if count > 3}
    ages |= {text: label for text, (frame, label) in worded.items() if frame in usual}
    starts = {label.first for label in ages.values()}
    mostly_words = 2 * sum(bool(re.search(r"[^\W\d]", text)) for text in ages) > len(ages)
    for text, (_, label) in worded.items():
        if text not in ages and starts and (odd := _odd_one(label, starts, mostly_words)):
            ages[text] = odd
    return ages


def _worded(text: str) -> tuple[str, AgeLabel] | None:
    """What stands around the cell's one or two numbers, and their age."""
    bare = plain(_FOOTNOTE_MARK.sub("", text.strip())).lower()
    if label := age_label(bare):
        return "", label
    match = _WORDED.fullmatch(bare) if len(text) < 40 else None
    if match is None or words.is_aside(bare) or words.is_age_header(re.sub(r"\d", "", bare)):
        return None
    before, first, between, last, after = (part or "" for part in match.groups())
    # One Latin letter against a digit is a slip of the hand, as in 6O.
    slip = re.search(r"(?<![a-z])[a-z]\d|\d[a-z](?![a-z])", bare)
    if slip or between in (".", ",") or (last and int(last) < int(first)):
        return None
    if not re.search(r"[^\W\d]|[~<>≤≥+〜-]", before + between + after):
        return None
    return f"{before}#{between}#{after}", AgeLabel(float(first), float(last) if last else None)


def _odd_one(label: AgeLabel, starts: set[float], mostly_words: bool) -> AgeLabel | None:
    """A cell whose words the others lack: the open group, "under 1", or a singular."""
    if label.last is not None:
        return label
    if label.first >= max(min(max(starts), _YOUNGEST_OPEN), max(starts) - _WIDEST_STEP) and (
        label.first >= max(starts) or label.first % 5 == 0
    ):
        return AgeLabel(label.first, inf) if label.first <= max(starts) + _WIDEST_STEP else None
    if label.first == min(starts) and label.first in (1, 5):
        return AgeLabel(0.0, label.first, excludes_last=True)
    return label if mostly_words or label.first < min(starts) <= 5 else None


def _from_a_date(text: str) -> AgeLabel | None:
    """1-4 as a spreadsheet leaves it: 04-Jan, 2019-01-04, 1/4/2019 or 43469."""
    text = text.strip().lower()
    if re.fullmatch(r"[345][0-9]{4}", text):
        text = str(date(1899, 12, 30) + timedelta(int(text)))
    numbers = [int(digits) % 100 for digits in re.findall("[0-9]+", text.partition(" 00:")[0])]
    numbers += [month for name, month in _MONTHS.items() if re.search(rf"\b({name})", text)]
    if not re.fullmatch(r"\w+[-/. ]+\w+\.?([-/. ]\w+)?( 00:00:00)?", text) or len(numbers) < 2:
        return None
    pair = next((pair for pair in reversed(_LIKE_DATES[:3]) if set(pair) <= set(numbers)), None)
    pair = pair or next((pair for pair in _LIKE_DATES if set(pair) <= set(numbers)), None)
    return AgeLabel(float(pair[0]), float(pair[1])) if pair else None


def ages_of_column(sheet: Sheet, column: int, rows: Sequence[int] | None = None) -> Ages:
    """A lone cell is a title or a note, whatever its words."""
    lines = sheet.rows if rows is None else sheet.rows[: len(rows)]
    beside_others = {
        row[column]: len(row) - row.count("") > 1 for row in lines if column < len(row)
    }
    return ages_in(text for text, beside in beside_others.items() if beside or age_label(text))


def in_order(ages: Ages, least: int = 2) -> bool:
    """Whether, as they first appear, they climb or fall as only ages and row numbers do."""
    starts = list(dict.fromkeys(label.first for label in ages.values()))
    if len(starts) < least or max(starts) > _OLDEST_UNNAMED:
        return False
    steps = [later - earlier for earlier, later in pairwise(starts)]
    climbing = sum(0 < step <= _WIDEST_STEP and step % 1 == 0 for step in steps)
    return max(climbing, sum(step in (-1, -4, -5) for step in steps)) >= 0.8 * len(steps)


def names_ages(cell: str, wanted: str | None) -> bool:
    """`wanted` is the age column's header, if the user gave it."""
    if wanted and not wanted.isdecimal():
        return words.words_of(cell) == words.words_of(wanted)
    return words.is_age_header(cell)


def has_ages_below(sheet: Sheet, row: int, column: int) -> bool:
    below = range(row + 1, min(row + 1 + HEADER_DEPTH, len(sheet.rows)))
    return bool(ages_in(sheet.column(below, column)))


def named_age_columns(sheet: Sheet, wanted: str | None) -> list[int]:
    if wanted and wanted.isdecimal():
        return [int(wanted) - 1] if 0 < int(wanted) < 10_000 else []
    best: list[int] = []
    for r, row in enumerate(sheet.rows[:SEARCHED_ROWS]):
        if best and age_label(sheet.cell(r, best[0])):
            break
        named = [c for c, cell in enumerate(row) if cell and names_ages(cell, wanted)]
        if named and not wanted:
            second = (c for c, cell in enumerate(row[:-1]) if cell.strip().lower() == "y")
            named += [c for c in second if is_of_second_life(row[c + 1])]
        columns = [c for c in sorted(named) if has_ages_below(sheet, r, c)]
        # Further right, "age x" may be the last line of another column's header.
        if columns and (not best or (columns[0], -len(columns)) < (best[0], -len(best))):
            best = columns
    return best


def _is_no_whole_age(cell: str) -> bool:
    label = age_label(cell)
    return bool(label.first % 1 if label else readings(cell))


def unnamed_age_columns(sheet: Sheet) -> list[int]:
    """By their figures. Of row numbers and ages side by side, the ages are the second."""
    rows = range(min(len(sheet.rows), _ROWS_FOR_ORDER))
    found: dict[int, tuple[str, list[float]]] = {}
    for column in range(max(map(len, sheet.rows[:SEARCHED_ROWS]), default=0)):
        some = filled(sheet.column(rows[:60], column))
        if 2 * sum(map(_is_no_whole_age, some[-12:])) > len(some[-12:]):
            continue
        if in_order(ages := ages_of_column(sheet, column, rows)):
            first = next(r for r in rows if sheet.cell(r, column) in ages)
            above = (r for r in range(first) if len(filled(sheet.rows[r])) > 1)
            header = " ".join(filled(sheet.column(list(above)[-3:], column)))
            if not words.counts_something_else(header):
                found[column] = header, [label.first for label in ages.values()]
    if not found:
        return []
    first = min(found, key=lambda c: (not words.mentions_age(found[c][0]), c))
    header, starts = found[first]
    counts_rows = (
        not header
        and starts[0] in (0, 1)
        and starts == list(range(int(starts[0]), int(starts[0]) + len(starts)))
    )
    if counts_rows and first + 1 in found and found[first + 1][0]:
        header, starts = found[first := first + 1]
    # A table beside the first has the same header over its ages, or the same ages.
    return [
        column
        for column, (other, those) in found.items()
        if column == first
        or (column > first + 1 and ((header and other == header) or those[:3] == starts[:3]))
    ]
