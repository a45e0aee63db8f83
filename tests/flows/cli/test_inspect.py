import re
import tomllib
from datetime import date

import pytest

from support.publishing import tarifwerk
from support.table_files import basis_of, closed_rates, life_table, lines, rates


@pytest.fixture
def file(tmp_path):
    tables = [(year, sex) for year in range(2005, 2020) for sex in ("male", "female")]
    rows = ([year, sex, row.age, row.q] for year, sex in tables for row in life_table(sex, year))
    (tmp_path / "t.csv").write_text(lines(["year,sex,age,qx", *rows]))
    return tmp_path / "t.csv"


def sections(out):
    return [tomllib.loads(text)["mortality"]["NAME"] for text in re.findall(r"(?:^    .*\n)+", out, re.MULTILINE)]


def test_the_lines_shown_select_the_table_shown(file):
    status, out, _ = tarifwerk("inspect", file, "--year", 2010)
    assert status == 0
    assert [rates(**keys) for keys in sections(out)] == [closed_rates(sex, 2010) for sex in ("male", "female")]
    assert f"q(65) = {life_table('female', 2010)[65].q}" in out
    assert float(re.search(r"e\(0\) = ([\d.]+)", out)[1]) == pytest.approx(life_table("male", 2010)[0].e, abs=0.011)


def test_many_tables_are_cut_short(file):
    out = tarifwerk("inspect", file).out
    assert (len(sections(out)), "30 tables" in out, "10 more" in out) == (20, True, True)
    assert len(sections(tarifwerk("inspect", file, "--all").out)) == 30


@pytest.mark.parametrize(
    ("number", "shown"),
    [
        (2360, "select = true"),
        (3610, "years 1951 to 2036"),
        (2965, "interpolate ="),
        (3123, "3 tables"),
        (750, "[rates.NAME]"),
    ],
)
def test_soa_numbers(number, shown):
    status, out, _ = tarifwerk("inspect", number)
    assert (status, shown in out) == (0, True)


@pytest.mark.parametrize("text", ["no figures", "age,ex\n0,70\n1,69"])
def test_a_file_with_no_mortality_is_bad_input(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    status, out, err = tarifwerk("inspect", tmp_path / "t.csv")
    assert (status, out, "t.csv" in err) == (2, "", True)


def pasted(tmp_path, text, kind, *options):
    """What each block of lines for this kind of section gives in a book."""
    (tmp_path / "t.csv").write_text(text)
    status, out, _ = tarifwerk("inspect", tmp_path / "t.csv", *options)
    assert status == 0
    blocks = [tomllib.loads(text) for text in re.findall(r"(?:^    .*\n)+", out, re.MULTILINE)]
    bases = [basis_of(**block)[0] for block in blocks if kind in block]
    return [getattr(basis, "lives" if kind == "mortality" else kind)["NAME"] for basis in bases]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("term,EUR,USD\n1,0.01,0.03\n2,0.02,0.04", (), [("spot", (0.01, 0.02)), ("spot", (0.03, 0.04))]),
        ("term,spot,forward\n1,0.01,0.01\n2,0.02,0.03", (), [("spot", (0.01, 0.02)), ("forward", (0.01, 0.03))]),
        ("year,zero_spot\n0,0\n1,0.01", (), [("spot", (0.01,)), ("segments", (0, 0.01))]),
        ("year,rate\n1,1.5\n2,2.5", ("--as", "curves", "--per", 100), [("spot", (0.015, 0.025))]),
    ],
)
def test_the_lines_for_a_curve(tmp_path, text, options, expected):
    assert [(curve.kind, curve.rates) for curve in pasted(tmp_path, text, "curves", *options)] == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("age,qx,ill,well\n20,0.1,0.2,0.3\n21,1,0.4,0.5", [("age", (0.2, 0.4)), ("age", (0.3, 0.5))]),
        ("policy year,lapse\n1,10%\n2,8%", [("year", (0.1, 0.08))]),
    ],
)
def test_the_lines_for_rates(tmp_path, text, expected):
    assert [(rates.by, rates.values) for rates in pasted(tmp_path, text, "rates")] == expected


def test_the_lines_for_a_table_by_age_and_year(tmp_path):
    year = date.today().year
    text = f"age,{year},{year + 1}\n60,0.1,0.2\n61,0.3,0.4"
    tables = pasted(tmp_path, text, "mortality", "--measure", "qx")
    assert [table.paths[60].tolist()[:2] for table in tables] == [[0.1, 0.4], [0.1, 0.3], [0.1, 0.3], [0.2, 0.4]]
    assert [bool(table.in_year) for table in tables] == [True, True, False, False]
