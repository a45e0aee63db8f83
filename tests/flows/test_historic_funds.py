"""The old funds' figures that an example book gives without code of its own."""

import re

import pytest
from pytest import approx

from support.fund_examples import TODAY, WIDOWS_PENSION, drawn_register, study
from support.publishing import REPOSITORY, publish_example, select
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    store = tmp_path_factory.mktemp("store")
    releases = {book: publish_example(store, book) for book in ("dowry_funds", "worksheets", "stuttgart_institute")}
    return lambda book, sql: select(releases[book], sql).rows()


def test_a_benefit_drawn_early(ask):
    sql = "select for_100_at_once, for_10_a_year from drawn_early where age_x = 50 and age_y = 2 and due_at in (18, 24)"
    assert ask("dowry_funds", sql) == [approx(row, abs=5e-5) for row in [(248.1043, 205.0841), (332.5937, 305.5861)]]


def test_late_entry(ask):
    expected = [(2.1, 2.055969), (3.255, 3.162966), (4.46775, 4.323596)]
    assert ask("dowry_funds", "select charged, fair from late_entry limit 3") == [approx(r, abs=5e-7) for r in expected]


def test_only_the_unmarried_draw_the_pension(ask):
    single = 1.0
    for percent in [1, 2, 4, 6, 8, 10, 10, 10, 8, 8, 6, 6, 4, 4] + [2] * 10:
        single *= 1 - percent / 100
    sql = "select sum(50 * lx * 1.04 ** (16 - age)) filter (age >= 40) / max(lx) from life_table where age >= 16"
    ((for_all,),) = ask("dowry_funds", sql)
    assert ask("dowry_funds", "select single_premium from tariff_unmarried_women") == [(approx(single * for_all),)]


def test_the_gotha_worksheet(ask):
    printed = [
        (30, 30, 315 + 40 / 72, 54 + 18 / 72),
        (30, 40, 239 + 2 / 72, 41 + 42 / 72),
        (40, 30, 437 + 32 / 72, 54 + 12 / 72),
        (50, 40, 444 + 36 / 72, 87 + 38 / 72),
        (60, 60, 312 + 12 / 72, 59 + 58 / 72),
    ]
    expected = [(x, y, approx(debt, abs=0.4), approx(gain, abs=1)) for x, y, debt, gain in printed]
    assert ask("worksheets", "select age_x, age_y, debt, gain from gotha") == expected


def test_members_who_die_evenly(ask):
    funds, by_series = zip(*ask("worksheets", "select fund, by_series from even_deaths"), strict=True)
    assert funds == approx(by_series, rel=1e-12)
    assert funds[12] == approx(4338.893339, abs=5e-7)
    assert funds[12] == approx(4338.8924, abs=1e-3)  # as printed


def test_erosion_by_a_lower_rate(ask):
    found = ask("worksheets", "select lost_a_year, lost from erosion where years = 50")
    assert found == [approx((226, 34502.76), abs=0.005)]


def test_erosion_by_level_expenses(tmp_path):
    keys = {"rows": drawn_register(20, 1), "date": TODAY, "assets": 5000}
    plain, spending = (
        study("valuations", tmp_path, WIDOWS_PENSION, expenses=expenses, **keys)["valuation_closed"].filter(
            payment="all"
        )
        for expenses in (0, 226)
    )
    expected = [226 * (1.04**year - 1) / 0.04 for year in plain["year"]]
    assert (plain["capital"] - spending["capital"]).to_list() == approx(expected)


def test_the_stuttgart_annuity_does_not_reach_5_in_48_years(ask):
    sql = "select annuity from institute_stuttgart where society = 1 and year <= 48"
    annuities = [annuity for (annuity,) in ask("stuttgart_institute", sql)]
    assert annuities[0] == approx(3.2)
    assert 4 < max(annuities) < 5
    first_year = ask("stuttgart_institute", "select members, paid_in, withheld from institute_ledger_stuttgart limit 1")
    assert first_year == [approx((853 + 7016, 169_000, 169_000 * 49 / 342))]


def test_the_manual_lists_each_historic_example():
    page = (REPOSITORY / "docs" / "historic-funds.md").read_text(encoding="utf-8")
    modern = {"burial_fund", "default", "fund", "pension_fund", "starter", "textbook"}
    assert set(re.findall(r"\| `(\w+)` \|", page)) == {path.stem for path in SHIPPED_BOOKS.glob("*.toml")} - modern
