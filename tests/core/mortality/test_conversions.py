import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifecalc
from tests.support import close_to, run

UNITED_NATIONS = [
    0.23669, 0.04672, 0.00982, 0.00511, 0.00697, 0.01036, 0.01169, 0.01332, 0.01528, 0.01757,
    0.02092, 0.02517, 0.03225, 0.04241, 0.06056, 0.08574, 0.1184, 0.16226, 0.23745,
]  # fmt: skip


@pytest.mark.parametrize(
    ("method", "q"),
    [
        ("udd", 0.2 / 1.1),
        ("standard", 0.2 / 1.1),
        ("constant", 1 - np.exp(-0.2)),
        ("reed-merrell", 1 - np.exp(-0.2 - 0.008 * 0.04)),
        ("greville", 0.2 / (1 + (0.5 + (0.2 - np.log(3) / 2) / 12) * 0.2)),
        ("quadratic", 0.2 * (1 - (0.1 / 0.95) / 12) / (1 + 1 / 12)),
    ],
)
def test_each_rule_and_its_person_years(method, q):
    table = lifecalc.complete(lifecalc.from_mx("mx@60:0.1,0.2,0.3", method))
    assert table["qx"][1] == close_to(q)
    assert table["mx"][:3] == close_to([0.1, 0.2, 0.3])


@pytest.mark.parametrize(
    ("sex", "m0", "a0"),
    [
        ("male", 0.01, 0.14929 - 0.0199545),
        ("female", 0.05, 0.04667 + 0.05 * 3.88089),
        (None, 0.2, (0.29915 + 0.31411) / 2),
    ],
)
def test_andreev_kingkade(sex, m0, a0):
    table = lifecalc.load(f"mx@0:{m0},0.001", sex=sex)
    assert lifecalc.prob(table, 0)["die"] == close_to(m0 / (1 + (1 - a0) * m0))


def test_the_united_nations_worked_example(write):
    """Model Life Tables for Developing Countries, 1982."""
    ages = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 85, 5)), "85+"]
    text = "age,nmx\n" + "".join(f"{a},{m}\n" for a, m in zip(ages, UNITED_NATIONS, strict=True))
    table = lifecalc.complete(lifecalc.from_mx(write(text), sex="male"), [0, 1, 20, 60, 85])
    assert table["ex_complete"] == close_to([35.000, 42.901, 36.868, 13.080, 4.211], abs=0.005)


def test_a_rate_too_high_for_its_rule():
    with pytest.warns(lifecalc.LifecalcWarning, match="age 101"):
        table = lifecalc.load("mx@100:0.5,3,2.5")
    assert lifecalc.complete(table)["qx"] == close_to([0.4, 1 - np.exp(-3), 1, np.nan])


def test_deaths_with_exposure_and_a_zero_rate(write):
    table = lifecalc.complete(write("age,deaths,exposure\n80,50,1000\n81,0,900\n82+,200,800\n"))
    assert table["qx"] == close_to([0.05 / 1.025, 0, 1])
    assert table["ex_complete"][1:] == close_to([5, 4])


def test_a_formula_is_followed_past_the_listed_ages():
    table = lifecalc.from_mx("mx:0.00005*1.1^x", "constant")
    assert lifecalc.complete(table)["age"][-1] < 120
    assert lifecalc.prob(table, 120)["die"] == close_to(-np.expm1(-0.00005 * 1.1**120))


@pytest.mark.parametrize(
    "method", ["standard", "udd", "constant", "greville", "reed-merrell", "quadratic"]
)
@given(
    st.lists(
        st.one_of(st.floats(1e-7, 30), st.floats(0.3, 3), st.just(0.0)), min_size=2, max_size=7
    ),
    st.sampled_from([1, 5, 10]),
    st.sampled_from(["closed", "open", "with a hole"]),
)
def test_the_rate_that_comes_out_is_the_one_that_went_in(method, m, width, kind):
    width = 1 if method == "quadratic" else width
    rows = [f"{40 + k * width},{width},{rate!r}" for k, rate in enumerate(m)]
    end = 40 + len(m) * width
    rows += {"closed": [], "open": [f"{end}+,,0.6"]}.get(
        kind, [f"{end},{width},", f"{end + width},{width},0.1"]
    )
    outcome = run(f"from-mx - --use mx --method {method}", "\n".join(["age,n,mx", *rows]))
    assert outcome["mx"][: len(m)] == close_to(m, 1e-9)


@pytest.mark.parametrize("first", [0.1, 800])
def test_kannisto_is_fitted_however_few_are_left(first):
    # These forces have logits in a straight line, which goes on to 1/2 at age 43.5 and 2/3 at 44.5.
    table = lifecalc.from_mx(
        f"mx@40:{first * 20},{1 / 5},{1 / 3},0.5", "constant", close="kannisto"
    )
    assert lifecalc.evaluate(table, "p44") == close_to(
        ((1 + 2**0.5) / (1 + 2**1.5)) ** (1 / np.log(2))
    )
