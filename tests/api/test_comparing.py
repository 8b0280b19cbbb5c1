import numpy as np

import lifecalc
from tests.support import close_to, run

A, B = "qx@60:0.1,0.2,0.5,1", "qx@61:0.2,0.4,1"


def test_only_differences_and_unshared_ages_are_shown():
    found = lifecalc.diff(A, B, interest=0)
    assert list(found["age"]) == [60, 62]
    assert found["ratio"] == close_to([np.nan, 0.8])
    assert found["ex_change"] == close_to([np.nan, 0.1])
    assert found["adue_b"] == close_to([np.nan, 1.6])


def test_exit_codes():
    codes = [
        run(f"diff {A} {B} {more}").code for more in ("", "-x 61", "-x 62 --tolerance 25%", "-x 70")
    ]
    assert codes == [1, 0, 0, 2]


def test_an_abridged_table_is_compared_over_its_own_rows():
    abridged = lifecalc.from_columns({"age": [60, 62, 64], "lx": [100, 72, 0]})
    assert lifecalc.diff(A, abridged, 60)["ratio"] == close_to([1])


def test_open_rows_differ_by_their_remaining_life(write):
    files = [write(f"age,lx,ex\n99,100,\n100+,50,{years}\n", f"{years}.csv") for years in (2, 3)]
    assert list(lifecalc.diff(*files)["age"]) == [100]


def test_a_terminal_leads_with_the_largest_change():
    assert "most at 62: -20%" in run(f"diff {A} {B} --format table").out


def test_an_age_inside_a_wide_row_is_not_one_of_that_tables():
    abridged = lifecalc.from_columns({"age": [60, 62, 64], "lx": [100, 72, 0]})
    assert lifecalc.diff(A, abridged)["qx_b"] == close_to([np.nan, np.nan])
