"""An answer, with what is said around it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from lifecalc.core.mortality.assumptions import IN_WORDS
from lifecalc.core.mortality.model import Mortality
from lifecalc.core.numerics.arrays import Columns


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    columns: Columns
    title: str = ""
    keys: Sequence[str] = ("age",)
    """The columns that say what a row is about. They are never rounded."""
    lead: Sequence[str] = ()
    caption: Sequence[str] = ()
    """The lead and the caption stand above and below a terminal table, and nowhere else."""
    headers: Mapping[str, str] = field(default_factory=dict)
    """For a terminal, columns in the field's notation."""
    basis: Sequence[Mortality | tuple[str, str]] = ()
    """For a workbook's second sheet: tables, and other facts by name."""

    def at_interest(self, interest: str | None) -> "Report":
        return replace(self, basis=[*self.basis, ("Interest", interest)]) if interest else self

    @staticmethod
    def on(
        model: Mortality, columns: Columns, subject: str, /, *more_keys: str, **more: object
    ) -> "Report":
        """An answer about one table, titled with its name and assumption."""
        title = f"{subject}: {model.title or model.name}, {IN_WORDS[model.assumption]}"
        caption = "; ".join([*[model.name] * bool(model.title), *model.details])
        report = Report(columns, title, ("age", *more_keys), caption=[caption], basis=[model])
        return replace(report, **more)  # type: ignore[arg-type]
