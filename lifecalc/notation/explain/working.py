"""The numbers put into one symbol's formula, and the table's rows that they come from."""

import numpy as np

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.select import selected
from lifecalc.core.mortality.table import Table
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.valuation.discounting import NO_INTEREST, Discount
from lifecalc.core.valuation.legs import (
    CONTINUOUS,
    Leg,
    Periods,
    Stream,
)
from lifecalc.core.valuation.lives import NOW, Joint, Life, Selected, Single, Status
from lifecalc.core.valuation.present_value import present_value
from lifecalc.core.valuation.summation import list_terms
from lifecalc.errors import show
from lifecalc.notation.arguments import Arguments

_FIRST_TERMS = 3
_NEGLIGIBLE = 1e-9
_BETWEEN_ROWS = {
    "udd": "l(x+s) = l(x) (1 - s q)",
    "constant": "l(x+s) = l(x) p^s",
    "balducci": "l(x+s) = l(x) p / (1 - (1-s) q)",
}


def figure(value: Array | float) -> str:
    return show(float(np.ravel(value)[0]))


class Working:
    """Builds the lines for one symbol, noting each row of a table as it is looked up."""

    def __init__(self, name: str, arguments: Arguments, value: float) -> None:
        self.name, self.a, self.value = name, arguments, value
        self.rows: dict[str, str] = {}
        self.interpolation = ""
        members = _members(arguments.subject) if arguments.subject else []
        self._has_several_tables = len({member.model for member in members}) > 1

    def rows_used(self) -> list[str]:
        rows = ", ".join(f"{label}={value}" for label, value in self.rows.items())
        return [f"Rows used: {rows}"] * bool(rows) + [self.interpolation] * bool(self.interpolation)

    def survivors(self, life: Single, t: Array = NOW) -> tuple[str, str]:
        """The label and the value of l at time t."""
        age, model = float(np.ravel(life.age + t)[0]), _model_of(life)
        neighbours = [age]
        if isinstance(model, Table) and model.first_age < age < model.last_age:
            row = int(np.searchsorted(model.ages, age - 1e-9))
            if model.ages[row] > age + 1e-9:
                neighbours = list(model.ages[row - 1 : row + 1])
                rule = _BETWEEN_ROWS.get(model.assumption)
                self.interpolation = f"Between rows: {rule}" if rule else ""
        for row_age in neighbours:
            if not np.isnan(survivors := model.survivors(floats(row_age))):
                whose = f"{life.model.name}:" if self._has_several_tables else ""
                self.rows[whose + _label(life, row_age)] = figure(survivors)
        return _label(life, age), figure(model.survivors(floats(age)))

    def put_in(self, template: str, *times: Array) -> list[str]:
        """A formula in l at these times: in symbols, then in numbers."""
        labels, values = zip(*(self.survivors(self.a.single, t) for t in times), strict=True)
        return [template.format(*labels)] + [template.format(*values)] * ("nan" not in values)

    def survival(self, t: Array, factor: tuple[str, str] = ("", "")) -> list[str]:
        life = self.a.life
        if isinstance(life, Status):
            each = [self.chance(member, t) for member in life.parts]
            if isinstance(life, Joint):
                lines = ["product of each life's tpx", " * ".join(each)]
            else:
                lines = [
                    "(1 - product of each life's tqx)",
                    f"(1 - {' * '.join(f'(1 - {p})' for p in each)})",
                ]
        elif isinstance(life, Single):
            lines = self.put_in("{} / {}", t, NOW)
        else:
            lines = ["(1 before the term ends, else 0)", self.chance(life, t)]
        return [before + line for before, line in zip(factor, lines, strict=False)]

    def chance(self, life: Life, t: Array) -> str:
        self.look_up(life, NOW, t)
        return figure(life.survival(t))

    def look_up(self, life: Life, *times: Array) -> None:
        for member in _members(life):
            for t in times:
                self.survivors(member, t)

    def terms(self, leg: Leg, discount: Discount = NO_INTEREST) -> str:
        """A sum's first terms, and a term's last, as amount * discount * probability."""
        life, event = self.a.life, leg.event
        assert isinstance(event, Periods)
        if event.m == CONTINUOUS:
            start, stop = event.first_asked, np.minimum(event.last_asked, life.end())
            matters = np.isfinite(stop) and life.survival(stop) > _NEGLIGIBLE
            self.look_up(life, start, *([stop] if matters else []))
            value = present_value(life, leg, discount)
            return f"[integral from t = {figure(start)} to {figure(stop)}: {figure(value)}]"
        terms = list_terms(Stream(life, event, leg.amount, discount))
        count = int(np.flatnonzero(terms.values).max(initial=-1)) + 1
        is_short = count <= _FIRST_TERMS + 1
        # The last term of a sum for life only shows where the table happens to stop.
        has_end = not is_short and (
            np.isfinite(event.term) and terms.values[count - 1] > _NEGLIGIBLE * terms.values.max()
        )
        shown = [*range(count if is_short else _FIRST_TERMS), *([count - 1] if has_end else [])]
        self.look_up(life, NOW, *terms.times[shown])
        parts = []
        for k in shown:
            worth = float(discount.factor(terms.times[k]))
            factors = [f"{f:.6g}" for f in (terms.amounts[k], worth) if f"{f:.6g}" != "1"]
            parts.append("*".join([*factors, f"{terms.chances[k]:.6g}"]))
        if is_short:
            return " + ".join(parts) or "0"
        if not has_end:
            return f"{' + '.join(parts)} + ..."
        return f"{' + '.join(parts[:-1])} + ... + {parts[-1]} [{count} terms]"


def _members(life: Life) -> list[Single]:
    return [member for member in life.members() if isinstance(member, Single)]


def _model_of(life: Single) -> Mortality:
    if isinstance(life, Selected):
        return selected(life.model, float(np.ravel(life.selected_at)[0]))
    return life.model


def _label(life: Single, age: float) -> str:
    if isinstance(life, Selected) and life.model.select:
        selected_at = float(np.ravel(life.selected_at)[0])
        if 0 < age - selected_at < life.model.select.period:
            return f"l([{show(selected_at)}]+{show(age - selected_at)})"
        if age == selected_at:
            return f"l([{show(age)}])"
    return f"l({show(age)})"
