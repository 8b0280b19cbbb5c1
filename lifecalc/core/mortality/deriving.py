"""Tables made from tables: what may be changed, in what order, and how that is put in words."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lifecalc.core.inputs import duration, finite
from lifecalc.core.mortality import adjustments, joining
from lifecalc.core.mortality.adjustments import Rows
from lifecalc.core.mortality.improvement import Scale
from lifecalc.core.mortality.model import LISTED_AGE, Mortality
from lifecalc.core.mortality.rated import Rated
from lifecalc.core.mortality.table import Table
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.remarks import note, refuse, setting
from lifecalc.errors import LifecalcError, listing, show


class ByAge(NamedTuple):
    at: Callable[[Array], Array]
    text: str
    varies: bool = True

    @staticmethod
    def constant(value: float) -> "ByAge":
        return ByAge(lambda ages: np.full(ages.shape, value, dtype=float), show(value), False)


@dataclass(frozen=True)
class Changes:
    """In the order in which they are made."""

    then: Mortality | None = None
    from_age: float | None = None
    age_shift: float | None = None
    blend: Mortality | None = None
    weight: float | None = None
    improve: Scale | None = None
    base_year: int | None = None
    born: int | None = None
    project_to: int | None = None
    scale: ByAge | None = None
    add_force: ByAge | None = None
    only: Array | None = None
    select: Array | None = None

    def at(self, by_age: ByAge, ages: Array, elsewhere: float) -> Array:
        chosen = True if self.only is None else np.isin(ages, self.only)
        return np.where(chosen, by_age.at(ages), elsewhere)


def derived(original: Mortality, changes: Changes) -> Mortality:
    _require_companions(changes)
    model = original
    if changes.then is not None and changes.from_age is not None:
        model = joining.joined(model, changes.then, float(finite(changes.from_age, "the age")))
    rates = (changes.age_shift, changes.blend, changes.improve, changes.scale, changes.add_force)
    if any(change is not None for change in rates):
        model = _adjusted(model, changes)
    if changes.select is not None:
        model = joining.with_selection(model, duration(changes.select, "a select factor"))
    done = _in_words(changes)
    return replace(
        model,
        name=f"{original.name.removesuffix(', adjusted')}, adjusted",
        title=original.title and f"{original.title.removesuffix(', adjusted')}, adjusted",
        written="",
        details=(*original.details, *done),
        derivation=(*original.derivation, *done),
        sex=None if changes.blend else original.sex,
        years=None if changes.improve else original.years,
    )


def _require_companions(changes: Changes) -> None:
    given = {name for name, value in vars(changes).items() if value is not None}
    needs: dict[str, list[tuple[str, ...]]] = {
        "then": [("from_age",)],
        "from_age": [("then",)],
        "blend": [("weight",)],
        "weight": [("blend",)],
        "improve": [("base_year",), ("born", "project_to")],
        "base_year": [("improve",)],
        "born": [("improve",)],
        "project_to": [("improve",)],
        "only": [("scale", "add_force")],
    }

    def spelled(name: str) -> str:
        return setting("from" if name == "from_age" else name.replace("_", "-"))

    for name in (name for name in needs if name in given):
        if missing := [some for some in needs[name] if given.isdisjoint(some)]:
            wanted = " and ".join(" or ".join(map(spelled, some)) for some in missing)
            raise LifecalcError(f"{spelled(name)} needs {wanted}.")
    if {"born", "project_to"} <= given:
        raise LifecalcError(f"give just one of {setting('born')} and {setting('project-to')}.")
    if changes.weight is not None and not 0 <= changes.weight <= 1:
        share = show(changes.weight)
        raise LifecalcError(f"{setting('weight')} is a share from 0 to 1, not {share}.")
    for year in (changes.born, changes.project_to, changes.base_year):
        if year is not None and (year != round(year) or not 1000 <= year <= 3000):
            raise LifecalcError(f"a year is written in full, as in 2020, not {show(year)}.")


def _adjusted(model: Mortality, changes: Changes) -> Mortality:
    shift = float(finite(changes.age_shift or 0, "the age shift"))
    if changes.blend and changes.blend.select:
        model = joining.with_period(model, changes.blend.select.period)
    table = adjustments.table_of(_changed_rows(model, changes, shift), model)
    law = model.formula if isinstance(model, Table) else model
    if law is None or changes.blend or changes.improve or changes.scale:
        return table
    added = floats([0])
    if force := changes.add_force:
        varies = force.varies or changes.only is not None
        years = max(LISTED_AGE + 2, int(table.last_age)) if varies else 1
        added = np.nan_to_num(changes.at(force, np.arange(float(years)), 0))
        if changes.only is not None and (changes.only % 1).any():
            return table
    rated = Rated(law=law, shift=shift, added=added, radix=model.radix)
    if not isinstance(model, Table):
        ages = table.ages[:-1]
        # Its yearly totals were checked, but a force that rises is lowest as each year starts.
        return table if (rated.force(ages) < 0).any() else rated
    select = table.select
    if select and model.select and (of_life := model.select.formula):
        select = replace(select, formula=lambda age: replace(rated, law=of_life(age + shift)))
    return replace(
        table,
        formula=rated,
        formula_from=model.formula_from - shift,
        select=select,
        **({"assumption": "exact"} if model.assumption == "exact" else {}),  # type: ignore[arg-type]
    )


def _changed_rows(model: Mortality, changes: Changes, shift: float) -> Rows:
    c, only = changes, changes.only
    in_tail = only is not None and bool(
        (finite(only, "each age") + shift >= model.listed_ages()[-1]).any()
    )
    by_age = any(change and change.varies for change in (c.scale, c.add_force))
    cut_at = None if c.born is None or c.base_year is None else c.base_year - c.born + shift
    # What is said of each year of age needs a row for each, which a shift by half a year lacks.
    between_rows = shift % 1 and only is not None and not (only % 1).any()
    yearly_from = shift if by_age or between_rows else None
    unrolled = in_tail or by_age or bool(c.blend or c.improve)
    rows = adjustments.rows_of(model, unrolled=unrolled, cut_at=cut_at, yearly_from=yearly_from)
    if c.age_shift is not None:
        rows = adjustments.shifted(rows, shift)
    if c.blend is not None and c.weight is not None:
        rows = adjustments.blended(rows, c.blend, c.weight)
    if c.improve is not None and c.base_year is not None:
        _note_mismatches(model, c.improve, c.base_year)
        rows = adjustments.improved(rows, c.improve, c.base_year, year=c.project_to, born=c.born)
    if (c.scale or c.improve) and (rows.widths > 1).any():
        note(
            f"{model.name} has rows wider than a year. Each row's whole qx is multiplied, by the "
            "factor for its first age, which at old ages is not what single years would give."
        )
    elif c.add_force and only is not None and (rows.widths[np.isin(rows.ages, only)] > 1).any():
        note(f"{model.name} has rows wider than a year, and the force is added to the whole row.")
    if only is not None:
        why = f"{setting('only')} names age {{}}, where the table has no row."
        refuse(only, ~np.isin(only, rows.ages), why.format)
    if c.scale:
        factors = c.at(c.scale, rows.ages, 1)
        why = "the scale is {} at age {}, and must be a number from 0 up."
        refuse(factors, ~(factors >= 0) | np.isinf(factors), why.format, factors, rows.ages)
        rows = adjustments.scaled(rows, factors)
    if c.add_force:
        forces = finite(c.at(c.add_force, rows.ages, 0), "the added force")
        rows = adjustments.with_extra_force(rows, forces)
    return rows


def _note_mismatches(model: Mortality, scale: Scale, base_year: int) -> None:
    if {scale.sex, model.sex} == {"male", "female"}:
        note(f"the improvement scale is for {scale.sex}s, and {model.name} for {model.sex}s.")
    if model.years and not model.years[0] <= base_year <= model.years[1]:
        stated = "-".join(map(str, dict.fromkeys(model.years)))
        note(
            f"the base year is given as {base_year}, but {model.name} says that it is for {stated}."
        )
    if scale.base_year not in (None, base_year):
        note(f"the base year is given as {base_year}, but the scale says {scale.base_year}.")


def _in_words(c: Changes) -> list[str]:
    def described(other: Mortality) -> str:
        steps = f" ({'; '.join(other.derivation)})" if other.derivation else ""
        return other.name.removesuffix(", adjusted") + steps if steps else other.label

    ages = ""
    if c.only is not None:
        is_a_run = c.only.size > 2 and bool((np.diff(c.only) == 1).all())
        run = f"{show(c.only[0])} to {show(c.only[-1])}" if is_a_run else ""
        ages = f" at ages {run or listing(map(show, c.only), 12)}"
    when = f"to {c.project_to}" if c.born is None else f"for those born in {c.born}"
    said = [
        c.then and f"from age {show(c.from_age or 0)}, the rates of {described(c.then)}",
        c.age_shift is not None and f"ages shifted by {c.age_shift:+g}",
        c.blend and f"blended with {show(100 * (c.weight or 0))}% of {described(c.blend)}",
        c.improve and f"improved by {c.improve.name} from {c.base_year} {when}",
        c.scale and f"qx times {c.scale.text}{ages}",
        c.add_force and f"force plus {c.add_force.text}{ages}",
        c.select is not None and f"select rates of {listing(map(show, c.select), 30)} times qx",
    ]
    return [text for text in said if text]
