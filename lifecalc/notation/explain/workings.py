"""The working behind one symbol: its formula, the numbers put in, and the table's rows used."""

from collections.abc import Callable

import numpy as np

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.select import selected
from lifecalc.core.mortality.table import Table
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.valuation import contracts, interest, lifetimes
from lifecalc.core.valuation.lives import NOW, Joint, Life, Selected, Single, Status
from lifecalc.core.valuation.payments import CONTINUOUS, discounted_survival
from lifecalc.core.valuation.present_value import Valued
from lifecalc.core.valuation.summation import list_terms
from lifecalc.errors import show
from lifecalc.notation.arguments import Arguments
from lifecalc.notation.functions import FUNCTIONS

_FIRST_TERMS = 3
_BETWEEN_ROWS = {
    "udd": "l(x+s) = l(x) (1 - s q)",
    "constant": "l(x+s) = l(x) p^s",
    "balducci": "l(x+s) = l(x) p / (1 - (1-s) q)",
}


def _n(value: Array | float) -> str:
    return show(float(np.ravel(value)[0]))


class Working:
    """Builds the lines for one symbol, noting each row of a table as it is looked up."""

    def __init__(self, name: str, arguments: Arguments, sums: list[Valued]) -> None:
        self.name, self.a, self.sums = name, arguments, sums
        self.rows: dict[str, str] = {}
        self.interpolation = ""
        members = _members(arguments.subject) if arguments.subject else []
        self._has_several_tables = len({member.model for member in members}) > 1

    def lines(self) -> list[str]:
        return (_FORMULAS.get(self.name) or _FORMULAS_BY_GROUP[FUNCTIONS[self.name].group])(self)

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
                self.rows[whose + _label(life, row_age)] = _n(survivors)
        return _label(life, age), _n(model.survivors(floats(age)))

    def put_in(self, template: str, *times: Array) -> list[str]:
        """A formula in l at these times: in symbols, then in numbers."""
        labels, values = zip(*(self.survivors(self.a.single, t) for t in times), strict=True)
        return [template.format(*labels)] + [template.format(*values)] * ("nan" not in values)

    def survival(self, t: Array, factor: tuple[str, str] = ("", "")) -> list[str]:
        life = self.a.life
        if isinstance(life, Status):
            each = [self.chance(member, t) for member in life.members]
            if isinstance(life, Joint):
                lines = ["product of each life's tpx", " * ".join(each)]
            else:
                lines = [
                    "(1 - product of each life's tqx)",
                    f"(1 - {' * '.join(f'(1 - {p})' for p in each)})",
                ]
        else:
            lines = self.put_in("{} / {}", t, NOW)
        return [before + line for before, line in zip(factor, lines, strict=False)]

    def chance(self, life: Life, t: Array) -> str:
        self.look_up(life, NOW, t)
        return _n(life.survival(t))

    def look_up(self, life: Life, *times: Array) -> None:
        for member in _members(life):
            for t in times:
                self.survivors(member, t)

    def terms(self, valued: Valued) -> str:
        """A sum's first and last terms, as amount * discount * probability."""
        life, pay = valued.life, valued.pay
        if pay.m[0] == CONTINUOUS:
            start = pay.defer + pay.skip
            stop = np.minimum(pay.defer + pay.term, life.end())
            self.look_up(life, start, *([stop] if np.isfinite(stop) else []))
            return f"[integral from t = {_n(start)} to {_n(stop)}: {_n(valued.value)}]"
        terms = list_terms(life, pay)
        count = int(np.flatnonzero(terms.values).max(initial=-1)) + 1
        shown = sorted({*range(min(_FIRST_TERMS, count)), *([count - 1] if count else [])})
        self.look_up(life, NOW, *terms.times[shown])
        parts = []
        for k in shown:
            discount = np.exp(-pay.delta[0] * terms.times[k])
            factors = [f"{f:.6g}" for f in (terms.amounts[k], discount) if f"{f:.6g}" != "1"]
            parts.append("*".join([*factors, f"{terms.chances[k]:.6g}"]))
        if count <= _FIRST_TERMS + 1:
            return " + ".join(parts) or "0"
        if np.isinf(np.minimum(pay.term, life.end())):
            return f"{' + '.join(parts[:-1])} + ..."
        return f"{' + '.join(parts[:-1])} + ... + {parts[-1]} [{count} terms]"


