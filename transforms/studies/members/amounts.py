"""From the amount in a member's row to the scale on the plan's benefits."""

import re
from collections.abc import Sequence
from typing import TypeVar

import polars as pl

from tarifwerk.config.contributions import Contributions
from tarifwerk.config.plans import Benefit, Plan

from ...tariffs.dates import end_of, first_date, guarantee_end
from ...valuation.times import SAME_DAY
from ..list_report import ListReport, quoted
from .histories import IS_ALIVE

# The first of them that a row fills counts.
AMOUNTS = ("amount", "amount_now", "amount_y")
TO_THE_SPOUSE = ("y", "y_after_x", "last_survivor")
PENSION = "(?i)pension|annuity|rente"
AGREEMENT = 0.005  # amounts are rounded

Truth = TypeVar("Truth", bool, pl.Expr)
_X, _Y = IS_ALIVE.values()
DEATHS = {life: pl.col(f"death_{life}") for life in "xy"}
FAILS = DEATHS | {"joint": pl.min_horizontal(*DEATHS.values()), "last_survivor": pl.max_horizontal(*DEATHS.values())}


def can_hold(status: str, x: Truth, y: Truth) -> Truth:
    """Whether a status can hold now or later, by who is alive."""
    of_one = {"x": x, "x_after_y": x, "spouse": x, "y": y, "y_after_x": y, "last_survivor": x | y}
    return of_one.get(status, x & y)


def claim_end(leg: Benefit) -> pl.Expr:
    """The time from which nothing more falls due. A sum on survival is still to come on its own day."""
    return end_of(leg) + 2 * SAME_DAY * bool(leg.at)


def _grown(start: pl.Expr, since: pl.Expr, amounts: Sequence[float], step: float, growth: float) -> pl.Expr:
    """A leg's yearly amount today, or at its start if that is to come."""
    years = (pl.max_horizontal("elapsed", start) - since + SAME_DAY).floor().clip(0, 1e4)
    level = pl.lit(pl.Series(amounts, dtype=pl.Float64)).gather(years.clip(0, len(amounts) - 1).cast(pl.Int32))
    return (level + step * years).clip(lower_bound=0) * (1 + growth) ** years


def contribution_factor(paying: Contributions) -> pl.Expr:
    """Today's contribution over that at factor 1. In a year that has none, a row gives the latter."""
    start = first_date(paying)
    factor = _grown(start, pl.lit(0) if paying.by_year else start, paying.by_year or [1.0], 0, paying.growth or 0)
    return pl.when(factor > 0).then(factor).otherwise(1.0)


def _sized(plan: Plan) -> list[Benefit]:
    return [leg for leg in plan.benefits if leg.size]


def _amount_now(legs: Sequence[Benefit]) -> pl.Expr:
    """The annuities in payment; failing them the first benefit that can still fall due, as it has grown so far."""
    now, has_begun = pl.col("elapsed") + SAME_DAY, {"y_after_x": ~_X, "x_after_y": ~_Y, "spouse": pl.lit(False)}
    in_payment, to_come = [], []
    for leg in legs:
        has_claim = can_hold(leg.status, _X, _Y)
        if leg.guarantee_years:
            has_claim |= (FAILS[leg.status] > first_date(leg) + SAME_DAY) & (now < guarantee_end(leg))
        is_open = has_claim & (now < claim_end(leg))
        to_come.append(
            pl.when(is_open).then(_grown(first_date(leg), first_date(leg), leg.amounts, leg.step, leg.growth))
        )
        if leg.pay == "annuity":
            in_state = pl.col("state") == leg.state if leg.state else pl.lit(True)
            in_payment.append(
                pl.when(has_begun.get(leg.status, True), in_state, first_date(leg) <= now).then(to_come[-1])
            )
    amounts = (pl.sum_horizontal(pl.lit(0.0), *in_payment), *to_come)
    return pl.coalesce(*(pl.when(amount > 0).then(amount) for amount in amounts), pl.lit(legs[0].size if legs else 0.0))


def _plans_own(plan: Plan, heading_now: str) -> dict[str, pl.Expr]:
    """What each of AMOUNTS would be for a member with just the plan's benefits; 0 if the plan has no such amount."""
    spouses = (leg.size for leg in _sized(plan) if leg.pay == "annuity" and leg.on in (*TO_THE_SPOUSE, "spouse"))
    annuities = [leg for leg in _sized(plan) if leg.pay == "annuity" and re.search(PENSION, heading_now)]
    return {
        "amount": pl.lit(plan.first_amount),
        "amount_now": _amount_now(annuities or _sized(plan)),
        "amount_y": pl.lit(next(spouses, 0.0)),
    }


def with_sizes(members: pl.DataFrame, plan: Plan, name: str, report: ListReport) -> pl.DataFrame:
    """Adds the `size` of each member's benefits, as a multiple of the plan's. `name` is the plan's in a message."""
    own, scale = {column: pl.col(f"plans_{column}") for column in AMOUNTS}, pl.col("size")
    sizes = (pl.when(own[column] > 0).then(pl.col(column) / own[column]) for column in AMOUNTS)
    plans_own = _plans_own(plan, report.headings.get("amount_now", ""))
    # Beside the other's amount, offices write 0 for a life that is missing or dead.
    has_other = pl.max_horizontal(AMOUNTS) > 0
    blanks = (
        pl.when(~(has_other & (pl.col(of) == 0) & ~(_Y if of == "amount_y" else _X))).then(of).alias(of)
        for of in AMOUNTS
    )
    members = members.with_columns(*blanks, **{f"plans_{column}": value for column, value in plans_own.items()})
    members = members.with_columns(size=pl.coalesce(*sizes, 1.0))
    for column in (column for column in AMOUNTS if members[column].count()):
        if column != "amount" or any(leg.pay == "annuity" for leg in _sized(plan)[:1]):
            report.ask_period(column)
        lack = "has no annuity for y" if column == "amount_y" else "starts from an amount of 0"
        report.refuse(
            members,
            (own[column] == 0) & (pl.col(column) > 0 if column == "amount_y" else pl.col(column).is_not_null()),
            f"{name} {lack}, so {column} cannot scale it. Leave the cell blank, or name the column in `ignore`.",
        )
        report.refuse(
            members,
            (own[column] > 0) & ((pl.col(column) - scale * own[column]).abs() > AGREEMENT * pl.col(column)),
            f"its amounts are not in the proportion that {name} has. Give it a plan that fits, or fill one of them.",
            usable=True,
        )
    if plan.first_amount and (meanings := report.other_meanings.get("amount")):
        _ask_meaning(members, meanings, plan, name, report)
    return members.drop("^plans_.*$")


def _ask_meaning(members: pl.DataFrame, meanings: list[str], plan: Plan, name: str, report: ListReport) -> None:
    own = {column: pl.col(f"plans_{column}") for column in AMOUNTS}
    living = members.filter(_X | _Y, pl.col("amount") > 0)
    differs = {other: (own[other] > 0) & ((own[other] / own["amount"] - 1).abs() > 1e-9) for other in meanings}
    others = [other for other in meanings if living.filter(differs[other]).height]
    heading, kinds = report.headings["amount"], [leg.pay for leg in _sized(plan)]
    if others:
        report.ask_meaning("amount", others, living.filter(pl.any_horizontal(differs[other] for other in others)))
    if re.search(PENSION, heading) and kinds[0] != "annuity" and "annuity" in kinds:
        report.warnings.append(
            f"{quoted(heading)} is read as the first benefit of {name}, which is not an annuity. Put the annuity first "
            f"in the plan, or write {report.columns_line('amount', heading)}."
        )
