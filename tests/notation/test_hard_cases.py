"""Slow tails, steep ends, narrow windows and too much work, against closed forms."""

from math import exp, log, pi, sqrt

import numpy as np
import pytest

import lifecalc
from lifecalc.notation.formulas import parse_formula
from tests.support import close_to, refused, run

FLAT, UNIFORM = "exponential:mu=0.04", "demoivre:omega=100"


@pytest.mark.parametrize(
    ("table", "question", "expected"),
    [
        (FLAT, "mean(30,exp(0.039*T))", 40),
        (FLAT, "mean(30,exp(0.03999*T))", 4000),
        (FLAT, "mean(30,exp(0.03*T))", 4),
        (FLAT, "mean(30,1.09^T/1.05^T)", 0.04 / (0.04 - log(1.09 / 1.05))),
        (FLAT, "mean(30,exp(0.039*K))", (1 - exp(-0.04)) / (1 - exp(-0.001))),
        (FLAT, "var(30,exp(0.0195*T))", 40 - (0.04 / 0.0205) ** 2),
        (FLAT, "var(30,sqrt(T))", (1 - pi / 4) / 0.04),
        (FLAT, "var(30,ln(T))", pi**2 / 6),
        (FLAT, "percentile(60,T,1-2^-40)", 40 * log(2) / 0.04),
        (FLAT, "percentile(60,exp(-T/100),2^-50)", 2**-12.5),
        (UNIFORM, "var(96,sqrt(T))", 2 / 9),
        (UNIFORM, "var(96,sqrt(4-T))", 2 / 9),
        (UNIFORM, "var(96,sqrt(abs(T-2)))", 1 / 9),
        (UNIFORM, "var(99,T^0.1)", 1 / 1.2 - 1 / 1.21),
        (UNIFORM, "mean(96,1/sqrt(T))", 1),
        (UNIFORM, "mean(96,1/sqrt(4-T))", 1),
        (UNIFORM, "mean(90,1/sqrt(abs(T-3.3)))", (sqrt(3.3) + sqrt(6.7)) / 5),
        (UNIFORM, "mean(99,1/sqrt(T*(1-T)))", pi),
        (UNIFORM, "mean(99,T^(-0.9))", 10),
        (UNIFORM, "mean(99,ln(1-T)/sqrt(1-T))", -4),
        (UNIFORM, "var(99,(1-T)^(-0.25))", 2 / 9),
        (UNIFORM, "mean(99,ln(1-T))", -1),
        (UNIFORM, "percentile(96,sqrt(T),0.25)", 1),
        (UNIFORM, "percentile(96,sqrt(T),1e-12)", 2e-6),
        (UNIFORM, "percentile(96,sqrt(4-T),1e-4)", 0.02),
        (UNIFORM, "percentile(96,ln(T),0.01)", log(0.04)),
    ],
)
def test_a_statistic_with_a_slow_tail_or_a_steep_end(table, question, expected):
    assert lifecalc.evaluate(table, question) == close_to(expected, 1e-10)


@pytest.mark.parametrize(
    ("table", "question"),
    [
        (FLAT, "mean(30,1.1^T/1.05^T)"), (FLAT, "mean(30,exp(0.04*T))"),
        (FLAT, "mean(30,exp(0.04*K))"), (FLAT, "mean(30,exp(0.04*T)/(1+T))"),
        (FLAT, "sd(30,exp(0.02*T))"), (FLAT, "var(30,-1.03^K)"), (UNIFORM, "mean(96,1/T)"),
        (UNIFORM, "mean(96,1/(4-T))"), (UNIFORM, "var(96,1/sqrt(T))"),
        (UNIFORM, "var(96,1/sqrt(4-T))"), (UNIFORM, "mean(96,(4-T)^(-1.5))"),
        (UNIFORM, "mean(96,1/(T-2))"), (UNIFORM, "mean(99,1/sqrt(1-T)+1e-9/(1-T)^1.5)"),
    ],
)  # fmt: skip
def test_a_moment_that_diverges_is_refused(table, question):
    with refused("diverges"):
        lifecalc.evaluate(table, question)


