"""TSV, JSON Lines and Parquet, from every command and back in again."""

import json
from datetime import date, datetime, timedelta
from decimal import Decimal

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from lifecalc.cli.output.formats import FORMAT_NAMES
from tests.support import close_to, run, shell

# This is the annuity-due at 65 and 5% in Dickson, Hardy and Waters's Standard Ultimate Life Table.
ADUE_65 = 13.5498
MEMBERS = pl.DataFrame(
    {
        "id": ["007", "12", None],
        "age": pl.Series([65, 65, 65], dtype=pl.Int16),
        "dob": [date(1960, 2, 29), None, date(1960, 1, 1)],
        "pay": [1000.0, 0.1, None],
        "paid": [Decimal("1.50"), None, Decimal("2.00")],
        "sex": pl.Series(["F", "M", None], dtype=pl.Categorical),
        "is_active": [True, None, False],
        "seen": [datetime(2025, 1, 2, 3, 4), None, None],
        "waited": [timedelta(days=1), None, None],
        "children": [[3, 5], [], None],
        "raw": [b"\xff", None, b"a"],
    }
)


@pytest.fixture
def members(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    MEMBERS.write_parquet("m[1].parquet")
    return "batch sult 'a=adue(age)' -i 5% --input m[1].parquet"


def test_tsv_and_json_lines():
    assert run("eval sult 'y=x/4' --for x=1,2 --format tsv").out == "x\ty\n1\t0.25\n2\t0.5\n"
    lines = run("curtate sult -x 20,60 -c age,term --format jsonl").out
    assert lines == '{"age": 20, "term": null}\n{"age": 60, "term": null}\n'


def test_batch_quotes_a_tab_within_a_cell_of_tsv():
    assert run("batch sult y=2*x --format tsv", "x,b\n1,c\td\n").out == 'x\tb\ty\n1\t"c\td"\t2\n'


@pytest.mark.parametrize("ending", ["tsv", "jsonl", "parquet"])
@pytest.mark.parametrize("table", ["sult", "cdc2004 --groups 0,1,5,50,85"])
def test_a_saved_table_reads_back_as_it_does_from_csv(ending, table, tmp_path):
    answers = []
    for file in (tmp_path / "t.csv", tmp_path / f"t.{ending}"):
        assert run(f"complete {table} -o {file}").code == 0
        answers.append(run(f"complete {file} --strict"))
    assert answers[1].code == 0
    assert answers[1].out == answers[0].out


def test_a_report_in_parquet_has_types_and_is_rounded(members):
    run("""eval sult a=adue65 'a>1' 'who="007"' -i 5% --digits 2 -o a.parquet""")
    assert pl.read_parquet("a.parquet").rows() == [(13.55, True, "007")]


def test_every_type_of_a_parquet_file_comes_back_as_it_was(members):
    assert run(f"{members} --for k=1,2 -o out.parquet").code == 0
    written = pl.read_parquet("out.parquet")
    assert_frame_equal(written.drop("k", "a"), MEMBERS[[0, 0, 1, 1, 2, 2]])
    assert written["a"].to_list() == close_to([ADUE_65] * 6, abs=5e-5)


@pytest.mark.parametrize("name", FORMAT_NAMES)
def test_parquet_members_go_into_every_format(members, name, tmp_path):
    outcome = run(f"{members} --format {name} -o out")
    assert (outcome.code, outcome.err) == (0, "")
    assert (tmp_path / "out").stat().st_size


def test_parquet_members_keep_their_types_in_json(members):
    lines = run(f"{members} -c id,age,dob,pay,is_active --format jsonl").out.splitlines()
    assert [list(json.loads(line).values()) for line in lines[:2]] == [
        ["007", 65, "1960-02-29", 1000, True],
        ["12", 65, None, 0.1, None],
    ]


def test_a_column_of_csv_gets_the_type_that_all_its_cells_have(members):
    rows = "1;1960-02-29;1,5;€1.000,50;\n" * 160_000 + "007;;2;3;\n"
    assert run("batch sult y=2*pay -o out.parquet", "id;dob;share;pay;empty\n" + rows).code == 0
    assert pl.read_parquet("out.parquet")[[0, -1]].rows() == [
        ("1", date(1960, 2, 29), 1.5, 1000.5, None, 2001),
        ("007", None, 2, 3, None, 6),
    ]


def test_any_header_survives_parquet(members):
    assert run("batch sult y=x -o out.parquet", ",*,^a$,x\n1,2,3.5,4\n").code == 0
    assert run("batch sult z=y --input out.parquet").out == ",*,^a$,x,y,z\n1,2,3.5,4,4,4\n"


def test_a_file_without_members_still_has_its_columns(members):
    assert run("batch sult y=2*x -o out.parquet", "x\n").code == 0
    assert run("batch sult z=2*y --input out.parquet").out == "x,y,z\n"


def test_parquet_goes_through_a_pipe_even_when_held_back(members, tmp_path):
    command = f"lifecalc {members} --strict --format parquet | lifecalc batch sult b=2*age -c id,b"
    assert shell(command, tmp_path).out == "id,b\n007,130\n12,130\n,130\n"


@pytest.mark.parametrize("command", ["prob sult", "batch sult y=x"])
def test_parquet_is_not_sent_to_a_terminal(command):
    outcome = run(f"{command} --format parquet", "x\n1\n", terminal=["stdout"])
    assert (outcome.code, outcome.out) == (2, "")
    assert "-o FILE" in outcome.err


@pytest.mark.parametrize("change", ["-c id,a", "--sum", "b=2*pay", "--format csv"])
def test_a_parquet_input_is_not_replaced_by_less(members, change):
    assert run(f"{members} {change} -o m[1].parquet").code == 2
    assert_frame_equal(pl.read_parquet("m[1].parquet", glob=False), MEMBERS)


def test_columns_can_be_added_to_a_parquet_file_in_place(members):
    assert run(f"{members} -o m[1].parquet").code == 0
    assert pl.read_parquet("m[1].parquet", glob=False).columns == [*MEMBERS.columns, "a"]


@pytest.mark.parametrize("command", ["prob -", "batch sult y=age"])
def test_a_parquet_file_that_is_cut_short_is_explained(members, command, tmp_path):
    outcome = run(command, (tmp_path / "m[1].parquet").read_bytes()[:-20])
    assert outcome.code == 2
    assert "damaged or cut short" in outcome.err
