"""From the amount in a member's row to the scale on the plan's benefits."""

import re

import polars as pl

from tarifwerk.config.plans import Benefit, Plan

from ...tariffs.dates import end_of, start_of
from ..list_report import ListReport, quoted

# The first of them that a row fills counts.
AMOUNTS = ("amount", "amount_now", "amount_y")
TO_THE_SPOUSE = ("y", "y_after_x", "last_survivor")
AGREEMENT = 0.005  # amounts are rounded

_X, _Y = pl.col("death_x").is_infinite(), pl.col("death_y").is_infinite()
HOLDS = {"x": _X, "y": _Y, "joint": _X & _Y, "last_survivor": _X | _Y, "y_after_x": _Y & ~_X, "x_after_y": _X & ~_Y}
CAN_HOLD = HOLDS | {"y_after_x": _Y, "x_after_y": _X, "x_before_y": _X & _Y, "y_before_x": _X & _Y}


def _sized(plan: Plan) -> list[Benefit]:
    return [leg for leg in plan.benefits if leg.size]


def _amount_now(plan: Plan) -> pl.Expr:
    """The annuities in payment; failing them the first benefit that can still fall due, as it has grown so far."""
    year = (pl.col("elapsed") + 1e-9).floor()

    def grown(leg: Benefit) -> pl.Expr:
        years = (year - start_of(leg)).clip(lower_bound=0)
        return (leg.size + leg.step * years).clip(lower_bound=0) * (1 + leg.growth) ** years

    in_payment = (
        pl.when(HOLDS[leg.status], start_of(leg) <= year, year < end_of(leg)).then(grown(leg))
        for leg in _sized(plan)
        if leg.pay == "annuity"
    )
    to_come = (
        pl.when(CAN_HOLD[leg.status], year < end_of(leg) + bool(leg.at)).then(grown(leg)) for leg in _sized(plan)
    )
    amounts = (pl.sum_horizontal(pl.lit(0.0), *in_payment), *to_come)
    return pl.coalesce(*(pl.when(amount > 0).then(amount) for amount in amounts), pl.lit(plan.first_amount))


def _plans_own(plan: Plan) -> dict[str, pl.Expr]:
    """What each of AMOUNTS would be for a member with just the plan's benefits; 0 if the plan has no such amount."""
    spouses = (leg.size for leg in _sized(plan) if leg.pay == "annuity" and leg.on in TO_THE_SPOUSE)
    return {
        "amount": pl.lit(plan.first_amount),
        "amount_now": _amount_now(plan),
        "amount_y": pl.lit(next(spouses, 0.0)),
    }


def scale_on(plan: Plan) -> pl.Expr:
    own = _plans_own(plan)
    return pl.coalesce(*(pl.when(own[name] > 0).then(pl.col(name) / own[name]) for name in AMOUNTS), 1.0)


def check_amounts(members: pl.DataFrame, plan: Plan, name: str, report: ListReport) -> None:
    """`members` are histories, and `name` is the plan's in a message."""
    own, scale = _plans_own(plan), scale_on(plan)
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
    if not (meanings := report.other_meanings.get("amount")) or not plan.first_amount:
        return
    living = members.filter(_X | (_Y & bool(plan.y)), pl.col("amount") > 0)
    differs = {other: (own[other] > 0) & ((own[other] / own["amount"] - 1).abs() > 1e-9) for other in meanings}
    others = [other for other in meanings if living.filter(differs[other]).height]
    heading, kinds = report.headings["amount"], [leg.pay for leg in _sized(plan)]
    if others:
        report.ask_meaning("amount", others, living.filter(pl.any_horizontal(differs[other] for other in others)))
    elif re.search("(?i)pension|annuity|rente", heading) and kinds[0] != "annuity" and "annuity" in kinds:
        report.warnings.append(
            f"{quoted(heading)} is read as the first benefit of {name}, which is not an annuity. Put the annuity first "
            f"in the plan, or write {report.columns_line('amount', heading)}."
        )
