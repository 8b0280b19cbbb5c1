"""The rows of a table: how many years each covers, and which of them count."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifecalc.core.numerics.arrays import Array, floats, median
from lifecalc.files.cells import AgeLabel
from lifecalc.readers.interpret import identities, shapes
from lifecalc.readers.interpret.sample import Series
from lifecalc.readers.raw import RawTable, following

# Five-year chances of dying are at least this many times the usual yearly rates, and yearly rates
# at most that many, in every table on record. Between the two, size alone cannot tell.
_SURELY_FOR_THE_GROUP, _SURELY_YEARLY = 3.0, 1.2
_LEAST_GROUPS = 5


def label_widths(labels: Sequence[AgeLabel]) -> Array:
    """The next age tells whether 1-4 ends at 4, or at 5."""
    first = floats([label.first for label in labels])
    last = floats([np.nan if label.last is None else label.last for label in labels])
    meets_next = (last[:-1] == first[1:]).sum() > (last[:-1] + 1 == first[1:]).sum()
    inclusive = floats([not (meets_next or label.excludes_last) for label in labels])
    return np.where(
        np.append(last[:-1] == first[1:], False), last - first, last - first + inclusive
    )


def own_rows(labels: Sequence[AgeLabel], has_figures: Sequence[bool]) -> list[int]:
    """Without the groups that sum up finer rows, or the empty rows inside a group that is used.

    A file may list 80+, 85+ and 100+, of which each year uses one.
    """
    used = [label for label, used in zip(labels, has_figures, strict=True) if used]
    narrowest: dict[float, float] = {}
    for label in used:
        narrowest[label.first] = min(narrowest.get(label.first, np.inf), label.last or label.first)
    open_from = min((age for age, last in narrowest.items() if last == np.inf), default=np.inf)
    if open_from < np.inf and open_from < max(narrowest):
        open_from = np.inf

    def counts(label: AgeLabel, used: bool) -> bool:
        if used:
            return (label.last or label.first) == narrowest[label.first]
        spare_group = label.last == np.inf and (
            label != labels[-1] or label.first <= max(narrowest, default=0)
        )
        return not spare_group and label.first < open_from and label.first not in narrowest

    return [row for row, pair in enumerate(zip(labels, has_figures, strict=True)) if counts(*pair)]


def with_widths(raw: RawTable, header_width: float | None = None) -> RawTable:
    """Row widths from labels, the column n, a header such as nqx, or the figures."""
    widths, gaps = np.where(raw["n"] > 0, raw["n"], raw.widths), raw.gaps
    if "n" in raw.columns and np.isnan(widths[-1]) and raw.q[-1] == 1:
        widths[-1] = np.inf
    labelled = bool(np.isfinite(raw.widths).any())
    uneven = not labelled and bool((np.isnan(widths) & (np.abs(gaps - 1) > 1e-9)).any())
    if header_width is not None and header_width > 0:
        widths = np.where(np.isnan(widths), header_width, widths)
    elif uneven and (header_width is not None or _runs_to_the_next_age(raw)):
        widths = np.where(np.isnan(widths), gaps, widths)
    single = (np.abs(gaps - 1) < 1e-9) | labelled
    widths = np.where(np.isnan(widths) & single, 1.0, widths)
    if np.isnan(widths[-1]):
        widths[-1] = _last_width(raw, widths)
    return replace(raw, widths=widths, columns={q: c for q, c in raw.columns.items() if q != "n"})


def _runs_to_the_next_age(raw: RawTable) -> bool:
    """Whether rows at uneven ages are groups, and not single years with ages left out."""
    if "lx" in raw.columns:
        return _survivors_agree(raw)
    rate = next((quantity for quantity in ("qx", "px", "mx") if quantity in raw.columns), None)
    if rate and "ex" in raw.columns and raw.ages.size > 3:
        survival = identities.from_rates(raw.ages, raw.columns[rate], rate, 1)
        ex = raw.columns["ex"]
        found = identities.fits(survival, ex.values[:, None], ex.usual_rounding[:, None])
        return any(fit.quantity == "ex" for fit in found)
    if not _are_usual_groups(raw.ages):
        return False
    if rate in ("qx", "px"):
        from_infancy = list(raw.ages[:3]) == [0, 1, 5]
        times = shapes.level(Series(raw.ages, raw.q))
        if not (times > _SURELY_FOR_THE_GROUP or (from_infancy and times > _SURELY_YEARLY)):
            return False
    if rate or "dx" in raw.columns:
        raw.notes.append(
            "gives only the age at which each row starts, and each is taken to run to the next"
        )
    return True


def _are_usual_groups(ages: Array) -> bool:
    """Single years in childhood, then groups of five or ten."""
    groups = ages[ages >= 5]
    steps = np.diff(groups)
    regular = bool(np.isin(steps, (5, 10)).all() and (np.diff(steps) >= 0).all())
    return groups.size >= _LEAST_GROUPS and regular and not (groups % 5).any()


def _survivors_agree(raw: RawTable) -> bool:
    fall, uneven = 1 - following(raw["lx"]) / raw["lx"], np.abs(raw.gaps - 1) > 1e-9
    ratios = np.concatenate([(rate / fall)[uneven] for rate in (raw.q, raw["dx"] / raw["lx"])])
    if not np.isfinite(ratios).any():
        ratios = (-np.expm1(-raw["mx"] * raw.gaps) / fall)[uneven]
    ratios = ratios[np.isfinite(ratios)]
    return not ratios.size or bool(abs(median(ratios) - 1) < 0.1)


def _last_width(raw: RawTable, widths: Array) -> float:
    """An abridged table's last row is open if it says how long its lives last."""
    before = widths[-2] if widths.size > 1 and not np.isnan(widths[-2]) else 1.0
    telling = ("Lx", "Tx", "ex", "mx", "exposure")
    remaining = any(not np.isnan(raw[quantity][-1]) for quantity in telling)
    return np.inf if before > 1 and remaining and not raw.q[-1] < 1 else float(before)


def rate_of_groups(raw: RawTable) -> str | None:
    """Whether a rate for age groups is "qx", for the whole group, or "mx", a year's; or unknown."""
    known = np.flatnonzero(np.isfinite(raw["qx"]))
    if known.size < _LEAST_GROUPS:
        return None
    if raw["qx"][known[-1]] == 1:
        return "qx"
    times = shapes.level(Series(raw.ages, raw["qx"]))
    if raw.widths[known[-1]] == np.inf or times < _SURELY_YEARLY:
        return "mx"
    return "qx" if times > _SURELY_FOR_THE_GROUP else None


def without_idle_rows(raw: RawTable, *, noted: bool = True) -> RawTable:
    """Without the empty rows before the first figure, or the rows after q = 1 in a closed row."""
    figures = [column.values for column in raw.columns.values()] or [raw.ages]
    used = np.flatnonzero(~np.isnan(figures).all(axis=0))
    ending = np.flatnonzero((raw.q == 1) & (raw.widths < np.inf) & ~(following(raw["lx"]) > 0))
    stop = ending[0] + 1 if ending.size else raw.ages.size
    if ((raw.q[stop:] > 0) & (raw.q[stop:] != 1)).any():
        message = "qx is 1, which ends the table, so the rates after it are ignored."
        raw.faults.append(
            replace(raw.finding(stop - 1, "rows-after-end", message), severity="warning")
        )
    if used[0] and noted:
        message = (
            "there are no figures before this row, so the table starts here, not at "
            f"{raw.ages[0]:g}."
        )
        raw.faults.append(replace(raw.finding(used[0], "late-start", message), severity="warning"))
    return raw.take(np.arange(used[0], stop))
