"""The steps after a TABLE's #, from their text to the changes that they make."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lifecalc.core.mortality import deriving
from lifecalc.core.mortality.cohorts import diagonal
from lifecalc.core.mortality.deriving import ByAge, Changes
from lifecalc.core.mortality.improvement import Scale
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import floats
from lifecalc.core.remarks import refuse, spelled
from lifecalc.errors import LifecalcError, quote
from lifecalc.notation.syntax import values
from lifecalc.sources.building import finished
from lifecalc.sources.spec import ADJUSTMENTS, ENDINGS, Step, TableSpec, parse_spec

if TYPE_CHECKING:
    from lifecalc.sources.opener import Opener

# Above these, a figure is likelier a percentage that has lost its sign.
_PLAUSIBLE = {"scale": 19, "force": 0.5, "improve": 0.1}


def through_steps(model: Mortality, request: TableSpec, opener: "Opener") -> Mortality:
    for number, step in enumerate(request.steps):
        own = _ending_of(step, request)
        if step.keys() & set(ADJUSTMENTS):
            # The tail is adjusted too, but one that is made up must not hide a gap at a join.
            joins = any("then" in later for later in request.steps[number:])
            close = None if joins else own.close or request.close
            before = TableSpec(request.table, close=close, assume=own.assume or request.assume)
            model = finished(model, before, last=False)
            with spelled(_after_the_mark):
                model = deriving.derived(model, changes_in(step, request, opener))
        model = finished(model, own, last=False)
    return model


def _after_the_mark(name: str, values: Sequence[str]) -> str:
    return f"{name}={' or '.join(values)}"


def _ending_of(step: Step, request: TableSpec) -> TableSpec:
    close, assume, age = (str(step[key]) if key in step else None for key in ENDINGS)
    return TableSpec(
        request.table,
        close=close,
        assume=assume,
        selected_at=None if age is None else values.number(age, "selected-at"),
    )


def changes_in(step: Step, request: TableSpec, opener: "Opener") -> Changes:
    given: dict[str, object] = {}
    for key, value in step.items():
        if isinstance(value, TableSpec):
            try:
                inner = value if key == "blend" else _of_the_same_sex(key, value, request, opener)
                given[key] = scale_in(inner, opener) if key == "improve" else opener.load(inner)
            except LifecalcError as error:
                raise LifecalcError(f"in {key}=, {error}") from None
        elif key in ("base-year", "born", "project-to"):
            given[key] = year_in(value, key)
        elif key in ("scale", "add-force"):
            given[key] = by_age(value, key)
        elif key in ("only", "select"):
            given[key] = values.numbers(value, key)
            for factor in value.split(",") if key == "select" else ():
                values.note_if_a_percentage(factor, "select factor", _PLAUSIBLE["scale"])
        elif key in ADJUSTMENTS:
            given[key] = _arithmetic(value, key)
    fields = {"from_age" if key == "from" else key.replace("-", "_"): v for key, v in given.items()}
    return Changes(**fields)  # type: ignore[arg-type]


def _of_the_same_sex(key: str, inner: TableSpec, outer: TableSpec, opener: "Opener") -> TableSpec:
    """Where a file has both sexes and neither is picked, it follows the table that it serves."""
    if "sex" in inner.labels or "sex" not in outer.labels or not inner.is_file:
        return inner
    whole = TableSpec(inner.table, use=inner.use or ("qx" if key == "improve" else None))
    sexes = {table.labels.get("sex") for table in opener.tables_in(whole)}
    follows = {"male", "female"} <= sexes
    return replace(inner, labels={**inner.labels, "sex": outer.labels["sex"]}) if follows else inner


def _arithmetic(text: str, what: str) -> float:
    if values.is_number(text) or "(" not in text:
        return values.number(text, what)
    from lifecalc.notation.arithmetic import constant

    return constant(text)


def year_in(text: str, what: str) -> int:
    if not re.fullmatch(r"[0-9]{4}(\.0*)?", text.strip()):
        raise LifecalcError(f"{what} takes a year such as 2020, not {quote(text)}.")
    return int(float(text))


def by_age(given: float | str, what: str) -> ByAge:
    """A number, or a formula in the attained age x."""
    if not isinstance(given, str) or values.is_number(given):
        values.note_if_a_percentage(
            str(given),
            what.removeprefix("the "),
            _PLAUSIBLE["scale" if "scale" in what else "force"],
        )
        return ByAge.constant(values.number(given, what) if isinstance(given, str) else given)
    from lifecalc.notation.arithmetic import formula

    function = formula(given)
    return ByAge(lambda ages: function(np.floor(ages))[0], given)


def scale_in(given: "float | str | TableSpec", opener: "Opener") -> Scale:
    """A yearly rate, or a file of them."""
    request = parse_spec(given) if isinstance(given, str) else given
    if isinstance(request, TableSpec) and not values.is_number(request.table):
        from lifecalc.sources.scales import read_scale

        return opener.once(("scale", repr(request)), lambda: read_scale(request, opener))
    if isinstance(request, TableSpec) and request.written:
        raise LifecalcError(f"{quote(request.written)} has no effect on a rate of improvement.")
    rate = values.rate(
        request.table if isinstance(request, TableSpec) else repr(float(request)),
        "improvement rate",
        _PLAUSIBLE["improve"],
    )
    why = "an improvement rate must be below 100%, not {}."
    return Scale.flat(float(refuse(floats(rate), rate >= 1, why.format)))


def is_a_cohort(request: TableSpec) -> bool:
    return bool(request.steps) and request.steps[0].keys() & {"born", "improve"} == {"born"}


def cohort(request: TableSpec, opener: "Opener") -> tuple[Mortality, TableSpec]:
    """The diagonal through a file of several years, and what is left to do to it."""
    first, *later = request.steps
    born = year_in(str(first["born"]), "born")
    if "year" in request.labels:
        raise LifecalcError(
            "born= follows a cohort through all the years, so no year can be picked."
        )
    periods: dict[int, str] = {}
    for table in opener.tables_in(request) if request.is_file else ():
        if match := re.fullmatch("([0-9]{4})(?:-([0-9]{4}))?", table.labels.get("year", "")):
            for year in range(int(match[1]), int(match[2] or match[1]) + 1):
                if periods.setdefault(year, match[0]) != match[0]:
                    raise LifecalcError(
                        f"{request.name} has {year} in both {periods[year]} and {match[0]}, so a "
                        "cohort has no one path through it."
                    )
    if len(set(periods.values())) < 2:
        raise LifecalcError(
            "born= needs improve= and base-year=, or else a file of several years, which "
            f"{request.name} is not."
        )

    def of_year(year: int) -> Mortality:
        labels = {**request.labels, "year": periods[year]}
        return opener.load(TableSpec(request.table, labels, request.use, request.decimal))

    model = diagonal(of_year, sorted(periods), born, request.name)
    rest = {key: value for key, value in first.items() if key != "born"}
    return model, replace(request, steps=(rest, *later))
