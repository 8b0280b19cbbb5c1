import doctest
import re

import pytest

import lifecalc
from tests.manual import PAGES, refreshed
from tests.support import ROOT, shell


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_is_current_and_its_output_real(page):
    assert page.read_text("utf-8") == refreshed(page), "run `make docs`, and read what it changed"
    for link in re.findall(r"\]\(([^)#]+)\)", page.read_text("utf-8")):
        assert (page.parent / link).exists()


def test_the_python_examples():
    page = doctest.testfile(str(ROOT / "docs" / "python.md"), module_relative=False)
    for outcome in (page, doctest.testmod(lifecalc)):
        assert outcome.attempted
        assert not outcome.failed


def test_the_workflow_and_the_hook(tmp_path):
    text = (ROOT / "docs" / "scripts.md").read_text("utf-8")
    steps = re.search(r"(?s)run: \|\n(.*?) +- name: Check\n +run: (.*?)\n", text).groups()
    hook = re.search(r"entry: (.*)", text)[1]
    commit = "git add . && git -c user.name=t -c user.email=t@example.invalid commit -qm t"
    script = [
        "set -e; git init -q; mkdir mortality; export GITHUB_STEP_SUMMARY=summary",
        f"lifecalc complete sult -o mortality/base.csv; {commit}",
        "lifecalc complete cdc2004 -o mortality/added.csv",
        f"lifecalc adjust sult --scale 0.9 -o mortality/base.csv; {commit}",
        *(f"({step}\n)" for step in steps),
        f"{hook} mortality/base.csv; cat summary",
    ]
    outcome = shell("\n".join(script), tmp_path)
    assert outcome.code == 0, outcome.err
    assert "Errors: 0" in outcome.out
    assert "| 65 |" in outcome.out
    assert "### A mortality/added.csv" in outcome.out
    assert "Error:" not in outcome.out
