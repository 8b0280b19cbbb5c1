"""Solving an equation for one unknown, on every row at once.

The gap of an equation is its left side less its right. If the gap is a straight line, the root
follows at once. Otherwise the gap is computed at a rising list of trial values, and each pair of
neighbours between which it changes sign is narrowed to a root. The root that is returned is the
smallest one that is not negative or, failing that, the one nearest to 0.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifecalc.core.numerics.arrays import (
    RELATIVE_TOLERANCE,
    Array,
    Index,
    Mask,
    floats,
    round_to_places,
)
from lifecalc.core.numerics.roots import first_crossing

# The trials are close together where rates, ages and sums of money usually lie.
_NEGATIVE_TRIALS = [*-(10.0 ** np.arange(12, 0, -1)), -3, -1, -0.9, -0.5, -0.1, -0.01]
_OTHER_TRIALS = {*10.0 ** np.arange(-8, 13, 0.5), *np.arange(0, 1, 0.1), *range(5, 135, 5)}
_TRIALS = floats([*_NEGATIVE_TRIALS, *sorted(_OTHER_TRIALS)])
# If those find nothing, a second search tries each whole age or term, and finer steps elsewhere.
_FINE_TRIALS = floats(
    sorted({*range(151), *np.arange(1, 100) / 100, *10.0 ** np.arange(2.2, 9, 0.1)})
)
_TRIALS_WITHIN_BOUNDS = 65
# Bounds are brought within this, so that the distance between them cannot overflow.
_WIDEST = 1e300
# The first two of these fix a line. The others are of unlike sizes, so a curve cannot fit them too.
_LINE_TRIALS = floats([0, 2**20, -3, 0.375, 100])
# This keeps the working arrays small enough for the processor's cache.
_VALUES_AT_ONCE = 16_384

# A gap this near to a line, relative to its terms, departs from it only by rounding error.
_STRAIGHT = 1e-12
# The line's root must reduce the gap to this share. One correction then gives every digit.
_LINE_ROOT_MISS = 1e-6
# The edge of the region where the equation is defined is found to this share of its bracket.
_EDGE_PRECISION = 1e-6
# A root is narrowed to this share of its bracket, which is below the last bit of a float.
_ROOT_PRECISION = 1e-17
# At a true root the sides agree this closely, which they do not at a jump or a pole.
_SIDES_AGREE = 1e-9
# A gap below this is rounding error, and says nothing about the size of the two sides.
_GAP_NOISE = 1e-13
# A root within this share of its bracket from a trial that solves the equation is that trial.
_AT_TRIAL = 1e-12
# A root is rounded to this many places, if the rounded number solves the equation as well.
_ROUND_PLACES = 9
# A gap that is this tiny, a small step before a root, is about to underflow and never reaches 0.
_UNDERFLOW = 1e-290
_SMALL_STEP = 1e-6

# This returns the two sides of the equation on some rows, at one value each or one for all.
Sides = Callable[[Index, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Solutions:
    roots: Array
    """A row with no root has NaN."""
    has_several: Mask
    was_ever_defined: Mask
    """This is true where the equation had a value at some trial."""


def solve(sides: Sides, row_count: int, bounds: tuple[Array, Array] | None = None) -> Solutions:
    search = _Search(sides, row_count)
    # The fine trials allow for rounding, since the equation of a term holds only at whole years.
    if bounds is None:
        search.solve_if_linear()
        search.scan(lambda rows: _TRIALS[:, None])
        search.scan(lambda rows: _FINE_TRIALS[:, None], tolerance=RELATIVE_TOLERANCE)
    else:
        low, high = np.clip([np.minimum(*bounds), np.maximum(*bounds)], -_WIDEST, _WIDEST)
        search.scan(lambda rows: np.linspace(low[rows], high[rows], _TRIALS_WITHIN_BOUNDS))
        search.scan(
            lambda rows: np.clip(_FINE_TRIALS[:, None], low[rows], high[rows]), RELATIVE_TOLERANCE
        )
        search.try_lower_bound(low, high)
    return Solutions(search.roots, search.root_counts > 1, search.was_ever_defined)


@dataclass(frozen=True)
class _Brackets:
    """Pairs of neighbouring trials. `ends` and `gaps` hold the lower ends, then the upper ones."""

    rows: Index
    ends: Array
    gaps: Array

    def where(self, kept: Mask) -> "_Brackets":
        return _Brackets(self.rows[kept], self.ends[:, kept], self.gaps[:, kept])

    @property
    def holds_root(self) -> Mask:
        lower, upper = self.gaps
        changes_sign = np.sign(lower) * np.sign(upper) < 0
        # A root at the upper end counts even if the equation is undefined at the lower one.
        return np.asarray(changes_sign | ((upper == 0) & (lower != 0)))

    @property
    def is_half_defined(self) -> Mask:
        lower, upper = self.gaps
        return np.asarray(np.isnan(lower) != np.isnan(upper))


def _find_brackets(rows: Index, trials: Array, gaps: Array) -> _Brackets:
    """Return the neighbours between which the gap changes sign, or starts or ceases to exist."""
    lower, upper = gaps[:-1], gaps[1:]
    both_undefined = np.isnan(lower) & np.isnan(upper)
    trial, column = np.nonzero((np.sign(lower) != np.sign(upper)) & ~both_undefined)
    neighbours = np.stack([trial, trial + 1])
    ends = np.broadcast_to(trials, gaps.shape)[neighbours, column]
    return _Brackets(rows[column], ends, gaps[neighbours, column])


class _Search:
    """The best root that has been found so far for each row."""

    def __init__(self, sides: Sides, row_count: int) -> None:
        self.sides = sides
        self.roots = np.full(row_count, np.nan)
        self.root_counts = np.zeros(row_count, dtype=np.intp)
        self.was_ever_defined = np.zeros(row_count, dtype=bool)

    def solve_if_linear(self) -> None:
        """Solve the rows whose gap is a straight line, as it is in an equation for a premium."""
        rows = np.arange(self.roots.size)
        trials = _LINE_TRIALS[:, None]
        gaps = self._gaps_at_trials(rows, trials)
        intercept = gaps[0]
        slope = (gaps[1] - intercept) / trials[1]
        allowed = _STRAIGHT * (np.abs(intercept) + np.abs(slope * trials))
        is_on_line = np.abs(gaps - (intercept + slope * trials)) <= allowed
        is_linear = is_on_line.all(axis=0) & (slope != 0)
        rows, intercept, slope = rows[is_linear], intercept[is_linear], slope[is_linear]
        estimate = -intercept / slope
        miss = self._gap(rows, estimate)
        is_near = np.abs(miss) <= _LINE_ROOT_MISS * np.abs(intercept)
        self.roots[rows] = np.where(is_near, estimate - miss / slope, np.nan)

    def scan(self, trials_for: Callable[[Index], Array], tolerance: float = 0) -> None:
        """Look between rising trials, on the rows that have no root yet."""
        unsolved = np.flatnonzero(np.isnan(self.roots))
        for start in range(0, unsolved.size, _VALUES_AT_ONCE):
            rows = unsolved[start : start + _VALUES_AT_ONCE]
            trials = trials_for(rows)
            gaps = self._gaps_at_trials(rows, trials, tolerance)
            self.was_ever_defined[rows] |= np.isfinite(gaps).any(axis=0)
            brackets = _find_brackets(rows, trials, gaps)
            self._record_roots(brackets.where(brackets.holds_root))
            self._search_near_edges(brackets)

    def try_lower_bound(self, low: Array, high: Array) -> None:
        """Look for a root at the lower bound itself, which is not the upper end of any bracket."""
        rows = np.flatnonzero(self._gap(np.arange(low.size), low, RELATIVE_TOLERANCE) == 0)
        low, high = low[rows], high[rows]
        # If the gap is also zero a little further on, it has only underflowed.
        gap_after = self._gap(rows, low + _SMALL_STEP * (high - low))
        is_root = ~(np.abs(gap_after) < _UNDERFLOW) | (low == high)
        is_new = ~(np.abs(self.roots[rows] - low) <= _SIDES_AGREE * np.abs(low))
        self._keep_best(rows[is_root & is_new], low[is_root & is_new])

    def _search_near_edges(self, brackets: _Brackets) -> None:
        """Look between a trial that has a value and the edge of the region that has one."""
        best = self.roots[brackets.rows]
        low, high = brackets.ends
        could_be_better = ~(best >= 0) | ((low < best) & (high >= 0))
        edges = self._trim_to_edge(brackets.where(brackets.is_half_defined & could_be_better))
        self._record_roots(edges.where(edges.holds_root & (edges.gaps != 0).all(axis=0)))

    def _gap(self, rows: Index, values: Array, tolerance: float = 0) -> Array:
        """Return the left side less the right, or 0 where they agree to the relative tolerance."""
        if rows.size == 0:
            return floats([])
        left, right = self.sides(rows, values)
        agree = np.abs(left - right) < tolerance * np.abs(left)
        return np.broadcast_to(np.where(agree, 0.0, left - right), rows.size)

    def _gaps_at_trials(self, rows: Index, trials: Array, tolerance: float = 0) -> Array:
        """Return the gaps, with the trials down the first axis and the rows along the second.

        When the rows are few, many trials are evaluated together. That keeps nested solves quick.
        """
        gaps = np.empty((len(trials), rows.size))
        batch_size = max(_VALUES_AT_ONCE // rows.size, 1)
        for start in range(0, len(trials), batch_size):
            batch = trials[start : start + batch_size]
            if batch.size == 1:
                values = floats(batch.item())
            else:
                values = np.broadcast_to(batch, (len(batch), rows.size)).ravel()
            found = self._gap(np.tile(rows, len(batch)), values, tolerance)
            gaps[start : start + batch_size] = found.reshape(len(batch), -1)
        return gaps

    def _trim_to_edge(self, brackets: _Brackets) -> _Brackets:
        """Move each bracket's undefined end inward, to where the equation starts to have values."""
        rows, column = brackets.rows, np.arange(brackets.rows.size)
        undefined_end = np.where(np.isnan(brackets.gaps[0]), 0, 1)
        outside = brackets.ends[undefined_end, column]
        inside = brackets.ends[1 - undefined_end, column]
        edge = first_crossing(
            lambda some, x: np.where(np.isnan(self._gap(rows[some], x)), -1.0, 1.0),
            (outside, inside),
            (-np.ones(rows.size), np.ones(rows.size)),
            within=_EDGE_PRECISION * np.abs(inside - outside),
        )
        ends, gaps = brackets.ends.copy(), brackets.gaps.copy()
        ends[undefined_end, column] = edge
        gaps[undefined_end, column] = self._gap(rows, edge)
        return _Brackets(rows, ends, gaps)

    def _record_roots(self, brackets: _Brackets) -> None:
        """Find the root in each bracket, and keep the best one for each row."""
        if brackets.rows.size == 0:
            return
        crossings = self._prefer_round_numbers(brackets.rows, self._narrow(brackets))
        roots = self._true_roots(brackets, crossings)
        is_root = ~np.isnan(roots)
        self._keep_best(brackets.rows[is_root], roots[is_root])

    def _keep_best(self, rows: Index, roots: Array) -> None:
        np.add.at(self.root_counts, rows, 1)
        least_not_negative = np.where(self.roots >= 0, self.roots, np.nan)
        np.fmin.at(least_not_negative, rows[roots >= 0], roots[roots >= 0])
        greatest = self.roots.copy()
        np.fmax.at(greatest, rows, roots)
        self.roots = np.where(np.isnan(least_not_negative), greatest, least_not_negative)

    def _narrow(self, brackets: _Brackets) -> Array:
        """Return the point in each bracket at which the gap first leaves its sign."""
        # A bracket whose lower end is undefined has its root at the upper end.
        crossings = brackets.ends[1].copy()
        is_defined = ~np.isnan(brackets.gaps[0])
        defined = brackets.where(is_defined)
        (low, high), (low_gap, high_gap) = defined.ends, defined.gaps
        # The root finder needs a function that starts below zero.
        sign = -np.sign(low_gap)
        crossings[is_defined] = first_crossing(
            lambda some, x: sign[some] * self._gap(defined.rows[some], x),
            (low, high),
            (sign * low_gap, sign * high_gap),
            within=_ROOT_PRECISION * (high - low),
        )
        return floats(crossings)

    def _prefer_round_numbers(self, rows: Index, roots: Array) -> Array:
        """Replace a root with a round number next to it that does as well.

        For example, floor(x) allows for rounding error, and so steps a hair before a whole number.
        """
        round_numbers = round_to_places(roots, _ROUND_PLACES)
        is_beside = np.abs(round_numbers - roots) <= 2 * RELATIVE_TOLERANCE * np.abs(roots)
        near = np.flatnonzero(is_beside & (round_numbers != roots))
        round_miss = np.abs(self._gap(rows[near], round_numbers[near]))
        root_miss = np.abs(self._gap(rows[near], roots[near]))
        preferred = roots.copy()
        preferred[near] = np.where(round_miss <= root_miss, round_numbers[near], roots[near])
        return preferred

    def _true_roots(self, brackets: _Brackets, crossings: Array) -> Array:
        """Return the crossings, with NaN for each that is a jump, a pole or an underflow."""
        rows, (low, high) = brackets.rows, brackets.ends
        left, right = self.sides(rows, crossings)
        smaller_gap = np.abs(brackets.gaps).min(axis=0)
        larger_gap = np.abs(brackets.gaps).max(axis=0)
        typical_gap = np.where(smaller_gap < _GAP_NOISE, np.minimum(larger_gap, 1), smaller_gap)
        sides_agree = np.abs(left - right) <= _SIDES_AGREE * np.maximum(np.abs(left), typical_gap)
        roots = np.where(sides_agree, crossings, np.nan)
        # A term must be whole, so an equation may hold at a trial and be undefined just beside it.
        holds_at_trial = brackets.gaps[1] == 0
        is_beside_trial = high - crossings < _AT_TRIAL * (high - low)
        roots = np.where(holds_at_trial & (~sides_agree | is_beside_trial), high, roots)
        gap_before = np.abs(self._gap(rows, crossings - _SMALL_STEP * (crossings - low)))
        return np.where((gap_before > 0) & (gap_before < _UNDERFLOW), np.nan, roots)
