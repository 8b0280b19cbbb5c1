"""The layout of the help: commands and options in lists under headings, with nothing cut off.

`formatter` and `ctx` are Typer's own objects, whose types it does not make public.
"""

import inspect
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

from lifecalc.cli.option_groups import GENERAL_HEADING

# Each heading has a list of entries, and an entry is a term and its description.
_Sections = dict[str, list[tuple[str, str]]]

_INDENT = "  "
_GAP = "  "


def write_command_help(command: TyperCommand, ctx: Any, formatter: Any) -> None:
    """Write a command's arguments and options, with the headings in their order of first use."""
    sections: _Sections = {"Arguments": []}
    for parameter in command.get_params(ctx):
        record = parameter.get_help_record(ctx)
        if record is None:
            continue
        term, description = record
        if isinstance(parameter, TyperArgument):
            heading, term = "Arguments", str(parameter.metavar)
        elif parameter is command.get_help_option(ctx):
            heading = GENERAL_HEADING
        else:
            heading = getattr(parameter, "rich_help_panel", None) or "Options"
        sections.setdefault(heading, []).append((term, description.removesuffix("  [required]")))
    _write_sections(sections, formatter)


def write_main_help(
    group: TyperGroup, headings: Mapping[str, Sequence[str]], ctx: Any, formatter: Any
) -> None:
    """Write the commands under their headings, and then the program's own options."""
    sections: _Sections = {}
    for heading, names in headings.items():
        sections[heading] = [(name, _summary(group.commands[name].help)) for name in names]
    _write_sections(sections, formatter)
    records = [parameter.get_help_record(ctx) for parameter in group.get_params(ctx)]
    _write_sections({"Options": [record for record in records if record]}, formatter)


def _summary(docstring: str | None) -> str:
    """Return the first paragraph of a command's help."""
    return inspect.cleandoc(docstring or "").partition("\n\n")[0]


def _write_sections(sections: _Sections, formatter: Any) -> None:
    """Write the sections with all their descriptions starting in the same column."""
    term_width = max(len(term) for entries in sections.values() for term, _ in entries)
    for heading, entries in sections.items():
        if not entries:
            continue
        formatter.write(f"\n{heading}:\n")
        for term, description in entries:
            start = _INDENT + term.ljust(term_width) + _GAP
            # Typer's own wrapping would break names such as --base-year at their hyphens.
            lines = textwrap.wrap(description, formatter.width - len(start), break_on_hyphens=False)
            formatter.write(start + f"\n{' ' * len(start)}".join(lines) + "\n")
