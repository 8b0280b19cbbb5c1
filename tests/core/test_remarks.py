"""A note or a refusal follows from the question, and each front end words its own advice."""

import re
import warnings

import numpy as np
import pytest

import lifecalc
from lifecalc.core.remarks import (
    Remarks,
    gather_remarks,
    note,
    refusals_as_nan,
    refuse,
    remarks_for_rows,
)
from tests.support import ROOT, close_to, refused, run

WIDE = "age,lx\n50,1000\n55,950\n60,900\n61,880\n62,850\n63,800\n64,700\n65,0\n"
TAIL = "age,lx,ex\n60,1000,\n61,900,\n62+,800,5\n"


def notes_of(table, expression, **variables):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lifecalc.evaluate(table, expression, interest=0.05, **variables)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("text", "topic", "noted", "unnoted"),
    [
        (
            WIDE,
            "wider",
            "p(50,3) p(51,4) q(50,2,defer=3) l52 mu55 adue50:2 a50:1 adue(59,defer=2) A55:5 "
            "ecirc55 f(50,5) quantile(50,0.01) adue(joint(60,55)) E(50,7) d(50,6) reserve(50,1)",
            "p(50,5) q(50,5,defer=5) l55 mu60 adue50:1 adue(50,defer=10) A60 ecirc60 E(50,10) "
            "quantile(60,0.5) d(55,5) adue(joint(55,64),1,defer=2)",
        ),
        (
            TAIL,
            "constant force",
            "p(60,2.5) l63 mu62 adue60:4 a60:3 A60 varT(60) q(60,defer=2) adue(last(60,61))",
            "p(60,2) l62 mu61 adue60:3 a60:2 Aterm60:2 ecirc60 e60 T61",
        ),
    ],
    ids=["wide rows", "tail"],
)
def test_a_note_comes_just_where_the_answer_rests_on_it(text, topic, noted, unnoted, write):
    table = lifecalc.load(write(text))
    found = [e for e in f"{noted} {unnoted}".split() if any(topic in n for n in notes_of(table, e))]
    assert found == noted.split()


def test_a_tail_that_hardly_anyone_reaches_gets_no_note():
    columns = {
        "age": [0, 1, 2],
        "n": [1, 1, np.inf],
        "lx": [1, 1e-10, 5e-11],
        "ex": [np.nan] * 2 + [2],
    }
    table = lifecalc.from_columns(columns)
    assert (len(notes_of(table, "adue0")), len(notes_of(table, "adue1"))) == (0, 1)


@pytest.mark.parametrize("others", [1, 47, 48, 500])
def test_one_row_among_any_number_keeps_its_note(others, write):
    outcome = run(f"batch {write(WIDE)} 'adue(age,3)' -i 5%", "age\n" + "61\n" * others + "51\n")
    assert "wider" in outcome.err


def test_a_bad_row_leaves_no_note(write):
    command = f"batch {write(WIDE)} 'p(age,1)' 'sqrt(k)' --on-error blank"
    outcome = run(command, "age,k\n61,1\n51,-1\n")
    assert "sqrt(-1)" in outcome.err
    assert "wider" not in outcome.err


def test_a_limit_or_a_divergence_spoils_only_its_own_row():
    command = "batch exponential:mu=0.001 'pv=adue(age,m=m,i=r)' --on-error blank"
    outcome = run(command, "age,m,r\n60,1,0.001\n61,10000,0.001\n62,1,-0.01\n")
    assert outcome["pv"] == close_to([1 / (1 - np.exp(-0.001) / 1.001), np.nan, np.nan])
    assert re.search("line 3 .* limit of 5,000,000 payments.*\n.*line 4 .* diverges", outcome.err)


def test_a_plain_age_on_a_select_table_is_noted_everywhere():
    assert "ultimate" in run("eval sssm q60").err
    assert "ultimate" in run("batch sssm 'q(x)'", "x\n60\n").err
    assert "ultimate" in notes_of("sssm", "q60")[0]
    assert not run("batch sssm 'q([x])'", "x\n60\n").err


def test_each_front_end_says_how_to_supply_what_is_missing():
    assert "with --close last-age, constant or kannisto." in run("eval qx@0:0.1 e0").err
    assert "as in -i 5%," in run("eval sult A50").err
    with refused("with close='last-age', 'constant' or 'kannisto'."):
        lifecalc.evaluate("qx@0:0.1", "e0")
    with refused("as in interest='5%',"):
        lifecalc.evaluate("sult", "A50")


def test_the_core_and_the_notation_name_no_flag():
    paths = [p for part in ("core", "notation") for p in (ROOT / "lifecalc" / part).rglob("*.py")]
    assert [p.name for p in paths if re.search(r"--[a-z]|-i [0-9]", p.read_text("utf-8"))] == []


def test_a_warning_points_at_the_caller():
    with pytest.warns(lifecalc.LifecalcWarning) as caught:
        lifecalc.prob("lx@0:2,1,0", 5)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ("adue60:3", "survival from age 60 to 61"),
        ("p(60,1.5)", "survival from age 60 to 61.5"),
        ("l61", "l at age 61"),
        ("mu60", "the force at age 60"),
        ("adue(joint(62,60),2)", "survival from age 60 to 61"),
        ("adue62", "stops at age 63"),
        ("d(62,2)", "stops at age 63"),
    ],
)
def test_a_refusal_names_what_the_table_lacks(question, words):
    with refused(words):
        lifecalc.evaluate("given:l60=100,l62=80,q62=0.5", question, interest=0.05)


def test_a_life_need_not_be_known_while_a_term_certain_lasts():
    found = lifecalc.evaluate("qx@60:0.1", "adue(last(60,certain(4)),4)", interest=1 / 3)
    assert found == close_to(1 + 0.75 + 0.75**2 + 0.75**3)


def test_a_life_need_not_be_known_once_the_other_has_died():
    lives = {"w": "qx@0:0.5,0.5"}
    found = lifecalc.evaluate("lx@0:2,1,0", "A(joint(0,w(0)))", lives=lives, interest=1 / 3)
    assert found == close_to(0.75 * 0.75 + 0.25 * 0.75**2)


def test_each_refused_row_keeps_its_first_reason():
    with refusals_as_nan() as remarks:
        refuse([1, 2, 3], [True, False, False], "first {}".format)
        refuse([1, 2, 3], [False, False, True], "last {}".format)
    assert list(remarks.refused(3)) == [True, False, True]
    assert [remarks.reason(row, 3) for row in range(3)] == ["first 1", None, "last 3"]


def test_remarks_on_a_subset_go_to_the_right_rows_of_the_whole():
    with gather_remarks(Remarks(by_row=True)) as remarks, remarks_for_rows(np.array([1, 3]), (5,)):
        refuse([10, 30], [False, True], lambda value: f"refused {value}")
        note("noted", [True, False])
    assert [remarks.reason(row, 5) for row in range(5)] == [None, None, None, "refused 30", None]
    assert [remarks.texts(np.arange(5) == row) for row in range(5)] == [[], ["noted"], [], [], []]
