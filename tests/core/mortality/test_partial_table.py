import numpy as np
import pytest

import lifecalc
from tests.support import close_to, refused

EXAM = "given:l90=1000,l93=825,q95=0.4,p96=0.2,d97=72,q97=1"
nan = np.nan


def test_all_that_is_determined_is_worked_out():
    table = lifecalc.complete(EXAM)
    assert table["lx"] == close_to([1000, nan, nan, 825, nan, 600, 360, 72, 0])
    assert table["ex_curtate"][5] == close_to(432 / 600)
    assert lifecalc.evaluate(EXAM, "3|2.5q90") == close_to(0.345)


@pytest.mark.parametrize(
    ("cells", "question", "answer"),
    [
        ("5p20=0.9,10p20=0.8", "5p25", 8 / 9),
        ("q40=0.1,d40=7", "l41", 63),
        ("p40=0.9,1|q40=0.18", "q41", 0.2),
        ("l50=100,d55=3", "d55", 3),
        ("l60=100,3d60=30,d62=5", "l62", 75),
    ],
)
def test_a_value_follows_from_a_chain_of_cells(cells, question, answer):
    assert lifecalc.evaluate(f"given:{cells}", question) == close_to(answer)


@pytest.mark.parametrize("question", ["l92", "p90", "0.5p93", "e90", "mu91"])
def test_an_undetermined_age_is_refused(question):
    with refused("does not determine"):
        lifecalc.evaluate(EXAM, question)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("l90=1000,d90=100,q90=0.2", ["d90=100", "200"]),
        ("l90=100,l95=200", ["95", "larger"]),
        ("l90=100,d93=150", ["90", "150"]),
        ("l90=100,q90=1,l92=5", ["nobody", "92"]),
        ("l60=100,q61=0.5,l63=80", ["contradict", "63"]),
        ("5p60=0.9,q62=0.5", ["contradict"]),
        ("q90=1.5", ["from 0 to 1"]),
        ("e90=3", ["not a cell"]),
    ],
)
def test_contradictory_cells_are_refused(cells, words):
    with refused(*words):
        lifecalc.load(f"given:{cells}")


def test_a_file_with_scattered_cells(write):
    path = write("x,lx,dx,qx\n60,1000,,\n61,,100,\n62,,,0.5\n63,400,,\n")
    assert lifecalc.complete(path)["lx"] == close_to([1000, 900, 800, 400])


def test_a_quantile_beyond_a_gap():
    assert lifecalc.quantile(EXAM, 90, 0.5)["years"] == close_to(5 + 100 / 240)
    with refused("does not determine"):
        lifecalc.quantile(EXAM, 90, 0.1)
