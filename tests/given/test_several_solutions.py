"""Problems are built from chosen solutions, so it is known whether they have one, two or no end."""

import re
from math import log
from typing import NamedTuple

import numpy as np
import pytest

from tests.support import close_to, run

SEEDS = 3


class Made(NamedTuple):
    table: str
    facts: list[str]
    asked: str
    solutions: list[float]


def two_amounts(random):
    """A weighted sum and a product. The two terms of the sum can change places."""
    g = 10 ** random.uniform(-4, 9)
    weight = float(random.choice([1, 1, 3, 0.2]))
    h = g * 10 ** random.uniform(0.02, 3) / weight
    facts = [f"g*h={g * h!r}", f"g+{weight}*h={g + weight * h!r}"]
    return Made("given:", facts, "g", [g, weight * h])


def sum_of_squares(random):
    g = 10 ** random.uniform(-2, 6)
    h = g * random.uniform(1.1, 8)
    return Made("given:", [f"g^2+h^2={g * g + h * h!r}", f"g+h={g + h!r}"], "g", [g, h])


def two_probabilities(random):
    low = 10 ** random.uniform(-3, -0.4)
    high = min(low * random.uniform(1.1, 6), 0.95)
    products = [f"p(x,2)={(1 - low) * (1 - high)!r}", f"q(x)*q(x+1)={low * high!r}"]
    facts = [products[random.integers(2)], f"q(x)+q(x+1)={low + high!r}"]
    return Made("given:", facts, "q(x)", [low, high])


def two_lives(random):
    """The chances that both survive and that either does are the same if the lives are swapped."""
    low = random.uniform(0.5, 0.9)
    high = low + random.uniform(0.02, 0.09)
    both, either = low * high, low + high - low * high
    facts = [f"p(joint(60,70))={both!r}", f"p(last(60,70))={either!r}"]
    return Made("given:", facts, "p60", [low, high])


def cash_flows(rates):
    """Return the equation of value of the payments that have exactly these yields."""
    payments = np.poly([1 / (1 + rate) for rate in rates])[::-1].tolist()
    terms = [f"({1000 * payment!r})*v^{year}" for year, payment in enumerate(payments)]
    return Made("given:", [f"{'+'.join(terms[1:])}={-1000 * payments[0]!r}"], "i", rates)


def two_yields(random):
    low = 10 ** random.uniform(-2, 0.3)
    return cash_flows([low, low * 10 ** random.uniform(0.1, 1.5)])


def three_yields(random):
    return cash_flows(np.cumprod([0.02, 1, 1] * 10 ** random.uniform(0.2, 1, 3)).tolist())


def cubic_in_an_amount(random):
    size = 10 ** random.uniform(-3, 6)
    roots = (size * np.cumprod(10 ** random.uniform(0.1, 1.5, 3))).tolist()
    _, b, c, d = np.poly(roots).tolist()
    return Made("given:", [f"g^3+({b!r})*g^2+{c!r}*g={-d!r}"], "g", roots)


MAKERS = [
    two_amounts,
    sum_of_squares,
    two_probabilities,
    two_lives,
    two_yields,
    three_yields,
    cubic_in_an_amount,
]


def ask(table, asked, facts):
    return run(f"eval '{table}' 'answer={asked}' " + " ".join(f"--given '{f}'" for f in facts))


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("make", MAKERS)
def test_several_solutions_are_named_and_an_inequality_chooses_one(make, seed):
    random = np.random.default_rng(seed)
    table, facts, asked, solutions = make(random)
    outcome = ask(table, asked, facts)
    assert (outcome.code, outcome.out) == (2, ""), facts
    named = re.search(r"more than one answer for answer: (.*)\. Choose", outcome.err)
    assert named, (facts, outcome.err)
    assert [float(text) for text in re.split(", | or ", named[1])] == close_to(solutions, rel=1e-6)

    chosen = solutions[random.integers(len(solutions))]
    bounds = [f"{asked}>{0.98 * chosen!r}", f"{asked}<{1.02 * chosen!r}"]
    outcome = ask(table, asked, facts + bounds)
    assert (outcome.code, outcome.err) == (0, ""), facts + bounds
    assert outcome["answer"] == close_to([chosen], rel=1e-8)


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("make", [two_amounts, sum_of_squares, two_probabilities])
def test_one_fact_fewer_leaves_endless_solutions(make, seed):
    table, facts, asked, _ = make(np.random.default_rng(seed))
    outcome = ask(table, asked, facts[1:])
    assert (outcome.code, outcome.out) == (2, "")
    assert "do not fix" in outcome.err


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_nonlinear_problem_with_one_solution_is_answered(seed):
    random = np.random.default_rng(seed)
    g, rate = 10 ** random.uniform(-4, 9), 10 ** random.uniform(-2, 0.7)
    price = sum(100 / (1 + rate) ** year for year in (1, 2, 3))
    for asked, facts, answer in [
        ("g", [f"g^3+g={g**3 + g!r}"], g),
        ("g", [f"g*h^2={9 * g**3!r}", "h=3*g"], g),
        ("i", [f"100*(v+v^2+v^3)={price!r}"], rate),
        ("g^2+h^2", [f"g*h={3 * g * g!r}", f"g+h={4 * g!r}"], 10 * g * g),
    ]:
        outcome = ask("given:", asked, facts)
        assert (outcome.code, outcome.err) == (0, ""), facts
        assert outcome["answer"] == close_to([answer], rel=1e-8)


