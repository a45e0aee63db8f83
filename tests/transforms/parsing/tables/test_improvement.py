import math

import pytest

from support.table_files import lines, load, refusal, workbook

TABLE = "age,qx\n60,0.1\n61,0.2\n62,0.4\n63,1"
BY_YEAR = {2021: (0.01, 0.02), 2022: (0.03, -0.04)}
SCALES = {
    "years across": lines([["Scale MP-2021"], ["age", 2021, "2022+"], ["≤ 60", 0.01, 0.03], [61, 0.02, -0.04]]),
    "long": lines(["year,age,rate", *([y, 60 + k, r] for y, rates in BY_YEAR.items() for k, r in enumerate(rates))]),
    "ages across": lines(["Improvement (%)", "Age,60,61", "2021,1,2", "2022,3,-4"]),
    "a sheet a year": workbook({str(y): [["age", "r"], [60, r[0]], [61, r[1]]] for y, r in BY_YEAR.items()}),
}


def improved(scale, **rule):
    return load(TABLE, {"scale": scale}, improvement={"path": "scale", "base_year": 2020, **rule})


@pytest.mark.parametrize("layout", SCALES)
def test_a_years_rate_carries_mortality_from_the_year_before(layout):
    expected = [0.1 * 0.99, 0.2 * 0.98 * 1.04, 0.4 * 0.98 * 1.04**2, 1]
    assert improved(SCALES[layout], birth_year=1961).rates["qx"].to_list() == pytest.approx(expected, rel=1e-14)


def test_one_year_of_a_scale_can_stand_for_all():
    table = improved(SCALES["long"], year=2021, birth_year=1962, form="trend")
    assert table.rates["qx"][0] == pytest.approx(0.1 * math.exp(-0.02), rel=1e-14)
    assert table.record["improvement"]["source"] == "scale"


@pytest.mark.parametrize(
    ("scale", "told"),
    [
        ("age,2021,2023\n60,0.01,0.01\n61,0.01,0.01", "goes from 2021 to 2023"),
        ("age,2025,2026\n60,0.01,0.01\n61,0.01,0.01", "starts in 2025"),
        ("age,2021,2022\n60,0.01,0.01\n61,0.01,", "ages differ"),
        ("age,rate (%)\n60,0.015\n61,0.012", "per = 1 if they are fractions"),
        ("age,rate\n60,1.5\n61,1.2", "per = 100"),
        ("age,male,female\n60,0.01,0.01\n61,0.01,0.01", 'sex = "female"'),
        ("age,rate\n60,0.01\n65,0.01\n70,0.01", "abridged"),
        ("Rates by year of birth\nage,1960,1961\n60,0.01,0.01\n61,0.01,0.01", "years of birth"),
        (TABLE, "not an improvement scale"),
    ],
)
def test_faults_of_a_scale(scale, told):
    message = refusal(TABLE, files={"s": scale}, improvement={"path": "s", "base_year": 2020, "birth_year": 1960})
    assert message.startswith("improvement: ")
    assert told in message


def test_doubtful_signs_and_forms_are_warned_of():
    assert "mortality rises" in improved("age,r\n60,-0.01", birth_year=1960).warnings[0]
    assert 'form = "trend"' in improved("age,Trend\n60,0.01", birth_year=1960).warnings[0]
    assert "trend" not in str(improved("age,Trend\n60,0.01", birth_year=1960, form="factor").warnings)
    assert "sign" in refusal(soa=2585, improvement={"soa": 1441, "base_year": 2007, "birth_year": 1960})


@pytest.mark.parametrize(("year", "warnings"), [(2020, 0), (1999, 1)])
def test_a_base_year_other_than_the_headers_is_warned_of(year, warnings):
    rule = {"path": "s", "base_year": 2020, "birth_year": 1960}
    table = load(TABLE.replace("qx", f"qx({year})"), {"s": "age,r\n60,0.01"}, improvement=rule)
    assert sum("but is improved from base_year = 2020" in text for text in table.warnings) == warnings
