"""Which tables and columns a plan publishes, and which checks they face."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

from tarifwerk.config.axes import PlanSection
from tarifwerk.config.dates import Date
from tarifwerk.config.dictionary import Column, Table, declared
from tarifwerk.config.metadata import TableMetadata
from tarifwerk.config.plans import Benefit, Plan

from ..valuation.valuers import has_closed_form
from .products import Product
from .tariff import benefit_columns, exact_columns

CONTRIBUTION_WORDS = ("entry_payment", "contribution", "instalment", "starts_at_zero")
KINDS = {"annuity": "annuity", "on_death": "death benefit", "on_survival": "survival benefit", "on_move": "sum"}
RETURNED = {"single_premium": "the single premium", "contributions": "the instalments paid so far"}
TYPES = {int: "integer", float: "number", str: "string"}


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


def _shared_metadata(product: Product) -> TableMetadata:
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


def _tariff_metadata(plan: Plan) -> TableMetadata:
    paying, rounding, exact = plan.contributions, plan.rounding, exact_columns(plan)
    added = _reserves_metadata(plan)
    if paying and (terms := paying.collected):
        added |= {"collected_frequency": terms.frequency or paying.frequency, "fee": terms.fee}
        added |= {"surcharge": terms.surcharge}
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


def _reserves_metadata(plan: Plan) -> TableMetadata:
    if not (terms := plan.surrender):
        return {}
    of_deduction = {f"deduction_{key}": value for key, value in terms.deduction}
    return cast(TableMetadata, {"spread_years": terms.spread_years, "surrender_share": terms.share, **of_deduction})


def _cash_flows_metadata(plan: Plan) -> TableMetadata:
    paying, times = plan.contributions, [move.times_a_year or 12 for move in plan.moves if move.to in _paid_moves(plan)]
    is_within_years = any(date.months for date in plan.dates) or any(leg.paid == "middle" for leg in plan.benefits)
    is_within_years |= (plan.x.months or bool(plan.y and plan.y.months)) and any(d.key != "year" for d in plan.dates)
    is_within_years |= max([1, *times]) > 1 or bool(paying and (paying.invested or (paying.frequency or 1) > 1))
    return {"pays_on_anniversaries": not is_within_years}


def _paid_moves(plan: Plan) -> set[str | None]:
    return {benefit.to for benefit in plan.benefits}


def _working_metadata(plan: Plan) -> TableMetadata:
    benefits = zip(benefit_columns(plan), plan.benefits, strict=True)
    legs = [{"column": column, **leg.model_dump(exclude_none=True)} for column, leg in benefits]
    if paying := plan.contributions:
        leg = {"column": "contribution_annuity", "pay": "annuity", "on": "x", "amount": 1}
        legs.append(leg | paying.model_dump(exclude_none=True, exclude={"collected"}))
    return {"legs": legs}


@dataclass(frozen=True, eq=False)
class PlanTables:
    name: str
    section: PlanSection
    products: Sequence[Product]

    def _metadata(self, of_plan: Callable[[Plan], TableMetadata]) -> TableMetadata:
        variants = [_shared_metadata(product) | of_plan(product.plan) for product in self.products]
        if len({product.grid_axes for product in self.products}) > 1:
            for product, own in zip(self.products, variants, strict=True):
                own["modes"] = product.grid_axes.by_column
        metadata = variants[0].copy()
        if self.section.axes:
            metadata["axes"] = list(self.section.axes)
            metadata["years"] = {reference: list(years.items()) for reference, years in self.section.years.items()}
            metadata["variants"] = [
                (dict(product.key), {key: value for key, value in own.items() if value != variants[0].get(key)})
                for product, own in zip(self.products, variants, strict=True)
            ]
        return metadata

    def _table(self, kind: str, of_plan: Callable[[Plan], TableMetadata], **changes: Any) -> Table:
        """A declared table with the plan's axes, less the columns and checks of keys that the plan does not use."""
        plan, lives = self.products[0].plan, self.products[0].lives
        unused = {
            "interest": plan.curve,
            "curve": not plan.curve,
            **{column: column not in lives.axes for column in ("months_x", "age_y", "months_y")},
            **dict.fromkeys(("both_alive", "y_alive"), not plan.y),
            "state": not plan.moves,
            **dict.fromkeys(("gross_", "cost_", "costs", "zillmer"), not plan.costs),
            **dict.fromkeys(("spread_", "surrender", "paid_up"), not plan.surrender),
            "collected": not (plan.contributions and plan.contributions.collected),
            "charged_": not plan.rounding,
            "returned": not any(benefit.is_returned for benefit in plan.benefits),
            "guarantee": not any(leg.guarantee_years for product in self.products for leg in product.plan.benefits),
            **dict.fromkeys(CONTRIBUTION_WORDS, not plan.contributions),
        }

        def is_unused(column_or_check: str) -> bool:
            # Among the cash flows a single premium is a contribution.
            return column_or_check != "contributions" and any(
                word in column_or_check for word in unused if unused[word]
            )

        table = declared(kind, self.name, metadata=self._metadata(of_plan), **changes)
        table = table.without(*filter(is_unused, table.column_names))
        place = table.key.index("age_x")
        values = {**self.section.axes, **lives.axes}
        axes = (Column(name, "", "", f"The plan's axis {name}") for name in self.section.axes)
        # A quote at an exact age has months that are not whole.
        columns = (
            replace(column, type=TYPES[type(next(iter(values[column.name])))]) if column.name in values else column
            for column in (*table.columns[:place], *axes, *table.columns[place:])
        )
        return replace(
            table,
            title=f"{declared(kind).title}: {plan.title or self.name}",
            key=(*table.key[:place], *self.section.axes, *table.key[place:]),
            columns=tuple(columns),
            checks=tuple(check for check in table.checks if not is_unused(check)),
        )

    @cached_property
    def tariff(self) -> Table:
        return self._table("tariff", _tariff_metadata, related={"working": f"working_{self.name}"})

    @cached_property
    def working(self) -> Table:
        table, plans = self._table("working", _working_metadata), [product.plan for product in self.products]
        known, values = {column.name: column for column in table.values}, []
        for number, name in enumerate(benefit_columns(plans[0])):
            words, *other_words = {in_words(plan.benefits[number]) for plan in plans}
            meaning = f"the plan's benefit {number + 1}" if other_words else words
            values.append(replace(known["benefit_N"], name=name, meaning=f"Present value: {meaning}"))
        for name in ("contribution_annuity", *plans[0].cost_legs, "cost_returned_loadings"):
            if name in known:
                values.append(known[name])
            elif name in plans[0].cost_legs:
                meaning = f"Present value of the plan's {name.replace('_', ' ')}"
                values.append(replace(known["cost_N"], name=name, meaning=meaning))
        if plans[0].has_fixed_parts:
            fixed, legs = known["fixed_in_LEG"], [one.name for one in values if one.name != "contribution_annuity"]
            values += [
                replace(fixed, name=f"fixed_in_{leg}", meaning=fixed.meaning.replace("LEG", leg)) for leg in legs
            ]
        in_whole_years, by_step = table.checks
        is_plain = all(has_closed_form(product.lives, product.grid_axes) for product in self.products)
        columns = (*table.columns[: len(table.key)], *values)
        return replace(table, columns=columns, checks=(in_whole_years if is_plain else by_step,))

    @cached_property
    def reserves(self) -> Table:
        table = self._table("reserves", _reserves_metadata)
        # Death alone does not carry a reserve from year to year where there are moves.
        return replace(table, checks=table.checks[1:]) if "state" in table.key else table

    @cached_property
    def cash_flows(self) -> Table:
        return self._table("cash_flows", _cash_flows_metadata)

    @cached_property
    def states(self) -> Table:
        return self._table("states", lambda _: {})
