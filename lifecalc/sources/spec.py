"""A TABLE as it is written: a source, then after each # a step that picks from it or changes it."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from lifecalc import limits
from lifecalc.errors import LifecalcError, unknown
from lifecalc.sources import bundled

_SEXES = {"m": "male", "f": "female", "male": "male", "female": "female", "total": "total"}
# In the order in which one step applies them.
ADJUSTMENTS = (
    *("then", "from", "age-shift", "blend", "weight", "improve", "base-year", "born"),
    *("project-to", "scale", "add-force", "only", "select"),
)
ENDINGS = ("close", "assume", "selected-at")
TABLES_WITHIN = ("then", "blend", "improve")
_STARTS_A_STEP = re.compile(r"#[^#=,]+=")

Step: TypeAlias = Mapping[str, "str | TableSpec"]


@dataclass(frozen=True, eq=False)
class TableSpec:
    """A TABLE, with all that is said about how to read it."""

    table: str
    labels: Mapping[str, str] = field(default_factory=dict)
    """Sheet, year, sex and the columns of --where."""
    use: str | None = None
    decimal: str | None = None
    assume: str | None = None
    close: str | None = None
    selected_at: float | None = None
    steps: tuple[Step, ...] = ()
    """The adjustments. A column of the file may yet claim a key of the first step."""
    written: str = ""
    """What follows its name, from the first #."""
    on_trial: bool = False
    """Only read to see whether some advice would work."""

    @property
    def name(self) -> str:
        if self.table == "-":
            return "standard input"
        return self.table if len(self.table) <= 60 or self.is_file else f"{self.table[:57]}..."

    @property
    def is_file(self) -> bool:
        if bundled.bundled_name(self.table):
            return False
        return self.table == "-" or os.path.exists(self.table)

    @property
    def has_braces(self) -> bool:
        return "{" in "".join([self.table, self.written, *self.labels.values()])

    @property
    def has_facts(self) -> bool:
        return any(part.table.lstrip()[:6].lower() == "given:" for part in self.parts()) or any(
            key.lower() == "select-period" for key in self.labels
        )

    @property
    def needs_solving(self) -> bool:
        """It has facts other than cells, or unknown select rates."""
        from lifecalc.sources.inline import has_only_cells, is_given

        return any(
            (is_given(part.table) and not has_only_cells(part.table))
            or "select-period" in map(str.lower, part.labels)
            for part in self.parts()
        )

    def parts(self) -> Iterator["TableSpec"]:
        """Itself, and the tables within it."""
        yield self
        for value in (value for step in self.steps for value in step.values()):
            yield from value.parts() if isinstance(value, TableSpec) else ()

    @property
    def sex(self) -> str | None:
        return _SEXES.get(self.labels.get("sex", "").strip().lower())


def parse_spec(
    table: str,
    *,
    sex: str | None = None,
    year: str | int | None = None,
    sheet: str | None = None,
    where: Mapping[str, str] | None = None,
    use: str | None = None,
    decimal: str | None = None,
    assume: str | None = None,
    close: str | None = None,
    selected_at: float | None = None,
    depth: int = 0,
) -> TableSpec:
    """Options after a # in `table` are that table's own, and win over the others."""
    if sex is not None and "{" not in sex and sex.strip().lower() not in _SEXES:
        raise unknown("sex", sex, _SEXES)
    given = {"sheet": sheet, "year": year, "sex": sex, **(where or {})}
    options = {"use": use, "decimal": decimal, "assume": assume, "close": close}
    source, *texts = _source_and_steps(table)
    limits.enforce(depth, limits.TABLES_WITHIN_TABLES, "levels of tables within a table")
    limits.enforce(len(texts), limits.TABLE_STEPS, "steps after # in a table")
    steps: list[dict[str, str | TableSpec]] = []
    for text in texts:
        steps.append({})
        for name, value in _pairs(text):
            key = name.lower()
            if key in (*ADJUSTMENTS, *ENDINGS):
                if key in steps[-1]:
                    raise LifecalcError(f"{key} is given twice. A further # starts a new step.")
                inner = _unbracketed(value)
                steps[-1][key] = (
                    parse_spec(inner, depth=depth + 1) if key in TABLES_WITHIN else inner
                )
            elif steps[1:]:
                raise unknown("key after a further #", name, (*ADJUSTMENTS, *ENDINGS))
            else:
                picks = options if name in options else given
                picks[key if key in given else name] = (
                    _unbracketed(value) if "," in value else value
                )
    # A table's own ending wins over the one given for all.
    own = {key for step in steps for key in step}
    options |= dict.fromkeys(own & {"assume", "close"})
    if options["decimal"] not in (None, "point", "comma"):
        raise unknown("decimal mark", str(options["decimal"]), ("point", "comma"))
    return TableSpec(
        source,
        {key: str(value) for key, value in given.items() if value is not None},
        selected_at=None if "selected-at" in own else selected_at,
        steps=tuple(steps) if own else (),
        written=table[len(source) :],
        on_trial=False,
        **options,
    )


def _source_and_steps(table: str) -> list[str]:
    if "#" not in table or os.path.exists(table):
        return [table]
    marks = [match.start() for match in re.finditer("#", table)]
    # A file's own name may hold a #, or a bracket.
    files = [mark for mark in marks if os.path.exists(table[:mark])]
    starts = [mark for mark in marks if _STARTS_A_STEP.match(table, mark)]
    start = (files[-1:] or starts or marks[-1:])[0]
    rest = table[start + 1 :]
    cuts = [k for k in _outside_brackets(rest, "#") if _STARTS_A_STEP.match(rest, k)]
    return [table[:start], *_cut_at(rest, cuts)]


def _pairs(step: str) -> Iterator[tuple[str, str]]:
    from lifecalc.notation.syntax import values

    for item in _cut_at(step, list(_outside_brackets(step, ","))):
        yield values.pair(item, "what follows #", "uk.xlsx#sex=f or sult#scale=2,only=(60,65)")


def _cut_at(text: str, cuts: list[int]) -> list[str]:
    return [text[start + 1 : stop] for start, stop in zip([-1, *cuts], [*cuts, None], strict=True)]


def _partners(text: str) -> dict[int, int]:
    """Where each round bracket closes. One that never does is plain text."""
    opened, partners = [], {}
    for position, character in enumerate(text):
        if character == "(":
            opened.append(position)
        elif character == ")" and opened:
            partners[opened.pop()] = position
    return partners


def _outside_brackets(text: str, mark: str) -> Iterator[int]:
    partners, position = _partners(text), 0
    while position < len(text):
        if text[position] == mark:
            yield position
        position = partners.get(position, position) + 1


def _unbracketed(value: str) -> str:
    whole = _partners(value).get(0) == len(value) - 1 and not os.path.exists(value)
    return value[1:-1].strip() if whole else value
