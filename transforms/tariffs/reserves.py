"""Prospective reserves, by policy year and by state. Each kind is a choice of legs."""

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
from .legs import guaranteed_value, instalments_a_year, valued_for
from .products import Product
from .surrender import at_entry, paid_so_far, surrender_legs, with_surrender_values
from .tariff import in_proportion, split_premium
from .worth import PRICES, Legs, added, at_prices, base_of

AHEAD = "ahead."  # marks the values of the legs within some years, among a frame's columns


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


def _chosen_legs(legs: Legs) -> dict[str, pl.Expr]:
    """The values that the plan's reserves are made of, over a frame with its prices."""
    plan, values = legs.plan, {"benefits": at_prices(legs.all_benefits, "")}
    if plan.contributions:
        values["annuity"] = pl.lit(legs.contributions["annual_contribution"])
    if plan.costs:
        values["costs"] = at_prices(added(*legs.costs.values()), "gross_") + legs.returned_loadings
        zillmer = added(*(legs.costs[name] for name, cost in plan.cost_legs.items() if cost.zillmer))
        values["zillmer"] = at_prices(zillmer, "gross_")
    return values | (surrender_legs(legs, plan.surrender) if plan.surrender else {})


def _to_come(valuer: Valuer, plan: Plan, prices: pl.DataFrame, years_ahead: int) -> pl.DataFrame:
    """The legs of some years, beside the keys and the cells' prices."""
    frame = valuer.keys().join(prices, on=[*valuer.grid_axes.by_column, "cell"], how="left", maintain_order="left")
    values = _chosen_legs(Legs(valuer, plan, years_ahead))
    frame = frame.with_columns(value.alias(AHEAD + name) for name, value in values.items())
    if years_ahead == NEVER:
        return frame
    run_offs = added(*({base_of(leg): _run_off(valuer, leg)} for leg in plan.benefits if leg.guarantee_years))
    paid = paid_so_far(valuer, plan) if plan.surrender else {}
    return frame.with_columns(guarantee_run_off=at_prices(run_offs, ""), **paid)


def _with_reserves(frame: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """`frame` has each of the chosen legs twice: all that is to come, and the coming year's with AHEAD before it."""

    def income(prefix: str, annuity: str) -> pl.Expr:
        if not plan.contributions:
            return pl.lit(0.0)
        entry = pl.col(f"{prefix}entry_payment") * (pl.col("year") == 0)
        return pl.col(f"{prefix}annual_contribution") * pl.col(annuity) + entry

    benefits, in_year = pl.col("benefits"), f"{AHEAD}annuity"
    frame = frame.with_columns(
        single_premium_reserve=benefits.clip(lower_bound=0.0),
        contribution_reserve=benefits - income("", "annuity"),
        benefits_in_year=f"{AHEAD}benefits",
        contributions_in_year=income("", in_year),
    )
    if not plan.costs:
        return frame
    if paying := plan.contributions:
        parts = split_premium(
            at_entry("zillmer"), at_entry("annuity"), in_proportion(paying), instalments_a_year(paying)
        )
        frame = frame.with_columns(repaying_entry_payment=parts[0], repaying_annual_contribution=parts[1])
    return frame.with_columns(
        gross_reserve=benefits + pl.col("costs") - income("gross_", "annuity"),
        zillmer_reserve=pl.col("contribution_reserve") + pl.col("zillmer") - income("repaying_", "annuity"),
        costs_in_year=f"{AHEAD}costs",
        gross_contributions_in_year=income("gross_", in_year),
        zillmer_in_year=pl.col(f"{AHEAD}zillmer") - income("repaying_", in_year),
    )


def reserves(product: Product, grid_axes: GridAxes, cells: pl.DataFrame) -> pl.DataFrame:
    """The columns of `reserves_<plan>`, beside each cell's prices and `left_out`."""
    plan, lives = product.plan, product.lives
    model_points, prices = policy_years(plan, lives, cells), product.prices(grid_axes, cells)
    known = pl.selectors.by_name(*PRICES, *(f"gross_{name}" for name in PRICES), "left_out", require_all=False)
    prices = prices.select(*grid_axes.by_column, "cell", known)
    legs = pl.selectors.starts_with(AHEAD).name.map(lambda name: name.removeprefix(AHEAD))

    def to_come(years: int) -> pl.DataFrame:
        value = partial(_to_come, plan=plan, prices=prices, years_ahead=years)
        return valued_for(plan, lives, grid_axes, model_points, value, years)

    in_year = to_come(1)
    if has_closed_form(lives, grid_axes):
        in_all = to_come(NEVER).select(legs)
    else:
        in_all = thiele(lives, grid_axes, model_points, in_year.select(legs))
    frame = _with_reserves(in_year.hstack(in_all), plan)
    return with_surrender_values(frame, plan, plan.surrender) if plan.surrender else frame
