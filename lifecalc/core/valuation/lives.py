"""Lives and statuses: survival by time from now, for an array of them at once.

Times broadcast against the lives along the last axis. What is not known is NaN.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.core.inputs import duration, finite
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.select import not_a_selection_age, selected, selection_of
from lifecalc.core.numerics.arrays import SNAP, Array, Index, Mask, floats, groups, snapped, spread
from lifecalc.core.numerics.rows import Rowwise
from lifecalc.core.remarks import refuse
from lifecalc.errors import show

NOW = floats(0)
# Lives that must all be alive, with the sign that their joint survival has in a status's.
JointTerm = tuple[int, tuple["Life", ...]]


class Life(Rowwise, ABC):
    @abstractmethod
    def hazard(self, start: Array, span: Array) -> Array:
        """-ln of the chance that a status in force at time `start` lasts `span` years more."""

    @abstractmethod
    def force(self, t: Array, smooth: bool = False) -> Array: ...

    @abstractmethod
    def end(self) -> Array:
        """The time past which the status has surely failed."""

    @abstractmethod
    def kinks(self, start: Array, stop: Array) -> Array:
        """For a flat array of lives, a column each with the times of its kinks in this span.

        Times outside the span may be among them.
        """

    def after(self, years: Array) -> "Life":
        """The same, seen from this many years on, if it is then in force."""
        return InForce(self, years)

    def through_its_end(self) -> "Life":
        """Still in force at the very moment that it fails, as a payment in arrears asks."""
        return self

    def members(self) -> "Iterator[Life]":
        """The single lives and certain terms that it is made of."""
        yield self

    def as_joint_lives(self) -> list[JointTerm]:
        """Its survival as a sum of products: last(x, y) is x + y - joint(x, y)."""
        return [(1, (self,))]

    @property
    def has_certain_term(self) -> bool:
        return any(isinstance(member, Certain) for member in self.members())

    def survival(self, t: Array) -> Array:
        return floats(np.exp(-self.hazard(NOW, t)))

    def death(self, t: Array, defer: Array = NOW) -> Array:
        within = -np.expm1(-self.hazard(defer, t))
        if defer is NOW:
            return floats(within)
        reaching = self.survival(defer)
        return np.where(reaching == 0, 0.0 * t, reaching * within)


@dataclass(frozen=True, eq=False, repr=False)
class Single(Life):
    model: Mortality
    age: Array

    def ask(self, question: Callable[..., Array], *times: Array) -> Array:
        """`question(model, age, *times)` for the model that each life follows."""
        return question(self.model, self.age, *times)

    def paths(self) -> list[tuple[Mortality, Index | slice]]:
        """For a flat array of lives, each model that some follow, and which they are."""
        return [(self.model, slice(None))]

    def hazard(self, start: Array, span: Array) -> Array:
        return self.ask(lambda model, x, u, t: model.hazard(x + u, t), start, span)

    def force(self, t: Array, smooth: bool = False) -> Array:
        return self.ask(lambda m, x, t: (m.smooth_force if smooth else m.force)(x + t), t)

    def survivors(self, t: Array = NOW) -> Array:
        return self.ask(lambda model, x, t: model.survivors(x + t), t)

    def deaths(self, t: Array, defer: Array = NOW) -> Array:
        return self.ask(lambda model, x, u, t: model.deaths(x + u, t), defer, t)

    def gone(self) -> Mask:
        """Where nobody is left at the life's age."""
        return np.asarray(self.ask(lambda model, x: ~model.alive(x) & ~np.isnan(x)) == 1)

    def living(self) -> "Single":
        """The same lives, refusing an age at which nobody is left."""
        why = "nobody is left at age {} in {}, so there is no life of that age."
        age = refuse(self.age, self.gone(), lambda age: why.format(age, self.model.name))
        return self if age is self.age else replace(self, age=age)

    def end(self) -> Array:
        return self.ask(lambda model, x: model.end - x)

    def kinks(self, start: Array, stop: Array) -> Array:
        ages = self._kink_ages()
        first, after = (np.searchsorted(ages, np.atleast_1d(self.age + t)) for t in (start, stop))
        count = np.max(after - first, initial=0)
        return floats(ages.take(first + np.arange(count)[:, None], mode="clip") - self.age)

    def _kink_ages(self) -> Array:
        return self.model.kinks

    def after(self, years: Array) -> "Single":
        return replace(self, age=self.age + years)


