import re
import tomllib

import pytest

from support.publishing import tarifwerk
from support.table_files import closed_rates, life_table, lines, rates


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
    [(2360, "select = true"), (3610, "years 1951 to 2036"), (2965, "interpolate ="), (3123, "3 tables")],
)
def test_soa_numbers(number, shown):
    status, out, _ = tarifwerk("inspect", number)
    assert (status, shown in out) == (0, True)


@pytest.mark.parametrize("text", ["no figures", "age,ex\n0,70\n1,69"])
def test_a_file_with_no_mortality_is_bad_input(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    status, out, err = tarifwerk("inspect", tmp_path / "t.csv")
    assert (status, out, "t.csv" in err) == (2, "", True)
