"""The working behind one symbol: its formula, the numbers put in, and the table's rows used."""

from collections.abc import Callable

import numpy as np

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.select import selected
from lifecalc.core.mortality.table import Table
from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.valuation import columns, contracts, interest, lifetimes
from lifecalc.core.valuation.discounting import NO_INTEREST, Discount, Flat
from lifecalc.core.valuation.legs import (
    CONTINUOUS,
    FOR_LIFE,
    Alive,
    Leg,
    Level,
    Maturity,
    Periods,
    Stream,
)
from lifecalc.core.valuation.lives import NOW, Joint, Life, Selected, Single, Status
from lifecalc.core.valuation.present_value import present_value
from lifecalc.core.valuation.summation import list_terms
from lifecalc.core.valuation.woolhouse import Woolhouse
from lifecalc.errors import show
from lifecalc.notation.arguments import Arguments
from lifecalc.notation.functions import FUNCTIONS, Annuity, Insurance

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

    def __init__(self, name: str, arguments: Arguments, value: float) -> None:
        self.name, self.a, self.value = name, arguments, value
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
        return _n(life.survival(t))

    def look_up(self, life: Life, *times: Array) -> None:
        for member in _members(life):
            for t in times:
                self.survivors(member, t)

    def terms(self, leg: Leg, discount: Discount = NO_INTEREST) -> str:
        """A sum's first and last terms, as amount * discount * probability."""
        life, event = self.a.life, leg.event
        assert isinstance(event, Periods)
        if event.m == CONTINUOUS:
            start, stop = event.first_asked, np.minimum(event.last_asked, life.end())
            self.look_up(life, start, *([stop] if np.isfinite(stop) else []))
            value = present_value(life, leg, discount)
            return f"[integral from t = {_n(start)} to {_n(stop)}: {_n(value)}]"
        terms = list_terms(Stream(life, event, leg.amount, discount))
        count = int(np.flatnonzero(terms.values).max(initial=-1)) + 1
        shown = sorted({*range(min(_FIRST_TERMS, count)), *([count - 1] if count else [])})
        self.look_up(life, NOW, *terms.times[shown])
        parts = []
        for k in shown:
            worth = float(discount.factor(terms.times[k]))
            factors = [f"{f:.6g}" for f in (terms.amounts[k], worth) if f"{f:.6g}" != "1"]
            parts.append("*".join([*factors, f"{terms.chances[k]:.6g}"]))
        if count <= _FIRST_TERMS + 1:
            return " + ".join(parts) or "0"
        if np.isinf(np.minimum(event.term, life.end())):
            return f"{' + '.join(parts[:-1])} + ..."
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
    years = lifetimes.expectation(w.a.life, floats(1), curtate=False)
    return w.put_in(f"({{}} - {{}}) / ({{}} * {_n(years)})", NOW, floats(1), NOW)


def _years_lived(w: Working, term: Array, *, curtate: bool = False) -> str:
    return w.terms(Leg(lifetimes.years_lived(term, curtate=curtate)))


def _person_years(w: Working) -> list[str]:
    lives, term = w.survivors(w.a.single)[1], floats(1) if w.name == "L" else FOR_LIFE
    return ["l(x) * integral of tpx", f"{lives} * {_years_lived(w, term)}" if float(lives) else "0"]


def _density(w: Working) -> list[str]:
    t = w.a.years("t")
    return ["tpx * mu(x+t)", f"{w.chance(w.a.life, t)} * {_n(w.a.life.force(t))}"]


def _pure_endowment(w: Working) -> list[str]:
    term, discount = w.a.term, w.a.discount
    symbol = f"v^{_n(term * w.a.moment)}"
    if not isinstance(discount, Flat):
        symbol = f"v({_n(term)})" + f"^{_n(w.a.moment)}" * bool(w.a.moment != 1)
    return w.survival(term, (f"{symbol} * ", f"{_n(discount.factor(term))} * "))


def _variance(w: Working) -> list[str]:
    curtate = w.name == "varK"
    mean = lifetimes.expectation(w.a.life, w.a.term, curtate=curtate)
    formula = "sum of (2k - 1) kpx" if curtate else "integral of 2t tpx"
    _years_lived(w, w.a.term, curtate=curtate)
    return [f"{formula}, less the squared mean", f"{_n(w.value + mean**2)} - {_n(mean)}^2"]


def _quantile(w: Working) -> list[str]:
    level = w.a.numbers["level"]
    w.look_up(w.a.life, NOW, np.minimum(lifetimes.quantile(w.a.life, level), 1e9))
    return [f"the first t at which tpx falls to 1 - {_n(level)}"]