def _members(life: Life) -> list[Single]:
    if isinstance(life, Status):
        return [single for member in life.members for single in _members(member)]
    assert isinstance(life, Single)
    return [life]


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


def _death(w: Working) -> list[str]:
    start = w.a.years("defer")
    stop = start + w.a.years("t", 1)
    if isinstance(w.a.life, Single):
        return w.put_in("({} - {}) / {}", start, stop, NOW)
    chances = f"{w.chance(w.a.life, start)} - {w.chance(w.a.life, stop)}"
    return [f"survival to t = {_n(start)}, less survival to t = {_n(stop)}", chances]


def _force(w: Working) -> list[str]:
    w.look_up(w.a.life, NOW, floats(1))
    return ["-l'(x) / l(x)"]


def _central_rate(w: Working) -> list[str]:
    return w.put_in(f"({{}} - {{}}) / ({{}} * {_n(w.sums[0].value)})", NOW, floats(1), NOW)


def _person_years(w: Working) -> list[str]:
    lives = w.survivors(w.a.single)[1]
    return ["l(x) * integral of tpx", f"{lives} * {w.terms(w.sums[0])}" if float(lives) else "0"]


def _density(w: Working) -> list[str]:
    t = w.a.years("t")
    return ["tpx * mu(x+t)", f"{w.chance(w.a.life, t)} * {_n(w.a.life.force(t))}"]


def _pure_endowment(w: Working) -> list[str]:
    power = w.a.term * w.a.moment
    return w.survival(w.a.term, (f"v^{_n(power)} * ", f"{_n(np.exp(-w.a.delta * power))} * "))


def _variance(w: Working) -> list[str]:
    curtate, mean = w.name == "varK", w.sums[0].value
    second = lifetimes.variance(w.a.life, w.a.term, curtate=curtate) + mean**2
    formula = "sum of (2k - 1) kpx" if curtate else "integral of 2t tpx"
    w.terms(w.sums[0])
    return [f"{formula}, less the squared mean", f"{_n(second)} - {_n(mean)}^2"]


def _quantile(w: Working) -> list[str]:
    level = w.a.numbers["level"]
    w.look_up(w.a.life, NOW, np.minimum(lifetimes.quantile(w.a.life, level), 1e9))
    return [f"the first t at which tpx falls to 1 - {_n(level)}"]


def _insurance(w: Working) -> list[str]:
    valued = w.sums[0]
    pay, life = valued.pay, valued.life
    benefit = "benefit * " if pay.slope.any() else ""
    formula = f"sum over periods of {benefit}v^(its end) * P(death in it)"
    if pay.m[0] == CONTINUOUS:
        formula = "integral of v^t tpx mu(x+t)"
    numbers = w.terms(valued)
    if "term" not in w.name and pay.term[0] < w.a.term:
        rest = FUNCTIONS[w.name].compute(w.a) - valued.value
        formula += f" + {benefit}v^n * P(alive at the last period's start)"
        numbers += f" + {_n(rest)}"
    elif "term" not in w.name and np.isfinite(pay.term[0]):
        w.look_up(life, pay.defer + pay.term)
        amount = f"{_n(np.exp(pay.log_amount(np.ceil(pay.term) - 1)))}*" if benefit else ""
        formula += f" + {benefit}nEx"
        numbers += f" + {amount}{_n(contracts.maturity_value(life, pay))}"
    moment = f", all but the probability to the power {_n(pay.power)}" if pay.power[0] != 1 else ""
    return [formula + moment, numbers]


def _annuity(w: Working) -> list[str]:
    valued = w.sums[0]
    if "approx" in w.a.words:
        formula, numbers = _woolhouse(w)
    elif valued.pay.m[0] == CONTINUOUS:
        formula, numbers = "integral of payment * v^t tpx", w.terms(valued)
    else:
        formula, numbers = "sum over payment times t of payment * v^t * tpx", w.terms(valued)
    if len(w.sums) > 1:
        formula += ", plus the certain years"
        numbers += f" + {_n(w.a.life.survival(w.a.years('defer')) * w.sums[1].value)}"
    return [formula, numbers]


