"""A file's labels stay text, wherever they are shown."""

import json
import re
import sys

import pytest

from tests.support import run


def with_labels(*labels):
    rows = (f'"{label}",{age},{q}\n' for label in labels for age, q in ((60, 0.1), (61, 1)))
    return "region,age,qx\n" + "".join(rows)


def test_no_output_is_taken_as_a_command_by_a_ci_runner():
    rows = '"id\n::error::a","##[error]b"\n1,2\n'
    for command in ("batch sult 'p(age)'", "batch sult 1 --format table"):
        outcome = run(command, rows)
        assert "error" in outcome.err + outcome.out
        assert not re.search(r"^\s*::|##\[", outcome.err + outcome.out, re.MULTILINE)


def test_json_escapes_every_control():
    text = run("prob - --each region --format json", with_labels("a\x9b31m", "b\u202e")).out
    assert text.isascii()
    assert [row["region"] for row in json.loads(text)] == ["a\x9b31m", "b\u202e"]


def test_a_label_that_looks_like_a_formula_is_escaped_in_csv():
    table = with_labels("=1+1", "@SUM(A1)", "-2+3", "North")
    guarded = ["'=1+1", "'@SUM(A1)", "'-2+3", "North"]
    assert [row["region"] for row in run("prob - --each region", table).rows] == guarded
    pivot = run("prob - --each region -c age,region,die --pivot region", table)
    assert list(pivot.rows[0])[1:] == guarded
    assert run("tables -", table).rows[-1]["name"] == "--where region=North"


def test_batch_escapes_formulas_in_its_results_but_not_in_its_input():
    command = ["batch", "sult", 'g=if(1,name,"")', "y=-1"]
    assert run(command, "name\n=1+1\n").out == "name,g,y\n=1+1,'=1+1,-1\n"
    assert run([*command, "--by", "name"], "name\n=1+1\n").rows[0]["name"] == "'=1+1"


def test_annotations_put_errors_first(write):
    files = write("age,qx\n60,0.1\n", "a.csv"), write("age,qx\n60,1.5\n", "b.csv")
    lines = run(["check", *files, "--format", "github"]).out.splitlines()
    assert [line.split()[0] for line in lines[:2]] == ["::error", "::warning"]


def test_a_heading_has_the_tables_own_name():
    shown = run("complete - --format table", "Life table for Erewhon\nage,qx\n60,0.1\n61,1\n").out
    assert shown.startswith("Life table: Life table for Erewhon,")
    assert "standard input;" in shown


def test_a_title_uses_neither_a_code_nor_the_name_of_one_table_among_several():
    rows = "age,qx\n60,0.1\n61,1\n"
    assert (
        "Life table: standard input"
        in run("complete - --format table", f"Table: 13-10\n{rows}").out
    )
    both = f"Life table for 2001\n{rows}\nLife table for 2002\n{rows}"
    assert "Life table: standard input" in run("complete - --each year --format table", both).out


def test_a_whole_table_fits_80_columns_with_room_between_them(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = run("complete sult -x 20:21 --format table").out.splitlines()
    (row,) = (line for line in lines if line.startswith(" 21"))
    assert len(re.split(" {2,}", row.strip())) == 10


@pytest.mark.parametrize("command", ["eval", "diff", "tables"])
def test_help_shows_no_python_types(command):
    assert not re.search(r"\{(TABLE|EXPR)\}|<(str|list)", run(f"{command} --help").out)


def test_the_start_of_a_name_gets_a_suggestion():
    assert "Did you mean elt12-female" in run("prob elt12").err


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "plotext", None)
    outcome = run("plot sult")
    assert (outcome.code, "pip install plotext" in outcome.err) == (2, True)
