"""Repairs to the name of a command, and to its options and their values."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from difflib import get_close_matches

from lifecalc.cli.suggestions import synonyms
from lifecalc.cli.suggestions.arguments import is_table
from lifecalc.cli.suggestions.command_line import CommandLine, Failure, Option
from lifecalc.notation.functions import FUNCTIONS
from lifecalc.sources.step_keys import STEP_KEYS

# This is difflib's measure of likeness. Two swapped letters in a word of four score 0.75.
_LIKENESS_OF_A_SLIP = 0.75
# These commands answer questions about one table, so an option of one may be typed with another.
_QUESTIONS = ("prob", "lifetime", "curtate", "complete", "fractional")
_OPTIONS_WITH_RANGES = (
    "-x", "--age", "-t", "--time", "-n", "--term", "--defer", "--groups", "--for", "-i",
    "--interest", "--from-age", "--to-age", "--only",
)  # fmt: skip
_NUMBER = r"[0-9]+(?:\.[0-9]+)?%?"
# Each of these patterns in the value of such an option is replaced by the text beside it.
_VALUE_REWRITES = (
    (rf"(?<=[0-9%])\s*(?:[-–—]|\.\.\.?|…|to)\s*(?={_NUMBER})", ":"),
    (rf"seq\(({_NUMBER}), *({_NUMBER})\)", r"\1:\2"),
    (rf"seq\(({_NUMBER}), *({_NUMBER}), *(?:by *= *)?({_NUMBER})\)", r"\1:\2:\3"),
    (r"(?:\bc\(|\[)([0-9., %]+)[)\]]", r"\1"),
    (r"(?<=[0-9%])(?:; *| +)(?=[0-9])", ","),
    (r"(?<=[0-9]) *(?:y|yrs?|years?)$", ""),
)


def rename_command(failure: Failure) -> Iterator[CommandLine]:
    """Find the command among the arguments, or behind a synonym, or supply it if it is missing."""
    line, names = failure.line, failure.commands.names
    if line.command in names:
        return
    for index, word in enumerate(line.arguments):
        if word in names and line.command == "help":
            yield CommandLine(word, (), (Option("--help"),))
        elif word in names:
            yield replace(line.with_argument(index, line.command), command=word)
    word = line.command.lower().replace("_", "-")
    if line.arguments and f"{word}-{line.arguments[0]}" in synonyms.COMMANDS:
        word, line = f"{word}-{line.arguments[0]}", line.with_argument(0)
    if word in synonyms.COMMANDS:
        yield replace(line, command=synonyms.COMMANDS[word])
    elif line.command in FUNCTIONS or line.command in synonyms.FUNCTIONS:
        yield replace(line, command="eval", arguments=(*line.arguments, line.command))
    elif is_table(line.command) or re.search(r"[0-9(]", word):
        command = "eval" if line.arguments or not is_table(line.command) else "prob"
        yield replace(line, command=command, arguments=(line.command, *line.arguments))
    else:
        for near in _near_spellings(word, [*names, *synonyms.COMMANDS]):
            yield replace(line, command=synonyms.COMMANDS.get(near, near))


def _near_spellings(word: str, known: Iterable[str]) -> list[str]:
    return get_close_matches(word, list(known), n=1, cutoff=_LIKENESS_OF_A_SLIP)


def rename_option(failure: Failure) -> Iterator[CommandLine]:
    """Replace the first unknown option by the one of which it is a synonym or a misspelling."""
    line = failure.line
    known = failure.commands.options_of(line.command)
    for option in failure.unknown_options()[:1]:
        word = option.name.lstrip("-").lower().replace("_", "-")
        # If the unknown option turns out to take no value, the word after it was an argument.
        freed = replace(line, arguments=(*line.arguments, *filter(None, [option.value])))
        if word == "table":
            yield freed.with_option(option)
        if word in synonyms.OPTION_OF_VALUE and len(word) > 1:
            yield freed.with_option(option, Option(synonyms.OPTION_OF_VALUE[word], word))
        meant = [f"--{word}"]
        meant += [name for name, others in synonyms.OPTIONS.items() if word in others.split()]
        meant += [f"--{near}" for near in _near_spellings(word, [name[2:] for name in known])]
        for name in [name for name in meant if name in known and not line.has(name)][:1]:
            if known[name]:
                yield line.with_option(option, Option(name, option.value))
            else:
                yield freed.with_option(option, Option(name))


def move_option(failure: Failure) -> Iterator[CommandLine]:
    """Deal with an option of another command, by saying it in this one's way or by using that."""
    line = failure.line
    for option in failure.unknown_options()[:1]:
        step = option.name.removeprefix("--")
        if step in STEP_KEYS and line.arguments:
            table = line.arguments[0]
            table += f"{',' if '#' in table else '#'}{step}={option.value}"
            yield line.with_option(option).with_argument(0, table)
        if option.name == "--for" and option.value:
            variable, _, values = option.value.partition("=")
            yield line.with_option(option, Option(f"-{variable}", values))
        if line.command in _QUESTIONS:
            for command in _QUESTIONS:
                if option.name in failure.commands.options_of(command):
                    remark = f"{option.name} is an option of {command}."
                    yield replace(line, command=command).with_remark(remark)
        elif line.command == "eval" and option.name in failure.commands.options_of("batch"):
            yield replace(line, command="batch")


