"""Repairs to the expressions of `eval` and `batch`."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from lifecalc.cli.suggestions import synonyms
from lifecalc.cli.suggestions.arguments import is_table
from lifecalc.cli.suggestions.command_line import CommandLine, Failure, Option
from lifecalc.notation.catalogue import CALLABLE, SHORTHAND, parse_expression
from lifecalc.notation.functions import FUNCTIONS
from lifecalc.notation.syntax.brackets import split_outside_brackets
from lifecalc.notation.syntax.scanner import NAME
from lifecalc.notation.syntax.tree import NotationError


def _deferred_probability(found: re.Match[str]) -> str:
    defer, years, age = found.groups()
    return f"q({age},{years or 1},defer={defer})"


# Each of these patterns in an expression is replaced by the text beside it.
_REWRITES: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    # A spreadsheet has a leading =, signs of currency, semicolons and <>.
    (r"^\s*=|[$£€](?=[0-9])", ""),
    (r"^([^(]*)", lambda outside: re.sub(r"(?<=[0-9]),(?=[0-9]{3}(?![0-9]))", "", outside[0])),
    (r";", ","),
    (r"<>", "!="),
    # These are ways to type the dots of an annuity-due, and the 1 of a term insurance.
    (r"""\ba(?:"|''|¨|\.\.)(?=[0-9(\[x])""", "adue"),
    (r"\bA(?:\^1|¹|')[ _]?(?=\w+:)|\bA1[ _](?=\w+:)", "Aterm"),
    (r"\bA([0-9]+)(?:\^1|¹)(:\w+)", r"Aterm\1\2"),
    (r"\bA([0-9]+:[0-9]+)\|?(?:\^1|¹)\|", r"Aterm\1"),
    # A term or a duration belongs among a function's arguments.
    (r"\((\w+):(\w+)\|?\)", r"(\1,\2)"),
    (r"(?<![\w.|])([0-9]{1,2}|[tnk])([pqE])\(([^(),]+)\)", r"\2(\3,\1)"),
    (r"(?<![\w.])(\w+)\|([0-9]*)q\(([^(),]+)\)", _deferred_probability),
    (r"(?<![\w.|])([0-9]+)(?=P[0-9x])", r"\1*"),
    (r"(?<![\w.|])2(A|Abar)\(([^()]+)\)", r"\1(\2,moment=2)"),
    (r"\^\{([^{}]+)\}", r"^(\1)"),
    (r"(?<=[0-9)]) [xX] (?=[\w(])", "*"),
)
# The name may follow an object of Python, as in life.p_x(40).
_CALL = re.compile(rf"(?<![\w.])(?:{NAME}\.)?(?P<name>{NAME})\((?P<inside>(?:[^()]|\([^()]*\))*)\)")
# The libraries take their table as the first argument.
_TABLE_ARGUMENT = re.compile(r"mt|nt|table|tbl|(?:object|actuarialtable) *=.*|soa08Act")
_VARIABLE_OF_OPTION = {
    "-x": "x", "--age": "x", "-t": "t", "--time": "t", "-n": "n", "--term": "n", "--years": "n",
    "-m": "m", "-k": "k", "--defer": "defer",
}  # fmt: skip


def turn_options_into_variables(failure: Failure) -> Iterator[CommandLine]:
    """Pass -x and its like, which eval lacks, to the expressions that use them."""
    line = failure.line
    options = [option for option in line.options if option.name in _VARIABLE_OF_OPTION]
    if line.command != "eval" or not options:
        return
    variables = [_VARIABLE_OF_OPTION[option.name] for option in options]
    keywords = ",".join(f"{variable}={variable}" for variable in variables)
    texts = [
        f"{text}({keywords})" if text in FUNCTIONS or text in synonyms.FUNCTIONS else text
        for text in line.arguments[1:]
    ]
    # An option that no expression uses would seem to have had an effect.
    if not all(re.search(variable, " ".join(texts)) for variable in variables):
        return
    for option, variable in zip(options, variables, strict=True):
        line = line.with_option(option, Option("--for", f"{variable}={option.value}"))
    yield replace(line, arguments=(*line.arguments[:1], *texts))


def define_variable(failure: Failure) -> Iterator[CommandLine]:
    """Give a value to a name that has none: the one typed too late, or an example of an age."""
    line = failure.line
    unknown = re.search(r"unknown name '(\w+)'", failure.error)
    if line.command != "eval" or unknown is None:
        return
    for index, text in enumerate(line.arguments):
        if index > 0 and re.fullmatch(r"[a-z]=[0-9.:,]+", text) and text[0] in unknown[1]:
            yield line.with_argument(index).with_option(None, Option("--for", text))
    is_age = unknown[1] == "x" or (unknown[1].endswith("x") and SHORTHAND.head.match(unknown[1]))
    if is_age and not any(word.startswith("x=") for word in line.words()):
        remark = "The age 65 is only an example."
        yield line.with_option(None, Option("--for", "x=65")).with_remark(remark)


