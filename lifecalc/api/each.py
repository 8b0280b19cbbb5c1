"""Every table of a file, by some of its labels."""

import os
from collections.abc import Callable, Sequence
from typing import TypeVar, Unpack

from lifecalc.api.loading import Reading, Spec, load
from lifecalc.api.public import public
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.remarks import gathering_apart, note, setting
from lifecalc.errors import LifecalcError, listing
from lifecalc.sources.opener import opener
from lifecalc.sources.spec import parse_spec

_Answer = TypeVar("_Answer")
Picks = dict[str, str]


@public
def load_each(
    table: Spec, by: str | Sequence[str], **options: Unpack[Reading]
) -> dict[tuple[str, ...], Mortality]:
    """Each table of a file, in its order, under its values of `by`: `year`, `sex` or any label.

    One that cannot be loaded is left out, with a warning. The options are those of `load`.
    """

    def loaded(picks: Picks) -> Mortality:
        return load(table, **options | Reading(where={**(options.get("where") or {}), **picks}))

    answers = answers_for(picks_in(table, by, options), loaded)
    return {tuple(picks.values()): model for picks, model in answers}


def picks_in(table: Spec, by: str | Sequence[str], options: Reading) -> list[Picks]:
    from lifecalc.readers.picking import each_by

    request = opener().resolved(parse_spec(os.fspath(table), **options))
    if not request.is_file:
        opener().open(request)
        raise LifecalcError(
            f"{setting('each')} has no effect on {request.name}, which is not a file."
        )
    keys = [key.strip() for key in (by.split(",") if isinstance(by, str) else by)]
    return each_by(opener().tables_in(request), keys, request.name)


def answers_for(
    tables: list[Picks], answer: Callable[[Picks], _Answer]
) -> list[tuple[Picks, _Answer]]:
    """Those that have one. Each note and refusal is said once, with the tables that it is about."""
    answers: list[tuple[Picks, _Answer]] = []
    refusals: dict[str, list[str]] = {}
    notes: dict[str, list[str]] = {}
    for picks in tables:
        name = " ".join(picks.values())
        with gathering_apart() as remarks:
            try:
                answers.append((picks, answer(picks)))
            except LifecalcError as error:
                refusals.setdefault(str(error), []).append(name)
                continue
        for text in remarks.texts():
            notes.setdefault(text, []).append(name)
    if not answers:
        raise LifecalcError(next(iter(refusals)))
    if len(refusals) > 1:
        left_out = [name for names in refusals.values() for name in names]
        note(f"{len(left_out)} of {len(tables)} tables are left out: {', '.join(left_out)}.")
    for why, names in refusals.items():
        note(f"left out {', '.join(names)}: {why}")
    for text, names in notes.items():
        note(text if len(names) == len(answers) else f"for {listing(names, 6)}: {text}")
    return answers
