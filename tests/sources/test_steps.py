"""Tables made from tables. Expected values are worked out here, from the rates or the law."""

from math import exp, log

import numpy as np
import pytest
from scipy.integrate import quad

import lifecalc
from tests.support import close_to, refused, run

pytestmark = pytest.mark.filterwarnings("ignore::lifecalc.LifecalcWarning")

WORKER, RETIREE = "qx@60:0.01,0.02,0.03,0.04,1", "qx@61:0.1,0.2,0.3,0.4,1"
SELECT = "x,q[x],q[x]+1,qx+2\n60,0.005,0.01,0.03\n61,0.01,0.02,0.04\n62,0.02,0.03,1\n"
GOMPERTZ = "gompertz:B=0.0003,c=1.07"
YEARS = "year,age,qx\n" + "".join(
    f"{year},{age},{(age + 1) / 10 - (year - 2000) / 100:.2f}\n"
    for year in range(2000, 2004)
    for age in range(6)
)


def values(table, *questions, **variables):
    return [float(lifecalc.evaluate(table, text, **variables)) for text in questions]


@pytest.mark.parametrize(
    ("steps", "rates"),
    [
        ("scale=150%,only=(60,62)", [0.015, 0.02, 0.045]),
        ("scale=1+(x-60)/10", [0.01, 0.022, 0.036]),
        ("age-shift=1", [0.02, 0.03, 0.04]),
        ("add-force=(x-60)/10", [0.01, 1 - 0.98 * exp(-0.1), 1 - 0.97 * exp(-0.2)]),
        (f"then=({RETIREE}),from=62", [0.01, 0.02, 0.2]),
        (f"then=({RETIREE}),from=61,scale=2", [0.02, 0.2, 0.4]),
        (f"scale=2#then=({RETIREE}#scale=50%),from=61", [0.02, 0.05, 0.1]),
        ("blend=(qx@60:0.1,0.1,0.1,1),weight=10%", [0.019, 0.028, 0.037]),
        ("improve=10%,base-year=2020,born=1960", [0.01, 0.018, 0.0243]),
        ("improve=10%,base-year=2020,project-to=2021#scale=2", [0.018, 0.036, 0.054]),
    ],
)
def test_each_adjustment_gives_the_expected_rates(steps, rates):
    assert values(f"{WORKER}#{steps}", "q60", "q61", "q62") == close_to(rates)


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ("scael=2", ["Did you mean scale"]),
        ("scale=2#base_year=2000", ["Did you mean base-year"]),
        ("improve=1%,base-year=2000", ["born= or project-to="]),
        ("born=1960", ["improve=", "several years"]),
        (f"then=({RETIREE})", ["needs from="]),
        ("then=(qx@63:0.1,1),from=62", ["from 60 to 65", "from 63 to 65"]),
        ("scale=2,scale=3", ["twice"]),
        ("scale=62-x", ["-1 at age 63"]),
        ("blend=(sult#" * 9 + "scale=1" + "),weight=0" * 9, ["limit of 8"]),
    ],
)
def test_a_faulty_step_is_refused(steps, words):
    with refused(*words):
        lifecalc.load(f"{WORKER}#{steps}")


def test_closing_does_not_hide_a_gap_at_a_join():
    with refused("from 60 to 62"):
        lifecalc.load("qx@60:0.1,0.1#then=sult,from=65", close="constant")


def test_a_rate_past_1_is_capped_with_a_note():
    result = run(["prob", f"{RETIREE}#scale=4", "-x", "63"])
    assert result["die"] == close_to([1])
    assert "passes 1 at age 63" in result.err


@pytest.mark.parametrize("spec", [GOMPERTZ, "makeham:A=0,B=0.0003,c=1.07"])
def test_a_law_stays_exact_under_a_shift_and_an_added_force(spec):
    def survival(t):
        return exp(-0.01 * t - 0.0003 * 1.07**53.25 * (1.07**t - 1) / log(1.07))

    found = values(
        f"{spec}#age-shift=3,add-force=0.01", "p(50.25,0.3)", "mu(50.25)", "ecirc(50.25)"
    )
    assert found == close_to(
        [survival(0.3), 0.01 + 0.0003 * 1.07**53.25, quad(survival, 0, 150)[0]], 1e-9
    )


def test_a_force_added_at_some_ages_of_a_law():
    (found,) = values("exponential:mu=0.02#add-force=0.1,only=50:51", "p(49.5,2)")
    assert found == close_to(exp(-0.04 - 0.15))


@pytest.mark.parametrize(
    ("steps", "question", "rate"),
    [
        ("scale=1+(x-60)/10", "q[60]+1", 0.011),
        ("age-shift=1", "q[60]+1", 0.02),
        ("improve=10%,base-year=2020,born=1960", "q[61]+1", 0.02 * 0.81),
        ("then=(qx@62:0.2,0.3,1),from=62", "3p[61]", 0.99 * 0.8 * 0.7),
        ("blend=(qx@60:0.1,0.1,0.1,0.1,1),weight=50%", "q[60]", 0.0525),
    ],
)
def test_a_select_table_stays_select(steps, question, rate, write):
    table = SELECT.replace("qx+2\n", "qx+2\n58,,,0.01\n59,,,0.02\n")
    assert values(f"{write(table)}#{steps}", question) == close_to([rate])


