"""`#encoding=NAME` after any file.

The files are in a mainframe's EBCDIC (cp500), which lifecalc never guesses. So they can only be
read if the stated encoding reaches the reader.
"""

import pytest

import lifecalc
from tests.support import close_to, refused, run

BOTH_SEXES = "age,male qx,female qx\n60,0.2,0.1\n61,0.4,0.3\n62,1,1\n"
YEARS = "year,age,qx\n2000,0,0.1\n2000,1,0.2\n2000,2,1\n2001,0,0.05\n2001,1,0.15\n2001,2,1\n"
SCALE = "age,improvement\n60,0.1\n61,0.2\n62,0.2\n"


@pytest.fixture
def write_ebcdic(write):
    def write_ebcdic(text):
        return write(text.encode("cp500"))

    return write_ebcdic


@pytest.mark.parametrize(
    ("text", "table", "question", "expected"),
    [
        (BOTH_SEXES, "FILE,sex=f", "q61", 0.3),
        (BOTH_SEXES, "FILE,sex=f,scale=2", "q61", 0.6),
        (BOTH_SEXES, "FILE,sex=m,then=(FILE#scale=2),from=61", "q61", 0.8),
        (YEARS, "FILE,born=2000", "q1", 0.15),
        (SCALE, "qx@60:0.1,0.2,1#improve=(FILE),base-year=2020,project-to=2021", "q61", 0.16),
    ],
)
def test_a_table_or_a_scale(text, table, question, expected, write_ebcdic):
    path = write_ebcdic(text)
    stated = table.replace("FILE", f"{path}#encoding=cp500")
    assert lifecalc.evaluate(stated, question) == close_to(expected)
    with refused():
        lifecalc.evaluate(table.replace("FILE", f"{path}#decimal=point"), question)


def test_a_curve(write_ebcdic):
    curve = write_ebcdic("term,spot\n1,3%\n2,4%\n") + "#encoding=cp500"
    assert lifecalc.evaluate("sult", "v(2)", interest=curve) == close_to(1.04**-2)


def test_an_error_in_a_curve_advises_its_own_encoding_and_not_the_tables(write):
    path = write("durée,spot\n1,3%\n2,4%\n".encode("cp1252"))
    error = run(["eval", "sult", "v(2)", "-i", f"{path}#encoding=utf-8"]).err
    assert "#encoding=" in error
    assert "--encoding" not in error


def test_an_encoding_is_refused_where_there_is_no_file():
    with refused("encoding", "not a file"):
        lifecalc.load("sult#encoding=utf-8")
