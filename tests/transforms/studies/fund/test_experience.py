"""The test against experience."""

import pytest
from pytest import approx

from support.fund_examples import TODAY, WIDOWS_PENSION, drawn_register, study
from support.lives import table_of
from tarifwerk.config.errors import BadInput

SHORT = {"short": table_of({60: [0.2, 0.5, 1.0]}, "short")}


def test_couples_drawn_from_the_table_give_100_100_100(tmp_path):
    tables = study("experience", tmp_path, WIDOWS_PENSION, drawn_register(100_000, 1, years=90), date=TODAY)
    for account in tables["experience"][1:].iter_rows(named=True):
        assert 0.2 < account["standard_error"] < 0.7
        assert account["per_100"] == approx(100, abs=3 * account["standard_error"])
    for life in tables["experience_lives"].iter_rows(named=True):
        assert life["still_living"] > 25_000
        assert life["death_ratio"] == approx(1, abs=3 / life["actual_deaths"] ** 0.5)
        assert life["years_ratio"] == approx(1, abs=0.005)
    for _, cases, expected_cases, years, expected_years in tables["experience_couples"].rows():
        assert (cases, years) == (approx(expected_cases, abs=3 * cases**0.5), approx(expected_years, abs=0.1))


def test_heavier_mortality_shows_and_costs_the_instalment_payers_account_more(tmp_path):
    tables = study("experience", tmp_path, WIDOWS_PENSION, drawn_register(5_000, 2, 90, hazard=1.5), date=TODAY)
    assert tables["experience_lives"]["death_ratio"].to_list() == approx([1.5, 1.5], abs=0.1)
    assert tables["experience_lives"]["years_ratio"].max() < 0.9
    _, instalment, single_premium = tables["experience"]["per_100"]
    assert instalment < single_premium - 10


def test_deaths_and_years_by_hand(tmp_path):
    rows = """entry,age,died,left
        2000-01-01,60,2001-07-01,
        2002-07-01,60,alive,
        2002-07-01,60,2005-01-01,
        2000-01-01,61,2003-01-01,2000-07-01
        1990-01-01,61,1993-04-01,
    """
    keys = {"mortality": "short", "date": "2004-01-01", "age_band": 1}
    tables = study("experience", tmp_path, None, rows, SHORT, **keys)
    # The last life outlives the table, where every year counts as a death expected.
    assert tables["experience_deaths"].select("from_age", "exposed", "actual_deaths", "expected_deaths").rows() == [
        approx(row) for row in [(60, 3, 0, 0.6), (61, 3.5, 1, 1.75), (62, 1, 0, 1), (63, 1, 0, 1), (64, 1, 1, 1)]
    ]
    life = tables["experience_lives"].row(0, named=True)
    whole_life, year_and_a_half, half_a_year = 0.9 + 0.6 + 0.2, 0.9 + 0.35, 0.4375
    leaver = 1 - (1 - half_a_year) / 0.75
    assert (life["still_living"], life["years_lived"]) == (3, 1.5 + 1.5 + 1.5 + 0.5 + 3.25)
    assert life["years_expected"] == approx(whole_life + 2 * year_and_a_half + leaver + 1)


def test_a_list_of_the_dead_needs_no_date_and_may_say_what_was_charged(tmp_path):
    rows = "entry,age x,age y,death x,death y,single premium,instalment\n1780-01-01,40,30,1781-04-01,1782-01-01,60,20\n"
    accounts = study("experience", tmp_path, WIDOWS_PENSION, rows)["experience"]
    pension = 25 * 1.04**-1.5 + 50 * 1.04**-2
    assert accounts["present_value"].to_list() == approx([pension, 20 * (1 + 1.04**-0.5 + 1.04**-1), 60])
    assert accounts.row(2)[2:] == (0, approx(6000 / pension), None)
    with pytest.raises(BadInput, match=r"rows.csv: row 2: y has no date of death. Add the day"):
        study("experience", tmp_path, WIDOWS_PENSION, rows.replace("1782-01-01", ""))


def test_mean_years_of_marriage_and_widowhood_as_printed(tmp_path):
    rows = "entry,age x,age y,death x,death y\n1780-01-01,47,37,1790-07-01,1800-01-01\n"
    couples = study("experience", tmp_path, WIDOWS_PENSION, rows)["experience_couples"]
    assert couples.select("status", "actual_cases", "actual_mean_years").rows() == [
        ("joint", 1, 10.5),
        ("x_after_y", 0, 0),
        ("y_after_x", 1, 9.5),
    ]
    assert couples["expected_mean_years"][::2].to_list() == approx([13.950636, 10.402782], abs=5e-7)
    assert couples["expected_cases"][1:].sum() == approx(1)


def test_a_couple_who_leave_are_spared_what_is_expected_after(tmp_path):
    """Of two aged 60 and 61, both live with the probabilities 1, 0.4 and 0, straight between."""
    rows = "entry,age x,age y,death x,death y,left\n2000-01-01,60,61,,,2000-07-01\n"
    couples = study("experience", tmp_path, None, rows, SHORT, mortality=["short"] * 2, date="2001-07-01")
    years, widows = (0.7 + 0.15, 0.425), (0.2 * 0.75 + 0.2 * 0.5 * 0.5, 0.1 * 0.75)
    joint, _, widowed = couples["experience_couples"].rows(named=True)
    assert joint["expected_mean_years"] == approx(years[0] - (years[0] - years[1]) / 0.7)
    assert widowed["expected_cases"] == approx(widows[0] - (widows[0] - widows[1]) / 0.7)
