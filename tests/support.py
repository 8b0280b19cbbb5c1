"""Running the command line in this process, and comparing numbers."""

import csv
import io
import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import strategies as st

import lifecalc
from lifecalc.cli import app

ROOT = Path(__file__).parents[1]
DATA = Path(__file__).with_name("data")
ASSUMPTIONS = ("udd", "constant", "balducci")

# The qx of a closed table from age 0, from the tiny to the steep.
rates = st.lists(st.one_of(st.floats(1e-9, 0.95), st.just(0.0)), min_size=3, max_size=12).map(
    lambda q: [*q, 1.0]
)


def table_of(q, **options):
    return lifecalc.from_columns({"age": range(len(q)), "qx": q}, **options)


def close_to(expected, rel=1e-12, abs=0):
    return pytest.approx(np.array(expected, dtype=float), rel=rel, abs=abs, nan_ok=True)


def refused(*words):
    """Expects a LifecalcError whose message has all these words."""
    return pytest.raises(lifecalc.LifecalcError, check=lambda e: all(w in str(e) for w in words))


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out, newline="")))

    def __getitem__(self, column):
        assert self.code in (0, 1), self.err
        return np.array([float(row[column] or "nan") for row in self.rows])


class _Stream(io.TextIOWrapper):
    terminal = False

    def isatty(self):
        return self.terminal


def run(command, stdin="", terminal=()):
    """`terminal` names the streams that pretend to be one."""
    if isinstance(command, str) and sys.platform == "win32":
        # Its paths have backslashes, which shlex would take for escapes.
        command = re.sub(r"\b[A-Z]:\\\S*", lambda path: path[0].replace("\\", "/"), command)
    streams = {name: _Stream(io.BytesIO(), encoding="utf-8") for name in ("stdout", "stderr")}
    streams["stdin"] = _Stream(io.BytesIO(stdin.encode() if isinstance(stdin, str) else stdin))
    for name in terminal:
        streams[name].terminal = True
    with mock.patch.multiple(sys, **streams), pytest.raises(SystemExit) as stopped:
        app.run(shlex.split(command) if isinstance(command, str) else command)
    texts = [
        streams[name].flush() or streams[name].buffer.getvalue().decode()
        for name in ("stdout", "stderr")
    ]
    return Outcome(stopped.value.code, *texts)


def shell(command, cwd=None):
    """A real shell, with this environment's lifecalc first on its path."""
    if sys.platform == "win32":
        pytest.skip("needs a POSIX shell")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        cwd=cwd,
        env={**os.environ, "PATH": path, "PYTHONUNBUFFERED": "", "COLUMNS": "80", "LINES": "24"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
    )
    return Outcome(done.returncode, done.stdout, done.stderr)
