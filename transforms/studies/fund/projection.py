"""The expected members, income and outgo of a closed fund, year by year from the valuation date.

Members with the same entry ages and policy year age together. Each policy year of theirs is worth what the
plans' valuation says, and falls into two years of the fund: its head into one, and its tail into the next.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from ...arrays import Floats, Whole
from ...tariffs.dates import guarantee_end, start_of
from ...tariffs.legs import guaranteed_value
from ...valuation.valuer import Valuer
from .histories import rate_in
from .policies import Leg, ValuationBasis, edge_at_or_before
from .prospective_reserve import (
    STATES,
    ProspectiveReserve,
    in_each_state,
    state_probabilities,
    status_probability,
)

# Members by STATES; then money as paid, and valued at the valuation date.
COUNTS = ("couples", "singles", "widows")
FLOWS = ("income", "outgo", "income_value", "outgo_value")
HAS_X, HAS_Y = (np.array([[float(state in ("both", life))] for state in STATES]) for life in "xy")


class PolicyYear(NamedTuple):
    """For the model points that have years left."""

    year: Whole
    weights_at_start: Floats
    weights_at_end: Floats
    px: Floats
    py: Floats


def longest_run(basis: ValuationBasis) -> int:
    """No policy pays after so many years."""
    return max(len(rates.T) for rates in basis.death_rates.values()) + basis.longest_guarantee + 1


class FundProjection:
    def __init__(self, prospective: ProspectiveReserve) -> None:
        self.prospective, self.basis = prospective, prospective.basis
        self.years = longest_run(self.basis)
        self._model_points = prospective.model_points.with_row_index("point")
        lifetimes = [table.last_age + 1 - pl.col(f"age_{life}") for life, table in self.basis.tables.items()]
        self._cells = (
            self._model_points.group_by(self.basis.ages)
            .agg(first=(pl.col("year").min() - 1).clip(lower_bound=0))
            .sort(self.basis.ages)
            .with_columns(stop=pl.max_horizontal(lifetimes) + self.basis.longest_guarantee)
            .with_row_index("cell")
        )
        # Those with the most years left come first, so that each year's work is a shorter slice.
        self._model_points = (
            self._model_points.join(self._cells, on=self.basis.ages)
            .with_columns(left=pl.col("stop") - pl.col("year"))
            .sort("left", "point", descending=True)
        )
        self._place = np.argsort(self._model_points["point"].to_numpy())[prospective.point]
        self._cell = self._model_points["cell"].to_numpy()

    def _table(self, interest: float, value: Callable[[Valuer], pl.Series]) -> Floats:
        """By state, cell and policy year."""
        years = self._cells.filter(pl.col("first") < pl.col("stop")).with_columns(year=pl.int_ranges("first", "stop"))
        years = years.explode("year")
        table = np.zeros((len(STATES), self._cells.height, self.years + 1))
        table[:, years["cell"].to_numpy(), years["year"].to_numpy()] = in_each_state(
            self.basis, years.select(*self.basis.ages, "year"), interest, value
        )
        return table

    @cached_property
    def _is_in_force(self) -> Floats:
        def has_benefits(valuer: Valuer) -> pl.Series:
            values = (leg.value(valuer).to_numpy() for leg in self.basis.legs if not leg.paying)
            return pl.Series(np.asarray(sum(values)) > 0)

        return self._table(self.basis.interest, has_benefits)

    def in_force(self, time: Floats) -> Floats:
        """For each state and policy: 1 if a benefit can still fall due at that time since entry, else 0."""
        year = np.minimum(edge_at_or_before(time), self.years).astype(np.int64)
        return self._is_in_force[:, self._cell[self._place], year]

    def _summed(self, weights: Floats) -> Floats:
        """From the policies, along the last axis, to the model points."""
        rows = weights.reshape(-1, weights.shape[-1])
        sums = [np.bincount(self._place, row, self._model_points.height) for row in rows]
        return np.reshape(sums, (*weights.shape[:-1], -1))

    def _by_state(self, parts: Floats) -> Floats:
        """Each policy's weights, shared among its states at the next anniversary."""
        return np.stack([self._summed(probabilities * parts) for probabilities in self.prospective.states])

    def _ageing(self, weights: Floats) -> Iterator[PolicyYear]:
        """Each policy year from the next anniversary on. `weights` run by state, any other axis, and model point."""
        first, left = self._model_points["year"].to_numpy(), self._model_points["left"].to_numpy()
        ages = {life: self._model_points[f"age_{life}"].to_numpy() for life in self.basis.tables}
        for ahead in range(left[0]):
            count = int((left > ahead).sum())
            year, weights = first[:count] + ahead, weights[..., :count]
            p = {life: 1 - rate_in(rates, ages[life][:count], year) for life, rates in self.basis.death_rates.items()}
            both, x, y = weights
            px, py = p["x"], p.get("y", np.zeros(count))
            later = np.stack([both * (px * py), (x + both * (1 - py)) * px, (y + both * (1 - px)) * py])
            yield PolicyYear(year, weights, later, px, py)
            weights = later

    def _at(self, table: Floats, year: Whole) -> Floats:
        """By state, for the first model points."""
        places = self._cell[: len(year)] * (self.years + 1) + year
        return np.asarray(np.take(table.reshape(len(STATES), -1), places, axis=1))

    def counts(self) -> Floats:
        """By state and year of the fund. Within a policy year the numbers are linear."""
        prospective = self.prospective
        counts = np.zeros((len(STATES), self.years + 1))
        counts[:, 0] = (state_probabilities(*prospective.alive_at(0.0)) * self.in_force(prospective.duration)).sum(
            axis=1
        )
        within = prospective.run < 1
        parts = np.stack([1 - prospective.run, prospective.run * within, ~within])
        for ahead, (year, start, end, *_) in enumerate(self._ageing(self._by_state(parts)), 1):
            this_year, next_year = (self._at(self._is_in_force, year + more) for more in (0, 1))
            counts[:, ahead] = ((start[:, 0] + end[:, 1]) * this_year + end[:, 2] * next_year).sum(axis=1)
        return counts

    def flows(self, leg: Leg, interest: float) -> Floats:
        """A leg's payments in each year of the fund, valued at the valuation date.

        The head's share of a policy year is that of its dates of payment, each weighted by its discount and by
        the probability of a payment, which is linear from the year's start to its end: a level and a slope.
        """
        prospective, terms = self.prospective, leg.terms
        flows = np.zeros(self.years + 2)
        flows[1] = prospective.in_broken_year(leg, interest).sum()

        dates = (np.arange(leg.frequency) + {"advance": 0, "pro_rata": 0.5, "arrears": 1}[leg.timing]) / leg.frequency
        level, slope = (np.append(0.0, np.cumsum((1 + interest) ** -dates * dates**power)) for power in (0, 1))
        in_head = leg.periods_paid(prospective.run).astype(np.int64)
        sizes = prospective.policies.sizes(leg) * (1 + interest) ** (prospective.run - 1)
        parts = np.stack([sizes, sizes * level[in_head] / level[-1], sizes * slope[in_head] / level[-1]])
        table = self._table(interest, lambda valuer: _in_one_year(valuer, leg))
        started = self._summed(parts * prospective.has_started(leg))
        start, guarantee = self._model_points.select("cell", a=start_of(terms), b=guarantee_end(terms)).to_numpy().T[1:]

        for ahead, (year, weights, _, px, py) in enumerate(self._ageing(self._by_state(parts))):
            values, whole, head = self._at(table, year), weights[:, 0], weights[:, 1]
            if terms.pay == "annuity":
                holds = status_probability(terms.status, HAS_X, HAS_Y)
                change = status_probability(terms.status, HAS_X * px, HAS_Y * py) - holds
                mean = holds + change * (slope[-1] / level[-1])
                head = (holds * head + change * weights[:, 2]) / np.where(mean > 0, mean, 1)
            paid = np.stack([(whole * values).sum(axis=0), (head * values).sum(axis=0)])
            if terms.guarantee_years:
                count = len(year)
                started = np.where(year == start[:count], (weights * holds[:, None]).sum(axis=0), started[:, :count])
                is_certain = (start[:count] <= year) & (year < guarantee[:count])
                paid = np.where(is_certain, started[:2] * values[STATES.index("x")], paid)
            in_all, early = paid.sum(axis=1) * (1 + interest) ** -ahead
            flows[ahead + 1] += early
            flows[ahead + 2] += max(in_all - early, 0.0)
        return flows[:-1]

    def path(self) -> dict[str, Floats]:
        """COUNTS and FLOWS, from year 0."""
        path = dict(zip(COUNTS, self.counts(), strict=True)) | {name: np.zeros(self.years + 1) for name in FLOWS}
        for suffix, interest in (("", 0.0), ("_value", self.basis.interest)):
            path[f"income{suffix}"][1] = self.prospective.entry_payments.sum()
            for leg in self.basis.legs:
                if self.prospective.policies.sizes(leg).any():
                    path[("income" if leg.paying else "outgo") + suffix] += self.flows(leg, interest)
        return path


def _in_one_year(valuer: Valuer, leg: Leg) -> pl.Series:
    """In a guaranteed year, what is paid once the annuity has started, whoever lives."""
    value, terms = leg.value(valuer, 1), leg.terms
    if not terms.guarantee_years:
        return value
    is_certain = (valuer.years(start_of(terms)) <= valuer.duration) & (
        valuer.duration < valuer.years(guarantee_end(terms))
    )
    certain = guaranteed_value(valuer, terms, valuer.duration) - guaranteed_value(valuer, terms, valuer.duration + 1)
    return certain.zip_with(pl.Series(is_certain), value)
