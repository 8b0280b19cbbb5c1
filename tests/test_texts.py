"""Every figure printed in the three texts, with the misprints of docs/methods.md corrected."""

import numpy as np
import pytest

import lifecalc
from tests.support import DATA, close_to

EXAMPLE_4 = "lx@80:250,217,161,107,62,28,0"


class TestArcones:
    """Arcones, Manual for SOA Exam MLC, section 3.1."""

    def test_the_us_2004_table(self):
        ages, q1000, ex = np.loadtxt(DATA / "us-2004-printed.csv", delimiter=",", skiprows=1).T
        table = lifecalc.complete("cdc2004", ages)
        assert 1000 * table["qx"] == close_to(q1000, abs=5.1e-4)
        assert table["ex_complete"] == close_to(ex, abs=5.1e-5)
        assert lifecalc.evaluate("cdc2004", "l(x)", x=range(113, 120)) == close_to([0] * 7)

    def test_example_1(self):
        table = lifecalc.complete("lx@0:100000,97523,94123,91174,87234,85938")
        p = [0.97523, 0.9651364294, 0.968668657, 0.9567859258, 0.9851434074, np.nan]
        q = [0.02477, 0.03486357064, 0.03133134303, 0.04321407419, 0.01485659261, np.nan]
        assert table["dx"] == close_to([2477, 3400, 2949, 3940, 1296, np.nan])
        assert table["px"] == close_to(p, abs=5.1e-10)
        assert table["qx"] == close_to(q, abs=5.1e-12)

    @pytest.mark.parametrize(
        "claim",
        [
            "l10 == 99129", "l36 == 97126", "d35 == 124", "5d35 == 733", "50q0 ~ 0.06265",
            "60p0 ~ 0.88038", "45|20q0 ~ 0.12292", "25q25 ~ 0.04591535533",
            "35p25 ~ 0.896097551", "25|15q25 ~ 0.1081061824", "5p20 ~ 0.9953094449",
            "5p60 ~ 0.9440696063", "5p80 ~ 0.7107834956", "5p20 > 5p60 > 5p80",
        ],
    )  # fmt: skip
    def test_examples_2_and_3(self, claim):
        assert lifecalc.evaluate("cdc2004", claim)

    def test_the_abridged_table_of_example_2(self):
        printed = [
            100000, 99202, 99129, 99036, 98709, 98246, 97776, 97250, 96517, 95406,
            93735, 91357, 88038, 83114, 76191, 66605, 53925, 38329, 22219, 9419,
        ]  # fmt: skip
        assert list(lifecalc.evaluate("cdc2004", "l(x)", x=range(0, 100, 5))) == printed

    def test_example_4(self):
        deaths = [33, 56, 54, 45, 34, 28]
        assert lifecalc.complete(EXAMPLE_4)["dx"] == close_to([*deaths, 0])
        assert lifecalc.curtate_pmf(EXAMPLE_4, 80)["pmf"] == close_to(np.divide(deaths, 250))

    def test_example_5(self):
        moments = lifecalc.curtate(EXAMPLE_4, 80)
        found = [moments[name] for name in ("mean", "second_moment", "variance")]
        assert found == close_to([2.3, 7.684, 2.394])
        assert lifecalc.curtate(EXAMPLE_4, 80, 3)["mean"] == close_to(1.94)


class TestDutangSpedicato:
    """Dutang and Spedicato, Computational details of demographic functions."""

    @pytest.mark.parametrize(
        ("assume", "printed"),
        [
            ("lin", [0.8639604, 0.7279208, 0.5918812, 0.5056079, 0.4193345, 0.3330612]),
            ("hyp", [0.8131121, 0.6850791, 0.5918812, 0.4701083, 0.3898924, 0.3330612]),
            ("exp", [0.8396111, 0.7049468, 0.5918812, 0.4886498, 0.4034232, 0.3330612]),
        ],
    )
    def test_fractional_times(self, assume, printed):
        table = lifecalc.load("soa08", assume=assume)
        assert lifecalc.prob(table, 100, np.arange(1, 7) / 3)["survive"] == close_to(
            printed, abs=6e-8
        )

    @pytest.mark.parametrize(
        ("assume", "printed"),
        [
            ("lin", [0.9940801, 0.9939968, 0.9939134, 0.9938298, 0.9937460, 0.9936620, 0.9935779]),
            ("hyp", [0.9940801, 0.9939960, 0.9939120, 0.9938282, 0.9937446, 0.9936612, 0.9935779]),
            ("exp", [0.9940801, 0.9939964, 0.9939127, 0.9938290, 0.9937453, 0.9936616, 0.9935779]),
        ],
    )
    def test_fractional_ages(self, assume, printed):
        table = lifecalc.load("soa08", assume=assume)
        assert lifecalc.prob(table, 50 + np.arange(7) / 6)["survive"] == close_to(printed, abs=6e-8)

    def test_large_ages(self):
        printed = [1.932519e-06, 5.431077e-07, 1.350422e-07, 2.935883e-08, 5.508989e-09, *[0] * 6]
        with pytest.warns(lifecalc.LifecalcWarning, match="nobody is left at age 141"):
            assert lifecalc.prob("soa08", range(135, 146))["survive"] == close_to(printed, rel=1e-5)


class TestMcCutcheon:
    """McCutcheon, Some Remarks on the Basic Mortality Functions."""

    ages = (*range(20, 101, 10), 109)

    def test_the_exact_table(self):
        table = lifecalc.complete("elt12-female", self.ages)
        lx = [97336, 96811, 95723, 93082, 86966, 72481, 41893, 8783, 263, 2]
        px = [
            0.99956,
            0.99925,
            0.9982,
            0.9956,
            0.98912,
            0.96897,
            0.90892,
            0.77871,
            0.62113,
            0.53035,
        ]
        mx = [
            0.00044,
            0.00075,
            0.0018,
            0.00441,
            0.01093,
            0.03152,
            0.09542,
            0.24969,
            0.47535,
            0.63354,
        ]
        assert table["lx"] == close_to(lx, abs=0.5)
        # p70 and m80 lie a hair below a half, and were rounded up.
        assert table["px"] == close_to(px, abs=5.1e-6)
        assert table["mx"] == close_to(mx, abs=5.1e-6)

    def test_the_published_table_beside_it(self):
        table = lifecalc.complete(lifecalc.from_mx("elt12-female", "quadratic"), self.ages)
        lx = [97336, 96811, 95724, 93080, 86967, 72483, 41890, 8782, 264, 2]
        px = [0.9995, 0.9992, 0.9982, 0.9956, 0.9891, 0.9689, 0.9089, 0.7787, 0.62212, 0.5342]
        assert table["lx"] == close_to(lx, abs=3.5)
        assert table["px"] == close_to(px, abs=1e-4)

    def test_a_constant_rate_gives_exponential_survival(self):
        assert lifecalc.prob("mx:0.05", 0, 7.3)["survive"] == close_to(np.exp(-0.365))

    def test_raising_later_rates_raises_q_at_every_age(self):
        raised = lifecalc.prob("mx:0.05*(1+0.04*min(max(x-10,0),1))", range(15))["die"]
        assert (raised > -np.expm1(-0.05) + 1e-8).all()

    def test_q_does_not_determine_survival(self):
        wavy = lifecalc.load("s:(1+0.005*sin(2*pi*x))*exp(-0.05*x)")
        assert lifecalc.prob(wavy, [0, 0.3, 7.75])["die"] == close_to([-np.expm1(-0.05)] * 3, 1e-10)
