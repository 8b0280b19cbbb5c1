"""The bad rows and false claims of a run."""

from collections.abc import Iterable, Iterator

import numpy as np

from lifecalc.core.remarks import setting
from lifecalc.errors import LifecalcError, unknown
from lifecalc.records.answered import Answered
from lifecalc.records.job import Job

_EXPLAINED_ROWS = 20
_LISTED_ROWS = 1_000


class Tally:
    def __init__(self, on_error: str) -> None:
        if on_error not in ("stop", "blank"):
            raise unknown(f"value for {setting('on-error')}", on_error, ("stop", "blank"))
        self._stops = on_error == "stop"
        self.rows = self.bad = self.false = self._bad_members = 0
        self._reasons: list[str] = []
        self._lines: list[int] = []

    def counting(self, job: Job, answers: Iterable[Answered]) -> Iterator[Answered]:
        for answered in answers:
            bad = np.flatnonzero(answered.bad.any(axis=1))
            explained = 1 if self._stops else _EXPLAINED_ROWS - len(self._reasons)
            self._reasons += [
                job.why_bad(answered, row, int(np.argmax(answered.bad[row])))
                for row in bad[:explained].tolist()
            ]
            if bad.size and self._stops:
                raise LifecalcError(
                    f"{self._reasons[0]} {setting('on-error', 'blank')} would go on past it."
                )
            listed = bad[explained:][: _LISTED_ROWS - len(self._lines)]
            self._lines += answered.block.lines[listed].tolist()
            self.rows += answered.bad.size
            self.bad += int(np.count_nonzero(answered.bad))
            self._bad_members += bad.size
            for expression, values in zip(job.expressions, answered.results, strict=True):
                if expression.is_claim and not job.is_grouped_by(expression):
                    self.false += int(np.count_nonzero((values == 0) & ~answered.bad))
            yield answered

    def about_bad_rows(self, job: Job) -> list[str]:
        lines = list(self._reasons)
        if self._lines:
            more = self._bad_members - len(self._reasons) - len(self._lines)
            listed = f"{job.members.unit}s {', '.join(map(str, self._lines))}"
            lines.append(f"Also bad: {listed}" + (f", and {more:,} more." if more else "."))
        if self.bad:
            fate = "have empty results" if job.question.by is None else "are left out of the totals"
            each = f", counting each member once for each {' and '.join(job.grid)}" * bool(job.grid)
            lines.append(f"{self.bad:,} of {self.rows:,} rows are bad, and {fate}{each}.")
        return lines
