"""Every kind of plan is valued as its own reserves say, and is fair when deaths follow the table."""

import polars as pl
import pytest
from pytest import approx

from support.fund_examples import TODAY, example_book, study
from support.lives import DATABASE
from support.study_examples import lives
from tarifwerk.config.plans import Plan
from tarifwerk.transforms.tariffs.products import product_of
from tarifwerk.transforms.tariffs.reserves import reserves
from tarifwerk.transforms.valuation.basis import Basis
from tarifwerk.transforms.valuation.grid_axes import grid_axes_of

HISTORIC = example_book("historic")["plans"]
GUARANTEED = {
    "x": {"mortality": "baumann", "ages": [70, 70]},
    "frequency": 12,
    "fractional": "woolhouse",
    "benefits": [{"pay": "annuity", "on": "x", "amount": 10, "from": {"year": 2}, "guarantee_years": 40}],
    "contributions": {"on": "x", "until": {"year": 2}, "annual": 5},
}
PLANS = {
    name: HISTORIC[name]
    for name in ("deferred_annuity", "annuity_with_capital_returned", "dowry", "servants_dowry", "widows_pension")
} | {"guaranteed": GUARANTEED}


@pytest.mark.parametrize("name", PLANS)
def test_on_an_anniversary_the_reserve_is_the_plans(tmp_path, name):
    written = PLANS[name] | {"interest": 0.04}
    plan = Plan.model_validate(written)
    product = product_of(name, plan, Basis(DATABASE, lives()), grid_axes_of(plan))
    points = product.lives.cells().head(1).join(pl.DataFrame({"year": [0, 1, 5, 5]}).cast(pl.Int32), how="cross")
    points = points.with_columns(alive=pl.Series(["both"] * 3 + ["y"] if plan.y else ["x"] * 3 + ["none"]))
    table = reserves(product, product.grid_axes, product.cells.head(1).with_row_index("cell"))
    expected = points.join(table, points.columns, "left", maintain_order="left").fill_null(0)
    reserve = expected["contribution_reserve" if plan.contributions else "single_premium_reserve"]

    rows = points.select(
        "^age_.*$",
        entry=pl.date(TODAY.year - pl.col("year"), 12, 31),
        death_x=pl.Series([None] * 3 + ["1849-03-01"]),
    )
    payment = "instalment" if plan.contributions else "single_premium"
    keys = {"date": TODAY, "payment": payment, "assets": 0, "simulation": {"runs": 4000, "percentiles": [1, 99]}}
    fund = study("valuations", tmp_path, written, rows, **keys)
    run_off = expected.get_column("guarantee_run_off", default=0)
    assert fund["valuation_members"]["reserve"].to_list() == approx((reserve + run_off).to_list(), abs=1e-9)

    for year in (1, 8):
        low, high = fund["valuation_spread"].filter(year=year)["capital"]
        mean = fund["valuation_shortfall"].filter(year=year)["mean_capital"].item()
        on_path = fund["valuation_closed"].filter(payment="all", year=year)["capital"].item()
        assert mean == approx(on_path, abs=(high - low) / 4000**0.5 + 1e-9)


def test_a_fund_in_which_all_have_died_owes_nothing(tmp_path):
    keys = {"date": TODAY, "assets": 5, "simulation": {"runs": 2}}
    fund = study("valuations", tmp_path, HISTORIC["life_annuity"], "entry,age,death\n1700-01-01,90,1700-01-01", **keys)
    assert fund["valuation"].row(0) == ("all", 0, 0, 0, 0, 5, 5, None, None)
    assert fund["valuation_closed"]["year"].to_list() == [0, 0, 0]
