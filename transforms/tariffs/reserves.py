"""Prospective net reserves, by policy year and by who is alive."""

import numpy as np
import polars as pl

from tarifwerk.config.dictionary import MODE_KEYS
from tarifwerk.config.plans import Plan

from ..valuation.grid_axes import GridAxes
from ..valuation.tracks import Lives
from ..valuation.valuer import NEVER, Valuer
from .dates import guarantee_end, last_benefit_date, start_of, years_to
from .legs import benefit_value, contribution_annuity, guaranteed_value, total
from .tariff import price


def states(plan: Plan, lives: Lives, cells: pl.DataFrame) -> pl.DataFrame:
    """For each cell and who is `alive`: the years from `first` to before `stop` that can be reached."""
    last_date = last_benefit_date(plan)
    if plan.contributions:
        last_date = pl.max_horizontal(last_date, years_to(plan.contributions.until))
    years = {"x": (0, lives.years_left("x", cells))}
    if lives.y:
        years = {
            "both": (0, lives.years_left("joint", cells)),
            "x": (1, lives.years_left("x", cells)),
            "y": (1, lives.years_left("y", cells)),
        }
    if guaranteed := [benefit for benefit in plan.benefits if benefit.guarantee_years]:
        years["none"] = (1, pl.max_horizontal(guarantee_end(benefit) for benefit in guaranteed))
    return pl.concat(
        cells.with_columns(
            alive=pl.lit(alive),
            first=pl.lit(first, pl.Int32),
            stop=pl.min_horizontal(stop, last_date + 1).clip(lower_bound=first).cast(pl.Int32),
        )
        for alive, (first, stop) in years.items()
    )


def policy_years(plan: Plan, lives: Lives, cells: pl.DataFrame) -> pl.DataFrame:
    """Every model point at which a policy can stand, in key order."""
    years = states(plan, lives, cells).filter(pl.col("stop") > pl.col("first"))
    key = [*cells.columns, "year", "alive"]
    return years.with_columns(year=pl.int_ranges("first", "stop", dtype=pl.Int32)).explode("year").select(key).sort(key)


def reserves(plan: Plan, lives: Lives, grid_axes: GridAxes, model_points: pl.DataFrame) -> pl.DataFrame:
    """The columns of `reserves_<plan>` at any model points, beside each cell's prices and `left_out`."""
    ages = [name for name in ("age_x", "age_y") if name in model_points.columns]
    prices = price(Valuer(lives, grid_axes, model_points.select(ages).unique(maintain_order=True)), plan)
    valuer = Valuer(lives, grid_axes, model_points)
    key = [*MODE_KEYS, *ages]
    frame = valuer.keys().join(prices, on=key, how="left", maintain_order="left")
    # A returned premium is valued per 1.
    amounts = [pl.col("single_premium") if leg.returns_premium else pl.lit(1.0) for leg in plan.benefits]

    def benefits(years_ahead: int) -> pl.Expr:
        values = (benefit_value(valuer, benefit, years_ahead) for benefit in plan.benefits)
        return total(amount * value for amount, value in zip(amounts, values, strict=True))

    def contributions(years_ahead: int) -> pl.Expr:
        assert plan.contributions
        annuity = contribution_annuity(valuer, plan.contributions, years_ahead)
        return pl.col("annual_contribution") * annuity + pl.col("entry_payment") * (pl.col("year") == 0)

    frame = frame.with_columns(single_premium_reserve=benefits(NEVER), benefits_in_year=benefits(1))
    if plan.contributions:
        frame = frame.with_columns(
            contribution_reserve=pl.col("single_premium_reserve") - contributions(NEVER),
            contributions_in_year=contributions(1),
        )
    run_offs = [
        amount
        * guaranteed_value(valuer, benefit, valuer.duration)
        * (1 - valuer.survival_probability(benefit.on, valuer.duration))
        * valuer.for_each_mode(np.less(valuer.years(start_of(benefit)), valuer.duration))
        for amount, benefit in zip(amounts, plan.benefits, strict=True)
        if benefit.guarantee_years
    ]
    return frame.with_columns(guarantee_run_off=total(run_offs).clip(0.0)) if run_offs else frame
