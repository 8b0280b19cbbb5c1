"""Evaluating a call of a user's function, for all the rows of a scope at once.

The values that are not yet in the function's memo become a task, which evaluates the body on
arrays. A recursion does not use Python's stack. When a body needs a missing value of a function
that is already at work, a task for that value goes on a stack of our own, and the body is
interrupted. It is evaluated again once the value is known.

The calls in one task may need each other, as live(1) and live(2) do. Such a task is split, until a
call that needs a value in its own task can only be one that needs itself.
"""

import math
from collections import defaultdict
from functools import lru_cache

import numpy as np

from lifecalc import limits
from lifecalc.core.numerics.arrays import Array, broadcast_flat, distinct_rows, floats
from lifecalc.core.remarks import RowPicker, note, refusals_as_nan, refuse_rows
from lifecalc.errors import LifecalcError
from lifecalc.notation import work
from lifecalc.notation.catalogue import CALLABLE, has_trait
from lifecalc.notation.definitions.memo import Key, Memo, Remark, Task, Workspace
from lifecalc.notation.definitions.outside import Outside, ready_for_calls
from lifecalc.notation.definitions.single_values import SingleValue, remark_in_row
from lifecalc.notation.scope import Evaluate, Scope
from lifecalc.notation.syntax.tree import Definition, UserCall
from lifecalc.notation.traits import Trait

# Bodies are evaluated inside one another only while their heights add up to no more than this.
_MOST_NESTING = 40
# This many recursions run side by side, which bounds the values that they keep.
RECURSIONS_AT_ONCE = 512
# Past this depth a recursion may well be endless, and single values find that out far sooner.
_DEEPEST_ON_ARRAYS = 1_500
# Between calls, the memos are emptied if they hold more values than this.
_VALUES_KEPT = 1_000_000
# An endless recursion makes its row bad, but it is slow to find, so this many end the run.
_MOST_ENDLESS = 3
_CALLS_SHOWN = 4


class _Interrupted(Exception):
    """The stack of tasks has changed, so the body that was being evaluated must wait."""


class _PlacedReason(str):
    """This reason for a refusal already says in which call it arose."""

    __slots__ = ()


def evaluate_user_call(call: UserCall, scope: Scope, evaluate: Evaluate) -> Array:
    scope = ready_for_calls(scope)
    outside, rows = scope.outside, scope.outside_rows
    assert isinstance(outside, Outside) and rows is not None
    arguments = [evaluate(argument, scope) for argument in call.arguments]
    shape = np.broadcast_shapes(rows.shape, *(argument.shape for argument in arguments))
    memo, examples = outside.memo_for(call.definition, broadcast_flat(rows, shape).astype(np.intp))
    columns = [floats(examples), *(broadcast_flat(argument, shape) for argument in arguments)]
    distinct, kinds = distinct_rows(columns)
    table = np.column_stack(columns)[distinct]
    # A row with a missing argument has been refused already.
    usable = np.flatnonzero(~np.isnan(table).any(axis=1))
    keys: list[Key] = list(zip(*table[usable].T.tolist(), strict=True))

    values = np.full(distinct.size, np.nan)
    remarks: dict[int, Remark] = {}
    worker = _Worker(outside.workspace, evaluate)
    is_outermost = not outside.workspace.tasks
    step = RECURSIONS_AT_ONCE if is_outermost and call.definition.may_recurse else len(keys) + 1
    with work.limit_work():
        for start in range(0, len(keys), step):
            some, places = keys[start : start + step], usable[start : start + step]
            if is_outermost and outside.workspace.value_count > _VALUES_KEPT:
                outside.workspace.forget_values()
            if missing := [key for key in some if key not in memo.values]:
                worker.work_out(memo, missing)
            values[places] = [memo.values[key] for key in some]
            if memo.remarks:
                found = zip(places.tolist(), map(memo.remarks.get, some), strict=True)
                remarks |= {place: remark for place, remark in found if remark}
    kinds = kinds.reshape(shape)
    return _with_remarks(floats(values[kinds]), kinds, remarks)


