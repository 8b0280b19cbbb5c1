"""How the rows of an answer become a picture."""

import numpy as np
import pytest

from lifecalc.api.pictures import picture_of
from tests.support import refused, run


def picture(keys, **columns):
    kinds = {
        name: object if isinstance(cells[0], str) else float for name, cells in columns.items()
    }
    arrays = {name: np.array(cells, dtype=kinds[name]) for name, cells in columns.items()}
    return picture_of(arrays, keys, "Title")


def curves(panel):
    return {c.label: (c.positions.tolist(), c.values.tolist()) for c in panel.curves}


def test_text_splits_the_lines_and_a_fixed_key_goes_in_the_subtitle():
    drawn = picture(["age", "t"], sex=list("fmfm"), age=[2, 2, 1, 1], t=[5] * 4, y=[1, 2, 3, 4])
    assert (drawn.axis_label, drawn.subtitle) == ("age", "t = 5")
    assert curves(drawn.panels[0]) == {"f": ([1, 2], [3, 1]), "m": ([1, 2], [4, 2])}


@pytest.mark.parametrize(("count", "axis"), [(3, "i"), (30, "x")])
def test_the_first_key_is_the_axis_unless_that_makes_many_lines(count, axis):
    i, x = np.repeat([1, 2], count), np.tile(np.arange(count), 2)
    assert picture(["i", "x"], i=i, x=x, y=i * x).axis_label == axis


def test_columns_of_different_sizes_get_their_own_panels():
    drawn = picture(["x"], x=[1, 2], big=[9000, 1000], p=[0.9, 0.4], q=[0.1, 0.6])
    assert [panel.label for panel in drawn.panels] == ["big", "p, q"]


def test_points_are_not_joined_where_one_age_has_two_values():
    assert not picture(["x"], x=[1, 1, 2], y=[1, 2, 3]).panels[0].curves[0].is_joined


def test_rows_without_a_numeric_axis_are_bars():
    (bars,) = picture(["status"], status=["active", "retired"], pv=[-2, 6]).panels
    assert (bars.names, bars.values.tolist()) == (["active", "retired"], [-2, 6])
    assert picture([], a=[1], b=[2]).panels[0].names == ["a", "b"]


def test_an_answer_without_figures_is_refused():
    with refused("no column of figures"):
        picture([], name=["a", "b"])


def test_prob_draws_its_probabilities_unless_others_are_named():
    usual = run("prob sult -x 20:80 --format plot").out.split()
    assert {"survive", "die", "age"} <= set(usual) and not {"lx", "defer"} & set(usual)
    named = run("prob sult -x 20:80 -c lx --format plot").out.split()
    assert {"lx", "age"} <= set(named) and "die" not in named


@pytest.mark.parametrize("shape", ["--by who", "--for t=1:3", ""])
def test_labels_stay_text(shape, tmp_path):
    members = "who,x\n" + "".join(f"$\\frac$,{x}\n\x1b[31mred,{x}\n" for x in (3, 5))
    text = run(f"batch sult y=x {shape} --format plot", members).out
    assert "$\\frac$" in text and "red" in text and "\x1b" not in text
    assert run(f"batch sult y=x {shape} -o {tmp_path}/p.svg", members).code == 0
    assert "$\\frac$" in (tmp_path / "p.svg").read_text()
