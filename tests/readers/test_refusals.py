"""A file that cannot be read safely is refused, with a message that names the cause."""

import gzip
import io
import zipfile

import openpyxl
import pytest

import lifecalc
from lifecalc import limits
from tests.readers.formats import saved, xtbml
from tests.readers.test_layouts import CLEAN, FILES
from tests.support import close_to, refused, run

BAD = {
    "rising": ("age,lx\n40,100\n41,80\n42,90\n", ["line 4", "age 42", "rises"]),
    "range": ("age,qx\n0,0.5\n1,1.7\n", ["line 3", "1.7"]),
    "unstated per mille": ("age,qx\n60,9.5\n61,10.4\n", ["--use 1000qx"]),
    "repeated": ("age,lx\n60,100\n61,90\n61,80\n", ["age 61", "repeated"]),
    "gap": ("age,qx\n60,0.01\n61,0.011\n63,0.013\n", ["62", "nqx"]),
    "spoilt first cell": ("age,qx\n60,about 0.1\n61,0.2\n", ["line 2", "about 0.1"]),
    "spoilt last cell": ("age,qx\n60,0.1\n61,#DIV/0!\n", ["line 3", "#DIV/0!"]),
    "spoilt age": ("age,lx\n60,100\n6l,90\n62,80\n", ["line 3", "'6l'"]),
    "spoilt first age": ("age,lx\n6O,100\n61,90\n62,80\n", ["line 2", "'6O'"]),
    "spoilt age by a figure like a year": ("age,lx\n6O,2000\n61,1500\n62,0\n", ["'6O'"]),
    "empty first age": ("age,lx\n,100\n61,90\n62,80\n", ["line 2", "no age"]),
    "error for the first age": ("age,lx\n#DIV/0!,100\n61,90\n62,80\n", ["line 2", "#DIV/0!"]),
    "error for an age": ("age,lx\n60,100\n#REF!,90\n62,80\n", ["line 3", "#REF!"]),
    "error for the last age": ("age,lx\n60,100\n61,90\n#N/A,80\n", ["line 4", "#N/A"]),
    "ambiguous": ("age;lx\n60;1,234\n61;1,100\n62;0\n", ["1.234 or 1234", "--decimal"]),
    "unquoted thousands": ("age,lx\n0,100,000\n1,99,500\n", ["line 2", "quotes"]),
    "open quote": ('age,lx\n0,100\n1,90\n2,"80\n3,0\n', ["line 4", "quote"]),
    "contradiction": ("age,lx,qx\n0,1000,0.500\n1,900,1\n", ["qx is 0.5", "--use"]),
    "lapses": ("Lapse rates\nage,qx\n30,0.1\n31,0.08\n", ["lapse", "--use qx"]),
    "scale": (xtbml((["Age"], {60: 0.01, 61: 0.01}), content="Projection Scale"), ["scale"]),
    "durations": ("policy year,qx\n1,0.1\n2,0.08\n", ["--use age="]),
    "observed deaths": ("age,Deaths,At risk\n60,5,1000\n61,7,900\n", ["'At risk'", "exposure="]),
    "survival curve": ("age,Survival probability\n0,1\n1,.9\n2,.7\n3,.4\n4,.1\n", ["--use lx"]),
    "mx per mille": ("age,mx\n60,9\n61,10\n62,11\n63,12\n64,13\n", ["--use 1000mx"]),
    "rates on bands": ("age,Mortality rate\n60-64,0.01\n65-69,0.02\n", ["--use nmx", "nqx"]),
    "1qx on bands": ("age,1qx\n60-64,0.01\n65-69,0.02\n", ["--use nmx"]),
    "five years at every age": (
        "age,Probability of dying within 5 years\n1,.1\n2,.2\n",
        ["5 years"],
    ),
    "commutation alone": ("x,Dx,Nx,Cx,Mx\n0,100,190,9,95\n1,90,90,86,86\n", ["commutation"]),
    "deaths per thousand": ("age,Number of deaths per 1000\n60,9\n61,10\n", ["--use 1000qx"]),
    "survivors as qx": ("age,qx\n0,90\n1,80\n2,70\n3,50\n4,20\n", ["--use lx"]),
    "stray quote": ('age,lx,note\n0,9,"a\n1,8,b\n2,7,"c"\n', ["line 2", "stray quote"]),
    "empty": ("\n", ["empty"]),
    "binary": (bytes(range(256)), ["not a table"]),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-9], ["cut short"]),
    "cut workbook": (FILES["xlsx"][:-100], ["damaged"]),
    "cut xls": (FILES["xls"][:900], ["damaged"]),
    "cut xml": (FILES["xtbml"][:-20], ["cut short"]),
    "cut json": (FILES["json records"][:-9], ["not valid JSON"]),
    "deep json": ("[" * 100_000, ["limit"]),
    "too many rows": ("1,1\n" * (limits.FILE_ROWS + 1), ["limit", "rows"]),
    "too long a line": ("1 " * limits.LINE_LENGTH, ["limit", "line"]),
    "deep xml": ("<a>" * 100, ["limit"]),
    "entities": ('<!DOCTYPE a [<!ENTITY b "c">]><XTbML>&b;</XTbML>', ["entities"]),
}


@pytest.mark.parametrize("name", BAD)
def test_the_message_names_the_cause(name, write):
    content, words = BAD[name]
    outcome = run(["complete", write(content)])
    assert outcome.code == 2
    assert [word for word in words if word not in outcome.err] == [], outcome.err


@pytest.mark.parametrize(("mark", "lx"), [("comma", 1.234), ("point", 1234)])
def test_the_decimal_option_settles_an_ambiguous_number(mark, lx, write):
    table = lifecalc.load(write(BAD["ambiguous"][0]), decimal=mark)
    assert lifecalc.prob(table)["lx"] == close_to(lx)


@pytest.mark.parametrize("missing", ["", ".", "NA"])
def test_a_missing_rate_is_never_zero(missing, write):
    table = lifecalc.load(write(f"age,qx\n60,0.1\n61,{missing}\n62,0.3\n63,1\n"))
    assert lifecalc.evaluate(table, "e62") == close_to(0.7)
    with refused("does not determine"):
        lifecalc.evaluate(table, "2p60")


def test_a_gzip_file_that_unpacks_past_the_limit_is_refused(write):
    packed = gzip.compress(b"0" * 2**20) * (limits.FILE_BYTES // 2**20 + 1)
    with refused("limit", "bytes"):
        lifecalc.load(write(packed))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(write, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 10_000)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 20_000)
    with refused("limit", "unpacked"):
        lifecalc.load(write(stream.getvalue()))


def test_a_workbook_that_claims_billions_of_cells_is_refused(write):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "age", 1
    with refused("limit", "cells"):
        lifecalc.load(write(saved(book.save)))
