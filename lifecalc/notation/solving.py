"""Solving an equation for one unknown, on every row at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifecalc.core.numerics.arrays import SAME, Array, Index, Mask, floats, rounded
from lifecalc.core.numerics.roots import first_crossing

# Rates, ages and sums of money all fall between two neighbours here.
_POSITIVE = sorted({*10.0 ** np.arange(-8, 13, 0.5), *np.arange(0, 1, 0.1), *range(5, 135, 5)})
_TRIALS = floats([*-(10.0 ** np.arange(12, 0, -1)), -3, -1, -0.9, -0.5, -0.1, -0.01, *_POSITIVE])
# For a second search, where the first finds nothing: each whole age or term, and finer steps.
_FINE_TRIALS = floats(
    sorted({*range(151), *np.arange(1, 100) / 100, *10.0 ** np.arange(2.2, 9, 0.1)})
)
_TRIALS_WITHIN_BOUNDS = 65
_VALUES_AT_ONCE = 16_384
_EDGE_SHARE = 1e-6

# The two sides of the equation on some of the rows, at a value of the unknown for each or for all.
Sides = Callable[[Index, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Solutions:
    roots: Array
    """The smallest that is not negative, else the nearest to 0; NaN if none was found."""
    several: Mask
    defined: Mask
    """Whether the equation had a value at any trial."""


@dataclass(frozen=True)
class _Brackets:
    """Pairs of neighbouring trials, with the left side less the right at each."""

    rows: Index
    ends: Array
    gaps: Array

    def where(self, kept: Mask) -> "_Brackets":
        return _Brackets(self.rows[kept], self.ends[:, kept], self.gaps[:, kept])

    @property
    def crossed(self) -> Mask:
        before, after = self.gaps
        # A root on the edge of what is defined has no change of sign before it.
        return np.asarray((np.sign(before) * np.sign(after) < 0) | ((after == 0) & (before != 0)))

    @property
    def half_defined(self) -> Mask:
        return np.asarray(np.isnan(self.gaps[0]) != np.isnan(self.gaps[1]))


def solve(sides: Sides, count: int, bounds: tuple[Array, Array] | None = None) -> Solutions:
    search = _Search(sides, count)
    if bounds is None:
        search.as_if_linear()
        search.among(lambda rows: _TRIALS[:, None])
        search.among(lambda rows: _FINE_TRIALS[:, None], SAME)
    else:
        low, high = bounds
        search.among(lambda rows: np.linspace(low[rows], high[rows], _TRIALS_WITHIN_BOUNDS))
        search.among(lambda rows: np.clip(_FINE_TRIALS[:, None], low[rows], high[rows]), SAME)
    return Solutions(search.roots, search.found > 1, search.defined)


class _Search:
    def __init__(self, sides: Sides, count: int) -> None:
        self.sides, self.roots = sides, np.full(count, np.nan)
        self.found, self.defined = np.zeros(count, dtype=np.intp), np.zeros(count, dtype=bool)

    def gap(self, rows: Index, values: Array, allowed: float = 0) -> Array:
        """The left side less the right, or 0 if they agree to this share of their size."""
        if not rows.size:
            return floats([])
        left, right = self.sides(rows, values)
        agree = np.abs(left - right) < allowed * np.abs(left)
        return np.broadcast_to(np.where(agree, 0.0, left - right), rows.size)

    def as_if_linear(self) -> None:
        """Premium equations are linear, and have their root without a search."""
        rows, trials = np.arange(self.roots.size), floats([0, 2**20, -3, 0.375, 100])[:, None]
        gaps = self._gaps(rows, trials)
        slope = (gaps[1] - gaps[0]) / trials[1]
        allowed = 1e-12 * (np.abs(gaps[0]) + np.abs(slope * trials))
        straight = (np.abs(gaps - (gaps[0] + slope * trials)) <= allowed).all(axis=0) & (slope != 0)
        rows, at_zero, slope = rows[straight], gaps[0, straight], slope[straight]
        miss = self.gap(rows, -at_zero / slope)
        near = np.abs(miss) <= 1e-6 * np.abs(at_zero)
        self.roots[rows] = np.where(near, -at_zero / slope - miss / slope, np.nan)

    def among(self, trials_for: Callable[[Index], Array], allowed: float = 0) -> None:
        """Look between rising trials, on the rows that have no root yet.

        A term must be whole, so its root is a trial that holds but for the rounding `allowed`.
        """
        unsolved = np.flatnonzero(np.isnan(self.roots))
        for start in range(0, unsolved.size, _VALUES_AT_ONCE):
            rows = unsolved[start : start + _VALUES_AT_ONCE]
            gaps = self._gaps(rows, trials := trials_for(rows), allowed)
            self.defined[rows] |= np.isfinite(gaps).any(axis=0)
            changes = (np.sign(gaps[:-1]) != np.sign(gaps[1:])) & ~np.isnan(
                np.fmax(gaps[:-1], gaps[1:])
            )
            trial, column = np.nonzero(changes)
            pair = (np.stack([trial, trial + 1]), column)
            brackets = _Brackets(
                rows[column], np.broadcast_to(trials, gaps.shape)[pair], gaps[pair]
            )
            self._keep_roots(brackets.where(brackets.crossed))
            # A root can also lie between the last trial that works and the edge of what is defined.
            best, (low, high) = self.roots[brackets.rows], brackets.ends
            could_be_better = ~(best >= 0) | ((low < best) & (high >= 0))
            edges = self._cut_at_the_edge(brackets.where(brackets.half_defined & could_be_better))
            self._keep_roots(edges.where(edges.crossed & (edges.gaps != 0).all(axis=0)))

    def _gaps(self, rows: Index, trials: Array, allowed: float = 0) -> Array:
        """A row for each trial. Few rows take many trials at once, which lets searches nest."""
        gaps, step = np.empty((len(trials), rows.size)), max(_VALUES_AT_ONCE // rows.size, 1)
        for start in range(0, len(trials), step):
            some = trials[start : start + step]
            every = np.broadcast_to(some, (len(some), rows.size)).ravel()
            values = floats(some.item()) if some.size == 1 else every
            found = self.gap(np.tile(rows, len(some)), values, allowed)
            gaps[start : start + step] = found.reshape(len(some), -1)
        return gaps

    def _cut_at_the_edge(self, brackets: _Brackets) -> _Brackets:
        rows, column = brackets.rows, np.arange(brackets.rows.size)
        side = np.where(np.isnan(brackets.gaps[0]), 0, 1)
        outside, inside = brackets.ends[side, column], brackets.ends[1 - side, column]
        edge = first_crossing(
            lambda some, x: np.where(np.isnan(self.gap(rows[some], x)), -1.0, 1.0),
            (outside, inside),
            (-np.ones(rows.size), np.ones(rows.size)),
            within=_EDGE_SHARE * np.abs(inside - outside),
        )
        ends, gaps = brackets.ends.copy(), brackets.gaps.copy()
        ends[side, column], gaps[side, column] = edge, self.gap(rows, edge)
        return _Brackets(rows, ends, gaps)

    def _keep_roots(self, brackets: _Brackets) -> None:
        if not brackets.rows.size:
            return
        roots = self._roots_in(brackets)
        rows, roots = brackets.rows[~np.isnan(roots)], roots[~np.isnan(roots)]
        np.add.at(self.found, rows, 1)
        smallest = np.where(self.roots >= 0, self.roots, np.nan)
        np.fmin.at(smallest, rows[roots >= 0], roots[roots >= 0])
        np.fmax.at(self.roots, rows, roots)
        self.roots = np.where(np.isnan(smallest), self.roots, smallest)

    def _roots_in(self, brackets: _Brackets) -> Array:
        """NaN where the sign changes at a jump or a pole, or where one side merely underflows."""
        rows, (start, stop), (gap_start, gap_stop) = brackets.rows, brackets.ends, brackets.gaps
        root, inner = stop.copy(), np.flatnonzero(~np.isnan(gap_start))
        sign = -np.sign(gap_start[inner])
        root[inner] = first_crossing(
            lambda some, x: sign[some] * self.gap(rows[inner[some]], x),
            (start[inner], stop[inner]),
            (sign * gap_start[inner], sign * gap_stop[inner]),
            within=1e-17 * (stop - start)[inner],
        )
        # A round number that does as well is the root; floor(x) steps a hair before it.
        short = rounded(root, 9)
        near = np.flatnonzero((short != root) & (np.abs(short - root) <= 2 * SAME * np.abs(root)))
        misses = [np.abs(self.gap(rows[near], x[near])) for x in (short, root)]
        root[near] = np.where(misses[0] <= misses[1], short[near], root[near])
        left, right = self.sides(rows, root)
        smaller, larger = np.abs(brackets.gaps).min(axis=0), np.abs(brackets.gaps).max(axis=0)
        # An end that is all but the root has a gap of rounding noise, which is no yardstick.
        scale = np.maximum(np.abs(left), np.where(smaller < 1e-13, np.minimum(larger, 1), smaller))
        meets = np.abs(left - right) <= 1e-9 * scale
        # A term must be whole, so an equation may hold at a trial and be undefined just beside it.
        at_stop = (gap_stop == 0) & (~meets | (stop - root < 1e-12 * (stop - start)))
        just_before = np.abs(self.gap(rows, root - 1e-6 * (root - start)))
        underflows = (just_before > 0) & (just_before < 1e-290)
        return np.where(underflows, np.nan, np.where(at_stop, stop, np.where(meets, root, np.nan)))
