"""The headings under which the help lists options.

A dataclass of options declares its heading once, with `option_group`. A single option may name one
as its `rich_help_panel`. Any other option is listed under "Options".
"""

import inspect
from collections.abc import Callable
from typing import TypeVar, get_args

from typer.models import OptionInfo

# These headings are shared by options that are declared in different files.
PICKING_HEADING = "Picking a table"
GENERAL_HEADING = "General"

_Group = TypeVar("_Group", bound=type)


def option_group(heading: str) -> Callable[[_Group], _Group]:
    """Put a class's options under a heading. Those that it inherits keep their own."""

    def set_heading(group: _Group) -> _Group:
        for annotation in inspect.get_annotations(group).values():
            for detail in get_args(annotation):
                if isinstance(detail, OptionInfo):
                    detail.rich_help_panel = heading
        return group

    return set_heading
