"""Symbols restated in words, so that a misreading shows."""

from collections.abc import Callable, Collection

from lifecalc.notation.evaluator import bind
from lifecalc.notation.functions import CHOICES, FUNCTIONS
from lifecalc.notation.syntax.tree import Call, Node, Select

Render = Callable[[Node], str]

_COVERS = {"whole": "a whole-life", "term": "a term", "endowment": "an endowment"}
_CONTINUOUS = {("m", "inf"): "continuously", ("claims", "immediate"): "with claims paid at once"}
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


def as_typed(node: Node) -> str:
    return node.span.text


def symbols_in(tree: Node, lives: Collection[str]) -> list[Call]:
    """The actuarial symbols of an expression, each once, in the order of evaluation."""
    calls = (node for node in tree.walk() if isinstance(node, Call) and node.name in FUNCTIONS)
    return list({call.span.text: call for call in calls if call.name not in lives}.values())


def in_words(call: Call, lives: Collection[str], render: Render = as_typed) -> str:
    """`render` writes an argument: as typed, or as its value."""
    bound = bind(call)
    texts = {
        name: as_typed(node) if name in CHOICES else render(node)
        for name, node in bound.items()
        if name != "x"
    }
    kind = texts.get("kind", "endowment" if "n" in texts else "whole")
    words = FUNCTIONS[call.name].meaning.format(
        x=life_in_words(bound["x"], lives, render) if "x" in bound else "",
        age=_age(bound["x"], lives, render) if "x" in bound else "",
        t=_years(texts.get("t", "1")),
        k=_years(texts.get("k", "")),
        level=texts.get("level"),
        cover=_COVERS.get(kind, kind),
    )
    clauses = [
        _CONTINUOUS.get((name, texts[name]))
        or clause.format(text=texts[name], years=_years(texts[name]))
        for name, clause in _CLAUSES.items()
        if name in texts
    ]
    moment = f"moment {texts['moment']} of " if "moment" in texts else ""
    return moment + ", ".join([words, *clauses])


def _years(text: str) -> str:
    return "1 year" if text == "1" else f"{text} years"


def _is_select(node: Node) -> bool:
    added = isinstance(node, Call) and node.name == "+" and _is_select(node.arguments[0])
    return added or isinstance(node, Select)


def _age(node: Node, lives: Collection[str], render: Render) -> str:
    if isinstance(node, Call) and node.name in lives:
        return f"{_age(node.arguments[0], lives, render)} on the table of {node.name}"
    return f"age {as_typed(node) if _is_select(node) else render(node)}"


def life_in_words(node: Node, lives: Collection[str], render: Render) -> str:
    if isinstance(node, Select):
        life = f"a life selected at {render(node.age)}"
        return f"{life}, {_years(render(node.duration))} ago," if node.duration else life
    if isinstance(node, Call) and node.name in ("joint", "last"):
        members = " and ".join(life_in_words(member, lives, render) for member in node.arguments)
        return f"the {'first' if node.name == 'joint' else 'last'} to die of {members}"
    if isinstance(node, Call) and node.name in lives:
        return f"{life_in_words(node.arguments[0], lives, render)} ({node.name})"
    if isinstance(node, Call) and node.name == "certain":
        return f"a term certain of {_years(render(node.arguments[0]))}"
    if isinstance(node, Call) and node.name == "+" and _is_select(node):
        chosen, since = node.arguments
        return f"{life_in_words(chosen, lives, render)}, {_years(render(since))} ago,"
    return f"a life aged {render(node)}"