def rewrite_values(failure: Failure) -> Iterator[CommandLine]:
    """Rewrite ranges, lists and rates as lifecalc writes them."""
    line = failure.line
    for option in failure.line.options:
        if option.name in _OPTIONS_WITH_RANGES and option.value:
            value = option.value
            # The terms of a curve, or the name of its file, may have a dash of their own.
            if option.name not in ("-i", "--interest"):
                line = line.with_option(option, Option(option.name, _rewrite_numbers(value)))
            elif re.match(r"[0-9.\[]|c\(|seq\(", value):
                line = line.with_option(option, _rate_option(option.name, _rewrite_numbers(value)))
    yield line


def _rewrite_numbers(value: str) -> str:
    for pattern, replacement in _VALUE_REWRITES:
        value = re.sub(pattern, replacement, value)
    return value


def _rate_option(name: str, value: str) -> Option:
    if re.fullmatch(r"[0-9]+,[0-9]+%|0,[0-9]+", value):
        # A list would have a % sign on each rate, so this comma is a decimal mark.
        return Option(name, value.replace(",", "."))
    # A rate of 1 or more has lost its % sign.
    value = re.sub(r"(?<![^,:])([1-9][0-9]*(?:\.[0-9]+)?)(?![^,:])", r"\1%", value)
    return Option("--for", f"i={value}") if re.search("[,:]", value) else Option(name, value)


def correct_spelling(failure: Failure) -> Iterator[CommandLine]:
    """Take up the error's own "Did you mean", if the two spellings are close."""
    found = re.search(r"'([^']+)'\. Did you mean (\S+)\?", failure.error)
    if found is None:
        return
    typed, meant = found.groups()
    is_start = meant.lower().startswith(typed.lower()) and len(typed) > 1
    is_slip = abs(len(typed) - len(meant)) <= 1 and _near_spellings(typed.lower(), [meant.lower()])
    if not is_start and not is_slip:
        return

    def correct(text: str) -> str:
        return re.sub(rf"(?<!\w){re.escape(typed)}(?!\w)", lambda _: meant, text)

    line = failure.line
    options = tuple(Option(name, value and correct(value)) for name, value in line.options)
    yield replace(line, arguments=tuple(map(correct, line.arguments)), options=options)


def supply_option(failure: Failure) -> Iterator[CommandLine]:
    """Add the rate or the sex that the error asks for, and say that it is only an example."""
    line = failure.line
    if "needs an interest rate" in failure.error and not line.has("-i", "--interest"):
        yield line.with_option(None, Option("-i", "5%")).with_remark("5% is only an example.")
    if "--sex" in failure.error and not line.has("--sex"):
        remark = "For men, write --sex male."
        yield line.with_option(None, Option("--sex", "female")).with_remark(remark)
