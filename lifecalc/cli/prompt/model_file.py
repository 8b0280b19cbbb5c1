"""Sorting the arguments of an @FILE into the settings and the formulas of a session."""

import re

from lifecalc.cli.argument_files import ExpandedArguments
from lifecalc.cli.prompt.lines import Instruction
from lifecalc.cli.prompt.settings import SPELLINGS
from lifecalc.errors import LifecalcError
from lifecalc.notation.syntax.scanner import NAME

_OPTIONS = {spelling: True for spelling in SPELLINGS if spelling.startswith("-")}
_DEFINITION = re.compile(rf"\s*{NAME}\s*(?:\([^()]*\)\s*)?=")


class ModelFile:
    """The contents of an @FILE. Its first argument is the TABLE, unless that is a definition."""

    def __init__(self, typed: str) -> None:
        self._expanded = ExpandedArguments([typed], lambda _command: _OPTIONS)
        self._expanded.begin_command()
        self.settings: list[Instruction] = []
        self.formulas: list[str] = []
        arguments = iter(self._expanded.arguments)
        for argument in arguments:
            if argument in _OPTIONS:
                self.settings.append(Instruction(SPELLINGS[argument], next(arguments, "")))
            else:
                self.formulas.append(argument)
        if self.formulas and not _DEFINITION.match(self.formulas[0]):
            self.settings.insert(0, Instruction("table", self.formulas.pop(0)))

    def with_place(self, error: LifecalcError) -> LifecalcError:
        return LifecalcError(self._expanded.with_place(error, str(error)))
