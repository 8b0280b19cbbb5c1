"""The evaluated arguments of one actuarial function, checked as they are asked for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lifecalc.core import remarks as guard
from lifecalc.core.numerics.arrays import Array, floats, is_whole
from lifecalc.core.valuation import interest
from lifecalc.core.valuation.lives import Life, Single
from lifecalc.core.valuation.payments import CONTINUOUS, Payments
from lifecalc.errors import LifecalcError

NO_INTEREST = (
    "this needs an interest rate, and there is no default. Give one, as in -i 5%, or in batch "
    "each row's own, as in adue(age, i=COLUMN)."
)


@dataclass(frozen=True)
class Arguments:
    subject: Life | None
    numbers: Mapping[str, Array]
    words: Mapping[str, str]
    rate: Array | None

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
    def delta(self) -> Array:
        if self.rate is None:
            raise LifecalcError(NO_INTEREST)
        return interest.force_of(self.rate)

    @property
    def term(self) -> Array:
        return guard.term(self.numbers.get("n"))

    @property
    def m(self) -> Array:
        return interest.frequency(self.numbers.get("m", 1))

    @property
    def moment(self) -> Array:
        moment = guard.finite(self.numbers.get("moment", 1), "the moment")
        why = "a moment is a whole number from 1 up, not {}."
        return guard.refuse(moment, ~is_whole(moment) | (moment < 1), why.format)

    def years(self, name: str, default: float = 0) -> Array:
        return guard.duration(self.numbers.get(name, default), name)

    def payments(self, when: Literal["start", "end", "death"], *, continuous: bool) -> Payments:
        """Level payments, on the terms that the named arguments set."""
        return Payments(
            when,
            m=floats(CONTINUOUS) if continuous else self.m,
            delta=self.delta * self.moment,
            power=self.moment,
            defer=self.years("defer"),
            skip=self.years("certain"),
            term=self.term,
            growth=interest.force_of(self.numbers.get("growth", 0), "the growth rate"),
        )

    @property
    def policy(self) -> tuple[Life, Array, str, Array, Array]:
        """The life, delta, kind, term and premium term of a policy."""
        kind = self.words.get("kind", "endowment" if "n" in self.numbers else "whole")
        if (kind == "whole") == ("n" in self.numbers):
            raise LifecalcError(
                "a whole-life policy has no term n; limit its premiums with pay=."
                if kind == "whole"
                else f"kind={kind} needs a term n."
            )
        paying = self.years("pay") if "pay" in self.numbers else self.term
        return self.life, self.delta, kind, self.term, np.asarray(paying)
