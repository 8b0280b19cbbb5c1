"""Reading the expressions and facts of `eval` from standard input, one on each line."""

import sys

from lifecalc import limits
from lifecalc.cli.eval_question import Basis
from lifecalc.cli.prompt.lines import instruction_in, without_comment, without_quotes
from lifecalc.errors import LifecalcError
from lifecalc.files.decoding import MEMBER_ENCODINGS, Decoder
from lifecalc.files.stream import open_bytes
from lifecalc.sources.spec import TableSpec


def read_piped_lines(basis: Basis) -> tuple[list[str], list[str]]:
    """Return the expressions on standard input, and the facts of its `given` lines."""
    if _reads_standard_input(basis):
        raise LifecalcError(
            "standard input cannot hold both a table (-) and the expressions. Put the expressions "
            "on the command line, or give the table's file by name."
        )
    lines = [line for line in map(without_comment, _read_text().splitlines()) if line]
    limits.enforce(len(lines), limits.FILE_COLUMNS, "expressions on standard input")
    expressions, facts = [], []
    for line in lines:
        given = instruction_in(line, ["given"])
        if given and given.value:
            facts.append(without_quotes(given.value))
        else:
            expressions.append(line)
    if not expressions:
        raise LifecalcError(
            "there is no expression to evaluate. Give an EXPR after the TABLE, as in "
            "`lifecalc eval sult 5p60`, or pipe some in, one on each line."
        )
    return expressions, facts


def _reads_standard_input(basis: Basis) -> bool:
    specs = [table for table in basis.tables().values() if isinstance(table, TableSpec)]
    return basis.interest == "-" or any(part.table == "-" for one in specs for part in one.parts())


def _read_text() -> str:
    if sys.stdin is None:
        return ""
    with open_bytes("-") as stream:
        data = stream.read(limits.FILE_BYTES + 1)
    limits.enforce(len(data), limits.FILE_BYTES, "bytes on standard input")
    decoder = Decoder(stream.name, None, MEMBER_ENCODINGS)
    text = decoder.decode(data)
    decoder.note_legacy_guess()
    return text
