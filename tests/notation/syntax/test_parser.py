import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifecalc
from lifecalc.notation.formulas import parse_formula
from lifecalc.notation.operations import MATHEMATICS
from tests.support import close_to, refused

SSSM = lifecalc.load("sssm")


def value(text, **variables):
    return lifecalc.evaluate(SSSM, text, interest=0.05, **variables)


@pytest.mark.parametrize(
    ("shorthand", "function"),
    [
        ("5d35", "d(35,5)"),
        ("mu50.5", "mu(50.5)"),
        ("0.5q60.25", "q(60.25,0.5)"),
        ("5|q40", "q(40,defer=5)"),
        ("25|15q25", "q(25,15,defer=25)"),
        ("e80:3", "e(80,3)"),
        ("e°80:3", "ecirc(80,3)"),
        ("2A45", "A(45,moment=2)"),
        ("Aterm45:20", "Aterm(45,20)"),
        ("10|A45", "A(45,defer=10)"),
        ("20E45", "E(45,20)"),
        ("A(4)30", "A(30,m=4)"),
        ("ä65", "adue(65)"),
        ("a\u030865", "adue(65)"),
        ("20|adue(12)40:5", "adue(40,5,defer=20,m=12)"),
        ("2.2q[51]+0.5", "q([51]+0.5,2.2)"),
        ("adue[50]:20", "adue([50],20)"),
        ("p[60] + 1", "1+p([60])"),
        ("p[60]+2p[61]", "p([60])+p([61],2)"),
        ("p[60]+2", "p(62)"),
        ("1/2p60", "1/p(60,2)"),
        ("p(joint(60,70)+5)", "p(65)*p(75)"),
    ],
)
def test_shorthand(shorthand, function):
    assert value(shorthand) == close_to(value(function))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1+2*3", 7), ("-2^2", -4), ("2^3^2", 512), ("2^-1", 0.5), ("8/4/2", 1), ("1e5", 100000),
        ("2.5%", 0.025), ("3 − 1 × 2", 1), ("round(2.675,2)", 2.68), ("round(-0.5)", -1),
        ("max(1,3,2)", 3), ("Phi(1.96)", 0.9750021048517795), ("z(0.975)", 1.959963984540054),
        ("v", 1 / 1.05), ("d", 0.05 / 1.05), ("delta", np.log(1.05)), ("(2>1)*7", 7),
        ("inom(2)", 2 * (1.05**0.5 - 1)), ("beta(12,i=0)", 11 / 24), ("alpha(12,i=0)", 1),
        ("solve(G, 3*G-1 == G+4)", 2.5), ("solve(y, y^2 == 2, -5, 0)", -(2**0.5)),
        ("solve(y, exp(y) == 1000)", np.log(1000)), ("solve(i, v^2 == 0.64)", 0.25),
        ("solve(y, sqrt(y-112.4) == 0.1)", 112.41),
    ],
)  # fmt: skip
def test_arithmetic(text, expected):
    assert value(text) == close_to(expected)


def test_solve_works_row_by_row():
    assert value("solve(y, y^3 == c)", c=[8, 27]) == close_to([2, 3])


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        ("1.2345 ~ 1.23", True),
        ("1.2351 ~ 1.23", False),
        ("1.2 ~ 1.20", True),
        ("1.21 ~ 1.200", False),
        ("0.0514 ~ 5.1%", True),
        ("-3.14159 ~ -3.14", True),
        ("1 < 2 < 3", True),
        ("1 < 3 < 2", False),
        ("0.1+0.2 <= 0.3", True),
        ("0.1+0.2 > 0.3", False),
    ],
)
def test_claims(claim, holds):
    assert value(claim) == holds


def test_a_variable_hides_a_symbol_of_its_exact_spelling():
    assert value("a65 + 1", a65=2) == 3
    assert value("a65", A65=2) == close_to(value("a(65)"))
    assert value("AGE + `odd name`", age=1, **{"odd name": 2}) == 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1000q70", ["1000*q70"]), ("5A45", ["5*A45"]), ("2adue45", ["2*adue45"]),
        ("A[45]+50*adue[45]", ["[45] + 50", "p([45]+50)"]), ("5p60:70", ["joint"]),
        ("adeu(65)", ["Did you mean adue"]), ("adeu65", ["adue65"]), ("2(3)", ["write *"]),
        ("adue(65,defr=1)", ["defer"]), ("Aterm45", ["needs n"]), ("1E-5", ["small e"]),
        ("adue(65,i=5)", ["5%"]), ("1/0", ["no finite value"]), ("log(-1)", ["log(-1)"]),
        ("p60 ~ p61", ["plain number"]), ("q[60.5]", ["no select rates for age 60.5"]),
        ("p(60", ["')'"]), ("[60]", ["life"]), ("solve(y, y^2 == -1)", ["no value"]),
        ("solve(y, 1/(y-0.55) == 0)", ["no value"]), ("__import__('os')", ["__import__"]),
        ("(" * 200 + "1" + ")" * 200, ["limit"]), ("1" + "+1" * 500, ["limit"]),
    ],
    ids=lambda given: given[:24] if isinstance(given, str) else "",
)  # fmt: skip
def test_refusals(text, words):
    with refused(*words):
        value(text)


def test_an_error_points_at_its_place():
    with refused("\n  100 + adeu(65)\n        ^^^^^^^^"):
        value("100 + adeu(65)")


@pytest.mark.parametrize("name", MATHEMATICS)
def test_each_slope(name):
    others = {"min": ", 0.5", "max": ", 0.5", "if": " < 1, x^3, x"}.get(name, "")
    place = "1, x, " if name == "pick" else ""
    function = parse_formula(f"{name}({place}x^2/3{others})")
    below, above = function(np.array([0.8 - 1e-6, 0.8 + 1e-6]))[0]
    assert function(np.array(0.8))[1] == close_to((above - below) / 2e-6, 1e-8, abs=1e-9)


PIECES = (
    "p q A adue e l E solve joint last 60 5 0.5 1e300 0 ( ) [ ] , + - * / ^ : | % = == ~ < x i "
    "m= ` °"
)


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*PIECES.split(), " "]), max_size=9).map("".join))
def test_any_text_gives_a_number_or_a_clear_error(text):
    try:
        assert not np.isnan(value(text, x=50))
    except lifecalc.LifecalcError as error:
        assert str(error)
