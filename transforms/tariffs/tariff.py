"""A plan's prices: net, gross and as charged, with the working behind them."""

import polars as pl

from tarifwerk.config.errors import BadInput
from tarifwerk.config.plans import Contributions, Costs, Plan, Rounding

from ..valuation.valuer import Valuer
from .cells import reasons_in
from .legs import (
    administration_annuity,
    benefit_value,
    contribution_annuity,
    instalments_a_year,
    total,
)
from .rounding import NOISE, charged

# A price divided by less than this would have no right digit left.
SMALLEST_DIVISOR = 1e-9


def benefit_columns(plan: Plan) -> list[str]:
    return [f"benefit_{number}" for number in range(1, len(plan.benefits) + 1)]


def price(valuer: Valuer, plan: Plan) -> pl.DataFrame:
    """Every column of the tariff and its working, for model points at entry.

    `left_out` is null where the plan has a price, and the reason elsewhere.
    """
    legs = dict(zip(benefit_columns(plan), plan.benefits, strict=True))
    returned = [name for name, benefit in legs.items() if benefit.returns_premium]
    frame = valuer.keys().with_columns(**{name: benefit_value(valuer, leg) for name, leg in legs.items()})
    frame = frame.with_columns(
        fixed=total(pl.col(name) for name in legs if name not in returned),
        returned=total([pl.lit(0.0), *map(pl.col, returned)]),
    )
    reasons = reasons_in(frame, plan, valuer.lives, valuer.grid_axes)
    if returned:
        _refuse_endless_price(frame.filter(~pl.any_horizontal(reasons.values())), plan.costs or Costs())
    # P = fixed + returned P
    frame = frame.with_columns(single_premium=pl.col("fixed") / (1 - pl.col("returned")))
    frame = frame.with_columns(pl.col(name) * pl.col("single_premium") for name in returned)
    if plan.costs:
        frame = _add_costs(frame, plan, plan.costs, administration_annuity(valuer, plan))
    if plan.contributions:
        frame = frame.with_columns(contribution_annuity=contribution_annuity(valuer, plan.contributions))
        for prefix in ("", "gross_") if plan.costs else ("",):
            frame = _add_contributions(frame, plan.contributions, prefix)
        reasons |= _unpayable(plan.contributions, plan.largest_amount)
    if plan.rounding:
        frame = _add_charged(frame, plan, plan.rounding)
    kinds = pl.Enum(list(reasons))
    return frame.with_columns(
        left_out=pl.coalesce(pl.when(holds).then(pl.lit(reason, kinds)) for reason, holds in reasons.items())
    )


def _refuse_endless_price(frame: pl.DataFrame, costs: Costs) -> None:
    endless = frame.filter(1 - costs.collection - (1 + costs.safety) * pl.col("returned") < SMALLEST_DIVISOR)
    if endless.height:
        cell = endless.row(0, named=True)
        rate = f"interest {cell['interest']:g}" if "interest" in cell else f"curve {cell['curve']}"
        raise BadInput(
            f"there is no finite price at {rate} and age_x {cell['age_x']}: the returned "
            "premium and its costs are worth all that is paid. Leave out that rate, or end the return with `until`."
        )


def _add_costs(frame: pl.DataFrame, plan: Plan, costs: Costs, in_force: pl.Series) -> pl.DataFrame:
    """G = (1 + safety) (fixed + returned G) + alpha S + beta G + gamma S ä, for the plan's amount S."""
    fixed, returned, gross = pl.col("fixed"), pl.col("returned"), pl.col("gross_single_premium")
    to_cover = (1 + costs.safety) * fixed + pl.col("cost_acquisition") + pl.col("cost_administration")
    return (
        frame.with_columns(
            cost_acquisition=costs.acquisition * plan.largest_amount,
            cost_administration=in_force * (costs.administration * plan.largest_amount),
        )
        .with_columns(gross_single_premium=to_cover / (1 - costs.collection - (1 + costs.safety) * returned))
        .with_columns(
            cost_safety=costs.safety * (fixed + returned * gross),
            cost_collection=costs.collection * gross,
            cost_returned_loadings=(returned * (gross - pl.col("single_premium"))).clip(lower_bound=0.0),
        )
    )


def split_premium(
    premium: pl.Expr, annuity: pl.Expr, paying: Contributions, a_year: pl.Expr
) -> tuple[pl.Expr, pl.Expr]:
    """The entry payment and the yearly contribution, such that premium = entry + contribution × annuity."""
    if paying.annual is not None:
        annual = pl.lit(paying.annual)
        entry = premium - annual * annuity
    elif paying.entry and paying.entry.instalments is not None:
        annual = premium / (annuity + paying.entry.instalments / a_year)
        entry = annual * paying.entry.instalments / a_year
    else:
        entry = pl.lit(0.0)
        if paying.entry:
            entry = premium * (paying.entry.share or 0) + (paying.entry.amount or 0)
        annual = (premium - entry) / annuity
    return entry, annual


def _add_contributions(frame: pl.DataFrame, paying: Contributions, prefix: str) -> pl.DataFrame:
    a_year = instalments_a_year(paying)
    entry, annual = split_premium(pl.col(f"{prefix}single_premium"), pl.col("contribution_annuity"), paying, a_year)
    columns = {"entry_payment": entry, "annual_contribution": annual, "instalment": annual / a_year}
    return frame.with_columns(value.clip(lower_bound=0.0).alias(prefix + name) for name, value in columns.items())


def _unpayable(paying: Contributions, size: float) -> dict[str, pl.Expr]:
    annuity, ceiling = pl.col("contribution_annuity"), pl.col("single_premium") + size * NOISE
    if paying.annual is not None:
        return {"the fixed contribution is worth more than the benefits": paying.annual * annuity > ceiling}
    reasons = {}
    if not (paying.entry and paying.entry.instalments):
        reasons["no one lives to pay an instalment"] = annuity < SMALLEST_DIVISOR
    if paying.entry and paying.entry.amount:
        reasons["the entry payment is more than the benefits are worth"] = paying.entry.amount > ceiling
    return reasons


def _add_charged(frame: pl.DataFrame, plan: Plan, rounding: Rounding) -> pl.DataFrame:
    paying = plan.contributions
    names = ("single_premium", "entry_payment", "instalment") if paying else ("single_premium",)
    prices = {name: pl.col(f"gross_{name}" if plan.costs else name) for name in names}
    a_year = paying and instalments_a_year(paying)
    at_entry = (paying and paying.entry and paying.entry.instalments) or 0
    return frame.with_columns(**charged(prices, rounding, plan.largest_amount, a_year, at_entry))
