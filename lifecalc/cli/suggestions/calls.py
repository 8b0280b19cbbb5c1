"""Translating calls from a spreadsheet, lifecontingencies, actuarialmath or pyliferisk."""

import re

from lifecalc.cli.suggestions import synonyms
from lifecalc.cli.suggestions.tables import is_table
from lifecalc.notation.catalogue import CALLABLE
from lifecalc.notation.functions import FUNCTIONS
from lifecalc.notation.syntax.brackets import split_outside_brackets
from lifecalc.notation.syntax.scanner import NAME

# The name may follow an object of Python, as in life.p_x(40).
_CALL = re.compile(rf"(?<![\w.])(?:{NAME}\.)?(?P<name>{NAME})\((?P<inside>(?:[^()]|\([^()]*\))*)\)")
# The libraries take a table as their first argument, and their manuals give it these names.
_TABLE_VARIABLES = ("mt", "nt", "table", "tbl")
_TABLE_KEYWORD = re.compile(r"(?:object|actuarialtable) *= *")


def is_function(word: str) -> bool:
    return word in FUNCTIONS or word in synonyms.FUNCTIONS


def function_named(word: str) -> str | None:
    """Return lifecalc's name for a function, or None if it has no such function."""
    if word in CALLABLE:
        return word
    if word in synonyms.FUNCTIONS:
        return synonyms.FUNCTIONS[word]
    # A spreadsheet's functions are in capitals. The case of a single letter has a meaning.
    same_letters = [name for name in CALLABLE if name.lower() == word.lower()]
    return same_letters[0] if len(same_letters) == 1 and len(word) > 1 else None


def tables_in_calls(text: str) -> set[str]:
    """Return the tables that are the first arguments of calls, such as ilt in Axn(ilt, x=40)."""
    first_arguments = re.findall(r"(?<=\w\()([^(),]+),", text)
    return {table for argument in first_arguments if (table := _table_in(argument.strip()))}


def _table_in(argument: str) -> str | None:
    name = _TABLE_KEYWORD.sub("", argument)
    if name in synonyms.TABLES:
        return synonyms.TABLES[name]
    return name if name != argument or name in _TABLE_VARIABLES or is_table(name) else None


def translate_calls(text: str) -> str:
    """Replace other libraries' functions, and their arguments, with lifecalc's."""

    def translate(call: re.Match[str]) -> str:
        typed = call["name"]
        name = function_named(typed) or typed
        inside = translate_calls(call["inside"])
        arguments = [argument.strip() for argument in split_outside_brackets(inside)]
        if name in FUNCTIONS:
            return _call_with(name, typed, arguments) or call[0]
        if typed.lower() in ("pow", "power") and len(arguments) == 2:
            return f"({'^'.join(map(_in_brackets, arguments))})"
        return f"{name}({inside})"

    return _CALL.sub(translate, text)


def _in_brackets(text: str) -> str:
    return text if re.fullmatch(r"[\w.]+", text) else f"({text})"


def _call_with(name: str, typed: str, arguments: list[str]) -> str | None:
    """Return a call of `name` with the arguments of `typed`, unless their meaning is in doubt."""
    table = _table_in(arguments[0])
    if table:
        arguments = arguments[1:]
    positional = [argument for argument in arguments if "=" not in argument]
    if table in ("mt", "nt"):
        name = synonyms.PYLIFERISK_FUNCTIONS.get(typed, name)
    elif not table and _is_order_in_doubt(typed, positional):
        return None
    keywords = {}
    for argument in arguments[len(positional) :]:
        keyword, _, value = (part.strip() for part in argument.partition("="))
        if variant := synonyms.VARIANTS.get((name, keyword, value.strip("\"'"))):
            name = variant
        else:
            keywords[_keyword_for(keyword, name, typed)] = value
    # In pyliferisk, the last argument of an annuity is the number of payments a year.
    if (typed, len(positional)) in (("ax", 2), ("aax", 2), ("aaxn", 3)):
        keywords["m"] = positional.pop()
    for parameter in FUNCTIONS[name].positional[len(positional) :]:
        if parameter not in keywords:
            break
        positional.append(keywords.pop(parameter))

    has_term = len(positional) > 1
    if typed in (synonyms.FOR_LIFE if has_term else synonyms.FOR_A_TERM):
        return None
    if typed in synonyms.LIFECONTINGENCIES_FUNCTIONS and not has_term:
        name = name.removesuffix("term")
    named = [f"{keyword}={value}" for keyword, value in keywords.items()]
    return f"{name}({','.join([*positional, *named])})"


def _is_order_in_doubt(typed: str, positional: list[str]) -> bool:
    """Return whether the second argument might be something other than a term."""
    if len(positional) < 2:
        return False
    # It is the years since selection in actuarialmath, and the payments a year in pyliferisk.
    if "_" in typed or typed in ("ax", "aax"):
        return True
    # The name tpx has the years before the age, and so may tpx(10, 50).
    first, second = positional[:2]
    is_rising = first.isdecimal() and second.isdecimal() and float(first) < float(second)
    return bool(re.fullmatch("[tn][pqE]x", typed)) and (is_rising or second == "x")


def _keyword_for(keyword: str, name: str, typed: str) -> str:
    """Return the keyword of lifecalc's function `name` that stands for one of `typed`."""
    if typed in synonyms.LIFECONTINGENCIES_FUNCTIONS:
        keyword = synonyms.LIFECONTINGENCIES_ARGUMENTS.get(keyword, keyword)
    function = FUNCTIONS[name]
    is_accepted = keyword in (*function.positional, *function.named.split())
    return keyword if is_accepted else synonyms.ARGUMENTS.get(keyword, keyword)
