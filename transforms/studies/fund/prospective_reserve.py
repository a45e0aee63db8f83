"""What is still to be paid, seen from any day.

The plans' valuation counts from an anniversary. The fractional policy year before it is added period by period.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import polars as pl

from ...arrays import Floats
from ...tariffs.legs import guaranteed_value
from ...valuation.chunks import FILE_ROWS
from ...valuation.payments import DIES_FIRST, STATUSES
from ...valuation.valuer import Valuer
from .actual_cash_flows import lifespan, share_of_claim
from .histories import rate_in
from .policies import Leg, Policies, ValuationBasis, edge_at_or_after

STATES = ("both", "x", "y")


def state_probabilities(x: Floats, y: Floats) -> Floats:
    """In the order of STATES, from the probabilities that x and y are alive."""
    return np.stack([x * y, x * (1 - y), (1 - x) * y])


def status_probability(status: str, x: Floats, y: Floats) -> Floats:
    return np.asarray(
        sum(sign * (x * y if of == "joint" else x if of == "x" else y) for of, sign in STATUSES[status].items())
    )


def in_each_state(
    basis: ValuationBasis, model_points: pl.DataFrame, interest: float, value: Callable[[Valuer], pl.Series]
) -> Floats:
    """A row for each of STATES and a column for each model point: entry ages and a `year`."""
    states = [state for state in STATES if basis.plan.y or state == "x"]
    values = np.zeros((len(STATES), model_points.height))
    step = FILE_ROWS // len(states)
    for first in range(0, model_points.height, step):
        some = model_points.slice(first, step).with_columns(pl.col("year").cast(pl.Int32))
        valuer = basis.valuer(pl.concat(some.with_columns(alive=pl.lit(state)) for state in states), interest)
        found = value(valuer).to_numpy().reshape(len(states), -1)
        values[[STATES.index(state) for state in states], first : first + step] = found
    return values


class ProspectiveReserve:
    def __init__(self, policies: Policies) -> None:
        self.policies, self.basis = policies, policies.basis
        self.duration: Floats = policies["elapsed"]
        self.anniversary = edge_at_or_after(self.duration).astype(np.int64)
        # The part of the policy year that has run: 1 on an anniversary, when no fractional policy year is left.
        self.run: Floats = np.minimum(self.duration - self.anniversary + 1, 1)
        self.deaths: tuple[Floats, Floats] = policies["death_x"], policies["death_y"]
        self._rates = {
            life: rate_in(rates, policies[f"age_{life}"], self.anniversary - 1) * (self.run < 1)
            for life, rates in self.basis.death_rates.items()
        }
        # Distinct entry ages and next anniversaries, and the place of each policy among them.
        keys = [self.anniversary, *(policies[age] for age in self.basis.ages)]
        place = np.ravel_multi_index(keys, [key.max(initial=0) + 1 for key in keys])
        _, firsts, self.point = np.unique(place, return_index=True, return_inverse=True)
        self.model_points = policies.rows.select(*self.basis.ages, year=pl.Series(self.anniversary))[firsts]

    def alive_at(self, part: float) -> tuple[Floats, Floats]:
        """The survival probabilities of x and y to a time in the policy year; for a past one, whether they live now."""

        def survival_probability(life: str, death: Floats) -> Floats:
            q, later = self._rates.get(life, np.zeros(())), np.maximum(part, self.run)
            if self.basis.tariff.fractional == "constant_force":
                return np.asarray(np.isinf(death) * (1 - q) ** (later - self.run))
            return np.asarray(np.isinf(death) * (1 - later * q) / (1 - self.run * q))

        return survival_probability("x", self.deaths[0]), survival_probability("y", self.deaths[1])

    @cached_property
    def states(self) -> Floats:
        """The probabilities of STATES at the next anniversary."""
        return state_probabilities(*self.alive_at(1.0))

    def has_started(self, leg: Leg) -> Floats:
        """1 where a guaranteed annuity started before the next anniversary, else 0."""
        start, _, _ = self.policies.dates(leg)
        started = (start < self.anniversary) & (edge_at_or_after(lifespan(leg.terms.status, *self.deaths)[1]) > start)
        return np.asarray(started, dtype=float)

    def in_broken_year(self, leg: Leg, interest: float) -> Floats:
        """The value now of the payments up to the next anniversary, with those earned and not yet paid."""
        terms, m, year = leg.terms, leg.frequency, self.anniversary - 1
        start, guarantee, end = self.policies.dates(leg)
        is_certain = (year < guarantee) * self.has_started(leg) if terms.guarantee_years else 0.0
        begins, fails = (np.minimum(time - year, self.run) for time in lifespan(terms.status, *self.deaths))
        has_failed = np.isfinite(lifespan(terms.status, *self.deaths)[1]) * share_of_claim(terms.status, *self.deaths)
        settled = leg.periods_paid(self.run)
        total, before = np.zeros(len(self.duration)), self.alive_at(0.0)
        for period in range(m):
            first, last = period / m, (period + 1) / m
            after = self.alive_at(last)
            if terms.pay == "on_death":
                paid = _claim_probability(terms.status, before, after) + has_failed * (
                    edge_at_or_after(fails * m) > period
                )
            elif leg.falls_due_at_start:
                paid = status_probability(terms.status, *before)
            elif leg.timing == "arrears":
                paid = status_probability(terms.status, *after)
            else:
                earned = np.maximum(fails, first) - np.maximum(begins, first)
                mean = (status_probability(terms.status, *before) + status_probability(terms.status, *after)) / 2
                paid = m * (earned + mean * (last - np.maximum(self.run, first)))
            day = first if leg.falls_due_at_start else last
            total += (period >= settled) * np.maximum(paid, is_certain) * (1 + interest) ** -day
            before = after
        amount = leg.payment(np.maximum(year - start, 0), interest) * self.policies.sizes(leg)
        return np.asarray(total * amount * (start <= year) * (year < end) * (1 + interest) ** self.run)

    def value(self, leg: Leg) -> Floats:
        """The value now of all that the leg has still to pay."""
        interest, terms = self.basis.interest, leg.terms
        later = (in_each_state(self.basis, self.model_points, interest, leg.value)[:, self.point] * self.states).sum(
            axis=0
        )
        if terms.guarantee_years:
            certain = in_each_state(
                self.basis, self.model_points, interest, lambda at: guaranteed_value(at, terms, at.duration)
            )
            run_off = self.has_started(leg) * np.maximum(1 - status_probability(terms.status, *self.alive_at(1.0)), 0)
            later += run_off * certain[STATES.index("x"), self.point]
        later *= self.policies.sizes(leg) * (1 + interest) ** (self.run - 1)
        return np.asarray(later + self.in_broken_year(leg, interest))

    @property
    def entry_payments(self) -> Floats:
        """Still to come from those who join today."""
        return np.asarray(self.policies["entry_payment"] * (self.anniversary == 0))

    def values(self) -> tuple[Floats, Floats]:
        """Of the benefits and of the contributions to come."""
        benefits, contributions = np.zeros(len(self.duration)), self.entry_payments
        for leg in self.basis.legs:
            if leg.paying:
                contributions += self.value(leg)
            else:
                benefits += self.value(leg)
        return benefits, contributions


def _claim_probability(status: str, before: tuple[Floats, Floats], after: tuple[Floats, Floats]) -> Floats:
    if status not in DIES_FIRST:
        return status_probability(status, *before) - status_probability(status, *after)
    dies, lives = (0, 1) if status == "x_before_y" else (1, 0)
    return (before[dies] - after[dies]) * (before[lives] + after[lives]) / 2
