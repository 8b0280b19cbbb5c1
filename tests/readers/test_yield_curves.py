import openpyxl
import pytest

import lifecalc
from tests.support import close_to, refused

TIMES, FACTORS = [0.5, 2, 10, 20], [1.03**-0.5, 1.04125**-2, 1.05**-10, 1.05**-20]


def discount_factors(spec):
    return lifecalc.evaluate("sult", "v(t)", t=TIMES, interest=spec)


@pytest.mark.parametrize(
    "text",
    [
        "term,spot\n0.5,0.03\n2,0.04125\n10,0.05\n",
        "0.5,3%\n2,4.125%\n10,5%\n",
        "Our curve 2025\n\nTerm (years),Rate\n0.5,3.0%\n2,4.125%\n10,5 %\n\nSource: us\n",
        "Laufzeit;Zins\r\n0,5;3,0%\r\n2;4,125%\r\n10;5%\r\n".encode("utf-16"),
        "Maturity;Zero rate (%)\n0,5;3\n2;4,125\n10;5\n",
        "Rates in per cent\nterm\trate\n0.5\t3\n2\t4.125\n10\t5\n",
        "Tenor,Rate\n6M,3%\n2Y,4.125%\n10 years,5%\n",
        "Months,Spot (bp)\n6,300\n24,412.5\n120,500\n",
        "term,spot\n10,5%\n2,4.125%\n0.5,3%\n0,0\n",
        ",term,spot,fwd,factor\n0,0.5,0.03,0.03,0.98\n1,2,0.04125,0.04,0.9\n2,10,0.05,0.05,0.6\n",
        "Date,Term,Spot\n2025-12-31,0.5,3%\n2025-12-31,2,4.125%\n2025-12-31,10,5%\n",
        "Spot,Term\n3E-2,5E-1\n4.125E-2,2E+0\n5E-2,1E+1\n",
        "Term (mths),Spot\n6,3%\n24,4.125%\n120,5%\n",
        "Term (m),Spot\n6,3%\n24,4.125%\n120,5%\n",
        "Terms in months\nTerm,Spot\n6,3%\n24,4.125%\n120,5%\n",
        "Quarter,Spot\n2,3%\n8,4.125%\n40,5%\n",
        "Term (days),Spot\n182.5,3%\n730,4.125%\n3650,5%\n",
        ",,,,,Term,Spot\n,,,,,0.5,3%\n,,,,,2,4.125%\n,,,,,10,5%\n",
        "Spot curve (UFR 3.3%)\nYear,Term,Rate\n2026,0.5,.03\n2027,2,.04125\n2035,10,.05\n",
        "Term,0.5,2,10\nSpot,3%,4.125%,5%\n",
        "term  spot\n0.5   3%\n\n2     4.125%\n10    5%\n",
    ],
)
def test_curves_as_people_save_them(text, write):
    assert discount_factors(write(text)) == close_to(FACTORS)


def test_a_workbook_with_a_curve_on_each_sheet(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "curves.xlsx"
    for name, rates in (("2024", [0.01] * 3), ("2025", [0.03, 0.04125, 0.05])):
        sheet = book.create_sheet(name)
        for row in [["Our curve"], ["Term", "Spot (%)"], *zip([0.5, 2, 10], rates, strict=True)]:
            sheet.append(row)
    book.save(path)
    with refused("'2024', '2025'", "#sheet="):
        discount_factors(path)
    assert discount_factors(f"{path}#sheet=2025") == close_to(FACTORS)


@pytest.mark.parametrize(
    ("text", "words", "remedy"),
    [
        ("term,rate\n0.5,3\n2,4.125\n10,5\n", ["ambiguous", "#unit=percent"], "unit=percent"),
        ("term,rate %\n0.5,.03\n2,.04125\n10,.05\n", ["ambiguous"], "unit=decimal"),
        ("term,EUR,USD\n0.5,1%,3%\n2,1%,4.125%\n10,1%,5%\n", ["'EUR', 'USD'"], "column=usd"),
        ("t,price\n0.5,3%\n2,4.125%\n10,5%\n", ["rates=spot"], "column=price,rates=spot"),
    ],
)
def test_an_ambiguous_curve_is_refused_and_the_advice_works(text, words, remedy, write):
    path = write(text)
    with refused(*words):
        discount_factors(path)
    assert discount_factors(f"{path}#{remedy}") == close_to(FACTORS)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,3%\n2,\n3,4%", ["line 3", "not a number"]),
        ("1,3%\n2,4%\n3,#REF!", ["line 4", "#REF!"]),
        ("1,3.O%\n2,4%\n3,5%", ["line 2", "3.O%"]),
        ("1,3%\n2,4%\n\n3,4.O%", ["line 5", "4.O%"]),
        ("1,3%\ntwo,4%\n3,4%", ["line 3", "not a term"]),
        ("1,3%\n2,4%\n3O,4%", ["line 4", "not a term"]),
        ("l,3%\n2,4%\n3,4%", ["line 2", "not a term"]),
        ("#REF!,3%\n2,4%\n3,4%", ["line 2", "not a term"]),
        ("n/a,3%\n2,4%\n3,4%", ["line 2", "not a term"]),
        ("about 1,3%\n2,4%\n3,4%", ["line 2", "not a term"]),
        ("1,3%\n2,4\n3,4%", ["line 3", "no % sign"]),
        ("1,3%\n1,4%", ["twice"]),
        ("1,3,5\n2,4\n3,4", ["more cells"]),
        ("2026,3%\n2027,4%", ["term of 2027"]),
        ("0,3%", ["after 0"]),
        ("1,-100%", ["-100%"]),
        ("none,here", ["holds no curve"]),
    ],
)
def test_a_faulty_row_is_refused_and_not_skipped(rows, words, write):
    with refused(*words):
        discount_factors(write(f"term,spot\n{rows}\n"))


@pytest.mark.parametrize("row", ["0.25,n/a", "UFR,3.45%"])
def test_a_row_before_the_curve_is_left_out_with_a_note(row, write):
    with pytest.warns(lifecalc.LifecalcWarning, match="line 2 is left out"):
        found = discount_factors(write(f"term,spot\n{row}\n0.5,3%\n2,4.125%\n10,5%\n"))
    assert found == close_to(FACTORS)


@pytest.mark.parametrize("title", ["Par yields", "Continuously compounded spot rates"])
def test_a_title_that_speaks_of_other_rates_gets_a_note(title, write):
    with pytest.warns(lifecalc.LifecalcWarning, match=f"taken as {title[:3].lower()}"):
        discount_factors(write(f"{title}\nterm,rate\n1,3%\n2,4%\n"))
