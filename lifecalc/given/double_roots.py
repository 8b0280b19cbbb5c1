"""Locating a double root, where the two sides of a fact touch without crossing.

Given g + h = 4, the product g h reaches 4 only at its maximum, g = 2. It is so flat there that
Newton's method stops up to a millionth away, at a different place from each start, and the fits
seem to disagree. But the maximum itself can be found accurately, as the point where the slope is 0.

A fit is only moved a very short way, and only if the facts hold there but for rounding. So two
distinct solutions are not merged, and an answer that is open stays open.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifecalc.core.numerics.arrays import EPSILON, TINY, Array, floats
from lifecalc.core.numerics.newton import estimate_jacobians, independent_rows
from lifecalc.given.fitting import Fit

# Distances are shares of each unknown's size. A fit lies no further than this from a double root.
_FURTHEST_MOVE = 1e-3
# A fact's slope and curvature are read from a polynomial through its gaps at these distances.
_SAMPLES = 5e-4 * np.arange(-3.0, 4)
# Each move squares the error, so this many are enough.
_MOVES = 2
# Over these distances a flat gap changes only by rounding, which shows how large that is.
_TINY_DISTANCES = 1e-11 * floats([-2.3, -1, 0.4, 1.7, 3.1])
# A gap is taken to be 0 if it is within this many times its rounding.
_ROUNDINGS = 4
# The other facts must still hold to this share of their size.
_STILL_HOLDS = 1e-13


class _TurningPoint(NamedTuple):
    """A point at which the gap between a fact's sides has no slope."""

    point: Array
    is_root: bool


def move_to_double_root(fit: Fit) -> Fit:
    """Return the fit at the double root that `fit` is near, or `fit` itself if there is none."""
    for point, is_root in _turning_points(fit):
        if is_root:
            moved = Fit(fit.trial, replace(fit.result, point=point, sides=fit.trial.sides(point)))
            if moved.meets_conditions():
                return moved
    return fit


def starts_beyond_turns(fit: Fit) -> Iterator[Array]:
    """Yield the mirror image of a fit in each turning point that is near it.

    If a fact's sides cross just before they turn, then they cross again just after.
    """
    for turn in _turning_points(fit):
        yield 2 * turn.point - fit.point


def _turning_points(fit: Fit) -> Iterator[_TurningPoint]:
    trial = fit.trial
    if not fit.point.size or fit.result.unsatisfied.any():
        return
    locator = _Locator(fit)
    for row, fact in enumerate(trial.facts):
        may_be_curved = fact in trial.problem.nonlinear_facts or not trial.has_guessed_tables
        if may_be_curved and (turn := locator.turning_point(row)):
            yield turn


class _Locator:
    """The gaps, left - right, of the facts near one fit."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        point, sides, unscaled = fit.point, fit.result.sides, fit.trial.unscaled
        self._units = np.where(unscaled & (point != 0), np.abs(point), 1)
        left_slopes, right_slopes = estimate_jacobians(fit.trial.sides, point, sides, unscaled)
        slopes = (left_slopes - right_slopes) * self._units
        self._sizes = np.abs(sides).sum(axis=0) + np.abs(slopes).sum(axis=1) + TINY
        self._slopes = slopes / self._sizes[:, None]

    def turning_point(self, row: int) -> _TurningPoint | None:
        """Return where the gap in `row` turns back while the other facts hold, if that is near."""
        others = np.flatnonzero(np.arange(len(self._slopes)) != row)
        kept = others[independent_rows(self._slopes[others])] if others.size else others
        if kept.size == self._units.size:
            return None
        inverse = np.linalg.pinv(self._slopes[kept])
        # Almost any direction will do, provided that the other facts do not change along it.
        direction = np.random.default_rng(0).uniform(0.5, 1.5, self._units.size)
        direction -= inverse @ self._slopes[kept] @ direction
        direction /= np.linalg.norm(direction)
        # A straight line drifts from the other facts. These Lagrange multipliers allow for that.
        multipliers = self._slopes[row] @ inverse

        def gaps_along(move: Array, distances: Array) -> Array:
            gaps = floats([self._gaps(move + distance * direction) for distance in distances])
            return floats(gaps[:, row] - gaps[:, kept] @ multipliers)

        move = np.zeros(self._units.size)
        for _ in range(_MOVES):
            powers = np.vander(_SAMPLES, increasing=True)
            _, slope, half_curvature, *_ = np.linalg.solve(powers, gaps_along(move, _SAMPLES))
            distance = -slope / (2 * half_curvature)
            if not abs(distance) < _FURTHEST_MOVE:
                return None
            move += distance * direction
            move -= inverse @ self._gaps(move)[kept]

        gaps = gaps_along(move, _TINY_DISTANCES)
        side_sizes = np.abs(self._fit.result.sides[:, row]).sum() / self._sizes[row]
        touches = np.abs(gaps).min() <= _ROUNDINGS * (np.ptp(gaps) + EPSILON * side_sizes)
        others_hold = (np.abs(self._gaps(move)[others]) <= _STILL_HOLDS).all()
        return _TurningPoint(self._point(move), is_root=bool(touches and others_hold))

    def _point(self, move: Array) -> Array:
        return floats(self._fit.point + move * self._units)

    def _gaps(self, move: Array) -> Array:
        left, right = self._fit.trial.sides(self._point(move))
        return floats((left - right) / self._sizes)
