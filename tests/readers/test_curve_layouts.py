"""Layouts like those of publishers, filled with figures made up for these tests."""

import re
from datetime import date, timedelta

import pytest

import lifecalc
from tests.support import close_to, refused

# In each layout, the curve that is picked has 3%, 4% and 5% at 1, 2 and 10 years.
TIMES, FACTORS = [1, 2, 10], [1.03**-1, 1.04**-2, 1.05**-10]

LAYOUTS = {
    "underscores": ("term_months,spot_pct\n12,3\n24,4\n120,5\n", ""),
    "joined words": ("TermMonths,SpotBps\n12,300\n24,400\n120,500\n", ""),
    "a letter for the period": ("tenor_m,rate\n12,3%\n24,4%\n120,5%\n", ""),
    "a unit under the header": ("Term,Spot\n(months),(%)\n12,3\n24,4\n120,5\n", ""),
    "months and years": ("Months,Years,Rate\n12,1,3%\n24,2,4%\n120,10,5%\n", ""),
    "other columns": (
        "Term,Spread (bp),Rate,DF,Forward\n1,80,.03,.97,.03\n2,85,.04,.92,.05\n10,90,.05,.6,.05\n",
        "",
    ),
    "parameters": (
        ",Region,North,South,West\n,,N_30,S_30,W_30\n,Coupons,1,2,4\n"
        ",Last liquid maturity (years),20,30,50\n,Ultimate forward rate,3.3,3.4,3.5\n,VA,,,\n"
        ",1,.01,.03,.02\n,2,.01,.04,.02\n,10,.01,.05,.02\n",
        "column=South",
    ),
    "a row for each day": (
        "Date,1 Yr,2 Yr,5 Yr,10 Yr\n01/04/2030,1,2,2.5,3\n01/03/2030,3,4,N/A,5\n",
        "column=01/03/2030,unit=percent",
    ),
    "two rows of terms": (
        ",Spot curve\nMaturity\nmonths:,12,24,120\nyears:,1,2,10\n#VALUE!\n"
        "2030-01-02,1.1,1.2,1.3\n2030-01-03,,,\n2030-01-04,3,4,5\n",
        "column=2030-01-04,unit=percent",
    ),
    "dates across the top": (
        "Pension discount curve\nSpot rates (%)\n\n,12/31/2030,11/30/2030\n"
        "Index rate,4.71,4.62\nDuration,15.2,15.4\n0.5,2.9,2.8\n1.0,3.1,3\n2.0,4.1,4\n10.0,5.1,5\n",
        "column=11/30/2030",
    ),
    "years across the top": ("Maturity,2029,2030\n1,2%,3%\n2,2%,4%\n10,2%,5%\n", "column=2030"),
    "a row for each year": ("Year,1,2,10\n2029,2%,2%,2%\n2030,3%,4%,5%\n", "column=2030"),
    "headings that span": (
        ",EUR,,USD,\nTerm,Spot,Factor,Spot,Factor\n"
        "1,1%,.99,3%,.97\n2,1%,.98,4%,.92\n10,1%,.9,5%,.61\n",
        "column=USD",
    ),
    "long form": (
        "date,term,rate\n2029-12-31,1,1%\n2029-12-31,2,1%\n2029-12-31,10,1%\n"
        "2030-12-31,1,3%\n2030-12-31,2,4%\n2030-12-31,10,5%\n",
        "column=2030-12-31",
    ),
    "long form by kind": (
        "term,type,value\n1,par,1%\n1,spot,3%\n2,par,1%\n2,spot,4%\n10,par,1%\n10,spot,5%\n",
        "",
    ),
    "one under another": (
        "Euro\nTerm,Spot\n1,1%\n2,1%\n\nDollar\nTerm,Spot\n1,3%\n2,4%\n10,5%\n",
        "column=Dollar",
    ),
    "one under another, across": (
        "Term,1,2,10\nForward rates\nEUR,1%,1%,1%\nSpot rates\nEUR,3%,4%,5%\n",
        "column=Spot rates EUR",
    ),
    "side by side": ("Term,EUR,,Term,USD\n1,1%,,1,3%\n3,1%,,2,4%\n5,1%,,10,5%\n", "column=USD"),
    "side by side, in other periods": (
        "Months,EUR,,Years,USD\n3,1%,,1,3%\n6,1%,,2,4%\n9,1%,,10,5%\n",
        "column=USD",
    ),
    "a month of valuation": ("Month,December\nTerm,Spot\n1,3%\n2,4%\n10,5%\n", ""),
    "a year of valuation": ("Year,2030\nTerm (months),Spot\n12,3%\n24,4%\n120,5%\n", ""),
    "a comma in a name": (
        'Term,"EUR, AA","EUR, A"\n1,3%,1%\n2,4%,1%\n10,5%,1%\n',
        "column=(EUR, AA)",
    ),
    "half-years": ("Term (half-years),Rate\n2,3%\n4,4%\n20,5%\n", ""),
    "words run together": ("termmonths,spotrate\n12,3%\n24,4%\n120,5%\n", ""),
    "row numbers": ("No,Year,Discount\n1,1,3%\n2,2,4%\n3,10,5%\n", ""),
    "factors headed as discount": ("t,Rate,Discount\n1,.03,.97\n2,.04,.92\n10,.05,.61\n", ""),
    "months under years": (
        "Spot Rates, Percent\n,,2029,,2030,\nMaturity,,Jan,Feb,Jan,Feb\n\n"
        "1.0,,1,1,1,3\n2.0,,1,1,1,4\n10.0,,1,1,1,5\n",
        "column=2030 Feb",
    ),
    "an index beside each month's curve": (
        "Pension discount curve (%)\nDate,Index,Duration,6 Month,1 Year,2 Year,10 Year\n"
        "Nov-30,4.6,15.1,1,1,1,1\nDec-30,4.7,15.2,2.5,3,4,5\n",
        "column=Dec-30",
    ),
    "comments": ("Term,Rate,Note\n1,3%,\n2,4%,interpolated\n10,5%,\n", ""),
}


