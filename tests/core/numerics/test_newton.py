"""Newton's method is run on small systems whose solutions are known."""

import numpy as np

from lifecalc.core.numerics.newton import solve_equations
from tests.support import close_to


def solve(sides, start, unscaled=False):
    start = np.array(start, dtype=float)
    by_ratio = np.zeros(len(sides(start)[0]), dtype=bool)
    with np.errstate(all="ignore"):
        return solve_equations(
            lambda p: np.array(sides(p)), start, np.full(start.size, unscaled), by_ratio
        )


def test_a_nonlinear_system_is_solved():
    solution = solve(lambda p: [[p[0] * p[1], p[0] + p[1]], [6.0, 5.0]], [1, 4])
    assert solution.point == close_to([2, 3])


def test_an_amount_is_found_far_from_its_start():
    solution = solve(lambda p: [[15 * p[0]], [3e9]], [1], unscaled=True)
    assert solution.point == close_to([2e8])


def test_a_contradicting_equation_is_reported_with_what_it_depends_on():
    solution = solve(lambda p: [[p[0], p[1], 2 * p[0]], [1.0, 2.0, 3.0]], [0.5, 0.5])
    assert solution.point == close_to([1, 2])
    assert list(solution.unsatisfied) == [False, False, True]
    assert solution.weights[2] == close_to([2, 0, 0], rel=1e-6)


def test_an_equation_without_a_root_has_no_solution():
    assert solve(lambda p: [[np.exp(p[0])], [-1.0]], [0]) is None
