import numpy as np
import pytest

from lifecalc.core.numerics.roots import first_crossing
from tests.support import close_to


def crossing(function, low, high):
    """The crossing, and how many values it took."""
    calls, ends = [], (np.array([float(low)]), np.array([float(high)]))
    with np.errstate(all="ignore"):
        (found,) = first_crossing(
            lambda _, x: calls.append(x) or function(x),
            ends,
            (function(ends[0]), function(ends[1])),
        )
    return found, len(calls)


@pytest.mark.parametrize(
    ("function", "low", "high", "root", "most_calls"),
    [
        (lambda x: x**3 - 2, 0, 10, 2 ** (1 / 3), 16),
        (lambda x: np.exp(x) - 1e-3, -50, 5, np.log(1e-3), 16),
        (lambda x: 3 - x * x, 4, 0, np.sqrt(3), 14),
        (lambda x: x - 2, 0, 8, 2, 6),
        (lambda x: np.sign(x - 0.3), 0, 1, 0.3, 70),
        (lambda x: np.minimum(x - 1, 0) + np.maximum(x - 5, 0), 0, 9, 1, 90),
        (lambda x: np.where(x > 7, np.nan, -1.0), 0, 9, 7, 70),
        (lambda x: np.sign(x + 1e-200), -1, 1, -1e-200, 150),
        (lambda x: np.log(x / 1e-250), 0, 1e300, 1e-250, 150),
    ],
    ids=["cube", "exp", "backwards", "exact", "jump", "flat", "unknown", "tiny", "wide"],
)
def test_the_first_crossing_is_found_to_the_last_bits(function, low, high, root, most_calls):
    found, calls = crossing(function, low, high)
    assert found == close_to(root, 1e-15)
    assert not function(np.array([found])) < 0
    assert calls <= most_calls


def test_several_brackets_are_solved_independently():
    targets = np.array([1e-9, 0.25, 4.0, 81.0])
    ends = np.zeros(4), np.full(4, 100.0)
    with np.errstate(all="ignore"):
        found = first_crossing(lambda r, x: x * x - targets[r], ends, (-targets, 1e4 - targets))
    assert found == close_to(np.sqrt(targets), 1e-15)
