"""Each symbol's definition with its numbers put in, for where no identity serves."""

from collections.abc import Callable

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.valuation import columns, contracts, interest, lifetimes
from lifecalc.core.valuation.discounting import Flat
from lifecalc.core.valuation.legs import FOR_LIFE, Leg, Maturity
from lifecalc.core.valuation.lives import NOW, Single
from lifecalc.core.valuation.present_value import present_value
from lifecalc.core.valuation.woolhouse import Woolhouse
from lifecalc.notation.explain.working import Working, figure
from lifecalc.notation.functions import FUNCTIONS, Annuity, Insurance


def lines_of(w: Working) -> list[str]:
    return (_FORMULAS.get(w.name) or _FORMULAS_BY_GROUP[FUNCTIONS[w.name].group])(w)


def _death(w: Working) -> list[str]:
    start = w.a.years("defer")
    stop = start + w.a.years("t", 1)
    if isinstance(w.a.life, Single):
        return w.put_in("({} - {}) / {}", start, stop, NOW)
    chances = f"{w.chance(w.a.life, start)} - {w.chance(w.a.life, stop)}"
    return [f"survival to time {figure(start)}, less survival to time {figure(stop)}", chances]


def _force(w: Working) -> list[str]:
    w.look_up(w.a.life, NOW, floats(1))
    return ["-l'(x) / l(x)"]


def _central_rate(w: Working) -> list[str]:
    years = lifetimes.expectation(w.a.life, floats(1), curtate=False)
    return w.put_in(f"({{}} - {{}}) / ({{}} * {figure(years)})", NOW, floats(1), NOW)


def _years_lived(w: Working, term: Array, *, curtate: bool = False) -> str:
    return w.terms(Leg(lifetimes.years_lived(term, curtate=curtate)))


def _person_years(w: Working) -> list[str]:
    lives, term = w.survivors(w.a.single)[1], floats(1) if w.name == "L" else FOR_LIFE
    return ["l(x) * integral of tpx", f"{lives} * {_years_lived(w, term)}" if float(lives) else "0"]


def _density(w: Working) -> list[str]:
    t = w.a.years("t")
    return ["tpx * mu(x+t)", f"{w.chance(w.a.life, t)} * {figure(w.a.life.force(t))}"]


def _pure_endowment(w: Working) -> list[str]:
    term, discount = w.a.term, w.a.discount
    symbol = f"v^{figure(term * w.a.moment)}"
    rate = f",i={figure(100 * w.a.numbers['i'])}%" if "i" in w.a.numbers else ""
    if rate or not isinstance(discount, Flat):
        symbol = f"v({figure(term)}{rate})" + f"^{figure(w.a.moment)}" * bool(w.a.moment != 1)
    return w.survival(term, (f"{symbol} * ", f"{figure(discount.factor(term))} * "))


def _variance(w: Working) -> list[str]:
    curtate = w.name == "varK"
    mean = lifetimes.expectation(w.a.life, w.a.term, curtate=curtate)
    formula = "sum of (2k - 1) kpx" if curtate else "integral of 2t tpx"
    _years_lived(w, w.a.term, curtate=curtate)
    return [f"{formula}, less the squared mean", f"{figure(w.value + mean**2)} - {figure(mean)}^2"]


def _quantile(w: Working) -> list[str]:
    level = w.a.numbers["level"]
    w.look_up(w.a.life, NOW, np.minimum(lifetimes.quantile(w.a.life, level), 1e9))
    return [f"the first t at which tpx falls to 1 - {figure(level)}"]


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
        amount = f"{figure(leg.amount.size(NOW))}*" if benefit else ""
        numbers += f" + {amount}{figure(present_value(life, Leg(leg.event), discount))}"
    moment = (
        f", all but the probability to the power {figure(w.a.moment)}" if w.a.moment != 1 else ""
    )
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
        numbers += f" + {figure(contracts.guarantee(w.a.life, paid, amount, discount))}"
    return [formula, numbers]


