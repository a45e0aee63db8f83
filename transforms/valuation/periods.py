"""The periods of a leg, and what it pays for each."""

import numpy as np

from tarifwerk.config.limits import NEVER

from ..arrays import Floats, Whole
from .factored import Rows
from .instalments import Instalments
from .payments import Payment, Span
from .times import SAME_DAY, Alike, Times, ceil, floor


class Periods:
    """A span's periods, from the one that is running on each model point's date to the last that starts in time."""

    def __init__(self, span: Span, frequency: int, duration: Floats, clock: Floats, stop: Floats | float) -> None:
        self._span, self._frequency, self._duration = span, frequency, duration
        start, end, since = (np.subtract(date, duration, dtype=float) for date in (span.start, span.end, span.since))
        first = -ceil(start * frequency)  # the number of the running period; negative before the span starts
        count = ceil((end - start) * frequency)
        running = start + first / frequency
        columns = max(1, int(np.minimum((count - first) * (count > 0), ceil((stop - running) * frequency)).max()))
        is_cut_short = (count > floor((end - start) * frequency)) & (count - first <= columns)
        cut = np.where(is_cut_short, end, NEVER)
        alike = Alike.of(clock, running, cut)
        edges = np.minimum(alike.first(running) + np.arange(columns + 1) / frequency, alike.first(cut))
        self.edges, self.lengths = Times(alike, edges), np.diff(edges)
        # In years from `since`, and no further apart than makes a difference.
        counted = [np.clip(date - duration - since, -1, NEVER / 2) for date in span.counted]
        self._numbers = Alike.of(first, count, start - since, alike.group, *counted)
        self._counted = [self._numbers.first(years) - SAME_DAY for years in counted]
        number = self._numbers.first(first) + np.arange(columns)
        self._is_in_span = (number >= 0) & (number < self._numbers.first(count))
        self._years = (self._numbers.first(start - since) + number / frequency) * self._is_in_span

    def from_year(self, year: int) -> Times:
        return self.edges.at(np.maximum(self.edges.years, year))

    def dates(self, share: float) -> Times:
        return self.edges.at(self.edges.years[:, :-1] + share * self.lengths)

    def to_come(self, payment: Payment, year: int) -> Floats:
        """The lengths of those still to be paid in so many years. One that ends on that day is settled."""
        edges = self.edges.years
        is_due = edges[:, :-1] > year - SAME_DAY if payment.kind == "advance" else edges[:, 1:] > year + SAME_DAY
        return np.asarray(self.lengths * is_due)

    def in_span(self) -> Floats:
        return self._numbers.spread(self._is_in_span.astype(float))

    def amounts(self, factors: Floats) -> Floats:
        """By model point and period, times some factors that are by group of `edges`.

        A third axis of the factors divides each period evenly, and is summed over.
        """
        return self.shared_amounts(factors).at(slice(None))

    def shared_amounts(self, factors: Floats) -> Rows:
        own = np.atleast_3d(factors)[self.edges.alike.group[self._numbers.firsts]]
        years = self._years[..., None] + np.arange(own.shape[2]) / own.shape[2] / self._frequency
        is_paid = (
            self._is_in_span[..., None] & (self._counted[0][..., None] < years) & (years < self._counted[1][..., None])
        )
        return Rows((self._span.amount_in(floor(years)) * is_paid * own).sum(axis=2), self._numbers.group)

    def cut_at(self, instalments: Instalments) -> tuple[Times, Whole]:
        """The edges with every instalment between them, and for each piece the number of its period."""
        alike = Alike.of(self.edges.alike.group, instalments.alike.group, self._duration)
        edges, duration = self.edges.years[self.edges.alike.group[alike.firsts]], alike.first(self._duration)
        due = instalments.dates_between(alike.firsts, edges[:, :1] + duration, edges[:, -1:] + duration) - duration
        dates = np.hstack([edges, due])
        order = np.argsort(dates, axis=1, kind="stable")
        dates = np.take_along_axis(dates, order, axis=1)
        numbers = np.clip(np.cumsum(order < edges.shape[1], axis=1)[:, :-1] - 1, 0, edges.shape[1] - 2)
        # Instalments mostly fall on the edges.
        kept = (np.diff(dates) > SAME_DAY).any(axis=0) | (np.arange(numbers.shape[1]) == 0)
        return Times(alike, dates[:, np.append(True, kept)]), numbers[:, kept]
