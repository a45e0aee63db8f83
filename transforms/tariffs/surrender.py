"""What a member gets who leaves, and what stays insured if they only stop paying."""

from collections.abc import Iterator

import polars as pl

from tarifwerk.config.contributions import Contributions
from tarifwerk.config.costs import Surrender
from tarifwerk.config.plans import Benefit, Plan

from ..valuation.valuer import Valuer
from .legs import benefit_value, in_force_annuity, instalments_of, total
from .tariff import paid_prefix
from .worth import Legs, Worth, added, at_prices


def _returning(plan: Plan) -> Iterator[tuple[str, Benefit]]:
    return ((f"return_{number}", leg) for number, leg in enumerate(plan.benefits, 1) if leg.returns_contributions)


def surrender_legs(legs: Legs, terms: Surrender) -> dict[str, pl.Expr]:
    """The values that `with_surrender_values` needs."""
    valuer, plan = legs.valuer, legs.plan
    running = {name: c for name, c in plan.cost_legs.items() if not c.zillmer and c.of in (None, "sum", "benefits")}
    paid_up = added(legs.all_benefits, *(legs.costs[name] for name in running))
    kept: Worth = {base: value for base, value in paid_up.items() if base in ("policy", "single_premium")}
    spread = in_force_annuity(valuer, plan, pl.lit(0), pl.lit(terms.spread_years), legs.years_ahead)
    values = {"spread": pl.lit(spread), "bought": pl.lit(paid_up["size"]), "kept": at_prices(kept, paid_prefix(plan))}
    values["insured"] = pl.lit(legs.all_benefits["size"])
    one_at_entry = Contributions.model_validate({"frequency": 1, "until": {"year": 1}})
    for name, leg in _returning(plan):
        shares = [(1.0, None), *((cost.rate or 0.0, cost) for cost in running.values() if cost.of == "benefits")]
        returned = (rate * benefit_value(valuer, leg, legs.years_ahead, one_at_entry, cost) for rate, cost in shares)
        values[name] = pl.lit(total(returned))
    return values


def paid_so_far(valuer: Valuer, plan: Plan) -> dict[str, pl.Series]:
    """For each benefit that returns them: the instalments of 1 a year before the model point's date, as of entry."""

    def paid(leg: Benefit) -> pl.Series:
        assert plan.contributions
        instalments, date = instalments_of(valuer, plan.contributions, leg.accrues), valuer.duration[:, None]
        return valuer.by_frequency(lambda m: instalments(m).paid_by(date.astype(float))[:, 0])

    return {f"paid_{name}": paid(leg) for name, leg in _returning(plan)}


def with_surrender_values(frame: pl.DataFrame, plan: Plan, terms: Surrender) -> pl.DataFrame:
    """`frame` has the reserves, and what is to come of each of `surrender_legs`, with each policy's years in order."""
    net = "contribution_reserve" if plan.contributions else "single_premium_reserve"
    reserve = spread = pl.col("gross_reserve" if plan.costs else net)
    if plan.costs and terms.spread_years:
        still_spread = (pl.col("spread") / at_entry("spread")).fill_nan((pl.col("year") == 0).cast(pl.Float64))
        spread = reserve - pl.col("zillmer") + at_entry("zillmer") * still_spread
    frame = frame.with_columns(spread_reserve=spread)
    value, bounds = terms.share * pl.col("spread_reserve"), terms.deduction
    deduction = (bounds.rate * (plan.largest_amount - reserve)).clip(bounds.min, bounds.max)
    annual = pl.col(f"{paid_prefix(plan)}annual_contribution")
    kept = total([pl.col("kept"), *(annual * pl.col(f"paid_{name}") * pl.col(name) for name, _ in _returning(plan))])
    # What is left of a benefit that has ended is float noise.
    is_left = pl.col("insured") > 1e-12 * plan.largest_amount
    return frame.with_columns(
        surrender_value=(value - deduction).clip(lower_bound=0.0),
        paid_up_amount=pl.when(is_left)
        .then(plan.first_amount * (value - kept).clip(lower_bound=0.0) / pl.col("bought"))
        .otherwise(0.0),
    )


def at_entry(column: str) -> pl.Expr:
    """A policy's first row is its only one in year 0."""
    return pl.when(pl.col("year") == 0).then(column).forward_fill()
