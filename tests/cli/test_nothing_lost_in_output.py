"""Writing an answer must lose no row of a long result, and no figure of a tiny number."""

import json

import pytest

from tests.support import close_to, run

# This is more than twice the number of rows that are turned into text at a time.
MANY_ROWS = 20_003


@pytest.mark.parametrize("form", ["csv", "json"])
def test_a_long_answer_has_every_row_in_order(form):
    outcome = run(f"eval sult y=2*x --for x=1:{MANY_ROWS} --format {form}")
    rows = outcome.rows if form == "csv" else json.loads(outcome.out)
    found = [(int(row["x"]), int(row["y"])) for row in rows]
    assert found == [(x, 2 * x) for x in range(1, MANY_ROWS + 1)]


@pytest.mark.parametrize("figure", [1.23456789012345, -7.5])
@pytest.mark.parametrize("command", ["eval", "batch"])
def test_a_number_of_any_size_keeps_its_significant_figures(command, figure):
    outcome = run([command, "sult", f"y={figure}*10^k", "--for", "k=-300:300:5"], stdin="id\n1\n")
    assert outcome["y"] == close_to([figure * 10.0**k for k in range(-300, 301, 5)], rel=1e-14)
