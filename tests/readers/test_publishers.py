"""Layouts that publishers use, with invented figures. The values are read off the files."""

import openpyxl
import pytest

import lifecalc
from tests.readers.formats import saved, xtbml
from tests.support import DATA, close_to, refused, run

LAYOUTS = DATA / "layouts"
GOMPERTZ = {age: round(5e-5 * 1.095**age, 6) for age in range(40, 101)}


def rates(header, cells=lambda age, q: f"{age},{q}"):
    return "\n".join([header, *(cells(age, q) for age, q in GOMPERTZ.items())]) + "\n"


@pytest.mark.parametrize(
    ("table", "question", "value", "within"),
    [
        ("two-pages.xlsx", "ecirc60", 22.724, 1e-3),
        ("pension-statuses.xlsx#sex=f,column=Contingent Survivor", "q60", 0.008377, 0),
        ("pension-statuses.xlsx#sex=m,column=healthy retiree", "q60", 0.011327, 0),
        ("pension-statuses.xlsx#sex=m,column=Males Healthy Retiree", "q60", 0.011327, 0),
        ("both-sexes-de.csv#sex=total", "q60", 0.008724, 0),
        ("label-over-one-block.csv#sex=f", "q60", 0.006986, 0),
        ("generations.xml#born=1951", "10p70", 0.72174667, 1e-8),
        ("sexes-only.csv#sex=f", "q60", 0.006986, 0),
        ("sexes-only-survivors.csv#sex=f", "10p60", 0.89648711, 1e-8),
        ("age-by-year.csv#year=2020", "q60", 0.01046, 0),
        ("named-tables.csv#column=ASSUR00", "10p60", 0.8723347, 1e-8),
        ("no-header.txt", "ecirc60", 22.724, 0.01),
        ("survivors.xml", "q60", 0.008724, 2e-6),
        ("korean.csv", "ecirc60", 22.724, 0.01),
        ("italian.csv", "ecirc60", 22.724, 0.01),
        ("spanish-blocks.csv#sex=f", "q60", 0.006986, 1e-5),
        ("percent-by-start-age.csv", "5q60", 0.05158, 0),
        ("deaths-by-start-age.csv", "ecirc0", 78.27, 0.1),
        ("per-100000.txt", "ecirc0", 78.27, 0.1),
        ("ages-as-dates.csv", "14p1", 0.993653, 1e-5),
        ("split-abridged.xml", "60p0", 0.89202155, 1e-8),
        ("select-uk.xlsx", "q[60]+1", 0.007644, 0),
        ("select-us.xlsx", "q[60]+2", 0.009408, 0),
        ("young-issue-ages.xml", "q[14]+2", 0.000373, 0),
    ],
)
def test_a_layout_needs_no_options(table, question, value, within):
    result = run(["eval", f"{LAYOUTS}/{table}", question])
    assert result[question] == close_to([value], abs=within + 1e-9), result.err


@pytest.mark.parametrize(
    ("file", "cell"), [("double-spaced.csv", "1OOO"), ("error-cell.xlsx", "#REF!")]
)
def test_a_row_that_cannot_be_read_is_not_dropped(file, cell):
    with refused(cell, "age 60"):
        lifecalc.load(LAYOUTS / file)


def test_deaths_and_population_are_used_before_their_rounded_ratio():
    why = lifecalc.list_tables(LAYOUTS / "per-100000.txt", why=True)
    assert [name for name in why["read_as"] if name in ("deaths", "exposure") or "mx" in name] == [
        "deaths",
        "exposure",
    ]


def test_a_blend_is_of_no_sex():
    assert lifecalc.load(LAYOUTS / "blend.xml").sex != "male"


def test_correct_tables_raise_no_alarm():
    files = (LAYOUTS / name for name in ("two-pages.xlsx", "italian.csv", "korean.csv"))
    assert not lifecalc.check(*files)["rule"].size


def test_the_scatter_of_few_deaths_is_no_spike(write):
    deaths = [3, 1, 4, 1, 5, 2, 6, 2, 1, 5, 1, 3, 7, 2, 3, 1, 4, 2, 6, 2]
    rows = "".join(f"{age},{count / 1e4:.6f}\n" for age, count in enumerate(deaths, 1))
    assert list(lifecalc.check(write(f"age,qx\n{rows}"))["rule"]) == ["unclosed"]


def test_every_listed_name_picks_its_table():
    for file in ("pension-statuses.xlsx", "split-abridged.xml", "spanish-blocks.csv"):
        for name in lifecalc.list_tables(LAYOUTS / file)["name"]:
            options = name if name.startswith("--") else ""
            assert run(f"complete {LAYOUTS / file} {options}").code == 0


def test_each_columns_reading_is_given_with_its_reason():
    rows = run(f"tables {LAYOUTS}/italian.csv --why").rows
    assert {"age", "lx", "dx", "qx per mille", "ex"} <= {row["read_as"] for row in rows}
    assert "the fall in" in next(row["why"] for row in rows if row["read_as"] == "dx")