def _woolhouse(w: Working, parts: Woolhouse) -> tuple[str, str]:
    yearly = present_value(parts.life, Leg(parts.yearly), parts.discount)
    w.terms(Leg(parts.yearly), parts.discount)
    start, end = endowments = parts.endowments()
    formula = f"yearly adue - (m{'+' if parts.paid.in_arrears else '-'}1)/(2m) * (1 - nEx)"
    numbers = f"{figure(yearly)} - {figure(parts.lag)} * ({figure(start)} - {figure(end)})"
    if w.a.words["approx"] == "woolhouse3":
        formula += " - (m^2-1)/(12m^2) * (delta + mu(x) - nEx * (delta + mu(x+n)))"
        falls = [
            f"{figure(e)} * ({figure(delta)} + {figure(force - delta)})" if e else "0"
            for e, force, delta in zip(
                endowments,
                parts.forces(endowments),
                map(parts.discount.force, parts.times),
                strict=True,
            )
        ]
        numbers += f" - {figure((1 - parts.paid.m**-2) / 12)} * ({falls[0]} - {falls[1]})"
    if jumps := parts.for_jumps():
        formula, numbers = (
            f"{formula}, adjusted where the rate jumps",
            f"{numbers} + ({figure(jumps)})",
        )
    return formula, numbers


def _policy(w: Working) -> list[str]:
    policy, years = w.a.policy, w.a.years("k")
    if w.a.words.get("method") == "fpt":
        policy, years = (
            (policy.a_year_on(), years - 1) if years > 1 else (policy.first_year(), years)
        )
    benefits, premiums = policy.benefits(), policy.premiums()
    if w.name == "premium":
        return [f"{figure(benefits)} / {figure(premiums)}"]
    later_benefits, later_premiums = policy.to_come(years)
    return [
        "value of later benefits - premium * adue of later premiums",
        f"{figure(later_benefits)} - {figure(benefits / premiums)} * {figure(later_premiums)}",
    ]


def _roll(w: Working) -> list[str]:
    policy, years = w.a.policy, w.a.years("t")
    reserve, premium, benefit = (figure(w.a.amount(name)) for name in ("V", "premium", "benefit"))
    claimed, paid = map(figure, policy.so_far(years))
    return [
        "(V + premium * adue so far - benefit * value of deaths so far) / (v^t * tpx)",
        f"({reserve} + {premium} * {paid} - {benefit} * {claimed}) / "
        f"({figure(policy.discount.factor(years))} * {w.chance(policy.life, years)})",
    ]


def _discount_factor(w: Working) -> list[str]:
    t = w.a.years("t")
    spot = np.expm1(-w.a.discount.log_factor(t) / t) if t else NOW
    return ["(1 + spot rate for t)^-t", f"(1 + {figure(spot)})^-{figure(t)}"]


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
    return [
        template.format(**symbols),
        template.format(**{k: figure(v) for k, v in values.items()}),
    ]


def _commutation(w: Working) -> list[str]:
    factor = {
        "Dx": "1",
        "Nx": "adue(x)",
        "Sx": "Iadue(x)",
        "Cx": "v q(x)",
        "Mx": "A(x)",
        "Rx": "IA(x)",
    }
    discount, lives = figure(w.a.flat.factor(w.a.single.age)), w.survivors(w.a.single)[1]
    each = w.terms(columns.COMMUTED[w.name], w.a.flat) if float(lives) else "0"
    return [f"v^x * l(x) * {factor[w.name]}", f"{discount} * {lives} * ({each})"]


_FORMULAS: dict[str, Callable[[Working], list[str]]] = {
    "l": lambda w: w.put_in("{}", NOW)[:1],
    "d": lambda w: w.put_in("{} - {}", NOW, w.a.years("t", 1)),
    "s": lambda w: [
        "l(x) / radix",
        f"{w.survivors(w.a.single)[1]} / {figure(w.a.single.model.radix)}",
    ],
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
    "roll": _roll,
    "v": _discount_factor,
}
_FORMULAS_BY_GROUP: dict[str, Callable[[Working], list[str]]] = {
    "Insurance": _insurance,
    "Annuity": _annuity,
    "Premium and reserve": _policy,
    "Interest": _interest,
    "Commutation": _commutation,
}
