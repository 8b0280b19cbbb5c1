"""Actuarial symbols as they are printed, such as 25|15q25 and adue(12)45:20, read as calls."""

import re

from lifecalc.notation.syntax.tree import Call, Name, Node, NotationError, Number, Span

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
_SPELLINGS = {"ä": "adue", "e°": "ecirc", "eº": "ecirc", "e̊": "ecirc", "μ": "mu", "µ": "mu"}
_SPANS = ("p", "q", "d", "E")
_INSURANCES = ("A", "Aterm", "Abar", "Abarterm", "IA", "IAterm", "DAterm")
_ANNUITIES = ("a", "adue", "abar", "Iadue")
_EXPECTATIONS = ("e", "ecirc")
_PLAIN = ("l", "mu", "m", "s", "L", "T", "Dx", "Nx", "Sx", "Cx", "Mx", "Rx")
_POLICIES = {"P": "premium", "Pterm": "premium", "V": "reserve"}
_SYMBOLS = (*_POLICIES, *_SPELLINGS, *_SPANS, *_INSURANCES, *_ANNUITIES, *_EXPECTATIONS, *_PLAIN)
_LONGEST_PREFIX, _HIGHEST_MOMENT = 200, 4

HEAD = re.compile(
    rf"(?:(?P<defer>{NUMBER})\|)?(?P<prefix>{NUMBER})?"
    rf"(?P<symbol>{'|'.join(sorted(_SYMBOLS, key=len, reverse=True))})"
    r"(?:\((?P<m>[0-9]+)\))?(?=[0-9\[])"
)


def as_call(head: re.Match[str], span: Span, age: Node, term: Node | None) -> Call:
    """The function call that a symbol stands for."""
    name = _SPELLINGS.get(head["symbol"], head["symbol"])
    arguments, keywords = [age], []

    def number(part: str) -> Number:
        return Number(Span(span.source, *head.span(part)), float(head[part]))

    if name in _POLICIES:
        if bool(head["prefix"]) != (name == "V") or head["defer"] or head["m"]:
            raise NotationError("premiums are written P45 or P45:20, and reserves 10V45.", span)
        years = [number("prefix")] if name == "V" else []
        kind = (("kind", Name(Span("term", 0, 4), "term")),) * (name == "Pterm")
        return Call(span, _POLICIES[name], (age, *years, *([term] if term else [])), kind)
    if head["prefix"]:
        size = float(head["prefix"])
        if name in _SPANS and size < _LONGEST_PREFIX:
            arguments.append(number("prefix"))
        elif name in _INSURANCES and size in range(1, _HIGHEST_MOMENT + 1):
            keywords.append(("moment", number("prefix")))
        else:
            product = f"{head['prefix']}*{span.source[head.start('symbol') : span.stop]}"
            meaning = "a duration" if name in _SPANS else "a moment"
            reading = (
                f"would be read as {meaning}" if name in _SPANS + _INSURANCES else "has no sense"
            )
            hint = " For a power of ten, use a small e." if name == "E" else ""
            raise NotationError(
                f"the prefix {head['prefix']} {reading} here. To multiply, write {product}.{hint}",
                span,
            )
    for part, allowed in (("defer", ("q",)), ("m", ())):
        if head[part] and name not in (*allowed, *_INSURANCES, *_ANNUITIES):
            what = "a deferment" if part == "defer" else "a number of payments a year"
            raise NotationError(f"{head['symbol']} does not take {what}.", span)
        if head[part]:
            keywords.append((part, number(part)))
    if term is not None:
        if name not in (*_INSURANCES, *_ANNUITIES, *_EXPECTATIONS):
            raise NotationError(
                f"x:n is a term, which {head['symbol']} does not take. A duration goes in front, "
                "as in 5p60, and two lives are written p(joint(60,70), 5).",
                span,
            )
        arguments.append(term)
    return Call(span, name, tuple(arguments), tuple(keywords))