@dataclass(frozen=True, eq=False, repr=False)
class Selected(Single):
    """Lives on a select table. `age` is the age attained."""

    selected_at: Array

    def ask(self, question: Callable[..., Array], *times: Array) -> Array:
        shape = np.broadcast_shapes(self.shape, *map(np.shape, times))
        if self.selected_at.shape != shape[-1:] or not shape:
            flat = partial(spread, shape=shape)
            return self.map(flat).ask(question, *map(flat, times)).reshape(shape)
        answers, arguments = np.full(shape, np.nan), np.broadcast_arrays(self.age, *times)
        for model, rows in self.paths():
            answers[..., rows] = question(model, *(_some(a, shape, rows) for a in arguments))
        return answers

    def paths(self) -> list[tuple[Mortality, Index | slice]]:
        return self._paths

    @cached_property
    def _paths(self) -> list[tuple[Mortality, Index | slice]]:
        ages = np.nan_to_num(self.selected_at.reshape(-1), nan=-1)
        alike = [(float(ages[rows[0]]), rows) for rows in groups([ages])]
        return [
            (selected(self.model, age), rows if len(alike) > 1 else slice(None))
            for age, rows in alike
            if age >= 0
        ]

    def _kink_ages(self) -> Array:
        return np.unique(np.concatenate([floats([]), *(model.kinks for model, _ in self.paths())]))


def _some(array: Array, shape: tuple[int, ...], rows: Index | slice) -> Array:
    return (array if array.shape == shape else np.broadcast_to(array, shape))[..., rows]


def aged(model: Mortality, age: ArrayLike) -> Single:
    """Lives of these ages, which may be past the table's end but not before its start."""
    x, first = finite(age, "the age"), model.first_age
    why = "age {} is below the first age of {}, which is {}."
    return Single(
        model, refuse(x, x < first - SNAP, lambda a: why.format(a, model.name, show(first)))
    )


def selected_life(model: Mortality, selected_at: ArrayLike, since: ArrayLike = 0) -> Selected:
    x = snapped(finite(selected_at, "the age at selection"))
    known = floats(sorted(selection_of(model).hazards))
    missing = np.append(known, np.nan).take(np.searchsorted(known, x)) != x
    x = refuse(x, missing, lambda age: not_a_selection_age(model, age))
    life = Selected(model, x + duration(since, "the time since selection"), x)
    if not any(np.isnan(hazards[0]) for hazards in selection_of(model).hazards.values()):
        return life
    first = life.ask(lambda path, age: 0 * age + path.first_age)

    def why(selected_at: str, start: str) -> str:
        return f"{model.name} has rates for a life selected at {selected_at} only from age {start}."

    return replace(life, age=refuse(life.age, life.age < first - SNAP, why, x, first))


@dataclass(frozen=True, eq=False, repr=False)
class Certain(Life):
    """A status that lasts exactly so many years."""

    years: Array
    includes_its_end: bool = False

    def hazard(self, start: Array, span: Array) -> Array:
        left = self.years - (start + span)
        over = left < -SNAP if self.includes_its_end else left <= SNAP
        return np.where(np.isnan(left), np.nan, np.where(over, np.inf, 0.0))

    def force(self, t: Array, smooth: bool = False) -> Array:
        return self.hazard(NOW, t)

    def end(self) -> Array:
        return self.years

    def kinks(self, start: Array, stop: Array) -> Array:
        return self.years.reshape(1, -1)

    def after(self, years: Array) -> "Certain":
        return replace(self, years=self.years - years)

    def through_its_end(self) -> "Certain":
        return replace(self, includes_its_end=True)


@dataclass(frozen=True, eq=False, repr=False)
class Status(Life):
    """Several independent lives."""

    parts: tuple[Life, ...]

    def kinks(self, start: Array, stop: Array) -> Array:
        return stacked([part.kinks(start, stop) for part in self.parts])

    def through_its_end(self) -> "Status":
        return replace(self, parts=tuple(part.through_its_end() for part in self.parts))

    def members(self) -> Iterator[Life]:
        for part in self.parts:
            yield from part.members()


def stacked(kinks: list[Array]) -> Array:
    """Arrays of kinks as one. Each has a column for each life, or one for all."""
    (columns,) = np.broadcast_shapes(*(some.shape[1:] for some in kinks))
    return np.vstack([np.broadcast_to(some, (len(some), columns)) for some in kinks])


