"""Repairs to the arguments of a command: their order, what is missing, and the form of a TABLE."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from lifecalc.cli.suggestions import synonyms
from lifecalc.cli.suggestions.command_line import CommandLine, Failure, Option
from lifecalc.core.mortality.laws import LAWS
from lifecalc.sources.bundled import bundled_name

_TABLE_PREFIX = re.compile(r"[a-z]+:|[a-z]+@[0-9]")
_NUMBERS = re.compile(r"[0-9.][-0-9.,:/]*")
_RATES = re.compile(r"[0-9.][-0-9.,:%]*%")
# An expression has a digit or a bracket, and does not end as the name of a file does.
_EXPRESSION = re.compile(r"(?!.*\.[A-Za-z]+$)(?=.*[^\W\d]).*[0-9(].*")
# This is what a textbook writes before a formula, as in S(x) = 1 - x/100.
_NAMED_FORMULA = re.compile(r"(?P<name>[Ss]|mu|μ|mx)_?0?(?:\(x\)|_?x)? *= *(?P<formula>.*x.*)")
_LAW_AS_CALL = re.compile(r"(?P<law>[A-Za-z_ -]+)[(: ](?P<constants>[^()]*)\)?")
# This is a column of figures, with or without its name and first age, as in lx:80:250,217,0.
_COLUMN = re.compile(
    r"(?:(?P<name>[lqpdm])x?[@:=]?)?(?:(?P<age>[0-9]+)[:=])?\[?(?P<figures>[0-9.]+(?:,[0-9.]+)+)\]?"
)
_OPERATORS = ("+", "-", "*", "/", "^", "=", "~")
# A number above this is no age, so it may be the number of one of the SOA's tables.
_OLDEST_AGE = 130


def is_table(word: str) -> bool:
    source = word.partition("#")[0]
    return bool(bundled_name(source) or _TABLE_PREFIX.match(source) or os.path.isfile(source))


def put_table_first(failure: Failure) -> Iterator[CommandLine]:
    line = failure.line
    tables = [index for index, word in enumerate(line.arguments) if is_table(word)]
    if tables and tables[0] > 0:
        others = line.with_argument(tables[0]).arguments
        yield replace(line, arguments=(line.arguments[tables[0]], *others))


def join_arguments(failure: Failure) -> Iterator[CommandLine]:
    """Join what the shell has split for want of quotes, as in A45 / adue45 or gompertz B=..."""
    line = failure.line
    words = line.arguments
    if len(words) > 1 and words[0].rstrip(":") in LAWS:
        yield line.with_argument(1).with_argument(0, f"{words[0].rstrip(':')}:{words[1]}")
    joined = list(words[:2])
    for previous, word in pairwise(words[1:]):
        if previous in _OPERATORS or word in _OPERATORS:
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    if line.takes_expressions:
        yield replace(line, arguments=tuple(joined))


def search_for_table(failure: Failure) -> Iterator[CommandLine]:
    """Make the words after `tables` a search, unless they look like the name of a file."""
    line = failure.line
    text = " ".join(line.arguments)
    if line.command == "tables" and re.fullmatch(r"[\w -]+", text) and not is_table(text):
        yield replace(line, arguments=()).with_option(None, Option("--search", text))


def turn_argument_into_option(failure: Failure) -> Iterator[CommandLine]:
    """Give bare values, as in `prob sult 65 10` or `eval sult A45 5%`, their options."""
    line = failure.line
    known = failure.commands.options_of(line.command)
    repaired = replace(line, arguments=line.arguments[:1])
    for word in line.arguments[1:]:
        options = [one for one in _options_for(word, line) if one.name in known]
        if unused := [one for one in options if not _is_given(one.name, repaired)]:
            repaired = repaired.with_option(None, unused[0])
        else:
            repaired = replace(repaired, arguments=(*repaired.arguments, word))
    yield repaired


def _is_given(name: str, line: CommandLine) -> bool:
    long_names = {"-x": "--age", "-t": "--time", "-n": "--term", "-i": "--interest"}
    return line.has(name, long_names.get(name, name))


def _options_for(word: str, line: CommandLine) -> list[Option]:
    """Return the options that an argument may stand for, the likeliest first."""
    if _RATES.fullmatch(word):
        return [Option("-i", word)]
    if _NUMBERS.fullmatch(word):
        return [Option(name, word) for name in ("-x", "-t", "-n")]
    if word.lower() in synonyms.OPTION_OF_VALUE:
        return [Option(synonyms.OPTION_OF_VALUE[word.lower()], word)]
    name, _, value = word.partition("=")
    if line.takes_expressions and name not in ("i", "sex"):
        # Any other NAME=VALUE is an expression there.
        return []
    meant = [option for option, others in synonyms.OPTIONS.items() if name in others.split()]
    return [Option(option, value) for option in (*meant, f"--{name}") if value]


def switch_to_eval(failure: Failure) -> Iterator[CommandLine]:
    """Send notation that was typed after another command, as in `prob sult 10p65`, to eval."""
    line = failure.line
    extra = line.arguments[1:]
    if "extra argument" in failure.error and all(map(_EXPRESSION.fullmatch, extra)):
        yield replace(line, command="eval")


def complete_table_form(failure: Failure) -> Iterator[CommandLine]:
    """Give a TABLE the prefix that says what it is, as in given:q80=0.1."""
    line = failure.line
    if not line.arguments or os.path.exists(line.arguments[0]):
        return
    table = line.arguments[0]
    if column := _COLUMN.fullmatch(table):
        name = column["name"] or ("q" if column["figures"].startswith(("0", ".")) else "l")
        age = column["age"] or "0"
        remark = f"The figures are taken as {name}x from age {age}."
        yield line.with_argument(0, f"{name}x@{age}:{column['figures']}").with_remark(remark)
    elif is_table(table):
        return
    elif _is_past_any_age(table):
        yield line.with_argument(0, f"soa:{table}")
    elif named := _NAMED_FORMULA.fullmatch(table):
        prefix = named["name"].lower().replace("μ", "mu")
        yield line.with_argument(0, f"{prefix}:{named['formula']}")
    elif (call := _LAW_AS_CALL.fullmatch(table)) and _letters_of(call["law"]) in LAWS:
        yield line.with_argument(0, f"{_letters_of(call['law'])}:{call['constants']}")
    elif "=" in table:
        constants = set(re.findall(r"(\w+) *=", table))
        laws = [
            name
            for name, law in LAWS.items()
            if constants | set(law.optional) == set(law.lower_bounds)
        ]
        for prefix in laws or ["given"]:
            yield line.with_argument(0, f"{prefix}:{table}")
    elif re.search(r"(?<![A-Za-z])x\b(?!\.)", table) and re.search(r"[-+*/^]", table):
        for prefix, meaning in (("s", "survival function"), ("mu", "force of mortality")):
            remark = f"{prefix}: makes the formula a {meaning}."
            yield line.with_argument(0, f"{prefix}:{table}").with_remark(remark)


def _is_past_any_age(word: str) -> bool:
    return word.isdecimal() and float(word) > _OLDEST_AGE


def _letters_of(name: str) -> str:
    return re.sub("[^a-z]", "", name.lower())


def supply_table(failure: Failure) -> Iterator[CommandLine]:
    """Add a table where there is none, and say that it is only an example."""
    line = failure.line
    if any(map(is_table, line.arguments)) or "Did you mean" in failure.error:
        return
    if line.arguments:
        first = line.arguments[0]
        is_notation = _EXPRESSION.fullmatch(first) or first in synonyms.FUNCTIONS
        is_age = _NUMBERS.fullmatch(first) and not _is_past_any_age(first)
        is_missing = bool(is_notation if line.takes_expressions else is_age)
    else:
        is_missing = bool(line.options)
    if is_missing:
        table = "us2023" if line.has("--sex") else "sult"
        remark = f"The table {table} is only an example, and `lifecalc tables` lists others."
        yield replace(line, arguments=(table, *line.arguments)).with_remark(remark)


def mark_file_of_arguments(failure: Failure) -> Iterator[CommandLine]:
    """Put an @ before a text file that stands where the TABLE does, since it may be a model."""
    line = failure.line
    first = line.arguments[0] if line.arguments else ""
    if first.lower().endswith(".txt") and os.path.isfile(first):
        yield line.with_argument(0, f"@{first}")
