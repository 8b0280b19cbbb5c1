"""The parser of formulas and of actuarial notation.

either   = both { "or" both }
both     = denial { "and" denial }
denial   = ["not"] claim
claim    = sum { ("<" | "<=" | ">" | ">=" | "==" | "!=" | "~") sum }
sum      = product { ("+" | "-") product }
product  = signed { ("*" | "/") signed }
signed   = ("-" | "+") signed | atom [ "^" signed ]
atom     = number ["%"] | text | symbol | name [ "(" arguments ")" ] | "(" either ")" | "[" sum "]"
symbol   = [number "|"] [number] letters ["(" m ")"] age [":" term]      with no spaces
age      = number | "[" sum "]" ["+" duration]
"""

import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import reduce
from math import isfinite

from lifecalc import limits
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, quote
from lifecalc.notation.syntax.shorthand import HEAD, NUMBER, as_call
from lifecalc.notation.syntax.tree import (
    Call,
    Comparison,
    Name,
    Node,
    NotationError,
    Number,
    Select,
    Span,
    Text,
)

NAME = r"[^\W\d]\w*"
_NAME = re.compile(NAME)
_QUOTED = re.compile(r"`([^`]+)`")
_TEXT = re.compile(r'"([^"]*)"|\'([^\']*)\'|[“”]([^“”]*)[“”]')
_PLAIN_NUMBER = re.compile(NUMBER)
_NUMBER = re.compile(rf"({NUMBER})(?:e([-+]?[0-9]{{1,9}}))?(\s*%)?")
_KEYWORD = re.compile(rf"\s*({NAME})\s*=(?!=)")
_DURATION = re.compile(rf"\+(?:{NUMBER}(?![\w.|%])|{NAME}(?![\w(\[°]))")
_THOUSANDS = re.compile(r"(?<=[0-9],)0[0-9]+")
_FREQUENCY = re.compile(r"[0-9]+\)")
_WORDS = {"δ": "delta"}
_SCRIPTED = re.compile(r"[_\\{⁰-ₜ²³¹]")
_NO_SEPARATORS = "Write numbers with a decimal point and no thousands separator."
_PREFIXED_CALL = re.compile(r"([pqdE]|A[a-z]*)\(")
# Signs as they come when pasted from a book.
_TYPOGRAPHY = str.maketrans("−–×·÷≈", "--**/~")


def parse(
    text: str, variables: Collection[str] = (), start: int = 0, shown: str | None = None
) -> Node:
    """The tree of `text` from `start` on. A variable hides a symbol of the same spelling.

    `shown` is what the user typed, if that differs from it in a character here and there.
    """
    limits.enforce(len(text), limits.FORMULA_LENGTH, "characters in a formula")
    return _Parser(text, shown or text, variables, start).whole()


def check_variable_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise LifecalcError(f"a variable needs a name such as x or rate, not {quote(name)}.")
    return name


def normalised(text: str) -> str:
    """An ä typed as two characters is the same ä."""
    return unicodedata.normalize("NFC", text)


def _joined(word: str, operands: list[Node]) -> Node:
    return reduce(lambda a, b: Call(a.span.through(b.span), word, (a, b)), operands)