class Joint(Status):
    """Fails at the first death."""

    def hazard(self, start: Array, span: Array) -> Array:
        hazards = [part.hazard(start, span) for part in self.parts]
        total = floats(sum(hazards))
        if np.isnan(total).any():
            # Once one life has surely failed, the others need not be known.
            return np.where(reduce(np.fmax, hazards) == np.inf, np.inf, total)
        return total

    def force(self, t: Array, smooth: bool = False) -> Array:
        return floats(sum(part.force(t, smooth) for part in self.parts))

    def end(self) -> Array:
        return reduce(np.minimum, (part.end() for part in self.parts))

    def after(self, years: Array) -> "Joint":
        return Joint(tuple(part.after(years) for part in self.parts))

    def as_joint_lives(self) -> list[JointTerm]:
        return reduce(_both, (part.as_joint_lives() for part in self.parts))


class Last(Status):
    """Fails at the last death. Every term below is positive, so nothing cancels."""

    def hazard(self, start: Array, span: Array) -> Array:
        log_failing, log_all_dead = floats(-np.inf), NOW
        for part in self.parts:
            before, during = part.hazard(NOW, start), part.hazard(start, span)
            during = np.where(before == np.inf, np.inf, during)
            # Those so far fail in the span and this one is dead by its end, or the other way round.
            log_failing = np.logaddexp(
                log_failing + _log_death(before + during),
                log_all_dead - before + _log_death(during),
            )
            log_all_dead = log_all_dead + _log_death(before)
        log_lasting = self._log_survival(start + span)
        hazard = np.logaddexp(0, log_failing - log_lasting)
        if np.isnan(hazard).any():
            # While one part is sure to last, the others need not be known.
            least = reduce(np.fmin, (part.hazard(NOW, start + span) for part in self.parts))
            hazard = np.where(least == 0, 0.0, hazard)
        return np.where(log_lasting == -np.inf, np.inf, hazard)

    def force(self, t: Array, smooth: bool = False) -> Array:
        density, all_dead = NOW, floats(1)
        for part in self.parts:
            alive, dead = part.survival(t), part.death(t)
            dying = np.where(alive * all_dead == 0, 0.0, alive * all_dead * part.force(t, smooth))
            density, all_dead = np.where(dead == 0, 0.0, density * dead) + dying, all_dead * dead
        log_lasting = self._log_survival(t)
        return np.where(log_lasting == -np.inf, np.inf, density / np.exp(log_lasting))

    def end(self) -> Array:
        return reduce(np.maximum, (part.end() for part in self.parts))

    def as_joint_lives(self) -> list[JointTerm]:
        def either(one: list[JointTerm], other: list[JointTerm]) -> list[JointTerm]:
            return [*one, *other, *((-sign, lives) for sign, lives in _both(one, other))]

        return reduce(either, (part.as_joint_lives() for part in self.parts))

    def _log_survival(self, t: Array) -> Array:
        log_any_alive = floats(-np.inf)
        for part in self.parts:
            hazard = part.hazard(NOW, t)
            log_any_alive = np.logaddexp(-hazard, _log_death(hazard) + log_any_alive)
        return log_any_alive


def _both(one: list[JointTerm], other: list[JointTerm]) -> list[JointTerm]:
    return [(a * b, these + those) for (a, these), (b, those) in product(one, other)]


def _log_death(hazard: Array) -> Array:
    return floats(np.log(-np.expm1(-hazard)))


@dataclass(frozen=True, eq=False, repr=False)
class InForce(Life):
    """A status that is known to have lasted some years, though not through which of its lives."""

    status: Life
    years: Array

    def hazard(self, start: Array, span: Array) -> Array:
        return self.status.hazard(self.years + start, span)

    def force(self, t: Array, smooth: bool = False) -> Array:
        return self.status.force(self.years + t, smooth)

    def end(self) -> Array:
        return self.status.end() - self.years

    def kinks(self, start: Array, stop: Array) -> Array:
        return self.status.kinks(self.years + start, self.years + stop) - self.years

    def through_its_end(self) -> "InForce":
        return replace(self, status=self.status.through_its_end())

    def members(self) -> Iterator[Life]:
        return (member.after(self.years) for member in self.status.members())
