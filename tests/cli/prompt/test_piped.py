"""Expressions on standard input. The expected values are worked by hand."""

import pytest

from tests.support import close_to, run

TABLE = "qx@60:0.1,0.2,1"
LINES = "# Survival\n\n  S=1000*2p60  # of a thousand\nS/2\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_lines_are_expressions_however_they_were_saved(encoding, ending):
    done = run(f"eval {TABLE}", LINES.replace("\n", ending).encode(encoding))
    assert (done.code, done.out, done.err) == (0, "S,S/2\n720,360\n", "")


def test_given_lines_join_the_facts_of_the_command_line():
    done = run("eval given: --given q60=0.1", "2p60\ngiven q61 = 0.2 # the second year\n")
    assert done["2p60"] == close_to([0.72], rel=1e-8)


def test_given_may_still_be_a_name_and_a_hash_may_be_in_quotes():
    assert run(f"eval {TABLE}", "given = 2\n`no #1`=-given\n").out == "given,no #1\n2,-2\n"


def test_a_false_claim_gives_exit_code_1():
    assert run(f"eval {TABLE}", "q60 > 0.5\n").code == 1


def test_the_pipe_is_read_once_for_each_table(tmp_path):
    path = tmp_path / "both.csv"
    path.write_text("sex,age,qx\nmale,60,0.2\nmale,61,1\nfemale,60,0.1\nfemale,61,1\n")
    assert sorted(run(["eval", str(path), "--each", "sex"], "q60\n")["q60"]) == [0.1, 0.2]


def test_the_pipe_is_left_alone_if_there_are_expressions():
    assert run(f"eval {TABLE} q60", "q61\n").out == "q60\n0.1\n"


@pytest.mark.parametrize("arguments", ["-", "sult --life wife=-", "sult -i -"])
def test_standard_input_cannot_also_be_a_table(arguments):
    done = run(f"eval {arguments}", "age,qx\n60,1\n")
    assert done.code == 2 and "cannot hold both" in done.err


@pytest.mark.parametrize("text", ["", "\n# nothing\n", "given q60=0.1\n"])
def test_a_pipe_with_no_expression_is_an_error(text):
    done = run("eval sult", text)
    assert done.code == 2 and "no expression" in done.err


def test_too_many_lines_are_refused():
    assert "past the limit" in run("eval sult", "q60\n" * 2001).err
