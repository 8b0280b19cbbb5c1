"""Stop at the first bad row, or keep a list of them all, as the setting `on-error` says."""

from collections.abc import Callable

from lifecalc.core.numerics.arrays import Index
from lifecalc.core.remarks import setting
from lifecalc.errors import LifecalcError, unknown_choice

_CHOICES = ("stop", "blank")
# The first bad rows are explained, the next are listed by line, and any others are only counted.
_MOST_EXPLAINED = 20
_MOST_LISTED = 1_000


class BadRows:
    def __init__(self, on_error: str) -> None:
        if on_error not in _CHOICES:
            raise unknown_choice(f"value for {setting('on-error')}", on_error, _CHOICES)
        self._stops = on_error == "stop"
        self._count = 0
        self._explanations: list[str] = []
        self._listed_lines: list[int] = []

    def add(self, rows: Index, lines: Index, explain: Callable[[int], str]) -> None:
        """Record the bad rows of a block that has these lines, or raise an error for the first."""
        if rows.size and self._stops:
            way_on = setting("on-error", "blank")
            raise LifecalcError(f"{explain(int(rows[0]))} {way_on} would go on past it.")
        self._count += rows.size
        room = _MOST_EXPLAINED - len(self._explanations)
        self._explanations += [explain(row) for row in rows[:room].tolist()]
        listed = rows[room:][: _MOST_LISTED - len(self._listed_lines)]
        self._listed_lines += lines[listed].tolist()

    def messages(self, unit: str) -> list[str]:
        """Return the lines of a report. `unit` is the word for a row, "line" or "row"."""
        if not self._listed_lines:
            return list(self._explanations)
        listed = ", ".join(map(str, self._listed_lines))
        others = self._count - len(self._explanations) - len(self._listed_lines)
        if others:
            listed += f", and {others:,} more"
        return [*self._explanations, f"Also bad: {unit}s {listed}."]
