"""Which tables and columns a plan publishes, and which checks they face."""

from dataclasses import replace
from typing import Any

from tarifwerk.config.dictionary import Table, declared
from tarifwerk.config.metadata import TableMetadata
from tarifwerk.config.plans import Benefit, Date, Plan

from ..valuation.grid_axes import GridAxes
from .tariff import benefit_columns

CONTRIBUTION_WORDS = ("entry_payment", "contribution", "instalment", "starts_at_zero")


def _table(kind: str, name: str, plan: Plan, grid_axes: GridAxes, metadata: TableMetadata, **changes: Any) -> Table:
    """A declared table, less the columns and checks of keys that the plan does not use."""
    unused = {
        "age_y": not plan.y,
        "gross_": not plan.costs,
        "cost_": not plan.costs,
        "charged_": not plan.rounding,
        "returned": not any(benefit.returns_premium for benefit in plan.benefits),
        "guarantee": not any(benefit.guarantee_years for benefit in plan.benefits),
        **dict.fromkeys(CONTRIBUTION_WORDS, not plan.contributions),
    }
    shared_metadata: TableMetadata = {
        "plan": name,
        "mortality_x": plan.x.mortality,
        "mortality_y": plan.y.mortality if plan.y else None,
        "fractional": grid_axes.fractional,
        "amount": plan.largest_amount,
    }
    table = declared(kind, name, metadata=shared_metadata | metadata, **changes)

    def is_unused(column_or_check: str) -> bool:
        return any(word in column_or_check for word in unused if unused[word])

    return replace(
        table.without(*filter(is_unused, table.column_names)),
        title=f"{declared(kind).title}: {plan.title or name}",
        checks=tuple(check for check in table.checks if not is_unused(check)),
    )


def _date_in_words(word: str, date: Date | None) -> str:
    if date is None:
        return ""
    return f" {word} year {date.value}" if date.key == "year" else f" {word} {date.key} {date.value}"


def in_words(benefit: Benefit) -> str:
    kind = {"annuity": "annuity", "on_death": "death benefit", "on_survival": "survival benefit"}[benefit.pay]
    amount = "the single premium" if benefit.returns_premium else f"{benefit.amount:,.15g}"
    return "".join(
        [
            f"{kind} of {amount} on {benefit.on}",
            _date_in_words("from", benefit.start),
            _date_in_words("until", benefit.until),
            _date_in_words("at", benefit.at),
            f", step {benefit.step:,.15g}" if benefit.step else "",
            f", growth {benefit.growth * 100:.10g} %" if benefit.growth else "",
            f", guaranteed for {benefit.guarantee_years} years" if benefit.guarantee_years else "",
        ]
    )


def tariff_table(name: str, plan: Plan, grid_axes: GridAxes) -> Table:
    paying, rounding = plan.contributions, plan.rounding
    metadata: TableMetadata = {
        "amounts": [benefit.amount for benefit in plan.benefits],
        "benefits": [in_words(benefit) for benefit in plan.benefits],
        "contributions": paying.model_dump(exclude_none=True) if paying else None,
        "contribution_frequency": paying.frequency if paying else None,
        "costs": plan.costs.model_dump() if plan.costs else None,
        "exact_step": str(rounding.step) if rounding else None,
        "step": float(rounding.step) if rounding else None,
        "direction": rounding.direction if rounding else None,
        "rounded_columns": f"^{'gross_' if plan.costs else ''}(single_premium|instalment)$",
    }
    return _table("tariff", name, plan, grid_axes, metadata, related={"working": f"working_{name}"})


def working_table(name: str, plan: Plan, grid_axes: GridAxes) -> Table:
    benefits = dict(zip(benefit_columns(plan), plan.benefits, strict=True))
    legs = [{"column": column, **leg.model_dump(exclude_none=True)} for column, leg in benefits.items()]
    if paying := plan.contributions:
        leg = {"column": "contribution_annuity", "pay": "annuity", "on": "x", "amount": 1}
        legs.append(leg | paying.model_dump(exclude_none=True, exclude={"entry", "annual"}))
    table = _table("working", name, plan, grid_axes, {"legs": legs})
    pattern, *others = table.values
    values = [replace(pattern, name=n, meaning=f"Present value: {in_words(leg)}") for n, leg in benefits.items()]
    return replace(table, columns=(*table.columns[: len(table.key)], *values, *others))


def reserves_table(name: str, plan: Plan, grid_axes: GridAxes) -> Table:
    return _table("reserves", name, plan, grid_axes, {"has_contributions": bool(plan.contributions)})