def _with_remarks(values: Array, kinds: np.ndarray, remarks: dict[int, Remark]) -> Array:
    """Give each row the remarks on its value. `kinds` holds each row's key in `remarks`."""
    noted = defaultdict(list)
    for kind, remark in remarks.items():
        for text in remark.notes:
            noted[text].append(kind)
    for text, noted_kinds in noted.items():
        note(text, np.isin(kinds, noted_kinds))
    refused = [kind for kind, remark in remarks.items() if remark.reason is not None]

    def reason(value_in_row: RowPicker) -> str:
        return remarks[int(value_in_row(kinds))].reason or ""

    return refuse_rows(values, np.isin(kinds, refused), reason) if refused else values


class _Worker:
    """This works through the stack of tasks."""

    def __init__(self, workspace: Workspace, evaluate: Evaluate) -> None:
        self._space = workspace
        self._tasks = workspace.tasks
        self._evaluate = evaluate

    def work_out(self, memo: Memo, keys: list[Key]) -> None:
        """Put the values of these calls in the memo, or interrupt the body that needs them."""
        caller = self._tasks[-1] if self._tasks else None
        if caller is None:
            self._run_outermost(Task(memo, keys, depth=1))
            return
        for key in keys:
            if key in memo.in_progress:
                self._untangle(memo.in_progress[key], key)
                raise _Interrupted
        deepest = _depth_limit(memo.function)
        if min(caller.depth, len(memo.in_progress)) >= deepest:
            self._refuse_endless(deepest)
            raise _Interrupted
        task = Task(memo, keys, caller.depth + 1)
        has_room = self._space.nesting + memo.function.height <= _MOST_NESTING
        # A memo that was made inside the caller's body would be lost if that were interrupted.
        if memo.generation <= caller.memo.generation and (memo.in_progress or not has_room):
            self._tasks.append(task)
            raise _Interrupted
        self._run(task)

    def _run_outermost(self, task: Task) -> None:
        try:
            self._run(task)
        except RecursionError:
            raise LifecalcError(
                "this recursion goes too deep through solve or a random variable: "
                f"{_chain(self._calls_in_progress())}."
            ) from None
        finally:
            self._space.drop_tasks_from(0)

    def _run(self, first: Task) -> None:
        """Finish a task, and all those that it gives rise to."""
        tasks, base = self._tasks, len(self._tasks)
        caller = tasks[-1] if tasks else None
        tasks.append(first)
        while len(tasks) > base:
            try:
                self._attempt(tasks[-1])
            except _Interrupted:
                if caller and (len(tasks) < base or tasks[base - 1] is not caller):
                    raise

    def _attempt(self, task: Task) -> None:
        memo = task.memo
        if not task.has_started and not self._start(task):
            return
        self._space.nesting += memo.function.height
        try:
            if len(task.keys) == 1:
                single = SingleValue(memo, task.keys[0], self._evaluate, self.work_out)
                self._store(memo, task.keys[0], single.value(), single.remark)
            else:
                self._evaluate_on_arrays(memo, task.keys)
        finally:
            self._space.nesting -= memo.function.height
        self._tasks.pop().release()

    def _start(self, task: Task) -> bool:
        """Mark the last task's calls as in progress. Return False if it is split or not needed."""
        memo, space = task.memo, self._space
        task.keys = [key for key in task.keys if key not in memo.values]
        if not task.keys or (len(task.keys) > 1 and task.depth > _DEEPEST_ON_ARRAYS):
            self._tasks.pop()
            self._tasks.extend(Task(memo, [key], task.depth) for key in task.keys)
            return False
        work.count_work(len(task.keys))
        space.value_count += len(task.keys)
        space.memos.add(memo)
        if space.value_count > limits.FUNCTION_VALUES:
            advice = f"The calls go {_chain(self._calls_in_progress())}."
            limits.enforce(space.value_count, limits.FUNCTION_VALUES, "values of functions", advice)
        memo.in_progress.update(dict.fromkeys(task.keys, task))
        task.has_started = True
        return True

    def _evaluate_on_arrays(self, memo: Memo, keys: list[Key]) -> None:
        with refusals_as_nan() as remarks:
            values = self._evaluate(memo.function.body, memo.scope_of_body(keys))
        has_remark = remarks.refused(len(keys))
        values = np.where(has_remark, np.nan, values)
        memo.values.update(zip(keys, values.tolist(), strict=True))
        for _, rows in remarks.notes:
            has_remark = has_remark | rows
        for row in np.flatnonzero(has_remark).tolist():
            self._store(memo, keys[row], float(values[row]), remark_in_row(remarks, row, len(keys)))

    def _store(self, memo: Memo, key: Key, value: float, remark: Remark | None) -> None:
        memo.values[key] = value
        if remark is None:
            return
        reason = remark.reason
        # An unusable cell is refused with its variable's name, which the file's reader looks for.
        if reason and not isinstance(reason, _PlacedReason) and reason not in memo.scope.variables:
            remark = remark._replace(reason=_PlacedReason(f"in {memo.describe(key)}, {reason}"))
        memo.remarks[key] = remark

    def _untangle(self, task: Task, key: Key) -> None:
        """Split a task that needs one of its own values, or refuse the call if it needs itself."""
        position = len(self._tasks) - 1
        while self._tasks[position] is not task:
            position -= 1
        memo = task.memo
        groups = _groups_by_one_argument(task.keys)
        if len(groups) == 1:
            # The calls differ only by row, and a row never needs another row's values.
            circle = [(memo, key), *self._calls_in_progress(position + 1), (memo, key)]
            reason = f"{memo.describe(key)} needs its own value: {_chain(circle)}.{_hint(memo)}"
            self._store(memo, key, math.nan, Remark(_PlacedReason(reason)))
        self._space.drop_tasks_from(position)
        self._tasks.extend(Task(memo, keys, task.depth) for keys in reversed(groups))

    def _refuse_endless(self, deepest: int) -> None:
        """Refuse every call in the chain of single values that has reached the limit."""
        chain = self._calls_in_progress()
        reason = (
            f"this recursion has not ended within the limit of {deepest:,} calls: "
            f"{_chain(chain)}.{_hint(chain[-1][0])}"
        )
        self._space.endless_count += 1
        if self._space.endless_count >= _MOST_ENDLESS:
            raise LifecalcError(reason)
        remark = Remark(_PlacedReason(reason))
        # A task of depth 1 is always kept or finished, since its caller reads each of its values.
        while self._tasks and len((task := self._tasks[-1]).keys) == 1:
            if not task.has_started and task.depth <= _DEEPEST_ON_ARRAYS + 1:
                break
            if task.has_started:
                self._store(task.memo, task.keys[0], math.nan, remark)
            self._tasks.pop().release()

    def _calls_in_progress(self, start: int = 0) -> list[tuple[Memo, Key]]:
        """Return one call from each task in the chain that has led to the last."""
        return [(task.memo, task.keys[0]) for task in self._tasks[start:] if task.has_started]