@pytest.mark.parametrize("variable", ["min(1/sqrt(1-T),1e5)", "1/sqrt(1.00000000001-T)"])
def test_a_variable_that_stops_just_short_of_a_pole_is_not_extrapolated(variable):
    with refused("too rough"):
        lifecalc.evaluate(UNIFORM, f"mean(99,{variable})")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("integral(t,0,100,if(t>70 and t<70.5,x,0))", 1.5),
        ("integral(t,0,100,if(70.31<t<70.32,x,0))", 0.03),
        ("integral(t,0,100,if(t>20*x and t<20*x+0.01,1,0))", 0.01),
        ("integral(t,0,100,x*(floor(t)==70))", 3),
        ("integral(t,0,100,x*max(0,0.01-abs(t-70.33)))", 0.0003),
        ("integral(t,0,100,if((t-70.3)^2<0.04,x,0))", 1.2),
        ("integral(t,0,100,1+x*exp(-100*(t-70.3)^2))", 100 + 0.3 * sqrt(pi)),
        ("integral(t,0,inf,if(t<1 or 200<t<201,x,0))", 6),
        ("integral(t,0,100,if(70.31<t<70.32,1,0))", 0.01),
        ("integral(t,0,inf,1/(1+t)^2)", 1),
        ("integral(t,0,inf,1/(x+t)^2)", 1 / 3),
        ("integral(t,1,inf,x/t^1.5)", 6),
    ],
)
def test_eval_and_formulas_find_narrow_windows_and_slow_tails(text, expected):
    # A comparison takes values within 1e-13 as equal, which moves a jump at 70 by 7e-12.
    assert lifecalc.evaluate("sult", text, x=3) == close_to(expected, abs=1e-10)
    with np.errstate(all="ignore"):
        assert parse_formula(text)(np.array([3.0]))[0] == close_to([expected], abs=1e-10)


@pytest.mark.parametrize(
    "arguments",
    [
        "'sum(j,1,999999,sum(k,1,999999,1/(j+k)))'",
        "'sum(j,1,99999,sum(k,1,j,1/(j+k)))'",
        "'sum(j,1,9999,sum(k,1,9999,sum(n,1,9999,j+k+n)))'",
        "'integral(s,0,99,integral(t,0,99,integral(u,0,99,s*t*u)))'",
        "'sum(k,1,9999,1/(j+k))' --for j=1:999999",
        "'sum(k,1,inf,1/(j+k))' --for j=1:99999",
        "'sum(j,1,99999,solve(g,sum(k,1,9999,g/k)==j))'",
    ],
)
def test_too_much_work_is_refused(arguments):
    outcome = run(f"eval sult {arguments}")
    assert outcome.code == 2
    assert "limit of 2,000,000,000 terms" in outcome.err


def test_nested_work_within_the_limit_is_done():
    assert lifecalc.evaluate("sult", "sum(j,1,1000,sum(k,1,j,1))") == 1000 * 1001 / 2


@pytest.mark.parametrize(
    "bounds", ["100,0", "0,100", "2,5", "5,2", "0,2", "2,2", "1e308,-1e308", "1e300,0"]
)
def test_bounds_of_solve_in_any_order(bounds):
    assert lifecalc.evaluate("sult", f"solve(g,3*g==6,{bounds})") == close_to(2)


@pytest.mark.parametrize(
    ("pasted", "meaning"),
    [
        (r"A_{\overline{40:50}}", "A(last(40,50))"),
        (r"A_\overline{40:50}", "A(last(40,50))"),
        (r"\bar{A}_{{\overline{40 : 50}}}", "Abar(last(40,50))"),
        (r"\ddot{a}_{\overline{40,50}:\overline{10}|}", "adue(last(40,50),10)"),
        (r"{}_{10}p_{\overline{xy}}", "p(last(40,50),10)"),
        (r"e_{\bar{40:50:60}}", "e(last(40,50,60))"),
        ("A₄̅₀̅:̅₅̅₀̅", "A(last(40,50))"),
        ("A_{4̅0̅:5̅0̅}", "A(last(40,50))"),
        ("A_{40:2̅0̅|}", "A(40,20)"),
        (r"a_{\overline{10}|}", "(1-1.05^-10)/0.05"),
    ],
)
def test_a_bar_in_a_pasted_subscript(pasted, meaning):
    outcome = run(["eval", "sult", "x=40", "y=50", f"found={pasted}", f"meant={meaning}", "-i5%"])
    assert outcome["found"] == close_to(outcome["meant"])


@pytest.mark.parametrize(
    ("expressions", "is_noted"),
    [
        ("k=3 w=q(60+k) sum(k,0,5,w)", True),
        ("u=60+t w=q(u) integral(t,0,5,w) --for t=1,2", True),
        ("k=3 w=q(60+k) sum(j,0,5,w)", False),
        ("k=3 n=k+1 sum(k,0,n,k)", False),
        ("w=sum(k,0,2,k) sum(k,0,5,w)", False),
    ],
)
def test_a_named_value_does_not_follow_the_variable_of_a_total(expressions, is_noted):
    outcome = run(f"eval sult {expressions}")
    assert outcome.code == 0
    assert ("does not follow" in outcome.err) == is_noted


@pytest.mark.parametrize("outer", ["sum(j,1,inf,{})", "integral(j,0,5,{})"])
def test_an_inner_sum_that_never_dies_out_is_refused_after_one_try(outer, monkeypatch):
    # One try, and one more to give the reason, take about two million terms.
    monkeypatch.setattr("lifecalc.limits.TOTAL_TERMS", 5_000_000)
    with refused("has not died out"):
        lifecalc.evaluate(FLAT, outer.format("sum(k,1,inf,1/(j+k))"))
