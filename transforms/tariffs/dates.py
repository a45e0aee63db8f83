"""A plan's dates in years since entry, as expressions over the cells."""

import polars as pl

from tarifwerk.config.contributions import Contributions
from tarifwerk.config.dates import Date, Dated
from tarifwerk.config.limits import NEVER
from tarifwerk.config.plans import Benefit, Plan


def years_to(date: Date | None, otherwise: int = NEVER) -> pl.Expr:
    if date is None:
        return pl.lit(float(otherwise))
    months = 12 * (pl.col(date.value) if isinstance(date.value, str) else pl.lit(date.value)) + (date.months or 0)
    if date.key != "year":
        of_age = pl.selectors.by_name(date.key.replace("age", "months"), require_all=False)
        months -= pl.sum_horizontal(12 * pl.col(date.key), of_age)
    # The same date is then the same double, however it was written.
    return months // 12 + months % 12 / 12


def start_of(dated: Dated) -> pl.Expr:
    return years_to(getattr(dated, "at", None) or dated.start, 0)


def end_of(dated: Dated) -> pl.Expr:
    return years_to(getattr(dated, "at", None) or dated.until)


def first_date(leg: Benefit | Contributions) -> pl.Expr:
    """A leg whose `from` has passed starts at entry."""
    return start_of(leg) if getattr(leg, "at", None) else pl.max_horizontal(start_of(leg), 0)


def guarantee_end(benefit: Benefit) -> pl.Expr:
    return pl.min_horizontal(start_of(benefit) + benefit.guarantee_years, end_of(benefit))


def last_benefit_date(plan: Plan) -> pl.Expr:
    return pl.max_horizontal(end_of(benefit) for benefit in plan.benefits)


def last_date(plan: Plan) -> pl.Expr:
    return pl.max_horizontal(last_benefit_date(plan), years_to(plan.contributions.until) if plan.contributions else 0)


def exclusion_reasons(plan: Plan) -> dict[str, pl.Expr]:
    """The reasons for which entry ages are left out, whatever the rate."""
    reasons = {
        "a payment date is already past": pl.any_horizontal(start_of(leg) < 0 for leg in plan.benefits),
        "every benefit has ended": pl.all_horizontal(
            pl.lit(False) if leg.at else end_of(leg) <= start_of(leg) for leg in plan.benefits
        ),
    }
    if paying := plan.contributions:
        reasons["entry at or after the last contribution date"] = end_of(paying) <= 0
        if paying.start:
            reasons["the contributions end before they start"] = end_of(paying) <= start_of(paying)
    return reasons
