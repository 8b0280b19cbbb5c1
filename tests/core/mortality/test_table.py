import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import diff, mpf

import lifecalc
from tests import reference
from tests.support import ASSUMPTIONS, close_to, rates, refused, table_of

STEEP = [0.01, 1e-11, 0.0, 0.3, 0.9999, 0.5, 1.0]
shares = st.floats(0, 1)


@pytest.mark.parametrize("assumption", ASSUMPTIONS)
@pytest.mark.parametrize(
    ("x", "t", "u"),
    [
        (0, 1, 0),
        (0.25, 0.5, 0),
        (0.5, 1e-10, 0),
        (1, 2, 0),
        (1.5, 0.25, 0),
        (0.3, 1.2, 2.9),
        (4.9, 0.3, 0),
    ],
)
def test_probabilities(assumption, x, t, u):
    s = reference.table_survival(STEEP, assumption)
    opens, closes, start = s(mpf(x) + u), s(mpf(x) + u + t), s(mpf(x))
    answer = lifecalc.prob(table_of(STEEP, assume=assumption), x, t, u)
    assert answer["survive"] == close_to(closes / start)
    assert answer["die"] == close_to((opens - closes) / start)
    assert answer["deaths"] == close_to(100000 * (opens - closes))


@pytest.mark.parametrize("assumption", ASSUMPTIONS)
@pytest.mark.parametrize("x", [0.5, 3, 4.75])
def test_force_and_density_are_from_the_right(assumption, x):
    s = reference.table_survival(STEEP, assumption)
    slope = diff(s, mpf(x), direction=1)
    answer = lifecalc.fractional(table_of(STEEP), 0, x, [assumption])
    assert answer["force"] == close_to([-slope / s(mpf(x))])
    assert answer["density"] == close_to([-slope])


@pytest.mark.parametrize("assumption", ASSUMPTIONS)
@pytest.mark.parametrize("x", [0, 2.5, 4])
def test_complete_moments_in_steep_and_empty_years(assumption, x):
    s = reference.table_survival(STEEP, assumption)
    mean = reference.integral(s, x, 7) / s(mpf(x))
    second = reference.integral(lambda y: 2 * (y - x) * s(y), x, 7) / s(mpf(x))
    answer = lifecalc.lifetime(table_of(STEEP, assume=assumption), x)
    assert answer["mean"] == close_to(mean, 1e-10)
    assert answer["variance"] == close_to(second - mean**2, 1e-10)


def test_a_tiny_variance_keeps_its_digits():
    table, q = table_of([1e-11, 1.0]), mpf(1e-11)
    assert lifecalc.curtate(table, 0, 1)["variance"] == close_to(q * (1 - q))
    assert lifecalc.lifetime(table, 0, 1)["variance"] == close_to(q / 3 - q * q / 4, 1e-10)


@given(rates, st.sampled_from(ASSUMPTIONS), shares, shares, shares)
def test_survival_multiplies(q, assumption, a, b, c):
    x, s = a * (len(q) - 1) / 2, b * (len(q) - 1) / 2
    table, t = table_of(q, assume=assumption), 3 * c
    parts = lifecalc.evaluate(table, "p(x,s)*p(x+s,t)", x=x, s=s, t=t)
    assert lifecalc.prob(table, x, s + t)["survive"] == close_to(parts, abs=1e-12)


@given(rates, st.sampled_from(ASSUMPTIONS), shares)
def test_probabilities_sum_to_one(q, assumption, a):
    table, x = table_of(q, assume=assumption), a * (len(q) - 1)
    distribution = lifecalc.curtate_pmf(table, x)
    assert distribution["pmf"].sum() == close_to(1)
    assert np.cumsum(distribution["pmf"]) == close_to(distribution["cdf"])
    mean = distribution["k"] @ distribution["pmf"]
    assert lifecalc.curtate(table, x)["mean"] == close_to(mean, abs=1e-13)
    assert lifecalc.curtate_pmf(table, x, 2)["pmf"].sum() == close_to(1)


@given(rates, shares)
def test_the_assumptions_are_ordered(q, t):
    uniform, constant, balducci = lifecalc.fractional(table_of(q), range(len(q)), t)["survive"].T
    assert (uniform >= constant - 1e-15).all()
    assert (constant >= balducci - 1e-15).all()


