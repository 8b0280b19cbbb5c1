"""One small, made-up table reads the same in every publisher's layout and every format."""

import gzip
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifecalc
from tests.readers.formats import open_document, saved, xls, xlsx, xtbml
from tests.support import close_to, refused

AGES, LX = [80, 81, 82, 83], [2000, 1500, 600, 0]
ROWS = [["age", "lx"], *map(list, zip(AGES, LX, strict=True))]
CLEAN = "age,lx\n80,2000\n81,1500\n82,600\n83,0\n"
RECORDS = [{"age": age, "lx": lx} for age, lx in ROWS[1:]]


SAME_TABLE = {
    "bom and crlf": ("\ufeff" + CLEAN.replace("\n", "\r\n")),
    "bare cr": CLEAN.replace("\n", "\r"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "legacy": "Âge;Survivants\n80;2 000\n81;1\xa0500\n82;600\n83;0\n".encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "markdown": "| age | lx |\n|---|---|\n| 80 | 2000 |\n| 81 | 1500 |\n| 82 | 600 |\n| 83 | 0 |\n",
    "aligned": (
        "A table, 2020\n\n Age      dx      lx\n  80     500   2,000\n  81           1,500\n  82 "
        "    600     600\n  83       0       0\n"
    ),
    "titles and notes": (
        'My table\n,,\n,Number\n,surviving\nAge,to age x\n80,"2,000"\n\n81,"1,500"\n82,600\n83,0\n'
        "Total,4100\n1,Provisional figures\nSource: made up\n"
    ),
    "german": (
        "Alter;Überlebende;;Sterbewahrscheinlichkeit\n80 Jahre;2.000;e;0,25\n81 "
        "Jahre;1.500;e;0,6\n82 Jahre;600;e;1\n"
    ),
    "ranges": "Age,l(x)\n80–81,2000\n81–82,1500\n82–83,600\n83–84,0\n",
    "descending": "age,lx\n83,0\n82,600\n81,1500\n80,2000\n",
    "across": "x 80 81 82 83\nlx 2000 1500 600 0\n",
    "across and folded": "x,80,81\nlx,2000,1500\n\nx,82,83\nlx,600,0\n",
    "folded sideways": "Age,lx,Age,lx\n80,2000,83,0\n81,1500,,\n82,600,,\n",
    "folded over pages": "Age,lx\n80,2000\n81,1500\nPage 2\nAge,lx\n82,600\n83,0\n",
    "index column": ",age,lx\n0,80,2000\n1,81,1500\n2,82,600\n3,83,0\n",
    "row names, as R writes": '"age" "lx"\n"1" 80 2000\n"2" 81 1500\n"3" 82 600\n"4" 83 0\n',
    "row names and tabs": "age\tlx\n1\t80\t2000\n2\t81\t1500\n3\t82\t600\n4\t83\t0\n",
    "exponents, as NumPy writes": saved(lambda f: np.savetxt(f, ROWS[1:], header="age lx")),
    "intervals": 'age,lx\n"[80,81)",2000\n"[81,82)",1500\n[82;83[,600\n"[83,Inf)",0\n',
    "a row commented out": "age,lx\n#79,2500\n80,2000\n81,1500\n82,600\n83,0\n",
    "capital alone": "AGE,Lx,Qx\n80,2000,0.25\n81,1500,0.6\n82,600,1\n",
    "lost letter case": "AGE,LX,QX,LX\n80,2000,0.25,1750\n81,1500,0.6,1050\n82,600,1,300\n",
    "commutation": (
        "x,q(x),l(x),d(x),D(x),M(x),A(x),N(x),a(x)\n80,.25,2000,500,40,38,.9,80,2.0\n"
        "81,.6,1500,900,29,28,.9,40,1.4\n82,1,600,600,11,10,.9,11,1\n"
    ),
    "measure and value": (
        "age,indicator,value\n80,lx,2000\n80,qx,0.25\n81,lx,1500\n81,qx,0.6\n82,lx,600\n82,qx,1\n"
    ),
    "dot leaders": (
        "Age   lx\n80-81.......  2,000\n81-82 . . . . 1,500\n82-83.......    600\n83-84.......   "
        "   0\n"
    ),
    "margins of error": "Age,lx,qx,m.e.(qx)\n80,2000,0.25,0.01\n81,1500,0.6,0.02\n82,600,1,0\n",
    "words above symbols": (
        "Exact age,Number alive,Average number alive,Proportion surviving another year\n"
        "x,lx,Lx,sx\n80,2000,1750,0.6\n81,1500,1050,0.29\n82,600,300,0\n83,0,0,0\n"
    ),
    "weeks of infancy": "age,lx\n0 week,9\n2 months,8\n80,2000\n81,1500\n82,600\n83,0\n",
    "json records": json.dumps(RECORDS),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json columns": json.dumps({"name": "made up", "age": AGES, "lx": LX}),
    "json nested": json.dumps({"meta": {"by": "me"}, "result": {"rows": RECORDS}}),
    "json rows": json.dumps({"columns": ROWS[0], "data": ROWS[1:]}),
    "json by age": json.dumps({"lx": dict(zip(AGES, LX, strict=True))}),
    "xlsx": xlsx(Notes=[["About"]], Table=[["Title"], [], *ROWS]),
    "xls": xls(ROWS),
    "ods": open_document(ROWS),
}
SAME_RATES = {
    "per mille": "age,1000qx\n80,250\n81,600\n82,1000\n",
    "per cent cells": "age;qx\n80;25%\n81;60,0 %\n82;1\n",
    "unit row": "age,qx\n,‰\n80,250\n81,600\n82,1000\n",
    "unit in the title": (
        "Quotient de mortalité pour 100 000\nÂge;Q(x, x+1)\n80;25000\n81;60000\n82;100000\n"
    ),
    "unit in a footnote": "age,qx\n80,250\n81,600\n82,1000\nRates are per 1,000 lives\n",
    "a percentage in a name": "age,qx (95% of base)\n80,0.25\n81,0.6\n82,1\n",
    "cells formatted as per cent": xlsx(Rates=[["age", "qx (%)"], [80, 0.25], [81, 0.6], [82, 1]]),
    "years down the page": "Probability of dying\nYear,80,81,82\n2020,0.25,0.6,1\n",
    "unit from lx": "age,lx,qx\n80,2000,25\n81,1500,60\n82,600,100\n",
    "a power of ten": "age,10^5 qx\n80,25000\n81,60000\n82,100000\n",
    "a complement": "age,1-qx\n80,0.75\n81,0.4\n82,0\n",
    "a title's unit that is the survivors'": (
        "Probability of dying and survivors per 100 000 born\nage,qx\n80,0.25\n81,0.6\n82,1\n"
    ),
    "initial exposure": "age,Initial exposed to risk,Deaths\n80,40,10\n81,50,30\n82,7,7\n",
    "experience beside a basis": (
        "ALB,Deaths,Exposure,Expected qx\n80,10,35,0.1\n81,30,35,0.1\n82,2,1,0.1\n"
    ),
    "group life": xtbml((["Age"], {80: 0.25, 81: 0.6, 82: 1}), content="Group Life"),
    "generational": xtbml((["Age"], {80: 0.25, 81: 0.6, 82: 1}), content="Generational Mortality"),
    "px": "age,Probability of surviving\n80,0.75\n81,0.4\n82,0\n",
    "dx": "age,dx\n80,5\n81,9\n82,6\n",
    "rows after the end": "age,qx\n80,0.25\n81,0.6\n82,1\n83,1\n84,0\n",
    "xtbml": xtbml((["Age"], {80: 0.25, 81: 0.6, 82: 1})),
    "soa export": (
        "Table Name:,Made up\nContent Type:,CSO / CET\n\nTable # ,1\nRow\\Column,1\n80,0.25\n"
        "81,0.6\n82,1\n"
    ),
}
FILES = SAME_TABLE | SAME_RATES


@pytest.mark.parametrize("name", FILES)
def test_every_layout_gives_the_same_table(name, write):
    table = lifecalc.complete(write(FILES[name], "no-ending"))
    assert list(table["age"]) == AGES
    assert table["qx"][:3] == close_to([0.25, 0.6, 1])
    assert table["ex_complete"][0] == close_to(1.55)
    if name in SAME_TABLE:
        assert table["lx"] == close_to(LX)


@settings(max_examples=300)
@given(
    st.sampled_from([name for name in FILES if FILES[name][:2] not in (b"PK", b"\xd0\xcf")]),
    st.data(),
)
def test_a_mutated_file_gives_a_table_or_a_clear_error(tmp_path_factory, name, data):
    assert_table_or_error(tmp_path_factory, FILES[name], data)


@settings(max_examples=15)
@given(st.sampled_from(["xlsx", "xls", "ods"]), st.data())
def test_a_mutated_workbook_gives_a_table_or_a_clear_error(tmp_path_factory, name, data):
    assert_table_or_error(tmp_path_factory, FILES[name], data)


def assert_table_or_error(tmp_path_factory, content, data):
    content = content.encode() if isinstance(content, str) else content
    scraps = st.sampled_from(
        [
            b"",
            b"0",
            b"9",
            b",",
            b";",
            b"\n",
            b'"',
            b"-",
            b".",
            b"+",
            b"e9",
            b" ",
            b"\xff",
            b"{",
            b"<",
        ]
    )
    for _ in range(data.draw(st.integers(1, 3))):
        at, length = (
            data.draw(st.integers(0, len(content))),
            data.draw(st.sampled_from([0, 1, 2, 9, 10**6])),
        )
        content = content[:at] + data.draw(scraps) + content[at + length :]
    path = tmp_path_factory.getbasetemp() / "mutated"
    path.write_bytes(content)
    assert set(lifecalc.check(path)["severity"]) <= {"error", "warning"}
    try:
        lx = lifecalc.complete(path)["lx"]
    except lifecalc.LifecalcError as error:
        assert str(error)
    else:
        assert (np.diff(lx[~np.isnan(lx)]) <= 0).all()


SEVERAL = {
    "wordy": "Age,Male Death Probability,Female Death Probability\n80,0.3,0.25\n81,1,1\n",
    "spanning labels": ",Males,,Females,\n,lx,qx,lx,qx\n80,100,0.3,100,0.25\n81,70,1,75,1\n",
    "centred labels": (
        ",,Males,,,Females,\nAge,lx,qx,dx,lx,qx,dx\n80,100,0.3,30,100,0.25,25\n81,70,1,70,75,1,75\n"
    ),
    "by quantity": ",lx,,qx,\nAge,M,F,M,F\n80,100,100,0.3,0.25\n81,70,75,1,1\n",
    "suffixes": "age,qx_m,qx_f\n80,0.3,0.25\n81,1,1\n",
    "long": "sex,age,qx\nM,80,0.3\nF,80,0.25\nM,81,1\nF,81,1\n",
    "subtitles": "age,qx\nMen\n80,0.3\n81,1\nWomen\n80,0.25\n81,1\n",
    "title names the quantity": (
        "Probability of dying\nAge  Female  Male\n 80    0.25   0.3\n 81       1     1\n"
    ),
    "indicators in rows": (
        "Indicator,Age,Male,Female\nqx,80,0.3,0.25\nqx,81,1,1\nex,80,1.2,1.25\nex,81,0.5,0.5\n"
    ),
    "sheets": xlsx(
        Hommes=[["x", "qx"], [80, 0.3], [81, 1]], Femmes=[["x", "qx"], [80, 0.25], [81, 1]]
    ),
    "captions below": "age,qx\n80,0.3\n81,1\nA: Males\n\nage,qx\n80,0.25\n81,1\nB: Females",
    "a total that is no sex": (
        "group,sex,age,qx\nTotal,Male,80,0.3\nTotal,Male,81,1\n"
        "Total,Female,80,0.25\nTotal,Female,81,1\n"
    ),
    "json keys": json.dumps(
        {s: {"age": [80, 81], "qx": [q, 1]} for s, q in (("male", 0.3), ("female", 0.25))}
    ),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_a_file_with_two_sexes_needs_one_to_be_picked(name, write):
    path = write(SEVERAL[name])
    assert lifecalc.prob(lifecalc.load(path, sex="f"))["die"] == close_to(0.25)
    assert lifecalc.prob(f"{path}#sex=male")["die"] == close_to(0.3)
    with refused("2 tables"):
        lifecalc.load(path)


def test_a_table_can_be_picked_by_year_and_by_any_column(write):
    rows = [
        f"{c},{y},{age},{q}"
        for c in "AB"
        for y in (2019, 2020)
        for age, q in ((0, (y - 2018) / 10 + (c == "B") / 2), (1, 1))
    ]
    path = write("\n".join(["Country,Year,Age,qx", *rows]))
    assert lifecalc.prob(lifecalc.load(path, year=2020, where={"country": "b"}))["die"] == close_to(
        0.7
    )
    assert lifecalc.list_tables(path)["name"][-1] == "--year 2020 --where Country=B"
    with refused("year='1999'", "'2019', '2020'"):
        lifecalc.load(path, year=1999)
    with refused("sheet=", "no effect"):
        lifecalc.load(path, sheet="x")


def test_a_sex_that_contradicts_the_file_or_does_nothing_is_refused(write):
    with refused("sex='male'"):
        lifecalc.load(write("Life table for females\n" + CLEAN), sex="male")
    with refused("sex=", "no effect"):
        lifecalc.load(write(CLEAN), sex="male")


@pytest.mark.parametrize(
    ("content", "use"),
    [
        ("80,x,20\n81,y,15\n", "age=1,lx=3"),
        ("t,rate\n80,250\n", "age=t,1000qx=rate"),
        ("age,lx,qx\n80,1,0.25\n81,2,1\n", "qx"),
    ],
)
def test_naming_the_columns_makes_a_refused_file_readable(content, use, write):
    with refused():
        lifecalc.load(write(content))
    assert lifecalc.prob(lifecalc.load(write(content), use=use), 80)["die"] == close_to(0.25)


SELECT = {
    "survivors": "x,l[x],l[x]+1,lx+2,x+2\n50,1000,900,720,52\n51,750,600,360,53\n",
    "rates": "x,q[x],q[x]+1,qx+2\n50,0.1,0.2,0.5\n51,0.2,0.4,1\n",
    "attained ages": "x,q[x],q[x-1]+1,qx\n50,0.1,,\n51,0.2,0.2,\n52,,0.4,0.5\n53,,,1\n",
    "durations by attained age": (
        "Attained age,1,2,Ultimate\n50,0.1,,\n51,0.2,0.2,\n52,,0.4,0.5\n53,,,1\n"
    ),
    "durations": "Issue age,1,2,Ultimate\n50,0.1,0.2,0.5\n51,0.2,0.4,1\n",
    "xtbml": xtbml(
        (["Age", "Duration"], {50: {1: 0.1, 2: 0.2}, 51: {1: 0.2, 2: 0.4}}),
        (["Age"], {52: 0.5, 53: 1}),
    ),
    "soa export": (
        'Table # ,1\n"Row, Column (if applicable)->AxisName:",Age,Duration\n'
        "Row\\Column,1,2\n50,0.1,0.2\n51,0.2,0.4\n\n"
        'Table # ,2\n"Row, Column (if applicable)->AxisName:",Age,\n'
        "Row\\Column,1,\n52,0.5,\n53,1,\n"
    ),
}


@pytest.mark.parametrize("name", SELECT)
def test_every_select_layout_gives_the_same_rates(name, write):
    table = lifecalc.load(write(SELECT[name]))
    found = [lifecalc.evaluate(table, e) for e in ("3p[50]", "q[51]+1", "q52", "l[51]/l53")]
    assert found == close_to([0.36, 0.4, 0.5, 750 / 360])
    assert lifecalc.prob(lifecalc.load(write(SELECT[name]), selected_at=50), 51)["die"] == close_to(
        0.2
    )


@pytest.mark.parametrize(
    "content",
    [
        "Employees\nage,qx\n63,0.1\n64,0.1\n\nRetirees\nage,qx\n65,0.2\n66,1\n",
        "age,qx\nEmployees\n63,0.1\n64,0.1\nRetirees\n65,0.2\n66,1\n",
        ",Employees,,Retirees\nage,qx,age,qx\n63,0.1,65,0.2\n64,0.1,66,1\n",
    ],
)
def test_tables_with_different_names_are_not_joined(content, write):
    assert list(lifecalc.list_tables(write(content))["ages"]) == ["63-64", "65-66"]


def test_a_table_can_be_picked_by_its_name_or_its_code(write):
    path = write(
        "id,Location,age,qx\n1,Aland,0,0.1\n1,Aland,1,1\n2,Borduria,0,0.2\n2,Borduria,1,1\n"
    )
    assert lifecalc.list_tables(path)["name"][1] == "--where Location=Borduria"
    assert lifecalc.prob(f"{path}#id=2")["die"] == close_to(0.2)


def test_select_columns_can_be_named(write):
    path = write(
        "Age,Duration 0,Duration 1,Durations 2+\n50,0.1,,\n51,0.2,0.2,\n52,,0.4,0.5\n53,,,1\n"
    )
    table = lifecalc.load(path, use="q[x]=2,q[x-1]+1=3,qx=4")
    assert lifecalc.evaluate(table, "3p[50]") == close_to(0.36)


def test_working_in_the_margin_is_not_checked_as_a_table(write):
    rates, margin = [0.01, 0.011, 0.012, 0.013, 0.014, 1], [1, 2, 3, 3, 4, 5]
    survivors = (1e5 * np.cumprod([1, *(1 - q for q in rates[:-1])])).round()
    rows = (
        f"{x},{q},{lx:.0f},,{x},{q},{lx:.0f},,{age},0.00{12 + x}\n"
        for x, (q, lx, age) in enumerate(zip(rates, survivors, margin, strict=True))
    )
    path = write("Males,,,,Females,,,,,\nage,qx,lx,,age,qx,lx,,age,\n" + "".join(rows))
    assert "error" not in lifecalc.check(path)["severity"]
