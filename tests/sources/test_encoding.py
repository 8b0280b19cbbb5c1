"""`#encoding=NAME` after any file.

The files are in UTF-7, in which every byte is ASCII. No detection could tell that from plain text,
so they are only read rightly if the stated encoding reaches the reader.
"""

from base64 import b64encode

import pytest

import lifecalc
from tests.support import close_to, refused

BOTH_SEXES = "age,male qx,female qx\n60,0.2,0.1\n61,0.4,0.3\n62,1,1\n"
YEARS = "year,age,qx\n2000,0,0.1\n2000,1,0.2\n2000,2,1\n2001,0,0.05\n2001,1,0.15\n2001,2,1\n"
SCALE = "age,improvement\n60,0.1\n61,0.2\n62,0.2\n"


@pytest.fixture
def write_utf7(write):
    def write_utf7(text):
        return write(b"+" + b64encode(text.encode("utf-16-be")).rstrip(b"=") + b"-")

    return write_utf7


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
def test_a_table_or_a_scale(text, table, question, expected, write_utf7):
    path = write_utf7(text)
    stated = table.replace("FILE", f"{path}#encoding=utf-7")
    assert lifecalc.evaluate(stated, question) == close_to(expected)
    with refused():
        lifecalc.evaluate(table.replace("FILE", f"{path}#encoding=ascii"), question)


def test_a_curve(write_utf7):
    curve = write_utf7("term,spot\n1,3%\n2,4%\n") + "#encoding=utf-7"
    assert lifecalc.evaluate("sult", "v(2)", interest=curve) == close_to(1.04**-2)


def test_an_encoding_is_refused_where_there_is_no_file():
    with refused("encoding", "not a file"):
        lifecalc.load("sult#encoding=utf-8")
