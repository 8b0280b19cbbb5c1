import pytest

import lifecalc
from tests.support import close_to, refused


@pytest.mark.parametrize(
    ("table", "equation", "root"),
    [
        # Under uniform deaths, ecirc at 99 + s is (1 - s)/2.
        ("lx@97:100,90,50,0", "x, ecirc(x) == 0.25", 99.5),
        ("sult", "n, adue(65,n) == adue65:13", 13),
        ("sult", "n, adue(65,n) == adue65:13, 1, 40", 13),
        ("sult", "x, l(x) == 100000", 20),
        ("sult", "x, x^2 - 0.3*x + 0.02 == 0", 0.1),
        ("sult", "t, p(65,t) == 0", 66),
        ("lx@0:1,0", "i, A0 == 1", 0),
    ],
)
def test_roots_in_narrow_places(table, equation, root):
    assert lifecalc.evaluate(table, f"solve({equation})", interest=0.05) == close_to(root, 1e-10)


@pytest.mark.parametrize("equation", ["t, p(65,t) == 0", "x, exp(-x) == 0"])
def test_underflow_is_no_root(equation):
    with refused("no value"):
        lifecalc.evaluate("gompertz:B=0.0003,c=1.07", f"solve({equation})")
