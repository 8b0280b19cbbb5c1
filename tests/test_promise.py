"""What a release has promised. Names may be added to tests/data, but none is changed or removed."""

import csv
import json

import pytest

import lifecalc
from lifecalc.notation.functions import FUNCTIONS
from tests import manual
from tests.support import DATA, close_to

PUBLIC = json.loads((DATA / "public-names.json").read_text())


def test_commands_and_options():
    found = {
        name: " ".join(
            spelling for option in manual.options_of(command) for spelling in option.opts
        )
        for name, command in manual.commands().items()
    }
    assert found == PUBLIC["commands"]


def test_columns():
    assert {shape: manual.columns_of(shape) for shape in manual.SHAPES} == PUBLIC["columns"]


def test_notation():
    assert {name: f.signature("") for name, f in FUNCTIONS.items()} == PUBLIC["notation"]


def test_python_names():
    found = {name: manual.signature_of(f) for name, f in manual.public_functions().items()}
    assert found == PUBLIC["python"]
    assert set(lifecalc.__all__) - set(found) == {"LifecalcError", "LifecalcWarning", "Mortality"}
    table = lifecalc.load("SULT")
    assert (table.name, table.assumption, table.first_age, table.radix) == ("sult", "udd", 20, 1e5)


@pytest.mark.parametrize("path", sorted(DATA.glob("saved-*/*")), ids=lambda path: path.name)
def test_a_saved_table_opens_whole(path):
    text = path.read_text()
    rows = json.loads(text) if path.suffix == ".json" else list(csv.DictReader(text.splitlines()))
    table = lifecalc.complete(path)
    for column in (
        "age",
        "n",
        "lx",
        "dx",
        "px",
        "qx",
        "mx",
        "Lx",
        "Tx",
        "ex_complete",
        "ex_curtate",
    ):
        saved = [float("nan" if row[column] in ("", None) else row[column]) for row in rows]
        # Past the last age, a constant force stands in for the formula that wrote the file.
        assert table[column] == close_to(saved, 1e-4 if column == "ex_curtate" else 1e-11), column
