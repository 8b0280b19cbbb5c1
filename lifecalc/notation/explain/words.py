"""Restating a symbol in words, so that a user can see whether it was read as they meant it.

For example, adue(65,10,m=12) is "an annuity of 1 a year in advance on a life aged 65, for 10 years,
12 times a year". The start comes from the function's entry, and each option adds a clause.
"""

from collections.abc import Callable, Collection

from lifecalc.notation.catalogue import has_trait
from lifecalc.notation.evaluator import arguments_by_name
from lifecalc.notation.functions import CHOICES, FUNCTIONS
from lifecalc.notation.syntax.tree import Call, Node, Select
from lifecalc.notation.traits import Trait

# A function of this type writes an argument, either as it was typed or as its value.
Render = Callable[[Node], str]

_KINDS_OF_COVER = {"whole": "a whole-life", "term": "a term", "endowment": "an endowment"}
# The clauses appear in this order. {text} is the argument, and {years} is it followed by "years".
_CLAUSES = {
    "n": "for {years}",
    "defer": "deferred {years}",
    "m": "{text} times a year",
    "certain": "certain for {years}",
    "growth": "growing by {text} a year",
    "approx": "by {text}",
    "pay": "with premiums for {years}",
    "V": "from a reserve of {text}",
    "premium": "with premiums of {text} a year",
    "benefit": "with {text} on death",
    "claims": "with claims paid {text} times a year",
    "method": "by the {text} method",
    "i": "at interest {text}",
}
_CONTINUOUS_CLAUSES = {
    ("m", "inf"): "continuously",
    ("claims", "immediate"): "with claims paid at once",
}


def as_typed(node: Node) -> str:
    return node.span.text


def symbols_in(tree: Node, lives: Collection[str]) -> list[Call]:
    """Return the actuarial symbols of an expression, each once, in the order of evaluation."""
    symbols = {}
    for node in tree.own_nodes():
        if isinstance(node, Call) and node.name in FUNCTIONS and node.name not in lives:
            symbols[node.span.text] = node
    return list(symbols.values())


def in_words(call: Call, lives: Collection[str], render: Render = as_typed) -> str:
    """Describe a symbol in words. `lives` holds the names of the other lives' tables."""
    arguments = arguments_by_name(call)
    life = arguments.get("x")
    texts = {
        name: as_typed(node) if name in CHOICES else render(node)
        for name, node in arguments.items()
        if name != "x"
    }
    kind = texts.get("kind", "endowment" if "n" in texts else "whole")
    meaning = FUNCTIONS[call.name].meaning.format(
        x=life_in_words(life, lives, render) if life else "",
        age=_age_in_words(life, lives, render) if life else "",
        t=_years(texts.get("t", "1")),
        k=_years(texts.get("k", "")),
        level=texts.get("level"),
        cover=_KINDS_OF_COVER.get(kind, kind),
    )
    if "moment" in texts:
        meaning = f"moment {texts['moment']} of {meaning}"
    clauses = [_clause(name, texts[name]) for name in _CLAUSES if name in texts]
    return ", ".join([meaning, *clauses])


def life_in_words(node: Node, lives: Collection[str], render: Render) -> str:
    """Describe a life or a status, as in "a life aged 60" or "the first to die of ..."."""
    if isinstance(node, Select):
        life = f"a life selected at {render(node.age)}"
        return f"{life}, {_years(render(node.duration))} ago," if node.duration else life
    if isinstance(node, Call):
        if has_trait(node, Trait.STATUS):
            members = " and ".join(life_in_words(each, lives, render) for each in node.arguments)
            return f"the {'first' if node.name == 'joint' else 'last'} to die of {members}"
        if node.name in lives:
            return f"{life_in_words(node.arguments[0], lives, render)} ({node.name})"
        if node.name == "certain":
            return f"a term certain of {_years(render(node.arguments[0]))}"
        if _is_select_age(node):
            selection, duration = node.arguments
            return f"{life_in_words(selection, lives, render)}, {_years(render(duration))} ago,"
    return f"a life aged {render(node)}"


def _clause(option: str, text: str) -> str:
    if (option, text) in _CONTINUOUS_CLAUSES:
        return _CONTINUOUS_CLAUSES[option, text]
    return _CLAUSES[option].format(text=text, years=_years(text))


def _years(text: str) -> str:
    return "1 year" if text == "1" else f"{text} years"


def _is_select_age(node: Node) -> bool:
    """Say whether a node is [x], or [x] plus a duration."""
    if isinstance(node, Call) and node.name == "+":
        return _is_select_age(node.arguments[0])
    return isinstance(node, Select)


def _age_in_words(node: Node, lives: Collection[str], render: Render) -> str:
    if isinstance(node, Call) and node.name in lives:
        return f"{_age_in_words(node.arguments[0], lives, render)} on the table of {node.name}"
    return f"age {as_typed(node) if _is_select_age(node) else render(node)}"