def test_an_expectation_goes_with_its_own_sex(write):
    def table(level):
        q = [*(level * rate for rate in list(GOMPERTZ.values())[:-1]), 1]
        ex = [0.5]
        for rate in q[-2::-1]:
            ex.insert(0, 1 - rate / 2 + (1 - rate) * ex[0])
        return [f"{rate:.6f},{years:.1f}" for rate, years in zip(q, ex, strict=True)]

    rows = map(",".join, zip(map(str, GOMPERTZ), table(1.2), table(1), strict=True))
    why = lifecalc.list_tables(write("\n".join(["age,qx,ex,qx,ex", *rows])), why=True)
    assert list(why["read_as"]) == ["age", "qx", "ex"] * 2


def test_row_numbers_are_neither_ages_nor_rates(write):
    path = write(rates(",years old,qx", lambda age, q: f"{age - 39},{age},{q}"))
    assert lifecalc.prob(path, age=60)["die"] == close_to(GOMPERTZ[60])
    assert len(lifecalc.list_tables(path)["name"]) == 1


def test_a_quantity_may_be_named_in_every_row(write):
    path = write(rates("Indicator,Age,2019", lambda age, q: f"nMx - death rate,{age},{q}"))
    assert "built from mx" in " ".join(lifecalc.load(path).details)


def test_figures_under_the_open_group_are_a_footer(write):
    path = write("age,lx,ex\n0,100,1.9\n1,80,1.25\n2+,40,1\nP1,60918,5\n")
    assert lifecalc.prob(path, age=0)["survive"] == close_to(0.8)


def test_whole_numbers_written_with_a_point_are_still_rounded(write):
    path = write("age,lx,dx\n0,1000.0,34.0\n1,965.0,965.0\n")
    assert "error" not in lifecalc.check(path)["severity"]


def test_a_hidden_column_is_not_offered_first(write):
    book = openpyxl.Workbook()
    for row in [("Age", "qx", "qx"), *((age, 2 * q, q) for age, q in GOMPERTZ.items())]:
        book.active.append(row)
    book.active.column_dimensions["B"].hidden = True
    assert lifecalc.prob(write(saved(book.save)), age=60)["die"] == close_to(GOMPERTZ[60])


def test_chances_of_survival_headed_qx_are_refused_with_advice_that_works(write):
    path = write(rates("age,qx", lambda age, q: f"{age},{1 - q:.6f}"))
    with refused("nearly everyone dies", "likelier px", "use='px=2'"):
        lifecalc.load(path)
    assert lifecalc.prob(lifecalc.load(path, use="px=2"), age=60)["die"] == close_to(
        GOMPERTZ[60], 1e-9
    )


def test_rates_per_100000_are_known_by_their_size(write):
    path = write(rates("age,qx", lambda age, q: f"{age},{q * 1e5:.1f}"))
    result = run(["prob", path, "-x", "60"])
    assert result["die"] == close_to([GOMPERTZ[60]])
    assert "per 100,000" in result.err


def test_rates_that_fall_through_adult_life_get_a_note(write):
    path = write(rates("age,qx", lambda age, q: f"{age},{(110 - age) / 1e4}"))
    assert "falls through adult life" in run(["prob", path, "-x", "60"]).err


def test_select_rates_without_ultimate_ones_go_as_far_as_they_go(write):
    select = {age: {1: 0.01, 2: 0.02} for age in (60, 61)}
    path = write(xtbml((["Age", "Duration"], select)), "select.xml")
    assert run(["eval", path, "2p[60]"])["2p[60]"] == close_to([0.99 * 0.98])
    assert run(["eval", path, "3p[60]"]).code == 2


class TestTheConventionOfAScale:
    def adjusted(self, write, scale, base="age,qx\n60,0.1\n61,1\n"):
        options = ["--improve", scale, "--base-year", "2000", "--project-to", "2010", "-x", "60"]
        return run(["adjust", write(base, "base.csv"), *options])

    def test_a_negative_one_is_ambiguous(self, write):
        result = self.adjusted(write, write("age,rate\n60,-0.02\n61,-0.01\n"))
        assert result.code == 2
        assert "#negative=improvement" in result.err

    @pytest.mark.parametrize(("sign", "factor"), [("improvement", 0.98), ("worsening", 1.02)])
    def test_either_sign_can_be_stated(self, sign, factor, write):
        scale = write("age,rate\n60,-0.02\n61,-0.01\n")
        assert self.adjusted(write, f"{scale}#negative={sign}")["qx"] == close_to(
            [0.1 * factor**10]
        )

    def test_an_exponent_is_remarked_on_and_can_be_stated(self, write):
        scale = write("age,lambda\n60,0.02\n61,0.01\n")
        assert "#form=exponent" in self.adjusted(write, scale).err
        stated = self.adjusted(write, f"{scale}#form=exponent")
        assert stated["qx"] == close_to([0.1 * 2.718281828459045**-0.2])

    def test_a_base_year_that_contradicts_the_table_gets_a_note(self, write):
        assert "2012" in self.adjusted(write, "1%", "Life table 2012\nage,qx\n60,0.1\n61,1\n").err
