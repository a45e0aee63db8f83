"""The checks of plans with axes, a curve, months, a spouse and moves fire on a spoilt table."""

import polars as pl
import pytest

from support.publishing import TINY_BOOK, release_with_frames
from tarifwerk.transforms.quality.checks import CheckedRows

BOOK = f"""{TINY_BOOK}
[mortality.ill]
path = "men.csv"
scale = "150%"
[curves.c]
segments = {{ 0 = "1%", 2 = "3%" }}
[rates.r]
by_year = ["10%", "30%"]
[plans.p]
axes = {{ place = [2, 3], worth = [100, 200] }}
x = {{ mortality = "men", ages = [60, 61] }}
curve = "c"
frequency = 12
timing = "advance"
spouse = {{ mortality = "men", age_difference = 1, married = "r" }}
states = {{ ill = {{ mortality = "ill" }}, lapsed = {{ ends = true }} }}
moves = [
  {{ to = "ill", rate = "r" }},
  {{ leaves = "ill", to = "active", rate = "r", times_a_year = 4 }},
  {{ to = "lapsed", rate = "r", until = {{ year = "$place" }} }},
]
benefits = [
  {{ pay = "annuity", on = "x", state = "ill", amount = "$worth" }},
  {{ pay = "annuity", on = "spouse", amount = 50 }},
  {{ pay = "on_move", to = "lapsed", amount = 10 }},
]
contributions = {{ state = "active", until = {{ year = 2 }} }}
rounding = {{ step = 0.01 }}
reserves = true
[plans.months]
x = {{ mortality = "men", ages = [60, 61], months = true }}
curve = "c"
benefits = [{{ pay = "on_death", on = "x", amount = 100, until = {{ age_x = 63 }} }}]
reserves = true
"""


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return release_with_frames(tmp_path_factory.mktemp("checks"), BOOK)


def fired(published, name, frame=None, **others):
    release, frames = published
    frame = frames[name] if frame is None else frame
    rows = CheckedRows(release.tables[name], frame, (frames | others).get, release.partitions[name][0].axes, [])
    return {failure.check for failure in [*rows.failures(), *rows.spot_failures()]}


@pytest.mark.parametrize(
    ("table", "where", "column", "check"),
    [
        *(
            ("discount_factors", {"years": 3}, c, "forward_rates_chain")
            for c in ("discount", "spot_rate", "forward_rate")
        ),
        ("discount_factors", {"years": 1}, "rate_in_year", "forward_rates_chain"),
        ("states_p", {"place": 3, "worth": 200, "year": 2, "state": "ill"}, "x_alive", "probabilities_add_up"),
        ("tariff_p", {"place": 3, "worth": 200}, "annual_contribution", "contributions_match_premium"),
        *(("working_p", {"place": 3, "worth": 200}, f"benefit_{n}", "sum_over_payments_by_step") for n in (1, 2, 3)),
        (
            "reserves_p",
            {"place": 3, "year": 2, "state": "ill"},
            "contribution_reserve",
            "reserve_recursion_across_states",
        ),
        ("reserves_p", {"worth": 200, "year": 0}, "single_premium_reserve", "reserve_starts_at_premium"),
        ("reserves_months", {"months_x": 7, "year": 1}, "benefits_in_year", "reserve_recursion"),
    ],
)
def test_values_off_by_a_millionth_are_seen(published, table, where, column, check):
    spoilt = pl.when(**where).then(pl.col(column) * (1 + 1e-6)).otherwise(column)
    assert fired(published, table, published[1][table].with_columns(spoilt)) >= {check}


@pytest.mark.parametrize("table", ["working_p", "reserves_p"])
def test_the_checks_follow_the_published_rates(published, table):
    other_rates = published[1]["move_rates"].with_columns(pl.col("rate") * (1 + 1e-5))
    assert fired(published, table) == set()
    assert len(fired(published, table, move_rates=other_rates)) == 1
