"""What is asked of every row of a member file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lifecalc.core.numerics.arrays import Array
from lifecalc.core.valuation.interest import Interest
from lifecalc.notation.kinds import folded
from lifecalc.notation.syntax.parser import NAME, normalised
from lifecalc.sources.templates import Tables


@dataclass(frozen=True)
class Question:
    texts: Sequence[str]
    tables: Tables
    rate: Interest | None = None
    grid: Mapping[str, Array] = field(default_factory=dict)
    """Each row is taken at each combination of these variables' values, which are spelled out."""
    by: Sequence[str] | None = None
    """For totals in place of the rows: what they are grouped by, which may be nothing."""
    mark: str | None = None
    date_order: str | None = None

    @property
    def values(self) -> int:
        """At how many each row is taken."""
        return max((values.size for values in self.grid.values()), default=1)

    def words(self) -> set[str]:
        """Any of which may name a column."""
        unquoted = re.sub(r'"[^"]*"', "", normalised(" ".join(self.texts)))
        found = [
            a or b for a, b in re.findall(rf"`([^`]+)`|({NAME})\b(?!\s*(?:\(|=[^=]))", unquoted)
        ]
        return set(map(folded, [*found, *(self.by or ()), *self.tables.fields]))
