"""Splitting text at a mark, such as a comma or #, that is not inside brackets or quotes.

    split_outside_brackets("B=max(1,min(2,3)),c=1.07") == ["B=max(1,min(2,3))", "c=1.07"]

A bracket or quote that never closes is plain text, because a file's name may hold one. The parser
takes its patterns for quoted text and quoted names from here, so the two agree on where they end.
"""

import re
from collections.abc import Sequence

QUOTED_NAME = r"`[^`]+`"
QUOTED_TEXT = r""""[^"]*"|'[^']*'|[“”][^“”]*[“”]"""
_OPENING_BRACKET = {")": "(", "]": "[", "}": "{"}
# A quote mark next to a letter is an apostrophe, as in women's, and quotes nothing.
_QUOTATION_OR_BRACKET = rf"(?<!\w)(?:{QUOTED_NAME}|{QUOTED_TEXT})(?!\w)|[()\[\]{{}}]"


def split_outside_brackets(text: str, mark: str = ",") -> list[str]:
    """Split the text at each `mark` that is outside brackets and quotes."""
    return split_at(text, find_outside_brackets(text, mark))


def find_outside_brackets(text: str, mark: str) -> list[int]:
    """Return the positions of the character `mark` that are outside brackets and quotes."""
    closing_positions = _closing_positions(text)
    found = []
    position = 0
    while position < len(text):
        if text[position] == mark:
            found.append(position)
        position = closing_positions.get(position, position) + 1
    return found


def split_at(text: str, positions: Sequence[int]) -> list[str]:
    """Split the text at these positions, leaving out the character at each."""
    starts = [0, *(position + 1 for position in positions)]
    stops = [*positions, len(text)]
    return [text[start:stop] for start, stop in zip(starts, stops, strict=True)]


def is_bracketed(text: str) -> bool:
    """Return whether one pair of round brackets encloses the whole text, unlike in (a)+(b)."""
    return text.startswith("(") and _closing_positions(text).get(0) == len(text) - 1


def _closing_positions(text: str) -> dict[int, int]:
    """Map the position of each opening bracket or quote to the position where it closes."""
    closing_positions = {}
    still_open: dict[str, list[int]] = {bracket: [] for bracket in _OPENING_BRACKET.values()}
    for token in re.finditer(_QUOTATION_OR_BRACKET, text):
        if token[0] in still_open:
            still_open[token[0]].append(token.start())
        elif token[0] not in _OPENING_BRACKET:
            closing_positions[token.start()] = token.end() - 1
        elif candidates := still_open[_OPENING_BRACKET[token[0]]]:
            closing_positions[candidates.pop()] = token.start()
    return closing_positions
