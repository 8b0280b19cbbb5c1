"""One life's path through a select-and-ultimate table, which is just another table."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from lifecalc.core.mortality.closing import close
from lifecalc.core.mortality.model import Mortality, Selection
from lifecalc.core.mortality.table import Table, through_first_certain_death
from lifecalc.errors import LifecalcError, listing, show


def selection_of(model: Mortality) -> Selection:
    if model.select is None:
        raise LifecalcError(
            f"{model.name} has no select rates. Use a plain age, a select table such as sssm, "
            "or #select-period=N for select rates that are unknown."
        )
    return model.select


def first_duration(selection: Selection, age: float) -> int:
    """Some tables have rates for their youngest lives only from a later duration."""
    return int(np.argmax(~np.isnan(selection.hazards[age])))


def not_a_selection_age(model: Mortality, age: str) -> str:
    ages = listing(map(show, sorted(selection_of(model).hazards)), 5)
    others = f" It has them for {ages}." if ages else ""
    return f"{model.name} has no select rates for age {age} at selection.{others}"


@lru_cache(maxsize=1024)
def selected(ultimate: Mortality, age: float) -> Mortality:
    """The table of a life selected at this age. Its l[x] is worked back from the ultimate lx."""
    selection = selection_of(ultimate)
    if age not in selection.hazards or not isinstance(ultimate, Table):
        raise LifecalcError(not_a_selection_age(ultimate, show(age)))
    late, to_the_end = (
        first_duration(selection, age),
        selection.hazards[age].size == selection.period,
    )
    hazards = selection.hazards[age][late:]
    ages = age + late + np.arange(hazards.size + 1.0)
    joins = np.flatnonzero(ultimate.ages == ages[-1])
    continues = joins.size > 0 and to_the_end and hazards[-1] < np.inf
    # A path that never joins the ultimate table starts from the ultimate lx at its own age.
    radix = float(np.nan_to_num(np.interp(ages[0], ultimate.ages, ultimate.lx))) or ultimate.radix
    if continues and ultimate.lx[joins[0]] > 0:
        radix = ultimate.lx[joins[0]] * np.exp(hazards.sum())
        ages = np.append(ages, ultimate.ages[joins[0] + 1 :])
        hazards = np.append(hazards, ultimate.hazards[joins[0] :])
    else:
        continues = False
    ages, hazards = through_first_certain_death(ages, hazards)
    table = Table(
        ages=ages,
        hazards=hazards,
        name=f"{ultimate.name}, selected at {show(age)}",
        details=ultimate.details,
        derivation=ultimate.derivation,
        assumption="udd" if ultimate.assumption == "published" else ultimate.assumption,
        radix=selection.survivors.get(age, radix),
        formula=selection.formula(age) if selection.formula else None,
    )
    if continues:
        return replace(
            table, tail_force=ultimate.tail_force, tail_from_file=ultimate.tail_from_file
        )
    return close(table, ultimate.closing) if ultimate.closing else table
