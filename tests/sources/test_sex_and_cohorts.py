"""A table's sex picks its scale, advice names a setting that works, and mx follows a cohort."""

import numpy as np
import pytest

import lifecalc
from tests.support import close_to, run

YEARS = "--base-year 2020 --project-to 2021 -x 60"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = {
        "both.csv": "age,male,female\n60,0.02,0.01\n61,1,1\n",
        "women.csv": "sex,age,qx\nfemale,60,0.01\nfemale,61,1\n",
        "scale.csv": "age,male,female\n60,0.02,0.01\n61,0.02,0.01\n",
        "mx.csv": "year,age,mx\n2025,65,0.010\n2025,66,0.012\n2026,65,0.009\n2026,66,0.011\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "ru.csv").write_bytes("Возраст;муж;жен\n60;0,02;0,01\n61;1;1\n".encode("cp1251"))


@pytest.mark.parametrize(
    "command",
    [
        f"adjust both.csv --sex f --improve scale.csv {YEARS}",
        f"adjust both.csv#sex=f --improve scale.csv {YEARS}",
        f"adjust women.csv --improve scale.csv {YEARS}",
        "complete women.csv#improve=scale.csv,base-year=2020,project-to=2021 -x 60",
    ],
)
def test_a_scale_follows_the_table_s_sex(command):
    assert run(command)["qx"] == close_to([0.01 * 0.99])


def test_a_scale_follows_the_sex_in_python():
    table = lifecalc.adjust("women.csv", improve="scale.csv", base_year=2020, project_to=2021)
    assert lifecalc.prob(table, 60)["die"] == close_to(0.01 * 0.99)


def test_a_sex_must_agree_with_a_bundled_table():
    assert run("prob elt12-female --sex f -x 60").out == run("prob elt12-female -x 60").out
    assert run("prob cdc2004 --sex total").code == 0
    assert "female" in run("prob elt12-female --sex m").err


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("prob ru.csv --sex f", "--encoding"),
        ("eval sult 'q(w(60))' --life w=ru.csv#sex=f", "#encoding="),
        (f"adjust women.csv --improve ru.csv#sex=f {YEARS}", "#encoding="),
        ("prob women.csv#blend=(ru.csv#sex=f),weight=0.5", "#encoding="),
        ("batch ru.csv --sex f 'q(age)'", "#encoding="),
        ("batch ru.csv --sex {sex} 'q(age)'", "#encoding="),
    ],
)
def test_an_error_names_the_setting_for_the_encoding(command, advice):
    outcome = run(command, "age,sex\n60,f\n")
    assert outcome.code == 2 and advice in outcome.err


@pytest.mark.parametrize(
    ("method", "to_qx"), [("constant", lambda m: -np.expm1(-m)), ("udd", lambda m: m / (1 + m / 2))]
)
def test_central_rates_along_a_cohort(method, to_qx):
    diagonal = np.array([0.010, 0.011])
    table = run(f"from-mx mx.csv#born=1960 --method {method} -x 65,66")
    assert table["qx"] == close_to(to_qx(diagonal)) and table["mx"] == close_to(diagonal)
    compared = run("from-mx mx.csv#born=1960 --compare -x 65,66").rows
    qx = [float(row["qx"]) for row in compared if row["method"] == method]
    assert qx == close_to(to_qx(diagonal))
