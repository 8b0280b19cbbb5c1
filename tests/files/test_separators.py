"""Tables and member files give the same figures under every separator and decimal mark."""

import csv
import io

import pytest

import lifecalc
from lifecalc.files.separators import SPACES, find_separator
from tests.support import close_to, run

STYLES = [(separator, mark) for separator in ",;\t| " for mark in ".,"]


def written(rows, separator, mark):
    """Write rows whose numbers are in the English style, with their marks swapped if need be."""
    swap = str.maketrans(".,", ",.") if mark == "," else {}
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerows([cell.translate(swap) for cell in row] for row in rows)
    return text.getvalue()


def add_up_pay(cells, separator, mark, other="x", options=()):
    rows = [["id", "pay", "other"], *([f"m{k}", cell, other] for k, cell in enumerate(cells))]
    return run(["batch", "sult", "total=pay", "--sum", *options], written(rows, separator, mark))


@pytest.mark.parametrize(("separator", "mark"), STYLES)
class TestEveryStyle:
    def test_a_table(self, separator, mark, write):
        rows = [["age", "lx"], ["0", "2,000"], ["1", "1,500"], ["2", "600.5"], ["3", "0"]]
        table = write(written(rows, separator, mark))
        assert lifecalc.prob(table, age=[0, 1])["survive"] == close_to([0.75, 600.5 / 1500])

    @pytest.mark.parametrize(
        ("cells", "total"),
        [
            (["0.5", "12.25"], 12.75),
            (["1,234", "0.5"], 1234.5),
            (["1.234", "0.5"], 1.734),
            (["1,234", "1,000,000"], 1_001_234),
            (["1,234.5", "7"], 1241.5),
            (["$1,234", "$20"], 1254),
        ],
    )
    def test_members_whose_cells_show_the_mark(self, cells, total, separator, mark):
        outcome = add_up_pay(cells, separator, mark)
        if separator == mark == "," and cells[0] == "1,234":
            # Between commas, 1.234 is taken to have a decimal point, which the next cell belies.
            assert outcome.code == 2 and "decimal point" in outcome.err
        else:
            assert outcome["total"] == close_to([total])

    def test_members_whose_mark_is_stated(self, separator, mark):
        options = ["--decimal", "comma" if mark == "," else "point"]
        assert add_up_pay(["1,234", "2.500"], separator, mark, options=options)[
            "total"
        ] == close_to([1236.5])


@pytest.mark.parametrize("separator", ";\t|")
def test_a_decimal_comma_in_another_column_settles_the_mark(separator):
    assert add_up_pay(["1,234", "7"], separator, ",", other="0.5")["total"] == close_to([1241])


@pytest.mark.parametrize(("separator", "good", "bad"), [(";", "2,5", "0.5"), ("\t", "0.5", "2,5")])
def test_where_cells_disagree_the_custom_of_the_separator_decides(separator, good, bad):
    rows = f"id;pay\na;{good}\nb;{bad}\n".replace(";", separator)
    outcome = run("batch sult total=pay --sum --on-error blank", rows)
    assert outcome["total"] == close_to([float(good.replace(",", "."))])
    assert f"line 3: pay is '{bad}'" in outcome.err


@pytest.mark.parametrize(
    ("text", "separator"),
    [
        ("sep=:\r\nid:age\r\n", ":"),
        ("Members, by age\nname;age\nDoe, J;65,5\nRoe, R;70,5\n", ";"),
        ("age\nname,age\nDoe; J,65\n", ","),
        ("id, age\n1, 65\n2, 70\n", ","),
        ("id  age\n1   65,5\n", SPACES),
        ("age\n1 Jan 1960\n2 Feb 1961\n", "|"),
        ("age\n65,5\n70,5\n", "|"),
    ],
)
def test_the_name_of_a_column_reveals_the_separator(text, separator):
    def count_names(row):
        return row.count("age")

    assert find_separator(text, default="|", count_names=count_names) == separator
