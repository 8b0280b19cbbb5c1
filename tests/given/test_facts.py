import re
from math import log

import numpy as np
import pytest

import lifecalc
from tests.support import close_to, refused, run


@pytest.mark.parametrize(
    ("command", "answer"),
    [
        ("qx@70:0.02,0.025 e70 --given e72=12", 0.98 + 0.98 * 0.975 * 13),
        ("given:5q50=0.04,5q55=0.06 7q50", 0.04 + 0.96 * 0.06 * 2 / 5),
        ("'given:q(x)=0.1,e(x+1)=9' 'e(x)'", 9),
        ("'given:A_{x+1}=0.3,q_x=0.1' 'A(x)' -i 25%", 0.8 * (0.1 + 0.9 * 0.3)),
        ("'given:q60=q61=0.1' 2p60", 0.81),
        ("'given:adue[60]=14,adue60=13.9,q60=0.02#select-period=1' 'p[60]'", 0.98 * 13 / 12.9),
        ("'given:adue60=14,q60=0.02#select=50%' 'adue[60]'", 1 + 13 * 0.99 / 0.98),
        ("'given:e60=20,q60=0.02#scale=2,only=(60,60)' e60", 20 * 0.96 / 0.98),
        ("'qx@60:0.1,0.2,1#select-period=1' 'e[60]' --given 'q[60]=0.05'", 0.95 * 1.8),
        ("'exponential:mu=0.02#then=given:,from=60' e59 --given e60=9", 10 * np.exp(-0.02)),
        (
            "'exponential:mu={k}' --life 'w=exponential:mu=2*{k}' 'ecirc(w(0))' --given ecirc0=50",
            25,
        ),
        ("exponential:mu=0.02 t --given 'p(40,t)=1/2'", log(2) / 0.02),
        ("demoivre:omega=100 x --given 'ecirc(x)=17.5'", 65),
        ("given: n --given 'adue(certain(5))*v^n=adue(certain(5))/1.21' -i 10%", 2),
        ("exponential:mu=0.1 n --given 'e(0,n)=2.464'", 3),
        ("given: 'adue(certain(2))' -i 25%", 1.8),
        ("given:A60=0.4 'B=2*G' G --given 'B*A60=100'", 125),
        ("'given:q(x,1,defer=1)=0.09,q(x)=q(x+1),q(x)<0.5' 'q(x)'", 0.1),
        ("'given:p(x)=0.9,q(x+1)=1' 'e(x)'", 0.9),
        ("'given:10p40=1' 5p40 -i 5% --given A40=0.3", 1),
        ("'given:d=1/21,A45=0.3' i", 0.05),
        ("given:q60=0.1,q61=0.2 e60 --close last-age --given 'k=1'", 0.9 + 0.72),
        ("lx@60:1000,980,945,900 q63 --given l64=850", 50 / 900),
        ("'s:1-{a}*x-{b}*x^2' b --given s50=0.7 --given s80=0.328", 0.00008),
        ("'mu:{a}+{b}*x' b --given mu20=0.01 --given 10p20=0.89", (-log(0.89) - 0.1) / 50),
        ("'mu:if(x<50,{a},{b})' a --given 20p40=0.7 --given 15p45=0.74", log(0.74 / 0.7) / 5),
        ("given:adue40=16 pi --given 'pi*adue40=800'", 50),
        ("demoivre:omega=2 Z=B*K B --given 'var(0,Z)=mean(0,Z)' --given 'B>0'", 2),
        ("given:q60=0.1,q61=0.2 t --given 'p(60,t)=0.81'", 1.5),
        ("'given:p(x,n)=0.9,E(x,n)=0.9/1.05^12' n -i 5%", 12),
        ("exponential:mu=0.1 'adue(0,n)' -i 0 --given 'p(0,n)=0.8187'", 1 + np.exp(-0.1)),
        ("'given:10p50=0.9#add-force=0.01' 10p50", 0.9 * np.exp(-0.1)),
        ("'given:A(x)=0.3' 'A(x)+d*adue(x)-1'", 0),
    ],
)
def test_answers(command, answer):
    outcome = run(f"eval {command}")
    assert outcome.code == 0, outcome.err
    assert outcome[list(outcome.rows[0])[-1]] == close_to([answer], rel=1e-9)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("given:A45=0.3 A46 -i 5%", "do not fix A46|q(45)"),
        ("given:A45=0.3 adue45", "do not fix|-i 5%"),
        ("given:A45=0.3 'A46 > 0.01' -i 5%", "do not fix A46"),
        ("given:A45=0.3 'round(A46,0)' -i 5%", "do not fix A46"),
        ("given:A45=0.3 'percentile(45,K,0.001)' -i 5%", "do not fix"),
        ("given:q45=0.1 'sum(k,1,2,if(q(45+k)<0.99,1,0))' --given e45=20", "do not fix"),
        ("given:A45=0.3,adue45=12 A45 -i 5%", "adue45=12 contradicts A45=0.3|14.7"),
        ("sult adue65 --given q50=0.009 -i 5%", "q50=0.009 contradicts|0.0012"),
        ("given:d=0.04 A45 -i 10%", "contradicts|0.0909"),
        ("'given:q(x,1,defer=1)=0.09,q(x)=q(x+1)' 'q(x)'", "more than one answer|0.1 or 0.9"),
        ("given: V --given V+P=3", "do not fix V|P would"),
        ("'given:mu(x+t)=0.04' 'e(x)'", "do not fix|t is one number"),
        ("'exponential:mu={2*m}' m --given e0=3", "one name"),
        ("given:A45 A45", "not a fact"),
        ("given:l50=10,000,e50=3 e50", "thousands"),
        ("given:A45=0.3 foo", "unknown name 'foo'"),
        ("sult G --given 'G=q(5)'", "below the first age"),
        ("'demoivre:omega={w}' w --given mu40=-1", "no values were found"),
        ("'given:q[60]=0.1' 'q[60]'", "select"),
        ("given:#select-period=0 q60", "whole number of years"),
        (f"given:e0=50,{','.join(f'q{x}=0.01' for x in range(130))} e1", "limit of 120"),
    ],
)
def test_refusals(command, words):
    outcome = run(f"eval {command}")
    assert (outcome.code, outcome.out) == (2, "")
    assert all(word in outcome.err for word in words.split("|")), outcome.err


