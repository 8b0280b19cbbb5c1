"""A real table is hidden behind random facts, whose values are plain sums on its rates."""

import numpy as np
import pytest

import lifecalc
from tests.support import close_to, refused

pytestmark = pytest.mark.filterwarnings("ignore::lifecalc.LifecalcWarning")
SEEDS = 8


def hidden(seed):
    """The values of some symbols on a random table, its rate, and the generator."""
    random = np.random.default_rng(seed)
    rate, x, n = (
        random.uniform(0.02, 0.08),
        int(random.integers(30, 70)),
        int(random.integers(3, 20)),
    )
    q = np.minimum(
        random.uniform(2e-5, 1e-4) * 1.1 ** np.arange(125) * random.uniform(0.8, 1.2, 125), 0.9
    )
    q[-1], v, values = 1, 1 / (1 + rate), {}
    for name, age in {"x": x, "x+1": x + 1, "x+n": x + n}.items():
        alive = np.append(1, np.cumprod(1 - q[age:]))
        k, dying = np.arange(alive.size - 1), -np.diff(alive)
        values |= {
            f"q({name})": q[age],
            f"e({name})": alive[1:].sum(),
            f"A({name})": dying @ v ** (k + 1),
            f"A({name},moment=2)": dying @ v ** (2 * k + 2),
            f"adue({name})": alive[:-1] @ v**k,
            f"IA({name})": dying @ ((k + 1) * v ** (k + 1)),
        }
        if name == "x":
            values |= {
                "p(x,n)": alive[n],
                "E(x,n)": alive[n] * v**n,
                "Aterm(x,n)": dying[:n] @ v ** (k[:n] + 1),
                "adue(x,n)": alive[:n] @ v ** k[:n],
            }
    values["A(x,n)"] = values["Aterm(x,n)"] + values["E(x,n)"]
    values["premium(x)"] = values["A(x)"] / values["adue(x)"]
    values["reserve(x,n)"] = values["A(x+n)"] - values["premium(x)"] * values["adue(x+n)"]
    values["var(x,adue(certain(K+1)))"] = (values["A(x,moment=2)"] - values["A(x)"] ** 2) / (
        1 - v
    ) ** 2
    values["i"] = rate
    return values, {"x": x, "n": n}, random


def asked(values, ages, facts, question):
    given = [f"{fact} = {float(values[fact])!r}" for fact in facts]
    return lifecalc.evaluate("given:", question, given=given, **ages)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_whatever_is_answered_is_right(seed):
    values, ages, random = hidden(seed)
    facts = list(random.choice(list(values), random.integers(2, 6), replace=False))
    assert asked(values, ages, facts, facts[-1]) == close_to(values[facts[-1]], rel=1e-8)
    for question in random.choice([name for name in values if name not in facts], 2):
        try:
            answer = asked(values, ages, facts, str(question))
        except lifecalc.LifecalcError as error:
            assert "do not fix" in str(error) or "more than one answer" in str(error)
        else:
            assert answer == close_to(values[question], rel=1e-7)


IDENTITIES = [
    ("A(x) adue(x)", "i"),
    ("i q(x) A(x+1)", "A(x)"),
    ("e(x) e(x+1)", "q(x)"),
    ("A(x) A(x+n) E(x,n)", "Aterm(x,n)"),
    ("adue(x) adue(x+n)", "reserve(x,n)"),
    ("i A(x) A(x,moment=2)", "var(x,adue(certain(K+1)))"),
    ("i q(x) IA(x) A(x)", "IA(x+1)"),
    ("A(x,n) adue(x,n) premium(x)", "A(x)"),
    ("q(x) A(x,moment=2) A(x+1,moment=2) A(x+1)", "adue(x)"),
]


@pytest.mark.parametrize(("seed", "identity"), list(enumerate(IDENTITIES)))
def test_what_an_identity_fixes_is_answered_and_no_fact_can_be_spared(seed, identity):
    (values, ages, random), facts, question = hidden(seed), identity[0].split(), identity[1]
    assert asked(values, ages, facts, question) == close_to(values[question], rel=1e-8)
    facts.pop(random.integers(len(facts)))
    with refused("do not fix"):
        asked(values, ages, facts, question)
