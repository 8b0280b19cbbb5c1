import numpy as np
import pytest

import lifecalc
from tests.readers.formats import xtbml
from tests.support import close_to, refused

TABLE = "qx@60:0.1,0.2,0.6,1"


def rates(table=TABLE, **changes):
    rows = lifecalc.complete(lifecalc.adjust(table, **changes))
    return dict(zip(rows["age"][:-1], rows["qx"][:-1], strict=True))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"scale": 0.5}, {60: 0.05, 61: 0.1, 62: 0.3, 63: 1}),
        ({"scale": 2}, {60: 0.2, 61: 0.4, 62: 1}),
        ({"add_force": np.log(2), "only": [61]}, {60: 0.1, 61: 0.6, 62: 0.6, 63: 1}),
        ({"age_shift": 3, "scale": 0.5, "only": 57}, {57: 0.05, 58: 0.2, 59: 0.6, 60: 1}),
        ({"blend": "qx@61:0.4,0.8,1", "weight": 0.25}, {61: 0.25, 62: 0.65, 63: 1}),
        (
            {"improve": 0.1, "base_year": 2020, "project_to": 2022},
            {60: 0.081, 61: 0.162, 62: 0.486, 63: 1},
        ),
        ({"improve": "10%", "base_year": 2020, "born": 1959}, {61: 0.2, 62: 0.54, 63: 1}),
        ({"scale": 2, "add_force": np.log(2), "only": 60}, {60: 0.6, 61: 0.2, 62: 0.6, 63: 1}),
    ],
)
def test_each_adjustment_gives_the_rates_worked_by_hand(changes, expected):
    assert rates(**changes) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "scale",
    [
        "age,2021,2022\n60,0.1,0.2\n61,-0.1,0.05\n",
        "age;year;improvement\n60;2021;10%\n60;2022;20%\n61;2021;-10%\n61;2022;5%\n",
        xtbml(
            (["Age", "Year"], {60: {2021: 0.1, 2022: 0.2}, 61: {2021: -0.1, 2022: 0.05}}),
            content="Projection Scale",
        ),
    ],
    ids=["wide", "long", "xtbml"],
)
def test_a_scale_by_age_and_year_holds_past_its_edges(scale, write):
    found = rates(improve=write(scale), base_year=2020, project_to=2023)
    expected = {60: 0.1 * 0.9 * 0.8**2, 61: 0.2 * 1.1 * 0.95**2, 62: 0.6 * 1.1 * 0.95**2, 63: 1}
    assert found == pytest.approx(expected, rel=1e-12)
    with refused("starts in 2021"):
        rates(improve=write(scale), base_year=2010, project_to=2023)


def test_a_scale_by_age(write):
    found = rates(improve=write("age,rate\n61,0.1\n62,0.2\n"), base_year=2020, born=1960)
    assert found == pytest.approx({60: 0.1, 61: 0.18, 62: 0.384, 63: 1}, rel=1e-12)


def test_person_years_follow_the_new_rates():
    table = lifecalc.from_columns({"age": [0, 1], "qx": [0.1, 1], "ax": [0.2, 0.5]})
    assert lifecalc.complete(lifecalc.adjust(table, scale=2))["Lx"][0] == close_to(84000)


def test_an_endless_law_stays_endless():
    loaded = lifecalc.adjust("exponential:mu=0.04", add_force=0.01)
    assert lifecalc.evaluate(loaded, "ecirc0") == close_to(20, 1e-10)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"blend": "sult"}, ["weight="]),
        ({"blend": "sult", "weight": 40}, ["0 to 1"]),
        ({"improve": 0.01, "base_year": 2020}, ["born="]),
        ({"improve": 2, "base_year": 2020, "born": 1960}, ["2%"]),
        ({"only": 60}, ["only= needs scale= or add_force="]),
        ({"only": 99, "scale": 2}, ["age 99"]),
        ({"scale": -1}, ["-1 at age 60"]),
        ({"add_force": -1}, ["negative at age 60"]),
    ],
)
def test_an_unusable_adjustment_is_refused(changes, words):
    with refused(*words):
        lifecalc.adjust(TABLE, **changes)


def test_a_file_that_is_not_a_scale_is_refused(write):
    for content, words in (("age,qx\n60,0.01\n", "rates of death"), ("age,rate\n60,1.5\n", "1.5%")):
        with refused(words):
            lifecalc.adjust(TABLE, improve=write(content), base_year=2020, born=1960)


def test_a_scale_with_ultimate_rates(write):
    scale = write("age,2021,2022,Ultimate\n≤ 60,0.1,0.2,0.25\n")
    assert rates(improve=scale, base_year=2020, project_to=2024)[60] == close_to(
        0.1 * 0.72 * 0.75**2
    )


def test_a_cohort_starts_inside_a_wide_row():
    abridged = lifecalc.from_columns({"age": [40, 60, 80], "lx": [100, 80, 0]})
    assert rates(abridged, improve=0, base_year=2000, born=1950) == pytest.approx(
        {50: 1 / 9, 60: 1}
    )


@pytest.mark.parametrize(
    "content", ["2022,2021,age\n0.2,0.1,60\n", "age,2021,2022,Remarks\n60,0.1,0.2,checked\n"]
)
def test_a_scale_with_other_columns_after_its_years(content, write):
    found = rates(improve=write(content), base_year=2020, project_to=2022)
    assert found[60] == close_to(0.1 * 0.9 * 0.8)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("age,2021,2022\n60,,0.2\n61,0.1,0.2\n", ["age 60 in 2021"]),
        ("age,2021,2022,2023\n60,0.1,0.2,\n", ["no rates under 2023"]),
        ("age,2021,2022\n60,0.1,\n", ["no rates under 2022"]),
        ("age,2021,2022,later\n60,0.1,0.2,0.1\n", ["'later'"]),
    ],
)
def test_a_scale_with_rates_missing_or_unread(content, words, write):
    with refused(*words):
        lifecalc.adjust(TABLE, improve=write(content), base_year=2020, project_to=2022)


def test_a_scale_for_the_other_sex_is_noted(write):
    table = write("Females\nage,qx\n60,0.1\n61,1\n")
    scale = write("Scale for males\nage,improvement\n60,0.01\n", "scale.csv")
    with pytest.warns(lifecalc.LifecalcWarning, match="for males"):
        lifecalc.adjust(table, improve=scale, base_year=2020, born=1960)


def test_a_loading_on_wide_rows_gets_a_note():
    abridged = lifecalc.from_columns({"age": [40, 60, 80], "lx": [100, 80, 0]})
    with pytest.warns(lifecalc.LifecalcWarning, match="whole qx"):
        assert rates(abridged, scale=2)[40] == close_to(0.4)
