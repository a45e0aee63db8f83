"""Prospective net reserves, by policy year and by state."""

from functools import partial

import polars as pl

from tarifwerk.config.limits import NEVER
from tarifwerk.config.plans import Benefit, Plan

from ..valuation.grid_axes import GridAxes
from ..valuation.lives import ALIVE, Lives
from ..valuation.payments import holds
from ..valuation.thiele import thiele
from ..valuation.valuer import Valuer
from ..valuation.valuers import has_closed_form
from .dates import guarantee_end, last_date, start_of
from .legs import benefit_value, contribution_annuity, guaranteed_value, total, valued_for
from .products import Product

PRICES = ("single_premium", "annual_contribution", "entry_payment", "left_out")


def policy_spans(plan: Plan, lives: Lives) -> dict[tuple[str, str], tuple[pl.Expr, pl.Expr]]:
    """For who is `alive` and x's `state`: the first year in which a policy can stand there, and the first beyond."""
    stops = {"x": lives.years_left("x")}
    if lives.y:
        stops = {"both": lives.years_left("joint"), **stops, "y": lives.years_left("y")}
    if guaranteed := [benefit for benefit in plan.benefits if benefit.guarantee_years]:
        stops["none"] = pl.max_horizontal(guarantee_end(benefit) for benefit in guaranteed).ceil()
    spans = {}
    for number, (alive, state) in enumerate((alive, state) for alive in stops for state in lives.states):
        first = pl.lit(min(number, 1), pl.Int32)
        stop = pl.min_horizontal(stops[alive], last_date(plan).floor() + 1).cast(pl.Int32)
        spans[alive, state] = first, pl.max_horizontal(first, stop)
    return spans


def policy_years(plan: Plan, lives: Lives, cells: pl.DataFrame) -> pl.DataFrame:
    """Every model point at which a policy can stand, in key order."""
    spans = pl.concat(
        cells.with_columns(alive=pl.lit(alive), state=pl.lit(state), first=first, stop=stop)
        for (alive, state), (first, stop) in policy_spans(plan, lives).items()
    ).filter(pl.col("stop") > pl.col("first"))
    years = spans.with_columns(year=pl.int_ranges("first", "stop", dtype=pl.Int32)).explode("year")
    return years.drop("first", "stop").sort("cell", "year", "alive", "state")


def _run_off(valuer: Valuer, benefit: Benefit) -> pl.Series:
    has_failed = pl.col("alive").is_in([who for who, alive in ALIVE.items() if not holds(benefit.status, *alive)])
    first_year = pl.when(has_failed, start_of(benefit) < pl.col("year")).then("year").otherwise(NEVER)
    return guaranteed_value(valuer, benefit, valuer.years(first_year))


def _to_come(valuer: Valuer, plan: Plan, prices: pl.DataFrame, years_ahead: int) -> pl.DataFrame:
    """The benefits and contributions of some years, beside the keys and the cells' prices."""
    frame = valuer.keys().join(prices, on=[*valuer.grid_axes.by_column, "cell"], how="left", maintain_order="left")
    # A returned premium is valued per 1.
    legs = [(pl.col("single_premium") if leg.returns_premium else pl.lit(1.0), leg) for leg in plan.benefits]
    contributions = pl.lit(0.0)
    if plan.contributions:
        annuity = contribution_annuity(valuer, plan.contributions, years_ahead)
        contributions = pl.col("annual_contribution") * annuity + pl.col("entry_payment") * (pl.col("year") == 0)
    run_offs = [amount * _run_off(valuer, leg) for amount, leg in legs if leg.guarantee_years and years_ahead == 1]
    return frame.with_columns(
        benefits=total(amount * benefit_value(valuer, leg, years_ahead) for amount, leg in legs),
        contributions=contributions,
        guarantee_run_off=total([pl.lit(0.0), *run_offs]),
    )


def reserves(product: Product, grid_axes: GridAxes, cells: pl.DataFrame) -> pl.DataFrame:
    """The columns of `reserves_<plan>`, beside each cell's prices and `left_out`."""
    plan, lives = product.plan, product.lives
    model_points, prices = policy_years(plan, lives, cells), product.prices(grid_axes, cells)
    prices = prices.select(*grid_axes.by_column, "cell", pl.selectors.by_name(PRICES, require_all=False))

    def to_come(years: int) -> pl.DataFrame:
        value = partial(_to_come, plan=plan, prices=prices, years_ahead=years)
        return valued_for(plan, lives, grid_axes, model_points, value, years)

    in_year = to_come(1)
    if has_closed_form(lives, grid_axes):
        in_all = to_come(NEVER)
    else:
        in_all = thiele(lives, grid_axes, model_points, in_year["benefits", "contributions"])
    return in_year.rename({"benefits": "benefits_in_year", "contributions": "contributions_in_year"}).with_columns(
        single_premium_reserve=in_all["benefits"].clip(lower_bound=0.0),
        contribution_reserve=in_all["benefits"] - in_all["contributions"],
    )