def discount_factors(spec):
    return lifecalc.evaluate("sult", "v(t)", t=TIMES, interest=spec)


@pytest.mark.parametrize(("text", "options"), LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(text, options, write):
    spec = f"{write(text)}#{options}".removesuffix("#")
    assert discount_factors(spec) == close_to(FACTORS)


@pytest.mark.parametrize("layout", [key for key in LAYOUTS if "column=" in LAYOUTS[key][1]])
def test_no_curve_is_taken_by_default_and_the_advice_picks_one(layout, write):
    path = write(LAYOUTS[layout][0])
    with pytest.raises(lifecalc.LifecalcError, match="several curves") as error:
        discount_factors(path)
    advice = re.search(r"#(column=.*)\.$", str(error.value))[1]
    assert discount_factors(f"{path}#{advice},unit=percent")[0] != close_to(1)


def test_more_days_than_a_sheet_can_have_columns(write):
    days = [f"{date(2020, 1, 1) + timedelta(day)},1.1,1.2,1.3" for day in range(2_100)]
    path = write("\n".join(["Date,1Y,2Y,10Y", *days, "2030-01-02,3,4,5"]))
    assert discount_factors(f"{path}#column=2030-01-02,unit=percent") == close_to(FACTORS)


def test_terms_that_could_run_either_way_get_a_note(write):
    path = write("Scenario,1,2,3\n1,3%,1%,1%\n2,4%,1%,1%\n10,5%,1%,1%\n")
    with pytest.warns(lifecalc.LifecalcWarning, match="down or across"):
        assert discount_factors(f"{path}#column=1") == close_to(FACTORS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Plazo (meses),Tasa\n6,3%\n12,3%\n120,5%\n", "look like months"),
        ("Term,Rate\n1,3%\n10,5%\nThereafter,12%\n", "line 4 is left out"),
        ("0.37,3%\n1.21,4%\n", "taken as the terms"),
    ],
)
def test_doubtful_terms_get_a_note(text, words, write):
    with pytest.warns(lifecalc.LifecalcWarning, match=words):
        discount_factors(write(text))


def test_a_column_of_rates_is_not_taken_for_terms(write):
    path = write("DATE,A,B\n2030-01-01,1.56,1.88\n2030-01-02,1.51,1.8\n2030-01-03,1.54,1.81\n")
    with refused("holds no curve"):
        discount_factors(f"{path}#column=B,unit=percent")


def test_a_mistyped_term_across_the_page_is_refused(write):
    with refused("column 3", "not a term"):
        discount_factors(write("Term,1Y,2X,5Y,10Y\nSpot,3%,4%,4.5%,5%\n"))
