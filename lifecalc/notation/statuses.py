"""What stands where x does: an age, a select life, a named life, a status or a certain term."""

from collections.abc import Callable

import numpy as np

from lifecalc.core.inputs import duration
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.select import selection_of
from lifecalc.core.numerics.arrays import SNAP, Array
from lifecalc.core.remarks import note, refuse
from lifecalc.core.valuation.lives import (
    NOW,
    Certain,
    Joint,
    Last,
    Life,
    Single,
    aged,
    selected_life,
)
from lifecalc.errors import LifecalcError
from lifecalc.notation.linking import is_statistic
from lifecalc.notation.scope import PendingTable, Scope
from lifecalc.notation.syntax.tree import Call, Node, Select, pointing_at

STATUSES = {"joint": Joint, "last": Last}
Evaluate = Callable[[Node], Array]


def life(node: Node, scope: Scope, evaluate: Evaluate) -> Life:
    return _life(node, scope, evaluate, scope.table, NOW)


def is_life(node: Node, scope: Scope) -> bool:
    if isinstance(node, Call) and node.name == "+":
        return is_life(node.arguments[0], scope)
    named = isinstance(node, Call) and node.name in (*STATUSES, "certain", *scope.lives)
    return (named and not is_statistic(node)) or isinstance(node, Select)


def _life(node: Node, scope: Scope, evaluate: Evaluate, table: Mortality, later: Array) -> Life:
    """The life that a node stands for, `later` years on."""
    with pointing_at(node):
        if isinstance(table, PendingTable) and table.fault and not _is_of_other_tables(node, scope):
            fault = table.fault
            return aged(table, refuse(np.nan, True, lambda _: fault))
        if not is_life(node, scope):
            age = evaluate(node)
            if table.select:
                note(
                    f"{table.name} is a select table, and a plain age takes its ultimate rates. "
                    "A life just selected is written in square brackets, as in [60]."
                )
            return aged(table, age if later is NOW else age + later)
        if isinstance(node, Select):
            since = later + _duration(node, evaluate, table)
            return selected_life(table, evaluate(node.age), since)
        assert isinstance(node, Call)
        if node.name == "+":
            return _life(
                node.arguments[0], scope, evaluate, table, later + evaluate(node.arguments[1])
            )
        is_status = node.name in STATUSES
        if node.keywords or not node.arguments or (len(node.arguments) > 1) != is_status:
            takes = "one age" if node.name in scope.lives else "one number of years"
            raise LifecalcError(f"{node.name} takes {'two or more lives' if is_status else takes}.")
        if node.name in scope.lives:
            return _life(node.arguments[0], scope, evaluate, scope.lives[node.name], later)
        if not is_status:
            years = duration(evaluate(node.arguments[0]), "a certain term")
            return Certain(duration(years - later, "what is left of a certain term"))
        members = [_life(argument, scope, evaluate, table, later) for argument in node.arguments]
        return STATUSES[node.name](
            tuple(m.living() if isinstance(m, Single) else m for m in members)
        )


def _is_of_other_tables(node: Node, scope: Scope) -> bool:
    return isinstance(node, Call) and is_life(node, scope)


def _duration(select: Select, evaluate: Evaluate, table: Mortality) -> Array:
    if select.duration is None:
        return NOW
    years, period = evaluate(select.duration), selection_of(table).period
    age, since = f"[{select.age.span.text}]", select.duration.span.text
    why = (
        f"{age}+{since} with no spaces is a duration, and is past the select period of {period} "
        f"years. For a sum, write {age} + {since}. For that duration, use the function form, "
        f"as in p({age}+{since})."
    )
    return refuse(years, years > period + SNAP, lambda _: why)
