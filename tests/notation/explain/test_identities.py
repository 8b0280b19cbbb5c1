"""The worked steps are read back as a user would, and every equality in them is computed."""

import re

import pytest

import lifecalc
from tests.support import close_to

TABLES = {
    "udd": "sssm",
    "exact": "sssm#assume=exact",
    "constant": "cdc2004#assume=constant",
    "balducci": "ilt#assume=balducci",
    "law": "exponential:mu=0.04",
    "ending": "demoivre:omega=85",
}
EXPRESSIONS = [
    "A({x},20)", "Aterm({x},20)", "Aterm({x},30,m=4)", "Abar({x})", "Abar({x},10,moment=2)",
    "A({x},m=12,moment=2)", "A({x},10,defer=5,moment=2)", "IA({x},10)", "IA({x},10,moment=2)",
    "IAterm({x},10,m=2)", "DAterm({x},10)", "adue({x},m=12)", "adue({x},10,m=4,i=3%)", "a({x})",
    "a({x},10)", "a({x},10,m=12,defer=5)", "abar({x})", "abar({x},10,certain=5)",
    "adue({x},certain=10,m=12)", "a({x},growth=2%)", "Iadue({x},10,m=4)",
    "adue({x},10,m=12,approx=woolhouse3)", "abar({x},approx=woolhouse2)", "ecirc({x},10)",
    "e({x},10)", "q({x},1.5,defer=0.25)", "premium({x},20,pay=10,kind=term,m=12)",
    "premium({x},m=inf,claims=immediate)", "reserve({x},5,20,claims=4)", "reserve({x},12,pay=10)",
    "reserve({x},5,pay=10,method=fpt)", "reserve({x},0)", "reserve({x},2.5,10)",
]  # fmt: skip
CASES = [
    *((name, "60", 0.05) for name in TABLES),
    *(("udd", x, 0.05) for x in ("[60]", "[60]+1", "60.5", "joint(60,wife(55))", "last(60,70)")),
    ("udd", "60", 0.0),
    ("udd", "60", "spot:4%@0,5%@5"),
]


def steps(text, table="sult", **settings):
    return lifecalc.explain(table, text, **{"interest": 0.05, **settings})


def chains(text):
    """Each run of things that are said to be equal."""
    text = re.sub(r"\[integral.*?: (.*?)\]", r"\1", text)
    for chain in re.sub(r"\n +=", " =", text).splitlines():
        first, *others = re.sub(r", which is .*", "", chain).strip().split(" = ")
        if others and not first.startswith(("Basis", "Between")):
            yield [first.partition(": ")[0].removeprefix("by UDD, "), *others]


@pytest.mark.parametrize(("table", "life", "interest"), CASES)
def test_every_equality_holds(table, life, interest):
    table, lives = lifecalc.load(TABLES[table]), {"wife": lifecalc.load("sult")}
    for expression in EXPRESSIONS:
        text = steps(expression.format(x=life), table, interest=interest, lives=lives)
        assert not re.search(r"e-[1-9][0-9]|nan|\binf\b(?<!m=inf)(?<!to inf)", text), text
        for first, *others in chains(text):
            values = []
            for side in (first, *others):
                # Definitions in words and unfinished sums are not notation.
                if not re.search(r"\.\.\.|\b(of|over|to|x|yearly|tpx|before)\b", side):
                    value = lifecalc.evaluate(table, side, interest=interest, lives=lives)
                    values.append(float(value))
            assert len(values) > 1, text
            assert values == close_to([values[0]] * len(values), 3e-5, 1e-6), text


# The figures are those of the Standard Ultimate Life Table at 5%.
@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("adue(12)65", ["= alpha(12) * adue65 - beta(12)", "1.0002 * 13.5498 - 0.4665"]),
        ("Aterm45:20", ["= A45 - 20E45 * A65", "0.3599", "0.35477"]),
        ("A45:20", ["= Aterm45:20 + 20E45"]),
        ("20|adue45", ["= 20E45 * adue65"]),
        ("adue45:20", ["= adue45 - 20E45 * adue65", "17.8162"]),
        ("a65", ["= adue65 - 1", "13.5498 - 1"]),
        ("adue(55,certain=10)", ["= adue(certain(10)) + 10E55 * adue65", "(1 - v^10) / d"]),
        ("Abar65", ["= i / delta * A65"]),
        ("A(4)65", ["= i / inom(4) * A65"]),
        ("2Aterm45:20", ["= 2A45 - E(45,20,moment=2) * 2A65", "= v^20 * 20E45"]),
        ("IAterm45:20", ["= IA45 - 20E45 * (IA65 + 20 * A65)"]),
        ("adue(65,m=12,approx=woolhouse2)", ["= adue65 - 11/24"]),
        ("P45", ["= A45 / adue45"]),
        ("20V45", ["= A65 - premium(45) * adue65"]),
        ("adue(last(60,70))", ["= adue60 + adue70 - adue(joint(60,70))"]),
    ],
)
def test_the_exams_route(text, shown):
    found = steps(text)
    assert all(line in found for line in shown), found
    assert "differs" not in found


@pytest.mark.parametrize("assumption", ["exact", "constant", "balducci"])
@pytest.mark.parametrize(
    "text", ["adue(12)65", "abar65:10", "reserve(45,10,20,m=4,claims=immediate)", "0.5q90.1"]
)
def test_another_assumption_is_told_what_uniform_deaths_give(assumption, text):
    found = steps(text, f"sult#assume={assumption}")
    by_udd = re.search(r"differs:.*?(\S+), which is \S+ (more|less)", found, re.DOTALL)[1]
    assert float(by_udd) == close_to(lifecalc.evaluate("sult", text, interest=0.05), 1e-9)


def test_a_variable_cannot_hide_a_symbol_of_the_working():
    assert "0.35477" in steps("Aterm(45,20)", A65=7)
