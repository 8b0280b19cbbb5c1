"""Settling from a table's own figures what its headers leave open."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lifecalc.core.numerics.arrays import Array, median
from lifecalc.readers.interpret.headings import Heading
from lifecalc.readers.raw import Column, RawTable, following

_PER_ROW = ("qx", "px", "dx", "mx", "deaths")


def settled(raw: RawTable, headings: Mapping[str, Heading]) -> RawTable:
    if any("[" in quantity for quantity in raw.columns):
        return _split_select(raw)
    stated = [
        h.meaning.width for h in headings.values() if h.meaning and h.meaning.width is not None
    ]
    raw = _name_columns(raw, headings)
    raw = _rates_in_units_of_lx(raw)
    return without_idle_rows(with_widths(raw, stated[0] if stated else None))


def _name_columns(raw: RawTable, headings: Mapping[str, Heading]) -> RawTable:
    columns = {
        q: c for q, c in raw.columns.items() if "+" not in q and not np.isnan(c.values).all()
    }
    if "Lx" in columns and "lx" not in columns and _lone_capital_is_survivors(raw, headings["Lx"]):
        columns["lx"] = columns.pop("Lx")
    has_rates = bool(columns.keys() & {"lx", "qx", "px", "mx"})
    if not has_rates and "dx" in columns and np.nanmax(raw["ex"], initial=0) > 200:
        columns["exposure"] = columns.pop("ex")
    if "exposure" in columns and "dx" in columns and "lx" not in columns:
        columns["deaths"] = columns.pop("dx")
    if {"deaths", "exposure"} <= columns.keys() and "initial" in _text(headings, "exposure"):
        # The initial exposure counts a whole year for each death, and the central one half.
        initial = columns["exposure"]
        columns["exposure"] = replace(initial, values=initial.values - columns["deaths"].values / 2)
    if _is_survival_ratio(raw):
        del columns["px"]
    if np.nanmax(raw["n"], initial=0) > 200:
        del columns["n"]
    if (
        np.nanmax(raw["px"], initial=0) > 200
        and headings["px"].text.startswith("P")
        and len(columns) > 1
    ):
        del columns["px"]
    # An annuity is also written ax, and is longer than any row.
    if np.sum(raw["ax"] > np.fmax(raw.gaps, 1)) > raw.ages.size / 2:
        del columns["ax"]
    if (
        "ex" in columns
        and "ex_curtate" not in columns
        and _is_curtate(replace(raw, columns=columns))
    ):
        columns["ex_curtate"] = columns.pop("ex")
    return replace(raw, columns=columns)


def _text(headings: Mapping[str, Heading], quantity: str) -> str:
    return headings[quantity].text.lower() if quantity in headings else ""


def _is_survival_ratio(raw: RawTable) -> bool:
    """Demographers' Px is L(x+1)/L(x), which is not the px of the survivors."""
    as_ratio, as_px = (np.abs(raw["px"] - following(raw[q]) / raw[q]) for q in ("Lx", "lx"))
    rows = np.isfinite(as_ratio + as_px)
    return bool(rows.sum() > 2 and 5 * median(as_ratio[rows]) < median(as_px[rows]))


def _lone_capital_is_survivors(raw: RawTable, heading: Heading) -> bool:
    meaning, values = heading.meaning, raw["Lx"]
    if meaning is None or not meaning.letter or meaning.width is not None:
        return False
    deaths, slack = values - following(values), 2 * raw.columns["Lx"].rounding + 1e-9 * values
    if "Tx" in raw.columns:
        return (
            not np.nanmax(np.abs(raw["Tx"] - following(raw["Tx"]) - values) - 2 * slack, initial=0)
            <= 0
        )
    if float(f"{values[0]:.2g}") == values[0] or not raw.columns.keys() & set(_PER_ROW):
        return True
    stated = np.where(np.isnan(raw["dx"]), raw.q * values, raw["dx"])
    # Person-years fall by the mean of this row's deaths and the next one's.
    as_survivors, as_years = (
        np.nansum(np.abs(deaths - d)[:-2]) for d in (stated, (stated + following(stated)) / 2)
    )
    return bool(as_survivors <= as_years and not np.isnan(stated).all())


def _is_curtate(raw: RawTable) -> bool:
    """A curtate expectation has e(x) = p (1 + e(x+1)); a complete one adds about q/2."""
    p = np.where(np.isnan(raw.q), following(raw["lx"]) / raw["lx"], 1 - raw.q)
    added = raw["ex"] - p * (1 + following(raw["ex"]))
    rows = ~np.isnan(added) & (raw.gaps == 1)
    return bool(np.sum(1 - p[rows]) > 0.5 and abs(np.sum(added[rows])) < np.sum(1 - p[rows]) / 8)


def _rates_in_units_of_lx(raw: RawTable) -> RawTable:
    """A qx in an unstated unit, where the survivors beside it show which."""
    ratios = raw["qx"] / (1 - following(raw["lx"]) / raw["lx"])
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    power = float(np.log10(median(ratios))) if ratios.size else 0.0
    if round(power) not in (2, 3, 4, 5, 6) or abs(power - round(power)) > 0.02:
        return raw
    unit, column = 10.0 ** round(power), raw.columns["qx"]
    columns = raw.columns | {"qx": Column(column.values / unit, column.rounding / unit)}
    return replace(raw, columns=columns, details=(*raw.details, f"qx per {unit:,.0f}, as lx shows"))


