"""Sums and integrals in the formulas of tables, against closed forms."""

from math import exp, log, sqrt

import numpy as np
import pytest

import lifecalc
from lifecalc.notation.formulas import evaluate_constant, parse_formula
from tests.support import close_to, refused

AGES = [0.5, 20, 49.9, 50.25, 80, 99.5]


def gompertz(x):
    return exp(-0.001 * (1.05**x - 1) / log(1.05))


def cubic_force(x):
    return exp(-0.05 * sum((x / 50) ** k / k for k in (1, 2, 3, 4)))


def two_forces(x, at=50.3):
    return exp(-0.01 * min(x, at) - 0.05 * max(x - at, 0))


SURVIVAL = {
    "s:exp(-integral(t,0,x,0.001*1.05^t))": gompertz,
    "s:1-integral(t,0,x,0.001*1.05^t*exp(-0.001*(1.05^t-1)/ln(1.05)))": gompertz,
    "s:integral(t,x,inf,0.001*1.05^t*exp(-0.001*(1.05^t-1)/ln(1.05)))": gompertz,
    "s:1-integral(u,0,x,0.001*1.05^u*exp(-integral(t,0,u,0.001*1.05^t)))": gompertz,
    "s:exp(-integral(t,0,1,0.001*x*1.05^(t*x)))": gompertz,
    "s:exp(-integral(t,0,x,0.001*1.05^(x-t)))": gompertz,
    "s:1-integral(t,0,x,0.04*exp(-0.04*t))": lambda x: exp(-0.04 * x),
    "s:1-integral(t,0,x,t*exp(-t/30)/900)": lambda x: (1 + x / 30) * exp(-x / 30),
    "s:1-integral(t,0,x,3*50^3/(50+t)^4)": lambda x: (50 / (50 + x)) ** 3,
    "s:1-integral(t,0,x,1/100)": lambda x: 1 - x / 100,
    "s:1-integral(t,0,x,if(t<100.5,1/100.5,0))": lambda x: 1 - x / 100.5,
    "s:1-integral(t,0,x,(100-t)/5000)": lambda x: (1 - x / 100) ** 2,
    "s:1-integral(t,0,x,3*(100-t)^2/1e6)": lambda x: (1 - x / 100) ** 3,
    "s:1-integral(t,0,x,0.05/sqrt(t))": lambda x: 1 - sqrt(x) / 10,
    "s:1-integral(t,0,x,if(t<50,0.004,0.016))": lambda x: max(0, min(1 - x / 250, 1.6 - x / 62.5)),
    "s:exp(-integral(t,0,x,if(t<50.3,0.01,0.05)))": two_forces,
    "s:exp(-0.01*x-if(x>50.3,integral(t,50.3,x,0.04),0))": two_forces,
    "s:sum(k,1,2,exp(-0.02*k*x)/2)": lambda x: (exp(-0.02 * x) + exp(-0.04 * x)) / 2,
    "mu:sum(k,0,3,0.001*(x/50)^k)": cubic_force,
    "mu:sum(k,0,floor(x),if(k==0,0.01,if(k==50,0.04,0)))": lambda x: two_forces(x, 50),
    "mu:sum(k,1,inf,0.02*0.5^k)": lambda x: exp(-0.02 * x),
    "mu:integral(t,0,x,0.0002)": lambda x: exp(-0.0001 * x * x),
    "mu:integral(t,0,inf,0.0002*x*exp(-t))": lambda x: exp(-0.0001 * x * x),
    "mx:sum(k,1,2,0.01*k)": lambda x: exp(-0.03 * x),
}  # fmt: skip


@pytest.mark.parametrize("table", SURVIVAL)
def test_survival_has_its_closed_form(table):
    found = lifecalc.evaluate(table, "p(0,x)", x=AGES)
    assert found == close_to([SURVIVAL[table](x) for x in AGES], 1e-10)


def test_one_less_an_integral_keeps_its_far_tail():
    table = lifecalc.load("s:1-integral(t,0,x,0.04*exp(-0.04*t))")
    assert lifecalc.evaluate(table, "mu(x)", x=[0, 700, 2000]) == close_to([0.04] * 3, 1e-11)
    assert lifecalc.evaluate(table, "ecirc(1000)") == close_to(25, 1e-11)


def test_a_central_rate_gets_its_slope():
    tables = "mx:0.00005+integral(t,0,x,0.00005*ln(1.1)*1.1^t)", "mx:0.00005*1.1^x"
    found, expected = (lifecalc.evaluate(table, "mu(70.5)") for table in tables)
    assert found == close_to(expected, 1e-10)


def test_a_scale():
    found = lifecalc.evaluate("qx@0:0.1,0.1,0.1,1#scale=sum(k,0,x,0.5^k)", "q(x)", x=[0, 1, 2])
    assert found == close_to([0.1, 0.15, 0.175])


def test_leibniz_with_both_bounds_and_the_integrand_moving():
    x = np.array([1.5, 2, 7])
    with np.errstate(all="ignore"):
        value, slope = parse_formula("integral(t,x,x^2,x*t)")(x)
    assert value == close_to((x**5 - x**3) / 2)
    assert slope == close_to((5 * x**4 - 3 * x**2) / 2)


def test_constants():
    with np.errstate(all="ignore"):
        assert evaluate_constant(
            "integral(t,-1,2,t^2)+sum(k,1,4,k)+integral(t,1,3,1/t)"
        ) == close_to(13 + log(3))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("mu:sum(k,0,x,0.001)", "floor(x)"),
        ("mu:sum(k,0,3)", "is written sum(k, FROM, TO, EXPR)"),
        ("mu:k+sum(k,0,3,k)", "'k' has no meaning"),
        ("mu:sum(k,0,1e9,x)", "10,000 terms"),
        ("mu:sum(j,1,9000,sum(k,1,9000,x*j*k))", "operations"),
        ("mu:sum(k,1,inf,1/k)", "not defined"),
        ("mu:integral(t,0,1,1/t)", "not defined"),
        ("mu:integral(t,0,1,1/(t-0.3)^2)", "not defined"),
        ("mu:integral(t,0,inf,1)", "not defined"),
        ("mu:integral(t,50,x,0.001)", "not defined"),
        ("s:1-integral(t,0,x,0.03*exp(-0.04*t))", "levels off at 0.25"),
        ("s:1-integral(t,0,100,if(t<x,0.01,0))", "not defined"),
    ],
)
def test_refusals(table, words):
    with refused(words):
        lifecalc.evaluate(table, "p(20)")