class _Parser:
    def __init__(self, text: str, shown: str, variables: Collection[str], start: int) -> None:
        self.source, self.variables, self.at, self.depth = shown, variables, start, 0
        self.text = text.translate(_TYPOGRAPHY)

    def whole(self) -> Node:
        node = self.either()
        if self.peek():
            raise self.unexpected()
        layer, depth = [node], 0
        while layer := [child for parent in layer for child in parent.children]:
            depth += 1
        limits.enforce(depth, limits.FORMULA_DEPTH, "levels of operations in a formula")
        return node

    def either(self) -> Node:
        # In one frame, since each level of brackets comes through here.
        options: list[Node] = []
        while not options or self.take_word("or"):
            needs: list[Node] = []
            while not needs or self.take_word("and"):
                start = self.next_position()
                denied = "not" not in self.variables and self.take_word("not")
                node = self.claim()
                needs.append(Call(self.since(start), "not", (node,)) if denied else node)
            options.append(_joined("and", needs))
        return _joined("or", options)

    def take_word(self, word: str) -> bool:
        found = _NAME.match(self.text, self.next_position())
        return bool(found and found[0] == word and self.take(word))

    def claim(self) -> Node:
        start, sides, signs = self.next_position(), [self.sum()], []
        while sign := self.take("<=", ">=", "==", "!=", "<", ">", "~", "≤", "≥", "≠"):
            signs.append({"≤": "<=", "≥": ">=", "≠": "!="}.get(sign, sign))
            sides.append(self.sum())
        return Comparison(self.since(start), tuple(signs), tuple(sides)) if signs else sides[0]

    def sum(self) -> Node:
        return self.chain(self.product, "+", "-")

    def product(self) -> Node:
        return self.chain(self.signed, "*", "/")

    def chain(self, operand: Callable[[], Node], *signs: str) -> Node:
        start, node = self.next_position(), operand()
        while sign := self.take(*signs):
            right = operand()
            node = Call(self.since(start), sign, (node, right))
        return node

    def signed(self) -> Node:
        self.depth += 1
        limits.enforce(self.depth, limits.FORMULA_DEPTH, "levels of nesting in a formula")
        start = self.next_position()
        if sign := self.take("-", "+"):
            node = self.signed()
            if sign == "-" and isinstance(node, Number):
                node = Number(self.since(start), -node.value)
            elif sign == "-":
                node = Call(self.since(start), "negative", (node,))
        else:
            node = self.atom()
            if self.take("^", "**"):
                exponent = self.signed()
                node = Call(self.since(start), "^", (node, exponent))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        start = self.at = self.next_position()
        if self.take("("):
            node = self.either()
            self.expect(")")
            return node
        if self.peek() == "[":
            return self.select()
        if quoted := self.match(_QUOTED):
            return Name(self.since(start), self.source[slice(*quoted.span(1))])
        if text := self.match(_TEXT):
            return Text(self.since(start), self.source[start + 1 : text.end() - 1])
        if symbol := self.pasted() or self.symbol():
            return symbol
        if number := self.match(_NUMBER):
            value = float(f"{number[1]}e{int(number[2] or 0) - 2 * bool(number[3])}")
            if not isfinite(value):
                raise NotationError("this number is too large.", self.since(start))
            return Number(self.since(start), value)
        if name := self.match(_NAME):
            word = name[0] if name[0] in self.variables else _WORDS.get(name[0], name[0])
            if self.take("("):
                return self.call(
                    "inom" if word == "i" and _FREQUENCY.match(self.text, self.at) else word, start
                )
            return Name(self.since(start), word)
        raise self.unexpected("a number, a name or a bracket")

    def call(self, name: str, start: int) -> Call:
        arguments: list[Node] = []
        keywords: list[tuple[str, Node]] = []
        while self.peek() != ")":
            if arguments or keywords:
                self.expect(",", "',' or ')'")
                if thousands := _THOUSANDS.match(self.text, self.at):
                    reason = f"this would be an argument of its own. {_NO_SEPARATORS}"
                    raise NotationError(reason, Span(self.source, *thousands.span()))
            if keyword := self.match(_KEYWORD):
                keywords.append((keyword[1], self.either()))
            elif keywords:
                raise self.unexpected("name=value, as after any named argument")
            else:
                arguments.append(self.either())
        self.expect(")")
        return Call(self.since(start), name, tuple(arguments), tuple(keywords))

    def select(self) -> Select:
        start = self.next_position()
        self.expect("[")
        age = self.sum()
        self.expect("]")
        return Select(self.since(start), age)

    def pasted(self) -> Node | None:
        start, word = self.at, _NAME.match(self.text, self.at)
        if not _SCRIPTED.search(self.text) or (word and word[0] in self.variables):
            return None
        from lifecalc.notation.syntax.pasted import pasted_at

        if (found := pasted_at(self.text, start)) is None:
            return None
        call, self.at = found
        return replace(parse(call, self.variables), span=self.since(start))

    def symbol(self) -> Call | None:
        start, word = self.at, _NAME.match(self.text, self.at)
        head = HEAD.match(self.text, start)
        if head is None or (head["symbol"] == "e" and head["prefix"] and not head["defer"]):
            return None
        if word and word[0] in self.variables and word.end() > head.end():
            return None
        self.at = head.end()
        age = self.select_age() if self.text[self.at] == "[" else self.plain()
        term = None
        if self.text.startswith(":", self.at):
            self.at += 1
            term = self.plain()
        if word and word.end() > self.at:
            # A longer name that only starts like a symbol, such as a65_old.
            self.at = start
            return None
        return as_call(head, self.since(start), age, term)

    def select_age(self) -> Select:
        select = self.select()
        if not _DURATION.match(self.text, self.at) or HEAD.match(self.text, self.at + 1):
            return select
        self.at += 1
        duration = self.plain()
        if self.peek() in ("*", "/"):
            note(
                f"+{duration.span.text} after {select.span.text} is read as a duration. "
                "For a sum, put spaces around the +."
            )
        return replace(select, span=select.span.through(duration.span), duration=duration)

    def plain(self) -> Node:
        """A bare number or name, as inside a symbol."""
        start = self.at
        if number := self.match(_PLAIN_NUMBER):
            return Number(self.since(start), float(number[0]))
        if name := self.match(_NAME):
            return Name(self.since(start), name[0])
        raise self.unexpected("a number or a name")

    def next_position(self) -> int:
        return len(self.text) - len(self.text[self.at :].lstrip())

    def peek(self) -> str:
        position = self.next_position()
        return self.text[position : position + 1]

    def take(self, *signs: str) -> str | None:
        position = self.next_position()
        sign = next((sign for sign in signs if self.text.startswith(sign, position)), None)
        if sign:
            self.at = position + len(sign)
        return sign

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        found = pattern.match(self.text, self.at)
        if found:
            self.at = found.end()
        return found

    def expect(self, sign: str, expected: str = "") -> None:
        if not self.take(sign):
            raise self.unexpected(expected or repr(sign))

    def since(self, start: int) -> Span:
        return Span(self.source, start, self.at)

    def unexpected(self, expected: str = "") -> NotationError:
        position, found = self.next_position(), self.peek()
        reason = f"expected {expected or 'an operator'}, but " + (
            f"found {quote(found)}." if found else "the text ends."
        )
        if re.match(r"E[-+]?[0-9]", self.text[position:]):
            reason += " Write a power of ten with a small e, as in 1e-5."
        elif found == "=":
            reason += " To check a figure use ~, and inside solve use ==."
        elif found == "," and not expected:
            reason += f" {_NO_SEPARATORS}"
        elif self.text[position - 1 : position].isdecimal() and (
            call := _PREFIXED_CALL.match(self.text, position)
        ):
            example = "A(x, moment=2)" if call[1][0] == "A" else f"{call[1]}(x, 10)"
            reason += f" A duration or a moment goes inside, as in {example}; only * multiplies."
        elif found.isalnum() or found == "(":
            reason += " To multiply, write *."
        return NotationError(reason, Span(self.source, position, position + 1))
