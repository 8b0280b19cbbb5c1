import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifecalc
from tests.support import ASSUMPTIONS, close_to, rates, refused, run


@pytest.mark.parametrize(("q", "expected"), [("0.10004", 0.10004), ("0.101", 0.1), ("0.1", 0.1)])
def test_the_finer_of_lx_and_qx_is_used_and_lx_on_a_tie(q, expected, write):
    answer = lifecalc.prob(write(f"age,lx,qx\n0,1000,{q}\n1,900,1\n"))
    assert [answer["die"], answer["lx"]] == close_to([expected, 1000])


@pytest.mark.parametrize(
    ("text", "years"),
    [
        ("age,lx,Tx,ex\n99,100,,\n100+,50,125,9\n", 2.5),
        ("age,lx,Lx\n99,100,75\n100 and over,50,125\n", 2.5),
        ("age,mx\n99,0.5\n100+,0.4\n", 2.5),
        ("age,lx,qx,ex\n99,100,0.5,\n100,50,0.4,2.3\n", 2.3),
        ("age,lx,qx,Lx\n99,100,0.5,75\n100,50,0.4,120\n", 2.4),
        ("age,lx,qx,ex\n99,100,0.5,\n100,50,1,2.2\n", 2.2),
    ],
)
def test_the_last_rows_remaining_life_closes_the_table(text, years, write):
    table = lifecalc.load(write(text))
    assert lifecalc.evaluate(table, "ecirc100") == close_to(years)
    with pytest.warns(lifecalc.LifecalcWarning, match="constant force"):
        lifecalc.prob(table, 100, 5)


def test_the_last_rows_own_rate_comes_before_the_tail(write):
    path = write("age,lx,qx,ex\n100,50,0.4,2.3\n")
    assert lifecalc.prob(path, [100, 101])["survive"] == close_to([0.6, np.exp(-0.6 / 1.5)])
    assert lifecalc.evaluate(lifecalc.load(path, close="last-age"), "ecirc101") == close_to(0.5)


def test_an_open_group_with_no_remaining_life_leaves_the_table_unclosed(write):
    with refused("close="):
        lifecalc.curtate(write("age,lx,qx\n99,100,0.5\n100+,50,1\n"))


def test_an_abridged_table_keeps_its_life_expectancy(write):
    text = "age,lx,ex\n0,100000,{:.4f}\n1-4,90000,{:.4f}\n5+,80000,50\n"
    table = write(text.format((93000 + 332000 + 4e6) / 1e5, (332000 + 4e6) / 9e4))
    assert lifecalc.complete(table)["Lx"] == close_to([93000, 332000, 4e6], 1e-4)


def test_person_years_within_rounding_of_udd_are_taken_as_udd(write):
    table = write("age,lx,Lx\n0,1000,930\n1,900,899\n2,897,449\n3,0,0\n")
    assert lifecalc.complete(table)["Lx"][:2] == close_to([930, 898.5])


def test_a_missing_last_rate_leaves_the_rest_answerable(write):
    with pytest.warns(lifecalc.LifecalcWarning, match="110"):
        table = lifecalc.load(write("age,mx\n108,0.5\n109,6\n110+,.\n"))
    assert lifecalc.prob(table, [108, 109])["survive"] == close_to([0.6, np.exp(-6)])


def test_use_can_say_that_each_rate_runs_to_the_next_age(write):
    path = write("age,qx\n0,0.1\n5,0.2\n10,1\n")
    assert lifecalc.prob(lifecalc.load(path, use="nqx=qx"), 0, 10)["survive"] == close_to(0.72)


def save_and_read_back(command, tmp_path, ending):
    path = tmp_path / f"saved.{ending}"
    assert run(f"{command} -o {path}").code == 0
    return lifecalc.complete(path)


@given(rates, st.sampled_from(ASSUMPTIONS), st.sampled_from(["csv", "json", "md"]))
def test_a_saved_table_reads_back(tmp_path_factory, q, assumption, ending):
    spec = "qx@0:" + ",".join(map(repr, q))
    before = lifecalc.complete(lifecalc.load(spec, assume=assumption))
    after = save_and_read_back(
        f"complete {spec} --assume {assumption}", tmp_path_factory.getbasetemp(), ending
    )
    for column in ("age", "lx", "qx", "Lx", "ex_complete"):
        assert after[column] == close_to(before[column], 1e-11), column


@pytest.mark.parametrize(
    "spec",
    [
        "ilt",
        "elt12-female",
        "exponential:mu=0.01",
        "gompertz:B=0.0003,c=1.07",
        "lx@0:100,50,25",
        "given:l0=9,l2=5,q2=1",
    ],
)
def test_every_kind_of_table_reads_back_when_saved_with_interest_columns(spec, tmp_path):
    before, after = (
        lifecalc.complete(spec),
        save_and_read_back(f"complete {spec} -i 5%", tmp_path, "csv"),
    )
    for column in ("age", "n", "lx", "px", "qx", "Lx", "Tx"):
        assert after[column] == close_to(before[column], 1e-11), column


def test_saved_rows_at_scattered_ages_are_not_read_as_age_groups():
    picked = run("complete cdc2004 -x 20,40").out
    assert run("eval - 20p20", picked)["20p20"] == close_to([96517 / 98709])
    assert "does not determine" in run("eval - 5p20", picked).err


def test_published_life_expectancy_needs_no_note_at_a_tabulated_age():
    abridged = "age,lx,Lx\n55,100,480\n60,90,400\n65+,70,700\n"
    assert run("eval - ecirc55 ecirc55:5", abridged).err == ""
    assert "interpolated" in run("eval - ecirc56", abridged).err


@pytest.mark.parametrize(
    ("ages", "widths"),
    [
        ("4:7", [1, 1, 1, 1]),
        ("5,7", [2, 1]),
        ("7,5", [1, 2]),
        ("5,10,5", [5, np.nan, 5]),
        ("10,12", [2, 1]),
        ("0:1:0.5", [1, 1, 4]),
    ],
)
def test_rows_that_are_shown_never_overlap(ages, widths):
    table = "age,lx,ex\n0,1000,\n1,900,\n5,800,\n10+,300,8\n"
    outcome = run(f"complete - -x {ages}", table)
    assert outcome["n"] == close_to(widths)
    if ages == "5,7":
        assert outcome["qx"] == close_to([200 / 800, 100 / 600])
