"""Workbooks: .xlsx, .xls and .ods."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

from lifecalc import limits
from lifecalc.errors import LifecalcError
from lifecalc.files.sheet import Covered, Merged, Sheet, exact, filled

_MEMORY_BYTES = 2**30
_SECONDS = 60


def read_workbook(data: bytes, name: str) -> list[Sheet]:
    printed = in_a_process(data, name, ["tables"], limits.FILE_CELLS)
    return [_sheet(name, **facts) for name, facts in json.loads(printed).items()]


def in_a_process(data: bytes, name: str, task: list[str], most_cells: int) -> bytes:
    """What the script prints for a task. Members are given more room than tables."""
    room = 4 if task[0] == "members" else 1
    damaged = f"{name} is a damaged, cut short or protected workbook. Save it again, or as CSV."
    if data.startswith(b"PK"):
        try:
            members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            raise LifecalcError(damaged) from None
        unpacked = sum(member.file_size for member in members)
        limits.enforce(
            unpacked, room * limits.UNPACKED_WORKBOOK_BYTES, f"unpacked bytes, in {name}"
        )
        if not any(m.filename.lower().startswith(("xl", "content.xml")) for m in members):
            raise LifecalcError(f"{name} is a zip archive and no workbook. Unpack it first.")
    script = str(Path(__file__).with_name("workbook_process.py"))
    command = [sys.executable, "-P", script, str(room * _MEMORY_BYTES), str(most_cells), *task]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=room * _SECONDS)
    except subprocess.TimeoutExpired:
        raise LifecalcError(
            f"{name} was not read within the limit of {room * _SECONDS} s."
        ) from None
    if done.returncode:
        if any(
            sign in done.stderr for sign in (b"MemoryError", b"memory allocation", b"Cell limit")
        ):
            raise LifecalcError(
                f"{name} is damaged, or past the limit of {most_cells:,} cells in a file."
            )
        raise LifecalcError(damaged)
    return done.stdout


def _sheet(
    name: str, rows: list[list[object]], merged: list[list[int]], hidden: list[list[int]]
) -> Sheet:
    texts = [[exact(c) if isinstance(c, int | float) else str(c) for c in row] for row in rows]
    for row, first, last in merged:
        if (
            row < len(texts)
            and first < last < len(texts[row])
            and not filled(texts[row][first + 1 : last + 1])
        ):
            label = texts[row][first]
            texts[row][first : last + 1] = [Merged(label), *[Covered()] * (last - first)]
    unseen = [range(first, last + 1) for first, last in hidden]
    return Sheet(texts, range(1, len(texts) + 1), name, unit="row", hidden=unseen)
