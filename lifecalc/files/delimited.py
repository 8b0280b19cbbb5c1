"""Delimited and space-aligned text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from lifecalc import limits
from lifecalc.errors import LifecalcError
from lifecalc.files.cells import AGE_PHRASE, age_label, is_missing, readings
from lifecalc.files.label_words import is_age_header
from lifecalc.files.sheet import Sheet, enforce_size

SEPARATORS = ("\t", ";", "|", ",")
SEPARATOR_LINE = re.compile(r'"?sep=([^\w"\n])"?[^\w\n]*\n', re.IGNORECASE)
_SPACES = " "
_LAST_LINE = "\x00end"
_WORD = re.compile(r'"[^"]*"|[^ \t]+')
# An age in words, as in "100 and over". A spaced dash is not part of it: that is a missing value.
_AGE_IN_WORDS = rf"(?i)(?![0-9.]+ -)(?:{AGE_PHRASE})(?=\s|$)"
_PLAIN_ROW = re.compile(r" *+(?:[0-9.+-]++(?: {2,}+| *+$))++")
# The dots that lead from an age to its figures in a printed table.
_LEADER = re.compile(r"^( *[0-9][^.]{0,20}?)(?:(?<=\S)\.{2,}|(?: \.){4,})(?= )")
_PHRASE = re.compile(r"[^ \t]+(?: [^ \t]+)*")
# Eurostat's bulk files join a row's labels with commas, and put flags such as p after a figure.
_EUROSTAT_CORNER = re.compile(r"(?:\w+,)+\w+\\(?:time|TIME_PERIOD)\t")
_EUROSTAT_TIME = re.compile(r"\\\w+")
_EUROSTAT_FLAG = re.compile(r"(?<=[0-9:]) [a-z]*(?=\t|$)", re.MULTILINE)


def read_text(text: str, name: str) -> Sheet:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    enforce_size(text.count("\n"), 1)
    if _EUROSTAT_CORNER.match(text):
        text = _EUROSTAT_FLAG.sub("", _EUROSTAT_TIME.sub("", text, count=1)).replace(",", "\t")
    texts = text.split("\n")
    limits.enforce(max(map(len, texts)), limits.LINE_LENGTH, f"characters in a line, in {name}")
    declared = SEPARATOR_LINE.match(text)
    separator = declared[1] if declared else _separator(text[:100_000])
    cells = (
        sum(len(line.split()) for line in texts) if separator == _SPACES else text.count(separator)
    )
    limits.enforce(cells, limits.FILE_CELLS, "cells in a file")
    if separator == _SPACES:
        return Sheet(_aligned_rows(texts), range(1, len(texts) + 1), separator=separator)
    rows, lines = [], []
    try:
        for line, row in _records(f"{text}\n{_LAST_LINE}", separator):
            rows.append(row)
            lines.append(line)
    except csv.Error as error:
        raise LifecalcError(f"{name}, after line {lines[-1] if lines else 1}: {error}.") from None
    if rows.pop() != [_LAST_LINE]:
        raise LifecalcError(f"{name}, line {lines[-1]}: a quote is opened and never closed.")
    if '"' in text and lines[-1] > len(lines):
        for first, after in ((a, b) for a, b in pairwise(lines) if b > a + 1):
            require_sound_quotes(texts[first - 1 : after - 1], separator, f"{name}, line {first}")
    return Sheet(_with_row_names_headed(rows), lines[:-1], separator=separator)


def _with_row_names_headed(rows: list[list[str]]) -> list[list[str]]:
    """R's write.table numbers the rows, and leaves that column out of the header."""
    header, *body = [row for row in rows[:15] if row] or [[]]
    column = next((c for c, cell in enumerate(header) if is_age_header(cell)), None)
    if column is None or len(body) < 2 or any(len(row) != len(header) + 1 for row in body):
        return rows
    ages = [label.first for row in body if (label := age_label(row[column + 1]))]
    ages_rise = len(ages) == len(body) and all(b - a in (1, 4, 5) for a, b in pairwise(ages))
    if not ages_rise or not all(row[0].isdecimal() and row[-1] for row in body):
        return rows
    return [["", *row] if row is header else row for row in rows]


def require_sound_quotes(lines: list[str], separator: str, place: str) -> None:
    """For a record of several lines: a stray quote would otherwise swallow the rows after it."""
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise LifecalcError(
            f"{place}: a stray quote runs on into the next lines. Remove or close it."
        ) from None


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    for row in reader:
        yield line, row
        line = reader.line_num + 1


