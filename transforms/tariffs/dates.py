"""A plan's dates in years since entry, as expressions over the entry ages."""

import polars as pl

from tarifwerk.config.plans import Benefit, Date, Plan

from ..valuation.valuer import NEVER


def years_to(date: Date | None, otherwise: int = NEVER) -> pl.Expr:
    if date is None:
        return pl.lit(otherwise)
    return pl.lit(date.value) if date.key == "year" else date.value - pl.col(date.key)


def start_of(benefit: Benefit) -> pl.Expr:
    return years_to(benefit.at or benefit.start, 0)


def end_of(benefit: Benefit) -> pl.Expr:
    return years_to(benefit.at or benefit.until)


def guarantee_end(benefit: Benefit) -> pl.Expr:
    return pl.min_horizontal(start_of(benefit) + benefit.guarantee_years, end_of(benefit))


def last_benefit_date(plan: Plan) -> pl.Expr:
    return pl.max_horizontal(end_of(benefit) for benefit in plan.benefits)


def exclusion_reasons(plan: Plan) -> dict[str, pl.Expr]:
    """The reasons for which entry ages are left out, whatever the rate."""
    reasons = {
        "a payment date is already past": pl.any_horizontal(start_of(leg) < 0 for leg in plan.benefits),
        "every benefit has ended": pl.all_horizontal(
            pl.lit(False) if leg.at else end_of(leg) <= start_of(leg) for leg in plan.benefits
        ),
    }
    if plan.contributions:
        reasons["entry at or after the last contribution date"] = years_to(plan.contributions.until) <= 0
    return reasons
