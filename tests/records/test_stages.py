"""However batch orders its work, each row gets what the expressions give when read in order."""

from itertools import product

import pytest

from tests.support import close_to, run

# One life in two survives each year, so adue(0,2) = 1 + v/2, and p(0,t) = 2**-t.
TABLE = "lx@0:8,4,2,1,0"
RATES, TIMES = [0.03, 0.08], [1, 2]
MEMBERS = "id,r\n" + "".join(f"m{k},{rate}\n" for k, rate in enumerate(RATES))


@pytest.mark.parametrize("setter", ["i={}", "delta=ln(1+{})"])
@pytest.mark.parametrize(
    ("formula", "rate"),
    [
        ("r", lambda r, t: r),
        ("r*p(0)", lambda r, t: r / 2),
        ("r*t", lambda r, t: r * t),
    ],
    ids=["by row", "by table", "by grid"],
)
@pytest.mark.parametrize(
    ("earlier", "value"),
    [
        ("v", lambda t: 1 / 1.05),
        ("adue(0,2)", lambda t: 1 + 0.5 / 1.05),
        ("E(0,t)", lambda t: (0.5 / 1.05) ** t),
    ],
    ids=["after a row's value", "after a table's value", "after a grid's value"],
)
def test_a_rate_applies_to_the_expressions_after_it_only(setter, formula, rate, earlier, value):
    expressions = [f"before={earlier}", setter.format(formula), "discount=v", "after=adue(0,2)"]
    outcome = run(["batch", TABLE, *expressions, "-i", "5%", "--for", "t=1,2"], MEMBERS)
    points = list(product(RATES, TIMES))
    discounts = [1 / (1 + rate(r, t)) for r, t in points]
    assert outcome["before"] == close_to([value(t) for _, t in points])
    assert outcome["discount"] == close_to(discounts)
    assert outcome["after"] == close_to([1 + v / 2 for v in discounts])
