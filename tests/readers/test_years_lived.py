"""A file's own ax, the years lived in a row by those who die in it, must shape its qx."""

import pytest

from tests.support import close_to, run

RATES = [0.02, 0.03, 0.05]
SHARES_LIVED = [0.3, 0.4, 0.55]


@pytest.mark.parametrize("width", [1, 5])
@pytest.mark.parametrize("command", ["from-mx", "complete"])
def test_central_rates_are_converted_with_the_given_ax(write, command, width):
    lines, expected = ["age,nmx,ax"], []
    for row, (m, share) in enumerate(zip(RATES, SHARES_LIVED, strict=True)):
        ax = share * width
        lines.append(f"{60 + row * width},{m},{ax:.2f}")
        expected.append(width * m / (1 + (width - ax) * m))
    lines.append(f"{60 + len(RATES) * width}+,0.25,4")
    assert run([command, write("\n".join(lines))])["qx"] == close_to([*expected, 1])
