"""The bundled tables of two sexes, the Society of Actuaries' tables by number, and the search."""

import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import lifecalc
from lifecalc.sources import bundled, soa_database
from tests.support import close_to, refused, run


def figures(command, column, **options):
    outcome = run(command, **options)
    assert (outcome.code, outcome.err) == (0, "")
    return [float(row[column]) for row in outcome.rows]


def found(words):
    return list(lifecalc.list_tables(search=words)["name"])


def rates_by_age(element):
    return {int(y.get("t")): float(y.text) for y in element.iter("Y")}


def soa_xml(number):
    return ElementTree.parse(soa_database.path_of(number)).getroot()


class TestBundledBySex:
    def test_us_life_expectancies_are_those_that_nchs_prints(self):
        ex = figures("complete us2023 --each sex -x 0,65", "ex_complete")
        assert ex == close_to([75.8, 18.2, 81.1, 20.7], abs=0.05)

    @pytest.mark.parametrize(("age", "published"), [(67, 19.32), (100, 2.08)])
    def test_uk_life_expectancies_are_those_that_the_ons_prints(self, age, published):
        mean = figures(f"lifetime uk2021-2023 --sex f -x {age}", "mean")
        assert mean == close_to([published], abs=0.005)

    @pytest.mark.parametrize("sex", ["male", "female"])
    @pytest.mark.parametrize(("name", "step"), [("us2023", ",close=kannisto"), ("uk2021-2023", "")])
    def test_the_quick_reading_agrees_with_the_file_readers(self, name, step, sex):
        ages = np.arange(0, 115)
        quick = lifecalc.complete(f"{name}#sex={sex}", age=ages)
        from_file = lifecalc.complete(f"{bundled.path_of(name)}#sex={sex}{step}", age=ages)
        for column in ("lx", "qx", "ex_complete"):
            assert quick[column] == close_to(from_file[column], rel=1e-10)

    def test_one_sex_needs_no_file_reader(self):
        code = (
            "import sys, lifecalc; lifecalc.load('us2023#sex=f'); "
            "sys.exit('lifecalc.readers.tables' in sys.modules)"
        )
        assert subprocess.run([sys.executable, "-c", code]).returncode == 0

    def test_a_sex_must_be_picked(self):
        with refused("us2023", "sex", "female"):
            lifecalc.load("us2023")

    def test_each_member_gets_the_table_of_their_sex(self):
        assert figures("batch us2023#sex={sex} die=q(0)", "die", stdin="id,sex\n1,M\n")[0] == (
            pytest.approx(0.00602267)
        )
        die = figures("batch uk2021-2023#sex={sex} die=q(100)", "die", stdin="id,sex\n1,F\n2,M\n")
        assert die[0] == pytest.approx(0.354972)
        assert die[1] > die[0]

    @pytest.mark.parametrize("table", ["us2023 --close last-age", "us2023#close=last-age"])
    def test_the_user_may_end_it_another_way(self, table):
        assert figures(f"prob {table} --sex f -x 100", "die") == [1]

    def test_they_pass_their_own_check(self):
        assert not lifecalc.check("us2023", "uk2021-2023")["rule"].size

    def test_the_listing_has_each_sex_and_the_credit(self):
        listing = lifecalc.list_tables("uk2021-2023")
        assert list(listing["name"]) == ["--sex male", "--sex female"]
        assert "Open Government Licence" in listing["source"][0]

    def test_a_file_wins_over_a_new_name_only(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        for name in ("us2023", "sult"):
            (tmp_path / name).write_text("age,qx\n60,0.25\n61,1\n")
        assert figures("prob us2023 -x 60", "die") == close_to([0.25])
        assert figures("prob sult -x 60", "die") == close_to([0.003398], abs=5e-7)


class TestSoaNumbers:
    def test_a_scheme_on_pri_2012_with_mp_2020_agrees_with_the_xml(self):
        def annuity_due(table, scale, born):
            q = rates_by_age(soa_xml(table))
            improvement = {
                int(axis.get("t")): rates_by_age(axis)
                for axis in soa_xml(scale).find("Table/Values")
            }
            value, alive = 0, 1
            for t, age in enumerate(range(2026 - born, 121)):
                value += alive / 1.05**t
                rates = improvement[age]
                years = range(2013, born + age + 1)
                alive *= 1 - q[age] * np.prod([1 - rates[min(y, max(rates))] for y in years])
            return value

        table = "soa:3534+3533#sex={sex},improve=soa:3610+3609,base-year=2012,born={born}"
        values = figures(
            f"batch {table} value=adue(2026-born) -i 5%",
            "value",
            stdin="sex,born\nM,1958\nF,1961\n",
        )
        assert values == close_to([annuity_due(3534, 3610, 1958), annuity_due(3533, 3609, 1961)])

    def test_a_later_table_follows_the_sex(self):
        die = figures("prob soa:3532+3531#sex=f,then=soa:3534+3533,from=65 -x 64,65", "die")
        assert die == close_to([rates_by_age(soa_xml(3531))[64], rates_by_age(soa_xml(3533))[65]])

    @pytest.mark.parametrize(("table", "cell"), [("soa:{t}", "3534"), ("{t}", "soa:3534")])
    def test_a_cell_gives_the_number(self, table, cell):
        die = figures(f"batch {table} die=q(65)", "die", stdin=f"id,t\n1,{cell}\n")
        assert die == close_to([0.01083])

    @pytest.mark.parametrize("table", ["soa:99999999", "soa:pri-2012", "soa:../t1", "am92"])
    def test_an_unknown_table_points_to_the_search(self, table):
        with refused("--search"):
            lifecalc.load(table)

    def test_a_scale_is_no_life_table(self):
        with refused("Projection Scale"):
            lifecalc.load("soa:3610")

    def test_without_pymort_the_messages_say_how_to_install_it(self, monkeypatch):
        monkeypatch.setitem(sys.modules, "pymort", None)
        with refused("extra `soa`", "pip install pymort"):
            lifecalc.load("soa:1152")
        outcome = run("tables --search kingdom")
        assert [row["name"] for row in outcome.rows] == ["uk2021-2023"]
        assert "pip install pymort" in outcome.err


class TestSearch:
    def test_every_word_must_be_there_and_male_is_not_female(self):
        assert found("MP-2020 male") == ["soa:3610"]

    def test_punctuation_does_not_matter(self):
        assert found("mp2020") == ["soa:3609", "soa:3610"]

    def test_bundled_tables_come_first(self):
        assert found("united kingdom female")[0] == "uk2021-2023"

    def test_finding_nothing_is_said(self):
        outcome = run("tables --search zzzz")
        assert (outcome.code, outcome.out) == (0, "name,ages,description,source\n")
        assert "no table" in outcome.err

    def test_words_without_quotes_are_not_taken_for_a_file(self):
        assert "'pri-2012 retiree'" in run("tables --search pri-2012 retiree").err


def test_a_terminal_gives_what_a_files_tables_share_only_once(write, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    path = write("Life table of Borduria\nage,male qx,female qx\n60,0.02,0.01\n61,1,1\n")
    screen = run(["tables", path, "--format", "table"]).out
    assert screen.count("Life table of Borduria") == 1
    assert "--sex female" in screen


def test_a_long_list_has_one_line_for_each_table_on_a_terminal(write, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    title = "Life table of Borduria from the deaths and the people that were counted in"
    path = write("\n".join(f"{title} {y}\nage,qx\n60,0.02\n61,1\n" for y in range(2001, 2011)))
    lines = run(["tables", path, "--format", "table"]).out.splitlines()
    places = [number for number, line in enumerate(lines) if line.startswith("--")]
    assert places == list(range(places[0], places[0] + 10))
    assert "-c name,description" in lines[-1]
