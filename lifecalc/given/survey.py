"""Which ages the facts speak of, and so which stretches of a table must move on their own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.core.valuation.lives import Life, Selected, Single
from lifecalc.notation.linking import STATISTICS
from lifecalc.notation.syntax.tree import Call

# These ask for survival to a few ages, and for nothing in between.
_POINTWISE = ("l", "s", "d", "p", "q", "E", "mu", "f", "Dx", "Cx")
_ONE_YEAR = ("d", "p", "q", "mu", "m", "L", "Cx")
_SPANS = ("d", "p", "q")
# A sum for life is shaped by its first years, over about this many.
_SHAPED_YEARS = 60
_MOST_BLOCKS = 8


@dataclass(eq=False, repr=False)
class Survey:
    """Of one life's table."""

    ages: set[float] = field(default_factory=set)
    sums: list[tuple[float, float]] = field(default_factory=list)
    """The spans of age that a fact adds up over."""
    spans: list[tuple[float, float]] = field(default_factory=list)
    """Those of a probability of several years."""
    selected_at: set[int] = field(default_factory=set)
    forces: set[float] = field(default_factory=set)
    counts_lives: bool = False
    oldest_asked: float = 0
    certain: dict[int, float] = field(default_factory=dict)
    """The years of age in which nobody dies, or all do, with their hazard."""

    def visit(self, call: Call, life: Single, numbers: Mapping[str, Array]) -> None:
        start = life.age + numbers.get("defer", 0)
        years = numbers.get("n", numbers.get("t", floats(1 if call.name in _ONE_YEAR else 0)))
        inner = [start + numbers[name] for name in ("pay", "certain", "k") if name in numbers]
        # What a random variable singles out is not known here, and is most often its first years.
        inner += [start + 1, start + 2] * (call.name in STATISTICS)
        marks = np.concatenate([a.ravel() for a in (life.age, start, start + years, *inner)])
        if not (marks := marks[np.isfinite(marks)]).size:
            return
        is_one = life.age.size == 1 and (start + years).size == 1
        self.ages |= set((marks if is_one else floats([marks.min(), marks.max()])).tolist())
        if call.name not in _POINTWISE or not is_one:
            has_end = "n" in numbers or "t" in numbers or call.name in (*_ONE_YEAR, *_POINTWISE)
            self.sums.append((marks.min(), marks.max() if has_end else np.inf))
        elif call.name in _SPANS and years > 1:
            self.spans.append((float(start), float(start + years)))
        if isinstance(life, Selected):
            self.selected_at |= {int(x) for x in life.selected_at.ravel().tolist() if x >= 0}
        elif call.name == "mu" and is_one and marks[0] % 1 == 0:
            self.forces.add(float(marks[0]))
        self.counts_lives |= call.name in ("l", "d", "L", "T") or call.name.endswith("x")

    def knots(self, select_period: int) -> list[int]:
        joins = {age + select_period for age in self.selected_at}
        # A count of lives rests on all the ages before it.
        joins |= {0} if self.counts_lives else set()
        return sorted({int(f(age)) for age in self.ages for f in (np.floor, np.ceil)} | joins)

    def wide_rows(self) -> list[tuple[int, int]]:
        """The spans of whole years with no fact inside them."""
        return sorted(
            {
                (int(start), int(stop))
                for start, stop in self.spans
                if start % 1 == stop % 1 == 0
                and not self.selected_at
                and not any(start < age < stop for age in self.ages)
                and not any(low < stop and high > start for low, high in self.sums)
            }
        )

    def blocks(self, select_period: int, end: int, spare: int) -> list[tuple[int, int]]:
        """Between two ages: a block for each sum over them, `spare` more, and one at the end."""
        knots = self.knots(select_period)
        blocks: list[tuple[int, int]] = []
        for start, stop in pairwise([*knots, end] if knots else []):
            sums = sum(low < stop and high > start for low, high in self.sums)
            if stop == end and not sums:
                break
            count = min(max(sums, 2) + spare, _MOST_BLOCKS) if sums else 1
            shaped = min(stop - start, _SHAPED_YEARS)
            cuts = {start + int(np.ceil(shaped * (k / count) ** 2)) for k in range(count)}
            if sums and stop < end:
                # Real deaths may have to crowd into the last years, as well as into the first.
                cuts.add(stop - max((stop - start) // 6, 1))
            blocks += pairwise(sorted({*cuts, stop}))
        return blocks


class Surveyor:
    """Watches facts and questions being evaluated."""

    def __init__(self, lives_by_table: Mapping[int, str]) -> None:
        self._lives = lives_by_table
        self.surveys = {life: Survey() for life in lives_by_table.values()}

    def fact(self, call: Call, life: Life, numbers: Mapping[str, Array]) -> None:
        for member in life.members():
            if isinstance(member, Single):
                self.surveys[self._lives[id(member.model)]].visit(call, member, numbers)

    def certainty(
        self, hazard: float, call: Call, life: Life, numbers: Mapping[str, Array]
    ) -> None:
        if not isinstance(life, Single) or isinstance(life, Selected) or np.isnan(life.age):
            return
        start = float(life.age + numbers.get("defer", 0))
        stop = start + float(numbers.get("t", call.name != "l"))
        years = range(int(start), int(np.ceil(stop))) if hazard == 0 else [int(np.ceil(stop)) - 1]
        if hazard == 0 or stop % 1 == 0:
            self.surveys[self._lives[id(life.model)]].certain |= dict.fromkeys(years, hazard)

    def question(self, call: Call, life: Life, numbers: Mapping[str, Array]) -> None:
        for member in (member for member in life.members() if isinstance(member, Single)):
            survey, asked = self.surveys[self._lives[id(member.model)]], Survey()
            asked.visit(call, member, numbers)
            survey.oldest_asked = max([survey.oldest_asked, *asked.ages])
