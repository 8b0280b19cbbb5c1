import numpy as np
import pytest
from mpmath import diff, log, mpf

import lifecalc
from tests import reference
from tests.support import close_to, refused

ELT12 = reference.mccutcheon(*reference.elt12(), terms=190)


def gompertz_series():
    b, c = mpf("0.00005"), mpf("1.1")
    return reference.mccutcheon(lambda x: b * c**x, lambda x: b * c**x / log(c), terms=140)


def kinked_series():
    """m rises in a straight line from 0.5 to 0.6 between ages 3.3 and 4.3."""

    def ramp(x):
        return min(max(x - mpf("3.3"), 0), 1)

    def total(x):
        return x / 2 + (ramp(x) ** 2 / 2 + max(x - mpf("4.3"), 0)) / 10

    return reference.mccutcheon(lambda x: mpf("0.5") + ramp(x) / 10, total, terms=90)


@pytest.mark.parametrize(
    ("spec", "series", "spans"),
    [
        ("elt12-female", ELT12, [(20, 1), (65.5, 0.25), (65.5, 20), (40.1, 1e-9), (130, 2)]),
        ("mx:0.00005*1.1^x", gompertz_series(), [(0, 1), (60.25, 0.5), (115, 1)]),
        ("mx:0.5+0.1*min(max(x-3.3,0),1)", kinked_series(), [(0, 0.2), (0.1, 0.5), (3, 2)]),
    ],
)
def test_survival_matches_the_series_summed_directly(spec, series, spans):
    expected = [1 - series(mpf(x) + t) / series(mpf(x)) for x, t in spans]
    assert lifecalc.prob(spec, *np.transpose(spans))["die"] == close_to(expected, 1e-11)


def test_force_and_expectation():
    _, total = reference.elt12()
    row = lifecalc.complete("elt12-female", 65, force=True)
    assert row["mu"] == close_to([-diff(ELT12, mpf(65)) / ELT12(mpf(65))])
    # L(x) is exp(-M(x)) on the scale of the series.
    years = sum(reference.exp(-total(mpf(age))) for age in range(65, 220))
    assert row["ex_complete"] == close_to([years / ELT12(mpf(65))])


@pytest.mark.parametrize(
    "formula",
    [
        "0.0001",
        "0.0001+1e-8*x",
        "0.02+0.3*exp(-x)",
        "0.02+0.001*sin(x/3)",
        "3/(1+x)",
        "exp(exp(x/20))/1000",
    ],
)
def test_the_central_rate_comes_back_at_any_age(formula):
    ages = np.array([0, 0.4, 33.7, 55])
    expected = lifecalc.evaluate("sult", formula, x=ages)
    assert lifecalc.evaluate(f"mx:{formula}", "m(x)", x=ages) == close_to(expected, 1e-11)


def test_a_very_low_rate():
    row = lifecalc.complete("mx:0.0001", 0)
    assert [row["qx"][0], row["ex_complete"][0]] == close_to([-np.expm1(-1e-4), 10000])


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("0.1*exp(-x/10)", ["condition (a)", "converges (to 1)"]),
        ("1/(1+x)", ["too slowly", "10,000,000 terms"]),
        ("0.01+0.49/(1+exp(-40*(x-50)))", ["condition (c)", "age 0", "near age 50"]),
        ("0.01+0.01*floor(x/10)", ["condition (c)", "age 10"]),
        ("0.1-0.002*x", ["positive", "age 50"]),
        ("0.001*x", ["positive", "start="]),
    ],
)
def test_a_rate_that_breaks_a_condition_is_refused(formula, words):
    with refused(*words):
        lifecalc.from_mx(f"mx:{formula}")


def test_tabulated_rates_through_a_spline():
    m, _ = reference.elt12()
    spec = "mx@20:" + ",".join(repr(float(m(mpf(age)))) for age in range(20, 111))
    ages = [20, 45, 80, 100]
    expected = [1 - ELT12(mpf(age + 1)) / ELT12(mpf(age)) for age in ages]
    assert lifecalc.prob(lifecalc.from_mx(spec, "exact"), ages)["die"] == close_to(expected, 1e-7)


@pytest.mark.parametrize("rates", ["0.1,0,0.3", "0.3,0.2,0.1", "0.01,0.5,0.01,0.5,0.6"])
def test_rough_rates_are_pointed_to_the_standard_method(rates):
    with refused("method='standard'"):
        lifecalc.from_mx(f"mx@60:{rates}", "exact")


def test_the_methods_are_compared_with_the_exact_one():
    m, exact = float(reference.elt12()[0](mpf(100))), 1 - ELT12(mpf(101)) / ELT12(mpf(100))
    answer = lifecalc.compare_mx("elt12-female", 100)
    errors = dict(zip(answer["method"][0], answer["error"][0], strict=True))
    assert len(errors) == 7
    assert [errors["exact"], errors["udd"]] == close_to([0, m / (1 + m / 2) / exact - 1], 1e-9)


def test_a_later_start_keeps_the_table():
    later = lifecalc.complete(lifecalc.from_mx("elt12-female", start=60))
    assert later["lx"][0] == close_to(97336 * ELT12(mpf(60)) / ELT12(mpf(20)))
