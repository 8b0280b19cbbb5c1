"""Drawing curves, as text with plotext or to a file with matplotlib."""

import shutil
from dataclasses import dataclass

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats
from lifecalc.errors import LifecalcError

# Curves differ by marker and not by colour, so that they survive a pipe and NO_COLOR.
_MARKERS = "•×+o#*"
# A text picture fills the terminal within these bounds, which keep its proportions readable.
_MOST_COLUMNS, _FEWEST_LINES, _MOST_LINES = 120, 12, 28
# These lines of the terminal are left free for the command and the next prompt.
_SPARE_LINES = 3
# An axis is divided into at most this many steps, so that its labels do not crowd.
_MOST_STEPS = 8
# A logarithmic axis gets at most this many powers of ten as ticks.
_MOST_POWERS = 10
# A tick that misses the range by this share of a step does so only by rounding, and is kept.
_TICK_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Curve:
    label: str
    ages: Array
    values: Array


def draw_as_text(curves: list[Curve], label: str, logarithmic: bool) -> str:
    """Return the picture as lines of text that fit the terminal, with a legend under it."""
    try:
        import plotext
    except ImportError:
        raise LifecalcError(
            "drawing in a terminal needs plotext. Install it with `pip install plotext`."
        ) from None

    terminal = shutil.get_terminal_size()
    free_lines = terminal.lines - _SPARE_LINES - len(curves)
    height = min(max(free_lines, _FEWEST_LINES), _MOST_LINES)
    figure = plotext.figure
    figure.clear()
    figure.theme("colorless")
    figure.plot_size(min(terminal.columns, _MOST_COLUMNS), height)
    legend = []
    for number, curve in enumerate(curves):
        marker = _MARKERS[number % len(_MARKERS)]
        heights = np.log10(curve.values) if logarithmic else curve.values
        figure.draw(figure.signal(curve.ages.tolist(), heights.tolist(), marker=marker).lines())
        legend.append(f"  {marker * 3} {curve.label}")

    def set_ticks(axis: str, values: Array, *, logarithmic: bool) -> None:
        ticks = _round_ticks(values.min(), values.max(), logarithmic)
        positions = np.log10(ticks) if logarithmic else ticks
        figure.ruler(axis).ticks(positions.tolist(), _tick_labels(ticks))

    set_ticks("x", np.concatenate([curve.ages for curve in curves]), logarithmic=False)
    set_ticks("y", np.concatenate([curve.values for curve in curves]), logarithmic=logarithmic)
    figure.title(f"{label} (log scale)" if logarithmic else label)
    figure.label("Age", "x")
    picture = plotext.uncolorize(figure.build().string())
    lines = [line.rstrip() for line in picture.splitlines()]
    return "\n".join(lines + legend) + "\n"


def draw_to_file(curves: list[Curve], label: str, logarithmic: bool, path: str) -> None:
    """Save the picture in the format of the file's ending."""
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
        ticks = _round_ticks(low, high, logarithmic)
        axes.set_yticks(ticks, _tick_labels(ticks))
        axes.tick_params(axis="y", which="minor", labelleft=False)
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    legend = axes.legend(lines, [curve.label for curve in curves], frameon=False)
    for text in legend.get_texts():
        # Matplotlib would read a table's name with dollar signs in it as mathematics.
        text.set_parse_math(False)
    figure.savefig(path)


def _round_ticks(low: float, high: float, logarithmic: bool) -> Array:
    """Return round numbers from `low` to `high`.

    They are powers of ten on a logarithmic axis that spans more than two of those. Otherwise they
    are multiples of a step of 1, 2 or 5 times a power of ten.
    """
    if logarithmic and high > 100 * low:
        exponents = np.arange(np.ceil(np.log10(low)), np.log10(high) + _TICK_TOLERANCE)
        stride = 1 + exponents.size // _MOST_POWERS
        return floats(10.0 ** exponents[::stride])
    least_step = (high - low) / _MOST_STEPS
    if least_step == 0:
        # The curve is flat, so its height sets the scale.
        least_step = abs(high) or 1.0
    power = 10 ** np.floor(np.log10(least_step))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least_step)
    multiples = np.arange(np.ceil(low / step - _TICK_TOLERANCE), high / step + _TICK_TOLERANCE)
    # Adding zero turns -0.0 into 0.0, which is labelled without a sign.
    return floats(multiples * step + 0.0)


def _tick_labels(ticks: Array) -> list[str]:
    return [f"{tick:.8g}" for tick in ticks]
