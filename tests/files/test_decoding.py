"""Text comes back as it was written, or an error names the option that would mend it."""

import pytest

import lifecalc
from lifecalc.core.remarks import Remarks, gather_remarks
from lifecalc.files.containers import read_sheets
from tests.support import refused

FIGURES = "".join(f"{age};0,0{age};0,00{age}\n" for age in range(60, 100))
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
WESTERN_HEADERS = [
    "Âge;Hommes;Femmes",
    "Âge;Décès;Espérance de vie à l’âge x",
    "Âge;Survivants;Quotient",
    "Alter;Männer;Frauen",
    "Alter;Überlebende;Größe",
    "Età;Maschi;Femmine",
    "Edad (años);Hombres;Mujeres",
    "Ålder;Män;Kvinnor",
    "Alder;Mænd;Kvinder",
    "Ikä;Miehet;Naiset",
    "Idade;Óbitos;População",
    "Age;qx ‰;px",
    "Ages 60–99;qx;px",
]


def header_and_notes(header, saved_as, stated=None):
    with gather_remarks(Remarks()) as remarks:
        (sheet,) = read_sheets(f"{header}\n{FIGURES}".encode(saved_as), "table.csv", stated)
    return ";".join(sheet.rows[0]), remarks.texts()


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
@pytest.mark.parametrize("header", [*WESTERN_HEADERS, "age;male;female"])
def test_unicode_and_western_text_is_detected(header, encoding):
    found, notes = header_and_notes(header, encoding)
    assert found == header
    assert bool(notes) == (encoding == "cp1252" and not header.isascii())


@pytest.mark.parametrize("label", ["{} à {} ans", "{} à {}", "{} años", "{}–{}", "{}\xa0-\xa0{}"])
def test_a_western_letter_on_every_row_does_not_change_the_table(label, write):
    # chardet may take such a letter for Cyrillic or Polish, but the age groups must still be read.
    rows = [
        f"{year};{label.format(age, age + 4)};0,0{year - 2019}\n"
        for year in (2020, 2021)
        for age in range(20, 45, 5)
    ]
    file = write("".join(["Año;Edad;nqx\n", *rows]).encode("cp1252"))
    table = lifecalc.load(file, year=2021)
    assert lifecalc.prob(table, 25, 10)["survive"] == pytest.approx(0.98**2)


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Возраст;Мужчины;Женщины", "cp1251"),
        ("Wiek;Mężczyźni;Kobiety", "cp1250"),
        ("Věk;Muži;Ženy", "cp1250"),
    ],
)
def test_cyrillic_and_central_european_headers_give_the_sexes(header, encoding, write):
    file = write(f"{header}\n60;0,010;0,005\n61;0,011;0,006\n".encode(encoding))
    assert lifecalc.prob(lifecalc.load(file, sex="m"), 61)["die"] == pytest.approx(0.011)


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("年齢;男;女の死亡率", "cp932"),
        ("연령;남자;여자", "cp949"),
        ("年龄;男性;女性", "gb18030"),
    ],
)
def test_another_script_is_detected_and_the_guess_is_noted(header, encoding):
    found, (note,) = header_and_notes(header, encoding)
    assert found == header
    assert encoding in note and "encoding=" in note


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Yaş;Erkek;Kadın", "cp1254"),
        ("Wiek;Mężczyźni;Kobiety", "Windows-1250"),
        ("Возраст;Мужчины", "cp1251"),
    ],
)
def test_a_stated_encoding_is_used_without_a_note(header, encoding):
    assert header_and_notes(header, encoding, stated=encoding) == (header, [])


@pytest.mark.parametrize("name", ["klingon", "", "hex", "rot13", "zlib", "unicode_escape", "a\0"])
def test_a_name_that_is_no_text_encoding_is_refused(name):
    with refused("not a text encoding", "encoding="):
        read_sheets(b"age,qx\n0,1\n", "table.csv", name)


@pytest.mark.parametrize(
    ("data", "stated"),
    [
        ("Âge;qx\n0;1\n".encode("cp1252"), "utf-8"),
        ("age;qx\n0;1\n".encode("utf-16")[:-1], None),
        ("age;qx\n0;1\n".encode("utf-16-le"), "utf-16"),
        ("age;qx\n0;1\n".encode("utf-16-le"), "utf-8"),
        (bytes(range(256)), None),
    ],
)
def test_bytes_that_do_not_fit_are_refused_and_the_option_is_named(data, stated):
    with refused("table.csv", "encoding="):
        read_sheets(data, "table.csv", stated)
