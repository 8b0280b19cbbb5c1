"""The generated parts of the manual. `make docs` writes them, and test_manual.py compares them."""

import inspect
import re
import tempfile
from pathlib import Path

import typer

import lifecalc
from lifecalc.cli import app
from lifecalc.notation.functions import FUNCTIONS
from tests.support import ROOT, run, shell

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS_PAGE = ROOT / "docs" / "commands.md"

# For each shape of answer, a way to get it.
SHAPES = {
    "complete": "sult -x 20",
    "complete -i": "5% sult -x 20",
    "prob": "sult",
    "curtate": "sult",
    "curtate --pmf": "sult",
    "fractional": "sult",
    "from-mx": "mx@60:0.1",
    "from-mx --compare": "mx@60:0.1,0.2",
    "lifetime": "sult",
    "lifetime --quantile": "0.5 sult",
    "adjust": "sult -x 20",
    "check": "sult",
    "diff": "sult sult",
    "diff -i": "5% sult sult",
    "tables": "",
}
PICTURED = ["complete cdc2004 -x 0,20,65,100", "eval cdc2004 '25|15q25' --steps"]


def columns_of(shape):
    return run(f"{shape} {SHAPES[shape]}").out.split("\n")[0]


def commands():
    return typer.main.get_command(app.build()).commands


def options_of(command):
    return [p for p in command.params if p.opts[0].startswith("-") and "--help" not in p.opts]


def _option_table(options):
    def row(option):
        spelling = " ".join([", ".join(option.opts), *filter(None, [option.metavar])])
        return f"| `{spelling}` | {option.help} |".replace("E|F", "E\\|F")

    return "\n".join(["| Option | Meaning |", "|---|---|", *map(row, options)])


def commands_page():
    every = commands()
    shared = [o for o in options_of(every["curtate"]) if o.name not in ("age", "term", "pmf")]
    parts = [
        "# Commands",
        "This page is generated from the program by `make docs`. Every command reads\n"
        "`lifecalc COMMAND TABLE [options]`; [tables](tables.md) says what a TABLE can be.",
        "## Shared options",
        "`plot` takes those that read a table, and `tables` those that pick one or shape the "
        "output. `batch`, `check`, `diff` and `tables` take no `--each`.",
        _option_table(shared),
    ]
    for name, command in every.items():
        text, examples = re.split(r"\x08\nExamples?:\n", inspect.cleandoc(command.help))
        own = [o for o in options_of(command) if o.help not in {s.help for s in shared}]
        arguments = " ".join(p.metavar for p in command.params if not p.opts[0].startswith("-"))
        shapes = [f"`{s}` gives `{columns_of(s)}`." for s in SHAPES if s.split()[0] == name]
        parts += [
            f"## {name} {arguments}",
            text.strip(),
            *[_option_table(own)] * bool(own),
            *shapes,
        ]
        parts.append(f"```sh\n{inspect.cleandoc(chr(10) + examples)}\n```")
    return "\n\n".join(parts) + "\n"


def _functions():
    words = {"x": "the life x", "age": "age x", "t": "t years", "k": "k years", "level": "`level`"}
    rows = [
        f"| `{function.signature(name)}` | "
        + function.meaning.format(**words, cover="a whole-life or, with n, endowment")
        + " |"
        for name, function in FUNCTIONS.items()
    ]
    return "\n".join(["| Function | Value |", "|---|---|", *rows])


def signature_of(function):
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return str(inspect.Signature(bare))


def public_functions():
    named = {name: getattr(lifecalc, name) for name in lifecalc.__all__}
    return {name: value for name, value in named.items() if inspect.isfunction(value)}


def _api():
    return "\n\n".join(
        f"### {name}\n\n`{name}{signature_of(function)}`\n\n{inspect.getdoc(function)}"
        for name, function in public_functions().items()
    )


def refreshed(page):
    """The page with its generated parts, and the real output of each console example."""
    if page == COMMANDS_PAGE:
        return commands_page()
    with tempfile.TemporaryDirectory() as folder:

        def console(block):
            typed = re.findall(r"^\$ (.*)", block[0], re.MULTILINE)
            outcomes = [(line, shell(line, folder)) for line in typed]
            shown = "".join(f"$ {line}\n{done.out}{done.err}" for line, done in outcomes)
            return f"```console\n{shown}```"

        text = re.sub(r"```console\n.*?```", console, page.read_text("utf-8"), flags=re.DOTALL)
    return re.sub(
        r"<!-- (functions|api) -->.*?<!-- end -->",
        lambda m: f"<!-- {m[1]} -->\n{(_api if m[1] == 'api' else _functions)()}\n<!-- end -->",
        text,
        flags=re.DOTALL,
    )


def draw_terminal(path):
    import matplotlib
    from PIL import Image, ImageDraw, ImageFont

    lines = []
    for command in PICTURED:
        lines += [
            f"$ lifecalc {command}",
            *shell(f"lifecalc {command} --format table").out.split("\n"),
        ]
    fonts = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
    font, width, height = ImageFont.truetype(fonts / "DejaVuSansMono.ttf", 20), 12, 25
    image = Image.new("RGB", (width * 84, height * (len(lines) + 1)), "#1d2026")
    for row, line in enumerate(lines):
        colour = "#8fd694" if line.startswith("$") else "#e4e6ea"
        for at, character in enumerate(re.findall(".\u030a?", line)):
            place = (width * (at + 2), height * (row + 1))
            ImageDraw.Draw(image).text(place, character, colour, font)
    image.quantize(64).save(path, optimize=True)


if __name__ == "__main__":
    for page in {*PAGES, COMMANDS_PAGE}:
        page.write_text(refreshed(page), "utf-8")
    draw_terminal(ROOT / "docs" / "terminal.png")
