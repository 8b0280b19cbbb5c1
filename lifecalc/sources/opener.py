"""Opening what a request names, and keeping what has been read and made."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.remarks import gathering_apart, note, setting
from lifecalc.errors import LifecalcError, quote, unknown
from lifecalc.sources import bundled
from lifecalc.sources.spec import ADJUSTMENTS, ENDINGS, TableSpec

if TYPE_CHECKING:
    from lifecalc.files.sheet import Sheet
    from lifecalc.readers.construct.central_rates import RateFormula
    from lifecalc.readers.raw import RawTable
    from lifecalc.readers.tables import FoundTable

from lifecalc.sources.building import Unreadable, built, finished, not_a_table

_Made = TypeVar("_Made")
_KEPT_TABLES = 2_000


class Opener:
    """Opens sources, reading each file once: a pipe cannot be reread, and workbooks are slow."""

    def __init__(self) -> None:
        self._sheets: dict[str, list[Sheet]] = {}
        self._found: dict[tuple[str, str | None], list[FoundTable]] = {}
        self._made: dict[Hashable, tuple[Any, list[str]]] = {}

    def once(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        """What `make` gives, or its refusal. Its notes are said to each who asks."""
        if key not in self._made:
            if len(self._made) >= _KEPT_TABLES:
                self._made.clear()
            with gathering_apart() as remarks:
                try:
                    self._made[key] = make(), remarks.texts()
                except LifecalcError as error:
                    self._made[key] = error, []
        made, notes = self._made[key]
        if isinstance(made, LifecalcError):
            raise made.with_traceback(None)
        for text in notes:
            note(text)
        return made  # type: ignore[no-any-return]

    def resolved(self, request: TableSpec) -> TableSpec:
        """A column of the file wins over an adjustment of the same name."""
        if not (request.steps and request.is_file and request.steps[0].keys() & set(ADJUSTMENTS)):
            return request
        first, *later = request.steps
        tables = self.tables_in(replace(request, labels={}))
        keys = {key.lower() for table in tables for key in table.labels} & set(ADJUSTMENTS)
        picks = {k: v if isinstance(v, str) else v.table for k, v in first.items() if k in keys}
        rest = {key: value for key, value in first.items() if key not in picks}
        return replace(request, labels={**request.labels, **picks}, steps=(rest, *later))

    def tables_in(self, request: TableSpec) -> "list[FoundTable]":
        """The file's tables that have the labels asked for."""
        from lifecalc.files.containers import read_sheets
        from lifecalc.files.stream import read_bytes
        from lifecalc.readers.interpret.headers import Use
        from lifecalc.readers.picking import narrowed
        from lifecalc.readers.tables import find_tables

        key = (request.table, request.use)
        if key not in self._found:
            use = Use.parse(request.use)
            try:
                if request.table not in self._sheets:
                    self._sheets[request.table] = read_sheets(
                        read_bytes(request.table), request.name
                    )
                self._found[key] = find_tables(self._sheets[request.table], use, request.name)
            except LifecalcError as error:
                raise Unreadable(str(error)) from None
        return narrowed(self._found[key], request.labels, request.name)

    def open(self, request: TableSpec) -> "RawTable | RateFormula | Mortality":
        if request.is_file:
            from lifecalc.readers.picking import only_table

            tables = self.tables_in(request)
            tables = [table for table in tables if not table.doubt] or tables[:1]
            return self.figures_of(only_table(tables, request.name), request)
        if name := bundled.bundled_name(request.table):
            source: RawTable | RateFormula | Mortality = bundled.read_bundled(name)
        else:
            from lifecalc.sources import inline

            if not inline.is_inline(request.table):
                raise not_a_table(request.table)
            source = inline.read_inline(request.table, request.name)
        for key in request.labels.keys() - {"sex", "sheet", "year"} if request.written else ():
            error = unknown("key after #", key, (*ADJUSTMENTS, *ENDINGS))
            raise LifecalcError(f"{error} A table with commas in it goes in round brackets.")
        idle = [
            setting(key if key in ("sheet", "year") else "where")
            for key in request.labels
            if key != "sex"
        ]
        idle += [setting(option) for option in ("use", "decimal") if getattr(request, option)]
        if idle:
            raise LifecalcError(f"{idle[0]} has no effect on {request.name}, which is not a file.")
        return source

    def load(self, request: TableSpec) -> Mortality:
        return self.once(repr(request), lambda: self._loaded(self.resolved(request)))

    def _loaded(self, request: TableSpec) -> Mortality:
        if not request.steps:
            return self.made_from(built(self.open(request), request), request)
        from lifecalc.sources import steps as derived

        if derived.is_a_cohort(request):
            return self.made_from(*derived.cohort(request, self))
        source = TableSpec(request.table, request.labels, request.use, request.decimal)
        marked = replace(source, written="#", on_trial=request.on_trial)
        model = self.once(("source", repr(marked)), lambda: built(self.open(marked), marked))
        return self.made_from(model, request)

    def made_from(self, model: Mortality, request: TableSpec) -> Mortality:
        """The source's mortality, after all the request's steps and options."""
        if request.steps:
            from lifecalc.sources.steps import through_steps

            model = through_steps(model, request, self)
        model = finished(model, request)
        return replace(model, written=request.name + request.written) if request.written else model

    def figures_of(self, found: "FoundTable", request: TableSpec) -> "RawTable":
        from lifecalc.files.cells import DECIMAL_MARKS
        from lifecalc.readers.checks.plausibility import ambiguities, implausible
        from lifecalc.readers.figures import read_figures
        from lifecalc.readers.raw import Advice

        def try_out(advice: Advice) -> str | None:
            from lifecalc.readers.advice import tried

            def load(use: str) -> Mortality:
                return self.load(replace(request, use=use, on_trial=True, steps=()))

            return None if request.on_trial else tried(advice, found, load)

        if found.doubt:
            way = try_out(Advice("", {quantity: quantity for quantity in found.columns}))
            raise LifecalcError(
                f"{request.name} is marked {quote(found.doubt)}, so it does not hold rates of "
                "death. An improvement scale is for `adjust`."
                + f" To take its figures as they are all the same, give {way}."
                * bool(way)
            )
        raw = read_figures(found, request.name, DECIMAL_MARKS.get(request.decimal or ""))
        raw.faults.extend([*ambiguities(raw, found), *implausible(raw, chosen=bool(request.use))])
        return replace(raw, try_out=try_out)


_shared: ContextVar[Opener | None] = ContextVar("opener", default=None)


def opener() -> Opener:
    return _shared.get() or Opener()


@contextmanager
def sharing_files() -> Iterator[None]:
    """Within one command or one call, a file is read once however many tables come from it."""
    token = _shared.set(opener())
    try:
        yield
    finally:
        _shared.reset(token)
