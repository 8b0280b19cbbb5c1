"""The identities by which an exam's tables are used, each a line in the product's own notation.

None need be true of every table or rate: `derivation.py` computes a line before it is shown. Each
must lead towards the values that are looked up, so that working them out in turn comes to an end.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import ceil, floor, inf

from lifecalc.core.numerics.arrays import floats, is_whole
from lifecalc.core.valuation.discounting import Curve
from lifecalc.core.valuation.lives import Certain, Joint, Last, Single
from lifecalc.notation.explain.symbols import Symbol, number
from lifecalc.notation.functions import FUNCTIONS

# Up to so many payments are quicker added than looked up.
_FEW_PAYMENTS = 3
_MOST_LIVES = 3
_TERM_OF = {"A": "Aterm", "Abar": "Abarterm", "IA": "IAterm"}
_WHOLE_OF = {term: whole for whole, term in _TERM_OF.items()}


class UnderUdd(str):
    """A line that needs deaths to be uniform over each year of age."""


def identities(s: Symbol) -> Iterator[str]:
    """The lines that may equal a symbol, the best first."""
    group = FUNCTIONS[s.name].group
    is_linear = group in ("Insurance", "Annuity") or s.name in ("e", "ecirc")
    if is_linear and isinstance(s.life, Last):
        yield from _last_survivor(s)
    elif is_linear and s.has("defer"):
        yield f"{_endowment(s, s['defer'])} * {s.but(defer=0).after(s['defer'])}"
    elif rule := _BY_NAME.get(s.name) or _BY_GROUP.get(group):
        yield from rule(s)


def _endowment(s: Symbol, years: float) -> Symbol:
    return s.but("E", n=years)


def _at_whole_ages(s: Symbol) -> bool:
    whole = all(isinstance(life, Single) and is_whole(life.age) for life in s.life.members())
    return whole and bool(is_whole(s["n"]))


def _is_short(s: Symbol) -> bool:
    return s["n"] * s["m"] <= _FEW_PAYMENTS and "bar" not in s.name


def _last_survivor(s: Symbol) -> Iterator[str]:
    if len(list(s.life.members())) <= _MOST_LIVES:
        terms = sorted(s.life.as_joint_lives(), key=lambda term: len(term[1]))
        yield " ".join(
            f"{'+' if sign > 0 else '-'} {s.but(life=Joint(lives) if lives[1:] else lives[0])}"
            for sign, lives in terms
        ).removeprefix("+ ")


def _insurance(s: Symbol) -> Iterator[str]:
    n, is_level = s["n"], s.name[0] == "A"
    if isinstance(s.life, Certain):
        return
    if s.name in _TERM_OF and n < inf:
        if not _is_short(s):
            size = "" if is_level else f"{number(ceil(n) ** s['moment'])} * "
            yield f"{s.but(_TERM_OF[s.name])} + {size}{_endowment(s, n)}"
        return
    if s.name == "Abar":
        force = s.but("mu")
        yield f"{force} / ({force} + {_times(s['moment'])}delta)"
    if ("bar" in s.name or s.has("m")) and _at_whole_ages(s):
        yield UnderUdd(f"{_acceleration(s)} * {s.but(s.name.replace('bar', ''), m=1)}")
    if n == inf or _is_short(s) or (s.has("moment") and not is_level):
        return
    if s.name == "DAterm":
        yield f"{number(n + 1)} * {s.but('Aterm')} - {s.but('IAterm')}"
    else:
        yield _whole_life_less_the_rest(s.but(_WHOLE_OF[s.name]), "A")


def _times(factor: float) -> str:
    return "" if factor == 1 else f"{number(factor)}*"


def _acceleration(s: Symbol) -> str:
    """What paying a claim before the year's end adds, at the moment's own force of interest."""
    k, m = number(s["moment"]), number(s["m"])
    continuous = "bar" in s.name or s["m"] == inf
    if not s.has("moment"):
        return f"i / {'delta' if continuous else s.factor('inom')}"
    nominal = f"{k}*delta" if continuous else f"{m}*((1 + i)^({k}/{m}) - 1)"
    return f"((1 + i)^{k} - 1) / ({nominal})"


def _whole_life_less_the_rest(s: Symbol, level: str) -> str:
    n, whole = s["n"], s.but(n=inf)
    rest = str(whole.after(n))
    if s.name.startswith("I"):
        rest = f"({rest} + {number(n)} * {whole.but(level).after(n)})"
    return f"{whole} - {_endowment(s, n)} * {rest}"


def _pure_endowment(s: Symbol) -> Iterator[str]:
    if s.has("moment"):
        yield f"v^{number(s['n'] * (s['moment'] - 1))} * {s.but(moment=1)}"


def _annuity(s: Symbol) -> Iterator[str]:
    continuous = s.name == "abar" or s["m"] == inf
    # What is left of 1 once the pure endowment at the term's end is taken off.
    ended = f" * (1 - {_endowment(s, s['n'])})" if s["n"] < inf else ""
    if s.has("growth"):
        yield from _growing(s)
    elif s.has("certain"):
        yield from _guaranteed(s)
    elif isinstance(s.life, Certain):
        yield from _annuity_certain(s, s.life, continuous)
    elif s.has("approx"):
        yield from _woolhouse(s, inf if continuous else s["m"], ended)
    elif s.name == "Iadue":
        yield from _increasing(s)
    elif continuous:
        if s["n"] == inf:
            yield f"1 / ({s.but('mu')} + delta)"
        yield f"(1 - {s.but('Abar')}) / delta"
    elif _is_short(s):
        return
    elif s.name == "a":
        first = f"1/{number(s['m'])}{ended}" if s.has("m") else ended.removeprefix(" * ") or "1"
        yield f"{s.but('adue')} - {first}"
    else:
        if s.has("m") and _at_whole_ages(s):
            yield UnderUdd(f"{s.factor('alpha')} * {s.but(m=1)} - {s.factor('beta')}{ended}")
        if s["n"] < inf:
            yield _whole_life_less_the_rest(s, "adue")


def _growing(s: Symbol) -> Iterator[str]:
    rate, growth = s["i"] if s.has("i") else s.scope.rate, s["growth"]
    if rate is not None and not isinstance(rate, Curve) and not _is_short(s):
        level = s.but(growth=0, i=(float(rate) - growth) / (1 + growth))
        yield f"{level} / {number(1 + growth)}" if s.name == "a" else str(level)


def _guaranteed(s: Symbol) -> Iterator[str]:
    years = s["certain"]
    sure = s.but(life=Certain(floats(years)), n=inf, certain=0, approx=None)
    if years == s["n"]:
        yield str(sure)
    elif s.name != "Iadue":
        rest = s.but(n=s["n"] - years, certain=0).after(years)
        yield f"{sure} + {_endowment(s, years)} * {rest}"


def _annuity_certain(s: Symbol, life: Certain, continuous: bool) -> Iterator[str]:
    years, rate = number(min(s["n"], float(life.years))), "i" if s.name == "a" else "d"
    rate = "delta" if continuous else s.factor(f"{rate}nom") if s.has("m") else rate
    if s.name == "Iadue":
        yield f"({s.but('adue', m=1)} - {years} * v^{years}) / {rate}"
    else:
        yield f"(1 - v^{years}) / {rate}"


def _increasing(s: Symbol) -> Iterator[str]:
    n = s["n"]
    if 1 < s["m"] < inf and _at_whole_ages(s):
        level = str(s.but("adue", m=1))
        level = f"({level} - {number(n)} * {_endowment(s, n)})" if n < inf else level
        yield UnderUdd(f"{s.factor('alpha')} * {s.but(m=1)} - {s.factor('beta')} * {level}")
    if n < inf and not _is_short(s):
        yield _whole_life_less_the_rest(s, "adue")


def _woolhouse(s: Symbol, m: float, ended: str) -> Iterator[str]:
    period = Fraction(0) if m == inf else Fraction(1, round(m))
    lag = (1 + period if s.name == "a" else 1 - period) / 2
    two_terms = f"{s.but('adue', m=1, approx=None)} - {lag}{ended}"
    if s.options["approx"] == "woolhouse2":
        yield two_terms
        return
    # A law has a force of its own, and a table's is estimated from the years on either side.
    for force in (lambda at: at.but("mu"), lambda at: f"-ln({at.after(-1).but('p', t=2)})/2"):
        fall = f"{force(s)} + delta"
        if s["n"] < inf:
            fall += f" - {_endowment(s, s['n'])} * ({force(s.after(s['n']))} + delta)"
        yield f"{two_terms} - {(1 - period**2) / 12} * ({fall})"


def _expectation(s: Symbol) -> Iterator[str]:
    n, whole = s["n"], s.but(n=inf)
    if s.name == "ecirc":
        if n == inf:
            yield f"1 / {s.but('mu')}"
        if _at_whole_ages(s):
            yield UnderUdd(f"{s.but('e')} + {s.but('q', t=n) if n < inf else 1}/2")
    elif _FEW_PAYMENTS < n < inf:
        yield f"{whole} - {s.but('p', t=n)} * {whole.after(n)}"


def _between_whole_ages(s: Symbol) -> Iterator[str]:
    if not isinstance(s.life, Single):
        return
    age, start = float(s.life.age), s["defer"]
    stop = start + (s["t"] if s.has("t") else 1)
    if is_whole([age, age + start, age + stop]).all():
        return

    def lives(t: float) -> str:
        if is_whole(age + t):
            return str(s.but("l").after(t))
        part, row = (age + t) % 1, s.but("l").after(floor(age + t) - age)
        return f"({number(1 - part)}*{row} + {number(part)}*{row.after(1)})"

    count = lives(stop) if s.name == "p" else f"({lives(start)} - {lives(stop)})"
    yield UnderUdd(f"{count} / {lives(0)}")


def _benefits(s: Symbol) -> Symbol:
    name = "Aterm" if s.options.get("kind") == "term" else "A"
    if s["claims"] == inf:
        return s.but(name.replace("A", "Abar"))
    return s.but(name, m=s["claims"])


def _premiums(s: Symbol, years: float) -> Symbol:
    return s.but("abar" if s["m"] == inf else "adue", n=years)


def _paying(s: Symbol) -> float:
    return s["pay"] if s.has("pay") else s["n"]


def _premium(s: Symbol) -> Iterator[str]:
    yield f"{_benefits(s)} / {_premiums(s, _paying(s))}"


def _reserve(s: Symbol) -> Iterator[str]:
    k = s["k"]
    if not is_whole(k) or k >= s["n"]:
        return
    if s.has("method"):
        if k >= 1:
            pay = s["pay"] - 1 if s.has("pay") else None
            yield str(s.but(k=k - 1, n=s["n"] - 1, pay=pay, method=None).after(1))
        return
    later = s.but(n=s["n"] - k).after(k)
    if k >= _paying(s):
        yield str(_benefits(later))
    else:
        yield f"{_benefits(later)} - {s.but('premium')} * {_premiums(later, _paying(s) - k)}"


_BY_NAME = {
    "p": _between_whole_ages, "q": _between_whole_ages, "e": _expectation, "ecirc": _expectation,
    "E": _pure_endowment, "premium": _premium, "reserve": _reserve,
}  # fmt: skip
_BY_GROUP = {"Insurance": _insurance, "Annuity": _annuity}
