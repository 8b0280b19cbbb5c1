"""Answers as Rich tables. A table too wide for the terminal is split; no number is cut short."""

from dataclasses import dataclass
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from lifecalc.cli.output.report import Report
from lifecalc.cli.output.text import cell_texts, inert, wrapped
from lifecalc.core.numerics.arrays import Array, tidy
from lifecalc.errors import harmless

_NOTATION = {
    "lx": "lₓ", "dx": "dₓ", "px": "pₓ", "qx": "qₓ", "mx": "mₓ", "Lx": "Lₓ", "Tx": "Tₓ",
    "ex_complete": "e̊ₓ", "ex_curtate": "eₓ", "mu": "μₓ",
    "Dx": "Dₓ", "Nx": "Nₓ", "Cx": "Cₓ", "Mx": "Mₓ", "adue": "äₓ", "Ax": "Aₓ", "Ax_moment2": "²Aₓ",
}  # fmt: skip
# Decimal places as the field prints them. Other columns get significant digits.
_PLACES = {
    "px": 6, "qx": 6, "mx": 6, "mu": 6, "ex_complete": 4, "ex_curtate": 4,
    "adue": 4, "Ax": 5, "Ax_moment2": 5, "qx_a": 6, "qx_b": 6, "ratio": 4,
    "ex_a": 4, "ex_b": 4, "ex_change": 4, "adue_a": 4, "adue_b": 4, "adue_change": 4,
}  # fmt: skip
_COUNTS = {"lx": 7, "dx": 6, "Lx": 6, "Tx": 7, "Dx": 7, "Nx": 7, "Cx": 6, "Mx": 7, "deaths": 7}
_SIGNIFICANT = 8
# Between columns, and one more where there is room.
_GAP = 2
# Rich measures every cell, which takes too long past this many.
_RICH_CELLS = 20_000


@dataclass(frozen=True)
class _Column:
    header: str
    cells: list[str]
    is_key: bool
    is_figure: bool

    @property
    def width(self) -> int:
        return max(
            cell_len(line) for text in (self.header, *self.cells) for line in text.split("\n")
        )


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit with 1, which here means that the answer is no."""
        raise BrokenPipeError


def print_table(stream: TextIO, report: Report, places: int | None, header: bool) -> None:
    console = _Console(file=stream, markup=False, emoji=False, highlight=False)
    names = [name for name in report.columns if not _is_idle(report, name)]
    columns = [_column(report, name, places) for name in names]
    if _width(columns, _GAP) > console.width:
        # A digit less reads better than a table in two parts.
        shorter = [_column(report, name, places, short=True) for name in names]
        columns = shorter if _width(shorter, _GAP) <= console.width else columns
    for line in filter(None, [report.title * header, *report.lead]):
        _print_prose(console, line, "bold" if line == report.title else "")
    for number, panel in enumerate(_panels(columns, console.width) if columns[0].cells else []):
        console.line(bool(number or (header and report.title)))
        _print_panel(console, panel, header)
    caption = [line for line in report.caption if line and header]
    console.line(bool(caption))
    for line in caption:
        _print_prose(console, line, "dim")


def _print_prose(console: Console, text: str, style: str) -> None:
    console.print(Text(inert(wrapped(text, console.width)), style=style), soft_wrap=True)


def _is_idle(report: Report, name: str) -> bool:
    """In a whole table of single years, the column n says nothing."""
    column = report.columns[name]
    return name == "n" and "Tx" in report.columns and bool(((column == 1) | np.isnan(column)).all())


def _column(report: Report, name: str, places: int | None, *, short: bool = False) -> _Column:
    values: NDArray[Any] = report.columns[name]
    is_key, is_number = name in report.keys, values.dtype.kind == "f"
    if is_number and (is_key or places is None):
        cells = _aligned(tidy(values), name, is_key, short)
    else:
        cells = [inert(harmless(cell or "")) for cell in cell_texts(values, places)]
    title = report.headers.get(name, _NOTATION.get(name, name))
    return _Column(inert(harmless(title)), cells, is_key, is_number or values.dtype.kind == "b")


def _aligned(values: Array, name: str, is_key: bool, short: bool) -> list[str]:
    """Figures with one number of decimals, so that their points line up."""
    known = values[np.isfinite(values)]
    largest = np.abs(known).max(initial=0)
    if name == "error":
        return ["" if np.isnan(v) else f"{v:+.1e}" if v else "0" for v in values]
    whole_digits = int(np.floor(np.log10(largest))) + 1 if largest else 1
    significant = _COUNTS.get(name, 6 if is_key else _SIGNIFICANT)
    places = _PLACES.get(name) or int(np.clip(significant - whole_digits, 0, 10))
    if short and name in _NOTATION:
        places = max(places - (2 if name.startswith("ex") else 1), 0)
    if name not in _PLACES:
        places = next((p for p in range(places) if (np.round(known, p) == known).all()), places)

    def figure(value: float) -> str:
        if not np.isfinite(value):
            return "" if np.isnan(value) else str(value)
        too_small = 0 < abs(value) < 10.0 ** (1 - places) and round(value, places) != value
        if too_small or abs(value) >= 1e15:
            return f"{value:.{2 if name in _NOTATION else 6}g}"
        return f"{value:.{places}f}"

    return [figure(value) for value in values.tolist()]


def _width(columns: list[_Column], gap: int) -> int:
    return sum(column.width + gap for column in columns) - gap


def _panels(columns: list[_Column], width: int) -> list[list[_Column]]:
    """Columns in groups that fit, each after the key columns. Prose wraps, so it stays in one."""
    if _width(columns, _GAP) <= width or _has_prose(columns):
        return [columns]
    keys = [column for column in columns if column.is_key]
    panels = [list(keys)]
    for column in (column for column in columns if not column.is_key):
        if len(panels[-1]) > len(keys) and _width([*panels[-1], column], _GAP) > width:
            panels.append(list(keys))
        panels[-1].append(column)
    return panels


def _has_prose(columns: list[_Column]) -> bool:
    return any(_is_prose(column) for column in columns)


def _is_prose(column: _Column) -> bool:
    return not column.is_figure and column.width > 16


def _print_panel(console: Console, columns: list[_Column], header: bool) -> None:
    gap = _GAP + (_width(columns, _GAP + 1) <= console.width)
    if len(columns) * len(columns[0].cells) > _RICH_CELLS:
        _print_plainly(console, columns, gap, header)
        return
    table = Table(
        box=box.SIMPLE_HEAD,
        padding=(0, gap - 1, 0, 0),
        pad_edge=False,
        show_edge=False,
        show_header=header,
    )
    for column in columns:
        table.add_column(
            Text(column.header),
            justify="right" if column.is_figure else "left",
            no_wrap=not _is_prose(column),
            overflow="fold",
            style="cyan" if column.is_key else "",
        )
    for row in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*(Text(cell, style="red" * (cell in ("false", "error"))) for cell in row))
    # Rich would cut numbers to fit, so a table that cannot fit is given the room it needs.
    least = sum((12 if _is_prose(c) else c.width) + gap for c in columns) - gap
    console.width, width = max(console.width, least), console.width
    console.print(table)
    console.width = width


def _print_plainly(console: Console, columns: list[_Column], gap: int, header: bool) -> None:
    widths = [column.width for column in columns]
    headers = [[column.header.split("\n")[0] for column in columns]] * header
    for row in (*headers, *zip(*(column.cells for column in columns), strict=True)):
        cells = (cell.rjust(width) for cell, width in zip(row, widths, strict=True))
        console.file.write((" " * gap).join(cells) + "\n")