def rewrite_expressions(failure: Failure) -> Iterator[CommandLine]:
    """Rewrite each expression that the error quotes, in one way at a time."""
    line = failure.line
    if not line.takes_expressions:
        return
    for index, text in enumerate(line.arguments):
        if index == 0 or text.strip()[:40] not in failure.error:
            continue
        for rewrite in _WAYS_TO_REWRITE:
            repaired = line.with_argument(index, rewrite(text, failure.error))
            for name, remark in synonyms.REMARKS.items():
                if f"{name}(" in text and f"{name}(" not in repaired.arguments[index]:
                    repaired = repaired.with_remark(remark)
            yield repaired


def _rewrite_signs(text: str, _error: str) -> str:
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return text + ")" * (text.count("(") - text.count(")"))


def _translate_calls(text: str, error: str) -> str:
    """Replace other libraries' functions, and their arguments, with lifecalc's."""

    def translate(call: re.Match[str]) -> str:
        typed = call["name"]
        name = _function_named(typed) or typed
        inside = _translate_calls(call["inside"], error)
        if name in FUNCTIONS:
            arguments = [argument.strip() for argument in split_outside_brackets(inside)]
            return _call_with(name, typed, arguments) or call[0]
        return f"{name}({inside})"

    return _CALL.sub(translate, text)


def _function_named(word: str) -> str | None:
    if word in CALLABLE:
        return word
    if word in synonyms.FUNCTIONS:
        return synonyms.FUNCTIONS[word]
    # A spreadsheet's functions are in capitals. The case of a single letter has a meaning.
    same_letters = [name for name in CALLABLE if name.lower() == word.lower()]
    return same_letters[0] if len(same_letters) == 1 and len(word) > 1 else None


def _call_with(name: str, typed: str, arguments: list[str]) -> str | None:
    """Return a call of `name` with the arguments of `typed`, unless their meaning is in doubt."""
    if _TABLE_ARGUMENT.fullmatch(arguments[0]) or is_table(arguments[0]):
        arguments = arguments[1:]
    function = FUNCTIONS[name]
    accepted = [*function.positional, *function.named.split()]
    positional = [argument for argument in arguments if "=" not in argument]
    keywords = {}
    for argument in arguments[len(positional) :]:
        keyword, _, value = (part.strip() for part in argument.partition("="))
        if typed in synonyms.LIFECONTINGENCIES_FUNCTIONS:
            keyword = synonyms.LIFECONTINGENCIES_ARGUMENTS.get(keyword, keyword)
        if keyword not in accepted:
            keyword = synonyms.ARGUMENTS.get(keyword, keyword)
        keywords[keyword] = value
    # In pyliferisk, the second argument of ax and aax is the number of payments a year.
    if typed in ("ax", "aax") and len(positional) == 2:
        keywords["m"] = positional.pop()
    # In actuarialmath, the second argument is the years since selection.
    if "_" in typed and len(positional) > 1:
        return None
    for parameter in function.positional[len(positional) :]:
        if parameter not in keywords:
            break
        positional.append(keywords.pop(parameter))
    if typed == "Axn" and len(positional) == 1:
        name = "A"
    named = [f"{keyword}={value}" for keyword, value in keywords.items()]
    return f"{name}({','.join([*positional, *named])})"


def _translate_symbol(text: str, error: str) -> str:
    """Rewrite the unknown name of the error as a call, as for lx65 or N65."""
    found = re.search(r"unknown name '((\w+?)_?([0-9]+))'", error)
    name = found and _function_named(found[2])
    if not found or not name:
        return text

    def as_call(symbol: re.Match[str]) -> str:
        return f"{name}({','.join(filter(None, symbol.groups()))})"

    return re.sub(rf"\b{found[2]}_?([0-9]+(?:\.[0-9]+)?)(?::(\w+))?\b", as_call, text)


def _insert_times(text: str, message: str) -> str:
    """Put a * where the parser stops, if that is between two values."""
    naming = re.match(rf"\s*{NAME}\s*=(?!=)", text)
    try:
        parse_expression(text, start=naming.end() if naming else 0)
    except NotationError as error:
        position = error.span.start
        head = SHORTHAND.head.match(text, position)
        if head and head["prefix"] and error.reason.startswith("the prefix"):
            position = head.start("letters")
        before, after = text[:position].rstrip(), text[position:]
        # Two numbers side by side are more likely to be one, as in 100 000.
        is_one_number = re.fullmatch(r"[0-9]{3}\b.*", after) and before[-1:].isdecimal()
        if re.search(r"[\w)%]$", before) and re.match(r"[\w(]", after):
            return before + after if is_one_number else f"{before}*{after}"
    # A name before a bracket is read as a call, as in G(1+i).
    if unknown := re.search(r"unknown function '(\w+)'", message):
        return re.sub(rf"\b{unknown[1]}\(", f"{unknown[1]}*(", text)
    return text


# Each of these takes an expression and its error message, and returns the expression rewritten.
_WAYS_TO_REWRITE: tuple[Callable[[str, str], str], ...] = (
    _rewrite_signs,
    _translate_calls,
    _translate_symbol,
    _insert_times,
)
