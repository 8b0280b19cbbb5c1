import pytest

import lifecalc
from lifecalc.notation.syntax.brackets import is_bracketed, split_outside_brackets


@pytest.mark.parametrize(
    "parts",
    [
        [""],
        ["a", "", "b", ""],
        ["B=max(1,min(2,3))", "c=1.07"],
        ["p(joint(60,70),f(1))", "q[max(1,2),3]", "A_{45,20}"],
        ["file (1.csv", "sex=f"],
        ["a", "b)", "c(1,2)"],
        ["(a", "(b,c)", "d"],
        ['if(s==")",1,2)', "`pay, gross`", "'a,b'"],
        ["men's", "women's"],
    ],
)
@pytest.mark.parametrize("mark", ",#")
def test_only_marks_outside_brackets_and_quotes_split(parts, mark):
    parts = [part.replace(",", mark) for part in parts]
    assert split_outside_brackets(mark.join(parts), mark) == parts


def test_a_text_is_bracketed_only_if_one_pair_encloses_it():
    assert is_bracketed("(a(b),c)")
    assert not any(map(is_bracketed, ["", "(a)+(b)", "((a)", "[a]", "'a'"]))


def test_a_constant_of_a_law_may_nest_brackets():
    nested = "gompertz:B=max(0.0001,min(0.0003,1)),c=1.07"
    assert lifecalc.evaluate(nested, "mu(50)") == pytest.approx(0.0003 * 1.07**50)
