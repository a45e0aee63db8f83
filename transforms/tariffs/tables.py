"""Which tables and columns a plan publishes, and which checks they face."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from tarifwerk.config.axes import PlanSection, is_in_percent
from tarifwerk.config.dictionary import Column, Table, declared
from tarifwerk.config.metadata import TableMetadata
from tarifwerk.config.plans import Plan

from ..valuation.valuers import has_closed_form
from .metadata import (
    cash_flows_metadata,
    in_words,
    reserves_metadata,
    shared_metadata,
    tariff_metadata,
    working_metadata,
)
from .products import Product
from .tariff import benefit_columns

CONTRIBUTION_WORDS = ("entry_payment", "contribution", "instalment", "starts_at_zero")
TYPES = {int: "integer", float: "number", str: "string"}


@dataclass(frozen=True, eq=False)
class PlanTables:
    name: str
    section: PlanSection
    products: Sequence[Product]

    def _metadata(self, of_plan: Callable[[Plan], TableMetadata]) -> TableMetadata:
        variants = [shared_metadata(product) | of_plan(product.plan) for product in self.products]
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
            "guarantee": not any(product.plan.longest_guarantee for product in self.products),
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
        axes = (
            Column(name, "", "", f"The plan's axis {name}", format="rate" if is_in_percent(axis) else None)
            for name, axis in self.section.given.get("axes", {}).items()
        )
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
        return self._table("tariff", tariff_metadata, related={"working": f"working_{self.name}"})

    @cached_property
    def working(self) -> Table:
        table, plans = self._table("working", working_metadata), [product.plan for product in self.products]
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
        table = self._table("reserves", reserves_metadata)
        # Death alone does not carry a reserve from year to year where there are moves.
        return replace(table, checks=table.checks[1:]) if "state" in table.key else table

    @cached_property
    def cash_flows(self) -> Table:
        return self._table("cash_flows", cash_flows_metadata)

    @cached_property
    def states(self) -> Table:
        return self._table("states", lambda _: {})
