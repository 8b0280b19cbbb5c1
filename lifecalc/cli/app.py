"""The Typer application. Only the command that is run gets imported, which keeps start-up short."""

import errno
import io
import re
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import lifecalc
from lifecalc.cli.running import UNUSABLE, as_command, say, unfinished

COMMANDS = (
    "complete", "prob", "curtate", "fractional", "from-mx", "lifetime", "eval", "batch",
    "adjust", "check", "diff", "plot", "tables",
)  # fmt: skip
# What starts with a minus and is none of these is an expression, such as -log(p60).
_OPTION = re.compile(r"-$|--|-[icoh]$|-i-?[0-9.]+%?$|-[co][\w,./ -]+$")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"lifecalc {lifecalc.__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """An actuarial calculator for life tables.

    TABLE is a bundled name (see `lifecalc tables`), a file, - for standard input, a column such as
    lx@80:250,217,0, given values (given:l90=1000,q90=0.1), a law (gompertz:B=0.0003,c=1.07), or
    a formula in x after s:, mu: or mx:.

    \b
    Examples:
      lifecalc prob cdc2004 -x 65 -t 10
      lifecalc eval sult adue65 -i 5%
    """


class _PlainHelp(TyperCommand):
    """Arguments go by their names alone, with no braces and no Python types."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for kind in ("argument", "option"):
            records = [
                (
                    str(one.metavar) if kind == "argument" else record[0],
                    record[1].removesuffix("  [required]"),
                )
                for one in self.get_params(ctx)
                if one.param_type_name == kind and (record := one.get_help_record(ctx))
            ]
            with formatter.section(f"{kind.title()}s"):
                formatter.write_dl(records)


def build(commands: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=commands == COMMANDS,
        no_args_is_help=True,
        # Rich's markup would swallow the [x] of select notation, and its boxes spoil pasting.
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_top)
    for name in commands:
        module = import_module(f"lifecalc.cli.commands.{name.replace('-', '_')}")
        epilog = getattr(module, "EPILOG", None)
        app.command(name, cls=_PlainHelp, epilog=epilog)(as_command(module.command))
    return app


def run(arguments: list[str]) -> None:
    if sys.stdout is None:
        sys.stdout = _ClosedOutput()
    if sys.stderr is None:
        sys.stderr = io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    name = arguments[0] if arguments else ""
    if name in ("eval", "batch"):
        arguments = [_as_argument(*pair) for pair in zip(["", *arguments], arguments, strict=False)]
    try:
        try:
            build((name,) if name in COMMANDS else COMMANDS)(arguments, prog_name="lifecalc")
        finally:
            # Help and the version are written outside any command.
            sys.stdout.flush()
    except OSError as error:
        sys.exit(unfinished(error))
    except SystemExit as stop:
        # Typer turns a closed pipe into exit code 1, which here means that the answer is no.
        if isinstance(stop.__context__, BrokenPipeError):
            sys.exit(unfinished(stop.__context__))
        if stop.code == UNUSABLE and any(word.startswith("'") for word in arguments):
            say('Hint: an argument starts with a single quote, which cmd keeps. Use "double" ones.')
        raise


class _ClosedOutput(io.TextIOBase):
    """Stands in for a standard output that was closed, which matters only if it is written to."""

    def write(self, text: str) -> int:
        raise OSError(errno.EBADF, "standard output is closed")


def _as_argument(before: str, word: str) -> str:
    """A leading space stops the option parser from taking an expression apart."""
    is_value = re.fullmatch(r"-[ico]|--(?!steps|no-header|sum)[a-z-]+", before)
    return f" {word}" if word.startswith("-") and not _OPTION.match(word) and not is_value else word
