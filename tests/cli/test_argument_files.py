"""@FILE, which stands for the arguments in a file."""

from pathlib import Path

import openpyxl
import pytest

from lifecalc.cli.eval_question import Basis
from lifecalc.cli.options import TableOptions
from lifecalc.cli.output.options import OutputOptions
from lifecalc.cli.prompt.session import Session
from tests.support import close_to, run

MODEL = "# A pension\nsult\n-i 5%\n\nvalue = 100 *\n  # for life\n  adue65\n"
# The Standard Ultimate Life Table has 13.5498 for adue65 at 5%.
VALUE = close_to([1354.98], abs=0.005)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_model(text, command="eval @m.txt", **keywords):
    Path("m.txt").write_text(text, encoding="utf-8")
    return run(command, **keywords)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_however_it_was_saved(encoding, ending):
    Path("m.txt").write_bytes(MODEL.replace("\n", ending).encode(encoding))
    assert run("eval @m.txt")["value"] == VALUE


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("Model")
    for row in (["sult"], ["-i", 0.05], ["value = 100 *"], [None, "adue65"]):
        sheet.append(row)
    book.save("m.xlsx")
    assert run("eval @m.xlsx#sheet=model")["value"] == VALUE
    assert "#sheet=" in run("eval @m.xlsx").err


def test_it_may_hold_the_command_and_include_other_files():
    Path("in").mkdir()
    Path("in/all.txt").write_text("eval\n@m.txt\n")
    assert with_model(MODEL, "@in/all.txt")["value"] == VALUE


def test_minus_signs_quotes_and_steps():
    model = "qx@0:0.1,1\n  #scale=2\n-i '25%'\n-v * 2\n\"a = max(q0, 0)\"\n"
    result = with_model(model)
    assert (result["-v * 2"], result["a"]) == (close_to([-1.6]), close_to([0.2]))


@pytest.mark.parametrize(
    ("model", "line"),
    [
        ("sult\n-i 5%\nb = 2*(adue65\n", 3),
        ("sult\nb = 1 +\n  2 +\n  nonsuch +\n  3\n", 4),
        ("sult\n1\n--fro x=1\n", 3),
        ("sult\n-i five\nA45\n", 2),
        ("sult\n--steps -i 5%\n1\n", 2),
        ("\nnonsuch.csv\n1\n", 2),
        ("sult\na = 1\na = 2\n", 3),
        ("sult\n1\n--given G = (2\n", 3),
        ("sult\n@nonsuch.txt\n", 2),
    ],
)
def test_an_error_names_its_line(model, line):
    result = with_model(model)
    assert result.code == 2
    assert result.err.startswith(f"Error: m.txt, line {line}: ")


def test_an_extra_argument_names_its_line():
    assert "m.txt, line 3: " in with_model("sult\n-x 20\nextra\n", "prob @m.txt").err


def test_at_the_prompt():
    Path("f.csv").write_text("k,v\na,2\nb,3\n")
    Path("s.csv").write_text("grade,load\nb,7\n")
    Path("m.txt").write_text("given:\n--data f=f.csv\n--for s.csv\ny = load*f(grade)\n")
    Path("bad.txt").write_text("--for load=1\nz = nonsuch\n")
    session = Session(Basis("sult", TableOptions(), None, [], [], []), OutputOptions())
    assert not session.respond("@m.txt").has_failed
    assert session.respond("@bad.txt").messages[0].startswith("Error: bad.txt, line 2: ")
    assert "2100" in session.respond("100*y").text
    session.respond("drop data f")
    assert session.respond("y").has_failed


def test_a_typed_mistake_is_not_blamed_on_the_file():
    assert "m.txt," not in with_model(MODEL, "eval @m.txt valu").err


def test_a_file_that_includes_itself():
    Path("other.txt").write_text("@./m.txt\n")
    assert "includes itself" in with_model("sult\n@other.txt\n").err


@pytest.mark.parametrize("model", ["#" * 2**20 + "\n", "1\n" * 2001, "@empty\n" * 101], ids=len)
def test_limits(model):
    Path("empty").touch()
    assert "past the limit" in with_model(model).err


def test_a_table_or_a_value_may_start_with_the_sign():
    Path("@t.csv").write_text("age,qx\n0,0.25\n1,1\n")
    assert run("eval @t.csv#scale=2 q0")["q0"] == close_to([0.5])
    assert run("eval @t.csv q0 -o @out.csv").code == 0
    assert Path("@out.csv").read_text() == "q0\n0.25\n"


def test_output_cannot_replace_it():
    assert "reads that file" in with_model(MODEL, "eval @m.txt -o m.txt").err
    assert Path("m.txt").read_text() == MODEL


def test_a_suggestion_keeps_the_file():
    assert "lifecalc eval @m.txt -i 5%" in with_model("sult\nadue65\n").err
    assert "Try this" not in with_model("sult\n-i 5%\nadeu65\n").err


def test_likely_slips():
    assert "lifecalc eval @m.txt" in with_model(MODEL, "eval m.txt").err
    assert "line 3 starts with -" in with_model("sult\nnet = 2\n- 1\n").err
    assert "a line of its own" in with_model("sult\nnet = 2  # pounds\n").err


def test_batch_needs_no_life():
    assert run("batch given: b=2*a", "a\n4\n")["b"] == close_to([8])
    assert "needs a life table" in run("batch given: 'p(a)'", "a\n4\n").err