@pytest.mark.parametrize(
    "command",
    [
        "'given:Dx(x)=1000,Dx(y)=400' 'l(y)/l(x)' -i 5%",
        "'given:q(x)=0.1,q(y)=0.2' 'y-x'",
        "'given:q(x)=0.1,q(y)=0.2,q(z)=0.3' 'x+z-2*y'",
        "'given:q(x)=0.1,q(y)=0.2' 'abs(y-x)/(y-x)'",
        "exponential:mu=0.02 'l(y)/l(x)' --given 'k=1'",
        "given: 'abs(g-100)+g' --given 'g+h=500'",
        "given: h --given 'h=max(g,1000)'",
        "'gompertz:B=0.0003,c=1.07' y --given 'mu(y)=2*mu(x)'",
    ],
)
def test_what_the_starts_have_in_common_does_not_pass_as_fixed(command):
    outcome = run(f"eval {command}")
    assert (outcome.code, outcome.out) == (2, "")
    assert "do not fix" in outcome.err or "more than one answer" in outcome.err


@pytest.mark.parametrize(
    ("table", "asked", "facts", "answer"),
    [
        ("gompertz:B=0.0003,c=1.07", "y-x", ["mu(y)=2*mu(x)"], log(2) / log(1.07)),
        ("exponential:mu=0.02", "y-x", ["l(y)=0.5*l(x)"], log(2) / 0.02),
        ("given:", "l(y)/l(x)", ["p(x,10)=0.9", "y=x+10"], 0.9),
        ("demoivre:omega=100", "ecirc(x+n)", ["x+n=65"], 17.5),
    ],
)
def test_a_gap_that_the_facts_fix_is_found(table, asked, facts, answer):
    outcome = ask(table, asked, facts)
    assert outcome.code == 0, outcome.err
    assert outcome["answer"] == close_to([answer], rel=1e-9)


@pytest.mark.parametrize(
    ("name", "fact", "answer"), [("b", "b^2+b=6", 2), ("i", "190*v-88*v^2=100", 0.1)]
)
def test_preferring_the_positive_solution_is_a_guess(name, fact, answer):
    guessed = ask("given:", name, [fact])
    assert guessed["answer"] == close_to([answer], rel=1e-9)
    assert f"also hold with {name} = -" in guessed.err
    assert not ask("given:", name, [fact, f"{name}>0"]).err


@pytest.mark.parametrize(
    ("table", "asked", "facts", "answer"),
    [
        ("given:", "g", ["g+h=4", "g*h=4"], 2),
        ("given:", "g", ["g^2+h^2=50", "g+h=10"], 5),
        ("given:", "g", ["g^2-0.2*g+0.01=0"], 0.1),
        ("given:", "i", ["220*v-121*v^2=100"], 0.1),
        ("given:", "q(x)", ["p(x,2)=0.81", "q(x)+q(x+1)=0.2"], 0.1),
        ("exponential:mu={m}", "m", ["q(50,10,defer=10)=0.25"], log(2) / 10),
    ],
)
def test_a_double_root_is_one_solution(table, asked, facts, answer):
    assert ask(table, asked, facts)["answer"] == close_to([answer], rel=1e-9)


@pytest.mark.parametrize(
    ("facts", "named"),
    [
        (["g+h=4", "g*h=3.99999999"], "1.9999 or 2.0001"),
        (["(g-1e6)*(g-1e6-1)=0"], "1000000 or 1000001"),
        (["(g-1e8)*(g-1e8-10)=0"], "100000000 or 100000010"),
        (["(g-3)^2*(g-7)=0"], "3 or 7"),
        (["g^2+h^2=25", "g+h=7"], "3 or 4"),
        (["g+h=1000001", "g*h=1000000"], "1 or 1000000"),
    ],
)
def test_close_and_distant_solutions_are_named_exactly(facts, named):
    assert f"answer: {named}. Choose" in ask("given:", "g", facts).err


@pytest.mark.parametrize(("asked", "answer"), [("max(g,h)", 3), ("floor(g/2)", 1), ("min(g,1)", 1)])
def test_a_step_that_is_the_same_at_both_solutions_is_answered(asked, answer):
    assert ask("given:", asked, ["g+h=5", "g*h=6"])["answer"] == close_to([answer], rel=1e-9)


@pytest.mark.parametrize(
    ("asked", "facts"),
    [
        ("h", ["h=max(g,1000)"]),
        ("g", ["(g-h)^2=0"]),
        ("min(g,1e12)-g", ["g+h=5"]),
        ("max(n,90)", ["p(x,n)=0.9", "g+h=5", "g*h=6"]),
    ],
)
def test_samples_from_a_range_are_not_taken_for_the_only_solutions(asked, facts):
    outcome = ask("given:", asked, facts)
    assert (outcome.code, outcome.out) == (2, "")
    assert "more than one answer for answer" not in outcome.err
