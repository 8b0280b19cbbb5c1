"""Symbols with letters for their numbers, and the names that they must not take over."""

import pytest

from tests.support import close_to, run

VARIABLES = "--for x=45 --for t=5 --for n=20 -i 5%"


@pytest.mark.parametrize(
    ("symbol", "meaning"),
    [
        ("(Ia)45:3", "E(45,1) + 2*E(45,2) + 3*E(45,3)"),
        ("(DA)x:2", "2*v*q(45) + v^2*p(45)*q(46)"),
        ("(IA)^1_{45:2|}", "v*q(45) + 2*v^2*p(45)*q(46)"),
        ("n|tqx", "(l(65) - l(70)) / l(45)"),
        ("tVx:n|", "1 - adue(50,15)/adue(45,20)"),
        ("10V(x+5)", "1 - adue(60)/adue(50)"),
        ("2Ax", "A(45, i=1.05^2-1)"),
        ("ex", "sum(k, 1, 90, p(45,k))"),
        ("qx + 1", "2 - l(46)/l(45)"),
        ("exp(1)*pi", "2.718281828459045*3.141592653589793"),
    ],
)
def test_symbol_has_its_textbook_meaning(symbol, meaning):
    outcome = run(f"eval sult 'read={symbol}' 'meant={meaning}' {VARIABLES}")
    assert outcome["read"] == close_to(outcome["meant"], rel=1e-9)


@pytest.mark.parametrize("name", ["qx", "QX"])
def test_own_name_or_column_hides_a_symbol(name):
    assert run(f"eval sult {name}=3 twice=2*qx --for x=45")["twice"] == close_to([6])
    assert run("batch sult twice=2*qx", stdin=f"x,{name}\n45,3\n")["twice"] == close_to([6])


def test_unknown_of_a_fact_hides_a_symbol():
    assert run("eval sult product=ax*x --given ax=3 --for x=40 -i 5%")["product"] == close_to([120])


def test_unknown_of_a_fact_may_be_the_age_of_a_symbol():
    outcome = run("eval demoivre:omega=100 dies=qx --given 'ecirc(x)=20'")
    assert outcome["dies"] == close_to([1 / 40], rel=1e-7)


def test_column_may_be_the_age_of_a_symbol():
    outcome = run("batch lx@80:250,200,0 dies=qx", stdin="x\n80\n")
    assert outcome["dies"] == close_to([0.2])


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("qx+1", "could belong to the age"),
        ("Dx", "The function is written Dx(x"),
        ("kpx", "unknown name 'kpx'"),
        ("dt", "unknown name 'dt'"),
        ("mx --for m=12", "unknown name 'mx'"),
        ("'2A(x)'", "only * multiplies"),
    ],
)
def test_what_has_no_single_meaning_is_refused(expression, words):
    outcome = run(f"eval sult {expression} {VARIABLES}")
    assert outcome.code == 2
    assert words in outcome.err
