"""The evaluated arguments of one actuarial function, checked as they are asked for."""

from collections.abc import Mapping
from dataclasses import dataclass

from lifecalc.core import inputs
from lifecalc.core.numerics.arrays import Array, floats, is_whole
from lifecalc.core.remarks import refuse, setting
from lifecalc.core.valuation import interest
from lifecalc.core.valuation.discounting import Curve, Discount, Flat
from lifecalc.core.valuation.interest import Interest
from lifecalc.core.valuation.legs import CONTINUOUS
from lifecalc.core.valuation.lives import Life, Single
from lifecalc.core.valuation.policies import Policy, checked
from lifecalc.errors import LifecalcError


def stated(rate: Interest | None) -> Interest:
    if rate is None:
        raise LifecalcError(
            "this needs an interest rate, and there is no default. Give one, as in "
            f"{setting('interest', '5%')}, or each row's own, as in adue(age, i=COLUMN)."
        )
    return rate


def flat_rate(rate: Interest | None) -> Array:
    if isinstance(one := stated(rate), Curve):
        raise LifecalcError(
            "this belongs to a single rate of interest, and has no meaning under the curve "
            f"{one.name}. v(t) is the discount factor for time t under any rate."
        )
    return one


@dataclass(frozen=True, eq=False, repr=False)
class Arguments:
    subject: Life | None
    numbers: Mapping[str, Array]
    words: Mapping[str, str]
    rate: Interest | None

    @property
    def life(self) -> Life:
        assert self.subject is not None
        return self.subject.living() if isinstance(self.subject, Single) else self.subject

    @property
    def single(self) -> Single:
        """One life's place in its table, where it may be that nobody is left."""
        if not isinstance(self.subject, Single):
            raise LifecalcError("this belongs to one life's table, and a status has none.")
        return self.subject

    @property
    def discount(self) -> Discount:
        """To the power of the moment."""
        discount = interest.discount_at(stated(self.rate))
        return discount.to_power(self.moment) if "moment" in self.numbers else discount

    @property
    def flat(self) -> Flat:
        return Flat(interest.force_of(flat_rate(self.rate)))

    @property
    def term(self) -> Array:
        return inputs.term(self.numbers.get("n"))

    @property
    def m(self) -> Array:
        return self.frequency("m")

    def frequency(self, name: str) -> Array:
        is_continuous = name in self.words
        return (
            floats(CONTINUOUS) if is_continuous else interest.frequency(self.numbers.get(name, 1))
        )

    def amount(self, name: str) -> Array:
        return inputs.finite(self.numbers.get(name, 0), name)

    @property
    def moment(self) -> Array:
        moment = inputs.finite(self.numbers.get("moment", 1), "the moment")
        why = "a moment is a whole number from 1 up, not {}."
        return refuse(moment.round(), ~is_whole(moment) | (moment < 0.5), why.format, moment)

    @property
    def growth(self) -> Array:
        return interest.force_of(self.numbers.get("growth", 0), "the growth rate")

    def years(self, name: str, default: float = 0) -> Array:
        return inputs.duration(self.numbers.get(name, default), name)

    def timing(self, *, continuous: bool) -> tuple[Array, Array, Array, Array]:
        """The frequency, deferment, term and certain period."""
        m = floats(CONTINUOUS) if continuous else self.m
        return m, self.years("defer"), self.term, self.years("certain")

    @property
    def policy(self) -> Policy:
        kind = self.words.get("kind", "endowment" if "n" in self.numbers else "whole")
        if (kind == "whole") == ("n" in self.numbers):
            raise LifecalcError(
                "a whole-life policy has no term n; limit its premiums with pay=."
                if kind == "whole"
                else f"kind={kind} needs a term n."
            )
        paying = self.years("pay") if "pay" in self.numbers else self.term
        dates = self.m, self.frequency("claims")
        return checked(Policy(self.life, self.discount, kind, self.term, paying, *dates))