def with_widths(raw: RawTable, header_width: float | None = None) -> RawTable:
    """Row widths from labels, the column n, a header such as nqx, or the survivors."""
    widths, gaps = np.where(raw["n"] > 0, raw["n"], raw.widths), raw.gaps
    if "n" in raw.columns and np.isnan(widths[-1]) and raw.q[-1] == 1:
        widths[-1] = np.inf
    labelled = bool(np.isfinite(raw.widths).any())
    if header_width is not None and header_width > 0:
        widths = np.where(np.isnan(widths), header_width, widths)
    elif header_width is not None or _reaches_next_age(raw):
        widths = np.where(np.isnan(widths) & (not labelled), gaps, widths)
    single = (np.abs(gaps - 1) < 1e-9) | labelled
    widths = np.where(np.isnan(widths) & single, 1.0, widths)
    if np.isnan(widths[-1]):
        widths[-1] = _last_width(raw, widths)
    return replace(raw, widths=widths, columns={q: c for q, c in raw.columns.items() if q != "n"})


def _reaches_next_age(raw: RawTable) -> bool:
    """Whether rows at uneven ages cover the whole gap, going by the survivors."""
    if "lx" not in raw.columns:
        return False
    fall = 1 - following(raw["lx"]) / raw["lx"]
    rates = (raw.q, raw["dx"] / raw["lx"], -np.expm1(-raw["mx"] * raw.gaps))
    ratios = np.concatenate([(rate / fall)[np.abs(raw.gaps - 1) > 1e-9] for rate in rates[:2]])
    if not np.isfinite(ratios).any():
        ratios = (rates[2] / fall)[np.abs(raw.gaps - 1) > 1e-9]
    ratios = ratios[np.isfinite(ratios)]
    return not ratios.size or bool(abs(median(ratios) - 1) < 0.1)


def _last_width(raw: RawTable, widths: Array) -> float:
    """An abridged table's last row is open if it says how long its lives last."""
    before = widths[-2] if widths.size > 1 and not np.isnan(widths[-2]) else 1.0
    remaining = any(
        not np.isnan(raw[quantity][-1]) for quantity in ("Lx", "Tx", "ex", "mx", "exposure")
    )
    return np.inf if before > 1 and remaining and not raw.q[-1] < 1 else float(before)


def without_idle_rows(raw: RawTable) -> RawTable:
    """Without the empty rows before the first figure, or the rows after q = 1 in a closed row."""
    used = np.flatnonzero(
        ~np.isnan([column.values for column in raw.columns.values()] or [raw.ages]).all(axis=0)
    )
    ending = np.flatnonzero((raw.q == 1) & (raw.widths < np.inf) & ~(following(raw["lx"]) > 0))
    stop = ending[0] + 1 if ending.size else raw.ages.size
    if ((raw.q[stop:] > 0) & (raw.q[stop:] != 1)).any():
        message = "qx is 1, which ends the table, so the rates after it are ignored."
        raw.faults.append(
            replace(raw.finding(stop - 1, "rows-after-end", message), severity="warning")
        )
    if used[0]:
        message = (
            "there are no figures before this row, so the table starts here, not at "
            f"{raw.ages[0]:g}."
        )
        raw.faults.append(replace(raw.finding(used[0], "late-start", message), severity="warning"))
    return raw.take(np.arange(used[0], stop))


def _split_select(raw: RawTable) -> RawTable:
    """A select table's ultimate column, carrying the select columns by age at selection."""
    select = {q: c for q, c in raw.columns.items() if "[" in q}
    ages = raw.ages
    if any("-" in quantity for quantity in select):
        # Rows by attained age: q[x-k]+k belongs to the life selected k years before.
        longest = max(int(quantity.rpartition("+")[2]) for quantity in select)
        ages = np.unique(raw.ages[:, None] - np.arange(longest + 1))
        select = dict(_by_selection_age(raw, quantity, ages) for quantity in select)
    nearest = np.minimum(np.searchsorted(raw.ages, ages), raw.ages.size - 1)
    places = raw.places if ages is raw.ages else [raw.places[row] for row in nearest]
    selection = RawTable(raw.name, ages, np.ones(ages.size), select, places, faults=raw.faults)
    for quantity, column in raw.columns.items():
        name, _, later = quantity.partition("+")
        if name in ("lx", "qx"):
            ultimate = replace(raw, ages=raw.ages + int(later or 0), columns={name: column})
            ultimate = (
                without_idle_rows(with_widths(ultimate))
                if np.isfinite(column.values).any()
                else ultimate
            )
            return replace(ultimate, select=replace(selection, faults=[]))
    return selection


def _by_selection_age(raw: RawTable, quantity: str, ages: Array) -> tuple[str, Column]:
    years = int(quantity.rpartition("+")[2])
    rows = np.searchsorted(ages, raw.ages - (years if "-" in quantity else 0))
    values, rounding = np.full(ages.size, np.nan), np.zeros(ages.size)
    values[rows], rounding[rows] = raw[quantity], raw.columns[quantity].rounding
    return f"{quantity[0]}[x]+{years}", Column(values, rounding)
