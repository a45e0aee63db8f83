"""A plan's benefits, contributions and costs as multiples of its prices, which are not known until all are valued."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, Literal

import polars as pl

from tarifwerk.config.costs import Cost
from tarifwerk.config.limits import NEVER
from tarifwerk.config.plans import Benefit, Plan

from ..valuation.valuer import Value, Valuer
from .dates import end_of, start_of
from .legs import benefit_value, contribution_annuity, in_force_annuity, instalments_of, total

# What a value is a multiple of: the size of the benefits, nothing, or one of the prices.
Base = Literal["size", "policy", "single_premium", "entry_payment", "annual_contribution"]
PRICES: tuple[Base, ...] = ("single_premium", "entry_payment", "annual_contribution")
Worth = Mapping[Base, Value]


def added(*worths: Worth[Value]) -> Worth[Value]:
    bases = dict.fromkeys(base for worth in worths for base in worth)
    return {base: total(worth[base] for worth in worths if base in worth) for base in bases}


def times(factor: float, worth: Worth[Value]) -> Worth[Value]:
    return {base: value * factor for base, value in worth.items()}


def by_prices(worth: Worth[Value]) -> Worth[Value]:
    """Of benefits, what they return."""
    return {base: worth[base] for base in PRICES if base in worth}


def at_prices(worth: Worth, prefix: str, size: float = 1.0) -> pl.Expr:
    """Over a frame with the net prices, or with `prefix` the gross ones."""
    known = {"size": pl.lit(size), "policy": pl.lit(1.0)}
    values = (pl.lit(value) * known.get(base, pl.col(prefix + base)) for base, value in worth.items())
    return total([pl.lit(0.0), *values])


def base_of(benefit: Benefit) -> Base:
    if benefit.returns_premium:
        return "single_premium"
    return "annual_contribution" if benefit.returns_contributions else "size"


@dataclass(frozen=True, eq=False)
class Legs(Generic[Value]):
    """What is paid within some years of a valuer's model points."""

    valuer: Valuer[Value]
    plan: Plan
    years_ahead: int = NEVER

    @cached_property
    def benefits(self) -> list[Worth[Value]]:
        return [self._benefit(benefit) for benefit in self.plan.benefits]

    @cached_property
    def contributions(self) -> Worth[Value]:
        return self._contributions(None, self.valuer.at_entry())

    @cached_property
    def costs(self) -> dict[str, Worth[Value]]:
        return {name: self._cost(cost) for name, cost in self.plan.cost_legs.items()}

    @cached_property
    def all_benefits(self) -> Worth[Value]:
        return added(*self.benefits)

    @property
    def returned_loadings(self: "Legs") -> pl.Expr:
        """The value of returning gross payments in place of net ones."""
        returned = by_prices(self.all_benefits)
        return at_prices(returned, "gross_") - at_prices(returned, "")

    def _benefit(self, benefit: Benefit, cost: Cost | None = None) -> Worth[Value]:
        value = benefit_value(self.valuer, benefit, self.years_ahead, self.plan.contributions, cost)
        return {base_of(benefit): value}

    def _contributions(self, cost: Cost | None, at_entry: Value) -> Worth[Value]:
        if not (paying := self.plan.contributions):
            return {"single_premium": at_entry}
        annuity = contribution_annuity(self.valuer, paying, self.years_ahead, cost)
        return {"entry_payment": at_entry, "annual_contribution": annuity}

    def _cost(self, cost: Cost) -> Worth[Value]:
        rate, is_dated = cost.rate or 0.0, cost.start or cost.until
        if cost.of == "benefits":
            dated = (self._benefit(benefit, cost) for benefit in self.plan.benefits)
            return times(rate, added(*dated) if is_dated else self.all_benefits)
        if cost.of == "contribution":
            return times(rate, self._contributions(cost, self._at_entry(cost)) if is_dated else self.contributions)
        if cost.of == "contribution_sum":
            return times(rate, self._contribution_sum(cost))
        if cost.is_at_entry:
            return {"size": self.valuer.at_entry() * (rate * self.plan.largest_amount)}
        in_force = in_force_annuity(self.valuer, self.plan, start_of(cost), end_of(cost), self.years_ahead)
        return (
            {"size": in_force * (rate * self.plan.largest_amount)}
            if cost.of
            else {"policy": in_force * (cost.amount or 0.0)}
        )

    def _at_entry(self, cost: Cost) -> Value:
        holds = self.valuer.years((start_of(cost) <= 0) & (end_of(cost) > 0))
        return self.valuer.at_entry() * self.valuer.for_each_mode(holds)

    def _contribution_sum(self, cost: Cost) -> Worth[Value]:
        if not (paying := self.plan.contributions):
            return {"single_premium": self._at_entry(cost)}
        instalments = instalments_of(self.valuer, paying, cost=cost)
        foreseen = self.valuer.by_frequency(lambda m: instalments(m).total())
        return {"entry_payment": self._at_entry(cost), "annual_contribution": self.valuer.at_entry() * foreseen}