def test_a_rounded_fact_yields_to_the_earlier_ones():
    outcome = run("eval given:A45=0.15161,adue45=17.8162 adue45 -i 5%")
    assert (outcome["adue45"], outcome.err) == (close_to([21 * (1 - 0.15161)]), "")
    assert "not used" in run("eval given:A45=0.3,adue45=14.0 adue45 -i 5%").err


def test_invented_figures_get_the_identity_and_a_note():
    outcome = run("eval given:e60=20,e61=18 p60")
    assert outcome["p60"] == close_to([20 / 19], rel=1e-11)
    assert "no real table" in outcome.err
    assert not run("eval given:e60=20,e61=19.5 p60").err


def test_a_negative_solution_is_named_beside_the_answer():
    outcome = run("eval given: b --given b^2=4")
    assert outcome["b"] == close_to([2])
    assert "b = -2" in outcome.err


# e^(-10m) - e^(-20m) = 0.1 is a quadratic in e^(-10m).
FORCES = [-log((1 + sign * 0.6**0.5) / 2) / 10 for sign in (1, -1)]


@pytest.mark.parametrize(
    ("table", "fact", "name", "both"),
    [
        ("mu:{m}", "q(50,10,defer=10)=0.1", "m", FORCES),
        ("demoivre:omega={w}", "q(50,10,defer=10)=0.1", "w", [50 + 10 / 0.9, 150]),
        ("demoivre:omega=100", "q(50,t)*p(50,t)=0.09", "t", [5, 45]),
        ("given:", "(c-2)*(c-300000)=0", "c", [2, 300000]),
        ("given:", "290*v-198*v^2=100", "i", [0.1, 0.8]),
    ],
)
def test_solutions_far_apart_are_both_named_and_either_can_be_chosen(table, fact, name, both):
    command = f"eval '{table}' {name} --given '{fact}'"
    outcome = run(command)
    named = re.search(r"more than one answer for \w+: (\S+) or (\S+)\. ", outcome.err)
    assert outcome.code == 2
    assert [float(value) for value in named.groups()] == close_to(both, rel=1e-9)
    for sign, value in zip("<>", both, strict=True):
        chosen = run(f"{command} --given '{name}{sign}{np.mean(both)}'")
        assert chosen[name] == close_to([value], rel=1e-9)


def test_a_name_that_is_only_a_step_may_stay_open():
    outcome = run("eval given:A45=0.3 'P=A46' 'one=P/A46' -i 5%")
    assert outcome.rows == [{"P": "", "one": "1"}]
    assert "left empty" in outcome.err


def test_a_files_cells_still_hold_across_its_holes():
    cells = "x,lx,qx\n60,1000,\n61,,\n62,800,0.5\n"
    assert run("eval - q61 e60 --given q60=0.1 --given e63=2", cells).rows == [
        {"q61": "0.111111111111", "e60": "2.9"}
    ]


def test_each_row_has_its_own_facts():
    answers = lifecalc.evaluate(
        "given:", "adue60", given="A60=a", a=[0.2, 0.6], interest=[[0.25], [1 / 9]]
    )
    assert answers == close_to([[4, 2], [8, 4]])
    assert lifecalc.evaluate("sult", "given*2", given=3) == 6


def test_a_claim_is_checked_against_the_facts():
    outcome = run("eval given:A45=0.3 'adue45 ~ 14.7' 'adue45 ~ 14.5' -i 5%")
    assert (outcome.code, list(outcome.rows[0].values())) == (1, ["true", "false"])
    assert "adue45 is 14.7" in outcome.err


def test_the_steps_show_the_facts_needed_and_nothing_guessed():
    steps = lifecalc.explain("given:q50=0.02,e20=55,A51=0.3", "adue50", interest=0.25)
    assert "q50=0.02" in steps and "A51=0.3" in steps and "e20=55" not in steps
    assert f"A(50) = {0.8 * (0.02 + 0.98 * 0.3):.4f}" in steps
    assert "e(50)" not in steps


def test_other_commands_say_where_facts_belong():
    with refused("eval"):
        lifecalc.prob("given:A45=0.3")
