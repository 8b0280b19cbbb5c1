"""A command or a call reads each file once, and in the encoding that the user names."""

from collections import Counter

import pytest

import lifecalc
from lifecalc.files import stream
from tests.support import close_to, run

BOTH_SEXES = "sex,age,qx\nF,80,0.1\nF,81,0.2\nF,82,1\nM,80,0.3\nM,81,0.4\nM,82,1\n"
# Cyrillic in this old DOS encoding is nonsense in any other.
CITIES = "city,age,qx\nОмск,80,0.1\nОмск,81,1\nТула,80,0.3\nТула,81,1\n".encode("cp855")


@pytest.mark.parametrize(
    ("command", "column", "expected"),
    [
        ("prob - --each sex -x 80", "die", [0.1, 0.3]),
        ("from-mx - --each sex --use mx=qx --method udd -x 80", "qx", [0.1 / 1.05, 0.3 / 1.15]),
        ("eval - 'q=q(him(80))-q80' --sex f --life him=-#sex=m", "q", [0.2]),
        ("eval - q=q80 --each sex", "q", [0.1, 0.3]),
        ("eval - q=k*q80 --each sex --given k*q81=1", "q", [0.5, 0.75]),
        ("adjust - --sex f --blend=-#sex=m --weight 0.5 -x 80", "qx", [0.2]),
        ("adjust - --sex f --then=-#sex=m --from 81 -x 80,81", "qx", [0.1, 0.4]),
    ],
)
def test_standard_input_serves_every_table_of_a_command(command, column, expected):
    assert run(command, stdin=BOTH_SEXES)[column] == close_to(expected)


@pytest.fixture
def reads(monkeypatch):
    """Count how often each file is read."""
    counts, read_bytes = Counter(), stream.read_bytes

    def counting(path):
        counts[path] += 1
        return read_bytes(path)

    monkeypatch.setattr(stream, "read_bytes", counting)
    return counts


@pytest.mark.parametrize(
    "command", ["diff F#sex=f F#sex=m", "plot F --each sex", "check F#sex=f F#sex=m", "tables F"]
)
def test_a_command_reads_a_file_once(command, reads, write):
    path = write(BOTH_SEXES)
    assert run([word.replace("F", path) for word in command.split()]).code in (0, 1)
    assert reads == {path: 1}


@pytest.mark.parametrize(
    "call",
    [
        lifecalc.diff,
        lifecalc.plot,
        lifecalc.check,
        lambda her, him: lifecalc.adjust(her, blend=him, weight=0.5),
        lambda her, him: lifecalc.evaluate(her, "q(him(80))", lives={"him": him}),
        lambda her, him: lifecalc.load_each(her.removesuffix("#sex=f"), "sex"),
    ],
)
def test_a_call_reads_a_file_once_and_the_next_call_reads_it_again(call, reads, write):
    path = write(BOTH_SEXES)
    for count in (1, 2):
        call(f"{path}#sex=f", f"{path}#sex=m")
        assert reads == {path: count}


def test_the_encoding_of_a_table_can_be_named(write):
    path = write(CITIES)
    picked = run(["prob", path, "--encoding", "cp855", "--where", "city=Тула"])
    assert picked["die"] == close_to([0.3])
    assert "Омск" in run(["tables", path, "--encoding", "cp855"]).out
    assert list(lifecalc.load_each(path, "city", encoding="cp855")) == [("Омск",), ("Тула",)]


@pytest.mark.parametrize(
    "command", ["complete", "check", "plot", "tables", "adjust", "from-mx --use mx=qx"]
)
def test_every_command_that_reads_a_table_takes_the_encoding(command, write):
    arguments = [*command.split(), write(CITIES), "--where", "city=Тула"]
    assert run([*arguments, "--encoding", "cp855"]).code == 0
    # In another encoding, no city has that name.
    assert run([*arguments, "--encoding", "cp850"]).code == 2
