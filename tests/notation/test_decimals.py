"""Functions that step at whole numbers allow for rounding error, but for nothing larger."""

import pytest

import lifecalc
from tests.support import close_to, run

# As doubles these are 4.999999999999993 and 5.000000000000007.
BELOW, ABOVE = 65.1 - 60.1, 65.4 - 60.4


@pytest.mark.parametrize(
    "claim",
    [
        "floor(65.1-60.1) == 5",
        "floor(65.1-60.1-5) == 0",
        "floor(0.29*100) == 29",
        "floor(-0.07*100) == -7",
        "floor(100000.1-99995.1) == 5",
        "floor(4.9999999999) == 4",
        "floor(1e13+0.6) == 1e13",
        "round(65.1-60.6) == 5",
        "round(1.005,2) == 1.01",
        "0.1+0.2-0.3 == 0",
        "(923456789012-800000000000) - 123456789012 == 0",
        "1000.1-1000 == 0.1",
        "65.1-60.1-5 >= 0",
        "1-0.999999999999 > 0",
        "p(60,0.3-0.1-0.2) == 1",
    ],
)
def test_claims_that_hold_on_paper(claim):
    assert lifecalc.evaluate("sult", claim)


@pytest.mark.parametrize("five", [BELOW, ABOVE, 5 + 3e-11])
@pytest.mark.parametrize(
    "question",
    [
        "adue(60,n,m=12)",
        "IA(60,n)",
        "DAterm(60,n)",
        "a(60,5,certain=n)",
        "a(60,n,certain=5)",
        "e(60,n)",
        "reserve(60,n,5)",
        "reserve(60,5,n,kind=term)",
        "premium(60,5,pay=n)",
        "premium(60,n,pay=5)",
        "adue(60,m=n/5)",
        "A(60,moment=n/5)",
    ],
)
def test_a_count_of_payments(question, five):
    found, expected = (lifecalc.evaluate("sult", question, n=n, i=0.05) for n in (five, 5))
    assert found == close_to(expected)


@pytest.mark.parametrize("five", [BELOW, ABOVE])
@pytest.mark.parametrize(
    "question",
    ["floor(n)", "adue(certain(n))", "a(certain(n))", "A(certain(n))", "q([55+n]+2*n/5)"],
)
def test_other_functions_that_step_allow_for_rounding(question, five):
    found, expected = (lifecalc.evaluate("sssm", question, n=n, i=0.05) for n in (five, 5))
    assert found == close_to(expected)


def test_a_large_number_and_a_root_at_a_step_print_as_they_are():
    outcome = run(
        "eval sult 123456789012 'solve(x,floor(x)==3)' 'solve(x,round(x)==3)' --no-header"
    )
    assert outcome.out == "123456789012,3,2.5\n"
