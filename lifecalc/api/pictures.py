"""Decide how the rows of an answer become a picture. `drawing.py` draws it.

One numeric column goes along the horizontal axis, and the others are drawn against it. A column
of text splits the lines, and so does a second key such as the term. Columns of very different
sizes get separate panels, so that none is flattened by another. Rows that have no numeric column
to go along the axis become bars.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecalc import limits
from lifecalc.api.drawing import Bars, Curve, Panel, Picture
from lifecalc.core.numerics.arrays import Array, Columns, Index, floats, round_for_display
from lifecalc.core.remarks import note
from lifecalc.errors import LifecalcError, listing, show

# Columns share a panel if each would fill at least this share of its height.
_LEAST_SHARE_OF_PANEL = 0.2
# More lines than this are hard to tell apart, so another axis or another panel is preferred.
_FEW_LINES = 8
# These rates are drawn on a logarithmic axis, as `plot` draws them, if they vary this many times.
_RATES = ("qx", "mx", "mu", "force", "qx_a", "qx_b")
_LOGARITHMIC_RANGE = 100


def picture_of(
    columns: Columns,
    keys: Sequence[str],
    title: str,
    drawn: Sequence[str] = (),
    places: int | None = None,
) -> Picture:
    """Return a picture of these columns.

    `keys` say what each row is about, and the first numeric one that varies is the usual axis.
    `drawn` limits the picture to some of the other columns, and a key among them is the axis.
    `places` rounds the figures on bars.
    """
    columns = {name: _truths_as_numbers(values) for name, values in columns.items()}
    if not next(iter(columns.values())).size:
        raise LifecalcError("the answer has no rows, so there is nothing to draw.")
    numeric = [name for name, values in columns.items() if _has_numbers(values)]
    figures = [name for name in numeric if name not in keys]
    figures = [name for name in figures if name in drawn] or figures
    if not figures:
        raise LifecalcError("the answer has no column of figures to draw. Use another --format.")
    texts = [name for name, values in columns.items() if values.dtype.kind != "f"]
    labels = [name for name in dict.fromkeys([*keys, *texts]) if name in numeric or name in texts]
    varying = [name for name in labels if _count(_groups(columns, [name])) > 1]
    fixed = [name for name in labels if name in keys and name not in varying]
    subtitle = _describe_row(columns, fixed, 0, name_texts=True)
    axes = [name for name in varying if name in numeric]
    axes = [name for name in drawn if name in axes][:1] or axes
    if not axes:
        return Picture(_bar_panels(columns, figures, varying, places), "", title, subtitle)
    splits = {axis: _splitting_columns(columns, axis, varying, keys) for axis in axes}
    # `min` returns the first of equals, so a later key is the axis only if it saves many lines.
    axis = min(axes, key=lambda name: max(_count(_groups(columns, splits[name])), _FEW_LINES))
    return Picture(_line_panels(columns, figures, axis, splits[axis]), axis, title, subtitle)


def _truths_as_numbers(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind != "f" and any(isinstance(cell, bool) for cell in values.tolist()):
        return floats([np.nan if cell is None else cell for cell in values.tolist()])
    return values


def _has_numbers(values: NDArray[Any]) -> bool:
    return values.dtype.kind == "f" and bool(np.isfinite(values).any())


def _groups(columns: Columns, names: Sequence[str]) -> Index:
    """Return a number for each row, which is the same for rows that agree in these columns."""
    groups = np.zeros(next(iter(columns.values())).size, dtype=np.intp)
    for name in names:
        values = columns[name] if columns[name].dtype.kind == "f" else columns[name].astype(str)
        distinct, codes = np.unique(values, return_inverse=True)
        groups = np.unique(groups * distinct.size + codes, return_inverse=True)[1]
    return groups


def _count(groups: Index) -> int:
    return int(groups.max()) + 1


def _splitting_columns(
    columns: Columns, axis: str, varying: Sequence[str], keys: Sequence[str]
) -> list[str]:
    """Return the columns whose values tell one line from another."""
    chosen: list[str] = []
    for name in varying:
        before, after = _count(_groups(columns, chosen)), _count(_groups(columns, [*chosen, name]))
        row_count = columns[axis].size
        # A column such as a surname, or each member's pension, would give each row its own line.
        if name == axis or after in (before, row_count):
            continue
        points = _count(_groups(columns, [*chosen, axis]))
        separates_points = _count(_groups(columns, [*chosen, axis, name])) > points
        is_second_key = name in keys and separates_points and after <= row_count / 2
        if is_second_key or (columns[name].dtype.kind != "f" and after <= _FEW_LINES):
            chosen.append(name)
    return chosen


def _describe_row(
    columns: Columns, names: Sequence[str], row: int, name_texts: bool = False
) -> str:
    """Return a label such as "female, age = 65", or with `name_texts` "sex = female, age = 65"."""
    parts = []
    for name in names:
        cell = columns[name][row]
        if columns[name].dtype.kind == "f":
            parts.append(f"{name} = {show(cell) if np.isfinite(cell) else 'none'}")
        elif name_texts or not cell:
            parts.append(f"{name} = {cell or 'none'}")
        else:
            parts.append(str(cell))
    return ", ".join(parts)


def _line_panels(
    columns: Columns, figures: Sequence[str], axis: str, splits: Sequence[str]
) -> list[Panel | Bars]:
    groups = _groups(columns, splits)
    if _count(groups) > limits.PICTURE_LINES:
        note(f"{listing(splits)} would make {_count(groups):,} lines, so points are drawn instead.")
        splits, groups = [], _groups(columns, [])
    first_rows = np.sort(np.unique(groups, return_index=True)[1])
    most_columns = limits.PICTURE_LINES if not splits else max(_FEW_LINES // first_rows.size, 1)
    panels: list[Panel | Bars] = []
    for names in _of_similar_size(columns, figures, most_columns):
        curves = []
        for name in names:
            for first in first_rows:
                parts = [name] if len(names) > 1 else []
                parts += [_describe_row(columns, splits, first)] if splits else []
                rows = groups == groups[first]
                curves.append(_curve(", ".join(parts), columns[axis][rows], columns[name][rows]))
        curves = [curve for curve in curves if curve.values.size]
        if curves:
            panels.append(Panel(listing(names), curves, _is_logarithmic(names, curves)))
    if not panels:
        raise LifecalcError(f"no row has both {axis} and a figure to draw against it.")
    return panels


def _curve(label: str, positions: Array, values: Array) -> Curve:
    """Return the known points from left to right. They are joined if each position has one."""
    known = np.isfinite(positions) & np.isfinite(values)
    points = np.unique(positions[known] + 1j * values[known])
    is_joined = points.size > 1 and bool(np.all(np.diff(points.real) > 0))
    return Curve(label, floats(points.real), floats(points.imag), is_joined)


def _is_logarithmic(names: Sequence[str], curves: Sequence[Curve]) -> bool:
    values = np.concatenate([curve.values for curve in curves])
    are_rates = all(name in _RATES for name in names)
    return are_rates and bool(0 < values.min() < values.max() / _LOGARITHMIC_RANGE)


def _of_similar_size(columns: Columns, names: Sequence[str], most: int) -> list[list[str]]:
    """Put the columns into sets of at most `most`, each of which can share a vertical axis."""
    finite = {name: columns[name][np.isfinite(columns[name])] for name in names}

    def can_share(together: list[str]) -> bool:
        height = np.ptp(np.concatenate([finite[name] for name in together]))
        # A level line has no shape to lose, so its distance from zero stands for its size.
        sizes = [np.ptp(finite[name]) or abs(finite[name][0]) or height for name in together]
        are_alike = len({name in _RATES for name in together}) == 1
        return are_alike and bool(min(sizes) >= _LEAST_SHARE_OF_PANEL * height)

    sets: list[list[str]] = []
    for name in names:
        for others in sets:
            if len(others) < most and can_share([*others, name]):
                others.append(name)
                break
        else:
            sets.append([name])
    return sets


def _bar_panels(
    columns: Columns, figures: Sequence[str], labels: Sequence[str], places: int | None
) -> list[Panel | Bars]:
    """Return a panel for each column with a bar for each row. One row has a bar for each column."""

    def bars(title: str, names: list[str], values: Array) -> Bars:
        limits.enforce(len(names), limits.PICTURE_BARS, "bars in a picture", "Ask for fewer rows.")
        if places is None:
            texts = [f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:.6g}" for value in values]
        else:
            texts = [f"{value:z,.{places}f}" for value in round_for_display(values, places)]
        texts = ["" if text == "nan" else text for text in texts]
        return Bars(title, names, np.where(np.isfinite(values), values, 0.0), texts)

    row_count = columns[figures[0]].size
    if row_count == 1:
        return [bars("", list(figures), floats([columns[name][0] for name in figures]))]
    names = [_describe_row(columns, labels, row) or f"row {row + 1}" for row in range(row_count)]
    return [bars(name, names, columns[name]) for name in figures]