def _insurance(w: Working) -> list[str]:
    kind, life, discount = FUNCTIONS[w.name].compute, w.a.life, w.a.discount
    assert isinstance(kind, Insurance)
    on_death, *at_the_end = contracts.insurance_legs(
        life, kind.cover(w.a), kind.benefit(w.a), endowment=kind.endowment
    )
    benefit = "benefit * " if kind.step else ""
    formula = f"sum over periods of {benefit}v^(its end) * P(death in it)"
    if kind.continuous:
        formula = "integral of v^t tpx mu(x+t)"
    numbers = w.terms(on_death, discount)
    for leg in at_the_end:
        assert isinstance(leg.event, Maturity)
        w.look_up(life, leg.event.alive_at)
        early = leg.event.alive_at < leg.event.time
        formula += f" + {benefit}" + (
            "v^n * P(alive at the last period's start)" if early else "nEx"
        )
        amount = f"{_n(leg.amount.size(NOW))}*" if benefit else ""
        numbers += f" + {amount}{_n(present_value(life, Leg(leg.event), discount))}"
    moment = f", all but the probability to the power {_n(w.a.moment)}" if w.a.moment != 1 else ""
    return [formula + moment, numbers]


def _annuity(w: Working) -> list[str]:
    kind, discount = FUNCTIONS[w.name].compute, w.a.discount
    assert isinstance(kind, Annuity)
    paid, amount = contracts.checked_annuity(kind.paid(w.a)), kind.amount(w.a)
    if "approx" in w.a.words:
        formula, numbers = _woolhouse(w, Woolhouse(w.a.life, paid, discount))
    else:
        formula = "sum over payment times t of payment * v^t * tpx"
        formula = "integral of payment * v^t tpx" if kind.continuous else formula
        numbers = w.terms(Leg(paid, amount), discount)
    if paid.skip:
        formula += ", plus the certain years"
        numbers += f" + {_n(contracts.guarantee(w.a.life, paid, amount, discount))}"
    return [formula, numbers]


def _woolhouse(w: Working, parts: Woolhouse) -> tuple[str, str]:
    yearly = present_value(parts.life, Leg(parts.yearly), parts.discount)
    w.terms(Leg(parts.yearly), parts.discount)
    start, end = endowments = parts.endowments()
    formula = f"yearly adue - (m{'+' if parts.paid.in_arrears else '-'}1)/(2m) * (1 - nEx)"
    numbers = f"{_n(yearly)} - {_n(parts.lag)} * ({_n(start)} - {_n(end)})"
    if w.a.words["approx"] == "woolhouse3":
        formula += " - (m^2-1)/(12m^2) * (delta + mu(x) - nEx * (delta + mu(x+n)))"
        falls = [
            f"{_n(e)} * ({_n(delta)} + {_n(force - delta)})" if e else "0"
            for e, force, delta in zip(
                endowments,
                parts.forces(endowments),
                map(parts.discount.force, parts.times),
                strict=True,
            )
        ]
        numbers += f" - {_n((1 - parts.paid.m**-2) / 12)} * ({falls[0]} - {falls[1]})"
    if jumps := parts.for_jumps():
        formula, numbers = f"{formula}, adjusted where the rate jumps", f"{numbers} + ({_n(jumps)})"
    return formula, numbers


def _policy(w: Working) -> list[str]:
    policy = w.a.policy
    benefits, premiums = policy.benefits(), policy.premiums()
    w.terms(Leg(Alive(term=policy.term), Level()), policy.discount)
    if w.name == "premium":
        return [
            "value of the benefits / adue over the premium term",
            f"{_n(benefits)} / {_n(premiums)}",
        ]
    later = policy.after(w.a.years("k"))
    return [
        "value of later benefits - premium * adue of later premiums",
        f"{_n(later.benefits())} - {_n(benefits / premiums)} * {_n(later.premiums())}",
    ]


def _discount_factor(w: Working) -> list[str]:
    t = w.a.years("t")
    spot = np.expm1(-w.a.discount.log_factor(t) / t) if t else NOW
    return ["(1 + spot rate for t)^-t", f"(1 + {_n(spot)})^-{_n(t)}"]


def _interest(w: Working) -> list[str]:
    delta, m = w.a.flat.delta, w.a.m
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
    discount, lives = _n(w.a.flat.factor(w.a.single.age)), w.survivors(w.a.single)[1]
    each = w.terms(columns.COMMUTED[w.name], w.a.flat) if float(lives) else "0"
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
    "e": lambda w: ["sum over k = 1, 2, ... of kpx", _years_lived(w, w.a.term, curtate=True)],
    "ecirc": lambda w: ["integral of tpx", _years_lived(w, w.a.term)],
    "varK": _variance,
    "varT": _variance,
    "quantile": _quantile,
    "E": _pure_endowment,
    "v": _discount_factor,
}
_FORMULAS_BY_GROUP: dict[str, Callable[[Working], list[str]]] = {
    "Insurance": _insurance,
    "Annuity": _annuity,
    "Premium and reserve": _policy,
    "Interest": _interest,
    "Commutation": _commutation,
}
