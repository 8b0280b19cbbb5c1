"""What one column is taken for, and why."""

from dataclasses import dataclass, field
from enum import IntEnum

from lifecalc.errors import quote
from lifecalc.readers.vocabulary import IGNORED, Meaning


class Evidence(IntEnum):
    """What a header says, from the least to the most that figures must have to overrule it."""

    NONE = 0
    AROUND = 1
    """A title, or a label over several columns."""
    WORDS = 2
    SYMBOL = 3
    USER = 4


@dataclass(eq=False)
class Reading:
    column: int
    text: str
    """Its header."""
    meaning: Meaning | None
    said: Evidence = Evidence.NONE
    why: str = "nothing says what it is"
    anchor: int | None = None
    """The column whose table an identity puts it in."""
    doubt: str = ""
    """What the user should be told, where the figures left another reading open."""
    unit_from_prose: bool = False
    """Its unit stands in a title or footnote, which may be speaking of something else."""
    labels: dict[str, str] = field(default_factory=dict)

    @property
    def quantity(self) -> str:
        return self.meaning.quantity if self.meaning else ""

    @property
    def in_use(self) -> bool:
        return self.quantity not in ("", IGNORED)

    @property
    def name(self) -> str:
        return quote(" ".join(self.text.split()), 30) if self.text else f"column {self.column + 1}"

    def become(self, quantity: str, why: str, unit: float | None = None) -> None:
        meaning = (self.meaning or Meaning(quantity))._replace(quantity=quantity)
        self.meaning, self.why = meaning._replace(scale=unit) if unit else meaning, why
        self.unit_from_prose &= not unit

    def forget(self, why: str) -> None:
        self.meaning, self.said, self.why = None, Evidence.NONE, why
