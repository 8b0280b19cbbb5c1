"""What is written with one meaning here and was likely meant with another. Each gets a note."""

import re

from lifecalc.core.remarks import note, setting
from lifecalc.notation.syntax.shorthand import HEAD
from lifecalc.notation.syntax.tree import Call, Name, Node, Number

_FREQUENCIES = (2, 4, 6, 12, 52, 365)


def note_misreadings(tree: Node, name: str | None, *, with_interest: bool) -> None:
    """`name` is the one that the expression is given, if any."""
    if (
        name
        and isinstance(tree, Number)
        and tree.span.text[0] not in "\"'"
        and HEAD.match(name)
        and re.search(r"[0-9]$", name)
    ):
        note(
            f"{name}= names a column, and changes nothing in the table. To state a fact, give "
            f"{setting('given', f'{name}={tree.span.text}')}; to check the figure, write "
            f"{name} ~ {tree.span.text}."
        )
    for node in tree.walk():
        if isinstance(node, Call) and (text := _misreading(node, with_interest)):
            note(text)


def _misreading(call: Call, with_interest: bool) -> str | None:
    text, (first, *others) = call.span.text, call.arguments or (call,)
    if call.name == "^" and isinstance(first, Name) and re.fullmatch(r"[id]\^\([0-9]+\)", text):
        m = others[0].span.text
        nominal = f"i({m})" if first.name == "i" else f"dnom({m})"
        return f"{text} is a power. The nominal rate is written {nominal}."
    if with_interest and text in (f"d({m})" for m in _FREQUENCIES):
        return f"{text} is the deaths at that age. The nominal discount is written dnom{text[1:]}."
    if call.name == "q" and text.startswith("100q"):
        return (
            f"{text} is the chance of dying within 100 years. For a product, write 100*{text[3:]}."
        )
    if call.name == "/" and (half := re.fullmatch(r"([0-9])/([0-9]+)([pq][0-9.]+)", text)):
        years = int(half[1]) / max(int(half[2]), 1)
        meant = (
            f"{years:g}{half[3]}"
            if years * 100 % 1 == 0
            else f"{half[3][0]}(x, {half[1]}/{half[2]})"
        )
        return f"{text} is {half[1]} over {half[2]}{half[3]}. For part of a year, write {meant}."
    if call.name == "+" and (later := re.fullmatch(r"([0-9.]*[pq])([0-9]+)\+([0-9]+)", text)):
        age = int(later[2]) + int(later[3])
        return f"{text} adds {later[3]} to a probability. At the later age it is {later[1]}{age}."
    return None
