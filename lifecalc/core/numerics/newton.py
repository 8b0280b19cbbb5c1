"""This module solves a system of equations, left(point) = right(point), by Newton's method.

There may be more unknowns than equations, so each step is the shortest one that solves the
linearised system. There may also be more equations than are needed. One that depends on the earlier
ones is not solved for. If it then fails to hold, it is reported for the caller to judge.

The solver works in rounds. A round estimates the Jacobian J by finite differences, which is costly,
and then takes several steps s. After each, Broyden's rule corrects J from the change in the
residuals r:

    J += (change in r - J s) s' / (s' s)

A residual is left - right as a share of the equation's size, or ln(left / right) on request.

The unknowns are of two kinds. Most are scaled so that a change of 1 is large, like the logarithm of
a hazard. Those marked `unscaled`, like a premium, may have any size.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifecalc.core.numerics.arrays import TINY, Array, Mask, floats

# This function takes a point and returns two rows: the equations' left sides and their right sides.
# A side that has no value at the point is NaN.
Sides = Callable[[Array], Array]

# ---- Finite differences ----

# This step is near the square root of the sides' rounding, which balances the two kinds of error.
_DIFFERENCE_STEP = 2e-7
# An unscaled unknown is moved in proportion to its size, taken as at least this so that 0 moves.
_LEAST_SIZE = 1e-4
# A side that changes by less than this share has changed only by rounding.
_ROUNDING = 3e-14
# If an amount should be a million but starts at 1, a small step changes nothing. So the step is
# enlarged by these factors until some equation changes by the share below.
_STEP_ENLARGEMENTS = (1, 1e3, 1e6, 1e9)
_VISIBLE_CHANGE = 1e-3 * _DIFFERENCE_STEP
# Derivatives are only about as accurate as the step. So a row of the Jacobian is independent only
# if more than this share of it lies outside the earlier rows, and a smaller weight is noise.
_INDEPENDENT_SHARE = 1e-5
_NEGLIGIBLE_WEIGHT = 10 * _INDEPENDENT_SHARE

# ---- Convergence ----

# A residual this small is in the last few bits, and a further step is not worth its cost.
EXACT = 1e-15
# A residual this small counts as solved, since a long sum has about this much rounding.
_SOLVED = 2e-13
# A dependent equation collects the others' residuals, so it is allowed this many times more.
_DEPENDENT_ALLOWANCE = 100
# A residual this small is the noise of an integral, if a round fails to cut it to the share below.
_INTEGRAL_NOISE = 2e-11
_GOOD_PROGRESS = 0.1
# An equation with a side of 0 has no size of its own, so it keeps this share of its first size.
_LEAST_SCALE_SHARE = 1e-3
# If a round shrinks an equation's sides to this share of its size, the result is checked again.
_OUTDATED_SCALE_SHARE = 1e-3
# An unscaled unknown that has shrunk to this share of its starting value is really 0.
_ZERO_SHARE = 1e-10
# The search is abandoned after a few rounds in a row that each leave more than the first share of
# the residual, or after one round that leaves more than the second.
_SLOW_PROGRESS = 0.9
_NO_PROGRESS = 0.9999
_MOST_SLOW_ROUNDS = 2
# These bound the work spent on a start that leads nowhere.
_MOST_ROUNDS = 25
_MOST_STEPS_IN_A_ROUND = 15

# ---- Steps ----

# The linear approximation is not trusted over a longer step than this in a scaled unknown.
_LONGEST_STEP = 2.5
# If the first step of a round makes matters worse, these shares of it are tried in turn.
_STEP_SHARES = (1, 0.5, 0.2, 0.05, 0.01, 1e-3, 1e-4)
# One unit of an unscaled unknown moves the residuals by this much. Being above 1, it makes the
# shortest step change an amount in preference to a table.
_UNSCALED_EFFECT = 3
# A direction whose singular value is below this share of the largest is noise, and is not taken.
_SINGULAR_SHARE = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class NewtonSolution:
    """This is a point at which all the independent equations hold."""

    point: Array
    sides: Array
    """The first row has the left sides at the point, and the second has the right sides."""
    unsatisfied: Mask
    """This marks the equations that depend on the others and do not hold at the point."""
    weights: Array
    """Entry [i, j] is how much left - right of equation i moves with that of equation j."""


def solve_equations(
    sides: Sides, start: Array, unscaled: Mask, by_ratio: Mask, tolerance: float = EXACT
) -> NewtonSolution | None:
    """Solve the equations from the point `start`, or return None if the search fails.

    An equation marked in `by_ratio` is solved in logarithms if its sides start with the same sign.
    The search stops early if every residual is within `tolerance`.
    """
    point, values = start, sides(start)
    if not np.isfinite(values).all():
        return None
    by_ratio = by_ratio & (values[0] * values[1] > 0)
    active = np.zeros(values.shape[1], dtype=bool)
    solved = max(tolerance, _SOLVED)
    least_scale = None
    slow_rounds = 0
    has_rescaled = False
    for _ in range(_MOST_ROUNDS):
        left_slopes, right_slopes = estimate_jacobians(sides, point, values, unscaled)
        gap_slopes = left_slopes - right_slopes
        unknown_sizes = np.where(unscaled, np.abs(point), 1)
        sizes = np.abs(values).sum(axis=0) + np.abs(gap_slopes) @ unknown_sizes
        if least_scale is None:
            least_scale = _LEAST_SCALE_SHARE * sizes + TINY
        has_zero_side = (values == 0).any(axis=0)
        scale = np.where(has_zero_side, np.maximum(sizes, least_scale), sizes + TINY)

        log_slopes = left_slopes / values[0][:, None] - right_slopes / values[1][:, None]
        jacobian = np.where(by_ratio[:, None], log_slopes, gap_slopes / scale[:, None])
        active = active | independent_rows(jacobian)
        residuals = _Residuals(by_ratio, scale, active, tolerance)

        before = residuals.largest(values)
        if before > tolerance:
            point, values = _take_steps(sides, residuals, point, values, jacobian[active], unscaled)
        after = residuals.largest(values)

        holds = np.abs(values[0] - values[1]) <= _DEPENDENT_ALLOWANCE * solved * scale
        # An equation that fails gets one more round, as it may be independent at the new point.
        is_solved = after <= solved and (holds.all() or before <= solved)
        is_down_to_noise = _GOOD_PROGRESS * before < after <= _INTEGRAL_NOISE
        has_shrunk = (np.abs(values).sum(axis=0) < _OUTDATED_SCALE_SHARE * scale) & ~has_zero_side
        if is_solved and before > solved and has_shrunk.any() and not has_rescaled:
            # The residuals only look small beside the size that the sides had at a distant start.
            has_rescaled = True
            continue
        if is_solved or is_down_to_noise:
            is_zero = unscaled & (np.abs(point) < _ZERO_SHARE * np.abs(start))
            point = np.where(is_zero, 0.0, point)
            return NewtonSolution(
                point, values, ~active & ~holds, dependence_weights(gap_slopes, active)
            )
        slow_rounds = slow_rounds + 1 if after > _SLOW_PROGRESS * before else 0
        if slow_rounds > _MOST_SLOW_ROUNDS or after > _NO_PROGRESS * before:
            break
    return None


class _Residuals:
    """This measures how far the active equations are from holding, during one round."""

    def __init__(self, by_ratio: Mask, scale: Array, active: Mask, tolerance: float) -> None:
        self.by_ratio, self.scale, self.active = by_ratio, scale, active
        self.tolerance = tolerance

    def __call__(self, values: Array) -> Array:
        left, right = values
        residuals = np.where(self.by_ratio, np.log(left / right), (left - right) / self.scale)
        return floats(residuals[self.active])

    def largest(self, values: Array) -> float:
        return float(np.abs(self(values)).max(initial=0))


def _take_steps(
    sides: Sides,
    residuals: _Residuals,
    point: Array,
    values: Array,
    jacobian: Array,
    unscaled: Mask,
) -> tuple[Array, Array]:
    """Take Broyden steps while they reduce the residuals. Return the last point and its sides."""
    effects = np.linalg.norm(jacobian, axis=0)
    units = np.where(unscaled & (effects > 0), _UNSCALED_EFFECT / (effects + TINY), 1.0)
    jacobian = jacobian * units
    residual = residuals(values)
    for count in range(_MOST_STEPS_IN_A_ROUND):
        full_step = _newton_step(jacobian, residual, unscaled)
        # A later step that fails is not shortened, because a new Jacobian will do better.
        shares = _STEP_SHARES if count == 0 else (1,)
        for share in shares:
            step = share * full_step
            next_values = sides(point + step * units)
            next_residual = residuals(next_values)
            is_better = np.linalg.norm(next_residual) < np.linalg.norm(residual)
            if is_better and np.isfinite(next_values).all():
                break
        else:
            return point, values
        unexplained = next_residual - residual - jacobian @ step
        jacobian = jacobian + np.outer(unexplained, step) / (step @ step)
        point, values, residual = point + step * units, next_values, next_residual
        if np.abs(residual).max() <= residuals.tolerance:
            break
    return point, values


def _newton_step(jacobian: Array, residual: Array, unscaled: Mask) -> Array:
    """Return the shortest step that solves the linearised equations, cut to a trusted length."""
    norms = np.linalg.norm(jacobian, axis=1) + TINY
    step = -np.linalg.lstsq(jacobian / norms[:, None], residual / norms, rcond=_SINGULAR_SHARE)[0]
    longest = np.abs(step[~unscaled]).max(initial=0)
    return floats(step / max(longest / _LONGEST_STEP, 1))


def estimate_jacobians(sides: Sides, point: Array, values: Array, unscaled: Mask) -> Array:
    """Return the Jacobians of the left and the right sides, whose `values` at the point are given.

    Each has a row for each equation and a column for each unknown.
    """
    slopes = np.zeros((*values.shape, point.size))
    for column in range(point.size):
        steps = [_DIFFERENCE_STEP]
        if unscaled[column]:
            first_step = _DIFFERENCE_STEP * max(abs(point[column]), _LEAST_SIZE)
            steps = [first_step * factor for factor in _STEP_ENLARGEMENTS]
        for step in steps:
            moved = point.copy()
            moved[column] += step
            change = sides(moved) - values
            if not np.isfinite(change).all():
                break
            change[np.abs(change) <= _ROUNDING * np.abs(values)] = 0
            slopes[..., column] = change / (moved[column] - point[column])
            if (np.abs(change) > _VISIBLE_CHANGE * np.abs(values).sum(axis=0)).any():
                break
    return slopes


def independent_rows(jacobian: Array) -> Mask:
    """Return which rows are linearly independent of the rows above them, by Gram-Schmidt."""
    norms = np.linalg.norm(jacobian, axis=1, keepdims=True) + TINY
    balanced, _ = _balance(jacobian / norms)
    basis = np.zeros((0, jacobian.shape[1]))
    is_independent = np.zeros(len(jacobian), dtype=bool)
    for position, row in enumerate(balanced):
        # The second pass removes what rounding left over from the first.
        for _pass in range(2):
            row = row - (basis @ row) @ basis
        length = np.linalg.norm(row)
        if length > _INDEPENDENT_SHARE:
            basis = np.vstack([basis, row / length])
            is_independent[position] = True
    return is_independent


def dependence_weights(jacobian: Array, basis_rows: Mask) -> Array:
    """Express each row as a combination of the `basis_rows`, and return a row of weights each."""
    norms = np.linalg.norm(jacobian, axis=1) + TINY
    balanced, divisors = _balance(jacobian / norms[:, None])
    weights = np.zeros((basis_rows.size, basis_rows.size))
    if basis_rows.any():
        solution = np.linalg.lstsq(balanced[basis_rows].T, balanced.T, rcond=None)[0]
        weights[:, basis_rows] = solution.T
    weights[np.abs(weights) < _NEGLIGIBLE_WEIGHT] = 0
    row_scales = divisors * norms
    return floats(weights * row_scales[:, None] / row_scales)


def _balance(matrix: Array) -> tuple[Array, Array]:
    """Rescale the rows and columns to similar sizes. Return the result and each row's divisor."""
    divisors = np.ones(len(matrix))
    for _ in range(2):
        matrix = matrix / (np.linalg.norm(matrix, axis=0) + TINY)
        norms = np.linalg.norm(matrix, axis=1)
        norms[norms == 0] = 1
        matrix, divisors = matrix / norms[:, None], divisors * norms
    return matrix, divisors
