"""Finding the ages that the facts depend on, and dividing a table into blocks between them.

A guessed table does not need an unknown for every age. The fact 10p50 = 0.9 depends only on the
total hazard from 50 to 60, so those ten years can move together as one block. The ages are found by
evaluating the facts once, while an `AgeRecorder` watches each function that is called.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.valuation.lives import Life, Selected, Single
from lifecalc.notation.catalogue import has_trait
from lifecalc.notation.syntax.tree import Call
from lifecalc.notation.traits import Trait

# Each of these arguments is a duration at which a contract's payments change.
_INNER_DURATIONS = ("pay", "certain", "k")
# A sum for life depends mostly on about this many of its first years.
_YEARS_THAT_MATTER = 60
# Each block is an unknown and slows the fit, so there are at most this many between two ages.
_MOST_BLOCKS = 8
# The block at the end of a span covers one in this many of its years.
_LAST_BLOCK_SHARE = 6


class AgeSpan(NamedTuple):
    start: float
    stop: float

    def overlaps(self, start: float, stop: float) -> bool:
        return self.start < stop and self.stop > start


@dataclass(eq=False, repr=False)
class AgesUsed:
    """The ages of one table that the facts and the question depend on."""

    ages: set[float] = field(default_factory=set)
    """At each of these ages, something in a fact starts, changes or stops."""
    summed_spans: list[AgeSpan] = field(default_factory=list)
    """A fact depends on every age within each of these, as an annuity does."""
    probability_spans: list[AgeSpan] = field(default_factory=list)
    """A fact depends only on the two ends of each of these, as 10p50 does."""
    selection_ages: set[int] = field(default_factory=set)
    force_ages: set[float] = field(default_factory=set)
    """A fact uses the force of mortality at each of these whole ages."""
    counts_lives: bool = False
    """This is true if a fact depends on the radix, as one about l or d does."""
    oldest_asked: float = 0
    certain_hazards: dict[int, float] = field(default_factory=dict)
    """This maps each year of age in which nobody dies to 0, and one in which all do to infinity."""

    def add_call(self, call: Call, life: Single, numbers: Mapping[str, Array]) -> None:
        """Record the ages that one call of a function depends on."""
        start = life.age + numbers.get("defer", 0)
        years = _years_covered(call, numbers)
        stop = start + years
        marks = [life.age, start, stop]
        marks += [start + numbers[name] for name in _INNER_DURATIONS if name in numbers]
        if has_trait(call, Trait.STATISTIC):
            # The years that a random variable singles out are not known here. Most often they are
            # the first two.
            marks += [start + 1, start + 2]
        ages = np.concatenate([mark.ravel() for mark in marks])
        ages = ages[np.isfinite(ages)]
        if not ages.size:
            return
        youngest, oldest = float(ages.min()), float(ages.max())

        # Inside a sum or an integral, one call covers many ages or terms at once.
        is_one_value = life.age.size == 1 and stop.size == 1
        self.ages.update(ages.tolist() if is_one_value else [youngest, oldest])
        if not (is_one_value and has_trait(call, Trait.POINTWISE)):
            has_term = "n" in numbers or "t" in numbers
            has_end = has_term or has_trait(call, Trait.ONE_YEAR_BY_DEFAULT | Trait.POINTWISE)
            self.summed_spans.append(AgeSpan(youngest, oldest if has_end else inf))
        elif has_trait(call, Trait.SPAN_OF_AGES) and years > 1:
            self.probability_spans.append(AgeSpan(float(start), float(stop)))

        if isinstance(life, Selected):
            selection_ages = life.selected_at.ravel().tolist()
            self.selection_ages.update(int(age) for age in selection_ages if age >= 0)
        elif has_trait(call, Trait.FORCE) and is_one_value and ages[0] % 1 == 0:
            self.force_ages.add(float(ages[0]))
        if has_trait(call, Trait.COUNTS_LIVES):
            self.counts_lives = True

    def boundaries(self, select_period: int) -> list[int]:
        """Return the whole ages at which one block must end and another begin."""
        boundaries = {floor(age) for age in self.ages} | {ceil(age) for age in self.ages}
        boundaries.update(age + select_period for age in self.selection_ages)
        if self.counts_lives:
            # A number of survivors depends on all the ages before it.
            boundaries.add(0)
        return sorted(boundaries)

    def wide_rows(self) -> list[tuple[int, int]]:
        """Return the spans that are to be single rows of the table, having no fact inside them.

        The assumption between rows then covers the whole span. So 5q55 fixes 2q55, as in an exam.
        """
        if self.selection_ages:
            return []
        rows = set()
        for start, stop in self.probability_spans:
            is_whole = start % 1 == 0 and stop % 1 == 0
            has_age_inside = any(start < age < stop for age in self.ages)
            if is_whole and not has_age_inside and not self._count_sums_over(start, stop):
                rows.add((int(start), int(stop)))
        return sorted(rows)

    def blocks(self, select_period: int, end: int, extra_blocks: int) -> list[tuple[int, int]]:
        """Divide the ages up to `end` into blocks, within each of which the hazards move together.

        A span between two boundaries needs a block for each sum over it, so that every one of those
        sums can take the value that its fact states.
        """
        blocks: list[tuple[int, int]] = []
        for start, stop in pairwise([*self.boundaries(select_period), end]):
            sums = self._count_sums_over(start, stop)
            if sums:
                count = min(max(sums, 2) + extra_blocks, _MOST_BLOCKS)
                blocks += _divide(start, stop, count, with_last_block=stop < end)
            elif stop < end:
                blocks.append((start, stop))
        return blocks

    def _count_sums_over(self, start: float, stop: float) -> int:
        return sum(1 for span in self.summed_spans if span.overlaps(start, stop))


class AgeRecorder:
    """Fills in an `AgesUsed` for each life. Its `record_` methods serve as a scope's watcher."""

    def __init__(self, life_by_table_id: Mapping[int, str]) -> None:
        self._life_by_table_id = life_by_table_id
        self.ages_by_life = {life: AgesUsed() for life in life_by_table_id.values()}

    def record_fact(self, call: Call, life: Life, numbers: Mapping[str, Array]) -> None:
        for member in life.members():
            if isinstance(member, Single):
                self._ages_of(member).add_call(call, member, numbers)

    def record_question(self, call: Call, life: Life, numbers: Mapping[str, Array]) -> None:
        """Record only the oldest age. The table must reach it, but needs no unknown there."""
        for member in life.members():
            if isinstance(member, Single):
                asked = AgesUsed()
                asked.add_call(call, member, numbers)
                used = self._ages_of(member)
                used.oldest_asked = max([used.oldest_asked, *asked.ages])

    def record_certain_hazard(
        self, hazard: float, call: Call, life: Life, numbers: Mapping[str, Array]
    ) -> None:
        """Record the years of a fact that says that nobody dies, or that all do."""
        if not isinstance(life, Single) or isinstance(life, Selected) or np.isnan(life.age):
            return
        start = float(life.age + numbers.get("defer", 0))
        stop = start + float(_years_covered(call, numbers))
        certain_hazards = self._ages_of(life).certain_hazards
        if hazard == 0:
            for age in range(int(start), ceil(stop)):
                certain_hazards[age] = hazard
        elif stop % 1 == 0:
            # For all to die, it is enough that nobody survives the last year.
            certain_hazards[int(stop) - 1] = hazard

    def _ages_of(self, life: Single) -> AgesUsed:
        return self.ages_by_life[self._life_by_table_id[id(life.model)]]


def _years_covered(call: Call, numbers: Mapping[str, Array]) -> Array:
    """Return the term or duration of a call. It is 0 for a value at one age, or one for life."""
    for name in ("n", "t"):
        if name in numbers:
            return numbers[name]
    return floats(1 if has_trait(call, Trait.ONE_YEAR_BY_DEFAULT) else 0)


def _divide(start: int, stop: int, count: int, *, with_last_block: bool) -> list[tuple[int, int]]:
    """Divide a span into about `count` blocks. The first are shortest, since they matter most."""
    length = min(stop - start, _YEARS_THAT_MATTER)
    cuts = {start + ceil(length * (k / count) ** 2) for k in range(count)}
    if with_last_block:
        # To meet the facts, deaths may have to crowd into the last years as well as the first.
        cuts.add(stop - max((stop - start) // _LAST_BLOCK_SHARE, 1))
    return list(pairwise(sorted({*cuts, stop})))
