"""Drawing curves: as text with plotext, or to a file with matplotlib."""

import shutil
from dataclasses import dataclass

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.errors import LifecalcError

# Curves differ by marker and not by colour, so that they survive a pipe and NO_COLOR.
_MARKERS = "•×+o#*"


@dataclass(frozen=True)
class Curve:
    label: str
    ages: Array
    values: Array


def as_text(curves: list[Curve], label: str, logarithmic: bool) -> str:
    try:
        import plotext
    except ImportError:
        raise LifecalcError(
            "drawing in a terminal needs plotext. Install it with `pip install plotext`."
        ) from None

    figure, size = plotext.figure, shutil.get_terminal_size()
    figure.clear()
    figure.theme("colorless")
    figure.plot_size(min(size.columns, 120), min(max(size.lines - 3 - len(curves), 12), 28))
    legend = []
    for number, curve in enumerate(curves):
        marker = _MARKERS[number % len(_MARKERS)]
        heights = np.log10(curve.values) if logarithmic else curve.values
        figure.draw(figure.signal(curve.ages.tolist(), heights.tolist(), marker=marker).lines())
        legend.append(f"  {marker * 3} {curve.label}")
    every_age, every_value = (
        np.concatenate([getattr(c, part) for c in curves]) for part in ("ages", "values")
    )
    for axis, values, in_logs in (("x", every_age, False), ("y", every_value, logarithmic)):
        ticks = _ticks(values.min(), values.max(), in_logs)
        positions = np.log10(ticks) if in_logs else ticks
        figure.ruler(axis).ticks(positions.tolist(), [f"{tick:.8g}" for tick in ticks])
    figure.title(label + " (log scale)" * logarithmic)
    figure.label("Age", "x")
    picture = plotext.uncolorize(figure.build().string())
    return "\n".join([*(line.rstrip() for line in picture.splitlines()), *legend]) + "\n"


def _ticks(low: float, high: float, logarithmic: bool) -> Array:
    """Round numbers within the range."""
    if logarithmic and high > 100 * low:
        powers = np.arange(np.ceil(np.log10(low)), np.log10(high) + 1e-9)
        return floats(10.0 ** powers[:: 1 + powers.size // 10])
    rough = (high - low) / 8 or abs(high) or 1.0
    unit = 10 ** np.floor(np.log10(rough))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    return floats(np.arange(np.ceil(low / step - 1e-6), high / step + 1e-6) * step + 0.0)


def save(curves: list[Curve], label: str, logarithmic: bool, path: str) -> None:
    if not path.lower().endswith((".png", ".svg", ".pdf")):
        raise LifecalcError("a picture's file must end in .png, .svg or .pdf.")
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise LifecalcError(
            "saving a picture needs matplotlib, the extra `plot`. Install it with "
            "`pip install matplotlib`, or `pipx inject lifecalc matplotlib`."
        ) from None

    figure = Figure(figsize=(8, 5), dpi=150, layout="constrained")
    axes = figure.subplots()
    lines = [axes.plot(curve.ages, curve.values, linewidth=1.6)[0] for curve in curves]
    axes.set(xlabel="Age", ylabel=label, yscale="log" if logarithmic else "linear")
    if logarithmic:
        low, high = axes.get_ylim()
        ticks = _ticks(low, high, logarithmic)
        axes.set_yticks(ticks, [f"{tick:.8g}" for tick in ticks])
        axes.tick_params(axis="y", which="minor", labelleft=False)
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    for text in axes.legend(lines, [curve.label for curve in curves], frameon=False).get_texts():
        text.set_parse_math(False)
    figure.savefig(path)
