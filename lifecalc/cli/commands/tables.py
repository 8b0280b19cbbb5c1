"""`lifecalc tables` lists the bundled tables, or those in a file."""

from typing import Annotated

from typer import Argument, Option

from lifecalc.api.tables import describe_tables
from lifecalc.cli.options import FileOptions, Text
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.output.report import Report


def command(
    reading: FileOptions,
    out: OutputOptions,
    file: Annotated[Text, Argument(metavar="FILE", help="A file whose tables to list.")] = None,
    why: Annotated[bool, Option("--why", help="Say why each column is read as it is.")] = False,
) -> None:
    """List the bundled tables, or those in a file.

    For a file, the column `name` holds the options that pick each table.

    \b
    Example:
      lifecalc tables
    """
    columns = describe_tables(file, reading.load_keywords(), reading.opener, why=why)
    title = "Bundled tables" if file is None else f"Tables in {file}"
    out.emit(Report(columns, title, keys=("name",)))
