"""A plain reading would get these publishers' conventions wrong. The figures are made up."""

import pytest

import lifecalc
from tests.readers.formats import xtbml
from tests.support import close_to, refused, run


@pytest.mark.parametrize("header", ["x,qx,qy", "x,q(x),q(y)"])
def test_qy_is_a_table_of_its_own(header, write):
    path = write(f"{header}\n80,0.3,0.25\n81,1,1\n")
    with refused("2 tables"):
        lifecalc.load(path)
    assert lifecalc.prob(f"{path}#column={header.split(',')[2]}")["die"] == close_to(0.25)


def test_qy_may_have_its_own_column_of_ages(write):
    path = write("x,qx,y,qy\n80,0.3,83,0.25\n81,1,84,1\n")
    assert list(lifecalc.list_tables(path)["ages"]) == ["80-81", "83-84"]


def test_rates_per_head_of_population_are_central(write):
    path = write('Age,"Mortality rate per 100,000 population"\n5-9,200\n10+,5000\n')
    assert lifecalc.complete(path)["mx"] == close_to([0.002, 0.05])


def test_a_survival_ratio_is_not_px(write):
    lx, years = [1000, 900, 700, 400, 100], [950, 800, 550, 250, 50, 0]
    rows = [f"{x},{lx[x]},{years[x]},{years[x + 1] / years[x]:.5f}" for x in range(5)]
    path = write("\n".join(["age,lx,Lx,Px", *rows, "5,0,0,"]))
    assert list(lifecalc.check(path)["rule"]) == []
    assert lifecalc.complete(path)["px"][0] == close_to(0.9)


def test_an_index_taken_for_ages_is_noted(write):
    assert "row numbers" in run(["prob", write(",qx\n0,0.1\n1,0.2\n2,1\n")]).err
    assert run(["prob", write(",qx\n60,0.1\n61,0.2\n62,1\n")]).err == ""


def test_a_bulk_file_is_read_despite_flags_and_an_empty_year(write):
    path = write(
        "freq,indic,sex,age,geo\\TIME_PERIOD\t2019 \t2020 \t2021 \n"
        "A,PROBDEATH,F,Y80,XX\t: \t0.1 \t0.2 p\nA,PROBDEATH,F,Y81,XX\t: \t1 \t1 ep\n"
        "A,SURVIVORS,F,Y80,XX\t: \t100 \t100 p\nA,SURVIVORS,F,Y81,XX\t: \t90 \t80 p\n"
    )
    assert list(lifecalc.list_tables(path)["name"]) == ["--year 2020", "--year 2021"]
    assert lifecalc.prob(f"{path}#year=2021")["die"] == close_to(0.2)


SELECT_WITH_A_DURATION_FOR_ULTIMATE = xtbml(
    (["Age", "Duration"], {50: {1: 0.1, 2: 0.2}, 51: {1: 0.15, 2: 0.3}}),
    (["Age", "Duration"], {52: 0.5, 53: 1}),
)


def test_select_rows_that_could_be_by_either_age_must_be_picked(write):
    path = write(SELECT_WITH_A_DURATION_FOR_ULTIMATE)
    with refused("by-selection-age", "by-attained-age"):
        lifecalc.load(path)
    for layout, second_year in (("by-selection-age", 0.2), ("by-attained-age", 0.3)):
        found = lifecalc.evaluate(f"{path}#sheet={layout}", "3p[50]")
        assert found == close_to(0.9 * (1 - second_year) * 0.5)


def test_a_description_can_say_that_select_rows_are_ages_attained(write):
    about = "<MetaData><TableDescription>Males: values of q[x-t]+t</TableDescription>"
    path = write(SELECT_WITH_A_DURATION_FOR_ULTIMATE.replace("<MetaData>", about, 1))
    assert lifecalc.evaluate(f"{path}#sex=m", "q[50]+1") == close_to(0.3)


def test_dates_head_a_scale_by_their_years(write):
    scale = write("age,2021-01-01,2022-01-01\n60,0.1,0.2\n")
    table = lifecalc.adjust("qx@60:0.5,1", improve=scale, base_year=2020, project_to=2022)
    assert lifecalc.prob(table)["die"] == close_to(0.5 * 0.9 * 0.8)


def test_a_small_scale_keeps_the_unit_of_its_title(write):
    scale = write("Improvement rates in %\nage,rate\n95,0.5\n96,0.4\n")
    table = lifecalc.adjust("qx@95:0.5,1", improve=scale, base_year=2020, project_to=2021)
    assert lifecalc.prob(table)["die"] == close_to(0.5 * 0.995)


@pytest.mark.parametrize(
    ("content", "rule"),
    [
        ("age,qx\n59,0.0090\n60,0.0100\n61,0\n62,0\n63,0.0130\n64,0.0140\n65,1\n", "spike"),
        ("age,lx,Lx,Tx\n99,100,80,200\n100+,60,360,120\n", "inconsistent-Lx"),
        ("age,lx,Tx,mx\n99,100,200,0.5\n100+,60,120,1.5\n", "inconsistent-mx"),
    ],
)
def test_check_sees_runs_of_zeros_and_the_open_row(content, rule, write):
    assert set(lifecalc.check(write(content))["rule"]) == {rule}
