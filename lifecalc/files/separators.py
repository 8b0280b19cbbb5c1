"""Find the character that separates the cells of a text file, for tables and members alike.

A first line such as "sep=;" settles it. Otherwise the first rows are split at each candidate in
turn. The best candidate is the one that reveals the names of the columns, if the caller knows
some, and failing that the one that gives the most rows of figures.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from itertools import islice

from lifecalc.files.aligned import split_at_spaces
from lifecalc.files.cells import is_figure

SPACES = " "
# Ties go to the earlier one, because a comma is the likeliest to occur within a cell.
_SEPARATORS = ("\t", ";", "|", ",")
_DECLARATION = re.compile(r'"?sep=([^\w"\r\n])"?[^\w\r\n]*[\r\n]', re.IGNORECASE)
_FIGURES_WITH_SPACE_BETWEEN = re.compile(r"[0-9][ \t]+[-0-9.]")
# The sample is long enough to reach past any titles, and short enough to split five times.
_SAMPLE_LENGTH = 200_000
_SAMPLE_ROWS = 80
_SAMPLE_COLUMNS = 40

Row = list[str]
# Given a row, this returns how many of its cells are names that a column is expected to have.
NameCounter = Callable[[Row], int]


def declared_separator(text: str) -> str | None:
    """Return the separator that a first line such as "sep=;" declares, as Excel allows."""
    declaration = _DECLARATION.match(text)
    return declaration[1] if declaration else None


def find_separator(text: str, default: str, count_names: NameCounter | None = None) -> str:
    """Return the separator, which may be SPACES, or `default` if the text has only one column."""
    if declared := declared_separator(text):
        return declared
    sample = text[:_SAMPLE_LENGTH].replace("\r\n", "\n").replace("\r", "\n")
    candidates = [separator for separator in _SEPARATORS if separator in sample]
    if count_names is not None:
        if separator := _separator_by_names(sample, candidates, count_names):
            return separator
        if any(count_names(row) for row in _first_rows(sample, default) if len(row) == 1):
            return default
    if candidates == [","] and not _FIGURES_WITH_SPACE_BETWEEN.search(sample):
        return ","
    scores = {each: _score_by_figures(sample, each) for each in (*candidates, SPACES)}
    best = max(scores, key=scores.__getitem__)
    return default if best == SPACES and not any(scores[best]) else best


def _first_rows(sample: str, separator: str) -> list[Row]:
    if separator == SPACES:
        return [split_at_spaces(line) for line in sample.split("\n")[:_SAMPLE_ROWS]]
    reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
    try:
        return list(islice(reader, _SAMPLE_ROWS))
    except csv.Error:
        return []


def _separator_by_names(sample: str, candidates: list[str], count_names: NameCounter) -> str | None:
    """Return the separator that reveals a header, with the most rows of that header's width."""

    def score(separator: str) -> tuple[int, int]:
        rows = [row for row in _first_rows(sample, separator) if len(row) > 1 and any(row)]
        header = max(rows, key=count_names, default=[])
        if not count_names(header):
            return 0, 0
        return sum(len(row) == len(header) for row in rows), len(header)

    best = max(candidates, key=score, default=None)
    if best is not None and any(score(best)):
        return best
    # Any title has spaces, so they count only if another row has the header's width.
    matching_rows, _ = score(SPACES)
    return SPACES if matching_rows > 1 else None


def _score_by_figures(sample: str, separator: str) -> tuple[int, int]:
    """Count the rows with two or more figures, and then the rows of their usual width."""
    rows = _first_rows(sample, separator)
    widths = Counter(len(row) for row in rows if sum(map(is_figure, row[:_SAMPLE_COLUMNS])) >= 2)
    if widths:
        usual_width, _ = widths.most_common(1)[0]
        return widths.total(), sum(len(row) == usual_width for row in rows)
    if separator == SPACES:
        return 0, 0
    return 0, sum(len(row) > 1 for row in rows)
