"""Find out whether a file writes its numbers with a decimal point or a decimal comma.

Most cells settle this themselves: 0,5 can only have a decimal comma, and 1,234.5 only a decimal
point. A cell such as 1,234 is a number either way, so it needs the evidence of other cells. Life
tables and member files weigh that evidence in the same order: first the cells in question, then
the rest of the file, and last the custom that goes with the file's separator.
"""

from collections.abc import Iterable

from lifecalc.files.cells import numbers_by_mark

POINT, COMMA = ".", ","
OTHER_MARK = {POINT: COMMA, COMMA: POINT}


def marks_shown(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks that at least one of the cells cannot be read without."""
    marks: set[str] = set()
    for text in texts:
        numbers = numbers_by_mark(text)
        if len(numbers) == 1:
            marks.update(numbers)
    return marks


def proven_mark(*evidence: set[str]) -> str | None:
    """Return the mark of the first set that holds exactly one, or None if no set does.

    Each set comes from `marks_shown`, and the strongest evidence is given first.
    """
    for marks in evidence:
        if len(marks) == 1:
            return next(iter(marks))
    return None


def customary_mark(separator: str) -> str:
    """Return the usual mark of files with this separator.

    Spreadsheets separate cells with semicolons in the countries that write a decimal comma.
    """
    return COMMA if separator == ";" else POINT
