"""Split the text of a TABLE at each #, and each step at its commas.

A # or a comma inside brackets does not count, so `sult#blend=(ilt#scale=2,only=60),weight=50%` has
one step with two keys.
"""

import os
import re
from typing import NamedTuple

from lifecalc import limits
from lifecalc.errors import LifecalcError, unknown_choice
from lifecalc.notation.syntax import brackets, values
from lifecalc.sources.step_keys import STEP_KEYS

# A # starts a step only if KEY= follows it. The second one in `uk.xlsx#sheet=Run #2` does not.
_START_OF_STEP = re.compile(r"#[^#=,]+=")
_EXAMPLE = "uk.xlsx#sex=f or sult#scale=2,only=(60,65)"


class SplitTable(NamedTuple):
    source: str
    other_pairs: dict[str, str]
    """The labels and reading options: whatever follows the first # and is not a key of a step."""
    steps: list[dict[str, str]]
    """For each #, the text of each value under the name of its key."""


def split_table(table: str) -> SplitTable:
    """Split a TABLE that has a # in it."""
    end = _end_of_source(table)
    rest = table[end + 1 :]
    marks = brackets.find_outside_brackets(rest, "#")
    texts = brackets.split_at(rest, [mark for mark in marks if _START_OF_STEP.match(rest, mark)])
    limits.enforce(len(texts), limits.TABLE_STEPS, "steps after # in a table")

    split = SplitTable(table[:end], {}, [])
    for number, text in enumerate(texts):
        step: dict[str, str] = {}
        for item in brackets.split_outside_brackets(text):
            name, value = values.pair(item, "what follows #", _EXAMPLE)
            key = name.lower()
            if key in step:
                raise LifecalcError(f"{key} is given twice. A further # starts a new step.")
            if key in STEP_KEYS:
                step[key] = strip_outer_brackets(value)
            elif number == 0:
                # A label's brackets are part of it, unless they are there to protect a comma.
                split.other_pairs[name] = strip_outer_brackets(value) if "," in value else value
            else:
                raise unknown_choice("key after a further #", name, STEP_KEYS)
        split.steps.append(step)
    return split


def _end_of_source(table: str) -> int:
    """Return the position of the # that ends the source. A file's own name may hold a # too."""
    marks = [position for position, character in enumerate(table) if character == "#"]
    for mark in reversed(marks):
        if os.path.exists(table[:mark]):
            return mark
    for mark in marks:
        if _START_OF_STEP.match(table, mark):
            return mark
    return marks[-1]


def strip_outer_brackets(value: str) -> str:
    """Remove brackets that enclose the whole value, unless they are part of a file's name."""
    if brackets.is_bracketed(value) and not os.path.exists(value):
        return value[1:-1].strip()
    return value
