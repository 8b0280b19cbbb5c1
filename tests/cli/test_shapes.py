"""Many tables at once, and the shapes that an answer can take."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

import lifecalc
from lifecalc import limits
from tests.support import close_to, refused, run

TABLES = "year,sex,age,qx\n" + "".join(
    f"{year},{sex},80,{q}\n{year},{sex},81,1\n"
    for year, sex, q in ((2021, "m", 0.5), (2021, "f", 0.3), (2020, "m", 0.6), (2020, "f", 0.4))
)
SCALE = "Improvement scale\nage,2021,2022,2023\n" + "".join(
    f"{age},0.012,0.011,0.010\n" for age in range(60, 65)
)


@pytest.mark.parametrize(
    ("command", "column"),
    [("prob", "die"), ("complete", "qx"), ("adjust", "qx"), ("fractional --assume udd", "die")],
)
def test_each_table_in_the_files_order(command, column, write):
    result = run(f"{command} {write(TABLES)} --each year,sex -x 80")
    assert [list(row.values())[:2] for row in result.rows][1:3] == [
        ["2021", "female"],
        ["2020", "male"],
    ]
    assert result[column] == close_to([0.5, 0.3, 0.6, 0.4])


def test_a_table_that_cannot_answer_is_named(write):
    result = run(
        ["eval", write(TABLES.replace("0.6", "oops")), "q=q80", "--each", "year", "--sex", "m"]
    )
    assert (result.code, result["year"], result["q"]) == (1, close_to([2021]), close_to([0.5]))
    assert "left out 2020" in result.err


def test_each_in_python(write):
    tables = lifecalc.load_each(f"{write(TABLES)}#sex=f,scale=2", "year")
    assert list(tables) == [("2021",), ("2020",)]
    assert lifecalc.prob(tables["2020",])["die"] == close_to(0.8)
    with refused("Did you mean year"):
        lifecalc.load_each(write(TABLES), "yaer")


def test_a_legend_names_each_table_picked_from_a_file(write, monkeypatch):
    monkeypatch.chdir(Path(write(TABLES)).parent)
    assert "table.csv#sex=f" in run("plot table.csv#sex=f table.csv#sex=m --year 2020").out
    assert "2020 female" in run("plot table.csv --each year,sex").out


def test_groups_abridge_a_table_and_read_back():
    result = run("complete lx@0:100,90,70,40,10,0 --groups 0,1,3")
    assert result["n"] == close_to([1, 2, np.nan])
    assert result["Lx"] == close_to([95, 80 + 55, 25 + 5])
    assert run("lifetime - -x 0", result.out)["mean"] == close_to([2.6])


def test_groups_leave_an_unclosed_table_unclosed():
    saved = run("complete lx@0:100,90,70,40 --groups 0,2").out
    assert "stops at age 2" in run("lifetime -", saved).err


def test_a_pivot(write):
    result = run(f"prob {write(TABLES)} --each year,sex -c year,sex,die --pivot sex")
    assert result.out == "year,male,female\n2021,0.5,0.3\n2020,0.6,0.4\n"


@pytest.mark.parametrize(
    ("options", "words"),
    [("", "just three columns"), ("-c age,years,die", "several rows have age 60 and years 1")],
)
def test_a_pivot_with_two_values_for_a_cell_or_the_wrong_columns_is_refused(options, words):
    assert words in run(f"prob sult -x 60 --defer 0,1 --pivot years {options}").err


def test_a_workbook_has_its_basis_and_reads_back(tmp_path):
    path = tmp_path / "out.xlsx"
    run(["complete", "qx@60:0.15,0.2,1#scale=2", "-i", "5%", "-o", str(path)])
    answer, basis = openpyxl.load_workbook(path).worksheets
    assert answer.freeze_panes == "A2"
    assert {("Adjustment", "qx times 2"), ("Interest", "5%")} <= set(basis.values)
    assert lifecalc.prob(path, 60, 2)["survive"] == close_to(0.7 * 0.6)


def test_a_workbook_keeps_every_digit_and_all_text(tmp_path):
    path, texts = tmp_path / "out.xlsx", ["=1+1", "007", "<r>&</r>"]
    lifecalc.save_workbook(
        {"text": np.array(texts, dtype=object), "n": np.array([0.1 + 0.2, np.nan, 1])}, path
    )
    sheet = openpyxl.load_workbook(path).active
    assert list(sheet.values)[1:] == list(zip(texts, [0.1 + 0.2, None, 1], strict=True))
    assert sheet["A2"].data_type == "s"


def test_batch_writes_a_workbook(tmp_path):
    run(f"batch sult twice=2*n 'n>1' -o {tmp_path}/out.xlsx", "id,n\n007,1.5\n")
    assert list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)[1] == (
        "007",
        1.5,
        3,
        True,
    )


def test_too_many_rows_for_a_sheet_leave_the_old_file_as_it_was(write, monkeypatch):
    monkeypatch.setattr(limits, "SHEET_ROWS", 3)
    path = Path(write("as it was", "out.xlsx"))
    assert "rows on a sheet" in run(f"complete sult -o {path}").err
    assert [file.read_text() for file in path.parent.iterdir()] == ["as it was"]


def test_rules_can_be_ignored():
    command = "check qx@60:0.010,0.011,0.12,0.013,0.014 --strict --ignore "
    assert [
        run(command + rules).code for rules in ("unclosed", "unclosed,slipped-decimal", "spkie")
    ] == [1, 0, 2]


def test_select_rates_are_checked_and_compared(write):
    good = "x,q[x],qx+1\n" + "".join(f"{60 + k},0.00{50 + k},0.00{90 + k}\n" for k in range(5))
    a, b = write(good, "a.csv"), write(good.replace("0.0052", "0.00052"), "b.csv")
    assert ",62,warning,slipped-decimal" in run(["check", b]).out
    result = run(["diff", a, b])
    assert (result.code, result["selected_at"], result["ratio"]) == (
        1,
        close_to([62]),
        close_to([0.1]),
    )


def test_scales_are_checked_and_compared(write):
    a, b = write(SCALE, "a.csv"), write(SCALE.replace("62,0.012,0.011", "62,0.012,0.11"), "b.csv")
    assert run(["check", a, "--strict"]).code == run(["diff", a, a]).code == 0
    assert ",5,62,warning,slipped-decimal" in run(["check", b]).out
    result = run(["diff", a, b])
    assert (result.code, result["year"], result["change"]) == (
        1,
        close_to([2022]),
        close_to([0.099]),
    )
    assert run(["check", write(SCALE.replace("63,0.012", "63,"))]).code == 1


def test_save_workbook_leaves_the_old_file_if_the_rows_do_not_fit(write, monkeypatch):
    path = write("kept", "old.xlsx")
    monkeypatch.setattr(limits, "SHEET_ROWS", 3)
    with refused("rows on a sheet"):
        lifecalc.save_workbook(lifecalc.complete("sult"), path)
    assert Path(path).read_text() == "kept"


def test_a_column_with_commas_in_nested_brackets_can_be_chosen():
    expression = "max(1,min(2,3),4)"
    assert run(["eval", "sult", "p60", expression, "-c", expression]).rows == [{expression: "4"}]
