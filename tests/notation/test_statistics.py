from math import exp, log, sqrt

import numpy as np
import pytest
from scipy.integrate import quad

import lifecalc
from tests.support import close_to, refused, run

MU, DELTA = 0.03, log(1.05)
FLAT, UNIFORM, SHORT = f"exponential:mu={MU}", "demoivre:omega=100", "qx@60:0.1,0.2,0.3"


@pytest.mark.parametrize(
    ("table", "question", "answer"),
    [
        (FLAT, "mean(30,T)", 1 / MU),
        (FLAT, "sd(30,T)", 1 / MU),
        (FLAT, "var(30,K)", exp(-MU) / (1 - exp(-MU)) ** 2),
        (FLAT, "mean(30,sqrt(T))", sqrt(np.pi / MU) / 2),
        (FLAT, "mean(30,log(T))", -np.euler_gamma - log(MU)),
        (FLAT, "mean(30,exp(0.02*T))", 3),
        (FLAT, "mean(30,abar(certain(T)))", 1 / (MU + DELTA)),
        (FLAT, "mean(30,v^(ceil(12*T)/12))", (exp(MU / 12) - 1) / (exp((MU + DELTA) / 12) - 1)),
        (FLAT, "mean(30,adue(certain(T),m=4))", 0.25 / (1 - exp(-(MU + DELTA) / 4))),
        (FLAT, "mean(30,min(T,7.3))", (1 - exp(-7.3 * MU)) / MU),
        (FLAT, "Pr(30,K>=1000)", exp(-30)),
        (FLAT, "Pr(30,K==300)", exp(-9) * (1 - exp(-MU))),
        (FLAT, "Pr(30,(T-10.3)^2<0.0001)", exp(-10.29 * MU) - exp(-10.31 * MU)),
        (FLAT, "percentile(30,v^T,0.9)", 0.9 ** (DELTA / MU)),
        (FLAT, "percentile(30,K,0.5)", 23),
        (FLAT, "mean(joint(30,40),T)", 1 / (2 * MU)),
        (FLAT, "var(last(30,40),T)", 1.25 / MU**2),
        (FLAT, "Pr(joint(30,certain(10)),T==10)", exp(-10 * MU)),
        (FLAT, "mean(30,mean(certain(T),T^2))", 2 / MU**2),
        (FLAT, "mean(30,sum(k,0,K,v^k))", 1 / (1 - exp(-MU - DELTA))),
        ("s:(1+x)^-4", "var(0,T)", 2 / 9),
        (UNIFORM, "percentile(60,abs(T-10),0.25)", 5),
        (UNIFORM, "percentile(60,(T-10.5)^2,0.01)", 0.04),
        (UNIFORM, "percentile(60,if(T<10,v^T,0),0.75)", 0),
        (UNIFORM, "percentile(60,K,0.25)", 9),
        (UNIFORM, "Pr(60,T<5 or 20<T<22)", 7 / 40),
        (UNIFORM, "mean(60,round(T))", 20),
        (UNIFORM, "mean(certain(10.5),K+T)", 20.5),
        (UNIFORM, "mean(certain(10),K)", 10),
        (UNIFORM, "var(certain(0),T+1)", 0),
        (SHORT, "mean(60,if(K<2,K+1,7))", 0.1 + 2 * 0.18 + 7 * 0.72),
        (SHORT, "Pr(60,T>2.5)", 0.72 * 0.85),
        (SHORT, "percentile(60,T,0.19)", 1.5),
        ("given:l60=100,l65=80,l70=50", "mean(60,if(K<5,1,if(K<10,3,0)))", 0.2 + 0.9),
        ("qx@60:0.5,1#assume=constant", "Pr(60,T==1)", 0.5),
        ("qx@60:0.5,1#assume=constant", "mean(60,ceil(T))", 1),
    ],
)
def test_closed_forms(table, question, answer):
    assert lifecalc.evaluate(table, question, interest=0.05) == close_to(answer, rel=2e-10)


def test_a_loss_on_a_law_against_quadrature():
    def density(t):
        return 0.0003 * 1.07 ** (50 + t) * exp(-0.0003 * 1.07**50 * (1.07**t - 1) / log(1.07))

    def loss(t):
        return (1000 * (t < 12.5) + 20 / DELTA) * 1.05**-t - 20 / DELTA

    first, second = (
        sum(
            quad(lambda t, k=k: loss(t) ** k * density(t), *span, epsabs=0, epsrel=1e-13)[0]
            for span in ((0, 12.5), (12.5, 150))
        )
        for k in (1, 2)
    )
    program = ["L=if(T<12.5,1000*v^T,0)-20*abar(certain(T))", "var(50,L)"]
    answer = lifecalc.evaluate("gompertz:B=0.0003,c=1.07", program, interest=0.05)
    assert answer == close_to(second - first**2, rel=1e-11)


@pytest.mark.parametrize(
    ("table", "question", "words"),
    [
        (SHORT, "mean(60,T)", "stops at age 63"),
        (SHORT, "percentile(60,T,0.9)", "stops at age 63"),
        (FLAT, "mean(30,exp(0.05*T))", "diverges"),
        ("s:(1+x)^-2", "var(0,T)", "diverges"),
        (FLAT, "mean(30,log(T-5))", "no finite value"),
        (FLAT, "Pr(30,T)", "comparison"),
        (FLAT, "percentile(30,T,90)", "between 0 and 1"),
        (FLAT, "mean(30)", "mean(x, Y)"),
        (FLAT, "K+1", "belongs inside"),
        (FLAT, "Z=K+1", "makes no column"),
        (FLAT, ["Z=K+1", "2*Z"], "random variable"),
        (FLAT, ["Z0=T", *(f"Z{k + 1}=Z{k}+Z{k}" for k in range(30)), "mean(0,Z30)"], "limit"),
    ],
)
def test_refusals(table, question, words):
    with refused(words):
        lifecalc.evaluate(table, question)


def test_rows_differ_in_life_and_in_variable():
    answers = lifecalc.evaluate(UNIFORM, "mean(x,k*T+K*0)", x=[60, 80], k=[[1], [2]])
    assert answers == close_to([[20, 10], [40, 20]])


def test_a_variable_named_like_a_lifetime_hides_it():
    assert run("eval sult 'Z=2*K' --for k=3")["Z"] == [6]
    outcome = run("eval sult 'mean(40,K)' --for K=3")
    assert outcome["mean(40,K)"] == close_to([3])
    assert "your own variable" in outcome.err


def test_a_premium_is_solved_through_a_random_variable():
    loss = ["L=v^T-P*abar(certain(T))", "solve(P,Pr(30,L>0)==0.25,0.001,1)"]
    years = -log(0.75) / MU
    assert lifecalc.evaluate(FLAT, loss, interest=0.05) == close_to(
        DELTA / (1.05**years - 1), rel=1e-9
    )


def test_batch_takes_random_variables():
    outcome = run(f"batch {UNIFORM} 'Z=b*T' 'm=mean(x,Z)' --on-error blank", "x,b\n60,2\n200,1\n")
    assert list(outcome.rows[0]) == ["x", "b", "m"]
    assert outcome["m"] == close_to([40, np.nan])


def test_the_working_of_a_variance_shows_both_moments():
    steps = lifecalc.explain("sult", "var(45,adue(certain(K+1)))", interest=0.05)
    assert "(A(45,moment=2) - A(45)^2) / d^2" in steps
    assert "Pr(0 <= T < 14)" in lifecalc.explain("sult", "Pr(45,v^(K+1)>0.5)", interest=0.05)
