"""The one list of actuarial functions. Evaluation, help, docs and suggestions all read it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.valuation import columns, contracts, interest, lifetimes, policies, questions
from lifecalc.core.valuation.legs import FOR_LIFE, Alive, Amount, Death, Level, Linear
from lifecalc.core.valuation.lives import NOW
from lifecalc.core.valuation.woolhouse import APPROXIMATIONS, woolhouse
from lifecalc.notation.arguments import Arguments

ONE = floats(1)
# Arguments that take a word, not a number.
CHOICES = {"kind": policies.KINDS, "method": policies.METHODS, "approx": APPROXIMATIONS}
# Frequencies, and the word that makes each continuous.
CONTINUOUSLY = {"m": "inf", "claims": "immediate"}
INTEREST_SYMBOLS: dict[str, Callable[[Array], Array]] = {
    "i": lambda rate: rate,
    "v": lambda rate: 1 / (1 + rate),
    "d": lambda rate: rate / (1 + rate),
    "delta": np.log1p,
}


@dataclass(frozen=True, eq=False, repr=False)
class Function:
    group: str
    required: str
    optional: str
    named: str
    """The three above are argument names, joined by spaces. A first `x` is a life."""
    meaning: str
    """In words. {x} is the life, and other braces hold arguments."""
    compute: Callable[[Arguments], Array]
    neighbours: str = ""
    """Functions that are often mistaken for this one."""

    @property
    def positional(self) -> list[str]:
        return f"{self.required} {self.optional}".split()

    def signature(self, name: str) -> str:
        return f"{name}({', '.join([*self.positional, *(f'{n}=' for n in self.named.split())])})"


@dataclass(frozen=True, eq=False, repr=False)
class Insurance:
    endowment: bool
    continuous: bool = False
    step: int = 0
    """The yearly change in the benefit, which starts or ends at 1."""

    def cover(self, a: Arguments) -> Death:
        return Death(*a.timing(continuous=self.continuous))

    def benefit(self, a: Arguments) -> Amount:
        if not self.step:
            return Level()
        years = np.ceil(contracts.whole_periods(a.term, a.m, "term"))
        return Linear(years if self.step < 0 else ONE, floats(self.step), a.moment)

    def __call__(self, a: Arguments) -> Array:
        parts = a.life, self.cover(a), self.benefit(a), a.discount
        return contracts.insurance(*parts, endowment=self.endowment)


@dataclass(frozen=True, eq=False, repr=False)
class Annuity:
    in_arrears: bool = False
    continuous: bool = False
    increasing: bool = False

    def paid(self, a: Arguments) -> Alive:
        return Alive(*a.timing(continuous=self.continuous), in_arrears=self.in_arrears)

    def amount(self, a: Arguments) -> Amount:
        return Linear(ONE, ONE, growth=a.growth) if self.increasing else Level(growth=a.growth)

    def __call__(self, a: Arguments) -> Array:
        parts = a.life, self.paid(a), self.amount(a), a.discount
        if "approx" in a.words:
            return woolhouse(*parts, a.words["approx"])
        return contracts.annuity(*parts)


def _insurance(meaning: str, neighbours: str, **terms: Any) -> Function:
    kind = Insurance(**terms)
    required, optional = ("x", "n") if kind.endowment else ("x n", "")
    named = "defer moment i" if kind.continuous else "defer m moment i"
    return Function("Insurance", required, optional, named, meaning, kind, neighbours)


def _annuity(meaning: str, neighbours: str, **terms: bool) -> Function:
    kind = Annuity(**terms)
    named = f"defer {'' if kind.continuous else 'm '}certain growth approx i"
    return Function("Annuity", "x", "n", named, meaning, kind, neighbours)


def _lifetime(
    moment: Callable[..., Array], meaning: str, neighbours: str, curtate: bool
) -> Function:
    def compute(a: Arguments) -> Array:
        return moment(a.life, a.term, curtate=curtate)

    return Function("Lifetime", "x", "n", "", meaning, compute, neighbours)


def _by_frequency(factor: Callable[[Array, Array], Array], meaning: str, other: str) -> Function:
    return Function("Interest", "m", "", "i", meaning, lambda a: factor(a.flat.delta, a.m), other)


def _commutation(column: str, a: Arguments) -> Array:
    return columns.commutation(column, a.single, a.flat)


FUNCTIONS: dict[str, Function] = {
    "l": Function(
        "Table", "x", "", "", "the survivors at {age}",
        lambda a: questions.survivors(a.single),
    ),
    "d": Function(
        "Table", "x", "t", "", "the deaths in the {t} after {age}",
        lambda a: questions.deaths(a.single, a.years("t", 1)),
    ),
    "mu": Function(
        "Table", "x", "", "", "the force of mortality of {x}",
        lambda a: questions.force(a.life), "m q",
    ),
    "m": Function(
        "Table", "x", "", "", "the central death rate in the year after {age}",
        lambda a: columns.central_rate(a.single.living(), ONE), "mu q",
    ),
    "s": Function(
        "Table", "x", "", "", "the share of the table's first lives who reach {age}",
        lambda a: questions.survivors(a.single) / a.single.model.radix,
    ),
    "L": Function(
        "Table", "x", "", "", "the person-years lived in the year after {age}",
        lambda a: columns.person_years(a.single, ONE), "l",
    ),
    "T": Function(
        "Table", "x", "", "", "the person-years lived after {age}",
        lambda a: columns.person_years(a.single, FOR_LIFE),
    ),
    "p": Function(
        "Probability", "x", "t", "", "the probability that {x} survives {t}",
        lambda a: questions.survival(a.life, a.years("t", 1)), "q",
    ),
    "q": Function(
        "Probability", "x", "t", "defer", "the probability that {x} dies within {t}",
        lambda a: questions.death(
            a.life, a.years("t", 1), a.years("defer") if "defer" in a.numbers else NOW
        ),
        "p",
    ),
    "f": Function(
        "Probability", "x t", "", "", "the density of death for {x} after {t}",
        lambda a: questions.density(a.life, a.years("t")),
    ),
    "e": _lifetime(lifetimes.expectation, "the curtate expectation of {x}", "ecirc", True),
    "ecirc": _lifetime(lifetimes.expectation, "the complete expectation of {x}", "e", False),
    "varK": _lifetime(
        lifetimes.variance, "the variance of the curtate lifetime of {x}", "varT", True
    ),
    "varT": _lifetime(lifetimes.variance, "the variance of the lifetime of {x}", "varK", False),
    "quantile": Function(
        "Lifetime", "x level", "", "", "the time by which {x} has died with probability {level}",
        lambda a: lifetimes.quantile(a.life, a.numbers["level"]),
    ),
    "A": _insurance("{cover} insurance of 1 on {x}", "Aterm Abar E", endowment=True),
    "Aterm": _insurance("a term insurance of 1 on {x}", "A Abarterm E", endowment=False),
    "Abar": _insurance(
        "{cover} insurance of 1 on {x}, paid at the moment of death", "A Abarterm",
        endowment=True, continuous=True,
    ),
    "Abarterm": _insurance(
        "a term insurance of 1 on {x}, paid at the moment of death", "Aterm Abar",
        endowment=False, continuous=True,
    ),
    "IA": _insurance(
        "{cover} insurance on {x} of 1, 2, 3, ... by year", "IAterm", endowment=True, step=1
    ),
    "IAterm": _insurance(
        "a term insurance on {x} of 1, 2, 3, ... by year", "IA DAterm", endowment=False, step=1
    ),
    "DAterm": _insurance(
        "a term insurance on {x} of n, n-1, ..., 1 by year", "IAterm", endowment=False, step=-1
    ),
    "E": Function(
        "Insurance", "x n", "", "moment i", "a pure endowment of 1 on {x}",
        lambda a: contracts.pure_endowment(a.life, a.term, a.discount), "A Aterm",
    ),
    "adue": _annuity("an annuity of 1 a year in advance on {x}", "a abar"),
    "a": _annuity("an annuity of 1 a year in arrears on {x}", "adue abar", in_arrears=True),
    "abar": _annuity("a continuous annuity of 1 a year on {x}", "adue a", continuous=True),
    "Iadue": _annuity("an annuity in advance on {x} of 1, 2, 3, ... a year", "", increasing=True),
    "premium": Function(
        "Premium and reserve", "x", "n", "pay kind m claims i",
        "the net yearly premium for {cover} insurance of 1 on {x}",
        lambda a: policies.net_premium(a.policy),
    ),
    "reserve": Function(
        "Premium and reserve", "x k", "n", "pay kind m claims method i",
        "the net premium reserve after {k} for {cover} insurance of 1 on {x}",
        lambda a: policies.net_reserve(a.policy, a.years("k"), a.words.get("method", "net")),
    ),
    "roll": Function(
        "Premium and reserve", "V x t", "", "premium benefit m claims i",
        "the reserve on {x} after {t}",
        lambda a: policies.rolled(
            a.policy, a.amount("V"), a.years("t"), a.amount("premium"), a.amount("benefit")
        ),
    ),
    "v": Function(
        "Interest", "t", "", "i", "the discount factor for {t}",
        lambda a: contracts.discount_factor(a.years("t"), a.discount),
    ),
    "inom": _by_frequency(interest.nominal_interest, "the nominal rate of interest", "dnom"),
    "dnom": _by_frequency(interest.nominal_discount, "the nominal rate of discount", "inom"),
    "alpha": _by_frequency(interest.alpha, "the annuity factor alpha", "beta"),
    "beta": _by_frequency(interest.beta, "the annuity factor beta", "alpha"),
    **{
        column: Function(
            "Commutation", "x", "", "i", f"the commutation value {column[0]} at {{age}}",
            partial(_commutation, column),
        )
        for column in ("Dx", "Nx", "Sx", "Cx", "Mx", "Rx")
    },
}  # fmt: skip
