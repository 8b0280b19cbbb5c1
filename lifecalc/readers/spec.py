"""From a TABLE and its options to mortality."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.table import assuming
from lifecalc.core.remarks import setting
from lifecalc.errors import LifecalcError, listing, quote, suggest, unknown
from lifecalc.readers import bundled

if TYPE_CHECKING:
    from lifecalc.readers.build.central_rates import RateFormula
    from lifecalc.readers.formats.grid import Sheet
    from lifecalc.readers.locate.tables import Found
    from lifecalc.readers.raw import RawTable

_SEXES = {"m": "male", "f": "female", "male": "male", "female": "female", "total": "total"}


@dataclass(frozen=True)
class Request:
    """A TABLE, with all that is said about how to read it."""

    table: str
    labels: Mapping[str, str] = field(default_factory=dict)
    """Sheet, year, sex and the columns of --where."""
    use: str | None = None
    decimal: str | None = None
    assume: str | None = None
    close: str | None = None
    selected_at: float | None = None
    on_trial: bool = False
    """Only read to see whether some advice would work."""

    @property
    def name(self) -> str:
        if self.table == "-":
            return "standard input"
        return self.table if len(self.table) <= 60 or self.is_file else f"{self.table[:57]}..."

    @property
    def is_file(self) -> bool:
        if bundled.bundled_name(self.table):
            return False
        return self.table == "-" or os.path.exists(self.table)

    @property
    def sex(self) -> str | None:
        return _SEXES.get(self.labels.get("sex", "").strip().lower())


def request_for(
    table: str,
    *,
    sex: str | None = None,
    year: str | int | None = None,
    sheet: str | None = None,
    where: Mapping[str, str] | None = None,
    use: str | None = None,
    decimal: str | None = None,
    assume: str | None = None,
    close: str | None = None,
    selected_at: float | None = None,
) -> Request:
    """Options after a # in `table` are that table's own, and win over the others."""
    if sex is not None and "{" not in sex and sex.strip().lower() not in _SEXES:
        raise unknown("sex", sex, _SEXES)
    given = {"sheet": sheet, "year": year, "sex": sex, **(where or {})}
    options = {"use": use, "decimal": decimal, "assume": assume, "close": close}
    if "#" in table and not os.path.exists(table):
        from lifecalc.readers import values

        table, _, own = table.rpartition("#")
        for item in own.split(","):
            name, value = values.pair(item, "what follows #", "uk.xlsx#sheet=2020,sex=f")
            if name == "selected-at":
                selected_at = values.number(value, name)
            elif name in options:
                options[name] = value
            else:
                given[name.lower() if name.lower() in given else name] = value
    if options["decimal"] not in (None, "point", "comma"):
        raise unknown("decimal mark", str(options["decimal"]), ("point", "comma"))
    labels = {key: str(value) for key, value in given.items() if value is not None}
    return Request(table, labels, selected_at=selected_at, on_trial=False, **options)


class Unreadable(LifecalcError):
    """A file that is missing or holds no table, as opposed to a fault in the options."""


class Opener:
    """Opens sources, reading each file once: a pipe cannot be reread, and workbooks are slow."""

    def __init__(self) -> None:
        self._sheets: dict[str, list[Sheet]] = {}
        self._found: dict[tuple[str, str | None], list[Found]] = {}

    def tables_in(self, request: Request) -> "list[Found]":
        """The file's tables that have the labels asked for."""
        from lifecalc.readers.formats.containers import read_sheets
        from lifecalc.readers.formats.source import read_bytes
        from lifecalc.readers.interpret.headers import Use
        from lifecalc.readers.locate.picking import narrowed
        from lifecalc.readers.locate.tables import find_tables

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

    def open(self, request: Request) -> "RawTable | RateFormula | Mortality":
        if request.is_file:
            from lifecalc.readers.locate.picking import only_table

            tables = self.tables_in(request)
            tables = [table for table in tables if not table.doubt] or tables[:1]
            return self.figures_of(only_table(tables, request.name), request)
        if name := bundled.bundled_name(request.table):
            source: RawTable | RateFormula | Mortality = bundled.read_bundled(name)
        else:
            from lifecalc.readers import inline

            if not inline.is_inline(request.table):
                raise not_a_table(request.table)
            source = inline.read_inline(request.table, request.name)
        idle = [
            setting(key if key in ("sheet", "year") else "where")
            for key in request.labels
            if key != "sex"
        ]
        idle += [setting(option) for option in ("use", "decimal") if getattr(request, option)]
        if idle:
            raise LifecalcError(f"{idle[0]} has no effect on {request.name}, which is not a file.")
        return source

    def load(self, request: Request) -> Mortality:
        return finished(built(self.open(request), request), request)

    def figures_of(self, found: "Found", request: Request) -> "RawTable":
        from lifecalc.readers.checks.plausibility import ambiguities, implausible
        from lifecalc.readers.formats.cells import DECIMAL_MARKS
        from lifecalc.readers.interpret.figures import read_figures
        from lifecalc.readers.raw import Advice

        def try_out(advice: Advice) -> str | None:
            from lifecalc.readers.advice import tried

            def load(use: str) -> Mortality:
                return self.load(replace(request, use=use, on_trial=True))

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


