"""A file is read once for a command, but each way of reading it must give its own table."""

import pytest

from tests.support import close_to, run

TWO_COLUMNS = "age,a,b\n60,0.01,0.02\n61,0.012,0.025\n62,1,1\n"
TWO_SEXES = "sex,age,qx\nm,60,0.02\nm,61,1\nf,60,0.01\nf,61,1\n"
ONE_COLUMN = "age,qx\n60,0.01\n61,0.012\n62,1\n"
# Each case is a file, and the value of q60 that each text after the # must give.
CASES = [
    (TWO_COLUMNS, {"use=(age=1,qx=2)": 0.01, "use=(age=1,qx=3)": 0.02}),
    (TWO_SEXES, {"sex=f": 0.01, "sex=m": 0.02}),
    (TWO_SEXES, {"sex=f,scale=3": 0.03, "sex=m,scale=3": 0.06}),
    (ONE_COLUMN, {"scale=2": 0.02, "age-shift=1": 0.012}),
]


@pytest.mark.parametrize(("text", "q_by_step"), CASES)
def test_two_readings_of_one_file_stay_apart(write, text, q_by_step):
    path = write(text)
    first, second = (f"{path}#{step}" for step in q_by_step)
    outcome = run(["eval", first, "one=q60", "two=q(other(60))", "--life", f"other={second}"])
    assert [*outcome["one"], *outcome["two"]] == close_to(list(q_by_step.values()))