def test_a_blend_or_a_join_keeps_the_longer_select_period():
    long = f"({WORKER}#select=(10%,20%,30%))"
    short = f"{WORKER}#select=50%"
    assert values(f"{short}#blend={long},weight=50%", "q[60]+2") == close_to([0.03 * 0.65])
    assert values(f"{WORKER}#blend={long},weight=50%", "q[60]+1") == close_to([0.02 * 0.6])
    found = values(f"{WORKER}#then=({RETIREE}#select=50%),from=62", "3p[60]", "2p[62]")
    assert found == close_to([0.99 * 0.98 * 0.8, 0.9 * 0.7])


def test_a_formula_is_taken_at_whole_ages_after_a_shift_by_half_a_year():
    q = 1 - exp(-0.0003 * 1.07**60.5 * 0.07 / log(1.07))
    assert values(f"{GOMPERTZ}#age-shift=0.5,scale=x/50", "q60") == close_to([1.2 * q])
    assert values(f"{GOMPERTZ}#age-shift=0.5,scale=2,only=60", "q60") == close_to([2 * q])
    assert values(f"{GOMPERTZ}#age-shift=0.5#select=80%", "q[60]") == close_to([0.8 * q])


def test_a_formula_is_taken_year_by_year_in_a_wide_row(write):
    path = write("age,lx\n60,100\n65,50\n70,0\n")
    assert values(f"{path}#add-force=x/1000", "5p60") == close_to([0.5 * exp(-0.31)])


def test_a_cohort_keeps_person_years_and_ends_as_its_last_year_does(write):
    rows = (f"{y},0,100,{n},{n + 160}\n{y},1+,80,160,160\n" for y, n in ((2000, 82), (2001, 84)))
    path = write("year,age,lx,Lx,Tx\n" + "".join(rows))
    assert values(f"{path}#born=2000", "ecirc0") == close_to([2.42], 1e-9)


def test_the_second_table_follows_the_sex_picked(write):
    path = write("age,male qx,female qx\n60,0.2,0.1\n61,0.4,0.3\n62,1,1\n")
    assert run(["eval", f"{path}#then=({path}#scale=2),from=61", "q=q61", "--each", "sex"])[
        "q"
    ] == close_to([0.8, 0.6])


def test_a_hole_in_a_select_row_is_named(write):
    path = write("x,q[x],q[x]+1,q[x]+2,qx+3\n60,0.01,,0.03,0.04\n61,0.01,0.02,0.03,1\n")
    assert "q[60]+1 is missing" in " ".join(lifecalc.check(path)["message"])


def test_select_factors():
    found = values(f"{WORKER}#select=(50%,80%)", "3p[60]", "q60", "q[63]+1")
    assert found == close_to([0.995 * 0.984 * 0.97, 0.01, 1])


def test_a_cohort_runs_down_the_diagonal(write):
    table = lifecalc.load(f"{write(YEARS)}#born=1999")
    assert values(table, "q1", "q2", "q4") == close_to([0.2, 0.29, 0.47])
    with refused("stops at age 5"):
        values(table, "q5")


def test_a_key_picks_a_table_if_the_file_has_a_column_of_that_name(write):
    path = write("scale,age,qx\nlow,60,0.1\nlow,61,1\nhigh,60,0.3\nhigh,61,1\n")
    assert values(f"{path}#scale=high#scale=2", "q60") == close_to([0.6])
    assert run(["batch", f"{path}#scale={{s}}", "q=q60"], "s\nhigh\nlow\n")["q"] == close_to(
        [0.3, 0.1]
    )


def test_a_field_is_filled_by_a_variable_an_expression_or_an_unknown():
    table = f"{WORKER}#scale={{k}}"
    assert lifecalc.evaluate(table, "q(x)", k=[[1], [3]], x=[60, 61]) == close_to(
        [[0.01, 0.02], [0.03, 0.06]]
    )
    assert run(["eval", table, "k=n/2", "q=q60", "--for", "n=4,2,4"])["q"] == close_to(
        [0.02, 0.01, 0.02]
    )
    assert values(table, "solve(k, q61 == 0.05)") == close_to([2.5], 1e-9)


def test_a_row_whose_table_cannot_be_made_does_not_stop_the_others():
    command = ["batch", f"{WORKER}#scale={{k}}", "k=n-1", "q=q(age)", "--on-error", "blank"]
    result = run(command, "n,age\n3,60\n0,60\n3,10\n2,61\n")
    assert result["q"] == close_to([0.02, np.nan, np.nan, 0.02])
    second, third = result.err.splitlines()[:2]
    assert "line 3" in second
    assert "scale is -1" in second
    assert "line 4" in third
    assert "age 10" in third


@pytest.mark.parametrize("cell", ["../secret", "/etc/passwd", "a#scale=2", "mu:0.1"])
def test_a_cell_that_names_an_inner_table_must_be_a_plain_name(cell):
    result = run(["batch", "sult#then={f},from=65", "q65"], f"f\n{cell}\n")
    assert result.code == 2
    assert "not a plain name" in result.err


def test_standard_input_is_read_once_for_two_tables():
    result = run("prob -x 61 -- '-#then=(-#scale=2),from=61'", "age,qx\n60,0.1\n61,0.2\n62,1\n")
    assert result["die"] == close_to([0.4])


def test_the_worked_steps_describe_the_adjustments():
    text = lifecalc.explain("sult#then=(ilt#scale=2),from=65#age-shift=1", "q70")
    assert "from age 65, the rates of ilt (qx times 2); ages shifted by +1" in text
