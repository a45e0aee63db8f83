"""The sum over periods as it stands: expected cash flows, then their present values.

On a curve, with months or with moves, no two model points have the same future. The cash flows do not depend on
interest, so all rates share them.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import polars as pl

from tarifwerk.config.limits import NEVER

from ..arrays import Floats, Whole
from .grid_axes import GridAxes
from .lives import Lives
from .payments import SHARES, Payment, Span
from .periods import Periods
from .probabilities import Probabilities, Side
from .times import SAME_DAY, Times, ceil, floor
from .tracks import Years
from .valuer import Payments, Valuer

MOST_FACTORS = 4_000_000  # in one query


class CashFlows(NamedTuple):
    probabilities: Floats  # by model point and date
    amounts: Floats  # the same, or one row for all points
    dates: Times
    is_closing: bool  # paid at a period's end, so that on an anniversary it belongs to the year before
    first: int = 0  # the column of `probabilities` that goes with the first date


def _periods_of(duration: Years, lifetime: Floats, span: Span, frequency: int, outlasts_lives: bool = False) -> Periods:
    """A period that starts after `years_ahead` is in the later reserve as it stands, unless a death starts it."""
    return Periods(span, frequency, duration, NEVER if outlasts_lives else np.minimum(lifetime, span.years_ahead))


def _holds_at(of: Probabilities, status: str, state: str | None, periods: Periods, year: int, side: Side) -> Floats:
    return of.holds(status, state, periods.from_year(year), side)


class PeriodValuer(Valuer):
    def __init__(self, lives: Lives, grid_axes: GridAxes, model_points: pl.DataFrame) -> None:
        super().__init__(lives, grid_axes, model_points)
        self._probabilities = Probabilities(lives, grid_axes.fractional, self._model_points)
        self._lifetime = self.years(lives.lifetime) - self.duration
        # The timings of one frequency follow each other, and ask for the same.
        self._periods = lru_cache(maxsize=2)(partial(_periods_of, self.duration, self._lifetime))
        self._holds = lru_cache(maxsize=2)(partial(_holds_at, self._probabilities))

    def pure_endowment(self, status: str, span: Span) -> pl.Series:
        value = self.annuity(status, replace(span, end=span.start + 1), 1, "advance")
        if not span.returned:
            return value
        date = np.reshape(span.start, (-1, 1))
        return value * self.by_frequency(lambda m: _returned(span, m, date, date)[:, 0])

    def guaranteed_annuity(self, status: str, span: Span) -> pl.Series:
        # Its lives are followed to its end, so the many reserves whose year it does not touch are left out.
        dates = (span.start, span.end, span.since, *span.counted)
        start, end, since, first, last = (np.broadcast_to(date, self.duration.shape) for date in dates)
        touched = (start < self.duration + span.years_ahead) & (end > self.duration)
        if touched.all():
            return self._by_mode(span, self._annuities, partial(self._guaranteed, status, span))
        values = np.zeros((len(self.grid_axes), len(touched)))
        if touched.any():
            some = type(self)(self.lives, self.grid_axes, self.model_points.filter(touched))
            own = replace(span, start=start[touched], end=end[touched], since=since[touched])
            own = replace(own, counted=(first[touched], last[touched]))
            values[:, touched] = some.guaranteed_annuity(status, own).to_numpy().reshape(len(values), -1)
        return pl.Series(values.ravel())

    def annuity_certain(self, span: Span) -> pl.Series:
        return self._by_mode(span, self._annuities, partial(self._certain, span))

    def on_move(self, to: str, status: str, span: Span) -> pl.Series:
        """Paid on each move into a state whose step lies within the span."""
        flows = []
        for move in (move for move in self.lives.moves if move.to == to):
            m = move.times_a_year
            whole_steps = replace(
                span, start=ceil(np.asarray(span.start * m)) / m, end=floor(np.asarray(span.end * m)) / m
            )
            periods = self._periods(whole_steps, m)
            moved = self._probabilities.moved(move, status, span.state, periods.dates(1))
            is_due = periods.edges.years[:, :-1] < span.years_ahead - SAME_DAY
            flows.append(CashFlows(moved, periods.amounts(is_due.astype(float)), periods.dates(1), True))

        def in_frequency(m: int, own: CashFlows) -> CashFlows:
            dates = self._since_entry(own.dates)
            return own._replace(amounts=own.amounts * _returned(span, m, dates, dates))

        if span.returned:
            return self.by_frequency(lambda m: self._total(in_frequency(m, own) for own in flows))
        return self._in_order([self._total(flows)] * len(self.grid_axes.of_one_rate))

    def _since_entry(self, times: Times) -> Floats:
        return times.alike.spread(times.alike.first(self.duration) + times.years)

    def _total(self, flows: Iterable[CashFlows]) -> Floats:
        return sum(map(self._present_value, flows), np.zeros((self.grid_axes.rate_count, len(self.duration))))

    def _value(self, status: str, span: Span, payments: Payments) -> pl.Series:
        def held(payment: Payment, year: int) -> Iterator[CashFlows]:
            if status == "spouse":
                return self._to_spouse(span, payment, year)
            if payment.kind == "on_death":
                return self._on_death(status, span, payment, year)
            is_by_rule = payment.is_by_woolhouse(self.grid_axes.fractional)
            return (self._by_woolhouse if is_by_rule else self._while)(status, span, payment, year)

        return self._by_mode(span, payments, held)

    def _by_mode(
        self, span: Span, payments: Payments, held: Callable[[Payment, int], Iterator[CashFlows]]
    ) -> pl.Series:
        """`held` gives the cash flows that a reserve holds so many years after the model point's date."""
        values = {payment: self._total(held(payment, 0)) for payment in dict.fromkeys(payments)}
        if span.years_ahead != NEVER:
            values = {payment: now - self._total(held(payment, span.years_ahead)) for payment, now in values.items()}
        return self._in_order([values[payment] for payment in payments])

    def _at_edges(self, status: str, span: Span, periods: Periods, year: int) -> Callable[[Side], Floats]:
        """Without moves a date has one side."""
        return lambda side: self._holds(status, span.state, periods, year, side if self.lives.moves else "after")

    def _annuity(
        self, periods: Periods, payment: Payment, year: int, at_edges: Callable[[Side], Floats]
    ) -> Iterator[CashFlows]:
        edges = periods.edges.years
        is_to_come = edges[:, :-1] > year - SAME_DAY if payment.kind == "advance" else edges[:, 1:] > year + SAME_DAY
        if not is_to_come.any():
            return
        of_start, of_end = SHARES[payment.kind]
        if of_start and of_end:
            probabilities = at_edges("after")[:, :-1] + at_edges("before")[:, 1:]
        else:
            probabilities = at_edges("after" if of_start else "before")
        amounts = periods.amounts(periods.lengths * is_to_come * max(of_start, of_end))
        yield CashFlows(probabilities, amounts, periods.dates(payment.paid), payment.paid == 1, first=not of_start)

    def _while(self, status: str, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        periods = self._periods(span, payment.frequency)
        return self._annuity(periods, payment, year, self._at_edges(status, span, periods, year))

    def _certain(self, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        periods = self._periods(span, payment.frequency, outlasts_lives=True)
        return self._annuity(
            periods, payment, year, lambda _: np.ones((len(self.duration), periods.edges.years.shape[1]))
        )

    def _guaranteed(self, status: str, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        periods = self._periods(span, payment.frequency, outlasts_lives=True)
        deaths = self._probabilities.deaths(status, span.state, periods.from_year(year)) * periods.in_span()
        dead, alive = np.pad(np.cumsum(deaths, axis=1), ((0, 0), (1, 0))), self._at_edges(status, span, periods, year)
        return self._annuity(periods, payment, year, lambda side: alive(side) + dead)

    def _on_death(self, status: str, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        periods = self._periods(span, payment.frequency)
        if periods.edges.years.max() < year + SAME_DAY:
            return
        edges, amounts, due = periods.edges, periods.amounts(np.ones_like(periods.lengths)), periods.dates(payment.paid)
        if span.returned:
            edges, numbers = periods.cut_at(span.returned(payment.frequency))
            due = edges.at(np.take_along_axis(due.years[due.alike.group[edges.alike.firsts]], numbers, axis=1))
            paid_by = self._since_entry(edges)[:, :-1]
            amounts = np.take_along_axis(amounts, edges.alike.spread(numbers), axis=1)
            amounts = amounts * _returned(span, payment.frequency, paid_by, self._since_entry(due), with_advance=True)
        deaths = self._probabilities.deaths(status, span.state, edges.at(np.maximum(edges.years, year)))
        yield CashFlows(deaths, amounts, due, payment.paid == 1)

    def _to_spouse(self, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        """Only the deaths within `years_ahead` are followed, so the later reserve holds nothing of this."""
        spouse, x = self.lives.spouse, self._probabilities
        assert spouse
        if year:
            return iter(())
        her_years = spouse.table.last_age + 1 - spouse.age_difference - x.ages["x"]
        periods = Periods(replace(span, end=NEVER), payment.frequency, self.duration, her_years)
        covered = Periods(
            span, payment.frequency, self.duration, np.minimum(self._lifetime, her_years).clip(max=span.years_ahead)
        )
        starts = covered.edges.alike.spread(covered.edges.years[:, :-1])
        married = spouse.married.at(floor(x.ages["x"][:, None] + starts), floor(self.duration[:, None] + starts))
        left = (
            x.deaths("x", span.state, covered.edges.at(covered.edges.years.clip(0, span.years_ahead)))
            * covered.in_span()
            * married
        )
        survivors = x.spouse_survivors(periods.edges)
        left = np.pad(left, ((0, 0), (1, survivors.shape[1] - left.shape[1] - 1)))
        # At each edge, the spouses who have been left so far, for each survivor of their table.
        per_survivor = np.cumsum(left / np.where(survivors > 0, survivors, np.inf), axis=1)
        sides = {"after": per_survivor, "before": np.roll(per_survivor, 1, axis=1)}
        return self._annuity(periods, payment, year, lambda side: sides[side] * survivors)

    def _by_woolhouse(self, status: str, span: Span, payment: Payment, year: int) -> Iterator[CashFlows]:
        """Each instalment is shared between the two ends of its year, as if vᵗ S(t) were straight between them."""
        years, m = self._periods(span, 1), payment.frequency
        starts, ends = (edges[..., None] for edges in (years.edges.years[:, :-1], years.edges.years[:, 1:]))
        edges = np.minimum(starts + np.arange(m + 1) / m, ends)
        in_advance = payment.kind == "advance"
        due = edges[..., :-1] if in_advance else edges[..., 1:]
        instalments = np.diff(edges) * (due > year + (-SAME_DAY if in_advance else SAME_DAY))
        if not instalments.any():
            return
        first = np.maximum(starts, year)
        at_end = instalments * (due - first) / np.maximum(ends - first, SAME_DAY)
        at_edges, idle = self._at_edges(status, span, years, year), payment.idle
        at_start, at_end = years.amounts(instalments - at_end), years.amounts(at_end)
        yield CashFlows(at_edges("after"), at_start, years.edges.at(first[..., 0] + idle), bool(idle))
        yield CashFlows(at_edges("before"), at_end, years.edges.at(ends[..., 0] + idle), True, first=1)

    def _present_value(self, flows: CashFlows) -> Floats:
        """By rate and model point."""
        alike, rates, due = flows.dates.alike, self.grid_axes.rate_count, np.flatnonzero(flows.amounts.any(axis=0))
        if not len(due):
            return np.zeros((rates, len(self.duration)))
        paying, columns = slice(due[0], due[-1] + 1), flows.probabilities.shape[1]
        margins = flows.first + paying.start, columns - flows.first - paying.stop
        if len(flows.amounts) == 1 and sum(margins) < columns / 5:
            # Amounts that all points share go with the discount factors, which spares a copy of the probabilities.
            expected, shared = flows.probabilities, flows.amounts[:, paying]
        else:
            expected = flows.probabilities[:, flows.first :][:, paying] * flows.amounts[:, paying]
            shared, margins = np.ones(1), (0, 0)
        seen_from = alike.first(self.duration).astype(np.int64)
        dates = seen_from + flows.dates.years[:, paying]
        year = np.clip(ceil(dates) - 1 if flows.is_closing else floor(dates), 0, NEVER)
        cash_flows = _lists("expected", expected, dates=alike.group).with_row_index("point")
        values, step = [], max(1, MOST_FACTORS // dates.size)
        for first in range(0, rates, step):
            factors = self.grid_axes.discounts.factors(seen_from, year, dates - year, slice(first, first + step))
            factors = np.pad(factors * shared, ((0, 0), (0, 0), margins))
            rate, group = np.divmod(np.arange(len(factors) * len(dates)), len(dates))
            frames = {"cash_flows": cash_flows, "discounts": _lists("factors", factors, rate=rate, dates=group)}
            values.append(self.lives.x.database.query("models/present_values", {"alike": len(dates) == 1}, **frames))
        return pl.concat(values).to_series().to_numpy().reshape(rates, -1)


def _returned(span: Span, frequency: int, paid_by: Floats, due: Floats, with_advance: bool = False) -> Floats:
    assert span.returned
    instalments = span.returned(frequency)
    return np.asarray(instalments.paid_by(paid_by, with_advance) * (1 + instalments.accrues) ** due)


def _lists(name: str, by_date: Floats, **columns: Whole) -> pl.DataFrame:
    rows = np.ascontiguousarray(by_date).reshape(-1, by_date.shape[-1])
    return pl.DataFrame({**columns, name: pl.Series(rows).arr.to_list()})
