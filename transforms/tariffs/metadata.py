"""What a release says of a plan's terms, for its checks, its quotes and its pages."""

from typing import cast

from tarifwerk.config.dates import Date
from tarifwerk.config.metadata import TableMetadata
from tarifwerk.config.plans import Benefit, Plan

from .products import Product
from .tariff import benefit_columns, exact_columns

KINDS = {"annuity": "annuity", "on_death": "death benefit", "on_survival": "survival benefit", "on_move": "sum"}
RETURNED = {"single_premium": "the single premium", "contributions": "the instalments paid so far"}


def _date_in_words(word: str, date: Date | None) -> str:
    if date is None:
        return ""
    return f" {word} {date.key} {date.value}" + (f" and {date.months} months" if date.months else "")


def in_words(benefit: Benefit) -> str:
    amounts = RETURNED.get(str(benefit.amount)) or ", then ".join(f"{amount:,.15g}" for amount in benefit.amounts)
    return "".join(
        [
            f"{KINDS[benefit.pay]} of {amounts}",
            f" on {benefit.on}" if benefit.on else "",
            f" in the state {benefit.state}" if benefit.state else "",
            f" at a move to {benefit.to}" if benefit.to else "",
            _date_in_words("from", benefit.start),
            _date_in_words("until", benefit.until),
            _date_in_words("at", benefit.at),
            f", paid at the {benefit.paid} of the period" if benefit.paid else "",
            f", step {benefit.step:,.15g}" if benefit.step else "",
            f", growth {benefit.growth * 100:.10g} %" if benefit.growth else "",
            f", with interest at {benefit.accrues * 100:.10g} %" if benefit.accrues else "",
            ", waived instalments included" if benefit.with_waived else "",
            f", guaranteed for {benefit.guarantee_years} years" if benefit.guarantee_years else "",
        ]
    )


def shared_metadata(product: Product) -> TableMetadata:
    plan = product.plan
    metadata: TableMetadata = {
        "plan": product.name,
        "mortality_x": plan.x.table,
        "mortality_y": plan.y.table if plan.y else None,
        "fractional": product.grid_axes.fractional,
        "amount": plan.largest_amount,
    }
    terms = plan.model_dump(include={"spouse", "states", "moves", "only"}, exclude_none=True)
    return metadata | cast(TableMetadata, {key: value for key, value in terms.items() if value})


def tariff_metadata(plan: Plan) -> TableMetadata:
    paying, rounding, exact = plan.contributions, plan.rounding, exact_columns(plan)
    added = reserves_metadata(plan)
    if paying and (terms := paying.collected):
        added |= {"collected_frequency": terms.frequency or paying.frequency, "fee": terms.fee}
        added |= {"surcharge": terms.surcharge}
    if paying and plan.follows_instalments:
        added["follows_instalments"] = True
    own: TableMetadata = {
        "amounts": [str(benefit.amount) if benefit.is_returned else benefit.size for benefit in plan.benefits],
        "benefits": [in_words(benefit) for benefit in plan.benefits],
        "contributions": paying.model_dump(exclude_none=True) if paying else None,
        "contribution_frequency": paying.frequency if paying else None,
        "costs": plan.model_dump(include={"costs"}, exclude_none=True).get("costs"),
        "exact_step": str(rounding.step) if rounding else None,
        "step": float(rounding.step) if rounding else None,
        "direction": rounding.direction if rounding else None,
        "rounded_columns": f"^({exact['single_premium']}|{exact.get('instalment', '')})$",
    }
    return own | added


def reserves_metadata(plan: Plan) -> TableMetadata:
    if not (terms := plan.surrender):
        return {}
    of_deduction = {f"deduction_{key}": value for key, value in terms.deduction}
    return cast(TableMetadata, {"spread_years": terms.spread_years, "surrender_share": terms.share, **of_deduction})


def cash_flows_metadata(plan: Plan) -> TableMetadata:
    paying, paid_moves = plan.contributions, {benefit.to for benefit in plan.benefits}
    has_months_of_age = any(life and life.months for life in (plan.x, plan.y))
    within_years = [
        *(date.months or (has_months_of_age and date.key != "year") for date in plan.dates),
        *(benefit.paid == "middle" for benefit in plan.benefits),
        *(move.times_a_year != 1 for move in plan.moves if move.to in paid_moves),
        paying and (paying.invested or (paying.frequency or 1) > 1),
    ]
    return {"pays_on_anniversaries": not any(within_years)}


def working_metadata(plan: Plan) -> TableMetadata:
    benefits = zip(benefit_columns(plan), plan.benefits, strict=True)
    legs = [{"column": column, **leg.model_dump(exclude_none=True)} for column, leg in benefits]
    if paying := plan.contributions:
        leg = {"column": "contribution_annuity", "pay": "annuity", "on": "x", "amount": 1}
        legs.append(leg | paying.model_dump(exclude_none=True, exclude={"collected"}))
    return {"legs": legs}
