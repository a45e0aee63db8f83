"""Publishers' own files and printed values, through to a release."""

import csv
import json
import math
import re

import pytest

from support.publishing import PUBLIC, needs_public_files, publish_text, select
from support.slow_sum import Couple
from support.table_files import load
from tarifwerk.flows.runtime.files import InputFolder

FILES = PUBLIC / "files"


def publish(folder, sections, interest=0.04, grid="frequency = [1]"):
    tables = "".join(f"[mortality.{name}]\n{keys}\n" for name, keys in sections.items())
    text = f'name = "b"\n{tables}[grid]\ninterest = [{interest}]\ntiming = ["advance"]\n{grid}\n'
    return publish_text(folder, text + '[output]\nformats = ["parquet"]\n')


def single_life(result, name):
    rows = select(result, f"select age, annuity, assurance from single_life where mortality = '{name}'").rows()
    return {age: values for age, *values in rows}


@needs_public_files
@pytest.mark.parametrize(
    ("file", "keys", "q65"),
    [
        ("mltper_1x1.txt", {"year": 2019}, 0.01613),
        ("PerLifeTables_M_Hist_TR2020.csv", {"year": 2017}, 0.016013),
        ("Table01.xlsx", {}, 0.015665691),
        ("nationallifetables3yearuk.xlsx", {"sheet": "2017-2019", "sex": "male"}, 0.012025),
        ("nationallifetables3yearuk.xlsx", {"sheet": "2017-2019", "sex": "female"}, 0.007988),
        ("Sterbetafel2022-2024.csv", {"sex": "male"}, 0.01543007),
        ("Sterbetafel2022-2024.csv", {"sex": "female"}, 0.00829459),
        ("Sterbetafeln_1947_bis_2024.csv", {"year": 2024, "sex": "male"}, 0.01277),
        ("Sterbetafeln_1947_bis_2024.csv", {"year": 2024, "sex": "female"}, 0.00665),
        ("dl_st_2021_pkv_sterbetafel_va.xls", {"sex": "male"}, 0.006425),
        ("dl_st_2021_pkv_sterbetafel_va.xls", {"sex": "female"}, 0.004092),
        ("t17.csv", {}, 0.01145),
        ("t428.csv", {}, 0.01749),
        ("t428.csv", {"select": True}, 0.00411),
        ("Germany_Annuities_DAV2004R.csv", {"column": "L"}, 0.008886),
    ],
)
def test_a_publishers_file_gives_its_rate_at_65(file, keys, q65):
    assert load(folder=FILES, path=file, **keys).path_from(65)["qx"][0] == pytest.approx(q65, abs=5e-10)


@needs_public_files
def test_the_social_security_files_printed_values(tmp_path):
    file = FILES / "PerLifeTables_M_Hist_TR2020.csv"
    years = (1900, 1960, 2017)
    result = publish(tmp_path, {f"y{year}": f"path = '{file}'\nyear = {year}" for year in years}, 0.023)
    for year in years:
        values = single_life(result, f"y{year}")
        printed = [row for row in csv.reader(file.read_text().splitlines()) if row[0] == str(year)][:101]
        assert len(printed) == 101
        for row in printed:
            assert values[int(row[1])] == pytest.approx([float(row[12]), float(row[10])], abs=2e-4)


def test_am92_ultimate_and_select(tmp_path):
    result = publish(tmp_path, {"ultimate": "soa = 2360", "chosen": "soa = 2360\nselect = true"})
    ultimate, chosen = single_life(result, "ultimate"), single_life(result, "chosen")
    assert (round(ultimate[30][0], 3), round(ultimate[71][1], 5)) == (21.834, 0.61548)
    assert (round(chosen[50][0], 3), round(chosen[71][1], 5)) == (17.454, 0.61093)


def soa_values(number):
    text = InputFolder(None).soa(number).content.decode()
    return {int(age): float(value) for age, value in re.findall(r'<Y t="(\d+)">([^<]+)', text)}


def iam_with_g2():
    base, scale = soa_values(2585), soa_values(2583)
    keys = "soa = 2585\nimprovement = {{ soa = 2583, base_year = 2012, {} }}"
    return keys, lambda age, year: base[age] * (1 - scale.get(age, 0)) ** (year - 2012), 120


def dav_with_trend():
    files = [FILES / f"Germany_Annuities_DAV2004R{part}.csv" for part in ("", "_Trends")]
    base, trend = (list(csv.reader(file.read_text(encoding="utf-8").splitlines()))[4:] for file in files)
    keys = (
        f"path = '{files[0]}'\ncolumn = 'L'\n"
        f"improvement = {{{{ path = '{files[1]}', column = 'J', form = 'trend', base_year = 1999, {{}} }}}}"
    )
    return keys, lambda age, year: float(base[age][11]) * math.exp(-float(trend[age][9]) * (year - 1999)), 121


@pytest.mark.parametrize("basis", [iam_with_g2, pytest.param(dav_with_trend, marks=needs_public_files)])
def test_generational_bases_agree_with_a_slow_sum(tmp_path, basis):
    keys, rate, last_age = basis()
    sections = {"born": keys.format("birth_year = 1960"), "valued": keys.format("valuation_year = 2025")}
    result = publish(tmp_path, sections, 0.03, 'frequency = [4]\npairs = [["valued", "born"]]')

    def life(name, age):
        born = 1960 if name == "born" else 2025 - age
        return [rate(later, born + later) for later in range(age, last_age)]

    for name in sections:
        values = single_life(result, name)
        assert list(values) == list(range(last_age + 1))
        for age in (0, 30, 65, 104, last_age):
            one = Couple(life(name, age))
            assert values[age] == pytest.approx([one.annuity("x", 0.03, 4), one.assurance("x", 0.03, 4)], rel=1e-11)
    two = Couple(life("valued", 70), life("born", 62))
    found = select(result, "select reversionary_annuity from two_lives where age_x = 70 and age_y = 62").item()
    assert found == pytest.approx(two.annuity("y_after_x", 0.03, 4), rel=1e-11)


def test_a_resaved_table_and_book_give_the_same_tables_and_a_record_of_their_own(tmp_path):
    def tables(result):
        return {file.relative_to(result.path): file.read_bytes() for file in result.path.rglob("*.parquet")}

    plain = publish(tmp_path / "plain", {"men": 'path = "men.csv"'})
    (tmp_path / "sub").mkdir()
    text = "Tafel\r\n\r\nALTER;QX (‰)\r\n60;100\r\n61;200,0\r\n62;500\r\n63;990\r\n64;1000\r\n"
    (tmp_path / "sub" / "Männer.csv").write_bytes(text.encode("utf-16"))
    resaved = publish(tmp_path, {"men": "path = 'sub\\Männer.csv'"})
    assert tables(resaved) == tables(plain) != {}
    package = json.dumps(json.loads((resaved.path / "datapackage.json").read_bytes()))
    record = load(folder=tmp_path, path="sub/Männer.csv").record
    assert all(json.dumps(record[key]) in package for key in ("sha256", "read_as", "closing"))
