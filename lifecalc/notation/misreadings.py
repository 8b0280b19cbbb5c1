"""Noting expressions that are valid, but were probably meant as something else.

For example, i^(12) is a power here, although a textbook means the nominal rate by it. Such an
expression keeps its meaning, and the note says how to write the other one.
"""

import re
from collections.abc import Collection, Iterator, Mapping

from lifecalc.core.remarks import note_guess, setting
from lifecalc.notation.catalogue import SHORTHAND, has_trait
from lifecalc.notation.names import variables_in
from lifecalc.notation.syntax.tree import Call, Node, Number
from lifecalc.notation.traits import Trait

_NOMINAL_DISCOUNTS = [f"d({m})" for m in (2, 4, 6, 12, 52, 365)]
# No sum of money is as large as 10e50, and 1e30 is a usual way to write a very large number.
_LIKE_AN_ENDOWMENT = re.compile(r"(?:[2-9]|[1-9][0-9])e[2-9][0-9]")


def note_misreadings(tree: Node, name: str | None, *, with_interest: bool) -> None:
    """Note each likely slip in an expression. `name` is the one that it is given, if any."""
    if name and _looks_like_a_fact(name, tree):
        figure = tree.span.text
        note_guess(
            f"{name}= names a column, and changes nothing in the table. To state a fact, give "
            f"{setting('given', f'{name}={figure}')}; to check the figure, write "
            f"{name} ~ {figure}."
        )
    for node in tree.walk():
        if isinstance(node, Call) and (message := _misreading(node, with_interest)):
            note_guess(message)
        elif with_interest and _LIKE_AN_ENDOWMENT.fullmatch(figure := node.span.text):
            note_guess(f"{figure} is a power of ten. A pure endowment is written {figure.upper()}.")


def fixed_value_notes(
    tree: Node, inputs_of: Mapping[str, set[str]], variables: Collection[str]
) -> Iterator[str]:
    """Yield a note for each named value that is used in a total over one of its own variables.

    After k=3 and w=q(60+k), w is a number, and it does not follow the k of sum(k, 0, 5, w).
    `inputs_of` gives the variables that each named value was worked out from.
    """
    for total in tree.walk():
        if isinstance(total, Call) and has_trait(total, Trait.TOTAL) and len(total.arguments) == 4:
            variable = total.arguments[0].span.text
            for name in sorted(variables_in(total.arguments[3], variables) - {variable}):
                if variable in inputs_of.get(name, ()):
                    yield (
                        f"{name} was worked out beforehand, and does not follow the {variable} of "
                        f"this {total.name}. To make it vary, write its expression in the "
                        f"{total.name}. To keep it fixed, give the {total.name} another variable."
                    )


def _looks_like_a_fact(name: str, tree: Node) -> bool:
    """Return whether NAME=EXPR has the form of q60=0.01."""
    # Quoted text has been turned into a number by now.
    is_figure = isinstance(tree, Number) and not tree.span.text.startswith(('"', "'"))
    head = SHORTHAND.head.match(name)
    return is_figure and bool(head and not head["prefix"] and re.search(r"[0-9]$", name))


def _misreading(call: Call, with_interest: bool) -> str | None:
    text = call.span.text
    if call.name == "^" and (power := re.fullmatch(r"([id])\^\(([0-9]+)\)", text)):
        rate, m = power.groups()
        nominal = f"i({m})" if rate == "i" else f"dnom({m})"
        return f"{text} is a power. The nominal rate is written {nominal}."
    if with_interest and text in _NOMINAL_DISCOUNTS:
        nominal = text.replace("d", "dnom")
        return f"{text} is the deaths at that age. The nominal discount is written {nominal}."
    if call.name == "q" and text.startswith("100q"):
        product = f"100*{text.removeprefix('100')}"
        return f"{text} is the chance of dying within 100 years. For a product, write {product}."
    if call.name == "/" and (fraction := re.fullmatch(r"([0-9])/([0-9]+)([pq][0-9.]+)", text)):
        top, bottom, symbol = fraction.groups()
        meant = _for_part_of_a_year(top, bottom, symbol)
        return f"{text} is {top} over {bottom}{symbol}. For part of a year, write {meant}."
    if call.name == "+" and (later := re.fullmatch(r"([0-9.]*[pq])([0-9]+)\+([0-9]+)", text)):
        symbol, age, years = later.groups()
        meant = f"{symbol}{int(age) + int(years)}"
        return f"{text} adds {years} to a probability. At the later age it is {meant}."
    return None


def _for_part_of_a_year(top: str, bottom: str, symbol: str) -> str:
    """Return 0.5q60 for 1/2q60, or the function form if the fraction has no short decimal."""
    years = int(top) / max(int(bottom), 1)
    if (years * 100).is_integer():
        return f"{years:g}{symbol}"
    return f"{symbol[0]}(x, {top}/{bottom})"
