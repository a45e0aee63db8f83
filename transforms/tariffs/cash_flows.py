"""The table `cash_flows_<plan>`: the legs that make the price, by year and undiscounted."""

from dataclasses import replace

import polars as pl

from ..valuation.by_year import YearlyValuer
from ..valuation.grid_axes import GridAxes
from ..valuation.valuers import batches_of
from .dates import guarantee_end, last_date
from .legs import reach_of
from .products import Product
from .tariff import paid_prefix
from .worth import PRICES, Legs, added, at_prices


def last_year_paid(product: Product) -> pl.Expr:
    plan, lives = product.plan, product.lives
    guarantees = [guarantee_end(benefit) for benefit in plan.benefits if benefit.guarantee_years]
    last = pl.min_horizontal(pl.max_horizontal(lives.lifetime, *guarantees), last_date(plan))
    if spouse := lives.spouse:
        last = pl.max_horizontal(last, spouse.table.last_age + 1 - spouse.age_difference - pl.col("age_x"))
    return last.floor().cast(pl.Int32)


def cash_flows(product: Product, grid_axes: GridAxes, cells: pl.DataFrame) -> pl.DataFrame:
    plan, prefix, frames = product.plan, paid_prefix(product.plan), []
    if plan.contributions:
        plan = plan.model_copy(update={"contributions": plan.contributions.model_copy(update={"invested": None})})
    rate, *mode = grid_axes.by_column
    prices = product.prices(grid_axes, cells).select(
        rate, *mode, "cell", pl.selectors.by_name([prefix + name for name in PRICES], require_all=False), "left_out"
    )
    # Woolhouse's rule moves instalments to the ends of their year, which is right for their value alone.
    modes = replace(grid_axes, fractional="linear_status") if grid_axes.fractional == "woolhouse" else grid_axes
    years = cells.select(last_year_paid(product).max()).item() + 1
    reach, frequency = reach_of(plan, product.lives, grid_axes, cells)
    for batch in batches_of(product.lives, cells, max(reach, years), max(frequency, len(grid_axes.of_one_rate))):
        valuer = YearlyValuer(product.lives, YearlyValuer.axes(modes, years), batch)
        legs, keys = Legs(valuer, plan), valuer.keys()
        worths = {"benefits": legs.all_benefits, "contributions": legs.contributions}
        worths["costs"] = added(*legs.costs.values())
        for at_rate in prices.partition_by(rate):
            frame = keys.join(at_rate, on=[*mode, "cell"], how="left", maintain_order="left")
            frame = frame.with_columns(**{name: at_prices(worth, prefix) for name, worth in worths.items()})
            frames.append(frame.filter(pl.col("year") <= last_year_paid(product)))
    return pl.concat(frames).sort(rate, *mode, "cell", "year")
