"""From an opened source and its options to mortality."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.table import assuming
from lifecalc.core.remarks import setting
from lifecalc.errors import LifecalcError, listing, quote, suggest
from lifecalc.sources import bundled
from lifecalc.sources.spec import TableSpec

if TYPE_CHECKING:
    from lifecalc.readers.construct.central_rates import RateFormula
    from lifecalc.readers.raw import RawTable


class Unreadable(LifecalcError):
    """A file that is missing or holds no table, as opposed to a fault in the options."""


def built(
    source: "RawTable | RateFormula | Mortality",
    request: TableSpec,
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


def finished(model: Mortality, request: TableSpec, *, last: bool = True) -> Mortality:
    """With the user's closing, assumption and age at selection."""
    if request.close is not None:
        from lifecalc.core.mortality.closing import close

        model = close(model, request.close.strip().lower())
    if request.assume is not None:
        model = assuming(model, request.assume)
    if request.selected_at is not None:
        from lifecalc.core.mortality.select import selected

        return selected(model, float(request.selected_at))
    if model.select and last:
        return replace(model, details=(*model.details, "plain ages take the ultimate rates"))
    return model


def _from_figures(
    source: "RawTable | RateFormula",
    request: TableSpec,
    from_mx: bool,
    method: str | None,
    start: float | None,
) -> tuple[Mortality, bool]:
    """The mortality, and whether a sex bears on it."""
    from lifecalc.readers.checks.errors import enforce_rules
    from lifecalc.readers.construct import building
    from lifecalc.readers.raw import RawTable

    if not isinstance(source, RawTable):
        from lifecalc.readers.construct.central_rates import from_formula

        model = from_formula(source, method, start, request.sex)
        detail = f"from mx by the {method or 'exact'} method"
        return replace(model, details=(detail,)), method == "standard" and model.first_age == 0
    enforce_rules(source)
    select, sex_counts = None, source.sex is not None
    if source.select:
        from lifecalc.readers.construct.select_rates import selection_from, without_ultimate_rates

        if not source.columns:
            return without_ultimate_rates(source), sex_counts
        select = selection_from(source)
    basis = "mx" if from_mx else building.basis_of(source)
    if basis == "mx":
        from lifecalc.readers.construct.central_rates import from_tabulated, has_central_rates

        if from_mx and not has_central_rates(source):
            raise _no_central_rates(request)
        model = from_tabulated(source, method, start, request.sex or source.sex)
        infant_rule = method in (None, "standard") and model.first_age == 0
        sex_counts |= infant_rule and request.sex is not None
        basis = f"mx by the {method or 'standard'} method"
    else:
        model = building.table_from(source, basis)
    details = (*source.details, f"built from {basis}")
    model = replace(
        model,
        select=select,
        sex=source.sex,
        years=source.years,
        details=details,
        title=source.title,
    )
    return model, sex_counts


def _no_central_rates(request: TableSpec) -> LifecalcError:
    return LifecalcError(
        f"{request.name} has no central death rates to convert. Give mx:FORMULA, mx@AGE:RATES, or "
        "a file with mx or with deaths and exposure. For this table's own mx, use `complete`."
    )


def not_a_table(spec: str) -> LifecalcError:
    from lifecalc.sources.inline import KINDS, is_on_a_drive

    folder, head = os.path.dirname(spec), spec.partition(":")[0]
    nearby = os.listdir(folder or ".")[:5000] if os.path.isdir(folder or ".") else []
    names = [*bundled.index(), *(os.path.join(folder, file) for file in nearby)]
    hint = suggest(head, KINDS) if ":" in spec and not is_on_a_drive(spec) else suggest(spec, names)
    return Unreadable(
        f"no such file or table: {quote(spec, 200)}.{hint} A TABLE is a file, one of "
        f"{listing(bundled.index())}, a column such as lx@80:250,217,0, or starts with one of "
        f"{listing(f'{kind}:' for kind in KINDS)}"
    )
