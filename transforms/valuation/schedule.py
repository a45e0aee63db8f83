"""A leg's cash flows kept as they are, so that one projection gives values on any curve and sums by year."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from operator import mul
from typing import NamedTuple

import numpy as np
import polars as pl

from ..arrays import Floats, Whole
from .cash_flows import CashFlows
from .curves import Discounts
from .factored import Factored, Term
from .times import Alike, year_of

IN_CACHE = 50_000  # products that are taken at a time


class Dates(NamedTuple):
    """Those on which some cash flows pay anything. Each array has a row for each group of model points."""

    columns: slice
    years: Floats  # from which they are discounted
    paid_in: Whole  # the year
    factors: Floats  # after an axis of curves


class Sums(NamedTuple):
    values: Floats  # the present value of each model point on the first curve, and the same weighted by time
    by_year: Floats  # for each row of weights, by curve and year


def _dates(flows: CashFlows, discounts: Discounts, later: int = 0) -> Dates | None:
    if not len(due := Factored.of(flows.amounts).dates_in_use()):
        return None
    columns, (paid, is_closing) = slice(due[0], due[-1] + 1), flows.due or (flows.dates, flows.is_closing)
    years = later + flows.dates.years[:, columns]
    year = year_of(years, flows.is_closing)
    factors = discounts.factors(np.zeros((1, 1), np.int64), year, years - year)
    return Dates(columns, years, year_of(later + paid.years[:, columns], is_closing), factors)


def _add_term(term: Term, group: Whole, dates: Dates, weights: Floats, values: Floats | None, by_date: Floats) -> None:
    """Points that agree in all its factors are taken once."""
    own = np.broadcast_to(term.weights, group.shape)
    if not len(points := np.flatnonzero(own * weights.any(axis=0))):
        return
    apart = [rows for rows in term.factors if len(rows.values) > 1]
    shared = reduce(mul, (rows.values[0] for rows in term.factors if len(rows.values) == 1), np.ones(by_date.shape[2]))
    alike = Alike.of(group[points], *(points if rows.of_point is None else rows.of_point[points] for rows in apart))
    firsts, found = points[alike.firsts], np.zeros((2, len(alike.firsts)))
    totals = np.array([np.bincount(alike.group, (row * own)[points]) for row in weights])
    factors = np.stack([dates.factors[0] * shared, dates.factors[0] * shared * dates.years], axis=1)
    cuts = np.union1d(
        np.flatnonzero(np.diff(group[firsts])) + 1, np.arange(0, len(firsts), 1 + IN_CACHE // len(shared))
    )
    for first, stop in pairwise([*cuts, len(firsts)]):
        some, row = firsts[first:stop], group[firsts[first]]
        expected = reduce(mul, (rows.at(some) for rows in apart)) if apart else np.ones((1, len(shared)))
        by_date[:, row] += np.einsum("wp,pd->wd", totals[:, first:stop], expected) * shared
        if values is not None:
            found[:, first:stop] = np.einsum("pd,vd->vp", expected, factors[row])
    if values is not None:
        values[:, points] += found[:, alike.group] * own[points]


@dataclass(frozen=True, eq=False)
class Schedule:
    flows: tuple[CashFlows, ...] = ()
    multiples: tuple[Floats | float, ...] = ()  # of each, for all model points or for each

    def __add__(self, other: "Schedule") -> "Schedule":
        return Schedule(self.flows + other.flows, self.multiples + other.multiples)

    def __mul__(self, factor: float | pl.Series) -> "Schedule":
        return Schedule(self.flows, tuple(multiple * np.asarray(factor, float) for multiple in self.multiples))

    def _dated(self, discounts: Discounts, later: int = 0) -> Iterator[tuple[CashFlows, Floats | float, Dates]]:
        for flows, multiple in zip(self.flows, self.multiples, strict=True):
            if np.any(multiple) and (dates := _dates(flows, discounts, later)):
                yield flows, multiple, dates

    def sums(self, weights: Floats, discounts: Discounts, years: int, with_values: bool = True) -> Sums:
        """`weights` has rows by model point. A point that has no weight in any is not valued."""
        values, by_year = np.zeros((2, weights.shape[1])), np.zeros((len(weights), len(discounts.logs), years))
        for flows, multiple, dates in self._dated(discounts):
            expected = Factored.of(flows.probabilities)[:, flows.first :][:, dates.columns]
            by_date = np.zeros((len(weights), *dates.years.shape))
            for term in (expected * Factored.of(flows.amounts)[:, dates.columns]).times(multiple).terms:
                _add_term(term, flows.dates.alike.group, dates, weights, values if with_values else None, by_date)
            for row, curve in np.ndindex(by_year.shape[:2]):
                worth = by_date[row] * dates.factors[curve]
                by_year[row, curve] += np.bincount(dates.paid_in.ravel(), worth.ravel(), years)[:years]
        return Sums(values, by_year)

    def by_run(self, weights: Floats, discounts: Discounts, years: range) -> Floats | float:
        """Of a simulation, on the first curve: by run and year, over all model points.

        The curves start, and the years count, from so long before the points' date as the first of `years` says.
        """
        total: Floats | float = 0.0
        for flows, multiple, dates in self._dated(discounts, years.start):
            spread, paid = flows.dates.alike.spread, flows.probabilities[..., flows.first :][..., dates.columns]
            worth = (
                np.asarray(flows.amounts)[:, dates.columns] * spread(dates.factors[0]) * (weights * multiple)[:, None]
            )
            so_far = np.zeros((*paid.shape[:-1], dates.years.shape[1] + 1))
            np.cumsum(paid * worth, axis=-1, out=so_far[..., 1:])
            before = (dates.paid_in[:, None] < np.arange(years.start, years.stop + 1)[:, None]).sum(axis=2)
            total = total + np.diff(so_far[:, np.arange(len(weights))[:, None], spread(before)].sum(axis=1))
        return total
