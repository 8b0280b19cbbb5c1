"""Every spelling of a number must give the value, and the rounding, that its digits stand for."""

import pytest

from lifecalc.files.cells import numbers_by_mark
from tests.support import close_to


@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize(("sign", "direction"), [("", 1), ("+", 1), ("-", -1), ("−", -1)])
@pytest.mark.parametrize(
    ("ending", "unit"),
    [("", 1), ("%", 0.01), (" %", 0.01), ("‰", 0.001), (" ‰", 0.001), ("e-2", 0.01), ("E1‰", 0.01)],
)
def test_the_sign_the_exponent_and_the_unit_all_count(mark, sign, direction, ending, unit):
    number = numbers_by_mark(f"{sign}6{mark}25{ending}")[mark]
    assert [number.value, number.rounding] == close_to([direction * 6.25 * unit, 0.005 * unit])
