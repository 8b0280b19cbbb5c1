import ast
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

LAYERS = [
    "errors",
    "limits",
    "core",
    "notation",
    "files",
    "readers",
    "sources",
    "given",
    "records",
    "api",
    "cli",
]
ONLY_IN = {"typer": {"cli"}, "rich": {"cli"}, "polars": {"records", "cli"}}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    package = ROOT / "lifecalc"
    paths = [*package.glob(f"{layer}.py"), *package.glob(f"{layer}/**/*.py")]
    assert paths
    for path in paths:
        for top, *rest in imports_of(path):
            assert layer in ONLY_IN.get(top, {layer}), path
            if top == "lifecalc" and rest:
                assert LAYERS.index(rest[0]) <= LAYERS.index(layer), path


def python(code, **options):
    done = subprocess.run(
        [sys.executable, "-P", "-c", code], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_api_loads_no_command_line_library():
    loaded = python("import sys; from lifecalc import *; prob('sult'); print(*sys.modules)")
    assert not {"typer", "rich", "polars", "scipy", "matplotlib"} & set(loaded)


@pytest.mark.parametrize("command", ["prob sult", "from-mx elt12-female", "eval sult A35 -i 5%"])
def test_a_one_liner_in_a_pipe_loads_nothing_heavy(command):
    start = "import atexit, sys; atexit.register(lambda: print(*sys.modules))"
    loaded = python(f"{start}; from lifecalc.cli.app import run; run({command.split()})")
    assert "numpy" in loaded
    assert not {"rich", "polars", "scipy", "matplotlib", "plotext"} & set(loaded)


def test_a_wheel_holds_every_module_and_finds_its_tables(tmp_path):
    source, target = tmp_path / "source", tmp_path / "installed"
    for folder in ("lifecalc", "tables"):
        shutil.copytree(ROOT / folder, source / folder)
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, source)
    install = [
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        target,
        source,
    ]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    question = (
        "import lifecalc.tables as t, lifecalc; print(t.__file__, lifecalc.prob('cdc2004')['lx'])"
    )
    home, lx = python(question, env={**os.environ, "PYTHONPATH": str(target)})
    assert home.startswith(str(target))
    assert float(lx) == 100000
    assert not (target / "tables").exists()
    for module in (ROOT / "lifecalc").rglob("*.py"):
        assert (target / module.relative_to(ROOT)).exists()
