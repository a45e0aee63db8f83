import numpy as np
import pytest

from support.table_files import basis_of, lines, refusal
from tarifwerk.config.errors import BadInput

UNHEADED = lines(["Vj,Storno", *([n, 0.1] for n in range(1, 7))])


def read(content=None, **keys):
    basis, warnings = basis_of({"r.csv": content or ""}, rates={"it": {"path": "r.csv", **keys} if content else keys})
    return basis.rates["it"], warnings


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        (None, {"rate": "100%"}, ("year", 0, (1,))),
        (None, {"rate": 0}, ("year", 0, (0,))),
        (None, {"by_year": ["10%", 1]}, ("year", 0, (0.1, 1))),
        ("age,qx,ill\n20,0.5,0.1\n21,0.5,0\n22,0.5,1", {"column": "ill"}, ("age", 20, (0.1, 0, 1))),
        ("age,married,ill\n20,1,0.1\n21,1,0.2", {"column": "married"}, ("age", 20, (1, 1))),
        ("age,married\n20,80%\n21,100%", {}, ("age", 20, (0.8, 1))),
        ("age,married (%)\n20-21,80\n22-24,90", {}, ("age", 20, (0.8, 0.8, 0.9, 0.9, 0.9))),
        ("age,married\n20-22,0.8\n22-24,0.9", {}, ("age", 20, (0.8, 0.8, 0.9, 0.9))),
        ("age,men,women\n20,1,2\n21,3,4", {"sex": "female", "per": 1000}, ("age", 20, (0.002, 0.004))),
        ("Age at diagnosis,rate\n20,0.1\n21,0.2", {}, ("age", 20, (0.1, 0.2))),
        ("Age,20,21\nrate,0.1,0.2", {}, ("age", 20, (0.1, 0.2))),
        ("policy_year,lapse\n1,0.1\n2,0.08", {}, ("year", 0, (0.1, 0.08))),
        ("Duration,lapse\n0,0.1\n1-2,0.08\n3+,0", {}, ("year", 0, (0.1, 0.08, 0.08, 0))),
        ("Policy age,lapse\n1,0.1\n2,0.08", {}, ("year", 0, (0.1, 0.08))),
        ("Lapses by age of entry\nVersicherungsjahr;Storno\n1;0,1\n2;0,08", {}, ("year", 0, (0.1, 0.08))),
        ("Year,1,2\nlapse,0.1,0.08", {}, ("year", 0, (0.1, 0.08))),
        ("age,ill\n20,0.1\n21,0.2\n\nyear,lapse\n1,0.3\n2,0.4", {"column": "lapse"}, ("year", 0, (0.3, 0.4))),
        (UNHEADED, {"by": "year"}, ("year", 0, (0.1,) * 6)),
        (UNHEADED, {"by": "age"}, ("age", 1, (0.1,) * 6)),
    ],
)
def test_rates_run_by_age_or_by_policy_year(content, keys, expected):
    rates, warnings = read(content, **keys)
    assert ((rates.by, rates.first, rates.values), warnings) == (expected, [])
    assert rates.record["source"].startswith("r.csv" if content else "the book")


def test_open_groups_hold_for_all_their_ages():
    rates, _ = read("age,married\n≤20,0.1\n21,0.2\n22+,0.3")
    assert rates.at(np.array([0, 21, 22, 120]), np.zeros(4, int)).tolist() == [0.1, 0.2, 0.3, 0.3]


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("age,rate\n20,0.5\n21,8", "row 3, age 21: 8 is not a rate from 0 to 100 %. Correct it, or add the unit"),
        ("age,rate\n20,0.5\n21,-0.1", "not a rate from 0"),
        ("age,rate (%)\n20,0.5\n21,1", "per = 1 if they are fractions"),
        ("age,rate\n20,0.1\n25,0.1\n30,0.1", "write groups such as 20-24"),
        ("year,rate\n1,0.1\n2,0.1\n4,0.1", "follows year 2, and nothing says"),
        ("years,rate\n20,0.1\n21,0.1", 'by = "age"'),
        ("year,rate\n0,\n1,\n2,0.1", "start at 0 or 1"),
        ("year,monthly lapse rate\n1,0.01\n2,0.01", "period other than a year"),
        ("age,duration,rate\n40,0,0.1\n41,1,0.2", "age_column"),
        (UNHEADED, 'Add by = "age", or by = "year"'),
        (UNHEADED.replace("Vj", "policy_month"), "each whole year"),
    ],
)
def test_faults_of_a_file(content, told):
    with pytest.raises(BadInput, match=r"^rates\.it: r\.csv: ") as caught:
        read(content)
    assert told in str(caught.value)


def test_keys_of_a_file_have_no_meaning_beside_a_rate():
    with pytest.raises(ValueError, match="`per` has no meaning beside `by_year`"):
        read(by_year=[0.1], per=100)


def test_a_header_that_is_overruled_is_warned_of():
    assert 'headed "age"' in read("age,rate\n1,0.1\n2,0.1", by="year")[1][0]


@pytest.mark.parametrize(
    ("number", "expected", "warned"),
    [(750, ("year", 0, 0.1), False), (1926, ("age", 20), False), (443, ("age", 18), False), (951, ("age", 30), True)],
)
def test_soa_tables_that_are_no_mortality(number, expected, warned):
    rates, warnings = read(soa=number)
    assert (rates.by, rates.first, rates.values[0])[: len(expected)] == expected
    assert any("select rates are not used" in text for text in warnings) == warned
    assert "not a mortality table" in refusal(soa=number)


def test_an_soa_table_with_a_part_by_duration_and_one_by_age():
    assert read(soa=1531, part=1)[0].by == "year"


@pytest.mark.parametrize(
    ("number", "told"),
    [(1166, "runs by year and age"), (2836, "Claim Cost"), (47, "Factor"), (900, "Projection"), (1505, "2 tables")],
)
def test_soa_tables_that_do_not_fit(number, told):
    with pytest.raises(BadInput, match=told):
        read(soa=number)
