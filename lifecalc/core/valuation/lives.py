"""Lives and statuses: survival by time from now, for an array of them at once.

Times broadcast against the lives along the last axis.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from lifecalc.core.mortality.model import Mortality
from lifecalc.core.mortality.select import not_a_selection_age, selected, selection_of
from lifecalc.core.numerics.arrays import SNAP, Array, Mask, floats
from lifecalc.core.remarks import duration, finite, refuse
from lifecalc.errors import show

NOW = floats(0)


class Life(ABC):
    @abstractmethod
    def hazard(self, start: Array, span: Array) -> Array:
        """-ln of the chance that a status in force at time `start` lasts `span` years more."""

    @abstractmethod
    def force(self, t: Array, smooth: bool = False) -> Array: ...

    @abstractmethod
    def end(self) -> Array:
        """The time past which the status has surely failed."""

    @abstractmethod
    def kinks(self) -> Array:
        """For a flat array of lives, the times of their kinks, one life to a column."""

    @abstractmethod
    def arrays(self) -> list[Array]:
        """The numbers that tell one life of the array from another."""

    @abstractmethod
    def map(self, change: Callable[[Array], Array]) -> "Life":
        """The same kind of life, with each of its arrays reshaped or indexed."""

    def survival(self, t: Array) -> Array:
        return floats(np.exp(-self.hazard(NOW, t)))

    def death(self, t: Array, defer: Array = NOW) -> Array:
        within = -np.expm1(-self.hazard(defer, t))
        return floats(within if defer is NOW else self.survival(defer) * within)

    def density(self, t: Array) -> Array:
        survival = self.survival(t)
        return np.where(survival == 0, 0.0, survival * self.force(t))


@dataclass(frozen=True)
class Single(Life):
    model: Mortality
    age: Array

    def ask(self, question: Callable[..., Array], *times: Array) -> Array:
        """`question(model, age, *times)` for the model that each life follows."""
        return question(self.model, self.age, *times)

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
        return replace(self, age=age)

    def end(self) -> Array:
        return self.ask(lambda model, x: model.end - x)

    def kinks(self) -> Array:
        return self.model.kinks[:, None] - self.age

    def arrays(self) -> list[Array]:
        return [self.age]

    def map(self, change: Callable[[Array], Array]) -> "Single":
        return Single(self.model, change(self.age))


@dataclass(frozen=True)
class Selected(Single):
    """Lives on a select table. `age` is the age attained."""

    selected_at: Array

    def ask(self, question: Callable[..., Array], *times: Array) -> Array:
        selected_at, *arguments = np.broadcast_arrays(self.selected_at, self.age, *times)
        answers = np.full(selected_at.shape, np.nan)
        for age in self._selection_ages():
            these = selected_at == age
            answers[these] = question(selected(self.model, age), *(a[these] for a in arguments))
        return answers

    def kinks(self) -> Array:
        paths = [selected(self.model, age).kinks for age in self._selection_ages()]
        return floats(np.unique(np.concatenate(paths))[:, None] - self.age)

    def arrays(self) -> list[Array]:
        return [self.age, self.selected_at]

    def map(self, change: Callable[[Array], Array]) -> "Selected":
        return Selected(self.model, change(self.age), change(self.selected_at))

    def _selection_ages(self) -> list[float]:
        return sorted(set(self.selected_at[~np.isnan(self.selected_at)].tolist()))


def aged(model: Mortality, age: ArrayLike) -> Single:
    """Lives of these ages, which may be past the table's end but not before its start."""
    x, first = finite(age, "the age"), model.first_age
    why = "age {} is below the first age of {}, which is {}."
    return Single(
        model, refuse(x, x < first - SNAP, lambda a: why.format(a, model.name, show(first)))
    )


def selected_life(model: Mortality, selected_at: ArrayLike, since: ArrayLike = 0) -> Selected:
    x = finite(selected_at, "the age at selection")
    missing = ~np.isin(x, list(selection_of(model).hazards))
    x = refuse(x, missing, lambda age: not_a_selection_age(model, age))
    return Selected(model, x + duration(since, "the time since selection"), x)


@dataclass(frozen=True)
class Status(Life):
    """Several independent lives."""

    members: tuple[Life, ...]

    def kinks(self) -> Array:
        return np.vstack([member.kinks() for member in self.members])

    def arrays(self) -> list[Array]:
        return [array for member in self.members for array in member.arrays()]

    def map(self, change: Callable[[Array], Array]) -> "Status":
        return type(self)(tuple(member.map(change) for member in self.members))


class Joint(Status):
    """Fails at the first death."""

    def hazard(self, start: Array, span: Array) -> Array:
        return floats(sum(member.hazard(start, span) for member in self.members))

    def force(self, t: Array, smooth: bool = False) -> Array:
        return floats(sum(member.force(t, smooth) for member in self.members))

    def end(self) -> Array:
        return reduce(np.minimum, (member.end() for member in self.members))


class Last(Status):
    """Fails at the last death. Every term below is positive, so nothing cancels."""

    def hazard(self, start: Array, span: Array) -> Array:
        log_failing, log_all_dead = floats(-np.inf), NOW
        for member in self.members:
            before, during = member.hazard(NOW, start), member.hazard(start, span)
            # Those so far fail in the span and this one is dead by its end, or the other way round.
            log_failing = np.logaddexp(
                log_failing + _log_death(before + during),
                log_all_dead - before + _log_death(during),
            )
            log_all_dead = log_all_dead + _log_death(before)
        log_lasting = self._log_survival(start + span)
        return np.where(log_lasting == -np.inf, np.inf, np.logaddexp(0, log_failing - log_lasting))

    def force(self, t: Array, smooth: bool = False) -> Array:
        density, all_dead = NOW, floats(1)
        for member in self.members:
            alive, dead = member.survival(t), member.death(t)
            dying = np.where(alive * all_dead == 0, 0.0, alive * all_dead * member.force(t, smooth))
            density, all_dead = density * dead + dying, all_dead * dead
        return floats(density / np.exp(self._log_survival(t)))

    def end(self) -> Array:
        return reduce(np.maximum, (member.end() for member in self.members))

    def _log_survival(self, t: Array) -> Array:
        log_any_alive = floats(-np.inf)
        for member in self.members:
            hazard = member.hazard(NOW, t)
            log_any_alive = np.logaddexp(-hazard, _log_death(hazard) + log_any_alive)
        return log_any_alive


def _log_death(hazard: Array) -> Array:
    return floats(np.log(-np.expm1(-hazard)))
