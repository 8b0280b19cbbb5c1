"""A grid that is too long to evaluate at once must still pair every member with every point."""

from tests.support import run

# This is more than the number of pairs of a member and a point that are evaluated at once.
POINTS = 45_000


def test_each_member_meets_each_point_once():
    outcome = run(f"batch sult y=pay*t --for t=1:{POINTS} --by pay", stdin="pay\n2\n7\n")
    assert list(outcome["rows"]) == [POINTS, POINTS]
    assert list(outcome["y"]) == [pay * POINTS * (POINTS + 1) / 2 for pay in (2, 7)]
