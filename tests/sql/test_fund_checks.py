"""Each check of the audits, the experience and the valuations fires on a spoiled figure."""

from functools import cache

import pytest

from support.fund_examples import built_tables, example_book, failed_checks
from support.study_examples import with_added


@cache
def built():
    fund, oldenburg = example_book("fund"), example_book("oldenburg")
    del fund["valuations"]["fund"]["simulation"]
    fund["valuations"]["fund"] |= {"scenarios": {"low": {"interest": 0.03}}, "expenses": 10}
    audits = {"audits": {"printed": oldenburg["audits"]["printed"]}}
    return built_tables(fund | audits | {"plans": fund["plans"] | oldenburg["plans"]})


CELL, ALL = {"age_x": 30, "age_y": 40}, {"payment": "all"}


def test_no_check_fires_on_the_examples():
    assert [check for name in built() for check in failed_checks(built(), name)] == []


@pytest.mark.parametrize(
    ("check", "spoiled", "column", "key"),
    [
        ("audit_gaps_match_prices", "audit_printed", "charged_instalment", CELL),
        ("audit_gaps_match_prices", "audit_printed", "fair_single_premium", CELL),
        ("audit_summary_matches_cells", "audit_printed", "relative_gap_instalment", CELL),
        ("experience_is_per_100", "experience_founders", "present_value", {"account": "instalment"}),
        ("experience_counts_every_life", "experience_deaths_founders", "expected_deaths", {"from_age": 50}),
        ("experience_counts_every_life", "experience_lives_founders", "still_living", {"life": "y"}),
        ("experience_couples_add_up", "experience_couples_founders", "actual_mean_years", {"status": "y_after_x"}),
        ("valuation_adds_up_members", "valuation_members_fund", "benefits", {"file_row": 50}),
        ("valuation_adds_up_members", "valuation_fund", "surplus", ALL),
        ("projection_starts_from_valuation", "valuation_fund", "reserve", {"payment": "instalment"}),
        ("projection_conserves_money", "valuation_closed_fund", "outgo", ALL | {"year": 9}),
        ("projection_conserves_money", "valuation_closed_fund", "expenses", ALL | {"year": 9}),
        ("groups_add_up", "valuation_groups_fund", "reserve", {"grouped_by": "plan"}),
        ("scenarios_change_the_reserve", "valuation_scenarios_fund", "change", {"scenario": "low"}),
        ("projection_conserves_money", "valuation_recruiting_fund", "gain_on_recruits", ALL | {"year": 9}),
    ],
)
def test_check_fires_on_one_cent(check, spoiled, column, key):
    tables = built()
    table, frame = tables[spoiled]
    checked = spoiled if check in table.checks else next(name for name in tables if check in tables[name][0].checks)
    assert check in failed_checks(tables | {spoiled: (table, with_added(frame, column, 0.01, **key))}, checked)
