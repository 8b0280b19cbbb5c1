from pathlib import Path

import pytest

import lifecalc
from tests.support import DATA, run


def findings(table):
    found = lifecalc.check(table)
    return list(zip(found["line"], found["age"], found["severity"], found["rule"], strict=True))


def test_every_fault_is_listed_with_its_place(write):
    """Arcones's Example 1 as printed: l0 and d4 are misprints."""
    path = write(
        "age,lx,dx\n0,10000,2477\n1,97523,3400\n2,94123,2949\n3,91174,3940\n4,87234,3940\n"
        "5,85938,\n"
    )
    assert findings(path) == [
        (2, 0, "error", "inconsistent-dx"),
        (3, 1, "error", "rising-lx"),
        (6, 4, "error", "inconsistent-dx"),
    ]
    assert "1296" in lifecalc.check(path)["message"][2]


@pytest.mark.parametrize(
    ("text", "age", "severity", "rule"),
    [
        ("age,qx\n60,0.5\n61,1.5\n", 61, "error", "out-of-range"),
        ("age,qx\n60,0.5\n60,0.5\n61,1\n", 60, "error", "repeated-age"),
        ("age,qx\n60,0.1\n62,0.1\n63,1\n", 60, "error", "gap"),
        ("age,lx,qx\n60,10000,0.1002\n61,9000,1\n", 60, "error", "inconsistent-qx"),
        ("age,lx,Lx,Tx\n0,100,75,110\n1,50,25,25\n2,0,0,0\n", 0, "error", "inconsistent-Tx"),
        ("age,qx\n60,0.1\n61,NA\n62,0.2\n63,1\n", 61, "error", "gap"),
        ("age,qx,ex\n60,0.10,14.0\n61,1,0.5\n", 60, "error", "inconsistent-ex"),
        ("age,qx\n60,.010\n61,.011\n62,.120\n63,.130\n64,.014\n65,.015\n", 62, "warning", "jump"),
        ("age,qx\n60,.0100\n61,.0110\n62,0\n63,.0130\n64,.0140\n", 62, "warning", "spike"),
        ("age,qx\n60,0.1\n61,0.2\n", 62, "warning", "unclosed"),
        (
            "age,qx\n60,.010\n61,.011\n62,.12\n63,.013\n64,.014\n65,1\n",
            62,
            "warning",
            "slipped-decimal",
        ),
        ("age,qx\n60,.010\n61,.011\n62,.045\n63,.013\n64,.014\n65,1\n", 62, "warning", "spike"),
        ("age,qx\n20,0.50\n21,0.52\n22,0.55\n23,0.6\n24,1\n", 20, "warning", "per-mille"),
        ("x,q[x],qx+1\n50,0.10,0.20\n51,0.30,1\n", 51, "warning", "select-above-ultimate"),
        (
            "age,lx,dx\n0,100,20\n1,90,30\n2,70,25\n3,40,15\n4,15,0\n5,0,\n",
            0,
            "warning",
            "shifted-column",
        ),
    ],
)
def test_each_rule(text, age, severity, rule, write):
    assert (age, severity, rule) in [finding[1:] for finding in findings(write(text))]


def test_rounding_and_single_precision_are_no_fault(write):
    assert findings(write("age,lx,qx\n60,10000,0.10004\n61,9000,1\n")) == []
    assert findings(write("age,lx,dx\n0,100000,522.642883\n1,99477.3594,99477.3594\n2,0,0\n")) == []


@pytest.mark.parametrize("table", ["cdc2004", "ilt", "sult", "sssm", "elt12-female"])
def test_the_infant_fall_and_the_accident_hump_raise_no_alarm(table, write):
    assert findings(table) == []
    for digits in ("", "--digits 5"):
        assert findings(write(run(f"complete {table} -x 20:100 {digits}").out)) == []
    assert findings(DATA / "us-2004-printed.csv") == []


def test_every_table_in_a_file_unless_one_is_picked(write):
    path = write("year,age,qx\n2019,0,2\n2019,1,1\n2020,0,0.1\n2020,1,1\n")
    assert lifecalc.check(path)["message"][0].startswith("[--year 2019]")
    assert findings(f"{path}#year=2020") == []


def test_exit_codes_and_annotations(write):
    path = write("age,qx\n60,0.5\n61,150%\n", "a,b.csv")
    outcome = run(["check", path, "--format", "github"])
    assert outcome.code == 1
    file = Path(path).as_posix().replace(",", "%2C").replace(":", "%3A")
    assert outcome.out.startswith(f"::error file={file},line=3,title=out-of-range::age 61")
    assert [run(f"check qx@60:0.1,0.2 {flag}").code for flag in ("", "--strict")] == [0, 1]
    assert run(["check", write("nothing here"), "sult"]).code == 2


def test_a_missing_file_does_not_hide_the_others():
    assert list(lifecalc.check("missing.csv", "qx@0:2")["rule"])[:2] == [
        "unreadable",
        "out-of-range",
    ]
