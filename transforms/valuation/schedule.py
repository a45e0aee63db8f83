"""A leg's cash flows kept as they are, so that one projection gives values at any rate and sums by year."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from ..arrays import Floats, Whole
from .cash_flows import CashFlows
from .curves import Discounts
from .times import Alike, year_of


class Expected(NamedTuple):
    """Cash flows with their discount factors. `dates`, `year` and `factors` have a row for each group of `alike`."""

    amounts: Floats  # by model point and date, after any axis of runs
    alike: Alike
    dates: Floats
    year: Whole  # in which each is paid
    factors: Floats  # after an axis of curves

    def summed(self, factors: Floats) -> Floats:
        """For each model point."""
        return np.asarray(np.einsum("pd,pd->p", *np.broadcast_arrays(self.amounts, self.alike.spread(factors))))

    def by_year(self, weights: Floats, years: int) -> Floats:
        """By curve and year, over all model points."""
        if len(self.dates) == 1:
            by_date = np.einsum("p,pd->d", weights, self.amounts)
        else:
            order = np.argsort(self.alike.group, kind="stable")
            starts = np.searchsorted(self.alike.group[order], np.arange(len(self.dates)))
            by_date = np.add.reduceat((self.amounts * weights[:, None])[order], starts)
        return np.array([np.bincount(self.year.ravel(), (by_date * f).ravel(), years)[:years] for f in self.factors])

    def by_run(self, weights: Floats, years: range) -> Floats:
        """By run and year, over all model points, on the first curve."""
        so_far = np.zeros((*self.amounts.shape[:-1], self.dates.shape[1] + 1))
        np.cumsum(self.amounts * (weights[:, None] * self.alike.spread(self.factors[0])), -1, out=so_far[..., 1:])
        before = (self.year[:, None] < np.arange(years.start, years.stop + 1)[:, None]).sum(axis=2)
        return np.asarray(np.diff(so_far[:, np.arange(len(weights))[:, None], self.alike.spread(before)].sum(axis=1)))


@dataclass(frozen=True, eq=False)
class Schedule:
    flows: tuple[CashFlows, ...] = ()

    def __add__(self, other: "Schedule") -> "Schedule":
        return Schedule(self.flows + other.flows)

    def __mul__(self, factor: float | pl.Series) -> "Schedule":
        by_point = np.reshape(np.asarray(factor, float), (-1, 1))
        return Schedule(tuple(one._replace(amounts=one.amounts * by_point) for one in self.flows))

    def expected(self, discounts: Discounts, later: int = 0) -> Iterator[Expected]:
        """The curves start so many years before the model points' date."""
        for one in self.flows:
            if not len(due := np.flatnonzero(one.amounts.any(axis=0))):
                continue
            paying, (paid, is_closing) = slice(due[0], due[-1] + 1), one.due or (one.dates, one.is_closing)
            dates = later + one.dates.years[:, paying]
            year = year_of(dates, one.is_closing)
            yield Expected(
                one.probabilities[..., one.first :][..., paying] * one.amounts[:, paying],
                one.dates.alike,
                dates,
                year_of(later + paid.years[:, paying], is_closing),
                discounts.factors(np.zeros((1, 1), np.int64), year, dates - year),
            )