def _woolhouse(w: Working) -> tuple[str, str]:
    life, due = w.sums[0].life, w.sums[0].pay
    w.terms(w.sums[0])
    start, end = (
        discounted_survival(life, due.delta, due.defer),
        contracts.maturity_value(life, due),
    )
    m, sign = (floats(CONTINUOUS) if w.name == "abar" else w.a.m), "+" if w.name == "a" else "-"
    lag = 0.5 + (0.5 if w.name == "a" else -0.5) / m
    formula = f"yearly adue - (m{sign}1)/(2m) * (1 - nEx)"
    numbers = f"{_n(w.sums[0].value)} - {_n(lag)} * ({_n(start)} - {_n(end)})"
    if w.a.words["approx"] == "woolhouse3":
        formula += " - (m^2-1)/(12m^2) * (delta + mu(x) - nEx * (delta + mu(x+n)))"
        falls = [
            f"{_n(e)} * ({_n(due.delta)} + {_n(life.force(t, smooth=True))})" if e else "0"
            for e, t in ((start, due.defer), (end, due.defer + due.term))
        ]
        numbers += f" - {_n((1 - m**-2) / 12)} * ({falls[0]} - {falls[1]})"
    return formula, numbers


def _policy(w: Working) -> list[str]:
    benefits, premiums = contracts.policy_values(*w.a.policy, NOW)
    for valued in w.sums[:2]:
        w.terms(valued)
    if w.name == "premium":
        return [
            "value of the benefits / adue over the premium term",
            f"{_n(benefits)} / {_n(premiums)}",
        ]
    years = w.a.years("k")
    in_force = discounted_survival(w.a.life, w.a.delta, years)
    later = [_n(value / in_force) for value in contracts.policy_values(*w.a.policy, years)]
    return [
        "value of later benefits - premium * adue of later premiums",
        f"{later[0]} - {_n(benefits / premiums)} * {later[1]}",
    ]


def _interest(w: Working) -> list[str]:
    delta, m = w.a.delta, w.a.m
    if delta == 0 and w.name in ("alpha", "beta"):
        return ["the limit at i = 0" + (", (m - 1) / (2m)" if w.name == "beta" else "")]
    template = {
        "inom": "{m} * ((1 + {i})^(1/{m}) - 1)",
        "dnom": "{m} * (1 - (1 + {i})^(-1/{m}))",
        "alpha": "{i} * {d} / ({inom} * {dnom})",
        "beta": "({i} - {inom}) / ({inom} * {dnom})",
    }[w.name]
    values = {
        "m": m,
        "i": np.expm1(delta),
        "d": -np.expm1(-delta),
        "inom": interest.nominal_interest(delta, m),
        "dnom": interest.nominal_discount(delta, m),
    }
    symbols = {name: f"{name}(m)" if "nom" in name else name for name in values}
    return [template.format(**symbols), template.format(**{k: _n(v) for k, v in values.items()})]


def _commutation(w: Working) -> list[str]:
    factor = {
        "Dx": "1",
        "Nx": "adue(x)",
        "Sx": "Iadue(x)",
        "Cx": "v q(x)",
        "Mx": "A(x)",
        "Rx": "IA(x)",
    }
    discount, lives = _n(np.exp(-w.a.delta * w.a.single.age)), w.survivors(w.a.single)[1]
    each = w.terms(w.sums[0]) if float(lives) else "0"
    return [f"v^x * l(x) * {factor[w.name]}", f"{discount} * {lives} * ({each})"]


_FORMULAS: dict[str, Callable[[Working], list[str]]] = {
    "l": lambda w: w.put_in("{}", NOW)[:1],
    "d": lambda w: w.put_in("{} - {}", NOW, w.a.years("t", 1)),
    "s": lambda w: ["l(x) / radix", f"{w.survivors(w.a.single)[1]} / {_n(w.a.single.model.radix)}"],
    "mu": _force,
    "m": _central_rate,
    "L": _person_years,
    "T": _person_years,
    "p": lambda w: w.survival(w.a.years("t", 1)),
    "q": _death,
    "f": _density,
    "e": lambda w: ["sum over k = 1, 2, ... of kpx", w.terms(w.sums[0])],
    "ecirc": lambda w: ["integral of tpx", w.terms(w.sums[0])],
    "varK": _variance,
    "varT": _variance,
    "quantile": _quantile,
    "E": _pure_endowment,
}
_FORMULAS_BY_GROUP: dict[str, Callable[[Working], list[str]]] = {
    "Insurance": _insurance,
    "Annuity": _annuity,
    "Premium and reserve": _policy,
    "Interest": _interest,
    "Commutation": _commutation,
}