def built(
    source: "RawTable | RateFormula | Mortality",
    request: Request,
    *,
    from_mx: bool = False,
    method: str | None = None,
    start: float | None = None,
) -> Mortality:
    """The mortality that a source describes. `from_mx` insists on its central rates."""
    if isinstance(source, Mortality):
        model, sex_counts = source, False
        if from_mx:
            raise _no_central_rates(request)
    else:
        model, sex_counts = _from_figures(source, request, from_mx, method, start)
    if "sex" in request.labels and not sex_counts:
        raise LifecalcError(
            f"{setting('sex')} has no effect on {request.name}, which neither states a sex nor "
            "needs an infant rule. Leave it out."
        )
    name = bundled.bundled_name(request.table)
    details = (bundled.index()[name]["description"],) if name else ()
    return replace(model, name=name or request.name, details=(*details, *model.details))


def finished(model: Mortality, request: Request) -> Mortality:
    """With the user's closing, assumption and age at selection."""
    if request.close is not None:
        from lifecalc.core.mortality.closing import close

        model = close(model, request.close.strip().lower())
    if request.assume is not None:
        model = assuming(model, request.assume)
    if request.selected_at is not None:
        from lifecalc.core.mortality.select import selected

        return selected(model, float(request.selected_at))
    if model.select:
        return replace(model, details=(*model.details, "plain ages take the ultimate rates"))
    return model


def _from_figures(
    source: "RawTable | RateFormula",
    request: Request,
    from_mx: bool,
    method: str | None,
    start: float | None,
) -> tuple[Mortality, bool]:
    """The mortality, and whether a sex bears on it."""
    from lifecalc.readers.build import building, central_rates, select_rates
    from lifecalc.readers.checks.errors import enforce_rules

    if isinstance(source, central_rates.RateFormula):
        model = central_rates.from_formula(source, method, start, request.sex)
        detail = f"from mx by the {method or 'exact'} method"
        return replace(model, details=(detail,)), method == "standard" and model.first_age == 0
    enforce_rules(source)
    if not source.columns and source.select:
        return select_rates.without_ultimate_rates(source), source.sex is not None
    if from_mx and not central_rates.has_central_rates(source):
        raise _no_central_rates(request)
    basis, sex_counts = "mx" if from_mx else building.basis_of(source), source.sex is not None
    if basis == "mx":
        model = central_rates.from_tabulated(source, method, start, request.sex or source.sex)
        infant_rule = method in (None, "standard") and model.first_age == 0
        sex_counts |= infant_rule and request.sex is not None
        basis = f"mx by the {method or 'standard'} method"
    else:
        model = building.table_from(source, basis)
    select = select_rates.selection_from(source) if source.select else None
    details = (*source.details, f"built from {basis}")
    return replace(
        model, select=select, sex=source.sex, years=source.years, details=details
    ), sex_counts


def _no_central_rates(request: Request) -> LifecalcError:
    return LifecalcError(
        f"{request.name} has no central death rates to convert. Give mx:FORMULA, mx@AGE:RATES, or "
        "a file with mx or with deaths and exposure. For this table's own mx, use `complete`."
    )


def not_a_table(spec: str) -> LifecalcError:
    from lifecalc.readers.inline import KINDS

    folder, head = os.path.dirname(spec), spec.partition(":")[0]
    nearby = os.listdir(folder or ".")[:5000] if os.path.isdir(folder or ".") else []
    names = [*bundled.index(), *(os.path.join(folder, file) for file in nearby)]
    hint = suggest(head, KINDS) if ":" in spec else suggest(spec, names)
    return Unreadable(
        f"no such file or table: {quote(spec, 200)}.{hint} A TABLE is a file, one of "
        f"{listing(bundled.index())}, a column such as lx@80:250,217,0, or starts with one of "
        f"{listing(f'{kind}:' for kind in KINDS)}"
    )