@given(rates, st.sampled_from(["lx", "qx", "px", "dx", "mx"]))
def test_a_table_comes_back_from_each_column(q, column):
    q = [max(rate, 1e-4) for rate in q]
    whole = lifecalc.complete(table_of(q))
    cells = ",".join(repr(float(cell)) for cell in whole[column] if not np.isnan(cell))
    spec = f"{column}@0:{cells}"
    again = lifecalc.from_mx(spec, "udd") if column == "mx" else lifecalc.load(spec)
    assert lifecalc.complete(again)["qx"] == close_to(whole["qx"], 1e-9)


def test_rounding_does_not_move_a_span_into_the_wrong_year():
    table = lifecalc.load("qx@60:0.1,0.2,1", assume="constant")
    assert lifecalc.prob(table, 60.1, 0.7, 1.2)["survive"] == close_to(0.9**0.9 * 0.8)
    assert lifecalc.fractional(table, 60.1, 0.3 * 3, ["constant"])["force"] == close_to(
        [-np.log(0.8)]
    )


def test_wide_rows_are_interpolated_with_a_note():
    table = lifecalc.from_columns({"age": [0, 5, 10], "lx": [100, 50, 0]})
    with pytest.warns(lifecalc.LifecalcWarning, match="wider than a year"):
        answer = lifecalc.fractional(table, 0, 2, ["udd", "constant"])
    assert answer["survive"] == close_to([0.8, 0.5**0.4])
    assert answer["force"] == close_to([0.1 / 0.8, np.log(2) / 5])


@pytest.mark.parametrize("lived", [0.02, 0.3, 0.499, 0.8])
def test_published_person_years_come_back(lived):
    table = lifecalc.from_columns({"age": [0, 1], "qx": [0.4, 1], "ax": [lived, 0.5]})
    assert lifecalc.complete(table)["Lx"][0] == close_to(60000 + 40000 * lived)
    deaths = lifecalc.prob(table, 0, 0.25, [0, 0.25, 0.5])["die"]
    assert deaths[1] / deaths[0] == close_to(deaths[2] / deaths[1])


class TestClosing:
    def test_an_unclosed_table_refuses_only_what_lies_past_it(self):
        assert lifecalc.curtate("lx@0:100,50,25", 0, 2)["mean"] == close_to(0.75)
        assert lifecalc.evaluate("lx@0:100,50,25", "adue0:3", interest=0) == close_to(1.75)
        for question in ("e0", "2.01p0", "quantile(0,0.9)", "Aterm0:3", "mu2"):
            with refused("close='last-age'"):
                lifecalc.evaluate("lx@0:100,50,25", question, interest=0)

    @pytest.mark.parametrize(("method", "mean"), [("last-age", 0.75), ("constant", 1)])
    def test_simple_closings(self, method, mean):
        table = lifecalc.load("lx@0:100,50,25", close=method)
        assert lifecalc.curtate(table)["mean"] == close_to(mean)

    def test_kannisto_continues_a_logistic_force(self):
        ages = np.arange(80, 121)
        hazards = np.diff(np.log1p(np.exp(0.11 * (ages - 100)))) / 0.11
        table = lifecalc.from_columns(
            {"age": ages[:20], "px": np.exp(-hazards[:20])}, close="kannisto"
        )
        assert lifecalc.prob(table, ages[20:-1])["survive"] == close_to(np.exp(-hazards[20:]), 1e-3)

    def test_closings_that_cannot_work(self):
        with refused("no deaths"):
            lifecalc.load("lx@0:100,50,50", close="constant")
        with refused("rising rates"):
            lifecalc.load("qx@90:0.3,0.2,0.1", close="kannisto")


@pytest.mark.parametrize("age", [0, 1.5, 2, 2.5, 40])
def test_nobody_survives_a_constant_tail_for_ever(age):
    table = lifecalc.load("lx@0:100,50,25", close="constant")
    with np.errstate(all="ignore"):
        hazards = table.hazard(np.full(2, float(age)), np.array([np.inf, 0.0]))
    assert hazards.tolist() == [np.inf, 0]
