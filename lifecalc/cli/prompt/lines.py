"""Telling an instruction such as `rate 4%` from an expression, and removing comments and quotes."""

import re
from collections.abc import Collection
from typing import NamedTuple

from lifecalc.notation.syntax.brackets import QUOTED_NAME, QUOTED_TEXT

_QUOTED_OR_COMMENT = re.compile(rf"(?P<quoted>{QUOTED_TEXT}|{QUOTED_NAME})|#.*")
_WHOLLY_QUOTED = re.compile(r"""(['"])[^'"]*\1""")
# After a word, any of these shows that the word is a name in an expression, as in `rate * 2`.
_OPERATOR = re.compile(r"[=*^<>~!]|[-+/]\s")


class Instruction(NamedTuple):
    word: str
    value: str
    """This is the rest of the line, which may be empty."""


def instruction_in(line: str, words: Collection[str]) -> Instruction | None:
    """Return the line as an instruction if it starts with one of the words, and otherwise None."""
    word, *rest = line.split(maxsplit=1)
    value = "".join(rest).strip()
    if word.lower() not in words or _OPERATOR.match(value):
        return None
    return Instruction(word.lower(), value)


def without_comment(line: str) -> str:
    """Return an expression or a fact without any # comment, and without spaces around it."""
    return _QUOTED_OR_COMMENT.sub(lambda match: match["quoted"] or "", line).strip()


def without_quotes(text: str) -> str:
    """Remove quotes from around the whole text. They are a habit from the shell, and not needed."""
    # A date has no letters, and without its quotes it would be read as a subtraction.
    is_quoted = _WHOLLY_QUOTED.fullmatch(text) and any(map(str.isalpha, text))
    return text[1:-1].strip() if is_quoted else text
