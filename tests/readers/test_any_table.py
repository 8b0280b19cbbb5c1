"""Random tables, written as publishers write them, are read back, and a spoilt cell is named."""

import csv
import io
import random
import warnings
from dataclasses import dataclass

import numpy as np
import pytest

import lifecalc
from tests.readers.formats import xlsx
from tests.support import close_to, run

QUANTITIES = ("lx", "dx", "qx", "px", "Lx", "Tx", "ex")
# Each has an encoding, a title, and the words for age, males, females and the quantities.
# lifecalc knows the words for the quantities only in the first two languages.
LANGUAGES = [
    ("utf-8", "Life table", "Age", "Males", "Females", QUANTITIES),
    (
        "cp1252",
        *("Sterbetafel", "Alter", "Männer", "Frauen"),
        (
            *("Überlebende", "Gestorbene", "Sterbewahrscheinlichkeit"),
            *("Überlebenswahrscheinlichkeit", "durchlebte Jahre", "noch zu durchlebende Jahre"),
            "Lebenserwartung",
        ),
    ),
    (
        "utf-16",
        *("Elinajantaulu", "Ikä", "Miehet", "Naiset"),
        ("Elossa", "Kuolleet", "Vaara", "Selviytyminen", "Vuodet", "Jäljellä", "Odote"),
    ),
    (
        "cp1251",
        *("Таблица смертности населения", "Возраст", "Мужчины", "Женщины"),
        (
            *("Число доживших", "Число умерших", "Вероятность смерти", "Вероятность дожития"),
            *("Число живущих", "Число предстоящих лет", "Ожидаемая продолжительность жизни"),
        ),
    ),
    (
        "shift_jis",
        *("簡易生命表について", "年齢", "男", "女"),
        ("生存数", "死亡数", "死亡率", "生存率", "定常人口", "定常人口総数", "平均余命"),
    ),
]


def life_table(rng, first, last):
    """Return the columns of a random table that follows Makeham's law, with infant deaths."""
    ages = np.arange(first, last + 1)
    force = rng.uniform(1e-4, 9e-4) + rng.uniform(2e-5, 5e-5) * np.exp(
        rng.uniform(0.09, 0.098) * ages
    )
    qx = 1 - np.exp(-force - 0.006 * (ages == 0))
    qx[-1] = 1
    lx = 100_000 * np.cumprod([1, *(1 - qx[:-1])])
    lived = lx * (1 - qx / 2)
    left = np.cumsum(lived[::-1])[::-1]
    return dict(zip(QUANTITIES, (lx, lx * qx, qx, 1 - qx, lived, left, left / lx), strict=True))


@dataclass
class RandomFile:
    header: list
    rows: list
    ages: range
    tables: dict
    columns: list
    """These are the sex and the quantity of each column after the ages."""
    encoding: str
    separator: str
    rows_per_page: int

    def content(self):
        pages = [
            self.rows[k : k + self.rows_per_page]
            for k in range(0, len(self.rows), self.rows_per_page)
        ]
        rows = [row for page in pages for row in (*self.header, *page, [])]
        if self.separator == "workbook":
            return xlsx(Sheet1=rows)
        text = io.StringIO()
        csv.writer(text, delimiter=self.separator).writerows(rows)
        return text.getvalue().encode(self.encoding)


def random_file(seed):
    rng = random.Random(seed)
    encoding, title, age, male, female, names = rng.choice(LANGUAGES)
    ages = range(rng.choice([0, 0, 20, 50]), rng.randrange(95, 104))
    sexes = rng.choice([{None: ""}, {"male": male, "female": female}])
    tables = {sex: life_table(rng, ages[0], ages[-1]) for sex in sexes}
    others = rng.sample(QUANTITIES, rng.randrange(6))
    quantities = sorted({rng.choice(["lx", "qx"]), *others})
    rng.shuffle(quantities)
    # A header in words that are not known states no unit either.
    unit = rng.choice([1, 1, 1000]) if encoding not in ("utf-8", "cp1252") else 1
    rates, counts = rng.choice([5, 6, 8]), rng.choice([0, 0, 2])
    separator = rng.choice([",", ";", "\t", "workbook"])

    def cell(quantity, value):
        places = {"qx": rates - 3 if unit > 1 else rates, "px": rates, "ex": 2}.get(
            quantity, counts
        )
        text = f"{value * (unit if quantity == 'qx' else 1):.{places}f}"
        if separator == "workbook":
            return float(text)
        return text.replace(".", ",") if separator == ";" else text

    columns = [(sex, quantity) for sex in sexes for quantity in quantities]
    named = dict(zip(QUANTITIES, names, strict=True))
    if len(sexes) > 1 and rng.random() < 0.5:
        over = [sexes[sex] if quantity == quantities[0] else "" for sex, quantity in columns]
        header = [["", *over], [age, *(named[quantity] for _, quantity in columns)]]
    else:
        rng.shuffle(columns)
        header = [[age, *(f"{named[quantity]} {sexes[sex]}".strip() for sex, quantity in columns)]]
    rows = [[x, *(cell(q, tables[sex][q][k]) for sex, q in columns)] for k, x in enumerate(ages)]
    page = rng.choice([200, 200, 40])
    return RandomFile([[title], *header], rows, ages, tables, columns, encoding, separator, page)


def load_quietly(path, sex):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lifecalc.LifecalcWarning)
        return lifecalc.load(path, sex=sex)


@pytest.mark.parametrize("seed", range(80))
def test_a_table_reads_back(seed, write):
    file = random_file(seed)
    path = write(file.content())
    for sex, table in file.tables.items():
        start = file.ages[0]
        found = lifecalc.prob(load_quietly(path, sex), age=start, years=np.arange(90 - start))[
            "survive"
        ]
        assert found == close_to(table["lx"][: 90 - start] / 100_000, abs=1e-4)
    assert "error" not in lifecalc.check(path)["severity"]


@pytest.mark.parametrize("seed", range(100, 140))
def test_a_spoilt_cell_is_named(seed, write):
    file, rng = random_file(seed), random.Random(-seed)
    bases = [k for k, (_, quantity) in enumerate(file.columns, 1) if quantity in ("lx", "qx")]
    column, row = rng.choice([0, *bases]), rng.choice(file.rows[1:-1])
    row[column] = spoilt = rng.choice(["#REF!", f"{row[0]}O", f"l{row[0]}"])
    sex = file.columns[column - 1][0]
    result = run(["prob", write(file.content()), *(["--sex", sex] if sex else [])])
    assert repr(spoilt) in result.err
