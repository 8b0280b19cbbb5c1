"""Finding starts near other solutions that can be reached only by moving several unknowns together.

One fact is set aside, and a path is followed from a fit along which all the other facts still hold.
Given g + h = 5 and g h = 6, for example, the path without the product is the line g + h = 5. It
leaves the solution (2, 3), and the product comes back to 6 at (3, 2). Wherever the fact that was
set aside holds again, or comes near to holding, there may be another solution.

Each step goes straight on from the last one, and Newton's method then brings it back to the path.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import TINY, Array, Mask, floats
from lifecalc.core.numerics.newton import estimate_jacobians, independent_rows, solve_equations
from lifecalc.given.trial import Trial

# Steps are taken in asinh(unknown / unit), which is like a logarithm but can pass through 0. An
# amount's unit is this share of its fitted value. Any other unknown is measured from the fit.
_AMOUNT_UNIT = 0.1
_OTHER_UNIT = 3
# On that scale, an amount goes as far as 10^12 times its fitted value, the force of interest moves
# by up to 7, and a hazard changes by a factor of up to about 50,000.
_AMOUNT_REACH = 31
_RATE_REACH = 4.6
_OTHER_REACH = 2
# Each step is longer than the last by this factor, unless it fails and has to be halved.
_FIRST_STEP = 0.25
_STEP_GROWTH = 1.35
_LONGEST_STEP = 3
_MOST_STEPS = 24
_MOST_HALVINGS = 3
# The path and its crossings need only be found roughly, since a full fit is made from each.
_NEAR_PATH = 1e-8
_BISECTIONS = 6
# Sides that differ by less than this share are equal but for rounding.
_EQUAL_SIDES = 1e-7


class _Stop(NamedTuple):
    """A place on a path, with left - right of the fact that is set aside."""

    place: Array
    gap: float


def starts_along_paths(trial: Trial, point: Array) -> Iterator[Array]:
    """Yield points at which the facts nearly hold again, setting aside each nonlinear fact."""
    rows = [row for row, fact in enumerate(trial.facts) if fact in trial.problem.nonlinear_facts]
    if trial.has_guessed_tables:
        # A premium or a reserve is a ratio of sums, and a figure for one is not worth a path.
        rows = [row for row in rows if not trial.facts[row].is_figure_for_symbol]
    if not rows or not point.size:
        return
    scale = _Scale(trial, point)
    sides = trial.sides(point)
    left_slopes, right_slopes = estimate_jacobians(trial.sides, point, sides, trial.unscaled)
    slopes = (left_slopes - right_slopes) * scale.units * np.cosh(scale.origin)
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + TINY
    is_independent = independent_rows(slopes)
    # Each column of the inverse is a direction that raises one fact's gap and changes no other.
    directions = np.linalg.pinv(slopes * is_independent[:, None])
    for row in rows:
        if is_independent[row]:
            kept = is_independent & (np.arange(len(slopes)) != row)
            path = _Path(trial, scale, row, kept)
            for sign in (1, -1):
                yield from map(scale.point_at, path.crossings(sign * directions[:, row], sign))


class _Scale:
    """The coordinates in which a path is followed. `origin` is the place of the fit."""

    def __init__(self, trial: Trial, point: Array) -> None:
        is_amount = trial.unscaled
        self._zeros = np.where(is_amount, 0, point)
        amount_units = _AMOUNT_UNIT * np.where(point == 0, 1, np.abs(point))
        self.units = np.where(is_amount, amount_units, _OTHER_UNIT)
        self.origin = np.arcsinh((point - self._zeros) / self.units)
        self.reach = floats(np.where(is_amount, _AMOUNT_REACH, _OTHER_REACH))
        if trial.rate_is_unknown:
            self.reach[len(trial.names)] = _RATE_REACH

    def point_at(self, place: Array) -> Array:
        return floats(self._zeros + self.units * np.sinh(place))


class _Path:
    """The path along which the `kept` facts hold, while the fact in `row` is set aside."""

    def __init__(self, trial: Trial, scale: _Scale, row: int, kept: Mask) -> None:
        self._trial = trial
        self._scale = scale
        self._row = row
        self._kept = kept
        self._last_place: Array | None = None
        self._last_sides = np.empty(0)

    def crossings(self, direction: Array, first_sign: int) -> Iterator[Array]:
        """Yield the places where the gap changes sign, or turns back after shrinking.

        The gap is 0 at the fit, and has `first_sign` just beyond it. Where it turns back, it may
        have crossed 0 twice within one step.
        """
        last = _Stop(self._scale.origin, first_sign * TINY)
        was_shrinking = False
        for stop in self._stops(direction):
            if stop.gap == 0:
                continue
            has_crossed = np.sign(stop.gap) != np.sign(last.gap)
            is_shrinking = abs(stop.gap) < abs(last.gap) * (1 - _EQUAL_SIDES)
            if has_crossed:
                yield self._bisect(last, stop)
            elif was_shrinking and abs(stop.gap) > abs(last.gap):
                yield last.place
            last, was_shrinking = stop, is_shrinking and not has_crossed

    def _stops(self, direction: Array) -> Iterator[_Stop]:
        place, step, halvings = self._scale.origin, _FIRST_STEP, 0
        for _ in range(_MOST_STEPS):
            stop = self._stop_near(place + step * direction / np.linalg.norm(direction))
            if stop is None:
                step, halvings = step / 2, halvings + 1
                if halvings > _MOST_HALVINGS:
                    return
                continue
            yield stop
            if (np.abs(stop.place) > self._scale.reach).any():
                return
            direction, place = stop.place - place, stop.place
            step = min(step * _STEP_GROWTH, _LONGEST_STEP)

    def _bisect(self, before: _Stop, after: _Stop) -> Array:
        """Return a place just past a crossing, from which a fit will not fall back to the last."""
        for _ in range(_BISECTIONS):
            middle = self._stop_near((before.place + after.place) / 2)
            if middle is None:
                break
            if middle.gap == 0:
                return middle.place
            if np.sign(middle.gap) == np.sign(before.gap):
                before = middle
            else:
                after = middle
        return after.place

    def _stop_near(self, place: Array) -> _Stop | None:
        """Return the nearest stop on the path, or None if the facts have no values there."""
        left, right = self._kept_sides(place)
        if not np.allclose(left, right, rtol=_NEAR_PATH, atol=0):
            unscaled = np.zeros(place.size, dtype=bool)
            by_ratio = np.ones(left.size, dtype=bool)
            found = solve_equations(self._kept_sides, place, unscaled, by_ratio, _NEAR_PATH)
            if found is None or found.unsatisfied.any():
                return None
            place = found.point
        left, right = self._sides(place)[:, self._row]
        if not np.isfinite(left - right):
            return None
        return _Stop(place, left - right if abs(left - right) > _EQUAL_SIDES * abs(right) else 0)

    def _kept_sides(self, place: Array) -> Array:
        return self._sides(place)[:, self._kept]

    def _sides(self, place: Array) -> Array:
        if self._last_place is None or not np.array_equal(place, self._last_place):
            self._last_place = place
            self._last_sides = self._trial.sides(self._scale.point_at(place))
        return self._last_sides
