"""Headings, notes and rounded figures say only what is true of the values."""

import numpy as np
import openpyxl
import pytest

import lifecalc
from tests.support import close_to, run


@pytest.mark.parametrize(
    ("expressions", "stated"),
    [
        ("adue65", "i = 5%: sult"),
        ("'mean(65,v^T)'", "i = 5%: sult"),
        ("i=4% adue65", "Values: sult"),
        ("'adue(65,i=4%)'", "Values: sult"),
        ("adue65 'adue(65,i=4%)'", "Values: sult"),
        ("'solve(i,adue65==12)'", "Values: sult"),
        ("q65", "Values: sult"),
        ("d=2 'q(65,d)'", "Values: sult"),
        ("'adue(wife(62)+1)'", "Values at i = 5%\n"),
        ("'adue(certain(5))'", "Values at i = 5%\n"),
        ("'q(joint(wife(62),65))'", "Values: sult"),
        ("1+1", "Values\n"),
    ],
)
def test_a_heading(expressions, stated):
    assert stated in run(f"eval sult {expressions} -i 5% --life wife=ilt --format table").out


def test_a_basis_line():
    basis = {"interest": 0.05, "lives": {"wife": "ilt"}}
    last_line = lifecalc.explain("sult", "adue(wife(62),i=4%)", **basis).splitlines()[-1]
    assert last_line.startswith("Basis: wife: ilt") and "5%" not in last_line
    assert "Basis" not in lifecalc.explain("sult", "1+1", **basis)


@pytest.mark.parametrize("command", ["eval sult --for age=65", "batch sult"])
@pytest.mark.parametrize(
    ("expressions", "facts"),
    [
        ("adue(age)", {"Table", "Interest"}),
        ("i=4% adue(age)", {"Table"}),
        ("q(wife(age))", {"Table of wife"}),
    ],
)
def test_a_workbook_s_basis(tmp_path, command, expressions, facts):
    path = tmp_path / "out.xlsx"
    run(f"{command} {expressions} -i 5% --life wife=ilt -o {path}", "age\n65\n")
    names = {name for name, _ in openpyxl.load_workbook(path)["Basis"].values}
    assert names & {"Table", "Interest", "Table of wife"} == facts


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("prob sult -x 20 --age=30", "-x 20,30"),
        ("complete sult -x 60 -c age -c qx", "-c age,qx"),
        ("eval sult adue65 -i4% -i 5%", "Give it once"),
        ("adjust sult -x 60 --age-shift 1 --age-shift 2", "Give it once"),
    ],
)
def test_a_repeated_option(command, advice):
    assert advice in run(command).err
    assert run(f"{command} --strict").code == 2


def test_an_option_that_is_meant_to_be_repeated_gets_no_note():
    assert run("eval sult a+b --for a=1 --for b=2").err == ""


@pytest.mark.parametrize("format", ["csv", "json", "markdown", "table"])
def test_digits_round_a_half_away_from_zero(format):
    out = run(f"eval sult a=0.125 b=2.675 c=-1.005 e=1.995 --digits 2 --format {format}").out
    assert all(figure in out for figure in ("0.13", "2.68", "-1.01", "2.00"))


def test_many_digits_are_those_of_the_float():
    assert run("eval sult 0.125 --digits 25 --no-header").out == "0.125" + "0" * 22 + "\n"


def test_any_number_of_grid_variables():
    grid = {f"y{k}": [1] for k in range(70)} | {"a": [1, 2], "b": [10, 20]}
    options = " ".join(f"--for {name}={','.join(map(str, grid[name]))}" for name in grid)
    expected = close_to([11, 21, 12, 22])
    assert run(f"eval sult total=a+b {options}")["total"] == expected
    assert run(f"batch sult total=a+b {options}", "id\n1\n")["total"] == expected
    assert lifecalc.batch("sult", "total=a+b", {"id": np.ones(1)}, grid=grid)["total"] == expected
    totals = run(f"batch sult total=a+b {options} --by {','.join(grid)}", "id\n1\n")
    assert totals["total"] == expected
