"""An actuarial symbol with its arguments as numbers, and its relatives written in the notation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from lifecalc.core.numerics.arrays import floats
from lifecalc.core.valuation.lives import Certain, Joint, Life, Selected, Single, Status
from lifecalc.errors import LifecalcError
from lifecalc.notation.arguments import Arguments
from lifecalc.notation.functions import FUNCTIONS
from lifecalc.notation.scope import Scope

Option = float | str | None
_DEFAULTS: dict[str, Option] = {
    "n": float("inf"), "defer": 0, "certain": 0, "growth": 0,
    "m": 1, "claims": 1, "moment": 1, "method": "net",
}  # fmt: skip
# The options that each function's shorthand has a place for.
_SHORTHAND = {
    "l": (), "mu": (), "p": ("t",), "q": ("t",), "E": ("n",), "e": ("n",), "ecirc": ("n",),
    **dict.fromkeys(("a", "adue", "abar", "Iadue"), ("n", "m")),
    **dict.fromkeys(
        ("A", "Aterm", "Abar", "Abarterm", "IA", "IAterm", "DAterm"), ("n", "m", "moment")
    ),
}  # fmt: skip


def number(value: float) -> str:
    return f"{value:.12g}"


@dataclass(frozen=True, eq=False, repr=False)
class Symbol:
    """In an f-string it is its own text, so that an identity reads as it is printed."""

    name: str
    life: Life
    options: Mapping[str, Option]
    scope: Scope

    @classmethod
    def of(cls, name: str, arguments: Arguments, scope: Scope) -> "Symbol":
        assert arguments.subject is not None
        numbers = {key: float(value) for key, value in arguments.numbers.items()}
        return cls(name, arguments.subject, {**numbers, **arguments.words}, scope)

    def __getitem__(self, option: str) -> float:
        """A continuous frequency is infinite."""
        value = self.options.get(option, _DEFAULTS.get(option))
        return value if isinstance(value, float | int) else float("inf")

    def has(self, option: str) -> bool:
        return self.options.get(option) not in (None, _DEFAULTS.get(option))

    def but(self, name: str = "", life: Life | None = None, **changes: Option) -> "Symbol":
        """A relative. It keeps those options that its function takes."""
        function = FUNCTIONS[name or self.name]
        takes = [*function.positional, *function.named.split()]
        options = {k: v for k, v in {**self.options, **changes}.items() if k in takes}
        return Symbol(name or self.name, life or self.life, options, self.scope)

    def after(self, years: float) -> "Symbol":
        return replace(self, life=self.life.after(floats(years)))

    def __str__(self) -> str:
        given = {key: _text(key, value) for key, value in self.options.items() if self.has(key)}
        life = self._written(self.life)
        texts = "".join([life.strip("[]"), *given.values()])
        is_plain = texts.replace(".", "").isdecimal() and self["moment"] <= 4
        if is_plain and self.name in _SHORTHAND and set(given) <= set(_SHORTHAND[self.name]):
            span = given.pop("n" if self.name == "E" else "t", "")
            if float(span or 0) < 200:
                m = f"({given['m']})" if "m" in given else ""
                term = f":{given['n']}" if "n" in given else ""
                return f"{span}{given.get('moment', '')}{self.name}{m}{life}{term}"
            given["n" if self.name == "E" else "t"] = span
        placed = [given.pop(key) for key in FUNCTIONS[self.name].positional if key in given]
        named = [f"{key}={text}" for key, text in given.items()]
        return f"{self.name}({','.join([life, *placed, *named])})"

    def factor(self, name: str) -> str:
        """A function of the frequency alone, such as alpha."""
        rate = f",i={_text('i', self['i'])}" if self.has("i") else ""
        return f"{name}({number(self['m'])}{rate})"

    def _written(self, life: Life) -> str:
        if isinstance(life, Status):
            members = ",".join(map(self._written, life.parts))
            return f"{'joint' if isinstance(life, Joint) else 'last'}({members})"
        if isinstance(life, Certain):
            return f"certain({number(float(life.years))})"
        if not isinstance(life, Single):
            raise LifecalcError("the notation cannot write a status that is already in force.")
        age = number(float(life.age))
        if isinstance(life, Selected) and life.model.select:
            since = float(life.age - life.selected_at)
            if since < life.model.select.period:
                age = f"[{number(float(life.selected_at))}]" + f"+{number(since)}" * (since > 0)
        if life.model is self.scope.table:
            return age
        owner = next(name for name, table in self.scope.lives.items() if table is life.model)
        return f"{owner}({age})"


def _text(key: str, value: Option) -> str:
    if not isinstance(value, float | int):
        return str(value)
    return f"{number(100 * value)}%" if key in ("i", "growth") else number(value)
