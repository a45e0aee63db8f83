import numpy as np
import pytest

from support.publishing import PUBLIC, needs_public_files
from support.table_files import lines, load, paths_of, refusal, workbook

RATES = {2020: (0.10, 0.20, 0.30), 2021: (0.11, 0.21, 0.31), 2022: (0.12, 0.22, 0.32)}
ACROSS = lines(["qx", ["age", *RATES], *([60 + k, *(qx[k] for qx in RATES.values())] for k in range(3))])
LONG = lines(["year,age,qx", *([year, *row] for year, qx in RATES.items() for row in enumerate(qx, 60))])
LAYOUTS = {
    "years across": ACROSS,
    "long": LONG,
    "ages across": lines(["qx", "Age,60,61,62", *([year, *qx] for year, qx in RATES.items())]),
    "a sheet a year": workbook({str(y): [f"Table {y}", ["age", "qx"], *enumerate(qx, 60)] for y, qx in RATES.items()}),
    "stacked": "".join(lines([f"Table {y}", "age,qx", *enumerate(qx, 60), ""]) for y, qx in RATES.items()),
}
SURVIVORS = "Survivors by year of birth\nage,1960,1961\n60,0,1000\n61,1000,900\n62,500,360\n63,0,90\n64,0,0"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_entry_age_follows_its_diagonal_and_the_last_year_goes_on(layout):
    table = load(LAYOUTS[layout], valuation_year=2021, years="calendar")
    assert paths_of(table) == {60: [0.11, 0.22, 0.32, 1], 61: [0.21, 0.32, 1], 62: [0.31, 1]}
    assert (table.record["valuation_year"], "birth_year" in table.record) == (2021, False)
    assert "Beyond 2020 to 2022 the nearest year's rates hold" in table.record["adjustments"][0]
    assert paths_of(table.in_year(2019, [60, 61])) == {60: [0.10, 0.20, 0.31, 1], 61: [0.20, 0.30, 1]}


def test_one_generation():
    table = load(ACROSS, birth_year=1960, years="calendar")
    assert (paths_of(table), table.record["birth_year"], table.in_year) == ({60: [0.10, 0.21, 0.32, 1]}, 1960, None)
    assert paths_of(load(ACROSS, birth_year=2021, years="birth")) == {60: [0.11, 0.21, 0.31, 1]}


def test_survivors_by_year_of_birth():
    assert paths_of(load(SURVIVORS, birth_year=1960)) == {61: [0.5, 1]}
    table = load(SURVIVORS, valuation_year=2021)
    assert paths_of(table) == {60: [0.1, 0.6, 0.75, 1], 61: [0.5, 1], 62: [1], 63: [1]}
    assert "no figures below" not in str(table.warnings)
    # The generation of 1960 has no rate at 60, so that of 1961 stands in.
    assert paths_of(table.in_year(2020, [60])) == {60: [0.1, 0.5, 1]}


def test_adjustments_leave_a_life_in_its_own_year():
    table = load(ACROSS, valuation_year=2020, years="calendar", age_shift=1, scale=0.5)
    assert paths_of(table)[59] == [0.05, 0.105, 0.16, 1]
    assert paths_of(table.in_year(2021, [60])) == {60: [0.105, 0.16, 1]}


@pytest.mark.parametrize(
    ("content", "first"),
    [
        (LONG.replace("year", "calendar year"), [0.10, 0.21]),
        (LONG.replace("year", "birth_year"), [0.10, 0.20]),
        (ACROSS.replace("qx", "qx by age and calendar year"), [0.10, 0.21]),
        (ACROSS.replace("age", "Alter / Geburtsjahr"), [0.10, 0.20]),
    ],
)
def test_a_file_may_say_what_its_years_are(content, first):
    assert paths_of(load(content, valuation_year=2020))[60][:2] == first


def test_keys_pick_among_several():
    rows = (
        [sex, year, age, q / k]
        for k, sex in ((1, "male"), (2, "female"))
        for year, qx in RATES.items()
        for age, q in enumerate(qx, 60)
    )
    content, keys = lines(["sex,year,age,qx", *rows]), {"birth_year": 1960, "years": "calendar"}
    assert paths_of(load(content, sex="female", **keys)) == {60: [0.05, 0.105, 0.16, 1]}
    assert 'sex = "female"  ' in refusal(content, **keys)


@pytest.mark.parametrize(
    ("content", "keys", "told"),
    [
        (ACROSS, {}, 'Add years = "calendar"'),
        (ACROSS.replace("qx", "qx. Vie à la naissance"), {}, 'Add years = "calendar"'),
        (ACROSS.replace("2022", "2025"), {"years": "birth"}, "goes from 2021 to 2025"),
        (ACROSS.replace("0.21", ""), {"years": "birth"}, 'column C ("2021"): row 4: age 61 has no figure'),
        ("age,qx\n60,0.1\n61,1", {"years": "birth"}, "needs a table by age and single years"),
    ],
)
def test_faults_of_a_file(content, keys, told):
    assert told in refusal(content, valuation_year=2020, **keys)


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"years": "birth"}, "exactly one of birth_year, valuation_year"),
        ({"birth_year": 1960, "valuation_year": 2020}, "exactly one of"),
        ({"birth_year": 1960, "year": 2020}, "`year` has no meaning"),
        ({"birth_year": 1960, "select": True}, "`select` has no meaning"),
        ({"birth_year": 1960, "improvement": {"soa": 900, "base_year": 2000, "birth_year": 1960}}, "`improvement` has"),
    ],
)
def test_faults_of_a_section(keys, told):
    with pytest.raises(ValueError, match=told):
        load(ACROSS, **keys)


def test_doubtful_years_are_warned_of():
    assert "miss the lives" in str(load(ACROSS, valuation_year=2030, years="calendar").warnings)
    assert "headed otherwise" in str(load(SURVIVORS, valuation_year=2021, years="calendar").warnings)


def test_soa_tables_by_year():
    assert load(soa=1578, birth_year=1960).rates["qx"].equals(load(soa=1578, year=1960).rates["qx"])
    assert "Add years" in refusal(soa=1501, birth_year=1900)
    assert load(soa=1501, birth_year=1900, years="calendar").paths[0][65] == load(soa=1501, year=1965).paths[0][65]


@needs_public_files
def test_published_generations():
    dutch = load(folder=PUBLIC, path="files/AG2024_male.csv", measure="qx", years="calendar", valuation_year=2025)
    annuities = [1 + np.cumprod((1 - dutch.paths[age]) / 1.02).sum() for age in (25, 45, 65)]
    assert annuities == pytest.approx([35.982325, 27.914696, 16.882358], abs=5e-7)
    for clock in ({"birth_year": 1960}, {"valuation_year": 2025}):
        french = load(folder=PUBLIC, path="files/TGF05-TGH05.xls", sheet="TGH05", measure="lx", **clock)
        assert french.paths_from([65])[65][0] == pytest.approx(0.004382167, abs=5e-10)


@needs_public_files
def test_a_published_select_table_by_attained_age():
    table = load(folder=PUBLIC, path="basic_term/mort_table.csv", select=True, select_by="attained_age")
    cells = np.loadtxt(PUBLIC / "basic_term/mort_table.csv", delimiter=",", skiprows=1)[:, 1:]
    for age in (18, 47, 59):
        assert table.paths[age][:20].tolist() == [cells[age - 18 + year, min(year, 5)] for year in range(20)]
