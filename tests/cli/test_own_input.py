"""-o may replace one of the command's own inputs only if nothing in that file is lost."""

import os

import openpyxl
import pytest

from tests.support import run, shell

MEMBERS = "id,age,pension\n007,60,100.50\nA2,61,250\n"
BATCH = "batch sult pv=2*pension --input m.csv -o m.csv"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("text", "command"),
    [
        (MEMBERS, f"{BATCH} --sum"),
        (MEMBERS, f"{BATCH} -c id,pv"),
        (MEMBERS, f"{BATCH} --no-header"),
        (f"Members in 2025\n\n{MEMBERS}", BATCH),
        (f"{MEMBERS}Total,,350.50\n", BATCH),
        ("age,qx\n60,0.1\n61,1\n", "prob m.csv -o ./m.csv"),
        ("age,qx\n60,0.1\n61,1\n", "adjust m.csv --scale 90% -o m.csv"),
        ("age,qx\n60,0.1\n61,1\n", "check m.csv -o m.csv"),
        ("age,qx\n60,0.1\n61,1\n", "eval sult 'q(w(60))' --life w=m.csv -o m.csv"),
        ("age,male,female\n60,0.1,0.05\n61,1,1\n", "complete m.csv --sex m -o m.csv"),
        ("term,spot\n1,3%\n2,4%\n", "eval sult v(1) -i m.csv -o m.csv"),
        (
            "age,improvement\n60,0.01\n61,0.01\n",
            "adjust qx@60:0.1,1 --improve m.csv --base-year 2000 --born 1960 -o m.csv",
        ),
    ],
)
def test_a_loss_is_refused(folder, text, command):
    (folder / "m.csv").write_text(text)
    outcome = run(command)
    assert outcome.code == 2 and "would be lost" in outcome.err
    assert (folder / "m.csv").read_text() == text and os.listdir(folder) == ["m.csv"]


@pytest.mark.parametrize(
    "command",
    [
        "ln -s m.csv link.csv; lifecalc batch sult pv=pension --sum --input m.csv -o link.csv",
        "lifecalc batch sult pv=pension --sum -o m.csv < m.csv",
    ],
)
def test_the_file_is_known_by_any_name(folder, command):
    (folder / "m.csv").write_text(MEMBERS)
    assert "would be lost" in shell(command, cwd=folder).err
    assert (folder / "m.csv").read_text() == MEMBERS


@pytest.mark.parametrize(
    ("data", "command"),
    [
        (MEMBERS.encode(), BATCH),
        (MEMBERS.encode(), f"{BATCH} -c pv,pension,age,id"),
        (MEMBERS.encode(), f"{BATCH} --for t=1,2"),
        ('"id";"pension"\r\n"Zoë; A";1,5\r\n\r\n'.encode("utf-16"), BATCH),
        ("id,pension\nИван,1\n".encode("cp1251"), f"{BATCH} --encoding cp1251"),
        (b"age,qx\n60,0.010\n61,0.0123\n62,1\n", "complete m.csv -o m.csv"),
    ],
)
def test_adding_to_a_file_is_allowed(folder, data, command):
    (folder / "m.csv").write_bytes(data)
    outcome = run(command)
    assert outcome.code == 0, outcome.err
    assert (folder / "m.csv").read_bytes() != data


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda book: None, 0),
        (lambda book: book.create_sheet("Notes").append(["Checked in May"]), 2),
        (lambda book: book.active.cell(2, 3, "=B2*2"), 2),
        (lambda book: setattr(book.active["A2"], "comment", openpyxl.comments.Comment("?", "")), 2),
    ],
)
def test_a_workbook_must_hold_only_the_members(change, code):
    book = openpyxl.Workbook()
    book.active.append(["id", "pension", "twice"])
    book.active.append(["A1", 100.5, 201])
    change(book)
    book.save("m.xlsx")
    outcome = run("batch sult pv=pension --input m.xlsx -o m.xlsx")
    assert (outcome.code, "would be lost" in outcome.err) == (code, code == 2)
