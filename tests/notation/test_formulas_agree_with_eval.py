"""The formula of a table and `eval` give every construct the same value."""

from math import log, pi, sqrt
from random import Random

import numpy as np
import pytest

import lifecalc
from lifecalc.notation.formulas import parse_formula
from lifecalc.notation.operations import MATHEMATICS, OPERATORS
from lifecalc.notation.special_forms import FORMULA_TOTALS
from lifecalc.notation.syntax.parser import parse
from lifecalc.notation.syntax.tree import Call
from tests.support import close_to

TABLE = lifecalc.load("sult")
AGES = [0, 0.3, 3, 65.1]
SIGNS = ["<", "<=", ">", ">=", "==", "!="]


def by_formula(text, ages):
    with np.errstate(all="ignore"):
        return parse_formula(text)(np.array(ages, dtype=float))[0]


def by_eval(text, age):
    """Return NaN if the expression is refused."""
    try:
        return float(lifecalc.evaluate(TABLE, text, x=age))
    except lifecalc.LifecalcError:
        return np.nan


# These values are for x = 3.
CONSTRUCTS = {
    "-x + 2*x - x/4 + x^2": 11.25, "pi*5%": pi / 20, "sqrt(0.3-x*0.1)": 0, "floor(65.1-60.1)": 5,
    "0.1*x + 0.2 - 0.5 == 0": 1, "x*0.1 <= 0.3": 1, "x*0.1 > 0.3": 0, "x*0.1 != 0.3": 0,
    "0.3 < x*0.1": 0, "0.3 >= x*0.1": 1, "1 < x < 2": 0, "if(1.234~1.2,1,2)": 1, "x/7 ~ 0.42": 0,
    "x/7 ~ 43%": 1, "not x": 0, "x and 0": 0, "0 or x": 1, "x > 5 and sqrt(-x)": 0,
    "x or 1/0": 1, "if(x, 7, ln(-x))": 7, "exp(log(x)) + ln(x)": 3 + log(3), "sqrt(x)": sqrt(3),
    "sin(x)^2 + cos(x)^2": 1, "erf(x/3)": 0.8427007929497149, "abs(1-x)": 2, "min(5,x,4)": 3,
    "max(x,4)": 4, "round(2.675, x-1)": 2.68, "ceil(x*0.1*10)": 3, "z(Phi(x/3))": 1,
    "sum(k,1,x,k^2)": 14, "sum(k,1,4,k*x)": 30, "sum(k,x,1,k)": 0, "sum(k,0,inf,x^-k)": 1.5,
    "sum(k,0,inf,if(k<5 or k==100,x,0))": 18, "sum(j,1,x,sum(k,1,j,x*k))": 30,
    "sum(x,1,x,x)": 6, "integral(t,0,x,t)": 4.5, "integral(t,-1,x,x*abs(t))": 15,
    "integral(t,0,1,1/sqrt(t))": 2, "integral(t,0,1,x/sqrt(t))": 6, "integral(t,0,1,ln(t))": -1,
    "integral(t,0,inf,exp(-x*t))": 1 / 3, "integral(t,x,x,t)": 0, "pick(x-2,1/0,x,7)": 3,
}  # fmt: skip


@pytest.mark.parametrize("text", CONSTRUCTS)
def test_both_give_the_known_value(text):
    expected = close_to(CONSTRUCTS[text], 1e-12, abs=0)
    assert by_eval(text, 3) == expected
    assert by_formula(text, [3])[0] == expected


def test_the_known_values_cover_every_operation():
    nodes = [node for text in CONSTRUCTS for node in parse(text).walk()]
    called = {node.name for node in nodes if isinstance(node, Call)}
    assert called == {*OPERATORS, *MATHEMATICS, *FORMULA_TOTALS}


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(-x) < 1", "sqrt(-x)^0", "if(ln(-x), 1, 1)", "not z(x)", "integral(t,x,1,t)",
        "integral(t,0,1,1/t)", "integral(t,0,1,x/t)", "integral(t,0,1,x/t^1.01)",
        "integral(t,0,1,1/(t-0.3)^2)", "integral(t,0,x,1/(x-t))", "integral(t,0,x,sqrt(1-t))",
        "sum(k,1,4,sqrt(x-k))",
    ],
)  # fmt: skip
def test_neither_gives_a_value_to_what_is_undefined(text):
    assert np.isnan(by_eval(text, 3))
    assert np.isnan(by_formula(text, [3])[0])


def random_expression(random, depth, inside_total=False):
    if depth == 0:
        names = ["x", "k"] if inside_total else ["x"]
        return random.choice([*names, *names, "0", "1", "2", "0.1", "0.2", "0.3", "60.1", "5%"])

    def operand(inside_total=inside_total):
        return random_expression(random, random.randrange(depth), inside_total)

    constructs = ["operator"] * 4 + ["function"] * 4 + ["~", "prefix"]
    if not inside_total:
        # Totals within totals would be slow.
        constructs += ["sum", "integral"]
    match random.choice(constructs):
        case "operator":
            sign = random.choice([*"++--**/^", "and", "or", *SIGNS])
            return f"({operand()} {sign} {operand()})"
        case "function":
            name = random.choice(list(MATHEMATICS))
            operands = [operand() for _ in range(MATHEMATICS[name].arity.fewest)]
            return f"{name}({', '.join(operands)})"
        case "~":
            return f"({operand()} ~ {random.choice(['0', '0.3', '3', '7e1'])})"
        case "prefix":
            return f"({random.choice(['-', 'not '])}{operand()})"
        case "sum":
            return f"sum(k, 1, {random.choice(['3', 'floor(x)'])}, {operand(True)})"
        case "integral":
            integrand = random.choice(["exp(-k/9)", "sin(k*x/9)", "floor(k)", "if(k < 1.5, x, k)"])
            return f"(integral(k, 0, {random.choice('2x')}, {integrand}) * {operand()})"


@pytest.mark.parametrize("seed", range(4))
def test_a_random_formula_has_every_value_that_eval_gives(seed):
    random = Random(seed)
    compared = 0
    for _ in range(50):
        text = random_expression(random, 4)
        expected = np.array([by_eval(text, age) for age in AGES])
        has_value = ~np.isnan(expected)
        found = by_formula(text, AGES)[has_value]
        assert found == close_to(expected[has_value], 1e-10, abs=1e-13), text
        compared += has_value.sum()
    assert compared > 120


def test_a_scale_compares_as_eval_does():
    table = "qx@0:0.1,0.1,0.1,0.1,0.1,1#scale=if(x*0.1<=0.3,2,1)"
    assert lifecalc.evaluate(table, "q(x)", x=[3, 4]) == close_to([0.2, 0.1])


def test_a_jump_falls_at_the_age_that_is_written():
    assert lifecalc.evaluate("s:if(x<100,1-x/100,0)", "e50") == close_to(24.5, 1e-14, abs=0)