@lru_cache(maxsize=256)
def _depth_limit(function: Definition) -> int:
    """Return how deep a function may go, which is less if it calls itself in a sum or the like."""
    for node in function.body.walk():
        if has_trait(node, Trait.BINDS_VARIABLE | Trait.STATISTIC):
            calls = (part for part in node.walk() if isinstance(part, UserCall))
            if any(call.definition is function for call in calls):
                return limits.CALL_DEPTH_IN_SUMS
    return limits.CALL_DEPTH


def _groups_by_one_argument(keys: list[Key]) -> list[list[Key]]:
    """Divide calls by the argument that has the fewest values, out of those that have several."""
    counts = {place: len({key[place] for key in keys}) for place in range(1, len(keys[0]))}
    varying = [place for place, count in counts.items() if count > 1]
    if not varying:
        return [keys]
    place = min(varying, key=counts.__getitem__)
    groups = defaultdict(list)
    for key in keys:
        groups[key[place]].append(key)
    return [groups[value] for value in sorted(groups)]


def _chain(calls: list[tuple[Memo, Key]]) -> str:
    """Write a chain of calls, leaving out the middle of a long one."""
    is_long = len(calls) > 2 * _CALLS_SHOWN
    shown = [*calls[:_CALLS_SHOWN], calls[-1]] if is_long else calls
    texts = [memo.describe(key) for memo, key in shown]
    if is_long:
        texts.insert(-1, "...")
    return " -> ".join(texts)


def _hint(memo: Memo) -> str:
    name = memo.function.name
    if name not in CALLABLE:
        return ""
    return f" Your function {name} hides the built-in one. To use both, give yours another name."
