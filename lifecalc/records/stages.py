"""When each expression is evaluated: none more often than what it rests on requires."""

from collections.abc import Collection, Sequence
from enum import IntEnum

from lifecalc.notation.evaluator import names_in
from lifecalc.notation.functions import FUNCTIONS, INTEREST_SYMBOLS
from lifecalc.notation.linking import is_statistic
from lifecalc.notation.program import Expression
from lifecalc.notation.scope import variable_named
from lifecalc.notation.syntax.tree import Call


class Stage(IntEnum):
    ROW = 0
    """It needs no table, so it can pick one."""
    TABLE = 1
    GRID = 2
    """It differs with the values at which every row is taken."""


def stages_of(
    expressions: Sequence[Expression],
    names: list[str],
    grid: Collection[str],
    fields: Sequence[str],
) -> list[Stage]:
    known = dict.fromkeys(grid, Stage.GRID)
    stages: list[Stage] = []

    def latest(used: Sequence[str]) -> Stage:
        found = (known.get(variable_named(name.strip(), names) or "", Stage.ROW) for name in used)
        return max(found, default=Stage.ROW)

    for expression in expressions:
        used, nodes = names_in(expression.tree), list(expression.tree.walk())
        stage = latest(used)
        if any(is_statistic(n) or (isinstance(n, Call) and n.name in FUNCTIONS) for n in nodes):
            stage = max(stage, Stage.TABLE, latest([*fields, "i", "delta"]))
        if INTEREST_SYMBOLS.keys() & set(used):
            stage = max(stage, latest(["i", "delta"]))
        if expression.named and expression.header in ("i", "delta"):
            # It sets the rate for those after it, and not for those before.
            stage = max([stage, *stages])
        stages.append(stage)
        known |= {expression.header: stage} if expression.named else {}
    return stages
