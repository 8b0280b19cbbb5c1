"""Net premiums and reserves."""

from dataclasses import dataclass, replace

import numpy as np

from lifecalc.core.numerics.arrays import SNAP, Array, floats, is_whole, snapped
from lifecalc.core.remarks import refuse
from lifecalc.core.valuation import questions
from lifecalc.core.valuation.contracts import annuity, insurance, whole_periods
from lifecalc.core.valuation.discounting import Discount
from lifecalc.core.valuation.legs import CONTINUOUS, Alive, Death, Level
from lifecalc.core.valuation.lives import NOW, Life

KINDS = ("whole", "term", "endowment")
METHODS = ("net", "fpt")
_ONE = floats(1)


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """An insurance of 1, for level premiums."""

    life: Life
    discount: Discount
    kind: str
    term: Array
    paying: Array
    m: Array
    """Premiums a year."""
    claims: Array
    """The dates a year on which claims are paid."""

    def benefits(self) -> Array:
        cover, endowment = Death(self.claims, term=self.term), self.kind == "endowment"
        return insurance(self.life, cover, Level(), self.discount, endowment=endowment)

    def premiums(self) -> Array:
        """Of 1 a year."""
        return annuity(self.life, Alive(self.m, term=self.paying), Level(), self.discount)

    def so_far(self, years: Array) -> tuple[Array, Array]:
        """At issue, the value of the deaths before this time, and of the premiums."""
        last, following = _dates_around(years, self.claims)
        paying = np.minimum(self.paying, _dates_around(years, self.m)[1])
        past = replace(self, kind="term", term=last, paying=paying)
        return past.benefits() + _stub(self, last, years - last, following), past.premiums()

    def to_come(self, years: Array) -> tuple[Array, Array]:
        """At this time, the value of later benefits and premiums, for a life that is in force."""
        life, discount = self.life.after(years), self.discount.after(years)
        claim, premium = (_dates_around(years, m)[1] for m in (self.claims, self.m))
        cover = Death(self.claims, claim - years, self.term - claim)
        benefits = insurance(life, cover, Level(), discount, endowment=self.kind == "endowment")
        stub = _stub(replace(self, life=life, discount=discount), NOW, claim - years, claim - years)
        paid = Alive(self.m, premium - years, np.maximum(self.paying - premium, 0))
        return benefits + stub, annuity(life, paid, Level(), discount)

    def a_year_on(self) -> "Policy":
        why = "full preliminary term needs premiums for more than one year, not {}."
        return replace(
            self,
            life=self.life.after(_ONE),
            discount=self.discount.after(_ONE),
            term=self.term - 1,
            paying=refuse(self.paying, self.paying <= 1, why.format) - 1,
        )

    def first_year(self) -> "Policy":
        return replace(self, kind="term", term=_ONE, paying=_ONE)


def _dates_around(years: Array, m: Array) -> tuple[Array, Array]:
    """Of m dates a year, the last by this time and the first from it."""
    periods = snapped(years * m)
    last, following = (
        np.where(m == CONTINUOUS, years, f(periods) / m) for f in (np.floor, np.ceil)
    )
    on_one = last == following
    return np.where(on_one, years, last), np.where(on_one, years, following)


def _stub(policy: Policy, start: Array, span: Array, paid_at: Array) -> Array:
    """Deaths in part of a period, which are paid at its end."""
    if not span.any():
        return NOW
    return questions.death(policy.life, span, start) * policy.discount.factor(paid_at)


def checked(policy: Policy) -> Policy:
    term = whole_periods(policy.term, policy.claims, "term")
    paying = whole_periods(policy.paying, policy.m, "term")
    why = "premiums cannot be paid for {} years on a term of {}."
    paying = refuse(paying, (paying > term) | (paying <= 0), why.format, paying, term)
    return replace(policy, term=term, paying=paying)


def net_premium(policy: Policy) -> Array:
    premiums = policy.premiums()
    why = "no premium is ever paid, as the status has failed before the first."
    return policy.benefits() / refuse(premiums, premiums == 0, lambda _: why)


def _in_force(policy: Policy, years: Array) -> tuple[Array, Array]:
    """The years, if any life lasts them, and the value at issue of 1 paid to it then."""
    hazard = questions.hazard(policy.life, years)
    why = "nobody is left after {} years, so there is no reserve to hold."
    years = refuse(years, hazard == np.inf, why.format) + 0 * np.sign(hazard)
    return years, np.exp(policy.discount.log_factor(years) - hazard)


def net_reserve(policy: Policy, years: Array, method: str = "net") -> Array:
    """The prospective reserve, just before any premium then due."""
    why = "a reserve is taken within the term, not after {} years."
    years = np.where(is_whole(years), np.rint(years), years)
    years = np.minimum(refuse(years, years > policy.term + SNAP, why.format), policy.term)
    if method == "fpt":
        first = net_reserve(policy.first_year(), np.minimum(years, 1))
        return first + net_reserve(policy.a_year_on(), np.maximum(years - 1, 0))
    years, in_force = _in_force(policy, years)
    (claimed, paid), (benefits, premiums) = policy.so_far(years), policy.to_come(years)
    # Later benefits less later premiums, with the two large terms that would cancel taken out. The
    # future is valued from its own start, so it cannot underflow however few get there.
    all_premiums = paid + in_force * premiums
    return floats(benefits * (paid / all_premiums) - claimed * (premiums / all_premiums))


def rolled(policy: Policy, reserve: Array, years: Array, premium: Array, benefit: Array) -> Array:
    """A reserve some years on, with the premiums paid in and the claims paid out."""
    years, in_force = _in_force(policy, years)
    claimed, paid = policy.so_far(years)
    value = (reserve + premium * paid - benefit * claimed) / in_force
    return refuse(value, np.isinf(value), lambda _: "the value is too large to hold.")
