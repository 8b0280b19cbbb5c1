"""One symbol worked back, by identities that are computed first, to values that are looked up."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import isclose, isfinite, nan

from lifecalc.core.valuation.lives import Status
from lifecalc.errors import LifecalcError, show
from lifecalc.notation.evaluator import arguments_of, evaluate
from lifecalc.notation.explain.identities import UnderUdd, identities
from lifecalc.notation.explain.symbols import Symbol
from lifecalc.notation.explain.working import Working
from lifecalc.notation.explain.workings import lines_of
from lifecalc.notation.functions import FUNCTIONS
from lifecalc.notation.scope import Scope
from lifecalc.notation.syntax.parser import parse
from lifecalc.notation.syntax.tree import Call, Name, Node

# An identity must agree to the first, and the figures printed in it to the second.
_AGREES, _AS_PRINTED = 1e-9, 2e-5
# An exam's tables have about six digits. More are shown where a difference would lose them.
_DIGITS = range(6, 11)


def with_numbers(tree: Node, values: Iterable[tuple[Node, float]], digits: int = 10) -> str:
    """A tree's text, with these parts of it replaced by their values."""
    pieces, position, source = [], tree.span.start, tree.span.source
    for node, value in values:
        text = f"{value:.{digits}g}"
        pieces += [source[position : node.span.start], f"({text})" if value < 0 else text]
        position = node.span.stop
    return "".join([*pieces, source[position : tree.span.stop]])


@dataclass(eq=False, repr=False)
class _Step:
    text: str
    value: float
    by_udd: float
    """What an exam's tables give, with deaths uniform between whole ages."""
    lines: list[str] = field(default_factory=list)
    """Each is equal to the value."""
    aside: list[str] = field(default_factory=list)
    """The exam's route, where it gives another figure."""
    parts: list["_Step"] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    is_joint: bool = False


def derivation(call: Call, scope: Scope) -> list[str]:
    """The lines under a symbol's heading: its own working, then that of each of its parts."""
    step = _Deriver().step(call, scope)
    own = [line for line in step.lines if line != f"{step.value:.6g}"]
    lines = [f"= {line}" for line in dict.fromkeys([*own, show(step.value)])] + step.rows
    if step.aside:
        route, numbers = step.aside
        whose = " for the status itself" if step.is_joint else ""
        lines += [f"The exam's route assumes uniform deaths (UDD){whose}, and differs:"]
        lines += [f"  {route}", f"  = {numbers}", f"  = {_against(step)}"]
    if parts := [line for part in _all_parts(step, set()) for line in _briefly(part)]:
        lines += ["where", *(f"  {line}" for line in parts)]
    if not step.aside and not _agree(step.by_udd, step.value):
        lines.append(f"The exam's route, with the UDD values, differs: {_against(step)}")
    return [f"  {line}" for line in lines]


def _against(step: _Step) -> str:
    gap = step.by_udd - step.value
    return f"{show(step.by_udd)}, which is {abs(gap):.2g} {'more' if gap > 0 else 'less'}"


def _all_parts(step: _Step, seen: set[_Step]) -> Iterator[_Step]:
    for part in step.parts:
        if part not in seen:
            seen.add(part)
            yield part
            yield from _all_parts(part, seen)


def _briefly(part: _Step) -> Iterator[str]:
    if not part.lines:
        return
    value = f"{part.value:.6g}"
    # A sum's first terms speak for themselves.
    if len(part.lines) > 1 and not part.lines[0].startswith(("sum ", "integral ")):
        yield f"{part.text} = {part.lines[0]}"
        yield "  = " + " = ".join(dict.fromkeys([part.lines[1], value]))
    else:
        yield f"{part.text} = {part.lines[-1]} = {value}"
    if part.aside:
        yield f"  by UDD, {part.aside[0]}"
        yield f"  = {part.aside[1]} = {part.by_udd:.6g}"


def _agree(one: float, other: float, within: float = _AGREES) -> bool:
    # A reserve of nothing is a difference of two values near 1.
    return isclose(one, other, rel_tol=within) or (other == 0 and abs(one) < within / 100)


def _value(text: str, scope: Scope) -> float:
    try:
        return float(evaluate(parse(text), scope))
    except LifecalcError:
        return nan


def _terms(node: Node) -> Iterator[Node]:
    if isinstance(node, Name) or (isinstance(node, Call) and node.name in FUNCTIONS):
        yield node
    else:
        for child in node.children:
            yield from _terms(child)


class _Deriver:
    """Keeps each part, since a premium or a reserve needs the same ones again and again."""

    def __init__(self) -> None:
        self._known: dict[str, _Step] = {}

    def step(self, call: Call, scope: Scope) -> _Step:
        arguments = arguments_of(call, scope)
        value = float(FUNCTIONS[call.name].compute(arguments))
        step, group = _Step(call.span.text, value, value), FUNCTIONS[call.name].group
        if arguments.subject and isfinite(value):
            # No variable of the user's may hide a symbol, and i and d follow the symbol's own rate.
            bare = replace(scope.settled(), variables={}, rate=arguments.rate)
            with suppress(LifecalcError):
                for line in identities(Symbol.of(call.name, arguments, bare)):
                    if self._follows(step, line, bare):
                        break
        # A probability's own formula already shows its rows, and the rule between them.
        if not step.lines or group == "Probability":
            working = Working(call.name, arguments, value)
            step.lines, step.rows = lines_of(working), working.rows_used()
        step.is_joint = isinstance(arguments.subject, Status)
        return step

    def _part(self, node: Node, scope: Scope) -> _Step:
        text = node.span.text
        if not isinstance(node, Call) or FUNCTIONS[node.name].group in ("Interest", "Table"):
            value = float(evaluate(node, scope))
            return _Step(text, value, value)
        if text not in self._known:
            self._known[text] = self.step(node, scope)
        return self._known[text]

    def _follows(self, step: _Step, line: str, scope: Scope) -> bool:
        """Takes a line as the step's working if it agrees, or as an aside if only UDD is amiss."""
        value = _value(line, scope)
        agrees = _agree(value, step.value)
        if not (agrees or (isinstance(line, UnderUdd) and isfinite(value))):
            return False
        tree = parse(line)
        nodes = list(_terms(tree))
        parts = [self._part(node, scope) for node in nodes]

        def put_in(figure: Callable[[_Step], float], digits: int) -> str:
            values = zip(nodes, map(figure, parts), strict=True)
            return with_numbers(tree, values, digits)

        for digits in _DIGITS:
            numbers = put_in(lambda part: part.value, digits)
            if _agree(_value(numbers, scope), step.value if agrees else value, _AS_PRINTED):
                (step.lines if agrees else step.aside).extend([line, numbers])
                step.parts, step.by_udd = parts, _value(put_in(lambda p: p.by_udd, 17), scope)
                if all(part.by_udd == part.value for part in parts):
                    step.by_udd = step.value if agrees else value
                return True
        return False
