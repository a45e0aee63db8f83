"""Each check of the grids and plans passes on a true table and fires on a spoilt one."""

import polars as pl
import pytest

from support.publishing import TINY_BOOK, release_with_frames
from tarifwerk.transforms.quality.checks import CheckedRows

BOOK = f"""{TINY_BOOK}
[plans.p]
x = {{ mortality = "men", ages = [60, 62] }}
y = {{ mortality = "men", ages = [60, 62] }}
benefits = [{{ pay = "annuity", on = "y_after_x", amount = 100 }}, {{ pay = "on_death", on = "x", amount = 50 }}]
contributions = {{ on = "joint" }}
costs = {{ acquisition = 0.02 }}
rounding = {{ step = 0.01, direction = "up" }}
reserves = true

[plans.g]
x = {{ mortality = "men", ages = [60, 61] }}
frequency = 1
benefits = [
  {{ pay = "on_death", on = "x", amount = 50 }},
  {{ pay = "on_death", on = "x", amount = "contributions", until = {{ year = 1 }} }},
]
contributions = {{ until = {{ year = 2 }}, collected = {{ frequency = 12, fee = 1 }} }}
costs = [{{ rate = 0.04, of = "contribution_sum", zillmer = true }}, {{ amount = 1 }}]
surrender = {{ spread_years = 2, share = 0.9 }}
cash_flows = true

[plans.once]
x = {{ mortality = "men", ages = [60, 61] }}
frequency = 12
benefits = [{{ pay = "annuity", on = "x", amount = 50 }}]
costs = [{{ amount = 1 }}]
reserves = true
cash_flows = true
"""


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return release_with_frames(tmp_path_factory.mktemp("checks"), BOOK)


def fired(published, name, frame):
    release, frames = published
    part = release.partitions[name][0]
    rows = CheckedRows(release.tables[name], frame, frames.get, part.axes, [(frame.height, part.rows)])
    return {failure.check for failure in rows.failures()}


def changed(frame, column, value, row=0):
    return frame.with_columns(frame[column].clone().scatter(row, value))


def test_true_tables_pass(published):
    for name, frame in published[1].items():
        assert fired(published, name, frame) == set()


@pytest.mark.parametrize(
    ("table", "column", "check"),
    [
        *(("life_table", c, "expectancy_from_deaths") for c in ("lx", "dx", "qx", "px", "ex_curtate", "one_dies_in")),
        ("survival_paths", "qx", "paths_are_closed"),
        *(("interest_factors", c, "loan_is_repaid") for c in ("accumulation", "discount")),
        *(("commutation", c, "commutation_identities") for c in ("Dx", "Nx", "Cx", "Mx", "Rx")),
        *(("joint_commutation", c, "joint_commutation_identities") for c in ("Dxy", "Cxy", "Mxy")),
        *(("single_life", c, "single_life_identities") for c in ("annuity", "assurance")),
        *(
            ("two_lives", f"{status}_{kind}", "two_lives_identities")
            for status in ("joint", "last_survivor")
            for kind in ("annuity", "assurance")
        ),
        ("two_lives", "reversionary_annuity", "two_lives_identities"),
        ("tariff_p", "single_premium", "premium_buys_benefits"),
        *(("tariff_p", c, "contributions_match_premium") for c in ("annual_contribution", "instalment")),
        ("tariff_p", "gross_single_premium", "gross_covers_costs"),
        ("tariff_p", "gross_annual_contribution", "gross_contributions_match_premium"),
        ("tariff_p", "charged_single_premium", "charged_is_rounded"),
        *(("reserves_p", c, "reserve_recursion") for c in ("single_premium_reserve", "contributions_in_year")),
        *(("reserves_g", c, "reserve_recursion") for c in ("costs_in_year", "gross_contributions_in_year")),
        ("reserves_once", "gross_reserve", "reserve_starts_at_premium"),
        ("tariff_g", "collected_instalment", "collected_has_fee"),
        *(("cash_flows_g", c, "cash_flows_give_price") for c in ("contributions", "costs")),
    ],
)
def test_an_identity_sees_one_value_off_by_a_millionth(published, table, column, check):
    frame = published[1][table]
    assert check in fired(published, table, changed(frame, column, frame[column][0] * (1 + 1e-6)))


@pytest.mark.parametrize(
    ("table", "spoil", "check"),
    [
        ("two_lives", lambda frame: frame[1:], "rows_are_complete"),
        ("two_lives", lambda frame: changed(frame, "age_y", 60, row=1), "keys_follow_grid"),
        ("reserves_p", lambda frame: changed(frame, "alive", "x", row=1), "keys_ascend"),
        ("two_lives", lambda frame: frame.reverse(), "keys_follow_grid"),
        ("two_lives", lambda frame: changed(frame, "age_y", 59), "keys_follow_grid"),
        ("two_lives", lambda frame: changed(frame, "interest", -0.01), "keys_follow_grid"),
        ("two_lives", lambda frame: changed(frame, "timing", "a"), "keys_follow_grid"),
        ("two_lives", lambda frame: changed(frame, "timing", None), "keys_follow_grid"),
        *(
            ("two_lives", lambda frame, bad=bad: changed(frame, "contingent_assurance", bad), "values_in_range")
            for bad in (float("nan"), float("inf"), -1e-12, None)
        ),
        ("life_table", lambda frame: changed(frame, "qx", 1.1), "values_in_range"),
        ("two_lives", lambda frame: changed(frame, "contingent_assurance", 1.1), "two_lives_identities"),
        ("survival_paths", lambda frame: frame.filter(pl.col("age") < 64), "paths_are_closed"),
        ("reserves_p", lambda frame: changed(frame, "contribution_reserve", 1e-3), "reserve_starts_at_zero"),
        ("reserves_p", lambda frame: frame.filter(pl.col("alive") != "y"), "reserve_recursion"),
        *(
            ("reserves_g", lambda frame, c=c, row=row: changed(frame, c, frame[c][row] + 1e-4, row), check)
            for c, row, check in (
                ("gross_reserve", 0, "reserve_starts_at_zero"),
                ("gross_reserve", 1, "reserve_recursion"),
                ("zillmer_reserve", 1, "reserve_recursion"),
                ("surrender_value", 1, "surrender_follows_reserve"),
                ("spread_reserve", 0, "surrender_follows_reserve"),
            )
        ),
        ("cash_flows_once", lambda frame: frame.with_columns(pl.col("benefits") * 1.2), "cash_flows_give_price"),
        ("tariff_p", lambda frame: frame.with_columns(pl.col("charged_instalment") - 0.01), "charged_is_rounded"),
    ],
)
def test_a_spoilt_table_is_seen(published, table, spoil, check):
    assert check in fired(published, table, spoil(published[1][table]))


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("single_life", "annuity"),
        ("two_lives", "contingent_assurance"),
        ("working_p", "contribution_annuity"),
        ("working_g", "benefit_2"),
    ],
)
def test_the_sum_over_payments_sees_a_wrong_value(published, table, column):
    release, frames = published
    cells = frames[table].head(2)
    assert list(CheckedRows(release.tables[table], cells, frames.get, {}, []).spot_failures()) == []
    spoilt = changed(cells, column, cells[column][0] * (1 + 1e-6))
    (failure,) = CheckedRows(release.tables[table], spoilt, frames.get, {}, []).spot_failures()
    assert failure.example["column_name"] == column
