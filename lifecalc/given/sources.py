"""The tables of a question, made anew for each guess at what they leave open."""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from lifecalc.core.mortality.guessed import Guess, Sketch, blank_table, filled, leaves_open
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.scattered import ScatteredTable
from lifecalc.core.mortality.table import Table, assuming
from lifecalc.errors import LifecalcError, quote
from lifecalc.given.facts import listed
from lifecalc.notation.arithmetic import formula
from lifecalc.notation.syntax.parser import NAME
from lifecalc.sources import inline
from lifecalc.sources.opener import Opener
from lifecalc.sources.spec import TableSpec
from lifecalc.sources.templates import fields_in, with_numbers

if TYPE_CHECKING:
    from lifecalc.readers.construct.central_rates import RateFormula
    from lifecalc.readers.raw import RawTable

_Made = TypeVar("_Made")
_MARK = "given:"
_CHANGE_THE_RATES = {"scale", "add-force", "age-shift", "blend", "improve"}
_LONGEST_SELECT_PERIOD = 50


@dataclass(frozen=True, eq=False, repr=False)
class Opening:
    """A table with something unknown: a given: source, or a whole TABLE with gaps."""

    key: str
    life: str
    select_period: int = 0
    has_radix: bool = False


class Sources:
    """The main table, under the name "", and those of the other lives."""

    def __init__(self, requests: Mapping[str, TableSpec | Mortality], opener: Opener) -> None:
        self.facts: list[tuple[str, str]] = []
        """Each one's text, and the key of the table that it is about."""
        self.blanks: list[Opening] = []
        self._periods: dict[str, int] = {}
        self._assumptions: dict[str, str | None] = {}
        self.requests = {
            life: self._marked(one, life, one.assume) if isinstance(one, TableSpec) else one
            for life, one in requests.items()
        }
        names = (name for one in self.requests.values() for name in fields_in(one))
        self.fields = list(dict.fromkeys(names))
        for name in self.fields:
            if not re.fullmatch(NAME, name.strip()):
                raise LifecalcError(f"braces hold one name, as in 2*{{k}}, and not {quote(name)}.")
        parts = (p for one in requests.values() if isinstance(one, TableSpec) for p in one.parts())
        self.have_formulas = any(re.match(r"\s*(s|mu|mx):.*\{", part.table) for part in parts)
        self._opener = _Guessing(opener)

    def _marked(
        self, request: TableSpec, life: str, assume: str | None, top: bool = True
    ) -> TableSpec:
        """With a mark of its own in the place of each given: source."""
        labels = {k: v for k, v in request.labels.items() if k.lower() != "select-period"}
        period = next((_period(v) for k, v in request.labels.items() if k not in labels), 0)
        table = request.table
        # Cells that the user has closed are a table of their own.
        if inline.is_given(table) and not (request.close and inline.has_only_cells(table)):
            table = _MARK + " " * len(self.blanks)
            is_changed = any(step.keys() & _CHANGE_THE_RATES for step in request.steps)
            about = life if top and not is_changed else table
            self.facts += [(text, about) for text in listed(request.table.partition(":")[2])]
            self.blanks.append(Opening(table, life, period))
            self._assumptions[table] = assume
        elif period:
            self._periods[life] = period
        steps = tuple(
            {
                key: self._marked(value, life, assume, False)
                if isinstance(value, TableSpec)
                else value
                for key, value in step.items()
            }
            for step in request.steps
        )
        return replace(request, table=table, labels=labels, steps=steps)

    def loaded(
        self,
        numbers: Mapping[str, float],
        guesses: Mapping[str, Guess],
        wide_rows: Mapping[str, list[tuple[int, int]]],
        *,
        sketched: bool,
    ) -> dict[str, Mortality]:
        """By life, and by the mark of each given: source. One without a guess keeps its gaps."""
        sources: dict[str, Mortality] = {}
        for blank in self.blanks:
            table = filled(blank_table(wide_rows.get(blank.life, ())), guesses[blank.key])
            sources[blank.key] = assuming(table, self._assumptions[blank.key] or "udd")
        self._opener.sources = sources
        tables = dict(sources)
        for life, one in self.requests.items():
            if isinstance(one, TableSpec) and fields_in(one):
                one = with_numbers(one, numbers)
                kind, _, body = one.table.partition(":")
                if sketched and kind == "s" and not (one.steps or one.assume):
                    one = Sketch(formula(body))
            if isinstance(one, TableSpec):
                one = self._opener.load(one)
            if life in self._periods and not isinstance(one, Table):
                one = assuming(one, "udd")
            is_guessed = life in guesses and isinstance(one, Table)
            tables[life] = filled(one, guesses[life]) if is_guessed else one  # type: ignore[arg-type]
        return tables

    def gaps_in(self, tables: Mapping[str, Mortality]) -> Iterator[Opening]:
        for life in self.requests:
            table, period = tables[life], self._periods.get(life, 0)
            if period or leaves_open(table):
                has_radix = not (isinstance(table, ScatteredTable) and np.isnan(table.lx[0]))
                yield Opening(
                    life, life, table.select.period if table.select else period, has_radix
                )


def links_across_holes(table: Mortality) -> Iterator[str]:
    """What a file's scattered cells say besides its rates, as facts."""
    if not isinstance(table, ScatteredTable):
        return
    ages, lx = table.ages.tolist(), table.lx.tolist()
    latest: dict[int, float] = {}
    for row, (age, group) in enumerate(zip(ages, table.groups.tolist(), strict=True)):
        if row and np.isnan(table.hazards[row - 1]):
            if lx[row] > 0:
                yield f"l({age}) = {lx[row]!r}"
            elif group in latest:
                years = age - latest[group]
                yield f"p({latest[group]}, {years}) = {float(np.exp(-table.steps[row]))!r}"
        if row + 1 < len(ages) and np.isnan(lx[row] + lx[row + 1]) and table.known_deaths[row] > 0:
            yield f"d({age}, {ages[row + 1] - age}) = {float(table.known_deaths[row])!r}"
        latest[group] = age


def _period(text: str) -> int:
    if text.strip() not in map(str, range(1, _LONGEST_SELECT_PERIOD + 1)):
        raise LifecalcError(
            f"select-period takes a whole number of years from 1 to {_LONGEST_SELECT_PERIOD}, not "
            f"{quote(text)}."
        )
    return int(text)


class _Guessing(Opener):
    """Opens a mark as its guessed table, and keeps nothing that is made from one."""

    def __init__(self, shared: Opener) -> None:
        self.__dict__.update(shared.__dict__)
        self.sources: Mapping[str, Mortality] = {}

    def once(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        return make() if _MARK in str(key) else super().once(key, make)

    def open(self, request: TableSpec) -> "RawTable | RateFormula | Mortality":
        return self.sources.get(request.table) or super().open(request)