def _is_figure(cell: str) -> bool:
    return bool(readings(cell) or age_label(cell))


def _separator(sample: str) -> str:
    """The one that gives most rows of figures, and a header of their width."""

    def score(separator: str) -> tuple[int, int]:
        try:
            if separator == _SPACES:
                rows = [_texts(_words(line)) for line in sample.split("\n")[:80]]
            else:
                rows = [row for _, row in islice(_records(sample, separator), 80)]
        except csv.Error:
            return 0, 0
        widths = Counter(len(row) for row in rows if sum(map(_is_figure, row[:40])) >= 2)
        if not widths:
            return 0, sum(len(row) > 1 for row in rows) * (separator != _SPACES)
        width = widths.most_common(1)[0][0]
        return widths.total(), sum(len(row) == width for row in rows)

    candidates = [separator for separator in SEPARATORS if separator in sample]
    if "," in candidates and len(candidates) == 1 and not re.search(r"[0-9][ \t]+[-0-9.]", sample):
        return ","
    return max([*candidates, _SPACES], key=score)


def _words(line: str) -> list[re.Match[str]]:
    """A line's cells. Single spaces stay inside a cell where wider gaps part the figures."""
    phrases = list(_PHRASE.finditer(line))
    if len(phrases) > 1 and all(_is_figure(p[0]) or is_missing(p[0]) for p in phrases):
        return phrases
    words: list[re.Match[str]] = []
    while word := _WORD.search(line, words[-1].end() if words else 0):
        words.append(
            (not words[2:] and re.compile(_AGE_IN_WORDS).match(line, word.start())) or word
        )
    return words


def _texts(words: list[re.Match[str]]) -> list[str]:
    return [word[0].strip('"') for word in words]


def _aligned_rows(lines: list[str]) -> list[list[str]]:
    """Rows of text that is set out with spaces. Gaps and headers go by where they stand."""
    lines = [_LEADER.sub(lambda m: m[1].ljust(len(m[0])), line.expandtabs()) for line in lines]
    plain = [_PLAIN_ROW.fullmatch(line) is not None for line in lines]
    rows = [
        line.split() if quick else _texts(_words(line))
        for line, quick in zip(lines, plain, strict=True)
    ]
    rows = _with_row_names_headed(rows)
    figures = [
        quick or (bool(row) and 2 * sum(map(_is_figure, row)) >= len(row))
        for row, quick in zip(rows, plain, strict=True)
    ]
    start = 0
    for stop in range(1, len(rows) + 1):
        # A table runs from its titles to its last row of figures.
        if stop == len(rows) or (figures[stop - 1] and not figures[stop]):
            width = max((len(rows[r]) for r in range(start, stop) if figures[r]), default=0)
            full = [r for r in range(start, stop) if figures[r] and len(rows[r]) == width]
            spans = _column_spans([_words(lines[r]) for r in full[:: 1 + len(full) // 200]])
            header = max((r for r in range(start, stop) if rows[r] and not figures[r]), default=0)
            for r in range(start, stop):
                if len(rows[r]) == width and not (r < header and spans and not figures[r]):
                    continue
                found = _words(lines[r]) if figures[r] else list(_PHRASE.finditer(lines[r]))
                is_title = not figures[r] and any(len(phrase[0]) > 24 for phrase in found)
                rows[r] = [lines[r].strip()] if is_title else _placed(found, spans)
            start = stop
    return rows


def _column_spans(full_rows: list[list[re.Match[str]]]) -> list[tuple[int, int]]:
    """Where each column stands, if the rows are aligned."""
    spans = [
        (min(word.start() for word in column), max(word.end() for word in column))
        for column in zip(*full_rows, strict=True)
    ]
    return spans if all(left[1] < right[0] for left, right in pairwise(spans)) else []


def _placed(words: list[re.Match[str]], spans: list[tuple[int, int]]) -> list[str]:
    if not spans or len(words) >= len(spans):
        return _texts(words)
    columns = [
        max(
            range(len(spans)),
            key=lambda c: min(word.end(), spans[c][1]) - max(word.start(), spans[c][0]),
        )
        for word in words
    ]
    if len(set(columns)) < len(columns):
        return _texts(words)
    placed = dict(zip(columns, _texts(words), strict=True))
    return [placed.get(column, "") for column in range(len(spans))]
