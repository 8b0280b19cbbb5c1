"""Drawing an answer as a table for a terminal, with Rich.

No number is ever cut short. A table that is too wide first loses a decimal place. If that is not
enough, it is split into panels, one under another, which each repeat the key columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TextIO

import numpy as np
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from lifecalc.cli.output.report import Report
from lifecalc.cli.output.text import cell_texts, escape_log_commands, wrap_words
from lifecalc.core.numerics.arrays import Array, tidy
from lifecalc.errors import escape_controls

_NOTATION = {
    "lx": "lₓ", "dx": "dₓ", "px": "pₓ", "qx": "qₓ", "mx": "mₓ", "Lx": "Lₓ", "Tx": "Tₓ",
    "ex_complete": "e̊ₓ", "ex_curtate": "eₓ", "mu": "μₓ",
    "Dx": "Dₓ", "Nx": "Nₓ", "Cx": "Cₓ", "Mx": "Mₓ", "adue": "äₓ", "Ax": "Aₓ", "Ax_moment2": "²Aₓ",
}  # fmt: skip
# These columns get the decimal places with which published tables print them.
_CUSTOMARY_PLACES = {
    "px": 6, "qx": 6, "mx": 6, "mu": 6, "ex_complete": 4, "ex_curtate": 4,
    "adue": 4, "Ax": 5, "Ax_moment2": 5, "qx_a": 6, "qx_b": 6, "ratio": 4,
    "ex_a": 4, "ex_b": 4, "ex_change": 4, "adue_a": 4, "adue_b": 4, "adue_change": 4,
}  # fmt: skip
# Any other column gets enough places for its largest figure to have so many significant digits.
_DIGITS_OF_COUNTS = {
    "lx": 7, "dx": 6, "Lx": 6, "Tx": 7, "Dx": 7, "Nx": 7, "Cx": 6, "Mx": 7, "deaths": 7,
}  # fmt: skip
_DIGITS_OF_KEYS = 6
_DIGITS_OF_OTHERS = 8
# A figure that needs more places than this, or is this large, reads better with an exponent.
_MOST_PLACES = 10
_LARGEST_PLAIN_FIGURE = 1e15

# Columns are this many spaces apart, or one more where there is room.
_GAP = 2
# A column of text that is wider than this is prose, which may wrap but keeps the least width.
_WIDEST_LABEL = 16
_LEAST_PROSE_WIDTH = 12
# Rich measures every cell, which takes too long for a table with more cells than this.
_MOST_RICH_CELLS = 20_000


@dataclass(frozen=True)
class _Column:
    header: str
    cells: list[str]
    is_key: bool
    is_figure: bool

    @property
    def width(self) -> int:
        texts = (self.header, *self.cells)
        return max(cell_len(line) for text in texts for line in text.split("\n"))

    @property
    def is_prose(self) -> bool:
        return not self.is_figure and self.width > _WIDEST_LABEL


class _Console(Console):
    def on_broken_pipe(self) -> None:
        # Rich would exit with 1, which here means that the answer is no.
        raise BrokenPipeError


def print_table(stream: TextIO, report: Report, places: int | None, header: bool) -> None:
    """Print the report. Without `header`, its title, headers and caption are left out."""
    console = _Console(file=stream, markup=False, emoji=False, highlight=False)
    columns = _format_columns(report, places, console.width)
    has_title = header and bool(report.title)
    if has_title:
        _print_prose(console, report.title, style="bold")
    for line in report.lead:
        if line:
            _print_prose(console, line)
    if columns[0].cells:
        for number, panel in enumerate(_split_into_panels(columns, console.width)):
            if number > 0 or has_title:
                console.line()
            _print_panel(console, panel, header)
    caption = [line for line in report.caption if line]
    if header and caption:
        console.line()
        for line in caption:
            _print_prose(console, line, style="dim")


def _print_prose(console: Console, text: str, style: str = "") -> None:
    wrapped = escape_log_commands(wrap_words(text, console.width))
    console.print(Text(wrapped, style=style), soft_wrap=True)


def _format_columns(report: Report, places: int | None, width: int) -> list[_Column]:
    """Return the columns as text, with fewer decimal places if that makes them fit `width`."""
    names = list(report.columns)
    if _is_life_table_of_single_years(report):
        names.remove("n")
    columns = [_format_column(report, name, places, compact=False) for name in names]
    if _total_width(columns, _GAP) <= width:
        return columns
    compact = [_format_column(report, name, places, compact=True) for name in names]
    return compact if _total_width(compact, _GAP) <= width else columns


def _is_life_table_of_single_years(report: Report) -> bool:
    """Return whether the report has a column `n` that says nothing, because every row is a year."""
    if "n" not in report.columns or "Tx" not in report.columns:
        return False
    widths = report.columns["n"]
    return bool(((widths == 1) | np.isnan(widths)).all())


def _format_column(report: Report, name: str, places: int | None, *, compact: bool) -> _Column:
    values = report.columns[name]
    is_key = name in report.keys
    is_number = values.dtype.kind == "f"
    if is_number and (is_key or places is None):
        cells = _format_figures(tidy(values), name, is_key, compact)
    else:
        cells = [_as_plain_text(cell or "") for cell in cell_texts(values, places)]
    header = report.headers.get(name, _NOTATION.get(name, name))
    return _Column(_as_plain_text(header), cells, is_key, is_number or values.dtype.kind == "b")


def _as_plain_text(text: str) -> str:
    return escape_log_commands(escape_controls(text))


def _format_figures(values: Array, name: str, is_key: bool, compact: bool) -> list[str]:
    """Return the figures with one number of decimal places, so that their points line up."""
    if name == "error":
        return [_format_relative_error(value) for value in values.tolist()]
    places = _decimal_places(values, name, is_key, compact)
    # A life table's columns have no room for more than two digits beside an exponent.
    digits_with_exponent = 2 if name in _NOTATION else 6
    return [_format_figure(value, places, digits_with_exponent) for value in values.tolist()]


def _decimal_places(values: Array, name: str, is_key: bool, compact: bool) -> int:
    known = values[np.isfinite(values)]
    if name in _CUSTOMARY_PLACES:
        places = _CUSTOMARY_PLACES[name]
    else:
        largest = np.abs(known).max(initial=0)
        whole_digits = int(np.floor(np.log10(largest))) + 1 if largest else 1
        digits = _DIGITS_OF_COUNTS.get(name, _DIGITS_OF_KEYS if is_key else _DIGITS_OF_OTHERS)
        places = min(max(digits - whole_digits, 0), _MOST_PLACES)
    if compact and name in _NOTATION:
        # An expectation of life is often printed to two places, so it can spare two.
        spared = 2 if name in ("ex_complete", "ex_curtate") else 1
        places = max(places - spared, 0)
    if name not in _CUSTOMARY_PLACES:
        # Drop the places in which every figure has a zero.
        for fewer in range(places):
            if (np.round(known, fewer) == known).all():
                return fewer
    return places


def _format_figure(value: float, places: int, digits_with_exponent: int) -> str:
    if np.isnan(value):
        return ""
    # With these places, such a figure would be rounded to one significant digit or none.
    too_small = 0 < abs(value) < 10.0 ** (1 - places) and round(value, places) != value
    if too_small or abs(value) >= _LARGEST_PLAIN_FIGURE:
        return f"{value:.{digits_with_exponent}g}"
    return f"{value:.{places}f}"


def _format_relative_error(value: float) -> str:
    if np.isnan(value):
        return ""
    return "0" if value == 0 else f"{value:+.1e}"


def _total_width(columns: list[_Column], gap: int) -> int:
    return sum(column.width for column in columns) + gap * (len(columns) - 1)


def _split_into_panels(columns: list[_Column], width: int) -> list[list[_Column]]:
    """Return the columns in groups that fit. A table with prose wraps instead, and stays whole."""
    if _total_width(columns, _GAP) <= width or any(column.is_prose for column in columns):
        return [columns]
    keys = [column for column in columns if column.is_key]
    others = [column for column in columns if not column.is_key]
    panels = [list(keys)]
    for column in others:
        has_figures = len(panels[-1]) > len(keys)
        if has_figures and _total_width([*panels[-1], column], _GAP) > width:
            panels.append(list(keys))
        panels[-1].append(column)
    return panels


def _print_panel(console: Console, columns: list[_Column], header: bool) -> None:
    gap = _GAP + 1 if _total_width(columns, _GAP + 1) <= console.width else _GAP
    if len(columns) * len(columns[0].cells) > _MOST_RICH_CELLS:
        _print_without_rich(console, columns, gap, header)
        return
    # Rich would cut numbers to fit, so a table that cannot fit is given the room that it needs.
    least_widths = [_LEAST_PROSE_WIDTH if column.is_prose else column.width for column in columns]
    terminal_width = console.width
    console.width = max(terminal_width, sum(least_widths) + gap * (len(columns) - 1))
    console.print(_rich_table(columns, gap, header))
    console.width = terminal_width


def _rich_table(columns: list[_Column], gap: int, header: bool) -> Table:
    table = Table(
        box=box.SIMPLE_HEAD,
        # The box itself puts one space between columns.
        padding=(0, gap - 1, 0, 0),
        pad_edge=False,
        show_edge=False,
        show_header=header,
    )
    for column in columns:
        table.add_column(
            Text(column.header),
            justify="right" if column.is_figure else "left",
            no_wrap=not column.is_prose,
            overflow="fold",
            style="cyan" if column.is_key else "",
        )
    for row in zip(*(column.cells for column in columns), strict=True):
        cells = [Text(cell, style="red" if cell in ("false", "error") else "") for cell in row]
        table.add_row(*cells)
    return table


def _print_without_rich(console: Console, columns: list[_Column], gap: int, header: bool) -> None:
    widths = [column.width for column in columns]

    def print_row(row: Sequence[str]) -> None:
        cells = [cell.rjust(width) for cell, width in zip(row, widths, strict=True)]
        console.file.write((" " * gap).join(cells) + "\n")

    if header:
        print_row([column.header.split("\n")[0] for column in columns])
    for row in zip(*(column.cells for column in columns), strict=True):
        print_row(row)
