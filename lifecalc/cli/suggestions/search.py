"""Searching for a command line that works, by repairing one that has failed."""

import re
from collections.abc import Sequence

from lifecalc.cli.running import print_message
from lifecalc.cli.suggestions import arguments, expressions, synonyms, tables, words
from lifecalc.cli.suggestions.command_line import (
    CommandLine,
    Commands,
    Failure,
    Repair,
    has_same_values,
    take_apart,
)
from lifecalc.cli.suggestions.trials import TrialsStopped, error_of, time_limit

# The repairs are tried in this order. None may drop something that the user asked for.
_REPAIRS: tuple[Repair, ...] = (
    words.rename_command,
    words.ask_for_help,
    words.rename_option,
    words.join_ends_of_range,
    arguments.put_table_first,
    arguments.join_arguments,
    arguments.turn_argument_into_option,
    expressions.turn_options_into_variables,
    words.move_option,
    arguments.switch_to_eval,
    arguments.search_for_table,
    words.rewrite_values,
    tables.complete_table_name,
    tables.complete_law,
    tables.complete_table_form,
    arguments.supply_table,
    expressions.rewrite_expressions,
    expressions.define_variable,
    words.correct_spelling,
    words.supply_option,
    arguments.mark_file_of_arguments,
)
_MOST_REPAIRS = 6
_MOST_TRIALS = 40
_MOST_SECONDS = 1.5


def print_suggestion(typed: Sequence[str], commands: Commands) -> None:
    """Print a command that works and is near to what was typed, if there is one."""
    line = take_apart(typed, commands)
    try:
        with time_limit(_MOST_SECONDS):
            found = _search(line, commands, set(), _MOST_REPAIRS)
            if found and _has_idle_variable(found, line, commands):
                return
    except TrialsStopped:
        return
    # If the user's own words work in a trial, the fault is in what a trial leaves out, such as -o.
    if found is None or (found == line and has_same_values(line, typed)):
        return
    for remark in dict.fromkeys([*found.remarks, *_remarks_on_meaning(line, found)]):
        print_message(remark)
    # A command that is broken across lines could not be pasted.
    print_message(f"Try this:\n  {found.for_shell()}", wrap=False)


def _has_idle_variable(found: CommandLine, typed: CommandLine, commands: Commands) -> bool:
    """Return whether a repair has added a --for that the line works without.

    Such a variable would be printed beside the answer, and would seem to have had an effect.
    """
    added = [one for one in found.options if one.name == "--for" and one not in typed.options]
    return any(error_of(found.with_option(option), commands) is None for option in added)


def _remarks_on_meaning(typed: CommandLine, found: CommandLine) -> list[str]:
    """Return a remark for each word of two meanings that the repairs have replaced."""

    def has(pattern: str, line: CommandLine) -> bool:
        return any(re.search(pattern, word) for word in (line.command, *line.arguments))

    remarks = () if found.has("--help") else synonyms.REMARKS.items()
    return [text for pattern, text in remarks if has(pattern, typed) and not has(pattern, found)]


def _search(
    line: CommandLine, commands: Commands, tried: set[CommandLine], repairs_left: int
) -> CommandLine | None:
    """Return this line if it works, and otherwise the first repair of it that can be made to."""
    if line in tried or len(tried) >= _MOST_TRIALS:
        return None
    tried.add(line)
    error = error_of(line, commands)
    if error is None:
        return line
    if repairs_left == 0:
        return None
    failure = Failure(line, error, commands)
    for repair in _REPAIRS if line.command in commands.names else (words.rename_command,):
        for candidate in repair(failure):
            # A file of arguments is the user's to correct, so a repair must leave it in place.
            if not set(candidate.argument_files).issuperset(line.argument_files):
                continue
            if found := _search(candidate, commands, tried, repairs_left - 1):
                return found
    return None
