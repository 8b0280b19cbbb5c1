import sys

import pytest

import lifecalc
from tests.support import refused, run


@pytest.mark.parametrize("show", ["lx", "qx", "mu", "dx", "ex"])
def test_text_has_a_legend_and_labelled_axes(show):
    picture = lifecalc.plot("cdc2004", "sult", show=show)
    assert all(word in picture for word in ("cdc2004", "sult", "Age", "•", "×"))
    assert ("log scale" in picture) == (show in ("qx", "mu"))
    assert "\x1b" not in picture


def test_assumptions_each_get_a_curve():
    assert "cdc2004, balducci" in run("plot cdc2004 -x 100 --assume udd,balducci").out


@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_a_picture_is_saved_in_the_format_of_its_ending(ending, start, write, tmp_path):
    table, picture = write("age,lx\n0,2\n1,1\n2,0\n", r"$\frac$.csv"), tmp_path / f"p.{ending}"
    assert run(["plot", table, "-o", str(picture)]).code == 0
    assert picture.read_bytes().startswith(start)


def test_without_matplotlib_it_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with refused("pip install"):
        lifecalc.plot("sult", file=tmp_path / "p.png")
